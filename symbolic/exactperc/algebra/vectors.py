"""Values of a symbol that stands for a whole vector. Arithmetic on them is entry by entry."""

import operator
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import numpy as np

from exactperc.algebra.arrays import Floats

Entry = TypeVar("Entry")


class Vector(Generic[Entry]):
    """Balls, series or SymPy expressions."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = list(entries)

    def _each(self, rule: Callable[..., Entry], other: object) -> "Vector[Entry]":
        if isinstance(other, Vector):
            return Vector(map(rule, self.entries, other.entries))
        return Vector(rule(entry, other) for entry in self.entries)

    def __add__(self, other: object) -> "Vector[Entry]":
        return self._each(operator.add, other)

    def __mul__(self, other: object) -> "Vector[Entry]":
        return self._each(operator.mul, other)

    def __pow__(self, other: object) -> "Vector[Entry]":
        return self._each(operator.pow, other)

    __radd__, __rmul__ = __add__, __mul__


class Tangent:
    """Floats at one point of a batch, with their Jacobian, which the chain rule carries along.

    An array that meets one in a formula holds a parameter's value at each point of the batch.
    """

    __array_ufunc__ = None

    def __init__(self, value: Floats, jacobian: Floats | None, point: int) -> None:
        """With no Jacobian, this is the unknown itself."""
        self.value, self._jacobian, self.point = value, jacobian, point

    @property
    def jacobian(self) -> Floats:
        return np.eye(len(self.value)) if self._jacobian is None else self._jacobian

    def through(self, value: Floats, slopes: Floats) -> "Tangent":
        """A function of this vector, from its value and its own Jacobian, which may be sparse."""
        chained = slopes if self._jacobian is None else slopes @ self._jacobian
        return Tangent(value, chained, self.point)

    def _number(self, other: Floats | float) -> float:
        return float(other[self.point] if isinstance(other, np.ndarray) else other)

    def __add__(self, other: "Tangent | Floats | float") -> "Tangent":
        if isinstance(other, Tangent):
            return Tangent(self.value + other.value, self.jacobian + other.jacobian, self.point)
        return Tangent(self.value + self._number(other), self.jacobian, self.point)

    def __mul__(self, other: "Tangent | Floats | float") -> "Tangent":
        if not isinstance(other, Tangent):
            factor = self._number(other)
            return Tangent(factor * self.value, factor * self.jacobian, self.point)
        jacobian = self.value[:, None] * other.jacobian + other.value[:, None] * self.jacobian
        return Tangent(self.value * other.value, jacobian, self.point)

    def __pow__(self, exponent: int) -> "Tangent":
        slope = exponent * self.value ** (exponent - 1)
        return Tangent(self.value**exponent, slope[:, None] * self.jacobian, self.point)

    def __neg__(self) -> "Tangent":
        return self * -1.0

    def __sub__(self, other: "Tangent | Floats | float") -> "Tangent":
        return self + -other

    def __rsub__(self, other: Floats | float) -> "Tangent":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__
