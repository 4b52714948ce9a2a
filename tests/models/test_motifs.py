from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
import sympy

import exactperc as ep
import oracles
from catalogue import CLIQUE_MODELS, MOTIF_MODELS
from exactperc import CliqueModel, Motif, MotifModel, p

HOUSE = nx.house_graph()


def test_published_thresholds():
    assert MOTIF_MODELS["edges and triangles"].threshold().exact == 1 - sympy.sqrt(2) / 2
    cactus = MotifModel.independent({"triangle": ep.Regular(2)})
    assert str(cactus.threshold(38)) == "0.40303171676268477587195772153339834987"


def test_roles_are_the_orbits():
    assert Motif(HOUSE).roles == ((0, 1), (2, 3), (4,))
    assert len(Motif(nx.petersen_graph()).roles) == 1


@pytest.mark.parametrize("shape", ["diamond", "cycle:5", "star:4", "path:4", "clique:4", HOUSE])
@pytest.mark.parametrize("site", [1, Fraction(2, 3)])
def test_cluster_laws_equal_enumeration(shape, site):
    """With Poisson counts, 1 - G is the mean of x^(cluster mates) at x = exp(-q)."""
    motif, bond, x = Motif(shape), Fraction(2, 5), Fraction(3, 7)
    nodes = sorted({node for edge in motif.edges for node in edge})
    expected = 0
    for root, flags in product(nodes, product((0, 1), repeat=len(nodes) - 1)):
        kept = {root} | {
            n for n, f in zip([n for n in nodes if n != root], flags, strict=True) if f
        }
        if chance := site ** (len(kept) - 1) * (1 - site) ** (len(nodes) - len(kept)):
            edges = [edge for edge in motif.edges if set(edge) <= kept]
            law = oracles.cluster_chances(edges, root, bond)
            expected += chance * sum(v * x ** (len(c) - 1) for c, v in law.items()) / len(nodes)
    model = MotifModel.independent({motif: ep.Poisson(1)})
    value = model.G(site=site)[0].subs({p: bond, model.q[0]: -sympy.log(x)})
    assert sympy.simplify(1 - value) == expected


def test_a_motif_of_ten_nodes():
    graph = nx.petersen_graph()
    found = MotifModel.independent({Motif(graph): ep.Poisson(1)}).threshold(12)

    def mates(bond):
        law = oracles.cluster_chances(list(graph.edges), 0, Fraction(bond))
        return sum((len(cluster) - 1) * chance for cluster, chance in law.items())

    _, lower, upper = found.decimals()
    assert mates(lower) < 1 < mates(upper)


@pytest.mark.parametrize("name", MOTIF_MODELS)
def test_the_root_belongs_to_the_leading_eigenvalue_of_dG(name):
    model = MOTIF_MODELS[name]
    point = {p: sympy.Rational(str(model.threshold(20)))}
    matrix = np.array(model.jacobian().subs(point).evalf(20), float)
    assert np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(1, abs=1e-12)
    step, G = sympy.Rational(1, 10**12), model.G().subs(point)
    column = G.subs({q: step * int(q == model.q[0]) for q in model.q}).evalf(30) / step
    assert np.array(column, float).ravel() == pytest.approx(matrix[:, 0], abs=1e-9)


def test_a_lesser_root_of_the_determinant_is_passed_over():
    """Two separate populations: the determinant vanishes at each one's threshold."""
    rows = {(3, 0): 0.5, (0, 6): 0.5}
    model = MotifModel.from_table(["edge", Motif("edge", name="other")], rows)
    assert model.threshold().exact == sympy.Rational(1, 5)
    condition = model.cascade_condition()
    assert (condition.lhs - condition.rhs).doit().subs(p, sympy.Rational(1, 2)) == 0


@pytest.mark.parametrize("name", ["table", "Trapman, regular", "binomial degrees"])
@pytest.mark.parametrize("site", [1, 0.9])
def test_a_clique_model_written_as_motifs_is_the_same_model(name, site):
    cliques = CLIQUE_MODELS[name]
    motifs = MotifModel.from_cliques(cliques)
    assert str(motifs.threshold(30, site=site)) == str(cliques.threshold(30, site=site))
    assert str(motifs.configuration_threshold()) == str(cliques.configuration_threshold())
    grid = np.linspace(0, 1, 11)
    assert motifs.giant(grid, site=site) == pytest.approx(cliques.giant(grid, site=site), abs=1e-13)


def test_groups_with_a_density_are_thinned_cliques():
    groups = MotifModel.groups(ep.Poisson(2), ep.Regular(4), 0.5)
    cliques = MotifModel.independent({"clique:4": ep.Poisson(2)})
    assert float(groups.threshold()) == pytest.approx(2 * float(cliques.threshold()))
    assert groups.giant(0.8) == pytest.approx(cliques.giant(0.4), abs=1e-13)


def test_site_thresholds():
    assert CLIQUE_MODELS["Trapman, regular"].site_threshold().exact == 1 / sympy.sqrt(2)
    assert MotifModel.independent({"triangle": ep.Regular(2)}).site_threshold().exact * 2 == 1
    plain = CliqueModel.configuration(ep.Poisson(4))
    assert plain.threshold(site=0.5).exact * 2 == 1
    assert plain.giant(0.9, site=0.5) == pytest.approx(0.5 * plain.giant(0.45), abs=1e-14)


@pytest.mark.parametrize("model", [CLIQUE_MODELS["fractions"], MOTIF_MODELS["diamond"]])
def test_the_critical_line_is_the_same_from_either_side(model):
    none, found = model.critical_line([0.1, 0.8], 25)
    assert none.status == "none"
    assert str(model.site_threshold(15, bond=str(found))) == "0.800000000000000"
    line = model.cascade_condition(site=ep.s)
    residual = (line.lhs - line.rhs).subs({p: sympy.Rational(str(found)), ep.s: Fraction(4, 5)})
    assert abs(residual.doit().evalf(40)) < 1e-22


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: Motif(nx.path_graph(15)), ep.LimitError, "limit of 14"),
        (lambda: Motif("0-1,2-3"), ep.InputError, "connected"),
        (lambda: Motif("pentagon"), ep.InputError, "unknown motif"),
        (lambda: MotifModel.independent({"diamond": [ep.Poisson(1)]}), ep.InputError, "2 role"),
        (
            lambda: MotifModel.independent({"diamond": [ep.Poisson(1), ep.Poisson(2)]}),
            ep.InputError,
            "ratio",
        ),
    ],
)
def test_bad_motifs_are_refused(build, error, message):
    with pytest.raises(error, match=message):
        build()
