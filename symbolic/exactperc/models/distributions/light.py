"""The distributions with light tails, and tables."""

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np
import sympy
from flint import arb

from exactperc.algebra.arrays import Floats, Integers
from exactperc.algebra.balls import ball, to_float
from exactperc.algebra.leaf import LongPower
from exactperc.algebra.typeset import screen_math
from exactperc.algebra.values import (
    Substitution,
    Value,
    count,
    mapping,
    nonnegative,
    normalised,
    positive,
    probability,
    show,
    whole,
)
from exactperc.base import limits
from exactperc.models.distributions.family import Family, Index, power_derivative
from exactperc.models.stored import Description

_LONG = 3000  # bits of a fraction; a few of those together pass what Python will print


def _exact_power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base.is_Rational and exponent.is_Rational and base not in (0, 1):
        limits.EXACT_POWER.check(abs(exponent))
        if exponent.is_Integer and abs(exponent) * max(base.p, base.q).bit_length() > _LONG:
            return LongPower(base, exponent)
    return base**exponent


def _falling(n: sympy.Expr, order: Index) -> sympy.Expr:
    return (
        sympy.ff(n, order)
        if isinstance(order, sympy.Expr)
        else power_derivative(sympy.S.One, n, order)
    )


def _from_scipy(family: str, most: int, *parameters: sympy.Expr) -> tuple[Integers, Floats]:
    import scipy.stats

    frozen = getattr(scipy.stats, family)(*map(to_float, parameters))
    degrees = np.arange(int(min(most, np.nan_to_num(frozen.isf(1e-15), nan=most) + 8)) + 1)
    return degrees, frozen.pmf(degrees)


