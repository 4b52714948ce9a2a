"""G'(0), G and S of a γ(k,c) model in ball arithmetic, with every tail bounded.

Two given nodes of a clique are more likely to be joined the larger the clique is. So once that
chance is known at one size, it brackets the contribution of all larger cliques, and the recurrence
stops at the size where the bracket is tight, however large the hubs are.
"""

from dataclasses import dataclass

import sympy
from flint import arb, arb_poly, ctx

from exactperc.algebra.balls import ball
from exactperc.algebra.precision import Memo, epsilon, is_infinite, up_to, within, working_precision
from exactperc.base import limits
from exactperc.clusters.balls import cluster_laws, mean_reach
from exactperc.models.clique.law import CliqueLaw, Expansion
from exactperc.solve.fixed_ball import SLACK, BallSystem

_GUARD = 16  # bits that the recurrence loses, beyond the caller's guard
_SPARE = 24  # bits more for what is kept, so that it serves a slightly higher precision too
_FIRST_SIZE = 32


@dataclass(frozen=True)
class _Weights:
    expansion: Expansion
    #: H_c'(1)^2 / H_c(1) for each c > 1.
    cliques: dict[int, arb]
    beyond: arb


def _larger(size: int) -> int:
    if size >= limits.NUMERIC_CLIQUE.most:
        raise limits.NUMERIC_CLIQUE.error()
    return min(2 * size, limits.NUMERIC_CLIQUE.most)


class Certified:
    """Evaluates one law, and keeps what does not depend on p."""

    def __init__(self, law: CliqueLaw) -> None:
        self.law = law
        self._memo = Memo()
        self._partial = True  # until an expansion says otherwise
        self._last_size, self._last_p = _FIRST_SIZE, arb(0)

    def moments(self) -> tuple[arb, arb]:
        """z_e and the mean of e (e - 1), for e external links."""
        moment = self.law.link_moment_ball
        return self._memo.get("moments", lambda: (moment(1), moment(2)), _SPARE)

    def weights(self, size: int) -> _Weights:
        def compute() -> _Weights:
            expansion = self.law.expansion(arb(1), size)
            self._partial = expansion.partial
            cliques = {
                c: links if links is nodes else links**2 / nodes
                for c, (nodes, links) in expansion.classes.items()
                if c > 1 and not links.is_zero()
            }
            return _Weights(expansion, cliques, self.law.beyond(size) if self._partial else arb(0))

        return self._memo.get(size if self._partial else _FIRST_SIZE, compute, _SPARE)

    def growth(self, p: arb, s: arb, sign_only: bool) -> arb:
        tolerance = epsilon(_GUARD)
        with working_precision(ctx.prec + _GUARD):
            z_e, pairs = self.moments()
            if z_e.is_zero() or is_infinite(pairs):
                return z_e if z_e.is_zero() else pairs
            nearby = abs(p - self._last_p) * 10**6 < p
            size = self._last_size if nearby or not sign_only else _FIRST_SIZE
            while True:
                known = self.weights(size)
                if is_infinite(known.beyond):
                    return known.beyond
                if not known.expansion.partial or size > self.law.degrees.bounds[1]:
                    size = min(size, max(known.cliques, default=2))
                reach = mean_reach(p, s, size)
                total, rest = pairs + within(known.expansion.slack), known.beyond
                for c, weight in known.cliques.items():
                    if c <= size:
                        total += weight * reach[c]
                    else:
                        rest += weight * (c - 1)
                joined = reach[size] / (size - 1)
                value = p * s * (total + rest * joined.union(s)) / z_e
                gap = p * s * rest * (s - joined) / z_e
                if not gap > tolerance or (sign_only and not value.contains(1)):
                    self._last_size, self._last_p = max(size, _FIRST_SIZE), p
                    return value
                self._check_hope(known, p * s, gap / tolerance, rest, size)
                size = _larger(size)

    def _check_hope(self, known: _Weights, chance: arb, excess: arb, rest: arb, size: int) -> None:
        """Refuse at once if even the largest allowed size would leave the bracket wide."""
        most = limits.NUMERIC_CLIQUE.most
        if not known.expansion.partial:
            far = sum((w * (c - 1) for c, w in known.cliques.items() if c > most), arb(0))
        elif size >= 1024:
            far = self.law.beyond(most)
        else:
            return
        # A node of such a clique is isolated at least this often.
        if excess * far / rest * (1 - chance) ** most > 1:
            raise limits.NUMERIC_CLIQUE.error()

    def system(self, p: sympy.Expr, s: sympy.Expr) -> BallSystem:
        return BallSystem(1, _Map(self.law, self.moments()[0], ball(p), ball(s)))


class _Map:
    """G and S at one (p, s) and one precision."""

    def __init__(self, law: CliqueLaw, z_e: arb, p: arb, s: arb) -> None:
        self.law, self.z_e, self.p, self.s = law, z_e, p, s
        self._expand(_FIRST_SIZE)
        self._damage(_FIRST_SIZE)

    def _expand(self, size: int) -> None:
        self.size = size
        self.at_one = self.law.expansion(arb(1), size).classes

    def _damage(self, cut: int) -> None:
        self.cut = cut
        sizes = [c for c in self.at_one if c <= cut]
        limits.TERMS.check(sum(sizes))
        self.series = {c: arb_poly(law) for c, law in cluster_laws(self.p, self.s, sizes).items()}
        # A larger clique fails a node with an active mate at most this often.
        self.split = 1 - mean_reach(self.p, self.s, cut)[cut] / ((cut - 1) * self.s)

    def __call__(self, q: list[arb]) -> tuple[list[arb], arb]:
        x, unit, tolerance = 1 - self.p * q[0], up_to(arb(1)), epsilon(SLACK)
        expansion = self.law.expansion(x, self.size)
        nodes, links, large = arb(0), arb(0), arb(0)
        if expansion.partial:
            nodes, links, large = self.law.rest(x, self.s, expansion, self.size)
            if nodes.rad() + links.rad() > tolerance:
                self._expand(_larger(self.size))
                return self(q)
        for c, (by_node, by_link) in expansion.classes.items():
            z = by_node / self.at_one[c][0]
            z = z.intersection(unit) if z.is_finite() else unit
            if c <= self.cut:
                missed = self.series[c](z)
            else:
                missed, large = (1 - self.s + self.s * z) ** (c - 1), large + by_node + by_link
            nodes, links = nodes + by_node * missed, links + by_link * missed
        if large * self.split > tolerance:
            cut = _larger(self.cut)
            if expansion.partial and cut > self.size:
                self._expand(cut)
            self._damage(cut)
            return self(q)
        error = within(expansion.slack) + up_to(large * self.split)
        G = self.s if is_infinite(self.z_e) else self.s * (1 - (links + error) / self.z_e)
        return [G], self.s * (1 - nodes - error)
