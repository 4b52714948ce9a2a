"""Cascades, cores and outbreaks from their rules, node by node."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from operator import mul

from flint import arb, arb_poly

from exactperc.derivation.checker.cliques import CliqueTable
from exactperc.derivation.checker.counts import binomial_chance
from exactperc.derivation.checker.exploring import peeled, set_sizes
from exactperc.derivation.checker.interpreter import Number
from exactperc.derivation.checker.motifs import Kind, MotifTable
from exactperc.derivation.checker.sums import spend


@dataclass(frozen=True)
class Rule:
    """What becomes of one node."""

    #: Its chance to be active, or to stay, from the counts outside and inside, and its degree.
    chance: Callable[[int, int, int], Number]
    #: For a core, the fraction of bonds kept. None for what spreads.
    bond: Number = None

    @property
    def is_core(self) -> bool:
        return self.bond is not None

    def left_out(self, n: int, member: Callable[[int], Number], j: int) -> Number:
        return member(n - j) if self.is_core else 1 - member(j)

    def mates(self, n: int, member: Callable[[int], Number]) -> list[Number]:
        """The chances that 0, ..., n mates count, if one with j others is in so often."""
        if self.is_core and self.bond != 1:
            return peeled(n, self.bond, [member(j) for j in range(n + 1)])
        law = set_sizes(n, lambda j: self.left_out(n, member, j))
        return law[::-1] if self.is_core else law


class CliqueDynamics:
    unknowns = 1

    def __init__(self, table: CliqueTable, rule: Rule, start: str, cases: Number = 1) -> None:
        self.table, self.rule, self.start, self.cases = table, rule, start, cases
        self._rows = cache(lambda k, j, e: [rule.chance(i, j, k) for i in range(e + 1)])

    def at(self, q: Number) -> "AtOnePoint":
        return AtOnePoint(self, q * self.rule.bond if self.rule.is_core else q)

    def G(self, q: list[Number]) -> list[arb]:
        links = self.table.moment(1)
        return [links if links == 0 else self.at(q[0]).total(1) / links]

    def S(self, q: list[Number]) -> arb:
        return self.at(q[0]).total(0) / self.cases


class AtOnePoint:
    def __init__(self, dynamics: CliqueDynamics, q: Number) -> None:
        self.table, self.rule, self._rows = dynamics.table, dynamics.rule, dynamics._rows
        link = arb_poly([1 - q, q])
        self._links = cache(lambda e: (link**e).coeffs() if e < 300 else self._long(e, q))
        self.a, self.member, self.mates = cache(self._a), cache(self._member), cache(self._mates)

    @staticmethod
    def _long(e: int, q: Number) -> list[arb]:
        spend(40 * e)
        return [binomial_chance(e, i, q) for i in range(e + 1)]

    def _a(self, k: int, e: int, j: int) -> arb:
        spend(e + 8)
        return sum(map(mul, self._links(e), self._rows(k, j, e)), arb(0)) if e >= 0 else arb(0)

    def _member(self, c: int, j: int) -> arb:
        total = self.table.over_degrees(c, lambda k: self.a(k, k - c + 1, j))
        return total / self.table.H(c, 1, 0)

    def _mates(self, c: int) -> list[Number]:
        return self.rule.mates(c - 1, lambda j: self.member(c, j))

    def total(self, met: int) -> arb:
        """Over nodes, or over those met along a link, which counts for a core."""

        def node(k: int, c: int) -> Number:
            e, more = k - c + 1, met * self.rule.is_core
            mean = sum(R * self.a(k, e - met, j + more) for j, R in enumerate(self.mates(c)))
            return e**met * mean

        return self.table.over_sizes(lambda c: self.table.over_degrees(c, lambda k: node(k, c)))


class MotifDynamics:
    """An unknown is the chance that a copy gives a node more than some number of mates."""

    def __init__(self, table: MotifTable, rule: Rule, start: str) -> None:
        self.table, self.rule, self.start = table, rule, start
        self.kinds, self.links = table.copies.kinds(), [len(t.nodes) - 1 for t in table.types]
        self.indices = [(t, j) for t, n in enumerate(self.links) for j in range(n)]
        self.unknowns = len(self.indices)
        self._row = cache(lambda k, j: [rule.chance(i, j, k) for i in range(k + 1)])

    def _counts(self, q: Sequence[Number]) -> Callable[[Kind], list[arb]]:
        known, laws = dict(zip(self.indices, q, strict=True)), []
        for t, n in enumerate(self.links):
            tails = [1, *(known[t, j] for j in range(n)), 0]
            laws.append(arb_poly([a - b for a, b in pairwise(tails)]))

        @cache
        def series(kind: Kind) -> arb_poly:
            if not kind:
                return arb_poly([1])
            (t, n), rest = kind[-1], kind[:-1]
            return series(rest + ((t, n - 1),) * (n > 1)) * laws[t]

        return cache(lambda kind: series(kind).coeffs())

    def _mean(self, counts: Callable[[Kind], list[arb]], met: int | None, more: int) -> arb:
        total = arb(0)
        for kind, weight in self.kinds.items():
            if ways := 1 if met is None else dict(kind).get(met, 0):
                left = tuple((t, n - (t == met)) for t, n in kind if n > (t == met))
                degree = sum(n * self.links[t] for t, n in kind)
                spend(degree // 4 + 1)
                total += ways * weight * sum(map(mul, counts(left), self._row(degree, more)))
        return total if met is None else total / self.table.means[met]

    def G(self, q: list[Number]) -> list[arb]:
        counts = self._counts(q)
        member, tails = cache(lambda t, j: self._mean(counts, t, j)), []
        for t, kind in enumerate(self.table.types):
            (mates,) = set(Counter(kind.nodes) - Counter([t]))
            law = self.rule.mates(self.links[t], partial(member, mates))
            tails += [sum(law[j + 1 :], arb(0)) for j in range(self.links[t])]
        return tails

    def S(self, q: list[Number]) -> arb:
        return self._mean(self._counts(q), None, 0)
