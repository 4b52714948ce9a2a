"""The chosen fixed point of one equation, proven, however many others there are.

The search runs in t, the distance from where the iteration would start: t = q for the least fixed
point, and t = 1 - q for the greatest. The gap f(t), which is G(q) - q or its negative, starts at
f(0) >= 0, and the fixed point is its first root. The march below proves that none lies before it.
"""

from collections.abc import Callable, Mapping
from functools import cache

import sympy
from flint import arb, arb_series, ctx

from exactperc.algebra.balls import compile_ball
from exactperc.algebra.jets import Ball, coefficients, fingerprint, interval, sign
from exactperc.algebra.precision import epsilon, working_precision
from exactperc.base.errors import LimitError
from exactperc.base.progress import progress
from exactperc.solve.equations import Equations, Values, proves_zero, scope_of

_HIGHEST_ORDER = 6  # of the first derivative at a trivial fixed point that does not vanish
_MOST_STEPS = 3000
Bracket = tuple[arb, arb]


class Gap:
    """f(t), for exact values of the parameters; ``sample`` holds those that are to vary."""

    def __init__(self, equations: Equations, values: Values, sample: Values | None = None) -> None:
        self.equations, self.values, self.sample = equations, values, sample or {}
        self.from_above = equations.start == "greatest"
        self._G = compile_ball(equations.G[0])
        self.is_root = cache(self._is_root)

    def q(self, t: Ball) -> Ball:
        return 1 - t if self.from_above else t

    def taylor(
        self,
        t: arb,
        order: int = 0,
        varied: Mapping[sympy.Symbol, Ball] | None = None,
        dt: int = 1,
    ) -> list[arb]:
        """Taylor coefficients of f along t + dt ε, and along any series in ``varied``."""
        with working_precision(ctx.prec, order + 1):
            q = self.q(arb_series([t, dt]) if order and dt else t)
            scope = {**scope_of(self.values), **(varied or {}), self.equations.q[0]: q}
            gap = self._G(scope) - q
            return coefficients(-gap if self.from_above else gap, order + 1)

    def _is_root(self, end: int) -> bool:
        """Whether f vanishes exactly at t = 0 or t = 1."""
        return self.equations.is_fixed(self.q(end), self.values, self.sample)

    def leading_order(self, end: int, lowest: int) -> tuple[int, int] | None:
        """At a root, the first order from ``lowest`` on whose derivative is not 0, and its sign."""
        (G,), (q,) = self.equations.G, self.equations.q
        for order in range(lowest, _HIGHEST_ORDER + 1):
            value = self.taylor(arb(end), order, scope_of(self.sample))[order]
            if sign(value):
                return order, sign(value)
            if not value.is_zero() and not self._vanishes(G - q, order, end):
                return None
        return None

    def _vanishes(self, gap: sympy.Expr, order: int, end: int) -> bool:
        if order == 1 and self.q(end) == 0 and not self.sample:
            return self.equations.is_critical(self.values)
        try:
            for _ in range(order):
                gap = gap.diff(self.equations.q[0])
        except LimitError:  # no closed form, and so no proof
            return False
        return proves_zero(self.equations.at_q(gap, self.q(end)).xreplace(self.values))