class _WithMean(Family):
    """A family whose first parameter is its mean; at mean 0 only the degree 0 occurs."""

    @property
    def bounds(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, sympy.S.Zero if self.parameters[0] == 0 else sympy.oo


class Poisson(_WithMean):
    """P_k = e^(-z) z^k / k!, with mean z."""

    name = "Poisson"

    def __init__(self, mean: Value) -> None:
        self.parameters = (nonnegative(mean, "the Poisson mean"),)

    def formula(self, k: sympy.Expr) -> sympy.Expr:
        (z,) = self.parameters
        return sympy.exp(-z) * z**k / sympy.factorial(k)

    def derivative(self, x: sympy.Expr, order: Index) -> sympy.Expr:
        (z,) = self.parameters
        return z**order * sympy.exp(z * (x - 1))

    def ratio(self, u: sympy.Expr) -> sympy.Expr:
        return self.parameters[0] * u

    def float_pmf(self, most: int) -> tuple[Integers, Floats]:
        return _from_scipy("poisson", most, *self.parameters)


class _Mixed(_WithMean):
    """A Poisson distribution whose mean is gamma distributed."""

    def _shape(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.parameters[0], (*self.parameters[1:], sympy.S.One)[0]

    def formula(self, k: sympy.Expr) -> sympy.Expr:
        mean, r = self._shape()
        ways = 1 if r == 1 else sympy.rf(r, k) / sympy.factorial(k)
        return ways * _exact_power(r / (r + mean), r) * (mean / (r + mean)) ** k

    def derivative(self, x: sympy.Expr, order: Index) -> sympy.Expr:
        mean, r = self._shape()
        base = 1 + mean * (1 - x) / r
        return sympy.rf(r, order) * (mean / r) ** order * _exact_power(base, -r - order)

    def ratio(self, u: sympy.Expr) -> sympy.Expr:
        mean, r = self._shape()
        return (1 + (r - 1) * u) / (1 + r / mean)

    def float_pmf(self, most: int) -> tuple[Integers, Floats]:
        mean, r = self._shape()
        return _from_scipy("nbinom", most, r, r / (r + mean))


class Geometric(_Mixed):
    """P_k = (1 - a) a^k on k = 0, 1, 2, ..., with a = mean / (1 + mean)."""

    name = "geometric"

    def __init__(self, mean: Value) -> None:
        self.parameters = (nonnegative(mean, "the geometric mean"),)


class NegativeBinomial(_Mixed):
    """The negative binomial distribution, with variance mean + mean^2 / dispersion."""

    name = "negative binomial"

    def __init__(self, mean: Value, dispersion: Value) -> None:
        self.parameters = (
            nonnegative(mean, "the negative binomial mean"),
            positive(dispersion, "the dispersion"),
        )


class Binomial(Family):
    """The number of successes in ``trials`` trials."""

    name = "binomial"

    def __init__(self, trials: Value, success: Value) -> None:
        what = "the binomial probability"
        self.parameters = (
            whole(trials, "the number of trials"),
            nonnegative(probability(success, what), what),
        )

    @property
    def bounds(self) -> tuple[sympy.Expr, sympy.Expr]:
        n, chance = self.parameters
        return n if chance == 1 else sympy.S.Zero, sympy.S.Zero if chance == 0 else n

    def formula(self, k: sympy.Expr) -> sympy.Expr:
        n, chance = self.parameters
        return sympy.binomial(n, k) * chance**k * _exact_power(1 - chance, n - k)

    def derivative(self, x: sympy.Expr, order: Index) -> sympy.Expr:
        n, chance = self.parameters
        factor = _falling(n, order) * chance**order
        return factor if factor == 0 else factor * _exact_power(1 - chance + chance * x, n - order)

    def ratio(self, u: sympy.Expr) -> sympy.Expr:
        n, chance = self.parameters
        return (n + 1) * u * chance / (1 - chance)

    def float_pmf(self, most: int) -> tuple[Integers, Floats]:
        return _from_scipy("binom", most, *self.parameters)


class Regular(Family):
    """Every node has the same degree."""

    name = "regular"

    def __init__(self, degree: Value) -> None:
        self.parameters = (whole(degree, "the degree"),)

    @property
    def bounds(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.parameters[0], self.parameters[0]

    def formula(self, k: sympy.Expr) -> sympy.Expr:
        return sympy.KroneckerDelta(k, self.parameters[0])

    def derivative(self, x: sympy.Expr, order: Index) -> sympy.Expr:
        factor = _falling(self.parameters[0], order)
        if x == 0:  # a symbol for the degree would leave 0 to a power that may be negative
            return factor * self.formula(sympy.S(order))
        return factor if factor == 0 else factor * _exact_power(x, self.parameters[0] - order)

    def float_pmf(self, most: int) -> tuple[Integers, Floats]:
        degrees = np.array([int(k) for k in self.parameters if k <= most], np.int64)
        return degrees, np.ones(len(degrees))


class DegreeTable(Family):
    """A mapping from degree to weight. Counts are normalised, with a warning."""

    name = "tabulated"
    any_order = False

    def __init__(self, weights: Mapping[int, Value]) -> None:
        rows = mapping(weights, "a degree table", "{1: 0.25, 3: 0.75}").items()
        table = normalised(((count(k, "a degree"), w) for k, w in rows), "the degree table")
        self.table = dict(sorted(table.items()))
        self.parameters = tuple(sympy.Tuple(k, w) for k, w in self.table.items())

    def substituted(self, values: Substitution) -> Self:
        return type(self)({k: w.xreplace(values) for k, w in self.table.items()})

    def description(self) -> Description:
        return Description("DegreeTable", (self.table,))

    @cached_property
    def support(self) -> list[int] | None:
        return list(self.table)

    @property
    def bounds(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.parameters[0][0], self.parameters[-1][0]

    def formula(self, k: sympy.Expr) -> sympy.Expr:
        if k.is_Integer:
            return self.table.get(int(k), sympy.S.Zero)
        return sympy.Add(*(w * sympy.KroneckerDelta(k, n) for n, w in self.table.items()))

    def occurs(self, k: Index) -> bool:
        return k in self.table or bool(getattr(k, "free_symbols", None))

    def mass(self, k: int) -> arb:
        return ball(self.table[k])

    def derivative(self, x: sympy.Expr, order: Index) -> sympy.Expr:
        return self.mean_of(lambda k: power_derivative(x, k, order))

    def float_pmf(self, most: int) -> tuple[Integers, Floats]:
        degrees = [k for k in self.table if k <= most]
        return np.array(degrees, np.int64), np.array([to_float(self.table[k]) for k in degrees])

    def __repr__(self) -> str:
        if len(self.table) > 8:
            return (
                f"DegreeTable({len(self.table)} degrees from {self.bounds[0]} to {self.bounds[1]})"
            )
        return f"DegreeTable({{{', '.join(f'{k}: {show(w)}' for k, w in self.table.items())}}})"

    def latex(self) -> str:
        cells = [f"P_{{{k}}} = {screen_math(w)}" for k, w in self.table.items()]
        shown = cells if len(cells) <= 8 else [*cells[:6], r"\ldots", cells[-1]]
        return r"$\displaystyle " + r",\quad ".join(shown) + "$"
