"""Any sum over clique sizes, from γ(k,c) as a finite table. One code serves balls and floats.

On a pure power law no table is long enough. There each leaf goes through its closed form, or is
refused.
"""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property, lru_cache
from math import comb
from operator import mul

import numpy as np
import sympy
from flint import arb, arb_series, ctx

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats
from exactperc.algebra.balls import as_int, compile_ball
from exactperc.algebra.floats import compile_floats
from exactperc.algebra.jets import (
    Ball,
    Number,
    as_probability,
    composed,
    fingerprint,
    head,
    is_exactly,
)
from exactperc.algebra.leaf import Compiler, Divergent, Formula, Leaf, Scope
from exactperc.algebra.precision import Memo, falling, is_infinite, working_precision
from exactperc.base import limits
from exactperc.base.errors import LimitError
from exactperc.models.clique import formulas
from exactperc.models.clique.law import Cells, CliqueLaw
from exactperc.models.distributions.family import unbounded
from exactperc.models.tabulated import Steps, Tabulated, at_degree, without_negligible
from exactperc.processes.interface import H, KeptH, LinkMean

_LONG_SERIES = 8


class _Powers:
    """x^n and binomial tails for one value, as far as they are asked for."""

    def __init__(self, x: Number) -> None:
        self.x, self._up, self._down = x, [1], [1]
        self._below: dict[int, list[Number]] = {}

    @staticmethod
    def _grown(powers: list[Number], base: Number, n: int) -> Number:
        while len(powers) <= n:
            powers.append(powers[-1] * base)
        return powers[n]

    def power(self, n: int) -> Number:
        return self._grown(self._up, self.x, n)

    @cached_property
    def _rest(self) -> Number:
        return 1 - self.x

    def at_least(self, need: int, trials: int) -> Number:
        """The chance of at least ``need`` successes: 1 less the first terms of the binomial law."""
        if need <= 0 or need > trials:
            return int(need <= 0)
        if trials > 1000 and isinstance(self.x, np.ndarray | float):
            from scipy.special import bdtrc

            return bdtrc(need - 1, trials, np.clip(self.x, 0, 1))
        tails = self._below.setdefault(trials, [1])
        for n in range(len(tails) - 1, need):
            ways = (
                float(comb(trials, n))
                if isinstance(self.x, np.ndarray | float)
                else comb(trials, n)
            )
            tails.append(
                tails[-1] - ways * self.power(n) * self._grown(self._down, self._rest, trials - n)
            )
        return tails[need]


def _identity(value: Number) -> Hashable:
    return fingerprint(value) if isinstance(value, Ball) else np.asarray(value).tobytes()


class _Table:
    """The leaves of one sum, at one value of the parameters."""

    def __init__(self, cells: Mapping[tuple[int, int | None], Number]) -> None:
        self.rows: dict[int, dict[int, Number]] = {}
        self.scale = {c: weight for (c, k), weight in cells.items() if k is None}
        for (c, k), weight in cells.items():
            if k is not None:
                self.rows.setdefault(c, {})[k] = weight
        self._links: dict[tuple[int, int], tuple[dict[int, Number], Number]] = {}
        self.forget()

    def forget(self) -> None:
        """Drop what depends on the rest of the scope."""
        self._powers: dict[Hashable, _Powers] = {}
        self._steps: dict[Hashable, Steps] = {}
        self._tails: dict[Hashable, Number] = {}

    def weights(self, c: int, order: int) -> tuple[dict[int, Number], Number]:
        """Each degree's weight times e (e - 1) ..., and their sum."""
        if (c, order) not in self._links:
            rows = self.rows[c].items()
            found = {k: falling(k - c + 1, order) * w for k, w in rows if k - c + 1 >= order}
            self._links[c, order] = found, sum(found.values())
        return self._links[c, order]

    def _at(self, x: Number) -> _Powers:
        return self._powers.setdefault(_identity(x), _Powers(x))

    def H(self, c: Number, x: Number, order: Number, kept: Formula | None = None) -> Number:
        size, n = _whole(c), _whole(order)
        weights, total = self.weights(size, n)
        if kept is not None:
            shares = (kept.compiler(at_degree(kept.source.expr, k))(kept.scope) for k in weights)
            weights = dict(zip(weights, map(mul, weights.values(), shares), strict=True))
        if kept is not None or not _is_one(x):
            powers = self._at(x)
            total = sum(w * powers.power(k - size + 1 - n) for k, w in weights.items())
        return (self.scale.get(size, 1) * total) + 0 * c

    def link_mean(self, c: Number, order: Number, q: Number, F: Formula, more: Number) -> Number:
        size, n, shift, powers = _whole(c), _whole(order), _whole(more), self._at(q)
        weights, total = self.weights(size, n)
        if not weights:
            return 0 * c
        name = F.source, F.source.has(symbols.j) and _whole(F.scope[symbols.j])
        if name not in self._steps:
            self._steps[name] = Steps(F)
        steps = self._steps[name]

        def mean(chance: Callable[[int, int], Number]) -> Number:
            values = [_times(steps.weight(k), chance(k, k - size + 1 - n)) for k in weights]
            if all(type(v) is int and v == values[0] for v in values):
                return values[0]
            part = sum(
                w if _is_int(v, 1) else w * v
                for w, v in zip(weights.values(), values, strict=True)
                if not _is_int(v, 0)
            )
            return _divided(part, total)

        def by_degree(k: int, trials: int) -> Number:
            return sum(
                _times(rise, powers.at_least(r - shift, trials)) for r, rise in steps.rises(k, k)
            )

        def tail(need: int) -> Number:
            key = (size, n, id(powers), max(need, 0), steps.weighting)
            if key not in self._tails:
                self._tails[key] = mean(lambda k, trials: powers.at_least(need, trials))
            return self._tails[key]

        if steps.by_degree:
            return mean(by_degree) + 0 * c
        top = max(weights) - size + 1 + shift
        return (
            sum(_times(rise, tail(r - shift)) for r, rise in steps.rises(0, top) if r <= top)
            + 0 * c
        )


