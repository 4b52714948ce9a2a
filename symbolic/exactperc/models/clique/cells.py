"""Any sum over clique sizes, from γ(k,c) as a finite table. One code serves balls and floats.

On a pure power law no table is long enough. There each leaf goes through its closed form, or is
refused.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import prod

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
    composed,
    fingerprint,
    head,
    is_exactly,
)
from exactperc.algebra.leaf import Compiler, Divergent, Formula, Leaf, Scope
from exactperc.algebra.precision import Memo, is_infinite, working_precision
from exactperc.base import limits
from exactperc.base.errors import LimitError
from exactperc.models.clique import formulas
from exactperc.models.clique.cell_table import CellTable, Responses
from exactperc.models.clique.law import Cells, CliqueLaw
from exactperc.models.distributions.family import unbounded
from exactperc.models.tabulated import Tabulated, without_negligible
from exactperc.processes.interface import H, KeptH, LinkMean

_LONG_SERIES = 8


class _Closed:
    """The same leaves from the law's closed forms, with nothing left out."""

    def __init__(self, law: CliqueLaw, scope: Scope) -> None:
        self.law, self.scope = law, scope
        self._parts: dict[sympy.Expr, Ball] = {}

    def _long(self, x: arb_series, formula: sympy.Expr) -> Ball:
        """Products of long series are dear, and the H_c share their powers and functions of x."""
        known = self._parts.get(symbols.x)
        if known is None or fingerprint(known) != fingerprint(x):
            self._parts = {symbols.x: x}

        def value(part: sympy.Expr) -> Ball:
            if part not in self._parts:
                if not part.has(symbols.x) or not (part.is_Add or part.is_Mul or part.is_Pow):
                    found = compile_ball(part)({**self.scope, symbols.x: x})
                elif part.is_Add:
                    found = sum(map(value, part.args))
                elif part.is_Mul:  # numbers first, which cost little
                    found = prod(
                        sorted(map(value, part.args), key=lambda v: not isinstance(v, arb))
                    )
                elif part.base == symbols.x and part.exp.is_Integer and 1 < abs(part.exp) < 200:
                    step = sympy.sign(part.exp)
                    found = value(part.base ** (part.exp - step)) * value(part.base**step)
                else:
                    found = compile_ball(part)({**self.scope, symbols.x: x})
                self._parts[part] = found
            return self._parts[part]

        return value(formula)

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
        if ctx.cap > _LONG_SERIES and isinstance(x, arb_series) and head(x) > 0:
            return self._long(x, _H_formula(self.law, size, False, n))
        if is_exactly(x, 1) or self.law.free_symbols:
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


def _over(
    sizes: Iterable[int], term: sympy.Expr, scope: Scope, compiler: Compiler, number: type
) -> Number:
    part, total = compiler(term), number(0)
    divisors = [compiler(divisor) for divisor in formulas.divisors(term)]
    for size in sizes:
        inner = {**scope, symbols.c: number(size)}
        shares = (divisor(inner) for divisor in divisors)
        if not any(is_exactly(v, 0) if isinstance(v, Ball) else np.all(v == 0) for v in shares):
            total = total + part(inner)
    return total


class CellSums:
    def __init__(self, law: CliqueLaw) -> None:
        self.law, self.parameters = law, law.parameters
        self.tables = Tabulated(self._cells, self.parameters)
        self._memo, self._responses = Memo(), Responses()
        self._recent: list[tuple[object, CellTable]] = []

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

    def _table(self, cells: Mapping[tuple[int, int | None], Number]) -> CellTable:
        table = next((table for source, table in self._recent if source is cells), None)
        if table is None:
            self._recent = [(cells, table := CellTable(cells, self._responses)), *self._recent[:7]]
        return table

    def _total(
        self, term: sympy.Expr, scope: Scope, compiler: Compiler, table: CellTable, number: type
    ) -> Number:
        inner = {**scope, H: table.H, KeptH: table.H, LinkMean: table.link_mean}
        try:
            return _over(table.rows, term, inner, compiler, number)
        finally:
            table.forget()

    def ball(self, term: sympy.Expr, scope: Scope, series: bool) -> Ball:
        law, sizes = self.law, self.law.sizes
        # A long series needs relative accuracy in its tiny coefficients, which no table gives.
        long = series and ctx.cap > _LONG_SERIES and law.degrees.support is None
        if law.degrees.heavy_tailed or (long and self._has_plain_formulas(term)):
            if sizes().span is not None:
                raise unbounded(law.degrees)
            closed = _Closed(law, scope)
            inner = {**scope, H: closed.H, KeptH: closed.kept_H, LinkMean: closed.link_mean}
            return _over(sizes().listed, term, inner, compile_ball, arb)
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
            cells, which = self.tables.distinct([scope[name] for name in self.parameters])
            table = self._table(cells)
            table.which = which
            return np.asarray(self._total(term, scope, compile_floats, table, np.float64))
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
            else np.array(one())
        )
