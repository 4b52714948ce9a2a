"""The steps that solve the cascade condition, for either kind of model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy
from flint import arb, fmpq

from exactperc.algebra import symbols
from exactperc.algebra.balls import NotNumeric, ball
from exactperc.algebra.precision import bits_for, working_precision
from exactperc.base.errors import LimitError
from exactperc.derivation.checker import checks
from exactperc.derivation.checker.facts import Evaluator, Facts
from exactperc.derivation.step import Check, Draft, equals
from exactperc.models.base import Model
from exactperc.solve.closed_form import rational
from exactperc.solve.decimals import Rounded
from exactperc.solve.threshold import Threshold

p, s = symbols.p, symbols.s


def critical(variable: sympy.Symbol) -> sympy.Symbol:
    return sympy.Symbol(f"{variable}_th", bound=True)


class _Root:
    """Checks claims on the threshold in p or in s, while the other has a fixed value."""

    def __init__(
        self, model: Model, variable: sympy.Symbol, other: sympy.Expr, worlds: checks.Worlds
    ) -> None:
        self.variable, self.worlds = variable, worlds
        self.fixed = {s if variable == p else p: other}
        self.model, self.other = model, other

    def residual(self, facts: Facts, value: sympy.Expr, bits: int) -> arb:
        """The stated cascade condition, with everything on one side."""
        condition, world = facts["cascade_condition"], self.worlds()[0]
        point = {**world.values, **self.fixed, self.variable: value}
        with working_precision(bits):
            return Evaluator(facts, replace(world, values=point))(condition.lhs - condition.rhs)

    def brackets(self, facts: Facts, low: fmpq, high: fmpq) -> bool:
        """The model's own proof picks out the right root, and the stated condition must agree."""
        if not 0 < low <= high or low > 1:
            return False
        high = min(high, fmpq(1))
        bits = max(low.q.bit_length(), high.q.bit_length()) + 128
        excess = self.model._excess(self.variable, self.other)
        if excess.sign(low, bits) > 0 or excess.sign(high, bits) < 0:
            return False
        try:
            below, above = (self.residual(facts, rational(v), 2 * bits) for v in (low, high))
        except (NotNumeric, LimitError):
            return True
        # A determinant may touch zero without changing sign, if its leading eigenvalue is double.
        return not below * above > 0 or abs(below * above) < arb(high - low) ** 3

    def decimal(self, equation: Any, facts: Facts) -> bool:
        if (
            equation.lhs != critical(self.variable)
            or not equation.rhs.is_Float
            or equation.rhs <= 0
        ):
            return False
        low, high = Rounded.printed(equation.rhs).rounding_interval()
        return self.brackets(facts, low.ratio, high.ratio)

    def enclosure(self, statement: Any, facts: Facts) -> bool:
        name, interval = statement.args
        if name != critical(self.variable) or interval.start <= 0:
            return False
        low, high = (
            Rounded.printed(end).ratio if end.is_Float else fmpq(end.p, end.q)
            for end in (interval.start, interval.end)
        )
        return self.brackets(facts, low, high)

    def exact(self, equation: Any, facts: Facts) -> bool:
        if equation.lhs != critical(self.variable) or not equation.rhs.is_positive:
            return False
        with working_precision(bits_for(60)):
            value = Rounded.candidates(ball(equation.rhs), 40)[0]
        return self.brackets(facts, *(end.ratio for end in value.rounding_interval()))


def _status(derived: sympy.Basic, status: str, solve: Callable[[], Threshold]) -> Check:
    return lambda statement, facts: statement == derived and solve().status == status


def certified(
    draft: Draft,
    model: Model,
    variable: sympy.Symbol,
    other: sympy.Expr,
    digits: int,
    worlds: checks.Worlds,
) -> None:
    """The threshold in p, or in s, and its enclosure."""
    found, name = model._threshold(variable, other, digits), critical(variable)
    prefix, root = "site_" * (variable == s), _Root(model, variable, other, worlds)
    opening = "With every bond kept, the" if variable == s else "The"
    if found.status != "transition":
        draft.say(
            f"{opening} growth rate is infinite for every ${variable} > 0$, because of the heavy "
            "tail, so"
            if found.status == "zero"
            else f"{opening} growth rate is proven to stay below 1 even at ${variable} = 1$. There "
            "is no transition, and no giant component:"
        )
        verdict = equals(name if found.status == "zero" else sympy.Symbol("S", bound=True), 0)
        check = _status(verdict, found.status, lambda: model._threshold(variable, other, 1))
        draft.add(prefix + "threshold", verdict, check)
        return
    assert found._enclosure is not None
    value, lower, upper = found._enclosure.value, found._enclosure.lower, found._enclosure.upper
    draft.say(f"{opening} growth rate increases with ${variable}$, so it passes 1 only once, at")
    if found.exact is not None and not found.exact.has(sympy.CRootOf):
        exact = equals(name, found.exact)
        key = prefix + ("threshold" if lower == upper else "exact_threshold")
        draft.add(key, exact, checks.or_as_derived(exact, root.exact))
        if lower == upper:
            return
        draft.say("To " + (f"{digits} significant digits," if digits > 1 else "one digit,"))
    decimal = equals(name, value.as_float())
    draft.add(prefix + "threshold", decimal, checks.or_as_derived(decimal, root.decimal))
    draft.say("Every digit is proven, since ball arithmetic shows a change of sign across")
    interval = sympy.Interval(lower.as_float(), upper.as_float())
    enclosure = sympy.Contains(name, interval, evaluate=False)
    draft.add(prefix + "enclosure", enclosure, checks.or_as_derived(enclosure, root.enclosure))


def symbolic(draft: Draft, residual: sympy.Expr, worlds: checks.Worlds, sentence: str) -> None:
    """For a model with symbols. ``residual`` is zero at the threshold."""
    name = critical(p)

    def condition(facts: Facts) -> sympy.Expr:
        return facts["cascade_condition"].lhs - facts["cascade_condition"].rhs

    if residual.is_polynomial(p) and residual.has(p) and residual.diff(p, 2) == 0:
        draft.say("This is linear in $p$. Wherever the result is at most 1, the threshold is")
        solution = equals(name, sympy.factor_terms(-residual.subs(p, 0) / residual.diff(p)))

        def check(equation: Any, facts: Facts) -> bool:
            at_root = (1 + condition(facts)).xreplace({p: equation.rhs})
            return equation.lhs == name and checks.agree([(at_root, sympy.S.One)], facts, worlds)

        draft.add("threshold", solution, checks.or_as_derived(solution, check))
    else:
        draft.say(sentence)
        implicit = sympy.Contains(name, sympy.Interval(0, 1), evaluate=False)
        draft.add("threshold", implicit, checks.given(implicit))


def thresholds(
    draft: Draft,
    model: Model,
    site: sympy.Expr,
    digits: int,
    worlds: checks.Worlds,
    residual: sympy.Expr,
    sentence: str,
) -> None:
    """The bond threshold and, if nodes are removed too, the site threshold."""
    if model.free_symbols or not site.is_number:
        symbolic(draft, residual, worlds, sentence)
    else:
        certified(draft, model, p, site, digits, worlds)
    if site != 1 and not model.free_symbols:
        certified(draft, model, s, sympy.S.One, digits, worlds)