def _whole(value: Number) -> int:
    return as_int(value) if isinstance(value, arb) else int(value)


def _is_int(value: Number, number: int) -> bool:
    return type(value) is int and value == number


def _is_one(x: Number) -> bool:
    return is_exactly(x, 1) if isinstance(x, Ball) else bool(np.all(x == 1))


def _times(a: Number, b: Number) -> Number:
    return b if _is_int(a, 1) or _is_int(b, 0) else a if _is_int(b, 1) or _is_int(a, 0) else a * b


def _divided(part: Number, total: Number) -> Number:
    if isinstance(total, Ball):
        return as_probability(part * total**-1)
    return part / np.where(total > 0, total, 1)


class _Closed:
    """The same leaves from the law's closed forms, with nothing left out."""

    def __init__(self, law: CliqueLaw, scope: Scope) -> None:
        self.law, self.scope = law, scope

    def _H_ball(self, size: int, x: arb, order: int) -> arb:
        """H_c increases on [0, 1], so its values at the ends of a wide ball enclose it."""
        if x.is_exact() or (x.rel_accuracy_bits() > ctx.prec // 2 and x < 1):
            return self.law.H_ball(size, x, order)
        if not x.is_finite():
            return x
        ends = [self.law.H_ball(size, end.max(0).min(1), order) for end in (x.lower(), x.upper())]
        return ends[0].union(ends[1]) if ends[1].is_finite() else arb.nan()

    def H(self, c: arb, x: Ball, order: arb) -> Ball:
        size, n = as_int(c), as_int(order)
        if (
            is_exactly(x, 1)
            or self.law.free_symbols
            or (ctx.cap > _LONG_SERIES and isinstance(x, arb_series) and head(x) > 0)
        ):
            value = compile_ball(_H_formula(self.law, size, is_exactly(x, 1), n))(
                {**self.scope, symbols.x: x}
            )
        elif isinstance(x, arb):
            value = self._H_ball(size, x, n)
        else:
            value = composed(lambda more: self._H_ball(size, x[0], n + more), x)
        if is_infinite(head(value)):
            raise Divergent
        return value

    def _by_formula(self, leaf: sympy.Expr, x: Ball, F: Formula) -> Ball:
        formula = leaf if not isinstance(leaf, H | LinkMean) else formulas.closed(leaf, self.law)
        if formula.has(sympy.Sum):
            raise unbounded(self.law.degrees)
        return compile_ball(formula)({**F.scope, symbols.x: x})

    def kept_H(self, c: arb, x: Ball, order: arb, kept: Formula) -> Ball:
        at = sympy.S.One if is_exactly(x, 1) else symbols.x
        return self._by_formula(KeptH(as_int(c), at, as_int(order), kept.source), x, kept)

    def link_mean(self, c: arb, order: arb, q: Ball, F: Formula, more: arb) -> Ball:
        at = sympy.S.Zero if is_exactly(q, 0) else symbols.x
        return self._by_formula(
            LinkMean(as_int(c), as_int(order), at, F.source, as_int(more)), q, F
        )


@lru_cache(maxsize=1024)
def _H_formula(law: CliqueLaw, size: int, at_one: bool, order: int) -> sympy.Expr:
    return law.H(size, sympy.S.One if at_one else symbols.x, order)


class CellSums:
    def __init__(self, law: CliqueLaw) -> None:
        self.law, self.parameters = law, law.parameters
        self.tables = Tabulated(self._cells, self.parameters)
        self._memo = Memo()
        self._recent: list[tuple[object, _Table]] = []

    def _cells(self, scope: Scope, power: int) -> tuple[Cells, arb]:
        cells, rest = self.law.cells(scope, power)
        limits.CELLS.check(len(cells))
        if self.parameters:
            return cells, rest
        return without_negligible(cells, rest, lambda cell: cell[1], power)

    def footprint(self) -> int:
        if self.law.degrees.heavy_tailed or self.parameters:
            return 1000
        degrees = {k for _, k in self.tables.floats([]) if k is not None}
        return 20 * len(degrees) + 2 * max(degrees)

    def _table(self, cells: Mapping[tuple[int, int | None], Number]) -> _Table:
        table = next((table for source, table in self._recent if source is cells), None)
        if table is None:
            self._recent = [(cells, table := _Table(cells)), *self._recent[:5]]
        return table

    def _total(
        self, term: sympy.Expr, scope: Scope, compiler: Compiler, table: _Table, number: type
    ) -> Number:
        inner = {**scope, H: table.H, KeptH: table.H, LinkMean: table.link_mean}
        part, total = compiler(term), number(0)
        try:
            for size in table.rows:
                total += part({**inner, symbols.c: number(size)})
        finally:
            table.forget()
        return total

    def ball(self, term: sympy.Expr, scope: Scope, series: bool) -> Ball:
        law, sizes = self.law, self.law.sizes
        # A long series needs relative accuracy in its tiny coefficients, which no table gives.
        long = series and ctx.cap > _LONG_SERIES and law.degrees.support is None
        if law.degrees.heavy_tailed or (long and self._has_plain_formulas(term)):
            if sizes().span is not None:
                raise unbounded(law.degrees)
            closed = _Closed(law, scope)
            inner = {**scope, H: closed.H, KeptH: closed.kept_H, LinkMean: closed.link_mean}
            return sum(compile_ball(term)({**inner, symbols.c: arb(c)}) for c in sizes().listed)
        cells, rest = self.tables.balls([scope[name] for name in self.parameters], series)
        return self._total(term, scope, compile_ball, self._table(cells), arb) + rest

    def by_size(self, sizes: list[int], x: Ball, order: int) -> dict[int, Ball]:
        """A derivative of H_c for each of some sizes, for a law without symbols."""
        if self.law.sizes().span is None:
            return {c: _Closed(self.law, {}).H(arb(c), x, arb(order)) for c in sizes}
        table, zero = self._table(self._whole_table()), arb(0)
        values = {c: table.H(arb(c), x, arb(order)) if c in table.rows else zero for c in sizes}
        table.forget()
        return values

    def _whole_table(self) -> Cells:
        def build() -> Cells:
            cells, rest = self.law.cells({}, 0)
            if not rest.is_zero():
                raise LimitError("this needs at most 2,000 degrees; give them a smaller maximum")
            return cells

        return self._memo.get(None, build)

    def _has_plain_formulas(self, term: sympy.Expr) -> bool:
        formula = self.law.degrees.derivative(symbols.x, 0)
        return not (
            self.law.sizes().span or term.has(KeptH, LinkMean) or formula.has(Leaf, sympy.polylog)
        )

    def floats(self, term: sympy.Expr, scope: Scope) -> Floats:
        if not self.law.degrees.heavy_tailed:
            cells = self.tables.floats([scope[name] for name in self.parameters])
            return self._total(term, scope, compile_floats, self._table(cells), np.float64)
        names = list((term.free_symbols - {symbols.c}) | self.law.free_symbols)

        def one(*values: float) -> float:
            with working_precision(96):
                try:
                    value = self.ball(term, dict(zip(names, map(arb, values), strict=True)), False)
                except Divergent:
                    return np.inf
            return float(value) if value.rad() < 1e-17 else np.nan

        return (
            np.vectorize(one, otypes=[float])(*(scope[name] for name in names))
            if names
            else np.float64(one())
        )
