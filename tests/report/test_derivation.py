import csv

import networkx as nx
import pytest
import sympy

import exactperc as ep
from catalogue import MODELS
from exactperc import CliqueModel, p

POISSON = MODELS["fractions"]
SYMBOLIC = CliqueModel.with_cliques(ep.Poisson("z"), {3: "alpha", 4: "beta"})
OTHERS = {
    "symbolic": SYMBOLIC,
    "symbolic Trapman": CliqueModel.trapman(ep.Poisson("c"), "f"),
    "symbolic motifs": ep.MotifModel.edges_and_triangles(ep.Poisson("mu"), ep.Poisson("nu")),
    "zero": CliqueModel.configuration(ep.PowerLaw(2.5)),
    "none": CliqueModel.with_cliques(ep.Regular(2), {3: 1}),
    "heavy": CliqueModel.trapman(ep.PowerLaw(2.5, minimum=2), "1 - 1/k^2"),
}


@pytest.mark.parametrize("name", MODELS | OTHERS)
def test_every_model_verifies(name):
    derivation = ep.derive((MODELS | OTHERS)[name])
    assert derivation.verify()
    assert {"cascade_condition", "threshold", "S"} <= set(derivation.names)
    assert all(step.sentence and isinstance(step.equation, sympy.Basic) for step in derivation)


@pytest.mark.parametrize("site", [ep.s, 0.9])
@pytest.mark.parametrize("name", ["fractions", "edges and triangles"])
def test_site_percolation_verifies(name, site):
    derivation = ep.derive(MODELS[name], site=site)
    assert derivation.verify() and "site_threshold" in derivation


def test_steps_are_in_order_and_hold_the_objects():
    derivation = ep.derive(POISSON, digits=30)
    wanted = ["P_k", "P(m|c)", "D_3", "q_bar_c", "Q_c", "G", "cascade_condition", "enclosure", "S"]
    assert [name for name in derivation.names if name in wanted] == wanted
    assert derivation["D_3"].equation.rhs == 2 * p**2 * (1 + p - p**2)
    assert str(derivation["threshold"].equation.rhs) == str(POISSON.threshold(30))
    with pytest.raises(KeyError, match="D_3"):
        derivation["D3"]


def tampered(statement):
    """The same statement, wrong by one part in a million."""
    if isinstance(statement, sympy.Tuple):
        return sympy.Tuple(tampered(statement[0]), *statement[1:])
    wrong = sympy.Rational(1000001, 1000000)
    if isinstance(statement, sympy.Contains):
        name, interval = statement.args
        moved = sympy.Interval(interval.start * wrong, interval.end * wrong)
        return sympy.Contains(name, moved, evaluate=False)
    return sympy.Eq(statement.lhs, statement.rhs * wrong or wrong - 1, evaluate=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fractions", "Trapman", "symbolic", "edges and triangles"])
def test_tampering_with_any_step_is_caught_at_that_step(name):
    derivation = ep.derive((MODELS | OTHERS)[name])
    for step in derivation:
        with pytest.raises(ep.VerificationError) as caught:
            derivation.replace(step.name, tampered(step.equation)).verify()
        assert repr(step.name) in str(caught.value)


def test_a_wrong_last_digit_is_caught():
    derivation = ep.derive(POISSON, digits=20)
    left, right = derivation["threshold"].equation.args
    wrong = sympy.Eq(left, sympy.Float("0.34892673507821390097", 20), evaluate=False)
    assert str(right) == "0.34892673507821390096"
    with pytest.raises(ep.VerificationError, match="'threshold'"):
        derivation.replace("threshold", wrong).verify()


def test_another_form_of_a_step_is_accepted():
    derivation = ep.derive(POISSON)
    left, right = derivation["D_4"].equation.args
    assert derivation.replace("D_4", sympy.Eq(left, right.expand(), evaluate=False)).verify()


@pytest.mark.parametrize("name", MODELS | OTHERS)
def test_notebook_display(name):
    model = (MODELS | OTHERS)[name]
    shown = model._repr_latex_()
    assert shown.startswith("$$") and shown.count("{") == shown.count("}")


def test_huge_results_are_abbreviated_on_screen_only():
    found = POISSON.threshold(500)
    assert len(found._repr_latex_()) < 200 < len(str(found))
    table = ep.clique_table(16)
    assert "more lines" in table._repr_markdown_() and "more lines" not in table.markdown()


def test_a_hub_in_a_clique_is_not_factored():
    model = ep.CliqueModel.from_table({(2, 3): 0.5, (200, 3): 0.5})
    assert ep.derive(model).verify()


@pytest.mark.filterwarnings("ignore::exactperc.ExactpercWarning")
def test_a_cover_is_reproduced_from_the_table_beside_its_document(tmp_path):
    model = ep.fit(nx.les_miserables_graph(), "cover")
    ep.derive(model).save(tmp_path / "cover.md")
    assert "77 nodes" in (tmp_path / "cover.md").read_text("utf-8")
    table = tmp_path / "cover.motifs.csv"
    assert str(ep.read_motif_table(table).threshold(25)) == str(model.threshold(25))
    rows = [row[::-1] for row in csv.reader(table.read_text("utf-8").splitlines())]
    with table.open("w", encoding="utf-8-sig", newline="") as resaved:
        csv.writer(resaved, delimiter=";").writerows(
            [["A title"], map(str.upper, rows[0]), *rows[1:]]
        )
    assert str(ep.read_motif_table(table).threshold(25)) == str(model.threshold(25))
