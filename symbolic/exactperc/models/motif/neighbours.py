"""The leaf that averages a response over the nodes of a motif model, for cascades and cores."""

from collections.abc import Mapping, Sequence
from functools import cache
from math import prod

import sympy
from flint import arb, arb_series

from exactperc.algebra.jets import Number
from exactperc.algebra.leaf import Compiled, Compiler, Formula, Scope
from exactperc.algebra.precision import falling
from exactperc.algebra.printer import MathPrinter
from exactperc.algebra.symbols import k, m
from exactperc.models.clique.formulas import settled
from exactperc.models.motif.membership import Kind, degree_of
from exactperc.models.parametric import ModelLeaf
from exactperc.models.tabulated import Steps

#: The first coefficients of a generating function.
Series = list[Number]


def _product(a: Series, b: Series, length: int) -> Series:
    return [
        sum(a[i] * b[n - i] for i in range(max(0, n + 1 - len(b)), min(n + 1, len(a))))
        for n in range(min(length, len(a) + len(b) - 1))
    ]


def _without(kind: Kind, met: Sequence[int]) -> tuple[int, Kind]:
    """In how many ways a node is met through these types, and the copies that it has left."""
    counts = dict(kind)
    ways = prod(falling(counts.get(t, 0), met.count(t)) for t in set(met))
    return ways, tuple((t, n - met.count(t)) for t, n in kind if n > met.count(t))


class _Counts:
    """For one value of the laws: the chances that some copies give a node fewer than n in all."""

    def __init__(self, laws: list[Series]) -> None:
        self.laws = laws
        self.below = cache(self._below)
        self._series = cache(self._series_of)

    def _series_of(self, kind: Kind, length: int) -> Series:
        if not kind:
            return [1]
        *others, (t, n) = kind
        if others:
            return _product(
                self._series(tuple(others), length), self._series(((t, n),), length), length
            )
        if n == 1:
            return self.laws[t][:length]
        halves = (self._series(((t, part),), length) for part in (n // 2, n - n // 2))
        return _product(*halves, length)

    def _below(self, kind: Kind, count: int) -> Number:
        return sum(self._series(kind, 1 << (count - 1).bit_length())[:count])


class NeighbourSum(ModelLeaf):
    """The sum over kinds of node of weight × (ways to be met) × the mean of F(m, k).

    Its own arguments are the types met, the laws, F and ``more``; see ``neighbour_mean``.
    """

    own = 4

    @classmethod
    def simplified(cls, *args: sympy.Basic) -> sympy.Expr | None:
        _, laws, F, more = args
        value = F(more, k) if all(law[0] == 1 for law in laws) else F.expr
        return value if value == 0 else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        met, laws, F, more = self.args[1:5]
        by_F = self.with_own(met, laws, sympy.Lambda((m, k), F.expr.diff(symbol)), more)
        return by_F + sum(
            chance.diff(symbol) * self.with_own(sympy.Tuple(*met, t), laws, F, more + count)
            for t, law in enumerate(laws)
            for count, chance in enumerate(law)
        )

    def written_out(self) -> sympy.Expr:
        """Where no copy gives anything, and F settles as k grows, a few kinds and g make it up."""
        ensemble, (met, laws, F, more) = self.args[0].held, self.args[1:5]
        weight, types = F(more, k), [int(t) for t in met]
        idle = not F.expr.has(m) or all(law[0] == 1 for law in laws)
        if not idle or (limit := settled(weight)) is None:
            return self
        if (kinds := ensemble.membership.kinds_below(ensemble.type_degrees, limit[1])) is None:
            return self
        early = (
            share
            * _without(kind, types)[0]
            * (weight.subs(k, degree_of(kind, ensemble.type_degrees)) - limit[0])
            for kind, share in kinds.items()
        )
        return limit[0] * ensemble.generating([sympy.S.One] * len(laws), *types) + sympy.Add(*early)

    def whole_symbols(self) -> set[sympy.Symbol]:
        return set(self.args[0].held.whole_symbols)

    def footprint(self) -> int:
        return 5000

    def _latex(self, printer: MathPrinter, exp: str | None = None) -> str:
        met, _, F, more = self.args[1:5]
        copies = "".join(f"n_{{{t + 1}}} " for t in met)
        return rf"\langle {copies}{printer._print(F(m + more, k))} \rangle" + (
            f"^{{{exp}}}" if exp else ""
        )

    def compiled(self, compiler: Compiler, numbers: type) -> Compiled:
        ensemble, (met, laws, F, more) = self.args[0].held, self.args[1:5]
        types, inputs, shift = [int(t) for t in met], list(self.free_symbols), int(more)
        law_values, degrees = compiler(laws), ensemble.type_degrees

        def total(scope: Scope) -> Number:
            values = [scope[name] for name in ensemble.parameters]
            table: Mapping[Kind, Number]
            if numbers is arb:
                series = any(isinstance(scope[name], arb_series) for name in inputs)
                table, result = ensemble.tables.balls(values, series)
            else:
                table, result = ensemble.tables.floats(values), 0.0
            # Every equation of a system meets the same laws in the same scope.
            last = ensemble.last_counts
            if not (last and last[0] is scope and last[1] == laws):
                last[:] = scope, laws, _Counts(law_values(scope))
            counts, steps = last[2], Steps(Formula(F, compiler, scope, numbers))
            top = max(degree_of(kind, degrees) for kind in table)
            for kind, weight in table.items():
                ways, left = _without(kind, types)
                if ways:
                    degree, most = degree_of(kind, degrees), degree_of(left, degrees)
                    chance = sum(
                        rise if r <= shift else rise * (1 - counts.below(left, r - shift))
                        for r, rise in steps.rises(degree, top)
                        if r - shift <= most
                    )
                    result = result + ways * weight * steps.weight(degree) * chance
            return result

        return total
