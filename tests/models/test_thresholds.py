from fractions import Fraction

import flint
import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactperc as ep
import oracles
from catalogue import CLIQUE_MODELS, MODELS
from exactperc import CliqueModel
from oracles import mp, number

# From an independent mpmath solver at 70 digits.
REFERENCE = [
    (CliqueModel.configuration(ep.Poisson(3)), "0." + "3" * 50),
    (CLIQUE_MODELS["fractions"], "0.34892673507821390096132737799653981921443067783478"),
    (
        CliqueModel.with_cliques(ep.Poisson(3), {4: 1}),
        "0.42216151972536776168786257712878146865285720503083",
    ),
    (CLIQUE_MODELS["Trapman, regular"], "0.63727761052126389660274184734123101512775181139699"),
    (CLIQUE_MODELS["Trapman"], "0.38494720922840650396087160193749911354208679770892"),
    (CLIQUE_MODELS["binomial"], "0.27574583697604099990328688220016575133316928943654"),
    (
        CliqueModel.configuration(ep.PowerLaw(3.2)),
        "0.36345501454322780010120874818670269848968992064731",
    ),
]


@pytest.mark.parametrize(("model", "expected"), REFERENCE)
def test_reference_thresholds(model, expected):
    found = model.threshold(50)
    assert (str(found), found.status) == (expected, "transition")
    assert found.lower < found.value < found.upper


@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("Trapman, f_k", oracles.trapman_shares(lambda k: 1 / mp.mpf(k))),
        ("binomial, c_k", oracles.binomial_shares(lambda k: 1 / mp.mpf(k + 1))),
    ],
)
def test_formulas_in_k_agree_with_the_papers_sum(name, shares):
    expected = oracles.paper_threshold(oracles.table(oracles.poisson(4), shares, 60))
    found = CLIQUE_MODELS[name].threshold(40)
    assert found.lower < expected < found.upper


@settings(max_examples=25)
@given(
    st.dictionaries(st.tuples(st.integers(0, 5), st.integers(1, 7)), st.integers(1, 9), min_size=1)
)
def test_random_tables_are_enclosed_exactly(rows):
    total = sum(rows.values())
    gamma = {(links + c - 1, c): Fraction(n, total) for (links, c), n in rows.items()}
    found = CliqueModel.from_table(gamma).threshold(20)
    if found.status == "none":
        assert not any(links for links, _ in rows) or oracles.paper_growth(gamma, Fraction(1)) < 1
    else:
        _, lower, upper = map(Fraction, found.decimals())
        assert oracles.paper_growth(gamma, lower) <= 1 <= oracles.paper_growth(gamma, upper)


@pytest.mark.parametrize("name", MODELS)
def test_every_length_is_the_long_value_rounded(name):
    long = Fraction(str(MODELS[name].threshold(45)))
    for digits in (1, 2, 7, 20):
        value, lower, upper = MODELS[name].threshold(digits).decimals()
        assert len(value.replace(".", "").lstrip("0")) == digits
        assert Fraction(lower) <= long <= Fraction(upper)
        assert 2 * abs(Fraction(value) - long) <= Fraction(1, 10 ** len(value.partition(".")[2]))


@pytest.mark.parametrize(
    ("model", "status"),
    [
        (CliqueModel.configuration(ep.PowerLaw(2.5)), "zero"),
        (CliqueModel.configuration(ep.PowerLaw(3)), "zero"),
        (CliqueModel.configuration(ep.PowerLaw(1.5)), "zero"),
        (CliqueModel.trapman(ep.PowerLaw(2.5), 0.5), "zero"),
        (CliqueModel.binomial(ep.PowerLaw(3.5), 0.25), "zero"),
        (CliqueModel.configuration(ep.Poisson(0.5)), "none"),
        (CliqueModel.configuration(ep.Poisson(0)), "none"),
        (CliqueModel.configuration(ep.PowerLaw(3.5)), "none"),
        (CliqueModel.with_cliques(ep.Regular(3), {4: 1}), "none"),
        (CliqueModel.binomial(ep.Poisson(4), 1), "none"),
    ],
)
def test_zero_and_no_transition_are_told_apart(model, status):
    found = model.threshold()
    assert (found.status, found.value) == (status, 0 if status == "zero" else None)


@pytest.mark.parametrize(
    ("degrees", "digits", "text", "exact"),
    [
        (ep.Poisson(4), 5, "0.25000", "1/4"),
        (ep.Poisson(4), 1, "0.2", "1/4"),
        (ep.Poisson(10), 3, "0.100", "1/10"),
        (ep.Regular(2), 3, "1.00", "1"),
        (ep.Poisson(1), 3, "1.00", "1"),
        (ep.Poisson(3 * 10**8), 12, "0.00000000333333333333", "1/300000000"),
    ],
)
def test_rational_roots(degrees, digits, text, exact):
    found = CliqueModel.configuration(degrees).threshold(digits)
    assert (str(found), found.exact) == (text, sympy.Rational(exact))


