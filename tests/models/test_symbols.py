"""Models with free symbols give the numbers of the models without them."""

import numpy as np
import pytest
import sympy

import exactperc as ep
from exactperc import CliqueModel as C
from exactperc import MotifModel as M

R = sympy.Rational
n, x = sympy.Symbol("n", positive=True, integer=True), sympy.Symbol("x", positive=True)
#: One entry for each parameter of each distribution: the symbol, and values for it.
DEGREES = {
    "Poisson": (ep.Poisson, x, [R(5, 2)]),
    "Regular": (ep.Regular, n, [1, 2, 5]),
    "Geometric": (ep.Geometric, x, [R(5, 2)]),
    "trials": (lambda v: ep.Binomial(v, 0.5), n, [2, 6]),
    "success": (lambda v: ep.Binomial(6, v), x, [R(2, 3)]),
    "mean": (lambda v: ep.NegativeBinomial(v, 2), x, [R(5, 2)]),
    "dispersion": (lambda v: ep.NegativeBinomial(3, v), x, [R(3, 2)]),
    "exponent": (lambda v: ep.PowerLaw(v, minimum=2), x, [R(9, 2)]),
    "minimum": (lambda v: ep.PowerLaw(4.5, minimum=v), n, [1, 3, 6]),
    "maximum": (lambda v: ep.PowerLaw(2.5, maximum=v), n, [2, 9]),
    "cutoff": (lambda v: ep.PowerLaw(2, cutoff=v), x, [R(3, 2)]),
    "weight": (lambda v: ep.DegreeTable({2: v, 5: 1 - v}), x, [R(1, 3)]),
}
FAMILIES = {
    "configuration": C.configuration,
    "fractions": lambda degrees: C.with_cliques(degrees, {4: 0.5}),
    "Trapman": lambda degrees: C.trapman(degrees, 0.5),
    "households": lambda contacts: C.households(ep.Regular(3), contacts),
    "motifs": lambda counts: M.edges_and_triangles(counts, ep.Poisson(1)),
}
SHARES = {
    "fraction": lambda v: C.with_cliques(ep.Poisson(3), {3: v}),
    "f": lambda v: C.trapman(ep.Binomial(5, 0.5), v),
    "c_k": lambda v: C.binomial(ep.Binomial(5, 0.5), v),
    "table": lambda v: C.from_table({(3, 1): v, (4, 3): 1 - v}),
    "sizes": lambda v: C.households(ep.DegreeTable({2: v, 3: 1 - v}), ep.Poisson(2)),
    "density": lambda v: M.groups(ep.Poisson(2), ep.Regular(3), v),
}
HALF_WAY = {ep.p: R(3, 5), ep.q: R(2, 7)}


def results(model):
    found = [model.degrees.mean, model.P_k(2), model.P_k(4)]
    if isinstance(model, C):
        found += [model.z_e, model.gamma(3, 1), model.gamma(4, 4)]
        if not model.G().has(sympy.Sum):
            found += [model.G(), model.S(), model.cascade_condition().lhs]
    else:
        found += list(model.jacobian())
    return found


def assert_commutes(build, symbol, values):
    general = results(build(symbol))
    assert not sympy.Tuple(*general).has(sympy.nan)
    for value in values:
        for after, before in zip(general, results(build(value)), strict=False):
            both = [f.subs(symbol, value).subs(HALF_WAY).doit().evalf(20) for f in (after, before)]
            assert float(both[0]) == pytest.approx(float(both[1]), abs=1e-12), (value, before)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("parameter", DEGREES)
def test_substituting_before_or_after_gives_the_same(parameter, family):
    degrees, symbol, values = DEGREES[parameter]
    assert_commutes(lambda v: FAMILIES[family](degrees(v)), symbol, values)


@pytest.mark.parametrize("parameter", SHARES)
def test_so_it_does_for_the_parameters_of_the_families(parameter):
    assert_commutes(SHARES[parameter], x, [R(1, 4), R(9, 16)])


def test_a_symbol_for_the_least_degree():
    z_e = C.with_cliques(ep.PowerLaw(4.5, minimum=n), {4: 0.5}).z_e
    assert float(z_e.subs(n, 3).doit()) == pytest.approx(2.14732, abs=5e-6)


def test_a_symbolic_threshold_has_its_closed_form_and_condition():
    found = C.configuration(ep.Poisson(x)).threshold()
    assert (found.status, found.exact, found.value) == ("symbolic", 1 / x, None)
    assert found.condition.subs(x, 2) and not found.condition.subs(x, 0.5)


def test_otherwise_it_has_the_equation_whose_root_it_is():
    family = C.trapman(ep.Regular(3), x)
    found, p_th = family.threshold(), family.subs(x, 0.5).threshold(20).value
    assert found.exact is None
    assert float(found.equation.lhs.subs({x: 0.5, ep.p: p_th})) == pytest.approx(1)


@pytest.mark.parametrize(
    ("model", "at", "slope"),
    [
        (C.trapman(ep.Poisson(3), {3: 0.5, 45: "f"}), {"f": 0.5}, 8.581977e-35),
        (C.configuration(ep.PowerLaw(2.5, maximum=100, cutoff="K")), {"K": 1000}, -4.936097e-6),
    ],
)
def test_small_derivatives(model, at, slope):
    assert float(model.threshold_derivative(*at, at)) == pytest.approx(slope, rel=2e-7, abs=0)


def test_a_threshold_of_zero_has_no_derivative():
    with pytest.raises(ep.InputError):
        C.trapman(ep.PowerLaw(2.5, minimum=3), "f").threshold_derivative("f", {"f": 0.5})


def test_solve_for_isolates_every_root():
    (r,) = C.with_cliques(ep.NegativeBinomial(3, "r"), {3: 0.5}).solve_for("r", 0.007)
    assert float(r) == pytest.approx(0.0218011612364110, abs=1e-16)
    assert C.configuration(ep.Binomial("n", 0.1)).solve_for("n", 0.5) == [21]
    assert C.trapman(ep.PowerLaw(2.5, minimum=3), "f").solve_for("f", 0.1) == []


def test_two_symbols_of_one_name_are_one():
    model = M.edges_and_triangles(ep.Poisson(x), ep.Poisson("x/2"))
    assert model.solve_for(x, 0.25) == [R(64, 35)]


def test_a_huge_power_prints():
    assert "p" in str(C.with_cliques(ep.Binomial(2000, 0.002), {3: 0.5}).cascade_condition())


def test_a_grid_of_a_whole_parameter():
    sizes = C.configuration(ep.Regular("n")).giant(0.75, n=[2, 3])
    assert sizes == pytest.approx(np.array([0, 1 - 1 / 27]), abs=1e-12)
