"""What a family of γ(k,c) has to state. Everything else is derived from it.

The central object is H_c(x), the sum over k of γ(k,c) x^(k-c+1): the generating function of the
external links of nodes in c-cliques.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import sympy
from flint import arb

from exactperc.algebra.arrays import Floats, Integers
from exactperc.algebra.values import Substitution
from exactperc.models.distributions.family import Family
from exactperc.models.stored import Description

gamma = sympy.Function("gamma")
P_k = sympy.Function("P_k", indexed=True)


@dataclass(frozen=True)
class Sizes:
    """The clique sizes that occur: those listed, and every size in ``span``."""

    listed: list[int]
    span: tuple[Any, Any] | None = None

    @property
    def largest(self) -> Any:
        return self.span[1] if self.span else max(self.listed)


@dataclass(frozen=True)
class Expansion:
    """H_c(x) and H_c'(x) as balls, for finitely many c, with bounds on all that is left out."""

    classes: dict[int, tuple[arb, arb]]
    #: Bounds the sum of γ(k,c) K^3 over dropped terms, K being at least k and any degree kept.
    #: That bounds their effect on z_e G'(0), z_e G and S.
    slack: arb = field(default_factory=arb)
    #: Whether cliques past the requested size are left out, for ``beyond`` and ``rest`` to bound.
    partial: bool = False


@dataclass(frozen=True)
class Rows:
    """γ(k,c) in floats, or a quadrature rule for it. See ``solve.quadrature`` for the bands."""

    external: Floats
    size: Floats
    weight: Floats
    band: Integers

    @classmethod
    def joined(cls, parts: list[tuple[Any, Any, Any, Any]]) -> "Rows":
        columns = zip(
            *(np.broadcast_arrays(*map(np.atleast_1d, part)) for part in parts), strict=True
        )
        external, size, weight, band = (np.concatenate(column) for column in columns)
        kept = weight != 0
        return cls(external[kept].astype(float), size[kept].astype(float), weight[kept], band[kept])


class CliqueLaw(ABC):
    """A γ(k,c), exactly, in balls and in floats."""

    degrees: Family

    # Exactly.

    @property
    @abstractmethod
    def free_symbols(self) -> frozenset[sympy.Symbol]: ...

    @abstractmethod
    def substituted(self, values: Substitution) -> Self: ...

    @abstractmethod
    def description(self) -> Description: ...

    @abstractmethod
    def share(self, k: int, c: int) -> sympy.Expr:
        """γ(k,c) / P_k, for 1 <= c <= k + 1."""

    @abstractmethod
    def clustering(self, k: Any) -> sympy.Expr:
        """c_k, for k >= 2."""

    @abstractmethod
    def sizes(self) -> Sizes: ...

    @abstractmethod
    def H(self, c: Any, x: sympy.Expr, order: int) -> sympy.Expr:
        """A derivative of H_c. The size is an integer, or the index of a sum over the span."""

    def link_moment(self, order: int) -> sympy.Expr:
        """The falling moment of the number of external links: z_e for order 1."""
        return sympy.Add(*(self.H(c, sympy.S.One, order) for c in self.sizes().listed))

    def mean_clustering(self) -> sympy.Expr:
        return self.degrees.mean_of(self.clustering, 2)

    @abstractmethod
    def statement(self) -> list[sympy.Eq]:
        """γ(k,c) in terms of P_k, for display."""

    # In balls, at flint's current precision.

    @abstractmethod
    def link_moment_ball(self, order: int) -> arb:
        """``link_moment`` for order 1 or 2; infinite where it diverges."""

    @abstractmethod
    def expansion(self, x: arb, size: int) -> Expansion:
        """All cliques that matter or, if the result is ``partial``, those up to ``size``."""

    def beyond(self, size: int) -> arb:
        """For a partial expansion, the sum over c > size of (c - 1) H_c'(1)^2 / H_c(1)."""
        raise NotImplementedError

    def rest(self, x: arb, s: arb, head: Expansion, size: int) -> tuple[arb, arb, arb]:
        """For the cliques that a partial expansion leaves out, if damage never split them: the sums
        of H_c(x) (1 - Q_c) and of H_c'(x) (1 - Q_c). Then a bound on the sum of H_c(x) + H_c'(x).
        """
        raise NotImplementedError

    # In floats.

    @abstractmethod
    def rows(self) -> Rows: ...

    @abstractmethod
    def draw_sizes(self, degrees: Integers, rng: np.random.Generator) -> Integers:
        """A clique size for each of these nodes."""

    @abstractmethod
    def float_shares(self, degrees: Integers, c: int) -> Floats:
        """``share`` for many degrees; zero where c > k + 1."""


class ListedSizes(CliqueLaw):
    """A law with few enough sizes to treat each in turn."""

    @abstractmethod
    def H_ball(self, c: int, x: arb, order: int) -> arb: ...

    def link_moment_ball(self, order: int) -> arb:
        return sum((self.H_ball(c, arb(1), order) for c in self.sizes().listed), arb(0))

    def expansion(self, x: arb, size: int) -> Expansion:
        sizes = self.sizes().listed
        return Expansion({c: (self.H_ball(c, x, 0), self.H_ball(c, x, 1)) for c in sizes})

    def clustering(self, k: Any) -> sympy.Expr:
        sizes = [c for c in self.sizes().listed if c <= k + 1]
        return sympy.Add(*(self.share(k, c) * (c - 1) * (c - 2) for c in sizes)) / (k * (k - 1))

    def draw_sizes(self, degrees: Integers, rng: np.random.Generator) -> Integers:
        distinct, which = np.unique(degrees, return_inverse=True)
        left, sizes = rng.random(len(degrees)), np.ones(len(degrees), np.int64)
        for c in self.sizes().listed:
            share = self.float_shares(distinct, c)[which]
            sizes[(left >= 0) & (share > 0)] = c
            left -= share
        return sizes
