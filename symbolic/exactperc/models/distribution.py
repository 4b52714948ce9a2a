"""The machinery that every distribution shares. The families are in ``models.families``."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import comb, inf, sqrt
from typing import Any, ClassVar, Self

import numpy as np
import sympy
from flint import arb, ctx

from exactperc.base import limits, symbols
from exactperc.base.errors import InputError, quoted
from exactperc.base.evaluate import ball_function, to_float
from exactperc.base.precision import (
    epsilon,
    falling,
    is_infinite,
    monomial,
    tight,
    up_to,
    working_precision,
)
from exactperc.base.typeset import screen_math
from exactperc.base.values import Substitution, Value, show, substitution, symbols_of
from exactperc.clusters.floats import Floats, Integers
from exactperc.solve.quadrature import panels

_SHORT = 2000  # a finite range up to this length is listed, not summed in closed form


@dataclass(frozen=True)
class Nodes:
    """Degrees and weights that stand for the distribution in sums of smooth functions."""

    degrees: list[int]
    weights: Floats
    bands: Integers


class Distribution(ABC):
    """A distribution on 0, 1, 2, ...: of degrees, of motif memberships or of group sizes."""

    _name: ClassVar[str]
    _parameters: tuple[sympy.Expr, ...]

    # What a family states.

    @abstractmethod
    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        """P_k for k inside the range."""

    @abstractmethod
    def _derivative(self, x: sympy.Expr, order: Any) -> sympy.Expr:
        """A derivative of the generating function."""

    @abstractmethod
    def _float_pmf(self, most: int) -> tuple[Integers, Floats]:
        """Degrees up to ``most`` and their probabilities, for drawing samples."""

    @property
    def _range(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, sympy.oo

    #: Whether P_k falls as a pure power, so that no truncation reaches many digits.
    _heavy = False
    #: Whether ``_derivative`` takes a symbolic order.
    _any_order = True

    def _rebuild(self, parameters: list[sympy.Expr]) -> Self:
        return type(self)(*parameters)

    # The public face.

    def pmf(self, k: Value = symbols.k) -> sympy.Expr:
        """P_k, exactly. For a symbolic k, the formula that holds inside the range."""
        k = k if isinstance(k, sympy.Expr) else sympy.Integer(k)
        return self._pmf(k) if self._occurs(k) else sympy.S.Zero

    def generating_function(self, x: Value) -> sympy.Expr:
        """The sum of P_k x^k, in closed form."""
        return self._derivative(x if isinstance(x, sympy.Expr) else sympy.Rational(str(x)), 0)

    @property
    def mean(self) -> sympy.Expr:
        return self._derivative(sympy.S.One, 1)

    @property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return symbols_of(self._parameters)

    def subs(self, *args: Any, **values: Value) -> Self:
        """The distribution with some symbols replaced; the arguments are those of a model's."""
        return self._substituted(substitution(self.free_symbols, args, values))

    def _substituted(self, values: Substitution) -> Self:
        return self._rebuild([parameter.xreplace(values) for parameter in self._parameters])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._parameters == other._parameters

    def __hash__(self) -> int:
        return hash((self._name, self._parameters))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(show, self._parameters))})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if "ball" not in name}

    def _repr_latex_(self) -> str | None:
        return rf"$\displaystyle P_k = {screen_math(self.pmf())}$"

    # Sums, for the models.

    def _norm_ball(self) -> arb:
        """What the unnormalised weights add up to."""
        return arb(1)

    @cached_property
    def _support(self) -> list[int] | None:
        """Every degree that occurs, if the list is short."""
        lowest, highest = self._range
        if (highest - lowest).is_Integer and lowest.is_Integer and highest - lowest <= _SHORT:
            return list(range(int(lowest), int(highest) + 1))
        return None

    def _occurs(self, k: Any) -> bool:
        lowest, highest = self._range
        return not ((k - lowest).is_negative or (highest - k).is_negative)

    def _degrees_below(self, stop: int) -> Iterable[int]:
        if self._support is not None:
            return [k for k in self._support if k < stop]
        lowest, highest = self._range
        first = int(lowest) if lowest.is_Integer else 0
        last = min(stop, int(highest) + 1) if highest.is_Integer else stop
        limits.EXPANDED_DEGREE.check(last - first)
        return range(first, last)

    def _sum(self, term: Callable[[Any], sympy.Expr], first: Any = 0) -> sympy.Expr:
        """The sum over k >= first of P_k term(k)."""
        if self._support is not None and not isinstance(first, sympy.Expr):
            return sympy.Add(*(self.pmf(k) * term(k) for k in self._support if k >= first))
        lowest, highest = self._range
        k = symbols.k
        start = first if lowest == 0 else sympy.Max(first, lowest)
        return sympy.Sum(self.pmf(k) * term(k), (k, start, highest))

    def _shifted(self, start: int, x: sympy.Expr, order: int) -> sympy.Expr:
        """A derivative of the sum over k >= start of P_k x^(k - start)."""
        if start == 0:
            return self._derivative(x, order)
        if self._support is not None and not (self._any_order and len(self._support) > start + 12):
            return self._sum(lambda k: power_derivative(x, k - start, order), start)
        if (top := self._derivative(x, order)) is sympy.oo:
            return top
        return self._without_head(start, x, order, self._derivative, self.pmf)

    def _without_head(self, start: int, x: Any, order: int, whole: Any, mass: Any) -> Any:
        """Leibniz's rule for x^-start (g(x) - its first terms), in SymPy or in balls."""
        total = sum(
            comb(order, i) * falling(-start, i) * x ** (order - i) * whole(x, order - i)
            for i in range(order + 1)
        )
        head = sum(falling(k - start, order) * mass(k) * x**k for k in self._degrees_below(start))
        return (total - head) / x ** (start + order)

    @cached_property
    def _ball_pmf(self) -> Callable[[int], arb]:
        return ball_function(self._pmf(symbols.k), symbols.k)

    @cached_property
    def _ball_derivatives(self) -> list[Callable[[arb], arb]]:
        x = sympy.Dummy()
        return [ball_function(self._derivative(x, order), x) for order in range(4)]

    def _mass(self, k: int) -> arb:
        """P_k as a ball, for k inside the range."""
        return self._ball_pmf(k)

    def _derivative_ball(self, x: arb, order: int) -> arb:
        return self._ball_derivatives[order](x)

    def _shifted_ball(self, start: int, x: arb, order: int) -> arb:
        """``_shifted`` as a ball; infinite where the sum diverges."""
        if self._support is not None:
            kept = (k for k in self._support if k >= start)
            return sum((self._mass(k) * monomial(x, k - start, order) for k in kept), arb(0))
        if x == 1:
            if is_infinite(top := self._derivative_ball(x, order)) or start == 0:
                return top
            whole, mass = self._derivative_ball, self._mass
            return tight(lambda: self._without_head(start, x, order, whole, mass), 1 << 18)
        decay = -np.log2(max(float(x.upper()), 1e-30))
        if decay * max(start, 32) <= 32:
            return self._without_head(start, x, order, self._derivative_ball, self._mass)
        # Dividing by x^start would cancel here, and the series itself converges fast.
        length = int((ctx.prec + 64) / decay) + 8
        kept = (k for k in self._degrees_below(start + length) if k >= start)
        head = sum((self._mass(k) * monomial(x, k - start, order) for k in kept), arb(0))
        return head + up_to(monomial(x.abs_upper(), length, order))

    def _truncated(self) -> tuple[dict[int, arb], arb]:
        """P_k up to where the rest is negligible, and a bound on k^3 P_k summed over the rest."""
        if self._support is not None:
            return {k: self._mass(k) for k in self._support}, arb(0)
        limits.EXPANDED_DEGREE.check(inf if self._heavy else to_float(self.mean))
        tolerance, stop = epsilon(), 32 + int(self._range[0])
        masses: dict[int, arb] = {}
        with working_precision(ctx.prec + 128):
            first, second, third = (self._derivative_ball(arb(1), order) for order in (1, 2, 3))
            rest = third + 3 * second + first
            while not rest < tolerance * first.min(1):
                for k in self._degrees_below(stop):
                    if k not in masses:
                        masses[k] = self._mass(k)
                        rest -= masses[k] * k**3
                if stop > self._range[1]:
                    return masses, arb(0)
                stop += stop // 4
        return masses, rest.abs_upper()

    def _spread(self) -> tuple[int, float]:
        """The first degree that matters in floats, and the widest panel on which P_k is smooth."""
        mean = self.mean
        variance = self._derivative(sympy.S.One, 2) + mean - mean**2
        deviation = sqrt(to_float(variance))
        return max(0, int(mean) - int(12 * deviation) - 60), 3 * deviation

    def _nodes(self, every_below: float = 0) -> Nodes:
        """A float quadrature rule that keeps every degree below ``every_below``."""
        if self._support is not None:
            with working_precision(128):
                weights = np.array([float(self._mass(k)) for k in self._support])
            return Nodes(self._support, weights, np.zeros(len(weights), np.int64))
        first, widest = self._spread()
        highest = self._range[1]
        last = None if highest is sympy.oo else int(highest)
        mean = min(to_float(self.mean), 1e40)
        scale, negligible = max(mean, 1.0), 1e-22 * min(mean, 1.0) ** 2
        degrees: list[int] = []
        parts, bands = [], []
        while True:
            single = first < every_below
            for ks, rule, band in panels(first, last, 0 if single else widest):
                limits.EXPANDED_DEGREE.check(len(degrees))
                with working_precision(96 + 2 * ks[-1].bit_length()):
                    parts.append(rule * np.array([float(self._mass(k)) for k in ks]))
                degrees += ks
                bands += [band] * len(ks)
                size = min(ks[0] / scale, 1e42)
                if ks[0] > mean and parts[-1].sum() * size**7 < negligible:
                    break
                if single and ks[-1] >= every_below:
                    first = ks[-1] + 1
                    break
            if not (single and first >= every_below):
                return Nodes(degrees, np.concatenate(parts), np.array(bands))


def power_derivative(x: sympy.Expr, power: Any, order: int) -> sympy.Expr:
    """The derivative of x^power of this order."""
    factor = sympy.Mul(*(power - i for i in range(order)))
    return factor if factor == 0 else factor * x ** (power - order)


def as_distribution(value: Any, what: str) -> Distribution:
    if not isinstance(value, Distribution):
        raise InputError(
            f"{what} must be a distribution such as Poisson(3) or DegreeTable({{1: 0.5, 3: 0.5}}), "
            f"not {quoted(value)}"
        )
    return value
