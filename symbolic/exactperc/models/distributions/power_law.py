"""The power-law distribution, whose sums are zeta functions and polylogarithms."""

from collections.abc import Hashable
from functools import cached_property, lru_cache
from math import inf
from typing import Self

import numpy as np
import sympy
from flint import acb, arb, arb_series
from sympy.functions.combinatorial.numbers import stirling

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats, Integers
from exactperc.algebra.balls import NotNumeric, as_int, ball, to_float
from exactperc.algebra.jets import Ball, composed, fingerprint, is_exactly
from exactperc.algebra.leaf import Leaf
from exactperc.algebra.precision import Memo, epsilon, is_infinite, tight, up_to, working_precision
from exactperc.algebra.printer import MathPrinter
from exactperc.algebra.values import Value, exact, positive, show, whole
from exactperc.base.errors import InputError
from exactperc.models.distributions.family import Family, Index
from exactperc.models.stored import Description

_LISTED = 2000  # terms that are added one by one


def _power_sum_ball(power: arb, ratio: arb, first: int, last: int | None) -> arb:
    """The sum of k^-power ratio^k from ``first`` to ``last``, or to infinity."""
    if last is not None and last - first <= _LISTED:
        return sum((arb(k) ** -power * ratio**k for k in range(first, last + 1)), arb(0))
    if last is None and ratio == 1 and not power > 1:
        return arb.pos_inf() if power <= 1 else arb.nan()

    def from_on(start: int) -> arb:
        if ratio == 1:
            return -arb(start).digamma() if power == 1 else power.zeta(start)
        growth = ratio * (1 + arb(1) / start) ** abs(power)
        bound = arb(start) ** -power * ratio**start / (1 - growth)
        if growth < 1 and bound < epsilon() * arb(first) ** -power * ratio**first:
            return up_to(bound)
        if start <= _LISTED:
            return ratio.polylog(power) - _power_sum_ball(power, ratio, 1, start - 1)
        return ratio**start * acb(ratio).lerch_phi(power, start).real

    return from_on(first) if last is None else from_on(first) - from_on(last + 1)


@lru_cache(maxsize=64)
def _recent(key: Hashable) -> Memo:
    """Each weight of a table may hold the same norm."""
    return Memo()


class PowerSum(Leaf):
    """The sum of k^-power ratio^k over a range, with arguments (power, ratio, first, last)."""

    takes_series = True
    is_extended_real = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        power, ratio, first, last = self.args
        if argindex != 2:
            return super().fdiff(argindex)
        return self.func(power - 1, ratio, first, last) / ratio

    def ball(self, power: Ball, ratio: Ball, first: arb, last: arb) -> Ball:
        start, stop = as_int(first), None if is_infinite(last) else as_int(last)
        if isinstance(power, arb_series):
            if stop is None and is_exactly(ratio, 1):
                return power.zeta(start)
            if stop is None or stop - start > 50 * _LISTED:
                raise NotNumeric("this sum cannot be differentiated by its exponent")
            return sum((-power * arb(k).log()).exp() * ratio**k for k in range(start, stop + 1))
        if not isinstance(ratio, arb_series):
            key = (fingerprint(power), fingerprint(ratio), start, stop)
            return _recent(key).get(None, lambda: _power_sum_ball(power, ratio, start, stop))
        # Each derivative by the logarithm of the ratio lowers the power by one.
        return composed(lambda n: _power_sum_ball(power - n, ratio[0], start, stop), ratio.log())

    def whole_symbols(self) -> set[sympy.Symbol]:
        return self.args[2].free_symbols | self.args[3].free_symbols

    @staticmethod
    def _imp_(power: Floats, ratio: Floats, first: Floats, last: Floats) -> Floats:
        def one(*args: float) -> float:
            with working_precision(64):
                return float(tight(lambda: PowerSum.ball(None, *map(arb, args))))  # type: ignore[arg-type]

        return np.vectorize(one, otypes=[float])(power, ratio, first, last)

    def _latex(self, printer: MathPrinter, exp: str | None = None) -> str:
        power, ratio, first, last = self.args
        j = sympy.Symbol("j", integer=True)
        code = printer._print(sympy.Sum(j**-power * ratio**j, (j, first, last)))
        return rf"\Bigl({code}\Bigr)" + (f"^{{{exp}}}" if exp else "")


def _power_sum(
    power: sympy.Expr, ratio: sympy.Expr, first: sympy.Expr, last: sympy.Expr
) -> sympy.Expr:
    def listed(stop: sympy.Expr) -> sympy.Expr:
        return sympy.Add(*(sympy.Integer(k) ** -power * ratio**k for k in range(1, stop)))

    if last is sympy.oo and ratio == 1 and (power - 1).is_nonpositive:
        return sympy.oo
    # Rational terms add up to one number. A long list of surds would swell every formula.
    if (
        first.is_Integer
        and last.is_Integer
        and last <= (30 if power.is_Integer and ratio == 1 else 3)
    ):
        return listed(last + 1) - listed(first)
    if last is not sympy.oo or not first.is_Integer or first > 10:
        return PowerSum(power, ratio, first, last)
    if ratio == 1:
        return sympy.zeta(power) - listed(first)
    return sympy.polylog(power, ratio, evaluate=False) - listed(first)