class March:
    """Finds a bracket around the first root of f, at flint's current precision."""

    def __init__(self, gap: Gap, varied: Mapping[sympy.Symbol, arb] | None = None) -> None:
        self.gap, self.varied = gap, varied
        self._last: tuple[object, list[arb]] = None, []
        self._values: dict[object, arb] = {}  # of any precision, for estimates only

    def f(self, t: arb, order: int = 0) -> list[arb]:
        if self._last[0] != (key := (ctx.prec, fingerprint(t), order)):
            self._last = key, self.gap.taylor(t, order, self.varied)
            self._values[key[1]] = self._last[1][0]
        return self._last[1]

    def _estimate(self, t: arb) -> arb:
        return (
            self._values[key] if (key := fingerprint(t)) in self._values else self.f(t)[0]
        ).mid()

    def clear_of(self, end: int, order: int) -> arb | None:
        """How far from a root at an end there is no other.

        The lower derivatives vanish at the end or have this one's sign, so by Taylor's theorem f
        keeps its sign for as long as this derivative does.
        """
        for halvings in range(2, ctx.prec // 2, 2):
            reach = arb(2) ** -halvings
            if sign(self.f(interval(arb(end), abs(end - reach)), order)[order]):
                return reach
        return None

    def _leave_start(self) -> tuple[arb, bool] | None:
        """A point up to which there is no root, or the start itself if that is the answer."""
        gap, zero = self.gap, arb(0)
        if self.f(zero)[0] > 0 or not gap.is_root(0):
            return zero, False
        if gap.equations.start != "seeded":
            return zero, True
        if (leading := gap.leading_order(0, 1)) is None:
            return None
        reach = zero if leading[1] < 0 else self.clear_of(0, leading[0])
        return None if reach is None else (reach, leading[1] < 0)

    def first_root(self, stop: arb | None = None) -> Bracket | None:
        """Both ends are equal for an exact root, and ``stop`` if there is none before that.

        None means that this precision does not decide it.
        """
        if (start := self._leave_start()) is None:
            return None
        (a, found), step, last = start, arb(1) / 32, arb(1) if stop is None else stop
        iterating, before = True, arb(1)
        with progress("fixed point") as advance:
            for count in range(_MOST_STEPS):
                if found or a >= last:
                    return (a, a) if found else (last, last)
                advance(1)
                here = self.f(a)[0]
                # G increases, so no fixed point lies between q and G(q): plain iteration is safe.
                safe = (a + here).lower() if here > 0 else a
                shrinks, before = here / before, here
                quick = here > (1e-9 if shrinks < 0.3 else 1e-7) and (count < 3 or shrinks < 0.8)
                if here > 1 / 64 or (iterating and quick):
                    a = safe
                    continue
                if iterating and 0 < shrinks < 0.8:  # the root is about this near
                    step = max((3 * here / (1 - shrinks)).mid(), arb(2) ** -30)
                iterating = False
                b = min((a + step).mid(), last)
                slope = self.f(interval(a, b), 1)[1]
                if here > 0 and here + slope.min(0) * (b - a) > 0:
                    a, step = max(b, safe), 2 * step
                elif slope < 0 and (b == 1 or self.f(b)[0] < 0):
                    return (b, b) if b == 1 and self.gap.is_root(1) else (a, b)
                elif slope < 0 and self.f(b)[0] > 0:
                    a, step = b, 2 * step
                elif 1 - a <= 4 * step and stop is None and self._ends_at_one(a):
                    return arb(1), arb(1)
                elif step < epsilon(16):
                    return None
                else:
                    a, step = safe, (step * 3 / 8).mid()
        return None

    def _ends_at_one(self, a: arb) -> bool:
        """Whether the next root is t = 1, where f may touch zero to a higher order."""
        leading = self.gap.leading_order(1, 1) if self.gap.is_root(1) else None
        if leading is None or leading[1] != (-1) ** leading[0]:
            return False
        return bool(sign(self.f(interval(a, arb(1)), leading[0])[leading[0]]))

    def narrowed(self, bracket: Bracket, bits: int) -> Bracket | None:
        """f falls across the bracket. Secants estimate the root, and signs prove it."""
        low, high = bracket
        last, beyond, moved = (low, self._estimate(low)), self._estimate(high), arb(1)
        t = (low + (high - low) * last[1] / (last[1] - beyond)).mid()
        t = t if low < t < high else ((low + high) / 2).mid()
        for _ in range(2 * bits):
            (value,) = self.f(t)
            low, high = (t if value > 0 else low), (t if value < 0 else high)
            following = (t - value.mid() * (t - last[0]) / (value - last[1]).mid()).mid()
            if not sign(value):
                break
            following = following if low <= following <= high else ((low + high) / 2).mid()
            t, last, moved = following, (t, value), abs(following - t)
            if moved < arb(2) ** -(bits * 2 // 3 + 16):
                break
        for margin in (arb(2) ** -bits, arb(2) ** -(bits // 2)):
            left, right = max((t - margin).mid(), low), min((t + margin).mid(), high)
            if (left == low or self.f(left)[0] > 0) and (right == high or self.f(right)[0] < 0):
                return left, right
        return None


def fixed_points(equations: Equations, values: Values) -> Callable[[int], list[arb] | None]:
    """For a number of bits, a ball around the chosen q. A trivial q comes back exact."""
    gap = Gap(equations, values)
    march, known = March(gap), list[Bracket]()

    def enclose(bits: int) -> list[arb] | None:
        if not known:
            with working_precision(max(64, bits // 2)):
                known.extend(filter(None, [march.first_root()]))
        with working_precision(bits + 32):
            if known and known[0][0] != known[0][1]:
                if (bracket := march.narrowed(known[0], bits)) is None:
                    return None
                known[0] = bracket
            return [gap.q(interval(*known[0]))] if known else None

    return enclose
