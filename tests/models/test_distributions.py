import pytest
import sympy
from scipy import stats

import exactperc as ep
from oracles import mp, number

PEERS = [
    (ep.Poisson(3), stats.poisson(3)),
    (ep.Geometric(3), stats.geom(0.25, loc=-1)),
    (ep.Binomial(10, 0.3), stats.binom(10, 0.3)),
    (ep.NegativeBinomial(3, 0.5), stats.nbinom(0.5, 1 / 7)),
    (ep.Regular(4), stats.binom(4, 1)),
    (ep.PowerLaw(3.5), stats.zipf(3.5)),
    (ep.PowerLaw(1.5, maximum=40), stats.zipfian(1.5, 40)),
]


@pytest.mark.parametrize(("ours", "theirs"), PEERS, ids=lambda value: type(value).__name__)
def test_families_agree_with_scipy(ours, theirs):
    assert [float(ours.pmf(k)) for k in range(12)] == pytest.approx(theirs.pmf(range(12)))
    assert float(ours.mean) == pytest.approx(theirs.mean())
    series = sum(theirs.pmf(k) * 0.5**k for k in range(80))
    assert float(ours.generating_function(0.5)) == pytest.approx(series)


def test_power_law_with_minimum_and_cutoff():
    weights = {k: mp.mpf(k) ** mp.mpf("-2.5") * mp.exp(-mp.mpf(k) / 10) for k in range(3, 1200)}
    first, second = (sum(mp.ff(k, n) * w for k, w in weights.items()) for n in (1, 2))
    model = ep.CliqueModel.configuration(ep.PowerLaw(2.5, minimum=3, cutoff=10))
    assert abs(number(model.threshold(40).value) - first / second) < 1e-40
    assert model.P_k(2) == 0


def test_a_float_is_the_decimal_that_it_prints_as():
    assert ep.Poisson(0.8).mean == sympy.Rational(4, 5)


def test_counts_are_normalised_with_a_warning():
    with pytest.warns(ep.ExactpercWarning, match="sum to 40; they were normalised"):
        assert ep.DegreeTable({1: 10, 3: 30}).pmf(3) == sympy.Rational(3, 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ep.Poisson(-1), "must not be negative"),
        (lambda: ep.Poisson(float("nan")), "not finite"),
        (lambda: ep.Poisson("p"), "bond probability"),
        (lambda: ep.Regular(2.5), "whole number"),
        (lambda: ep.Binomial(5, 1.5), r"\[0, 1\]"),
        (lambda: ep.PowerLaw(1), "exponent"),
        (lambda: ep.PowerLaw(3, minimum=5, maximum=2), "maximum"),
        (lambda: ep.DegreeTable({1: -1, 2: 2}), "negative weight"),
        (lambda: ep.Poisson("z").subs(z=-2), "must not be negative"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(ep.InputError, match=message):
        build()