def _options(parameters: list[sympy.Expr]) -> dict[str, sympy.Expr | None]:
    values = [None if value is sympy.oo else value for value in parameters[1:]]
    return dict(zip(("minimum", "maximum", "cutoff"), values, strict=True))


class PowerLaw(Family):
    """P_k proportional to k^(-exponent) e^(-k / cutoff), from ``minimum`` to ``maximum``."""

    name = "power-law"
    any_order = False
    least = 1
    vanishes_outside = False

    def __init__(
        self, exponent: Value, *, minimum: Value = 1, maximum: Value = None, cutoff: Value = None
    ) -> None:
        power = exact(exponent, "the power-law exponent")
        first = whole(minimum, "the minimum degree of a power law", 1)
        last = sympy.oo if maximum is None else whole(maximum, "the maximum degree", 1)
        scale = sympy.oo if cutoff is None else positive(cutoff, "the cut-off")
        self.heavy_tailed = maximum is None and cutoff is None
        if power.is_number and abs(power) > 100:
            raise InputError(f"the power-law exponent must lie in [-100, 100], not {show(power)}")
        if self.heavy_tailed and (power - 1).is_nonpositive:
            raise InputError(
                f"a power law with exponent {show(power)} cannot be normalised: the exponent must "
                "exceed 1, unless there is a maximum or a cut-off"
            )
        if (last - first).is_negative:
            raise InputError(f"the maximum degree {last} is below the minimum {first}")
        self.parameters = (power, first, last, scale)
        self._ratio = sympy.exp(-1 / scale)
        self._memo = Memo()

    def rebuilt(self, parameters: list[sympy.Expr]) -> Self:
        return type(self)(parameters[0], **_options(parameters))

    def description(self) -> Description:
        return Description("PowerLaw", self.parameters[:1], _options(list(self.parameters)))

    @property
    def bounds(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.parameters[1], self.parameters[2]

    @cached_property
    def _norm(self) -> sympy.Expr:
        return _power_sum(self.parameters[0], self._ratio, *self.bounds)

    def formula(self, k: sympy.Expr) -> sympy.Expr:
        return k ** -self.parameters[0] * self._ratio**k / self._norm

    def derivative(self, x: sympy.Expr, order: Index) -> sympy.Expr:
        if x == 0:
            return sympy.factorial(order) * self.pmf(order)
        sums = [
            _power_sum(self.parameters[0] - i, self._ratio * x, *self.bounds)
            for i in range(order + 1)
        ]
        if sums[-1] is sympy.oo:
            return sympy.oo
        top = sum(stirling(order, i, kind=1, signed=True) * part for i, part in enumerate(sums))
        return top / (x**order * self._norm)

    def ratio(self, u: sympy.Expr) -> sympy.Expr:
        return (1 - u) ** self.parameters[0] * self._ratio

    def _sum_ball(self, lowered: int, x: arb) -> arb:
        first, last = self.bounds
        power, ratio = ball(self.parameters[0] - lowered), ball(self._ratio) * x
        return _power_sum_ball(power, ratio, int(first), None if last is sympy.oo else int(last))

    def norm_ball(self) -> arb:
        return self._memo.get(
            "norm", lambda: tight(lambda: self._sum_ball(0, arb(1)), 1 << 14), 128
        )

    def mass(self, k: int) -> arb:
        return arb(k) ** -ball(self.parameters[0]) * self._ratio_ball() ** k / self.norm_ball()

    def _ratio_ball(self) -> arb:
        scale = self.parameters[3]
        return arb(1) if scale is sympy.oo else (-1 / ball(scale)).exp()

    def derivative_ball(self, x: arb, order: int) -> arb:
        def top() -> arb:
            sums = {i: self._sum_ball(i, x) for i in range(min(order, 1), order + 1)}
            if is_infinite(sums[order]):
                return sums[order]
            return sum(int(stirling(order, i, kind=1, signed=True)) * sums[i] for i in sums)

        value = tight(top, 1 << 14) if x == 1 else top()
        return value if is_infinite(value) else value / (x**order * self.norm_ball())

    def spread(self) -> tuple[int, float]:
        return int(self.bounds[0]), inf if self.heavy_tailed else 1e300

    def float_pmf(self, most: int) -> tuple[Integers, Floats]:
        power, first, last, scale = self.parameters
        stop = sympy.Min(most, last, first + (60 + abs(power)) * scale)
        degrees = np.arange(int(sympy.Min(first, most + 1)), int(stop) + 1)
        logs = -to_float(power) * np.log(degrees) - degrees * to_float(1 / scale)
        with working_precision(64):
            return degrees, np.exp(logs - float(self.norm_ball().log()))

    def __repr__(self) -> str:
        power, *options = self.parameters
        names = zip(("minimum", "maximum", "cutoff"), options, (1, sympy.oo, sympy.oo), strict=True)
        chosen = [f"{name}={show(value)}" for name, value, usual in names if value != usual]
        return f"PowerLaw({', '.join([show(power), *chosen])})"

    def latex(self) -> str:
        first, last = map(sympy.latex, self.bounds)
        return rf"{super().latex()}, ${first} \le {symbols.k} \le {last}$"
