"""The steps on a damaged clique: P(m|c) and D_c."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations, product
from typing import Any

import sympy

from exactperc.algebra.symbols import c, m, p
from exactperc.clusters.functions import CliqueReach, ClusterProbability
from exactperc.derivation.checker import checks
from exactperc.derivation.checker.facts import Facts, World
from exactperc.derivation.step import Check, Draft, equals

C = sympy.Function("C_c", indexed=True)
_ENUMERATED = 4  # the largest clique whose bonds are enumerated to check the recursion


def worlds() -> list[World]:
    return [World(checks.variables(trial)) for trial in range(2)]


@cache
def enumerated(
    edges: tuple[tuple[int, int], ...], root: int, s: sympy.Expr
) -> dict[frozenset[int], sympy.Expr]:
    """The chance of each cluster of a kept node, from every subset of bonds and of other nodes."""
    others = sorted({node for edge in edges for node in edge} - {root})
    found: Counter[tuple[frozenset[int], int, int]] = Counter()
    for kept in product([True] if s == 1 else [False, True], repeat=len(others)):
        present = {root, *(node for node, flag in zip(others, kept, strict=True) if flag)}
        for flags in product([False, True], repeat=len(edges)):
            bonds = [{*e} for e, flag in zip(edges, flags, strict=True) if flag and {*e} <= present]
            cluster = {root}
            for _ in others:
                cluster = cluster.union(*(bond for bond in bonds if bond & cluster))
            found[frozenset(cluster), sum(flags), sum(kept)] += 1
    chances: dict[frozenset[int], sympy.Expr] = {}
    for (nodes, bonds_kept, nodes_kept), times in found.items():
        chance = times * p**bonds_kept * (1 - p) ** (len(edges) - bonds_kept)
        chance *= s**nodes_kept * (1 - s) ** (len(others) - nodes_kept)
        chances[nodes] = chances.get(nodes, 0) + chance
    return chances


def _counted(mates: int, size: int, s: sympy.Expr) -> sympy.Expr:
    chances = enumerated(tuple(combinations(range(size), 2)), 0, s)
    return sympy.Add(*(chance for nodes, chance in chances.items() if len(nodes) == mates))


def _defines(derived: sympy.Eq, cases: Any) -> Check:
    """For a general formula: with it, each of some special cases has its independent value."""

    def check(equation: Any, facts: Facts) -> bool:
        return equation.lhs == derived.lhs and checks.agree(cases(), facts.plus(equation), worlds)

    return checks.or_as_derived(derived, check)


def recursion(draft: Draft, s: sympy.Expr, section: str = "Damaged cliques") -> None:
    """The general formulas; ``s`` is 1 or the symbol."""
    sizes, ways = range(1, _ENUMERATED + 1), sympy.binomial(c - 1, m - 1)
    cut = (1 - p) ** (m * (c - m))
    draft.say(
        "Each bond is kept with probability $p$. Let $C_c$ be the chance that a $c$-clique stays "
        "connected. Otherwise a given node lies in a smaller cluster, so $C_1 = 1$ and",
        section,
    )
    connected = equals(C(c), 1 - sympy.Sum(ways * cut * C(m), (m, 1, c - 1)))
    one = sympy.S.One
    draft.add(
        "C_c", connected, _defines(connected, lambda: [(C(n), _counted(n, n, one)) for n in sizes])
    )
    draft.say(
        "The cluster of a given node has $m$ members if these stay connected and lose every bond "
        "to the others. That has probability"
        if s == 1
        else "The other nodes are each kept with probability $s$. The cluster of a kept node has "
        "$m$ members if these are kept and stay connected, while every other node is removed or "
        "loses its bonds to them. That has probability"
    )
    apart = cut if s == 1 else s ** (m - 1) * (1 - s + s * (1 - p) ** m) ** (c - m)
    law = equals(ClusterProbability(m, c, p, s), ways * C(m) * apart)

    def cases() -> list[tuple[sympy.Expr, sympy.Expr]]:
        cells = [(j, n) for n in sizes for j in range(1, n + 1)]
        return [(ClusterProbability(j, n, p, s), _counted(j, n, s)) for j, n in cells]

    draft.add("P(m|c)", law, _defines(law, cases))


def probabilities(draft: Draft, sizes: Iterable[int], s: sympy.Expr) -> None:
    for size in sizes:
        for mates in range(1, size + 1):
            left = ClusterProbability(mates, size, p, s)
            equation = equals(left, left.formula())
            draft.add(f"P({mates}|{size})", equation, checks.follows(equation, worlds))


def reach(draft: Draft, s: sympy.Expr) -> None:
    draft.say(
        "The threshold depends only on the mean number of other nodes in that cluster, through"
    )
    general = equals(
        CliqueReach(c, p, s), p * sympy.Sum((m - 1) * ClusterProbability(m, c, p, s), (m, 1, c))
    )

    def cases() -> list[tuple[sympy.Expr, sympy.Expr]]:
        return [
            (CliqueReach(n, p, s), p * sum(j * _counted(j + 1, n, s) for j in range(n)))
            for n in range(2, _ENUMERATED + 1)
        ]

    draft.add("D_c", general, _defines(general, cases))


def reaches(draft: Draft, sizes: Sequence[int], s: sympy.Expr) -> None:
    for size in sizes:
        left = CliqueReach(size, p, s)
        equation = equals(left, left.formula() if size > 1 else left)
        draft.add(f"D_{size}", equation, checks.follows(equation, worlds))
