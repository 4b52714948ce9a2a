"""The law of the count that all of a node's copies give it: the product of their own laws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate
from math import prod
from typing import Generic, TypeVar

import numpy as np
from flint import arb, arb_poly, arb_series, ctx

from exactperc.algebra.arrays import Floats
from exactperc.algebra.jets import Number, coefficients
from exactperc.algebra.precision import falling
from exactperc.models.motif.membership import Kind, degree_of

Polynomial = TypeVar("Polynomial")


@lru_cache(maxsize=1 << 17)
def without(kind: Kind, met: tuple[int, ...]) -> tuple[int, Kind]:
    """In how many ways a node is met through these types, and the copies that it has left."""
    counts = dict(kind)
    ways = prod(falling(counts.get(t, 0), met.count(t)) for t in set(met))
    return ways, tuple((t, n - met.count(t)) for t, n in kind if n > met.count(t))


class _Counts(ABC, Generic[Polynomial]):
    """For one value of the laws."""

    def __init__(self, laws: list[list[Number]]) -> None:
        self.laws = list(map(self.polynomial, laws))
        self._products: dict[Kind, Polynomial] = {(): self.polynomial([1])}
        self._tails: dict[object, dict[int, list[Number]]] = {}

    @abstractmethod
    def polynomial(self, terms: Sequence[Number]) -> Polynomial: ...

    @abstractmethod
    def times(self, a: Polynomial, b: Polynomial) -> Polynomial: ...

    @abstractmethod
    def mixed(self, parts: list[tuple[Number, Polynomial]]) -> Sequence[Number]:
        """The coefficients of a weighted sum."""

    def _product(self, kind: Kind) -> Polynomial:
        missing = []
        while kind not in self._products:
            missing.append(kind)
            t, n = kind[-1]
            kind = kind[:-1] + ((t, n - 1),) * (n > 1)
        known = self._products[kind]
        for each in reversed(missing):
            self._products[each] = known = self.times(known, self.laws[each[-1][0]])
        return known

    def tails(
        self, table: Mapping[Kind, Number], met: tuple[int, ...], degrees: Sequence[int]
    ) -> dict[int, list[Number]]:
        """By degree: the weight of the nodes met whose other copies give at least each count."""
        if (key := (id(table), met)) not in self._tails:
            parts: dict[int, list[tuple[Number, Polynomial]]] = {}
            for kind, weight in table.items():
                ways, left = without(kind, met)
                if ways:
                    own = parts.setdefault(degree_of(kind, degrees), [])
                    own.append((ways * weight, self._product(left)))
            mixtures = {degree: self.mixed(own) for degree, own in parts.items()}
            self._tails[key] = {k: list(accumulate(v[::-1]))[::-1] for k, v in mixtures.items()}
        return self._tails[key]


class FloatCounts(_Counts[Floats]):
    """A row for each count, and a column for each point."""

    def polynomial(self, terms: Sequence[Number]) -> Floats:
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, terms)), float)

    def times(self, a: Floats, b: Floats) -> Floats:
        product = np.zeros((len(a) + len(b) - 1, max(a.shape[1], b.shape[1])))
        for n, row in enumerate(b):
            product[n : n + len(a)] += a * row
        return product

    def mixed(self, parts: list[tuple[Number, Floats]]) -> Sequence[Number]:
        return list(np.asarray(sum(weight * polynomial for weight, polynomial in parts)))


class BallCounts(_Counts[list[arb_poly]]):
    """One polynomial in the count for each term of a series."""

    def polynomial(self, terms: Sequence[Number]) -> list[arb_poly]:
        length = ctx.cap if any(isinstance(term, arb_series) for term in terms) else 1
        return [
            arb_poly(list(row))
            for row in zip(*(coefficients(v, length) for v in terms), strict=True)
        ]

    def times(self, a: list[arb_poly], b: Sequence[arb_poly | arb]) -> list[arb_poly]:
        if len(b) == 1:
            return [each * b[0] for each in a]
        return [
            sum((a[i] * b[n - i] for i in range(1, min(n + 1, len(a)))), a[0] * b[n])
            for n in range(len(b))
        ]

    def mixed(self, parts: list[tuple[Number, list[arb_poly]]]) -> Sequence[Number]:
        totals: dict[int, arb_poly] = {}
        for weight, polynomial in parts:
            factor = coefficients(weight, ctx.cap) if isinstance(weight, arb_series) else [weight]
            for n, term in enumerate(self.times(polynomial, factor)):
                totals[n] = totals[n] + term if n in totals else term
        if len(totals) == 1:
            return totals[0].coeffs()
        counts = range(max(map(len, totals.values())))
        return [arb_series([term[count] for term in totals.values()]) for count in counts]
