"""What a γ(k,c) model states, and the equations derived from it."""

import pickle

import pytest
import sympy

import exactperc as ep
import oracles
from catalogue import CLIQUE_MODELS, MODELS
from exactperc import CliqueModel, p, q
from oracles import mp, number

z, alpha, beta = sympy.symbols("z alpha beta")


def test_the_derivative_of_G_is_the_papers_condition_for_any_weights():
    cells = [(1, 1), (4, 1), (2, 2), (2, 3), (3, 3), (5, 3), (3, 4), (6, 4)]
    weights = sympy.symbols("a0:7")
    gamma = dict(zip(cells, [*weights, 1 - sum(weights)], strict=True))
    model = CliqueModel.from_table(gamma)
    point = {w: sympy.Rational(n + 2, 53) for n, w in enumerate(weights)}
    for derived in (model.G().diff(q).subs(q, 0), model.cascade_condition().lhs):
        assert sympy.expand((derived - oracles.paper_growth(gamma, p)).subs(point)) == 0
    half = {p: sympy.Rational(1, 2)}
    difference = model.cascade_condition().lhs - oracles.paper_growth(gamma, p)
    assert sympy.cancel(difference.subs(half).subs(dict(list(point.items())[:4]))) == 0


def test_the_poisson_example_is_a_polynomial_in_closed_form():
    growth = CliqueModel.with_cliques(ep.Poisson(z), {3: alpha, 4: beta}).cascade_condition().lhs
    assert growth.free_symbols == {p, z, alpha, beta} and not growth.has(sympy.Sum)
    assert growth.is_polynomial(p)
    gamma = oracles.table(oracles.poisson("2.5"), oracles.fixed_shares({3: "0.3", 4: "0.6"}), 90)
    point = {z: "5/2", alpha: "3/10", beta: "3/5", p: "2/5"}
    value = growth.subs({name: sympy.Rational(v) for name, v in point.items()})
    assert abs(number(value) - oracles.paper_growth(gamma, mp.mpf("0.4"))) < 1e-60


def test_the_papers_clustering_values():
    assert round(float(CliqueModel.with_cliques(ep.Poisson(3), {3: 0.8, 4: 0.1}).C), 2) == 0.31
    assert round(float(CliqueModel.with_cliques(ep.Poisson(3), {4: 1}).C), 2) == 0.35


@pytest.mark.parametrize("name", ["fractions", "Trapman", "Trapman, f_k", "binomial", "table"])
def test_summaries_follow_from_gamma(name):
    model = CLIQUE_MODELS[name]
    gamma = {(k, c): float(model.gamma(k, c)) for k in range(32) for c in range(1, k + 2)}
    pairs = {
        k: sum(w * (c - 1) * (c - 2) for (n, c), w in gamma.items() if n == k) for k in range(32)
    }
    assert sum(gamma.values()) == pytest.approx(1)
    assert float(model.P_k(4)) == pytest.approx(sum(w for (k, _), w in gamma.items() if k == 4))
    assert float(model.c_k(4) * model.P_k(4)) == pytest.approx(pairs[4] / 12)
    assert float(model.C) == pytest.approx(sum(pairs[k] / (k * (k - 1)) for k in range(2, 32)))
    assert float(model.z_e) == pytest.approx(sum((k - c + 1) * w for (k, c), w in gamma.items()))
    row = {k: w for (k, c), w in gamma.items() if c == 3}
    assert float(model.z_c(3)) == pytest.approx(
        sum(k * w for k, w in row.items()) / sum(row.values())
    )


def test_a_node_too_small_for_its_clique_stays_single():
    model = CliqueModel.with_cliques(ep.Poisson(z), {3: alpha, 4: beta})
    assert model.gamma(2, 4) == 0
    assert sympy.simplify(model.gamma(2, 1) - (1 - alpha) * model.P_k(2)) == 0


def test_f_k_as_number_mapping_and_expression():
    degrees = ep.DegreeTable({2: 0.25, 4: 0.75})
    forms = [{2: 0.5, 4: 0.25}, 1 / ep.k, "1/k", 1 / sympy.Symbol("k")]
    assert len({str(CliqueModel.trapman(degrees, f).threshold(30)) for f in forms}) == 1


def test_unbounded_cliques_keep_a_sum():
    for name in ("Trapman", "binomial"):
        growth = CLIQUE_MODELS[name].cascade_condition().lhs
        assert growth.has(sympy.Sum)
        root = sympy.Rational(str(CLIQUE_MODELS[name].threshold(25)))
        assert abs(growth.subs(p, root).evalf(20) - 1) < 1e-18


@pytest.mark.parametrize("name", CLIQUE_MODELS)
def test_written_G_and_S_equal_their_numpy_forms(name):
    model = CLIQUE_MODELS[name]
    point = {p: sympy.Rational(3, 5), q: sympy.Rational(1, 4)}
    for formula, function in zip((model.G(), model.S()), model.lambdify(), strict=True):
        assert function(0.25, 0.6) == pytest.approx(float(formula.subs(point)), abs=1e-13)


def test_sympy_lambdify_is_stable_for_large_cliques():
    model = CliqueModel.from_table({(45, 40): 0.5, (3, 1): 0.5})
    assert sympy.lambdify((q, p), model.G())(0.3, 0.05) == pytest.approx(
        model.lambdify()[0](0.3, 0.05), abs=1e-13
    )


@pytest.mark.parametrize("name", MODELS)
def test_models_and_thresholds_pickle(name):
    model = MODELS[name]
    found = model.threshold(12)
    assert str(pickle.loads(pickle.dumps(model)).threshold(12)) == str(found)
    assert pickle.loads(pickle.dumps(found)).exact == found.exact


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CliqueModel.from_table({(2, 1): -1, (3, 1): 2}), "negative weight"),
        (lambda: CliqueModel.from_table({(2, 4): 1}), r"k \+ 1"),
        (lambda: CliqueModel.with_cliques(ep.Poisson(3), {3: 0.8, 4: 0.3}), "sum to 1.1"),
        (lambda: CliqueModel.binomial(ep.Poisson(3), 1.5), r"c_k.* \[0, 1\]"),
        (lambda: CliqueModel.trapman(ep.Poisson(3), "k/10").threshold(), r"\[0, 1\]"),
        (lambda: CliqueModel.configuration(ep.Poisson(z)).giant(0.5), r"free symbol\(s\) z"),
        (lambda: CliqueModel.configuration(ep.Poisson(z)).subs(y=1), "not a free symbol"),
        (lambda: CliqueModel.configuration(3), "distribution"),
    ],
)
def test_each_mistake_has_its_own_message(build, message):
    with pytest.raises(ep.InputError, match=message):
        build()


def test_many_binomial_trials_stay_in_closed_form():
    degrees = ep.Binomial(40, 0.1)
    closed, listed = (
        ep.CliqueModel.with_cliques(source, {3: 0.5}).G()
        for source in (degrees, ep.DegreeTable({k: degrees.pmf(k) for k in range(41)}))
    )
    point = {ep.p: sympy.Rational(2, 3), ep.q: sympy.Rational(1, 5)}
    assert closed.subs(point) == listed.subs(point)
    assert sympy.count_ops(closed) < sympy.count_ops(listed) / 2
