"""Onset, cluster sizes and dependence on parameters, against differences and simulation."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import exactperc as ep
from catalogue import CLIQUE_MODELS
from exactperc import CliqueModel, MotifModel

a = sympy.Symbol("a")
FAMILIES = {
    "fractions": CliqueModel.with_cliques(ep.Poisson(3), {3: a, 4: 0.1}),
    "mean degree": CliqueModel.with_cliques(ep.Poisson(10 * a), {4: 0.5}),
    "regular": CliqueModel.trapman(ep.Regular(4), a),
    "Trapman": CliqueModel.trapman(ep.Poisson(3), a),
    "binomial": CliqueModel.binomial(ep.Poisson(4), a),
    "exponent": CliqueModel.configuration(ep.PowerLaw(3 + a)),
    "motifs": MotifModel.edges_and_triangles(ep.Poisson(2), ep.Poisson(a)),
}
AT = Fraction(3, 10)


def threshold(model, value):
    return Fraction(str(model.subs(a, value).threshold(45)))


@pytest.mark.parametrize("name", CLIQUE_MODELS)
def test_onset_slope_is_the_difference_quotient(name):
    model, step = CLIQUE_MODELS[name], Fraction(1, 10**12)
    start = Fraction(str(model.threshold(30)))
    measured = float(model.giant(start + step, digits=12)) / step
    assert model.onset().linear
    assert model.onset().slope == pytest.approx(measured, rel=1e-9)
    assert float(model.onset_formula().subs(ep.p, start)) == pytest.approx(measured, rel=1e-9)


def test_a_heavy_tail_makes_the_onset_non_linear():
    model = CliqueModel.configuration(ep.PowerLaw(3.4))
    start = float(model.threshold())
    near, far = model.giant([start + 1e-3, start + 1e-2])
    assert not model.onset().linear and "not linear" in str(model.onset())
    assert np.log10(far / near) == pytest.approx(1 / (3.4 - 3), abs=0.05)


@pytest.mark.parametrize("name", ["fractions", "Trapman", "binomial", "table"])
def test_mean_cluster_size_against_damaged_networks(name):
    model, rng = CLIQUE_MODELS[name], np.random.default_rng(1)
    p = round(0.6 * float(model.threshold()), 2)
    network = ep.generate(model, 300_000, seed=1)
    edges = network.edges[rng.random(len(network.edges)) < p]
    matrix = coo_array((np.ones(len(edges)), tuple(edges.T)), (network.nodes,) * 2)
    sizes = np.bincount(connected_components(matrix, directed=False)[1])
    expected = model.mean_cluster_size(p)
    assert (sizes**2).sum() / network.nodes == pytest.approx(expected, rel=0.03)
    formula = model.mean_cluster_size().subs(ep.p, sympy.Rational(str(p)))
    assert float(formula) == pytest.approx(expected, rel=1e-11)
    assert model.mean_cluster_size([0, 0.99]).tolist() == pytest.approx([1, np.inf])


@pytest.mark.parametrize("name", FAMILIES)
def test_derivative_and_series_against_differences(name):
    model, h = FAMILIES[name], Fraction(1, 10**10)
    below, middle, above = (threshold(model, AT + n * h) for n in (-1, 0, 1))
    slope, bend = float((above - below) / (2 * h)), float((above - 2 * middle + below) / h**2)
    assert float(model.threshold_derivative(a, at={a: AT})) == pytest.approx(slope, rel=1e-13)
    series = model.threshold_series(a, around=AT, order=2)
    found = [float(series.diff(a, n).subs(a, AT)) for n in range(3)]
    assert found == pytest.approx([float(middle), slope, bend], rel=1e-12)


@pytest.mark.parametrize("name", ["fractions", "mean degree", "regular", "Trapman", "motifs"])
def test_the_derivative_as_a_formula(name):
    model = FAMILIES[name]
    value = model.threshold_derivative(a).subs({a: AT, ep.p: threshold(model, AT)})
    assert float(value) == pytest.approx(float(model.threshold_derivative(a, at={a: AT})))


def test_a_series_keeps_other_symbols():
    model = CliqueModel.with_cliques(ep.Poisson("z"), {3: a})
    series = model.threshold_series(a, order=1)
    assert series.subs(a, 0) == 1 / sympy.Symbol("z")
    slope = model.threshold_derivative(a, at={a: 0, "z": 3})
    assert float(series.diff(a).subs("z", 3)) == pytest.approx(float(slope)) and slope > 0


@pytest.mark.parametrize("name", FAMILIES)
def test_the_inverse_question(name):
    model = FAMILIES[name]
    (value,) = model.solve_for(a, threshold(model, AT), between=(0.25, 0.4))
    assert float(value) == pytest.approx(0.3, rel=1e-13)


def test_an_unreachable_threshold_has_no_solution():
    assert FAMILIES["regular"].solve_for(a, 0.1) == []
