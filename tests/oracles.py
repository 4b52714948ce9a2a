"""Slow, plain routes to the same numbers. They share no code with the package."""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import comb

import mpmath
import networkx as nx

mp = mpmath.mp.clone()
mp.dps = 90


def number(value):
    """An mpf from a SymPy number, an mpf or a decimal string."""
    if isinstance(value, Fraction):
        return mp.mpf(value.numerator) / value.denominator
    return mp.mpf(str(value.evalf(mp.dps)) if hasattr(value, "evalf") else value)


@cache
def clusters_by_enumeration(edges, root):
    """How many bond subsets of each size give each cluster of ``root``."""
    found = Counter()
    for flags in product((0, 1), repeat=len(edges)):
        cluster, before = {root}, 0
        while len(cluster) > before:
            before = len(cluster)
            for (a, b), kept in zip(edges, flags, strict=True):
                if kept and (a in cluster or b in cluster):
                    cluster |= {a, b}
        found[frozenset(cluster), sum(flags)] += 1
    return found


def cluster_chances(edges, root, p):
    chances = Counter()
    for (cluster, kept), times in clusters_by_enumeration(tuple(edges), root).items():
        chances[cluster] += times * p**kept * (1 - p) ** (len(edges) - kept)
    return chances


def clique_edges(c):
    return tuple(combinations(range(c), 2))


def cluster_laws(largest, p):
    """P(m|c) by the textbook recursion, as laws[c][m]."""
    laws = [None]
    for c in range(1, largest + 1):
        row = [0] + [
            comb(c - 1, m - 1) * (1 - p) ** (m * (c - m)) * laws[m][m] for m in range(1, c)
        ]
        laws.append([*row, 1 - sum(row)])
    return laws


def table(pmf, shares, top):
    """γ(k,c) up to degree ``top``; ``shares(k)`` maps clique sizes to fractions."""
    return {(k, c): pmf(k) * v for k in range(top + 1) for c, v in shares(k).items() if v * pmf(k)}


def poisson(z):
    return lambda k: mp.exp(-mp.mpf(z)) * mp.mpf(z) ** k / mp.factorial(k)


def binomial_shares(c_k):
    def shares(k):
        g = mp.sqrt(c_k(k))
        return {j + 1: comb(k, j) * g**j * (1 - g) ** (k - j) for j in range(k + 1)}

    return shares


def fixed_shares(fractions):
    def shares(k):
        fitting = {c: mp.mpf(v) for c, v in fractions.items() if c <= k + 1}
        return {**fitting, 1: 1 - sum(fitting.values())}

    return shares


def trapman_shares(f):
    return lambda k: {k: f(k), 1: 1 - f(k)} if k >= 2 else {1: 1}


def _by_size(gamma):
    rows = {}
    for (k, c), weight in gamma.items():
        rows.setdefault(c, []).append((k, weight))
    return rows


def paper_growth(gamma, p):
    """The left side of the paper's cascade condition."""
    laws, total = cluster_laws(max(c for _, c in gamma), p), 0
    for c, row in _by_size(gamma).items():
        z_c = sum(k * w for k, w in row) / sum(w for _, w in row)
        D_c = p * sum((m - 1) * laws[c][m] for m in range(1, c + 1))
        total += sum((k - c + 1) * w * (p * (k - c) + (z_c - c + 1) * D_c) for k, w in row)
    return total / sum((k - c + 1) * w for (k, c), w in gamma.items())


def paper_threshold(gamma):
    bracket = (mp.mpf("0.01"), mp.mpf(1))
    return mp.findroot(lambda p: paper_growth(gamma, p) - 1, bracket, solver="anderson", tol=1e-90)


def paper_giant(gamma, p):
    """S from the paper's equations, well above the threshold."""
    p = mp.mpf(p)
    laws, rows = cluster_laws(max(c for _, c in gamma), p), _by_size(gamma)
    z_e = sum((k - c + 1) * w for (k, c), w in gamma.items())

    def maps(q):
        G = S = 0
        for c, row in rows.items():
            idle = sum(w * (1 - p * q) ** (k - c + 1) for k, w in row) / sum(w for _, w in row)
            missed = sum(laws[c][m] * idle ** (m - 1) for m in range(1, c + 1))
            G += sum((k - c + 1) * w * (1 - (1 - p * q) ** (k - c) * missed) for k, w in row) / z_e
            S += sum(w * (1 - (1 - p * q) ** (k - c + 1) * missed) for k, w in row)
        return G, S

    bracket = (mp.mpf("1e-12"), mp.mpf(1))
    return maps(mp.findroot(lambda q: maps(q)[0] / q - 1, bracket, solver="anderson", tol=1e-90))[1]


def edge_set(network):
    """A network's edges by the names of their ends."""
    names = range(network.nodes) if network.labels is None else network.labels
    return {frozenset((str(names[a]), str(names[b]))) for a, b in network.edges.tolist()}


def same_shape(network, graph):
    return nx.is_isomorphic(network.to_networkx(), graph)
