"""H_c and the means over links, from a finite table of γ(k,c), in balls or in floats.

A mean is a scalar product over k of the table's weights, which depend on the parameters alone, with
the nodes' chances, which depend on q alone. A search meets each of those many times, so both are
kept, as matrices whose columns are the terms of a series, or the distinct points of a curve.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate
from operator import mul

import numpy as np
import sympy
from flint import arb, arb_mat, arb_poly, arb_series, ctx

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats, Integers
from exactperc.algebra.balls import as_int
from exactperc.algebra.jets import (
    Ball,
    Number,
    as_probability,
    coefficients,
    fingerprint,
    is_exactly,
)
from exactperc.algebra.leaf import Formula
from exactperc.algebra.precision import falling
from exactperc.clusters.binomials import Binomials
from exactperc.models.tabulated import Steps, at_degree

_KEPT = 300_000  # numbers that are remembered


def _whole(value: Number) -> int:
    return as_int(value) if isinstance(value, arb) else int(value)


def _is_int(value: Number, number: int) -> bool:
    return type(value) is int and value == number


def _times(a: Number, b: Number) -> Number:
    return b if _is_int(a, 1) or _is_int(b, 0) else a if _is_int(b, 1) or _is_int(a, 0) else a * b


def _identity(value: Number) -> Hashable:
    if isinstance(value, Ball):
        return ctx.prec, fingerprint(value)
    return np.asarray(value).tobytes()


@lru_cache(maxsize=256)
def _has_mates(F: sympy.Lambda) -> bool:
    return F.has(symbols.j)


class Column:
    """One value for each degree."""

    def __init__(self, values: list[Number]) -> None:
        self.values = values
        #: The one whole number that all the values are, so that a certain outcome stays exact.
        same = type(values[0]) is int and all(_is_int(v, values[0]) for v in values)
        self.constant = values[0] if same else None
        self._matrix: arb_mat | None = None
        self._array: Floats | None = None

    @classmethod
    def of(cls, rows: arb_mat | Floats) -> "Column":
        column = cls([arb(0)])
        if isinstance(rows, arb_mat):
            column._matrix = rows
        else:
            column._array = rows
        return column

    def matrix(self) -> arb_mat:
        if self._matrix is None:
            terms = ctx.cap if any(isinstance(v, arb_series) for v in self.values) else 1
            self._matrix = arb_mat([coefficients(v, terms) for v in self.values])
        return self._matrix

    @cached_property
    def _row(self) -> arb_mat:
        return self.matrix().transpose()

    def array(self) -> Floats:
        if self._array is None:
            self._array = np.array(np.broadcast_arrays(*map(np.atleast_1d, self.values)), float)
        return self._array

    def dot(self, other: "Column") -> Ball:
        if ctx.cap > 8 and other._matrix is None and isinstance(other.values[-1], arb_series):
            return sum(map(mul, self.values, other.values))
        rows = (self._row * other.matrix()).tolist()
        if len(rows) == len(rows[0]) == 1:
            return rows[0][0]
        first, *later = (arb_series([0] * n + row) for n, row in enumerate(rows))
        return sum(later, first)


class Responses:
    """The nodes' chances, by the value of q. Those of a response with no parameter are kept."""

    def __init__(self) -> None:
        self._held = 0
        self._steps: dict[Hashable, Steps] = {}
        self._binomials: dict[Hashable, Binomials] = {}
        self._chances: dict[Hashable, dict[int, Number]] = {}
        self._columns: dict[Hashable, Column] = {}
        self._passing: list[tuple[dict, Hashable]] = []

    def forget(self) -> None:
        """Drop what depends on the rest of the scope, and everything if there is too much."""
        for store, key in self._passing:
            store.pop(key, None)
        self._passing.clear()
        if self._held > _KEPT:
            self._held, self._binomials, self._chances, self._columns = 0, {}, {}, {}

    def binomials(self, x: Number, name: Hashable = None) -> Binomials:
        if (name := name or _identity(x)) not in self._binomials:
            self._binomials[name] = Binomials(x)
            self._held += 1500 if isinstance(x, Ball) else 30_000
        return self._binomials[name]

    def steps(self, F: Formula) -> tuple[Hashable, Steps]:
        name = F.source, F.number, ctx.prec, _has_mates(F.source) and _whole(F.scope[symbols.j])
        if name not in self._steps:
            self._steps[name] = Steps(F)
            if not self._steps[name].is_fixed:
                self._passing.append((self._steps, name))
        return name, self._steps[name]

    def column(
        self, F: Formula, q: Number, degrees: Sequence[int], taken: int, more: int
    ) -> Column:
        """For nodes that have ``taken`` links fewer than their degree to be active."""
        (name, steps), at = self.steps(F), _identity(q)
        if (whole := (name, at, taken, more, degrees)) not in self._columns:
            known, binomials = self._chances.setdefault(whole[:-1], {}), self.binomials(q, at)
            top = degrees[-1] - taken + more
            for k in degrees:
                if k not in known:
                    rises = steps.rises(k, top)
                    terms = [_times(v, binomials.at_least(r - more, k - taken)) for r, v in rises]
                    known[k] = _times(steps.weight(k), sum(terms[1:], terms[0]) if terms else 0)
            self._columns[whole] = Column([known[k] for k in degrees])
            self._held += len(degrees)
            if not steps.is_fixed:
                self._passing += [(self._columns, whole), (self._chances, whole[:-1])]
        return self._columns[whole]


