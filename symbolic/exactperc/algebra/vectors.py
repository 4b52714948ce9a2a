"""Values of a symbol that stands for a whole vector. Arithmetic on them is entry by entry."""

import operator
from collections.abc import Callable, Iterable
from functools import cached_property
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


#: Computes a Jacobian when it is asked for. The matrix may be sparse.
Slopes = Callable[[], Floats]


class Tangent:
    """Floats at one point of a batch. The chain rule gives their Jacobian, if it is asked for.

    An array that meets one in a formula holds a parameter's value at each point of the batch.
    """

    __array_ufunc__ = None

    def __init__(self, value: Floats, slopes: Slopes | None, point: int) -> None:
        """With no slopes, this is the unknown itself."""
        self.value, self._slopes, self.point = value, slopes, point

    @cached_property
    def jacobian(self) -> Floats:
        return np.eye(len(self.value)) if self._slopes is None else self._slopes()

    def _with(self, value: Floats, slopes: Slopes) -> "Tangent":
        return Tangent(value, slopes, self.point)

    def through(self, value: Floats, slopes: Slopes) -> "Tangent":
        """A function of this vector, from its value and its own Jacobian."""
        if self._slopes is None:
            return self._with(value, lambda: dense(slopes()))
        return self._with(value, lambda: slopes() @ self.jacobian)

    def _number(self, other: Floats | float) -> float:
        return float(other[self.point] if isinstance(other, np.ndarray) else other)

    def __add__(self, other: "Tangent | Floats | float") -> "Tangent":
        if isinstance(other, Tangent):
            return self._with(self.value + other.value, lambda: self.jacobian + other.jacobian)
        return self._with(self.value + self._number(other), lambda: self.jacobian)

    def __mul__(self, other: "Tangent | Floats | float") -> "Tangent":
        if not isinstance(other, Tangent):
            factor = self._number(other)
            return self._with(factor * self.value, lambda: factor * self.jacobian)
        a, b = self.value[:, None], other.value[:, None]
        return self._with(self.value * other.value, lambda: a * other.jacobian + b * self.jacobian)

    def __pow__(self, exponent: int) -> "Tangent":
        slope = exponent * self.value ** (exponent - 1)
        return self._with(self.value**exponent, lambda: slope[:, None] * self.jacobian)

    def __neg__(self) -> "Tangent":
        return self * -1.0

    def __sub__(self, other: "Tangent | Floats | float") -> "Tangent":
        return self + -other

    def __rsub__(self, other: Floats | float) -> "Tangent":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def dense(matrix: Floats) -> Floats:
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix
