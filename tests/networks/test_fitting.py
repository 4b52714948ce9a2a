from fractions import Fraction
from itertools import combinations

import networkx as nx
import pytest

import exactperc as ep
from exactperc.networks import cliques, measure
from exactperc.networks.fitting import FITS

GRAPH = nx.disjoint_union(nx.powerlaw_cluster_graph(300, 3, 0.6, seed=1), nx.empty_graph(5))


def test_the_spectrum_is_exact_and_keeps_isolated_nodes():
    model, triangles = ep.fit(GRAPH), nx.triangles(GRAPH)
    for k in {degree for _, degree in GRAPH.degree}:
        nodes = [node for node, degree in GRAPH.degree if degree == k]
        assert model.P_k(k) == Fraction(len(nodes), 305)
        pairs = len(nodes) * k * (k - 1) // 2
        assert model.c_k(k) == (Fraction(sum(map(triangles.get, nodes)), pairs) if pairs else 0)


@pytest.mark.parametrize("compiled", [False, True])
def test_both_triangle_counters(compiled, monkeypatch):
    monkeypatch.setattr(measure, "_WEDGES", 50)
    counts = measure.triangles(ep.read_network(GRAPH), compiled)
    assert counts.tolist() == list(nx.triangles(GRAPH).values())


@pytest.mark.parametrize("graph", [GRAPH, nx.gnp_random_graph(120, 0.8, seed=1)])
def test_partition_and_cover_are_what_they_claim(graph):
    network = ep.read_network(graph)
    parts = cliques.partition(network)
    assert all(graph.has_edge(*pair) for part in parts for pair in combinations(part, 2))
    assert 0 < sum(map(len, parts)) == len({node for part in parts for node in part})
    covered = [sorted(pair) for part in cliques.cover(network) for pair in combinations(part, 2)]
    assert sorted(covered) == network.edges.tolist()


@pytest.mark.parametrize("method", FITS)
def test_every_fit_keeps_the_degrees(method):
    degrees = [degree for _, degree in GRAPH.degree]
    expected = Fraction(sum(degrees), sum(k * (k - 1) for k in degrees))
    assert ep.fit(GRAPH, method).configuration_threshold().exact == expected


@pytest.mark.parametrize("method", FITS)
@pytest.mark.parametrize("graph", [nx.empty_graph(3), nx.path_graph(2), nx.star_graph(3)])
def test_networks_too_thin_to_percolate(method, graph):
    model = ep.fit(graph, method)
    assert model.giant(0.9) == 0
    assert model.threshold().status == "none" or model.threshold().exact == 1


@pytest.mark.parametrize("method", ["partition", "plain-cover", "cover"])
def test_a_fit_recovers_the_model_that_made_the_network(method):
    truth = ep.CliqueModel.with_cliques(ep.Poisson(4), {3: 0.3, 5: 0.5})
    fitted = ep.fit(ep.generate(truth, 10_000, seed=1), method)
    assert fitted.giant([0.5, 0.8]) == pytest.approx(truth.giant([0.5, 0.8]), abs=0.015)
