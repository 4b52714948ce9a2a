"""A model as a finite table of weights, for processes whose sums have no closed form."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Generic, TypeVar

import numpy as np
import sympy
from flint import arb, arb_poly, arb_series, ctx

from exactperc.algebra.arrays import Floats, Integers, sums_by
from exactperc.algebra.jets import Ball, Number, coefficients, fingerprint, head, with_head
from exactperc.algebra.leaf import Formula, Scope
from exactperc.algebra.precision import negligible, within, working_precision
from exactperc.algebra.symbols import j, k, m
from exactperc.processes.interface import AtLeast

Key = TypeVar("Key", bound=Hashable)
_KEPT = 8  # tables in balls that are remembered
_WIDE = 1e-4  # the radius from which a parameter's ball goes through Taylor's formula
_TAYLOR = 6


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
        self._expanded: tuple[Hashable, tuple[dict[Key, list[arb_poly]], arb]] = None, ({}, arb(0))
        self._places: dict[Key, int] = {}
        self._last: tuple[bytes | None, Mapping[Key, Number]] = None, {}
        self._floats = lru_cache(maxsize=1024)(self._floats_at)

    def balls(self, values: Sequence[Ball], series: bool) -> tuple[dict[Key, Ball], Ball]:
        """The table, and a ball around zero that covers what it leaves out."""
        order = max(2, min(ctx.cap - 1, 4)) if series else 0
        key = (ctx.prec, order, *map(fingerprint, values))
        if key not in self._balls:
            if len(self._balls) >= _KEPT:
                del self._balls[next(iter(self._balls))]
            if len(values) == 1 and head(values[0]).rad() > _WIDE and order <= 2:
                self._balls[key] = self._on_wide_ball(values[0])
            else:
                scope = dict(zip(self.parameters, values, strict=True))
                self._balls[key] = self.build(scope, 3 + 2 * order)
        table, rest = self._balls[key]
        if not series or rest.is_zero():
            return table, within(4 * rest)
        return table, arb_series([within(64 * (n + 1) * rest) for n in range(ctx.cap)])

    def _taylor(self, centre: arb) -> tuple[dict[Key, list[arb_poly]], arb]:
        """Each weight and its first two derivatives as polynomials in the distance from the middle.

        The last coefficient is taken over the whole ball, so it is Lagrange's remainder.
        """
        with working_precision(ctx.prec, _TAYLOR + 1):
            (middle, _), (wide, rest) = (
                self.build({self.parameters[0]: arb_series([at, 1])}, 7)
                for at in (centre.mid(), centre)
            )
        shared: dict[int, list[arb_poly]] = {}
        for key, weight in wide.items():
            if id(weight) not in shared:
                known = coefficients(middle.get(key, weight), _TAYLOR)
                value = arb_poly([*known, coefficients(weight, _TAYLOR + 1)[-1]])
                shared[id(weight)] = [value, slope := value.derivative(), slope.derivative()]
        return {key: shared[id(weight)] for key, weight in wide.items()}, rest

    def _on_wide_ball(self, value: Ball) -> tuple[dict[Key, Ball], arb]:
        """In a weight such as e^-z z^k the factors move against each other, which balls ignore."""
        centre = head(value)
        if self._expanded[0] != (name := (ctx.prec, fingerprint(centre))):
            self._expanded = name, self._taylor(centre)
        (table, rest), offset = self._expanded[1], within(centre.rad())
        if isinstance(value, arb):
            return {key: each[0](offset) for key, each in table.items()}, rest
        step, terms = with_head(value, arb(0)), ctx.cap

        def series(each: list[arb_poly]) -> arb_series:
            if terms == 2:
                return each[0](offset) + each[1](offset) * step
            return each[0](offset) + (each[1](offset) + each[2](offset) / 2 * step) * step

        return {key: series(each) for key, each in table.items()}, rest

    def _floats_at(self, values: tuple[float, ...]) -> Floats:
        with working_precision(64):
            table, _ = self.build(dict(zip(self.parameters, map(arb, values), strict=True)), 1)
        places = [self._places.setdefault(key, len(self._places)) for key in table]
        return sums_by(
            np.array(places, int), np.array(list(map(float, table.values()))), len(self._places)
        )

    def floats(self, values: Sequence[Number]) -> Mapping[Key, Number]:
        """Each weight as an array over the points."""
        table, which = self.distinct(values)
        return (
            table if which is None else {key: np.asarray(row)[which] for key, row in table.items()}
        )

    def distinct(self, values: Sequence[Number]) -> tuple[Mapping[Key, Number], Integers | None]:
        """Each weight at the distinct points, and which of them each point has."""
        points = np.column_stack(np.broadcast_arrays(0.0, *values))[:, 1:]
        new = np.concatenate([[True], (points[1:] != points[:-1]).any(axis=1)])
        if self._last[0] != (name := points[new].tobytes()):
            tables = [self._floats(tuple(point)) for point in points[new].tolist()]
            rows = np.zeros((len(self._places), len(tables)))
            for n, table in enumerate(tables):
                rows[: len(table), n] = table
            used = zip(
                self._places,
                map(np.any, rows),
                rows if tables[1:] else rows[:, 0],
                strict=True,
            )
            self._last = name, {key: row for key, occurs, row in used if occurs}
        return self._last[1], np.cumsum(new) - 1 if new[1:].any() else None


def without_negligible(
    table: dict[Key, Ball], rest: arb, degree: Callable[[Key], int | None], power: int
) -> tuple[dict[Key, Ball], arb]:
    """Move into the bound each weight that is far below the precision."""
    tiny, kept = negligible() / (len(table) + 1), {}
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
        self._needs: dict[tuple[int, ...], list[int]] = {}
        self._weights: dict[int, Number] = {}
        self._rises: dict[int | None, tuple[int, list[tuple[int, Number]]]] = {}

    @cached_property
    def is_fixed(self) -> bool:
        """Whether it has no parameter, so that what follows from it can be kept."""
        return not self.F.source.free_symbols - {j}

    def needs(self, degrees: tuple[int, ...]) -> list[int] | None:
        """For a rule with one step and one weight: the count that each degree needs."""
        if self.weighted or not isinstance(self._rule, AtLeast):
            return None
        if degrees not in self._needs:
            self._needs[degrees] = [next(iter(self.rises(n, n)), (n + 2,))[0] for n in degrees]
        return self._needs[degrees]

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
