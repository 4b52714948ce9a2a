"""G, S and cluster sizes of a γ(k,c) model in floats, for many p at once."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import sympy

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats, Integers, log_complement
from exactperc.base import limits
from exactperc.base.progress import progress
from exactperc.clusters.floats import cluster_laws
from exactperc.models.clique import equations
from exactperc.models.clique.law import Rows
from exactperc.solve import quadrature
from exactperc.solve.fixed_point import scalar_fixed_points

#: Once c p s passes this, a damaged clique stays in one piece to every digit of a float.
_WHOLE = 44
_BATCH = 3_000_000  # numbers in the largest work array


@cache
def _reached() -> Callable[..., Floats]:
    arguments = (symbols.s, equations.weight, equations.own, equations.through)
    return sympy.lambdify(arguments, equations.REACHED, "numpy")


class _Damage:
    """The cluster laws of cliques up to size ``cut``, at a batch of points.

    Larger cliques count as unbroken or, if ``pessimistic``, as no better joined than size ``cut``.
    The truth lies between.
    """

    def __init__(self, sizes: Floats, p: Floats, s: Floats, cut: int) -> None:
        self.sizes, self.p, self.s, self.pessimistic = sizes, p, s, False
        self.small = int(np.searchsorted(sizes, cut, side="right"))
        *laws, last = cluster_laws(p, s, [*map(int, sizes[: self.small]), cut])
        self.joined = np.arange(cut) @ last / np.maximum((cut - 1) * s, 1e-300)
        mates = [np.flatnonzero(law.max(axis=1) > 1e-40) for law in laws]
        lengths = [len(m) for m in mates]
        self.starts = np.cumsum([0, *lengths])[:-1]
        self.owner = np.repeat(np.arange(self.small), lengths)
        self.mates = np.concatenate([[], *mates])[:, None]
        kept = [law[m] for law, m in zip(laws, mates, strict=True)]
        self.chance = np.concatenate([np.empty((0, len(p))), *kept])

    def mean(self, small: Floats, large: Floats, index: Integers | slice, needs: int = 1) -> Floats:
        """Average ``small`` over each law; ``large`` rests on this many joins within a clique."""
        if self.pessimistic:
            large = large * np.maximum(1 - needs * (1 - self.joined[index]), 0)
        if not self.small:
            return large
        return np.concatenate([np.add.reduceat(self.chance[:, index] * small, self.starts), large])

    def through(self, q_bar: Floats, index: Integers) -> Floats:
        """Q_c, one row for each size."""
        small = -np.expm1(self.mates * log_complement(q_bar[: self.small])[self.owner])
        logs = log_complement(self.s[index] * q_bar[self.small :])
        return self.mean(small, -np.expm1((self.sizes[self.small :, None] - 1) * logs), index)

    def mates_moment(self, order: int) -> Floats:
        """The mean of m - 1, or of (m - 1)(m - 2), with every node kept."""
        small, large = self.mates, self.sizes[self.small :, None] - 1 + 0 * self.p
        if order == 2:
            small, large = small * (small - 1), large * (large - 1)
        return self.mean(small, large, slice(None), order)


class Curves:
    def __init__(self, rows: Rows) -> None:
        from scipy.sparse import csr_array

        self.rows = rows
        self.sizes, self.kind = np.unique(rows.size, return_inverse=True)
        ends = rows.weight * rows.external
        self.z_e = quadrature.total(ends, rows.band)
        self.nodes, links = np.bincount(self.kind, rows.weight), np.bincount(self.kind, ends)
        self.mean_external = links / self.nodes
        self.links = links / (self.z_e or 1.0)
        # What lies past the last quadrature panel is placed at its end.
        self.far = max(rows.external.max(), rows.size.max())
        self.far_nodes = quadrature.remainder(rows.weight, rows.band)
        rest = quadrature.remainder(ends, rows.band)
        self.far_links = 1.0 if np.isinf(rest) else rest / (self.z_e or 1.0)
        onward = np.maximum(rows.external - 1, 0)
        self.powers, columns = np.unique(
            np.concatenate([rows.external, onward]), return_inverse=True
        )
        shape = (len(self.sizes), len(self.powers))
        self.by_node, self.by_link = (
            csr_array((part / np.where(total > 0, total, 1)[self.kind], (self.kind, where)), shape)
            for part, total, where in zip(
                (rows.weight, ends), (self.nodes, links), np.split(columns, 2), strict=True
            )
        )

    def _evaluate(self, damage: _Damage, q: Floats, index: Integers, output: str) -> Floats:
        """G(q) or S(q)."""
        log_x = log_complement(damage.p[index] * q)
        reached = -np.expm1(self.powers[:, None] * log_x)
        q_bar, s = self.by_node @ reached, damage.s[index]
        weights: Any
        if output == "G":
            weights, own, far = self.links, self.by_link @ reached, self.far_links
        else:
            weights, own, far = self.nodes, q_bar, self.far_nodes
        terms = _reached()(s, weights[:, None], own, damage.through(q_bar, index))
        # Summing along the contiguous axis is pairwise, and so more accurate.
        return np.ascontiguousarray(terms.T).sum(axis=1) - s * far * np.expm1(self.far * log_x)

    def _batches(self, points: Integers, needed: Integers) -> Iterator[tuple[Integers, int]]:
        while len(points):
            cut = int(needed[points[0]])
            listed = self.sizes[self.sizes <= cut].sum()
            limits.TERMS.check(listed)
            length = max(1, int(_BATCH // (listed + len(self.sizes) + len(self.powers) + 8 * cut)))
            length = min(length, int(np.count_nonzero(needed[points[:length]] > cut // 2 - 16)))
            yield points[:length], cut
            points = points[length:]

    def _bracketed(
        self,
        p: Floats,
        s: Floats,
        compute: Callable[[_Damage, Integers], Floats],
        relative: float = 0,
    ) -> Floats:
        """Run ``compute``, taking in larger cliques until both bounds on its first row agree."""
        whole = np.minimum(np.ceil(_WHOLE / np.maximum(p * s, 1e-12)) + 2, max(self.sizes[-1], 2))
        whole[p * s == 0] = 2
        pending, most = np.argsort(-whole, kind="stable"), 512
        result = np.zeros((3, len(p)))
        with progress("curve", len(p)) as advance:
            while len(pending):
                unsettled = []
                for points, cut in self._batches(pending, np.minimum(whole, most).astype(np.int64)):
                    damage = _Damage(self.sizes, p[points], s[points], cut)
                    result[:, points] = compute(damage, points)
                    wide = whole[points] > cut
                    if wide.any():
                        damage.pessimistic = True
                        upper, lower = result[0, points], compute(damage, points)[0]
                        wide &= ~np.isclose(upper, lower, rtol=relative, atol=2e-13)
                    unsettled.append(points[wide])
                    advance(len(points) - int(wide.sum()))
                pending = np.concatenate(unsettled)
                if len(pending) and most >= limits.NUMERIC_CLIQUE.most:
                    raise limits.NUMERIC_CLIQUE.error()
                most = min(3 * most, limits.NUMERIC_CLIQUE.most)
        return result

    def at(self, output: str, q: Floats, p: Floats, s: Floats) -> Floats:
        """G or S as a function of q."""

        def compute(damage: _Damage, points: Integers) -> Floats:
            return self._evaluate(damage, q[points], np.arange(len(points)), output)[None]

        return self._bracketed(p, s, compute)[0]

    def giant(self, p: Floats, s: Floats) -> Floats:
        """Three rows: S at the fixed point, an estimate of its absolute error, and q."""

        def compute(damage: _Damage, points: Integers) -> Floats:
            q, error = scalar_fixed_points(
                lambda q, index: self._evaluate(damage, q, index, "G"), len(points)
            )
            giant = self._evaluate(damage, q, np.arange(len(points)), "S")
            # S is concave in q, so its relative error is no larger than that of q.
            return np.array(
                [giant, np.where(np.isinf(error), 1.0, giant * np.minimum(error, 1e9)), q]
            )

        return self._bracketed(p, s, compute) + 0.0  # no negative zeros

    def _total(self, terms: Floats) -> Floats:
        """The γ-weighted sum over rows, for each column of ``terms``."""
        weighted = self.rows.weight[:, None] * terms
        return np.array([quadrature.total(column, self.rows.band) for column in weighted.T])

    def mean_cluster_size(self, p: Floats) -> Floats:
        """Infinite at and above the threshold."""
        e, mu = self.rows.external[:, None], self.mean_external[self.kind, None]

        def compute(damage: _Damage, points: Integers) -> Floats:
            sizes = []
            for bond, mates in zip(damage.p, damage.mates_moment(1).T, strict=True):
                R = mates[self.kind, None] if bond else 0 * e
                inside, leaving, onward = self._total(
                    np.hstack([1 + R, e * (1 + R), e * (e - 1 + mu * R)])
                )
                if bond == 0 or self.z_e == 0:
                    sizes.append(inside)
                else:
                    room = self.z_e - bond * onward if np.isfinite(onward) else 0
                    sizes.append(inside + bond * leaving**2 / room if room > 0 else np.inf)
            return np.array([sizes])

        return self._bracketed(p, np.ones(len(p)), compute, 1e-11)[0]

    def onset_factor(self, p: float) -> float:
        """-2 S'(0) / G''(0), with derivatives in q; zero where G''(0) is infinite."""
        e, mu = self.rows.external[:, None], self.mean_external[self.kind, None]

        def compute(damage: _Damage, points: Integers) -> Floats:
            R, pairs = (damage.mates_moment(order)[self.kind] for order in (1, 2))
            bend = e * ((e - 1) * (e - 2) + 3 * (e - 1) * mu * R + mu**2 * pairs)
            return (2 * self._total(e * (1 + R)) * self.z_e / (p * self._total(bend)))[None]

        return float(self._bracketed(np.array([p]), np.ones(1), compute, 1e-11)[0, 0])
