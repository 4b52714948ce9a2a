"""The checks behind ``Derivation.verify``.

Two formulas count as equal if their values agree to 30 digits, in ball arithmetic, at generic
rational points. Where a sum converges too slowly for that, the step is compared with what the model
itself gives.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy
from flint import arb

from exactperc.algebra import symbols
from exactperc.algebra.balls import NotNumeric
from exactperc.algebra.precision import working_precision
from exactperc.base.errors import InputError, LimitError
from exactperc.derivation.checker.facts import Evaluator, Facts, World, equations_in
from exactperc.derivation.step import Check
from exactperc.models.base import Model
from exactperc.solve.decimals import Rounded

Worlds = Callable[[], Sequence[World]]
_AGREEMENT = 100  # bits


def generic(n: int) -> sympy.Rational:
    """The n-th of a sequence of unremarkable numbers between 0.05 and 0.95."""
    return sympy.Rational(51 + (389 * n + 277) % 907, 1009)


def sampled(model: Model, trial: int) -> dict[sympy.Symbol, sympy.Expr]:
    """Valid values of a model's parameters."""
    values: dict[sympy.Symbol, sympy.Expr] = {}
    for n, symbol in enumerate(sorted(model.free_symbols, key=str)):
        share = generic(7 * trial + n + 20)
        for value in (share / 5, 5 + share, 7 + trial + n, 20 + trial, 3, share / 1000, 1, 0):
            try:
                model.subs({**values, symbol: value})
            except (InputError, LimitError):
                continue
            values[symbol] = sympy.Rational(value)
            break
    return values


def variables(trial: int) -> dict[sympy.Symbol, sympy.Expr]:
    names = (symbols.p, symbols.q, symbols.s, symbols.x)
    return {symbol: generic(4 * trial + n) for n, symbol in enumerate(names)}


def at_indices(worlds: Worlds, points: Iterable[dict[sympy.Symbol, Any]]) -> Worlds:
    """Each world, at each of some values of the indices."""
    listed = [{index: sympy.Rational(n) for index, n in point.items()} for point in points]
    return lambda: [replace(w, values={**w.values, **point}) for w in worlds() for point in listed]


def agree(pairs: Sequence[tuple[Any, Any]], facts: Facts, worlds: Worlds) -> bool:
    """Whether the two sides of each pair are equal. A float must be the other side, rounded."""
    for world in worlds():
        for bits in (320, 2048, 16384):
            with working_precision(bits):
                value = Evaluator(facts, world)
                verdicts = [_same(value, left, right) for left, right in pairs]
            if False in verdicts:
                return False
            if None not in verdicts:
                break
        else:
            raise NotNumeric("the two sides cannot be evaluated closely enough")
    return True


def _same(value: Evaluator, left: sympy.Expr, right: sympy.Expr) -> bool | None:
    if right.is_Float:
        if right <= 0:
            return False
        low, high = Rounded.printed(right).rounding_interval()
        exact = value(left)
        inside = exact.overlaps(arb(low.ratio).union(arb(high.ratio)))
        return inside if exact.rel_accuracy_bits() > _AGREEMENT or not inside else None
    a, b = value(left), value(right)
    if not (a.is_finite() and b.is_finite()):
        return None
    gap, scale = abs(a - b), (abs(a) + abs(b)) * arb(2) ** -_AGREEMENT
    if gap <= scale or (gap < arb(2) ** -4000 and a.contains(0) and b.contains(0)):
        return True
    return False if gap > scale else None


def or_as_derived(derived: sympy.Basic, check: Check) -> Check:
    """Run a check; where it is out of reach, compare with what was derived from the model."""

    def guarded(equation: Any, facts: Facts) -> bool:
        if type(equation) is not type(derived):
            return False
        try:
            return check(equation, facts)
        except (NotNumeric, LimitError, RecursionError):
            return given(derived)(equation, facts)

    return guarded


def given(stated: sympy.Basic) -> Check:
    """For a premise: it must be what the model states."""

    def check(equation: Any, facts: Facts) -> bool:
        if equation == stated:
            return True
        if not isinstance(equation, sympy.Eq) or not isinstance(stated, sympy.Eq):
            return False
        return equation.lhs == stated.lhs and sympy.expand(equation.rhs - stated.rhs) == 0

    return check


def follows(
    derived: sympy.Basic, worlds: Worlds, source: Callable[[Facts], sympy.Expr] | None = None
) -> Check:
    """The right side equals ``source``; by default, the left side as earlier steps define it."""

    def check(statement: Any, facts: Facts) -> bool:
        equations = equations_in(statement)
        if [e.lhs for e in equations] != [e.lhs for e in equations_in(derived)]:
            return False
        return agree(
            [(source(facts) if source else e.lhs, e.rhs) for e in equations], facts, worlds
        )

    return or_as_derived(derived, check)


def restates(derived: sympy.Eq, worlds: Worlds, source: Callable[[Facts], sympy.Expr]) -> Check:
    """For a condition: its left side less its right side equals ``source``."""
    return or_as_derived(
        derived, lambda e, facts: agree([(source(facts), e.lhs - e.rhs)], facts, worlds)
    )
