import sys
from collections import Counter
from functools import partial
from itertools import product

import networkx as nx
import numpy as np
import pytest
from distributed import Client

import exactperc as ep
from catalogue import CLIQUE_MODELS, MODELS

pytestmark = pytest.mark.filterwarnings("ignore::exactperc.ExactpercWarning")
HEAVY = {
    "power law": ep.CliqueModel.with_cliques(ep.PowerLaw(3.2, minimum=2), {3: 0.5}),
    "Trapman, power law": ep.CliqueModel.trapman(ep.PowerLaw(4.5, minimum=3), 0.5),
}


@pytest.mark.parametrize("name", ["fractions", "Trapman", "binomial", "binomial, c_k", "table"])
def test_generated_networks_have_the_models_spectrum(name):
    model = CLIQUE_MODELS[name]
    network = ep.generate(model, 200_000, seed=1)
    measured = ep.fit(network)
    assert network.nodes == pytest.approx(200_000, rel=0.01)
    for k in range(7):
        assert float(measured.P_k(k)) == pytest.approx(float(model.P_k(k)), abs=0.004)
        if model.P_k(k) > 0.02:
            assert float(measured.c_k(k)) == pytest.approx(float(model.c_k(k)), abs=0.015)


def test_a_look_alike_of_a_cover_uses_every_stub():
    graph = nx.powerlaw_cluster_graph(2000, 2, 0.6, seed=1)
    network = ep.generate(ep.fit(graph, "cover"), 20_000, seed=1)
    assert "stub" not in network.summary
    assert len(network.edges) == pytest.approx(10 * graph.number_of_edges(), rel=0.002)


def test_an_odd_stub_is_reported_and_seeds_repeat():
    model = ep.CliqueModel.configuration(ep.Regular(3))
    first, again, other = (ep.generate(model, 101, seed=seed) for seed in (1, 1, 2))
    assert "1 odd stub dropped" in first.summary
    assert first.edges.tolist() == again.edges.tolist() != other.edges.tolist()


@pytest.mark.parametrize("name", MODELS | HEAVY)
def test_theory_and_simulation_agree(name):
    model = (MODELS | HEAVY)[name]
    onset = float(model.threshold(4))
    points = [onset / 2, onset + (1 - onset) / 3, (1 + onset) / 2, 1]
    measured = ep.simulate(model, points, nodes=100_000, runs=12, seed=1)
    assert measured.S == pytest.approx(model.giant(points), abs=0.005)
    if name not in HEAVY:  # there the peak nears the threshold very slowly as N grows
        assert measured.peak == pytest.approx(onset, abs=0.03)


@pytest.mark.parametrize("name", ["fractions", "binomial", "diamond", "groups"])
def test_site_bond_percolation_agrees(name):
    model = MODELS[name]
    run = partial(ep.simulate, model, [0.75, 1], nodes=100_000, runs=8, seed=1)
    assert run(site=0.8).S == pytest.approx(model.giant([0.75, 1], site=0.8), abs=0.005)
    assert run(vary="site", bond=0.8).S == pytest.approx(
        model.giant(0.8, site=[0.75, 1]), abs=0.005
    )


@pytest.mark.parametrize(
    ("model", "threshold"),
    [
        (CLIQUE_MODELS["Trapman, regular"], 0.5**0.5),
        (ep.MotifModel.independent({"triangle": ep.Regular(2)}), 0.5),
    ],
)
def test_the_susceptibility_peaks_at_the_site_threshold(model, threshold):
    measured = ep.simulate(model, 1, vary="site", nodes=100_000, runs=12, seed=1)
    assert measured.peak == pytest.approx(threshold, abs=0.02)


def test_networkx_clustered_graphs_agree():
    rows = [(1, 1)] * 12_000 + [(3, 0)] * 12_000 + [(0, 2)] * 6_000
    graph = nx.random_clustered_graph(rows, seed=1)
    model = ep.MotifModel.edges_and_triangles(Counter(rows))
    points = [0.65, 0.8, 1]
    assert ep.simulate(graph, points, runs=30, seed=1).S == pytest.approx(
        model.giant(points), abs=0.005
    )


def test_a_small_graph_against_every_bond_subset():
    graph, p, exact = nx.house_x_graph(), 0.3, 0
    for flags in product((0, 1), repeat=8):
        kept = nx.Graph([edge for edge, flag in zip(graph.edges, flags, strict=True) if flag])
        largest = max(map(len, nx.connected_components(kept)), default=1)
        exact += largest / 5 * p ** sum(flags) * (1 - p) ** (8 - sum(flags))
    measured = ep.simulate(graph, p, runs=3000, seed=1)
    assert abs(measured.S[0] - exact) < 4 * measured.stderr[0] < 0.01


def test_the_standard_error_is_the_scatter_of_repeats():
    graph = ep.read_network(nx.karate_club_graph())
    repeats = [ep.simulate(graph, 0.3, runs=20, seed=seed, workers=1) for seed in range(60)]
    scatter = np.std([result.S[0] for result in repeats])
    assert np.mean([result.stderr[0] for result in repeats]) == pytest.approx(scatter, rel=0.25)


def test_a_seed_gives_one_result_on_any_workers_and_on_dask():
    run = partial(ep.simulate, MODELS["fractions"], [0.4, 0.7], nodes=3000, runs=40, seed=7)
    family, grid = ep.CliqueModel.configuration(ep.Poisson("z")), {"z": [2, 4, 5]}
    results, sweeps = [run(workers=1), run(workers=3)], [ep.sweep(family, grid, workers=2)]
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **options) as client:
        results.append(run(executor=client.get_executor()))
        sweeps.append(ep.sweep(family, grid, executor=client.get_executor()))
    assert len({(*result.S, *result.stderr, result.peak) for result in results}) == 1
    assert [[float(found) for found in row] for row in sweeps] == [[0.5, 0.25, 0.2]] * 2


def test_without_numba_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    for room in ("networks", "simulation"):
        monkeypatch.delitem(sys.modules, f"exactperc.{room}.kernels", raising=False)
    with pytest.raises(ep.MissingDependencyError, match=r"\[simulate\]"):
        ep.simulate(nx.path_graph(3), 0.5)
