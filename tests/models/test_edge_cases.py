"""Ties, critical ends and conversions."""

import flint
import networkx as nx
import numpy as np
import pytest
import sympy

import exactperc as ep
from catalogue import MODELS, MOTIF_MODELS
from exactperc import CliqueModel as C
from exactperc import MotifModel as M


def test_near_ties_are_decided():
    # 0.875 less about 1e-2000, and 63/64 less about 1e-65.
    assert float(C.configuration(ep.Regular(3000)).giant(0.9, site=0.875, digits=2)) == 0.87
    p = sympy.Rational(4, 5) - sympy.Rational(1, 10**65)
    assert float(C.configuration(ep.Regular(3)).giant(p, digits=5)) == pytest.approx(0.98437)


def test_a_critical_part_does_not_lose_the_curve():
    """Half of the nodes form paths, which are critical at p = 1; the others hold triangles."""
    model = M.from_table(["edge", "triangle"], {(2, 0): 0.5, (0, 3): 0.5})
    grid = np.linspace(0, 1, 11)
    triangles = M.independent({"triangle": ep.Regular(3)}).giant(grid)
    assert model.giant(grid) == pytest.approx(triangles / 2, abs=1e-12)


def test_an_irrational_pmf_is_a_valid_table():
    model = C.configuration(ep.PowerLaw(2.5, maximum=30))
    table = C.configuration(ep.DegreeTable({k: model.P_k(k) for k in range(1, 31)}))
    assert (
        str(M.from_cliques(model).threshold()) == str(model.threshold()) == str(table.threshold())
    )


@pytest.mark.parametrize(
    "graph", [nx.DiGraph([(0, 1), (1, 2)]), nx.Graph([(0, 1, {"weight": 3}), (1, 2)])]
)
def test_a_flattened_motif_warns(graph):
    with pytest.warns(ep.ExactpercWarning):
        assert len(ep.Motif(graph).edges) == 2


def test_the_onset_ignores_the_callers_precision(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 8)
    assert C.configuration(ep.Poisson(3)).onset().slope == pytest.approx(6, rel=1e-12)
    assert flint.ctx.prec == 8


@pytest.mark.parametrize("name", MOTIF_MODELS)
def test_the_onset_of_a_motif_model_is_the_difference_quotient(name):
    model = MODELS[name]
    quotient = model.giant(float(model.threshold()) + 1e-7) / 1e-7
    assert model.onset().slope == pytest.approx(quotient, rel=1e-3)


def test_motif_statistics_are_those_of_the_same_clique_model():
    cliques = MODELS["table"]
    motifs = M.from_cliques(cliques)
    assert motifs.C == cliques.C
    assert [motifs.P_k(k) for k in range(8)] == [cliques.P_k(k) for k in range(8)]
    assert motifs.mean_cluster_size(0.2) == pytest.approx(cliques.mean_cluster_size(0.2))


def test_a_lambdified_motif_model_iterates_to_its_curve():
    model = MODELS["edges and triangles"]
    (G, S), q = model.lambdify(), np.ones(2)
    for _ in range(200):
        q = G(q, 0.6)
    assert S(q, 0.6) == pytest.approx(model.giant(0.6), abs=1e-12)
