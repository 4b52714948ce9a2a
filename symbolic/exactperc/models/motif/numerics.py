"""The motif model's vector map G, and its leading eigenvalue, in balls and in floats."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from math import prod
from typing import Any

import numpy as np
import sympy
from flint import arb

from exactperc.algebra.arrays import Floats
from exactperc.algebra.balls import ball
from exactperc.algebra.precision import Memo
from exactperc.base.progress import tracked
from exactperc.clusters.balls import mean_reach
from exactperc.models.motif.membership import Membership
from exactperc.models.motif.pools import BALLS, FLOATS, Arithmetic, Pool
from exactperc.solve.fixed_ball import BallSystem
from exactperc.solve.fixed_point import vector_fixed_point
from exactperc.solve.mixture import Mixture
from exactperc.solve.perron import leading_eigenvalue

_BATCH = 32  # points whose cluster laws are computed together


class Numerics:
    def __init__(self, pools: list[Pool], membership: Membership) -> None:
        self.pools, self.membership, self.size = pools, membership, membership.types
        self.offsets = np.cumsum([0] + [len(pool.role_sizes) for pool in pools]).tolist()[:-1]
        self._memo = Memo()
        self._mixture: Mixture | None = None

    def growth(self, p: arb, s: arb) -> arb:
        cliques = mean_reach(p, s, max((pool.clique_size for pool in self.pools), default=1))
        reach = [
            {offset + role: entry for role, entry in row.items()}
            for pool, offset in zip(self.pools, self.offsets, strict=True)
            for row in pool.reach(p, s, cliques)
        ]
        return leading_eigenvalue(reach, self._memo.get("branching", self.membership.branching, 32))

    def _terms(
        self, p: Any, s: Any, arithmetic: Arithmetic
    ) -> Iterator[tuple[int, dict[int, int], Any]]:
        """Every way that a copy's cluster can turn out: the node's type, its mates, the chance."""
        shared = arithmetic.cliques(p, s, sorted({pool.clique_size for pool in self.pools}))

        def cliques(bond: Any, site: Any, sizes: Iterable[int]) -> Any:
            return shared if bond is p else arithmetic.cliques(bond, site, sizes)

        for pool, offset in zip(self.pools, self.offsets, strict=True):
            for (role, mates), chance in pool.law(
                p, s, replace(arithmetic, cliques=cliques)
            ).items():
                yield offset + role, {t: n for t, n in enumerate(mates, offset) if n}, chance

    @cached_property
    def _nodes(self) -> Callable[[Floats], tuple[Floats, Floats]]:
        return self.membership.float_map()

    def _chances(self, p: Floats, s: Floats) -> Floats:
        """One row of weights for the mixture, for each point."""
        terms = list(self._terms(p, s, FLOATS))
        if self._mixture is None:
            self._mixture = Mixture.of((self.size, self.size), (term[:2] for term in terms))
        return np.array([term[2] for term in terms]).T

    def _map(self, chances: Floats, q: Floats) -> tuple[Floats, Floats]:
        assert self._mixture is not None
        v, inner = self._nodes(q)
        value, outer = self._mixture(chances, v[:-1])
        if self.size > 200:  # each copy's own block is all that is not zero
            from scipy.sparse import csr_array

            outer = csr_array(outer)
        return value, outer @ inner[:-1]

    def giant(self, p: Floats, s: Floats) -> tuple[Floats, Floats, Floats]:
        """S, an estimate of its absolute error, and the last q."""
        giant, error, q = np.zeros(len(p)), np.zeros(len(p)), np.ones(self.size)
        order = np.lexsort((-p, -s)) if self.size else np.zeros(0, int)
        for n, i in enumerate(tracked(order, "curve", len(order))):
            if n % _BATCH == 0:
                chances = self._chances(p[order[n : n + _BATCH]], s[order[n : n + _BATCH]])
            # The solution at a larger p bounds this one above, which is all that Newton needs.
            warm = n > 0 and s[i] == s[order[n - 1]] and error[order[n - 1]] < 1e-9
            if warm and not q.any():
                continue
            start = np.minimum(q * (1 + 1e-6), 1.0) if warm else None
            q, relative = vector_fixed_point(
                partial(self._map, chances[n % _BATCH]), self.size, start
            )
            giant[i] = s[i] * self._nodes(q)[0][-1]
            error[i] = 1.0 if np.isinf(relative) else giant[i] * relative
        return giant + 0.0, error, q

    def system(self, p: sympy.Expr, s: sympy.Expr) -> BallSystem:
        site = ball(s)
        terms = [term for term in self._terms(ball(p), site, BALLS) if term[1]]

        def evaluate(q: list[arb]) -> tuple[list[arb], arb]:
            idle, whole = self.membership.missed([1 - value for value in q])
            G = [arb(0)] * self.size
            for t, mates, chance in terms:
                G[t] += chance * (1 - prod(idle[r] ** n for r, n in mates.items()))
            return G, site * (1 - whole)

        chances = self._chances(np.array([float(p)]), np.array([float(s)]))[0]
        return BallSystem(self.size, evaluate, lambda q: self._map(chances, q)[1])
