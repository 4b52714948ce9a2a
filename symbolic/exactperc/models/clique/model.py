"""The public face of the γ(k,c) model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy
from flint import arb, fmpq
from numpy.typing import ArrayLike

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats
from exactperc.algebra.balls import BallFunction
from exactperc.algebra.values import Substitution, Value, count, probabilities
from exactperc.base.errors import InputError, LimitError
from exactperc.clusters.functions import spell_out
from exactperc.models import stored
from exactperc.models.base import Model, site_fraction
from exactperc.models.clique import equations
from exactperc.models.clique.binomial import Binomial
from exactperc.models.clique.certified import Certified
from exactperc.models.clique.curves import Curves
from exactperc.models.clique.fractions import Fractions
from exactperc.models.clique.law import CliqueLaw, P_k
from exactperc.models.clique.table import Table
from exactperc.models.clique.trapman import Trapman
from exactperc.models.distributions.light import DegreeTable
from exactperc.models.distributions.public import Distribution, distribution_of, family_of
from exactperc.solve.closed_form import is_zero
from exactperc.solve.fixed_ball import BallSystem

_ONE = sympy.S.One


@dataclass(frozen=True)
class Onset:
    """How S leaves zero at the threshold.

    Attributes
    ----------
    linear : bool
        False where a heavy tail makes S grow as a higher power of p - p_th. The slope is then 0.
    slope : float
        dS/dp just above p_th, to about ten digits.
    """

    linear: bool
    slope: float

    def __str__(self) -> str:
        if self.linear:
            return f"S leaves zero with slope {self.slope:.9g}"
        return "the onset is not linear: a heavy tail makes G''(0) infinite, so the slope is 0"


class CliqueModel(Model):
    """Gleeson's clustered random network: γ(k,c) of the nodes have degree k and lie in a c-clique.

    Build one with a class method or with :func:`exactperc.fit`. Any parameter may be a SymPy
    symbol, or its name.

    References
    ----------
    J. P. Gleeson, *Bond percolation on a class of clustered random networks*, arXiv:0904.4292.

    Examples
    --------
    >>> import exactperc as ep
    >>> model = CliqueModel.trapman(ep.Regular(3), 1)
    >>> model.cascade_condition()
    Eq(2*p**2*(-p**2 + p + 1), 1)
    """

    def __init__(self, _law: CliqueLaw) -> None:
        if not isinstance(_law, CliqueLaw):
            raise InputError(
                "build a CliqueModel with configuration, with_cliques, trapman, binomial or "
                "from_table"
            )
        self._law = _law

    @classmethod
    def configuration(cls, degrees: Distribution) -> Self:
        """No cliques: γ(k,1) = P_k."""
        return cls.with_cliques(degrees, {})

    @classmethod
    def with_cliques(cls, degrees: Distribution, fractions: Mapping[int, Value]) -> Self:
        """γ(k,c) = fractions[c] P_k. A node too small for its clique stays single."""
        return cls(Fractions(family_of(degrees, "degrees"), fractions))

    @classmethod
    def trapman(cls, degrees: Distribution, f: Value) -> Self:
        """γ(k,k) = f_k P_k, and the other nodes are single.

        ``f`` is a number, a mapping from k (zero where it is silent) or an expression in k.
        """
        return cls(Trapman(family_of(degrees, "degrees"), f))

    @classmethod
    def binomial(cls, degrees: Distribution, c_k: Value) -> Self:
        """The family with clustering spectrum c_k: c - 1 is Binomial(k, g_k), g_k = sqrt(c_k).

        ``c_k`` is a number, a mapping from k (zero where it is silent) or an expression in k.
        """
        return cls(Binomial(family_of(degrees, "degrees"), c_k))

    @classmethod
    def from_table(cls, weights: Mapping[tuple[int, int], Value]) -> Self:
        """Any γ, as a mapping from (k, c) to weight. Counts are normalised, with a warning."""
        return cls(Table(weights))

    def __repr__(self) -> str:
        return f"CliqueModel.{self._law!r}"

    def __reduce__(self) -> stored.Recipe:
        return self._law.description().__reduce__()

    def __setstate__(self, state: stored.State) -> None:
        self._law = stored.clique_model_1(state)._law

    # What the model is.

    @property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return self._law.free_symbols

    @property
    def degrees(self) -> Distribution:
        """The degree distribution."""
        return distribution_of(self._law.degrees)

    def gamma(self, k: int, c: int) -> sympy.Expr:
        """γ(k,c)."""
        k, c = count(k, "the degree k"), count(c, "the clique size c", 1)
        if c > k + 1 or not self._law.degrees.occurs(k):
            return sympy.S.Zero
        return self._law.degrees.pmf(k) * self._law.share(k, c)

    def P_k(self, k: int) -> sympy.Expr:
        """The fraction of nodes with degree k."""
        return self._law.degrees.pmf(count(k, "the degree k"))

    def c_k(self, k: int) -> sympy.Expr:
        """The mean local clustering of nodes with degree k; 0 for k < 2, or if there are none."""
        k = count(k, "the degree k")
        return self._law.clustering(k) if k >= 2 and self._law.degrees.occurs(k) else sympy.S.Zero

    @property
    def C(self) -> sympy.Expr:
        """The mean local clustering, the sum of P_k c_k."""
        return self._law.mean_clustering()

    @property
    def z_e(self) -> sympy.Expr:
        """The mean number of external links of a node."""
        return self._law.link_moment(1)

    def z_c(self, c: int) -> sympy.Expr:
        """The mean degree of the nodes in c-cliques."""
        size = self._size(c)
        return self._law.H(size, _ONE, 1) / self._law.H(size, _ONE, 0) + size - 1

    def _size(self, c: int) -> int:
        c, sizes = count(c, "the clique size c", 1), self._law.sizes()
        spanned = sizes.span and not any(
            d.is_negative for d in (c - sizes.span[0], sizes.span[1] - c)
        )
        if not (c in sizes.listed or spanned) or self._law.H(c, _ONE, 0) == 0:
            raise InputError(f"no node of this model is in a {c}-clique")
        return c

    # Its equations, in exactperc.p and exactperc.q.

    def q_bar(self, c: int) -> sympy.Expr:
        """q̄_c: the chance that a member of a c-clique is reached by one of its external links."""
        return equations.filled(equations.Q_BAR, self._law, self._size(c), {})

    def Q(self, c: int, *, site: Value = 1) -> sympy.Expr:
        """Q_c: the chance that a member of a c-clique is reached through its clique."""
        point = {symbols.s: site_fraction(site)}
        return spell_out(equations.filled(equations.Q, self._law, self._size(c), point))

    def G(self, *, site: Value = 1) -> sympy.Expr:
        """G(q), whose greatest fixed point is the chance that a link leads to the giant component.

        Cliques of more than five nodes appear as functions, which ``evalf`` and ``lambdify``
        evaluate stably and ``doit`` expands.

        Examples
        --------
        >>> import exactperc as ep
        >>> CliqueModel.configuration(ep.Poisson("z")).G()
        1 - exp(-p*q*z)
        """
        return spell_out(equations.G(self._law, site_fraction(site)))

    def S(self, *, site: Value = 1) -> sympy.Expr:
        """The size of the giant component, in terms of the fixed point q."""
        return spell_out(equations.S(self._law, site_fraction(site)))

    def lambdify(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        """G and S as NumPy functions ``f(q, p, site=1, **parameters)``, which broadcast.

        Unlike ``sympy.lambdify(..., model.G())`` they take every model, infinite sums included,
        and keep their relative accuracy at small q.

        Examples
        --------
        >>> import exactperc as ep
        >>> G, S = CliqueModel.configuration(ep.Regular("n")).lambdify()
        >>> G(0.5, 1.0, n=[2, 3])
        array([0.5 , 0.75])
        """

        def function(output: str) -> Callable[..., Any]:
            def evaluate(q: ArrayLike, p: ArrayLike, site: ArrayLike = 1, **parameters: Any) -> Any:
                arrays = [probabilities(*pair) for pair in ((q, "q"), (p, "p"), (site, "site"))]
                return self._over_parameters(
                    lambda model, *flat: model._cached_curves.at(output, *flat), arrays, parameters
                )

            return evaluate

        return function("G"), function("S")

    # Beyond the threshold.

    def onset_formula(self) -> sympy.Expr:
        """The slope of S at the threshold, -2 S'(0) (dG'(0)/dp) / G''(0), with p for p_th.

        Examples
        --------
        >>> import exactperc as ep
        >>> CliqueModel.configuration(ep.Poisson("z")).onset_formula()
        2/p
        """
        if self.z_e == 0 or self._law.link_moment(2) is sympy.oo:
            raise InputError("this model has no threshold between 0 and 1, so no slope there")
        if self._law.link_moment(3) is sympy.oo:
            return sympy.S.Zero
        return spell_out(equations.onset_slope(self._law))

    def onset(self) -> Onset:
        """How S leaves zero at the threshold.

        Examples
        --------
        >>> import exactperc as ep
        >>> print(CliqueModel.configuration(ep.Poisson(3)).onset())
        S leaves zero with slope 6
        """
        found = self.threshold(25)
        if found.status != "transition" or found.lower == 1:
            raise InputError(
                f"S has no onset between 0 and 1: the threshold is {found}"
                + (", and a heavy tail makes S non-linear there" if found.status == "zero" else "")
            )
        assert found._enclosure is not None
        point, excess = found._enclosure.value.ratio, self._excess(symbols.p, _ONE)
        step = point * fmpq(1, 2**45)
        rise = float((excess.at(point, 110) - excess.at(point - step, 110)) / arb(step))
        factor = self._cached_curves.onset_factor(float(found))
        return Onset(factor > 0, factor * rise)

    def mean_cluster_size(self, p: ArrayLike | None = None, **parameters: ArrayLike) -> Any:
        """The mean size of the cluster of a random node, below the threshold.

        Without ``p``, the closed form. With it, floats; at and above p_th they are infinite.

        Examples
        --------
        >>> import exactperc as ep
        >>> model = CliqueModel.configuration(ep.Poisson(2))
        >>> model.mean_cluster_size().factor(), float(model.mean_cluster_size(0.25).round(9))
        (-1/(2*p - 1), 2.0)
        """
        if p is None:
            return spell_out(equations.mean_cluster_size(self.subs(parameters)._law))
        return self._over_parameters(
            CliqueModel._cluster_sizes, [probabilities(p, "p")], parameters
        )

    def _cluster_sizes(self, p: Floats) -> Floats:
        sizes = self._cached_curves.mean_cluster_size(p)
        excess = self._excess(symbols.p, _ONE)
        for i in np.flatnonzero(np.isfinite(sizes) & (sizes > 1e10)):  # rounding cannot tell here
            point = sympy.Rational(str(p[i]))
            if excess.sign(fmpq(point.p, point.q)) >= 0:
                sizes[i] = np.inf
        return sizes

    # What Model needs.

    @cached_property
    def _cached_balls(self) -> Certified:
        return Certified(self._law)

    @cached_property
    def _cached_curves(self) -> Curves:
        return Curves(self._law.rows())

    def _substituted(self, values: Substitution) -> Self:
        return type(self)(self._law.substituted(values))

    def _condition(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Eq:
        return sympy.Eq(spell_out(equations.growth(self._law, p, s)), 1, evaluate=False)

    def _polynomial(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Expr | None:
        sizes = self._law.sizes()
        if sizes.span is not None or (sizes.largest > 12 and p != 1):
            return None
        if self._law.degrees.mean.has(BallFunction):  # a long sum with no closed form
            return None
        return spell_out(equations.growth(self._law, p, s), 12) - 1

    def _is_critical(self, p: sympy.Expr, s: sympy.Expr) -> bool:
        if p != 1 and self._law.sizes().largest > 60:
            return False
        try:
            return is_zero(equations.growth(self._law, p, s) - 1)
        except LimitError:
            return False

    def _growth(self, p: arb, s: arb, sign_only: bool) -> arb:
        return self._cached_balls.growth(p, s, sign_only)

    def _float_curve(self, p: Floats, s: Floats) -> tuple[Floats, Floats]:
        giant, error, _ = self._cached_curves.giant(p, s)
        return giant, error

    def _ball_system(self, p: sympy.Expr, s: sympy.Expr) -> tuple[Callable[[], BallSystem], Floats]:
        _, error, q = self._cached_curves.giant(np.array([float(p)]), np.array([float(s)]))
        trusted = q[0] > 1e-9 and error[0] < 1e-9
        return lambda: self._cached_balls.system(p, s), q if trusted else np.ones(1)

    def _degree_moments(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self._law.degrees.derivative(_ONE, 1), self._law.degrees.derivative(_ONE, 2)

    def _statement(self) -> list[sympy.Basic]:
        rows: list[sympy.Basic] = list(self._law.statement())
        if not isinstance(self._law.degrees, DegreeTable):
            rows.insert(0, sympy.Eq(P_k(symbols.k), self._law.degrees.pmf(), evaluate=False))
        elif not isinstance(self._law, Table):
            rows += [
                sympy.Eq(P_k(k), w, evaluate=False) for k, w in self._law.degrees.table.items()
            ]
        return rows
