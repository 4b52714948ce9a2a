"""Balls that carry their derivatives: truncated power series with ball coefficients.

A formula that is evaluated on the series x + t returns its own Taylor coefficients in t, and if x
is a wide ball they hold for every point of it. Code that only adds and multiplies serves plain
balls and series alike; the helpers here cover the rest.
"""

from collections.abc import Callable, Hashable
from math import factorial
from typing import TypeAlias

from flint import arb, arb_series, ctx, fmpq

from exactperc.algebra.arrays import Floats
from exactperc.algebra.precision import up_to, within

Ball: TypeAlias = arb | arb_series


def head(value: Ball | int) -> arb:
    """The value itself, without its derivatives."""
    return value[0] if isinstance(value, arb_series) else arb(value)


def coefficients(value: Ball | int, length: int) -> list[arb]:
    if isinstance(value, arb_series):
        known = value.coeffs()[:length]
        return known + [arb(0)] * (length - len(known))
    return [arb(value)] + [arb(0)] * (length - 1)


def is_exactly(value: Ball | int, number: int) -> bool:
    rest = value - number
    return bool(rest.length() == 0 if isinstance(rest, arb_series) else rest == 0)


def with_head(value: Ball, first: arb) -> Ball:
    return arb_series([first, *value.coeffs()[1:]]) if isinstance(value, arb_series) else first


def as_probability(value: Ball) -> Ball:
    """Narrow a ball that is known to lie in [0, 1]."""
    first = head(value)
    if first >= 0 and first <= 1:
        return value
    unit = up_to(arb(1))
    inside = first.is_finite() and first.overlaps(unit)
    return with_head(value, first.intersection(unit) if inside else unit)


def interval(low: fmpq | arb, high: fmpq | arb) -> arb:
    return arb(low).union(arb(high))


def sign(value: arb) -> int:
    """The sign where it is certain, and otherwise 0."""
    return (value > 0) - (value < 0)


def power(base: Ball, exponent: Ball | int) -> Ball:
    """base^exponent. FLINT's own gives no bound for a ball that is centred on 0, or touches it."""
    if isinstance(exponent, arb_series):
        return (exponent * base.log()).exp()
    value = base**exponent
    if head(value).is_finite() or not exponent >= 0 or head(base) < 0:
        return value
    bound = head(base).abs_upper() ** exponent
    return with_head(value, within(bound) if arb(exponent).is_integer() else up_to(bound))


def composed(derivative: Callable[[int], arb], x: arb_series) -> arb_series:
    """f(x) by Taylor's formula, from the derivatives of f at the head of x."""
    step = with_head(x, arb(0))
    orders = 1 if step.length() == 0 else (ctx.cap - 1) // step.valuation() + 1
    total = arb_series([])
    for n in reversed(range(orders)):
        total = total * step + derivative(n) / factorial(n)
    return total


def fingerprint(value: Ball) -> Hashable:
    """Equal for equal balls, which do not compare equal themselves."""
    if isinstance(value, arb_series):
        return ctx.cap, *map(fingerprint, value.coeffs())
    return (value.mid().man_exp(), value.rad().man_exp()) if value.is_finite() else str(value)


#: What code that only adds and multiplies may be given: a ball, a series or an array of floats.
Number: TypeAlias = Ball | Floats | float
