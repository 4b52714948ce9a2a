import numpy as np
import pytest

import exactperc as ep
import oracles
from catalogue import CLIQUE_MODELS, MODELS
from exactperc import CliqueModel
from oracles import mp


@pytest.mark.parametrize(
    ("name", "p", "S"),
    [
        ("configuration", 0.5, 0.582811643865811),
        ("fractions", 0.348927, 1.36143020565013e-6),
        ("fractions", 0.5, 0.501000227140104),
        ("fractions", 0.75, 0.805959528344614),
        ("Trapman, regular", 0.75, 0.862927399278565),
        ("Trapman", 0.75, 0.815970859232753),
        ("binomial", 0.5, 0.750109588655190),
    ],
)
def test_reference_values(name, p, S):
    assert CLIQUE_MODELS[name].giant(p) == pytest.approx(S, abs=1e-14)
    assert float(CLIQUE_MODELS[name].giant(p, digits=15)) == S


def test_many_digits_agree_with_the_papers_equations():
    shares = oracles.binomial_shares(lambda k: 1 / mp.mpf(k + 1))
    expected = oracles.paper_giant(oracles.table(oracles.poisson(4), shares, 60), "0.4")
    assert abs(CLIQUE_MODELS["binomial, c_k"].giant(0.4, digits=40) - expected) < 1e-40


def test_a_heavy_tail_against_polylogarithms():
    tau, p = mp.mpf("2.5"), mp.mpf("0.3")

    def G(q):
        return 1 - mp.polylog(tau - 1, 1 - p * q).real / ((1 - p * q) * mp.zeta(tau - 1))

    with mp.workdps(30):
        q = mp.findroot(lambda q: G(q) / q - 1, (0.1, 1), solver="anderson")
        S = 1 - mp.polylog(tau, 1 - p * q).real / mp.zeta(tau)
    model = CliqueModel.configuration(ep.PowerLaw(2.5))
    assert model.giant(0.3) == pytest.approx(float(S), abs=1e-13)
    assert abs(model.giant(0.3, digits=20) - S) < 1e-20


@pytest.mark.parametrize("name", MODELS)
def test_floats_agree_with_proven_digits(name):
    model = MODELS[name]
    onset = float(model.threshold(17))
    points = [0, onset * (1 - 1e-14), onset * (1 + 1e-9), onset + 1e-4, (1 + onset) / 2, 1]
    floats = model.giant(points)
    assert floats[:2].tolist() == [0, 0] and (floats[2:] > 0).all()
    assert floats == pytest.approx([float(model.giant(p, digits=17)) for p in points], abs=1e-13)


def test_S_is_exactly_zero_at_a_rational_threshold():
    assert CliqueModel.configuration(ep.Poisson(4)).giant(0.25) == 0


def test_parameters_broadcast():
    model = CliqueModel.with_cliques(ep.Poisson("z"), {3: "alpha"})
    table = model.giant([0.4, 0.6, 0.8], z=np.array([3, 5])[:, None], alpha=0.5)
    assert table.shape == (2, 3)
    assert table[1, 0] == pytest.approx(model.subs(z=5, alpha=0.5).giant(0.4), abs=1e-14)
    assert model.lambdify()[0](0.5, 0.5, z=[3, 4], alpha=[[0], [1]]).shape == (2, 2)
    assert CLIQUE_MODELS["fractions"].giant([]).shape == (0,)


@pytest.mark.parametrize("p", [-0.1, 1.5, float("nan"), "high", [0.5, None]])
def test_bad_probabilities_are_refused(p):
    with pytest.raises(ep.InputError, match=r"\[0, 1\]"):
        CLIQUE_MODELS["fractions"].giant(p)
