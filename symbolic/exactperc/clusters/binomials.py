"""Powers and binomial tails of one value: a ball, a series or an array of floats."""

from functools import cached_property
from math import comb

import numpy as np
from flint import arb, arb_series, ctx

from exactperc.algebra.arrays import Floats, Integers
from exactperc.algebra.jets import Number, coefficients, head

_WIDE = 1e-6
_TABLE = 4_000_000  # floats


class Binomials:
    """They are kept as far as they are asked for."""

    def __init__(self, x: Number) -> None:
        self.x, self._up, self._down = x, list[Number]([1]), list[Number]([1])
        self._in_floats = isinstance(x, np.ndarray | float)
        self._wide: dict[tuple[int, int], Number] = {}
        self._terms: dict[tuple[int, int], list[arb]] = {}
        self._table = np.zeros((0, 0, 0))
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

    def exactly(self, count: int, trials: int) -> Number:
        ways = float(comb(trials, count)) if self._in_floats else comb(trials, count)
        return ways * self.power(count) * self._grown(self._down, self._rest, trials - count)

    @cached_property
    def _ends(self) -> "list[Binomials]":
        """Of a wide ball, since a tail increases with x."""
        if self._in_floats or not (centre := head(self.x)).rad() > _WIDE or not centre.is_finite():
            return []
        return [Binomials(end.max(0).min(1).mid()) for end in (centre.lower(), centre.upper())]

    def at_least(self, need: int, trials: int) -> Number:
        """The chance of at least ``need`` successes: 1 less the first terms of the binomial law.

        Its derivative is the single term n binom(n - 1, r - 1) x^(r - 1) (1 - x)^(n - r), which
        keeps a series on a wide ball tight.
        """
        if need <= 0 or need > trials:
            return int(need <= 0)
        if self._in_floats and trials > 1000:
            from scipy.special import bdtrc

            return bdtrc(need - 1, trials, np.clip(self.x, 0, 1))
        if self._ends:
            if (need, trials) not in self._wide:
                self._wide[need, trials] = self._on_wide_ball(need, trials)
            return self._wide[need, trials]
        tails = self._below.setdefault(trials, [1])
        for n in range(len(tails) - 1, need):
            tails.append(tails[-1] - self.exactly(n, trials))
        return tails[need]

    def terms(self, need: int, trials: int) -> list[arb]:
        """The same as a list of the terms of its series."""
        if (key := (need, trials)) not in self._terms:
            length = ctx.cap if isinstance(self.x, arb_series) else 1
            self._terms[key] = coefficients(self.at_least(need, trials), length)
        return self._terms[key]

    def tails(self, needs: Integers, trials: Integers) -> Floats | None:
        """In floats, a row for each pair, from Pascal's rule. None if its table is too large."""
        x, (most, longest) = np.atleast_1d(self.x), (max(needs.max(), 1), trials.max())
        if self._table.shape[0] <= longest or self._table.shape[1] <= most:
            longest, most = (
                max(longest, len(self._table)),
                max(min(2 * most, longest + 2), most, self._table.shape[1]),
            )
            if longest * most * len(x) > _TABLE:
                return None
            self._table = table = np.zeros((longest + 1, most + 1, len(x)))
            table[:, 0] = 1
            for n in range(longest):
                table[n + 1, 1:] = table[n, 1:] + x * (table[n, :-1] - table[n, 1:])
        return self._table[trials, np.maximum(needs, 0)]

    def _on_wide_ball(self, need: int, trials: int) -> Number:
        low, high = (arb(end.at_least(need, trials)) for end in self._ends)
        if not isinstance(self.x, arb_series):
            return low.union(high)
        slope = self.exactly(need - 1, trials - 1) * (trials * self.x.derivative())
        return slope.integral() + low.union(high)
