"""What a distribution offers to the models, and the machinery that all families share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import comb, inf, sqrt
from typing import Any, ClassVar, Self

import numpy as np
import sympy
from flint import arb, ctx

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats, Integers
from exactperc.algebra.balls import ball_function, to_float
from exactperc.algebra.precision import (
    epsilon,
    falling,
    is_infinite,
    monomial,
    tight,
    up_to,
    working_precision,
)
from exactperc.algebra.typeset import screen_math
from exactperc.algebra.values import Substitution, Value, show, symbols_of
from exactperc.base import limits
from exactperc.models.stored import Description
from exactperc.solve.quadrature import panels

_SHORT = 2000  # a finite range up to this length is listed, not summed in closed form


@dataclass(frozen=True)
class Nodes:
    """Degrees and weights that stand for the distribution in sums of smooth functions."""

    degrees: list[int]
    weights: Floats
    bands: Integers


class Family(ABC):
    """A distribution on 0, 1, 2, ...: of degrees, of motif memberships or of group sizes."""

    name: ClassVar[str]
    parameters: tuple[sympy.Expr, ...]

    # What a family states.

    @abstractmethod
    def formula(self, k: sympy.Expr) -> sympy.Expr:
        """P_k for k inside the range."""

    @abstractmethod
    def derivative(self, x: sympy.Expr, order: Any) -> sympy.Expr:
        """A derivative of the generating function."""

    @abstractmethod
    def float_pmf(self, most: int) -> tuple[Integers, Floats]:
        """Degrees up to ``most`` and their probabilities, for drawing samples."""

    @property
    def bounds(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, sympy.oo

    #: Whether P_k falls as a pure power, so that no truncation reaches many digits.
    heavy_tailed = False
    #: Whether ``derivative`` takes a symbolic order.
    any_order = True

    def rebuilt(self, parameters: list[sympy.Expr]) -> Self:
        return type(self)(*parameters)

    def description(self) -> Description:
        return Description(type(self).__name__, self.parameters)

    # What follows, exactly.

    def pmf(self, k: Value = symbols.k) -> sympy.Expr:
        """P_k, exactly. For a symbolic k, the formula that holds inside the range."""
        k = k if isinstance(k, sympy.Expr) else sympy.Integer(k)
        return self.formula(k) if self.occurs(k) else sympy.S.Zero

    @property
    def mean(self) -> sympy.Expr:
        return self.derivative(sympy.S.One, 1)

    @property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return symbols_of(self.parameters)

    def substituted(self, values: Substitution) -> Self:
        return self.rebuilt([parameter.xreplace(values) for parameter in self.parameters])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.parameters == other.parameters

    def __hash__(self) -> int:
        return hash((self.name, self.parameters))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(show, self.parameters))})"

    def latex(self) -> str:
        return rf"$\displaystyle P_k = {screen_math(self.pmf())}$"

    # Sums, for the models.

    def norm_ball(self) -> arb:
        """What the unnormalised weights add up to."""
        return arb(1)

    @cached_property
    def support(self) -> list[int] | None:
        """Every degree that occurs, if the list is short."""
        lowest, highest = self.bounds
        if (highest - lowest).is_Integer and lowest.is_Integer and highest - lowest <= _SHORT:
            return list(range(int(lowest), int(highest) + 1))
        return None

    def occurs(self, k: Any) -> bool:
        lowest, highest = self.bounds
        return not ((k - lowest).is_negative or (highest - k).is_negative)

    def degrees_below(self, stop: int) -> Iterable[int]:
        if self.support is not None:
            return [k for k in self.support if k < stop]
        lowest, highest = self.bounds
        first = int(lowest) if lowest.is_Integer else 0
        last = min(stop, int(highest) + 1) if highest.is_Integer else stop
        limits.EXPANDED_DEGREE.check(last - first)
        return range(first, last)

    def mean_of(self, term: Callable[[Any], sympy.Expr], first: Any = 0) -> sympy.Expr:
        """The sum over k >= first of P_k term(k)."""
        if self.support is not None and not isinstance(first, sympy.Expr):
            return sympy.Add(*(self.pmf(k) * term(k) for k in self.support if k >= first))
        lowest, highest = self.bounds
        k = symbols.k
        start = first if lowest == 0 else sympy.Max(first, lowest)
        return sympy.Sum(self.pmf(k) * term(k), (k, start, highest))

    def shifted(self, start: int, x: sympy.Expr, order: int) -> sympy.Expr:
        """A derivative of the sum over k >= start of P_k x^(k - start)."""
        if start == 0:
            return self.derivative(x, order)
        if self.support is not None and not (self.any_order and len(self.support) > start + 12):
            return self.mean_of(lambda k: power_derivative(x, k - start, order), start)
        if (top := self.derivative(x, order)) is sympy.oo:
            return top
        return self._without_head(start, x, order, self.derivative, self.pmf)

    def _without_head(self, start: int, x: Any, order: int, whole: Any, mass: Any) -> Any:
        """Leibniz's rule for x^-start (g(x) - its first terms), in SymPy or in balls."""
        total = sum(
            comb(order, i) * falling(-start, i) * x ** (order - i) * whole(x, order - i)
            for i in range(order + 1)
        )
        head = sum(falling(k - start, order) * mass(k) * x**k for k in self.degrees_below(start))
        return (total - head) / x ** (start + order)

    @cached_property
    def _ball_pmf(self) -> Callable[[int], arb]:
        return ball_function(self.formula(symbols.k), symbols.k)

    @cached_property
    def _ball_derivatives(self) -> list[Callable[[arb], arb]]:
        x = sympy.Dummy()
        return [ball_function(self.derivative(x, order), x) for order in range(4)]

    def mass(self, k: int) -> arb:
        """P_k as a ball, for k inside the range."""
        return self._ball_pmf(k)

    def derivative_ball(self, x: arb, order: int) -> arb:
        return self._ball_derivatives[order](x)

    def shifted_ball(self, start: int, x: arb, order: int) -> arb:
        """``shifted`` as a ball; infinite where the sum diverges."""
        if self.support is not None:
            kept = (k for k in self.support if k >= start)
            return sum((self.mass(k) * monomial(x, k - start, order) for k in kept), arb(0))
        if x == 1:
            if is_infinite(top := self.derivative_ball(x, order)) or start == 0:
                return top
            whole, mass = self.derivative_ball, self.mass
            return tight(lambda: self._without_head(start, x, order, whole, mass), 1 << 18)
        decay = -np.log2(max(float(x.upper()), 1e-30))
        if decay * max(start, 32) <= 32:
            return self._without_head(start, x, order, self.derivative_ball, self.mass)
        # Dividing by x^start would cancel here, and the series itself converges fast.
        length = int((ctx.prec + 64) / decay) + 8
        kept = (k for k in self.degrees_below(start + length) if k >= start)
        head = sum((self.mass(k) * monomial(x, k - start, order) for k in kept), arb(0))
        return head + up_to(monomial(x.abs_upper(), length, order))

    def truncated(self) -> tuple[dict[int, arb], arb]:
        """P_k up to where the rest is negligible, and a bound on k^3 P_k summed over the rest."""
        if self.support is not None:
            return {k: self.mass(k) for k in self.support}, arb(0)
        limits.EXPANDED_DEGREE.check(inf if self.heavy_tailed else to_float(self.mean))
        tolerance, stop = epsilon(), 32 + int(self.bounds[0])
        masses: dict[int, arb] = {}
        with working_precision(ctx.prec + 128):
            first, second, third = (self.derivative_ball(arb(1), order) for order in (1, 2, 3))
            rest = third + 3 * second + first
            while not rest < tolerance * first.min(1):
                for k in self.degrees_below(stop):
                    if k not in masses:
                        masses[k] = self.mass(k)
                        rest -= masses[k] * k**3
                if stop > self.bounds[1]:
                    return masses, arb(0)
                stop += stop // 4
        return masses, rest.abs_upper()

    def spread(self) -> tuple[int, float]:
        """The first degree that matters in floats, and the widest panel on which P_k is smooth."""
        mean = self.mean
        variance = self.derivative(sympy.S.One, 2) + mean - mean**2
        deviation = sqrt(to_float(variance))
        return max(0, int(mean) - int(12 * deviation) - 60), 3 * deviation

    def quadrature(self, every_below: float = 0) -> Nodes:
        """A float quadrature rule that keeps every degree below ``every_below``."""
        if self.support is not None:
            with working_precision(128):
                weights = np.array([float(self.mass(k)) for k in self.support])
            return Nodes(self.support, weights, np.zeros(len(weights), np.int64))
        first, widest = self.spread()
        highest = self.bounds[1]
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
                    parts.append(rule * np.array([float(self.mass(k)) for k in ks]))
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
