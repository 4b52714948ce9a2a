from collections import Counter
from fractions import Fraction
from math import comb

import numpy as np
import pytest
import sympy
from flint import arb, fmpq

import exactperc as ep
import oracles
from exactperc import p
from exactperc.algebra.precision import working_precision
from exactperc.clusters import balls


@pytest.mark.parametrize("c", range(1, 7))
def test_polynomials_equal_enumeration_of_bond_subsets(c):
    counts = Counter()
    edges = oracles.clique_edges(c)
    for (cluster, kept), times in oracles.clusters_by_enumeration(edges, 0).items():
        counts[len(cluster), kept] += times
    reach = 0
    for m in range(1, c + 1):
        law = sum(counts[m, n] * p**n * (1 - p) ** (len(edges) - n) for n in range(len(edges) + 1))
        assert ep.cluster_probability(m, c) == sympy.Poly(law, p)
        reach += p * (m - 1) * law
    assert ep.clique_reach(c) == sympy.Poly(reach, p, domain="ZZ")


def test_half_of_the_bonds_counts_connected_labelled_graphs():
    half = sympy.Rational(1, 2)
    counts = [ep.cluster_probability(n, n).eval(half) * 2 ** comb(n, 2) for n in range(1, 10)]
    assert counts == [1, 1, 4, 38, 728, 26704, 1866256, 251548592, 66296291072]


def test_published_polynomials():
    assert ep.clique_reach(3) == sympy.Poly(2 * p**2 * (1 + p - p**2), p)
    D_4 = 3 * p**2 * (1 + 2 * p - 7 * p**3 + 7 * p**4 - 2 * p**5)
    assert ep.clique_reach(4) == sympy.Poly(D_4, p)
    assert ep.clique_reach(4).domain == sympy.ZZ


@pytest.mark.parametrize("c", [2, 7, 25, 60])
@pytest.mark.parametrize("point", ["1/1000000", "1/50", "1/2", "999/1000"])
def test_exact_ball_and_float_agree(c, point):
    at = sympy.Rational(point)
    exact = ep.clique_reach(c).eval(at)
    with working_precision(200):
        chance = arb(fmpq(at.p, at.q))
        enclosure = chance * balls.mean_reach(chance, arb(1), c)[c]
        assert enclosure.overlaps(arb(fmpq(exact.p, exact.q)))
        assert enclosure.rel_accuracy_bits() > 140
    assert ep.clique_reach(c, at=float(at)) == pytest.approx(float(exact), rel=1e-12)
    middle = float(ep.cluster_probability(c // 2, c).eval(at))
    assert ep.cluster_probability(c // 2, c, at=float(at)) == pytest.approx(middle, 1e-9, 1e-300)


@pytest.mark.parametrize("point", ["1/1000", "1/200", "1/20"])
def test_cliques_of_hundreds_agree_with_the_textbook_recursion(point):
    c, at = 206, Fraction(point)
    with oracles.mp.workdps(500):  # the recursion cancels hundreds of digits
        law = oracles.cluster_laws(c, oracles.number(at))[c]
        expected = oracles.number(at) * sum((m - 1) * law[m] for m in range(1, c + 1))
    assert ep.clique_reach(c, at=float(at)) == pytest.approx(float(expected), rel=1e-12)
    with working_precision(160):
        chance = arb(fmpq(at.numerator, at.denominator))
        enclosure = chance * balls.mean_reach(chance, arb(1), c)[c]
        assert enclosure.overlaps(arb(oracles.mp.nstr(expected, 70)))
        assert enclosure.rel_accuracy_bits() > 100


def test_floats_at_the_ends():
    assert ep.clique_reach(200, at=[0, 1]).tolist() == [0, 199]
    total = sum(ep.cluster_probability(m, 12, at=np.linspace(0, 1, 9)) for m in range(1, 14))
    assert total == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("size", [0, -1, 2.5, "c", None, True])
def test_bad_sizes_are_refused(size):
    with pytest.raises(ep.InputError, match="clique size"):
        ep.clique_reach(size)
