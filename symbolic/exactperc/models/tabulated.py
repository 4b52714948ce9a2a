"""A model as a finite table of weights, for processes whose sums have no closed form."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np
import sympy
from flint import arb, arb_series, ctx

from exactperc.algebra.jets import Ball, Number, fingerprint, head
from exactperc.algebra.leaf import Formula, Scope
from exactperc.algebra.precision import within, working_precision
from exactperc.algebra.symbols import k, m
from exactperc.processes.interface import AtLeast

Key = TypeVar("Key", bound=Hashable)
_KEPT = 8  # tables in balls that are remembered


class Tabulated(Generic[Key]):
    """Keeps the tables that ``build(scope, power)`` returns, each with its bound on the rest.

    That bound is on the sum of weight × (k + 1)^power. A clique that holds a node of degree k has
    at most (k + 1)^2 links, and each derivative by q brings in at most twice that number. So with
    power 3 + 2n, a small multiple of it bounds what is left out of the n-th derivative of z_e G.
    """

    def __init__(
        self,
        build: Callable[[Scope, int], tuple[dict[Key, Ball], arb]],
        parameters: Sequence[sympy.Symbol],
    ) -> None:
        self.build, self.parameters = build, parameters
        self._balls: dict[Hashable, tuple[dict[Key, Ball], arb]] = {}
        self._floats = lru_cache(maxsize=1024)(self._floats_at)

    def balls(self, values: Sequence[Ball], series: bool) -> tuple[dict[Key, Ball], Ball]:
        """The table, and a ball around zero that covers what it leaves out."""
        order = min(ctx.cap - 1, 4) if series else 0
        key = (ctx.prec, order, *map(fingerprint, values))
        if key not in self._balls:
            if len(self._balls) >= _KEPT:
                del self._balls[next(iter(self._balls))]
            scope = dict(zip(self.parameters, values, strict=True))
            self._balls[key] = self.build(scope, 3 + 2 * order)
        table, rest = self._balls[key]
        if not series or rest.is_zero():
            return table, within(4 * rest)
        return table, arb_series([within(64 * (n + 1) * rest) for n in range(ctx.cap)])

    def _floats_at(self, values: tuple[float, ...]) -> dict[Key, float]:
        with working_precision(64):
            table, _ = self.build(dict(zip(self.parameters, map(arb, values), strict=True)), 1)
        return {key: float(weight) for key, weight in table.items()}

    def floats(self, values: Sequence[Number]) -> Mapping[Key, Number]:
        """Each weight as an array over the points."""
        if not any(map(np.ndim, values)):
            return self._floats(tuple(map(float, values)))
        points = np.column_stack(np.broadcast_arrays(*values))
        first = np.flatnonzero(np.concatenate([[True], (points[1:] != points[:-1]).any(axis=1)]))
        tables = [self._floats(tuple(point)) for point in points[first].tolist()]
        runs = np.diff(first, append=len(points))
        keys = dict.fromkeys(key for table in tables for key in table)
        return {key: np.repeat([table.get(key, 0.0) for table in tables], runs) for key in keys}


def without_negligible(
    table: dict[Key, Ball], rest: arb, degree: Callable[[Key], int | None], power: int
) -> tuple[dict[Key, Ball], arb]:
    """Move into the bound each weight that is far below the precision."""
    tiny, kept = arb(2) ** -(ctx.prec + 16) / (len(table) + 1), {}
    for key, weight in table.items():
        n = degree(key)
        if n is not None and (effect := head(weight).abs_upper() * (n + 1) ** power) < tiny:
            rest += effect
        else:
            kept[key] = weight
    return kept, rest


@lru_cache(maxsize=1 << 16)
def at_degree(formula: sympy.Expr, degree: int) -> sympy.Expr:
    return formula.xreplace({k: sympy.Integer(degree)})


@lru_cache(maxsize=1 << 14)
def _exact_steps(F: sympy.Expr, top: int) -> list[tuple[int, sympy.Expr]]:
    """F does not fall, so it is flat wherever it has one value at both ends."""
    if isinstance(F, AtLeast):
        return [(max(int(sympy.ceiling(F.args[1])), 0), sympy.S.One)]
    value = lru_cache(maxsize=None)(lambda n: F.xreplace({m: sympy.Integer(n)}))
    steps, pending = [(0, value(0))], [(0, top)]
    while pending:
        low, high = pending.pop()
        if value(low) != value(high):
            if high - low == 1:
                steps.append((high, value(high) - value(low)))
            else:
                pending += [((low + high) // 2, high), (low, (low + high) // 2)]
    return steps


class Steps:
    """A response as its steps: F(m, k) = w(k) Σ_r rise(r, k) [m >= r].

    A rule such as m >= φk is decided in exact arithmetic. Weights and rises that are exactly 0
    or 1 stay Python integers, so that a certain outcome comes out exact.
    """

    def __init__(self, F: Formula) -> None:
        self.F = F
        self.weighting, self._rule = F.source.expr.as_independent(m, as_Add=False)
        self.weighted, self.by_degree = self.weighting.has(k), self._rule.has(k)
        self._weights: dict[int, Number] = {}
        self._rises: dict[int | None, tuple[int, list[tuple[int, Number]]]] = {}

    def _number(self, value: sympy.Expr) -> Number:
        return int(value) if value.is_Integer else self.F.compiler(value)(self.F.scope)

    def weight(self, degree: int) -> Number:
        key = degree if self.weighted else -1
        if key not in self._weights:
            self._weights[key] = self._number(at_degree(self.weighting, degree))
        return self._weights[key]

    def rises(self, degree: int, top: int) -> list[tuple[int, Number]]:
        """(r, rise), at least for each r up to ``top``."""
        key = degree if self.by_degree else None
        if key not in self._rises or self._rises[key][0] < top:
            top = degree if self.by_degree else top
            rule = at_degree(self._rule, degree)
            if rule.has(AtLeast, sympy.floor, sympy.ceiling, sympy.Rel) or not rule.has(m):
                rises = [
                    (r, self._number(rise)) for r, rise in _exact_steps(rule, top) if rise != 0
                ]
            else:
                body, number = self.F.compiler(rule), self.F.number
                values = [body({**self.F.scope, m: number(n)}) for n in range(top + 1)]
                rises = list(enumerate(a - b for a, b in zip(values, [0, *values], strict=False)))
            self._rises[key] = top, rises
        return self._rises[key][1]
