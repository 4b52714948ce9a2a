"""The leaf that averages a response over the nodes of a motif model, for cascades and cores."""

from collections.abc import Mapping

import sympy
from flint import arb, arb_series, ctx

from exactperc.algebra.jets import Number
from exactperc.algebra.leaf import Compiled, Compiler, Formula, Scope
from exactperc.algebra.printer import MathPrinter
from exactperc.algebra.symbols import k, m
from exactperc.models.clique.formulas import settled
from exactperc.models.motif.counts import BallCounts, FloatCounts, without
from exactperc.models.motif.membership import Kind, degree_of
from exactperc.models.parametric import ModelLeaf
from exactperc.models.tabulated import Steps


def _give_nothing(laws: sympy.Tuple) -> bool:
    return all(chance == 0 for law in laws for chance in law[1:])


class NeighbourSum(ModelLeaf):
    """The sum over kinds of node of weight × (ways to be met) × the mean of F(m, k).

    Its own arguments are the types met, the laws, F and ``more``; see ``neighbour_mean``.
    """

    own = 4

    @classmethod
    def simplified(cls, *args: sympy.Basic) -> sympy.Expr | None:
        _, laws, F, more = args
        value = F(more, k) if _give_nothing(laws) else F.expr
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
        weight, types = F(more, k), tuple(map(int, met))
        idle = not F.expr.has(m) or _give_nothing(laws)
        if not idle or (limit := settled(weight)) is None:
            return self
        if (kinds := ensemble.membership.kinds_below(ensemble.type_degrees, limit[1])) is None:
            return self
        early = (
            share
            * without(kind, types)[0]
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
        known: dict[object, Steps] = {}
        types, inputs, shift = tuple(map(int, met)), list(self.free_symbols), int(more)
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
                kind = BallCounts if numbers is arb else FloatCounts
                last[:] = scope, laws, kind(law_values(scope))
            steps = known.get(key := (numbers, ctx.prec)) or Steps(
                Formula(F, compiler, scope, numbers)
            )
            if steps.is_fixed:
                known[key] = steps
            tails = last[2].tails(table, types, degrees)
            for degree, tail in tails.items():
                rises = ((max(r - shift, 0), rise) for r, rise in steps.rises(degree, max(tails)))
                chance = sum(rise * tail[need] for need, rise in rises if need < len(tail))
                result = result + steps.weight(degree) * chance
            return result

        return total
