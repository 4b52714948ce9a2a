from math import factorial

import networkx as nx
import numpy as np
import pytest
import sympy

import exactperc as ep
from catalogue import MODELS
from exactperc import CliqueModel as C

PAPER, TRIANGLES = MODELS["fractions"], MODELS["edges and triangles"]


def test_a_random_graph_has_borels_law():
    z = sympy.Symbol("z", positive=True)
    found = C.configuration(ep.Poisson(z)).cluster_sizes(1, up_to=5)
    borel = [sympy.exp(-n * z) * (n * z) ** (n - 1) / factorial(n) for n in range(1, 6)]
    assert [sympy.simplify(a - b) for a, b in zip(found, borel, strict=True)] == [0] * 5


@pytest.mark.parametrize("name", ["fractions", "table", "edges and triangles", "diamond"])
@pytest.mark.parametrize(("p", "site"), [(0.05, 1), (0.95, 1), (0.95, 0.9)])
def test_the_chances_and_S_add_up_to_the_nodes_kept(name, p, site):
    chances = MODELS[name].cluster_sizes(p, up_to=200, site=site)
    assert chances.sum() + MODELS[name].giant(p, site=site) == pytest.approx(site, abs=1e-10)


@pytest.mark.parametrize("model", [PAPER, TRIANGLES], ids=["cliques", "motifs"])
def test_the_mean_size_of_finite_clusters(model):
    for p in (0.1, 0.8):
        chances = model.cluster_sizes(p, up_to=300)
        mean = np.arange(1, 301) @ chances / chances.sum()
        assert model.mean_cluster_size(p, finite=True) == pytest.approx(mean, rel=1e-9)
    assert model.mean_cluster_size(0.8) == np.inf


def test_the_chances_are_those_of_a_generated_network():
    graph = ep.generate(PAPER, 40_000, seed=1).to_networkx()
    cut = np.random.default_rng(1).random(graph.number_of_edges()) > 0.3
    graph.remove_edges_from([edge for edge, gone in zip(graph.edges, cut, strict=True) if gone])
    counts = np.bincount([len(part) for part in nx.connected_components(graph)])[1:7]
    measured = counts * np.arange(1, 7) / len(graph)
    assert measured == pytest.approx(PAPER.cluster_sizes(0.3, up_to=6), abs=0.008)


def test_the_twin_of_edges_and_triangles():
    assert TRIANGLES.unclustered().threshold().exact == 2 - sympy.sqrt(3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fractions", "table", "edges and triangles", "diamond"])
def test_a_twin_keeps_degrees_and_correlations_and_loses_its_triangles(name):
    model, twin = MODELS[name], MODELS[name].unclustered()
    assert [float(twin.P_k(k) - model.P_k(k)) for k in range(7)] == pytest.approx([0] * 7)
    own, other = (ep.generate(each, 20_000, seed=1).to_networkx() for each in (model, twin))
    mixing = nx.degree_assortativity_coefficient
    assert mixing(other) == pytest.approx(mixing(own), abs=0.03)
    assert nx.transitivity(other) < 0.01 < 0.1 < nx.transitivity(own)
    found = ep.simulate(twin, [0.7], nodes=50_000, runs=4, seed=1)
    assert found.S == pytest.approx(twin.giant([0.7]), abs=0.008)


def test_the_twin_of_a_regular_network_is_vaccinated_like_a_random_one():
    twin = C.with_cliques(ep.Regular(3), {3: 0.5}).unclustered()
    assert float(twin.site_threshold(hubs_first=True)) == 0.5
