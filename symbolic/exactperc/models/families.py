"""The distributions with light tails, and tables."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy
from flint import arb

from exactperc.base import limits
from exactperc.base.evaluate import ball, to_float
from exactperc.base.typeset import screen_math
from exactperc.base.values import (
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
from exactperc.clusters.floats import Floats, Integers
from exactperc.models.distribution import Distribution, power_derivative


def _exact_power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base.is_Rational and exponent.is_Rational and base not in (0, 1):
        limits.EXACT_POWER.check(abs(exponent))
    return base**exponent


def _falling(n: sympy.Expr, order: Any) -> sympy.Expr:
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


class _WithMean(Distribution):
    """A family whose first parameter is its mean; at mean 0 only the degree 0 occurs."""

    @property
    def _range(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, sympy.S.Zero if self._parameters[0] == 0 else sympy.oo


class Poisson(_WithMean):
    """P_k = e^(-z) z^k / k!, with mean z.

    Examples
    --------
    >>> Poisson(3).pmf(2)
    9*exp(-3)/2
    """

    _name = "Poisson"

    def __init__(self, mean: Value) -> None:
        self._parameters = (nonnegative(mean, "the Poisson mean"),)

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        (z,) = self._parameters
        return sympy.exp(-z) * z**k / sympy.factorial(k)

    def _derivative(self, x: sympy.Expr, order: Any) -> sympy.Expr:
        (z,) = self._parameters
        return z**order * sympy.exp(z * (x - 1))

    def _float_pmf(self, most: int) -> tuple[Integers, Floats]:
        return _from_scipy("poisson", most, *self._parameters)


class _Mixed(_WithMean):
    """A Poisson distribution whose mean is gamma distributed."""

    def _shape(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self._parameters[0], (*self._parameters[1:], sympy.S.One)[0]

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        mean, r = self._shape()
        ways = 1 if r == 1 else sympy.rf(r, k) / sympy.factorial(k)
        return ways * _exact_power(r / (r + mean), r) * (mean / (r + mean)) ** k

    def _derivative(self, x: sympy.Expr, order: Any) -> sympy.Expr:
        mean, r = self._shape()
        base = 1 + mean * (1 - x) / r
        return sympy.rf(r, order) * (mean / r) ** order * _exact_power(base, -r - order)

    def _float_pmf(self, most: int) -> tuple[Integers, Floats]:
        mean, r = self._shape()
        return _from_scipy("nbinom", most, r, r / (r + mean))


class Geometric(_Mixed):
    """P_k = (1 - a) a^k on k = 0, 1, 2, ..., with a = mean / (1 + mean).

    Examples
    --------
    >>> Geometric(2).pmf(0)
    1/3
    """

    _name = "geometric"

    def __init__(self, mean: Value) -> None:
        self._parameters = (nonnegative(mean, "the geometric mean"),)


class NegativeBinomial(_Mixed):
    """The negative binomial distribution, with variance mean + mean^2 / dispersion.

    Examples
    --------
    >>> NegativeBinomial(2, 1).pmf(3) == Geometric(2).pmf(3)
    True
    """

    _name = "negative binomial"

    def __init__(self, mean: Value, dispersion: Value) -> None:
        self._parameters = (
            nonnegative(mean, "the negative binomial mean"),
            positive(dispersion, "the dispersion"),
        )


class Binomial(Distribution):
    """The number of successes in ``trials`` trials.

    Examples
    --------
    >>> Binomial(10, 0.3).mean
    3
    """

    _name = "binomial"

    def __init__(self, trials: Value, success: Value) -> None:
        what = "the binomial probability"
        self._parameters = (
            whole(trials, "the number of trials"),
            nonnegative(probability(success, what), what),
        )

    @property
    def _range(self) -> tuple[sympy.Expr, sympy.Expr]:
        n, chance = self._parameters
        return n if chance == 1 else sympy.S.Zero, sympy.S.Zero if chance == 0 else n

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        n, chance = self._parameters
        return sympy.binomial(n, k) * chance**k * _exact_power(1 - chance, n - k)

    def _derivative(self, x: sympy.Expr, order: Any) -> sympy.Expr:
        n, chance = self._parameters
        factor = _falling(n, order) * chance**order
        return factor if factor == 0 else factor * _exact_power(1 - chance + chance * x, n - order)

    def _float_pmf(self, most: int) -> tuple[Integers, Floats]:
        return _from_scipy("binom", most, *self._parameters)


class Regular(Distribution):
    """Every node has the same degree.

    Examples
    --------
    >>> Regular(3).pmf(3), Regular(3).pmf(2)
    (1, 0)
    """

    _name = "regular"

    def __init__(self, degree: Value) -> None:
        self._parameters = (whole(degree, "the degree"),)

    @property
    def _range(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self._parameters[0], self._parameters[0]

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        return sympy.KroneckerDelta(k, self._parameters[0])

    def _derivative(self, x: sympy.Expr, order: Any) -> sympy.Expr:
        factor = _falling(self._parameters[0], order)
        return factor if factor == 0 else factor * _exact_power(x, self._parameters[0] - order)

    def _float_pmf(self, most: int) -> tuple[Integers, Floats]:
        degrees = np.array([int(k) for k in self._parameters if k <= most], np.int64)
        return degrees, np.ones(len(degrees))


class DegreeTable(Distribution):
    """A mapping from degree to weight. Counts are normalised, with a warning.

    Examples
    --------
    >>> DegreeTable({1: 0.25, 3: 0.75}).mean
    5/2
    """

    _name = "tabulated"
    _any_order = False

    def __init__(self, weights: Mapping[int, Value]) -> None:
        rows = mapping(weights, "a degree table", "{1: 0.25, 3: 0.75}").items()
        table = normalised(((count(k, "a degree"), w) for k, w in rows), "the degree table")
        self._table = dict(sorted(table.items()))
        self._parameters = tuple(sympy.Tuple(k, w) for k, w in self._table.items())

    def _substituted(self, values: Substitution) -> Self:
        return type(self)({k: w.xreplace(values) for k, w in self._table.items()})

    @cached_property
    def _support(self) -> list[int] | None:
        return list(self._table)

    @property
    def _range(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self._parameters[0][0], self._parameters[-1][0]

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if k.is_Integer:
            return self._table.get(int(k), sympy.S.Zero)
        return sympy.Add(*(w * sympy.KroneckerDelta(k, n) for n, w in self._table.items()))

    def _occurs(self, k: Any) -> bool:
        return k in self._table or bool(getattr(k, "free_symbols", None))

    def _mass(self, k: int) -> arb:
        return ball(self._table[k])

    def _derivative(self, x: sympy.Expr, order: Any) -> sympy.Expr:
        return self._sum(lambda k: power_derivative(x, k, order))

    def _float_pmf(self, most: int) -> tuple[Integers, Floats]:
        degrees = [k for k in self._table if k <= most]
        return np.array(degrees, np.int64), np.array([to_float(self._table[k]) for k in degrees])

    def __repr__(self) -> str:
        if len(self._table) > 8:
            return (
                f"DegreeTable({len(self._table)} degrees from {self._range[0]} to {self._range[1]})"
            )
        return f"DegreeTable({{{', '.join(f'{k}: {show(w)}' for k, w in self._table.items())}}})"

    def _repr_latex_(self) -> str | None:
        cells = [f"P_{{{k}}} = {screen_math(w)}" for k, w in self._table.items()]
        shown = cells if len(cells) <= 8 else [*cells[:6], r"\ldots", cells[-1]]
        return r"$\displaystyle " + r",\quad ".join(shown) + "$"