def test_a_tiny_clustered_threshold_keeps_its_digits():
    gamma = {(10**9, 3): Fraction(1, 2), (10**9 + 7, 1): Fraction(1, 2)}
    value, lower, upper = CliqueModel.from_table(gamma).threshold(30).decimals()
    assert len(value.lstrip("0.")) == 30
    assert (
        oracles.paper_growth(gamma, Fraction(lower))
        < 1
        < oracles.paper_growth(gamma, Fraction(upper))
    )


@pytest.mark.parametrize("name", ["Trapman, regular", "table", "edges and triangles", "cycles"])
def test_exact_values_lie_in_the_enclosure(name):
    found = MODELS[name].threshold(40)
    assert found.lower <= number(found.exact) <= found.upper


def test_trapmans_finite_threshold_with_infinite_variance():
    """Past c = 200, D_c is p (c - 1) to 50 digits, so the tail is a Hurwitz zeta function."""
    found = CliqueModel.trapman(ep.PowerLaw(2.5, minimum=2), 1).threshold(30)
    tau, top = mp.mpf("2.5"), 200

    def growth(p):
        laws = oracles.cluster_laws(top, p)
        head = sum(
            c**-tau * sum((m - 1) * laws[c][m] for m in range(1, c + 1)) for c in range(2, top + 1)
        )
        return p * (head + mp.zeta(tau - 1, top + 1) - mp.zeta(tau, top + 1)) / mp.zeta(tau, 2)

    assert growth(mp.mpf(found.lower)) < 1 < growth(mp.mpf(found.upper))


def test_generalised_trapman_on_a_heavy_tail():
    found = CliqueModel.trapman(ep.PowerLaw(2.5, minimum=2), "1 - 1/k^2").threshold(25)
    tau, top = mp.mpf("2.5"), 200

    def growth(p):
        laws, zeta = oracles.cluster_laws(top, p), lambda n, start=2: mp.zeta(tau + n, start)
        reach = {c: sum((m - 1) * laws[c][m] for m in range(1, c + 1)) for c in range(2, top + 1)}
        head = sum((c**-tau - c ** (-tau - 2)) * value for c, value in reach.items())
        tail = zeta(-1, top + 1) - zeta(0, top + 1) - zeta(1, top + 1) + zeta(2, top + 1)
        return p * (zeta(0) - zeta(1) + head + tail) / (zeta(1) + zeta(0) - zeta(2))

    assert growth(mp.mpf(found.lower)) < 1 < growth(mp.mpf(found.upper))


def test_the_binomial_family_on_a_power_law_is_the_limit_of_truncated_ones():
    def threshold(maximum):
        degrees = ep.PowerLaw(7, minimum=3, maximum=maximum)
        return float(CliqueModel.binomial(degrees, 0.25).threshold(15))

    # Cliques grow with k, so the third moment counts; a maximum cuts off maximum^-3 of it.
    short, long, whole = threshold(400), threshold(800), threshold(None)
    assert (short - whole) / (long - whole) == pytest.approx(8, rel=0.05)


def test_the_callers_precision_is_left_alone():
    saved = flint.ctx.prec
    try:
        flint.ctx.prec = 11
        with mpmath.workdps(4):
            model = CliqueModel.with_cliques(ep.Poisson(3), {3: 0.8, 4: 0.1})
            found = model.threshold(50)
            model.giant(0.5, digits=30)
            assert (mpmath.mp.dps, flint.ctx.prec) == (4, 11)
    finally:
        flint.ctx.prec = saved
    assert str(found) == REFERENCE[1][1]


def test_more_digits_than_python_prints_by_default():
    text = str(CliqueModel.trapman(ep.Regular(3), 1).site_threshold(6000))
    with mp.workdps(6100):
        assert text[-60:] == mp.nstr(mp.sqrt(0.5), 6000, strip_zeros=False)[-60:]


def test_a_huge_maximum_degree_is_close_to_none():
    bounded, pure = (
        ep.CliqueModel.trapman(ep.PowerLaw(3.5, minimum=3, maximum=top), 1)
        for top in (10**12, None)
    )
    assert str(bounded.threshold(12)) == str(pure.threshold(12))


@pytest.mark.parametrize("degrees", [ep.PowerLaw(4.5, minimum=3), ep.PowerLaw(2.5, maximum=20)])
def test_a_root_too_long_to_print_is_not_expanded(degrees):
    model = ep.CliqueModel.with_cliques(degrees, {2: 0.1, 3: 0.5, 7: 0.1})
    for found in (model.threshold(), model.site_threshold()):
        assert found.status == "transition" and found.exact is None


def test_a_bond_probability_next_to_one():
    model = ep.CliqueModel.from_table({(2, 3): 0.5, (20, 3): 0.5})
    assert str(model.site_threshold(bond="1 - 1e-30")) == str(model.site_threshold())