class CellTable:
    """At one value of the parameters or, in floats, at several: point i has column ``which[i]``."""

    def __init__(
        self, cells: Mapping[tuple[int, int | None], Number], responses: Responses
    ) -> None:
        self.rows: dict[int, dict[int, Number]] = {}
        self.scale = {c: weight for (c, k), weight in cells.items() if k is None}
        for (c, k), weight in cells.items():
            if k is not None:
                self.rows.setdefault(c, {})[k] = weight
        self.responses = responses
        self.which: Integers | None = None
        self._links: dict[tuple[int, int], tuple[tuple[int, ...], Column, Number]] = {}
        self._tails: dict[Hashable, Sequence[Number] | Floats | None] = {}
        self._seen: tuple[Number | None, Binomials, Integers | None] = None, Binomials(0.0), None

    def forget(self) -> None:
        self.responses.forget()
        self._tails.clear()
        self._seen = None, *self._seen[1:]

    def _spread(self, value: Number) -> Number:
        return np.asarray(value)[self.which] if self.which is not None and np.ndim(value) else value

    def weights(self, c: int, order: int) -> tuple[tuple[int, ...], Column, Number]:
        """The degrees, each one's weight times e (e - 1) ..., and the sum of those."""
        if (c, order) not in self._links:
            degrees = tuple(sorted(k for k in self.rows[c] if k - c + 1 >= order))
            values = [_times(falling(k - c + 1, order), self.rows[c][k]) for k in degrees]
            self._links[c, order] = degrees, Column(values or [0]), sum(values)
        return self._links[c, order]

    def H(self, c: Number, x: Number, order: Number, kept: Formula | None = None) -> Number:
        size, n = _whole(c), _whole(order)
        degrees, weights, total = self.weights(size, n)
        if kept is None and (is_exactly(x, 1) if isinstance(x, Ball) else np.all(x == 1)):
            return self._spread(self.scale.get(size, 1) * total) + 0 * c
        powers, total = self.responses.binomials(x), 0
        for k, weight in zip(degrees, weights.values, strict=False):
            share = 1 if kept is None else kept.compiler(at_degree(kept.source.expr, k))(kept.scope)
            total = total + _times(share, self._spread(weight)) * powers.power(k - size + 1 - n)
        return self._spread(self.scale.get(size, 1)) * total + 0 * c

    def link_mean(self, c: Number, order: Number, q: Number, F: Formula, more: Number) -> Number:
        size, n, shift = _whole(c), _whole(order), _whole(more)
        degrees, weights, total = self.weights(size, n)
        if not degrees:
            return 0 * c
        steps = self.responses.steps(F)[1]
        if (ctx.cap <= 8 or not isinstance(q, arb_series)) and (needs := steps.needs(degrees)):
            mean = self._beyond(size, n, q, needs, shift)
            if mean is not None:
                return _times(steps.weight(0), mean) + 0 * c
        if not steps.by_degree and (tails := self._all_tails(size, n, q, steps)) is not None:
            # A rule that ignores the degree needs only the law of the count.
            rises = steps.rises(0, degrees[-1] - size + 1 + shift)
            parts = (rise * tails[max(r - shift, 0)] for r, rise in rises if r - shift < len(tails))
            return sum(parts) + 0 * c
        q, index = _distinct(q) if steps.is_fixed else (q, None)
        chances = self.responses.column(F, q, degrees, size - 1 + n, shift)
        return self._mean(weights, total, chances, index) + 0 * c

    def _beyond(self, size: int, n: int, q: Number, needs: list[int], shift: int) -> Number | None:
        """The chance that a node has the count that its degree needs, given ``shift`` of it."""
        (degrees, weights, total), taken = self.weights(size, n), size - 1 + n
        if max(needs) <= shift or all(
            r - shift > k - taken for r, k in zip(needs, degrees, strict=True)
        ):
            return int(max(needs) <= shift)
        if self._seen[0] is not q:
            values, index = _distinct(q)
            self._seen = q, self.responses.binomials(values), index
        _, binomials, index = self._seen
        if isinstance(q, Ball):
            rows = [
                binomials.terms(r - shift, k - taken) for r, k in zip(needs, degrees, strict=True)
            ]
            return self._mean(weights, total, Column.of(arb_mat(rows)), None)
        tails = binomials.tails(np.array(needs) - shift, np.array(degrees) - taken)
        return None if tails is None else self._mean(weights, total, Column.of(tails), index)

    def _all_tails(
        self, size: int, n: int, q: Number, steps: Steps
    ) -> Sequence[Number] | Floats | None:
        """The weighted chances of at least 0, 1, ... active links. None for series."""
        if (key := (size, n, _identity(q), steps.weighting)) not in self._tails:
            (degrees, weights, total), taken = self.weights(size, n), size - 1 + n
            shares = [w * steps.weight(k) for k, w in zip(degrees, weights.values, strict=True)]
            if isinstance(q, arb_series) or any(isinstance(v, arb_series) for v in shares):
                self._tails[key] = None
            elif isinstance(q, arb):
                by_links = dict(zip(degrees, shares, strict=True))
                links = arb_poly([by_links.get(k, 0) for k in range(taken, degrees[-1] + 1)])
                law = (links(arb_poly([1 - q, q])) * (1 / total)).coeffs()
                self._tails[key] = list(accumulate(law[::-1]))[::-1]
            else:
                self._tails[key] = self._float_tails(degrees, taken, Column(shares), total, q)
        return self._tails[key]

    def _float_tails(
        self, degrees: Sequence[int], taken: int, shares: Column, total: Number, q: Number
    ) -> Floats | None:
        (q, index), trials = _distinct(q), np.array(degrees) - taken
        table = self.responses.binomials(q).tails(np.arange(trials[-1] + 1), trials[:, None])
        left = shares.array() / np.where(total > 0, total, 1)
        if table is None or left.shape[1] * table[0].size > 4_000_000:
            return None
        if self.which is None and left.shape[1] > 1:  # a weight that differs from point to point
            return None
        rows = np.zeros(1, int) if self.which is None else self.which
        columns = np.zeros(1, int) if index is None else index
        return np.tensordot(left, table, (0, 0))[rows, :, columns].T

    def _mean(
        self, weights: Column, total: Number, chances: Column, index: Integers | None
    ) -> Number:
        if chances.constant is not None:
            return chances.constant
        if isinstance(total, Ball):
            return as_probability(weights.dot(chances) * total**-1)
        left, right = weights.array() / np.where(total > 0, total, 1), chances.array()
        rows = np.zeros(1, int) if self.which is None else self.which
        columns = np.arange(right.shape[1]) if index is None else index
        if left.shape[1] * right.shape[1] <= 4 * max(len(rows), len(columns)):
            return (left.T @ right)[rows, columns]
        return (left[:, rows] * right[:, columns]).sum(axis=0)


def _distinct(q: Number) -> tuple[Number, Integers | None]:
    """A scan asks for the same few q at every point."""
    if not isinstance(q, np.ndarray) or q.ndim != 1:
        return q, None
    return np.unique(q, return_inverse=True)
