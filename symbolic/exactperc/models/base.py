"""What every model offers: thresholds, curves and sensitivities, from a few equations."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import sympy
from flint import arb, fmpq
from numpy.typing import ArrayLike

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats
from exactperc.algebra.balls import ball
from exactperc.algebra.precision import is_infinite
from exactperc.algebra.typeset import screen_math
from exactperc.algebra.values import (
    Substitution,
    Value,
    count,
    exact,
    find_symbol,
    fixed_probability,
    probabilities,
    probability,
    substitution,
)
from exactperc.base import limits
from exactperc.base.errors import InputError, LimitError
from exactperc.base.progress import tracked
from exactperc.models import sensitivity
from exactperc.solve.closed_form import is_zero, rational
from exactperc.solve.decimals import Rounded
from exactperc.solve.fixed_ball import BallSystem, rounded_output
from exactperc.solve.roots import Increasing
from exactperc.solve.threshold import Threshold, certify

_SHOWN = 8  # equations of a model on screen
_TOLERANCE = 5e-13  # a float value of S that may be further off is redone in balls


def significant_digits(digits: Value) -> int:
    return count(digits, "the number of digits", 1, limits.DIGITS)


def site_fraction(site: Value) -> sympy.Expr:
    return probability(site, "the fraction of nodes kept", allow="s")


class Model(ABC):
    """The methods that :class:`CliqueModel` and :class:`MotifModel` share.

    Models are immutable. Wherever ``site`` appears, each node is kept with that probability,
    and S still counts against all nodes.
    """

    # What a kind of model states.

    @property
    @abstractmethod
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        """The parameters that are still symbols."""

    @abstractmethod
    def _substituted(self, values: Substitution) -> Self: ...

    @abstractmethod
    def _condition(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Eq:
        """The cascade condition."""

    @abstractmethod
    def _polynomial(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Expr | None:
        """A polynomial that vanishes at the threshold, if one is small enough to write out."""

    @abstractmethod
    def _is_critical(self, p: sympy.Expr, s: sympy.Expr) -> bool:
        """Whether the growth rate at this point is provably exactly 1."""

    @abstractmethod
    def _growth(self, p: arb, s: arb, sign_only: bool) -> arb:
        """G'(0), or the leading eigenvalue of that matrix. It increases with p and s."""

    @abstractmethod
    def _float_curve(self, p: Floats, s: Floats) -> tuple[Floats, Floats]:
        """S, and an estimate of its absolute error."""

    @abstractmethod
    def _ball_system(self, p: sympy.Expr, s: sympy.Expr) -> tuple[Callable[[], BallSystem], Floats]:
        """G and S in balls, and a first guess for q."""

    @abstractmethod
    def _degree_moments(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The means of k and of k (k - 1)."""

    @abstractmethod
    def _statement(self) -> list[sympy.Basic]:
        """Equations that define the model, for display."""

    # Symbols.

    def subs(self, *args: Any, **values: Value) -> Self:
        """The model with some symbols replaced, checked as a new model is.

        Takes ``subs(z, 3)``, ``subs({z: 3})`` or ``subs(z=3)``.
        """
        chosen = substitution(self.free_symbols, args, values)
        return self._substituted(chosen) if chosen else self

    def _require_numbers(self, job: str) -> None:
        if self.free_symbols:
            names = ", ".join(sorted(map(str, self.free_symbols)))
            raise InputError(
                f"{job} needs numbers, but the model has the free symbol(s) {names}; give each a "
                "value (in Python, with model.subs), or use derive, which keeps symbols"
            )

    def _over_parameters(
        self,
        compute: Callable[..., Floats],
        arrays: list[Floats],
        parameters: Mapping[str, ArrayLike],
    ) -> Any:
        """Broadcast arrays against parameters; ``compute`` gets one model and flat arrays."""
        names = [find_symbol(name, self.free_symbols) for name in parameters]
        values = [np.asarray(value) for value in parameters.values()]
        indices = [np.arange(value.size).reshape(value.shape) for value in values]
        try:
            grid = np.broadcast_arrays(*arrays, *indices)
        except ValueError as error:
            raise InputError(f"the arrays cannot be broadcast together: {error}") from None
        flat = [array.ravel() for array in grid]
        result = np.zeros(grid[0].size)
        groups: dict[tuple[int, ...], Any] = {} if names else {(): slice(None)}
        for position, key in enumerate(zip(*flat[len(arrays) :], strict=True)):
            groups.setdefault(key, []).append(position)
        for key, where in tracked(groups.items(), "parameter values", len(groups)):
            model = self.subs({n: v.flat[i] for n, v, i in zip(names, values, key, strict=True)})
            model._require_numbers("a numerical result")
            result[where] = compute(model, *(array[where] for array in flat[: len(arrays)]))
        return result.reshape(grid[0].shape)[()]

    # Thresholds.

    def cascade_condition(self, *, site: Value = 1) -> sympy.Eq:
        """The equation in ``exactperc.p`` that holds at the threshold.

        It comes from differentiating G at q = 0. With ``site=exactperc.s`` it is the equation
        of the critical line in the (p, s) plane.
        """
        return self._condition(symbols.p, site_fraction(site))

    def _excess(self, variable: sympy.Symbol, other: sympy.Expr) -> Increasing:
        """The growth rate less 1, as a function of p or of s."""

        def ordered(value: Any, fixed: Any) -> tuple[Any, Any]:
            return (value, fixed) if variable == symbols.p else (fixed, value)

        def excess(value: arb, sign_only: bool) -> arb:
            if other == 0 or value == 0:
                return arb(-1)
            growth = self._growth(*ordered(value, ball(other)), sign_only)
            return growth if is_infinite(growth) else growth - 1

        return Increasing(excess, lambda value: self._is_critical(*ordered(rational(value), other)))

    def _threshold(self, variable: sympy.Symbol, other: Value, digits: Value) -> Threshold:
        digits = significant_digits(digits)
        self._require_numbers("a threshold")
        kept = "nodes" if variable == symbols.p else "bonds"
        fixed = fixed_probability(other, f"the fraction of {kept} kept")
        point = (variable, fixed) if variable == symbols.p else (fixed, variable)
        # The last result is kept, since a plot or a derivation asks for it again.
        key, found = vars(self).get("_cached_threshold", (None, None))
        if key != (point, digits):
            found = certify(
                self._excess(variable, fixed), variable, digits, _Polynomial(self, point)
            )
            self._cached_threshold = (point, digits), found
        return found

    def threshold(self, digits: int = 15, *, site: Value = 1) -> Threshold:
        """The bond threshold p_th, correctly rounded, with a proven enclosure.

        Examples
        --------
        >>> import exactperc as ep
        >>> model = ep.CliqueModel.with_cliques(ep.Poisson(3), {3: 0.8, 4: 0.1})
        >>> print(model.threshold(digits=30))
        0.348926735078213900961327377997
        """
        return self._threshold(symbols.p, site, digits)

    def site_threshold(self, digits: int = 15, *, bond: Value = 1) -> Threshold:
        """The least fraction of nodes that must be kept, when each bond is kept with ``bond``.

        Examples
        --------
        >>> import exactperc as ep
        >>> ep.CliqueModel.trapman(ep.Regular(3), 1).site_threshold().exact
        sqrt(2)/2
        """
        return self._threshold(symbols.s, bond, digits)

    def critical_line(self, sites: ArrayLike, digits: int = 15) -> list[Threshold]:
        """The certified bond threshold at each fraction of nodes kept."""
        values = np.ravel(np.asarray(sites, dtype=object))
        return [
            self.threshold(digits, site=s) for s in tracked(values, "critical line", len(values))
        ]

    def configuration_threshold(self, digits: int = 15, *, site: Value = 1) -> Threshold:
        """The threshold of the unclustered network with the same degree distribution.

        It is <k> / (s <k (k - 1)>), for either bonds or sites.
        """
        self._require_numbers("a threshold")
        first, second = self._degree_moments()
        kept = fixed_probability(site, "the fraction of nodes kept")
        if kept == 0 or second == 0:
            rate = sympy.S.Zero
        else:
            rate = sympy.oo if second is sympy.oo else kept * second / first
        excess = Increasing(
            lambda p, _: arb.pos_inf() if rate is sympy.oo else p * ball(rate) - 1,
            lambda p: is_zero(rational(p) * rate - 1),
        )
        polynomial = _Polynomial(rate * symbols.p - 1)
        return certify(excess, symbols.p, significant_digits(digits), polynomial)

    # The giant component.

    def giant(
        self, p: Value, *, site: Value = 1, digits: int | None = None, **parameters: ArrayLike
    ) -> Any:
        """S, the fraction of all nodes in the giant component.

        Parameters
        ----------
        p, site : array_like
            The probabilities that a bond and a node are kept.
        digits : int, optional
            For one p: return an mpf with this many proven significant digits.
        **parameters : array_like
            Values of the free symbols. They broadcast against ``p`` and ``site``.

        Returns
        -------
        numpy.ndarray or mpmath.mpf
            In floats the absolute error is at most 1e-12, and S is exactly 0 up to p_th.

        Examples
        --------
        >>> import exactperc as ep
        >>> model = ep.CliqueModel.configuration(ep.Poisson("z"))
        >>> model.giant([0.25, 0.5], z=[[3], [6]]).round(6)
        array([[0.      , 0.582812],
               [0.582812, 0.94048 ]])
        """
        if digits is not None:
            return self.subs(parameters)._giant_digits(p, site, digits).mpf()
        arrays = [probabilities(p, "p"), probabilities(site, "the fraction of nodes kept")]
        return self._over_parameters(Model._giant_floats, arrays, parameters)

    def _is_supercritical(self, p: sympy.Expr, s: sympy.Expr) -> bool:
        if p == 0 or s == 0:
            return False
        excess = Increasing(
            lambda _, sign_only: self._excess(symbols.p, s).ball(ball(p), sign_only),
            lambda _: self._is_critical(p, s),
        )
        return excess.sign(fmpq(p.p, p.q) if p.is_Rational else fmpq(1), _bits_of(p)) > 0

    def _giant_floats(self, p: Floats, s: Floats) -> Floats:
        giant, error = self._float_curve(p, s)
        for i in np.flatnonzero((error > _TOLERANCE) | ((giant > 0) & (giant < 1e-10))):
            point = exact(p[i], "p"), exact(s[i], "s")
            if error[i] > _TOLERANCE:
                giant[i] = float(self._giant_digits(*point, 15).mpf())
            elif not self._is_supercritical(*point):
                giant[i] = 0.0
        return np.clip(giant, 0.0, s)

    def _giant_digits(self, p: Value, site: Value, digits: Value) -> Rounded:
        digits = significant_digits(digits)
        self._require_numbers("S")
        if np.ndim(p) or np.ndim(site):
            raise InputError("digits= gives S at one point; pass a single p")
        point = fixed_probability(p, "p"), fixed_probability(site, "the fraction of nodes kept")
        if not self._is_supercritical(*point):
            return Rounded(0, 0)
        return rounded_output(*self._ball_system(*point), digits)

    # How the threshold depends on a parameter.

    def threshold_derivative(
        self, symbol: Any, at: Mapping[Any, Value] | None = None, *, digits: int = 15
    ) -> sympy.Expr:
        """The derivative of p_th with respect to a parameter.

        Without ``at``, a formula in the parameters and in ``exactperc.p``, which stands for
        p_th. With a value for every symbol in ``at``, a number.

        Examples
        --------
        >>> import exactperc as ep
        >>> model = ep.CliqueModel.configuration(ep.Poisson("z"))
        >>> model.threshold_derivative("z"), model.threshold_derivative("z", at={"z": 3})
        (-p/z, -1/9)
        """
        return sensitivity.derivative(self, symbol, at, significant_digits(digits))

    def threshold_series(
        self, symbol: Any, around: Value = 0, order: int = 2, *, digits: int = 15
    ) -> sympy.Expr:
        """The Taylor polynomial of p_th in a parameter, up to and including ``order``.

        Coefficients are exact where p_th has a closed form at ``around``. Otherwise they are
        numbers of ``digits`` digits or, if other symbols are free, formulas in ``exactperc.p``,
        which stands for p_th at ``around``.

        Examples
        --------
        >>> import exactperc as ep
        >>> ep.CliqueModel.trapman(ep.Regular(3), "f").threshold_series("f", order=1)
        f/16 + 1/2
        """
        order = count(order, "the order of the series", 1, limits.SERIES_ORDER)
        return sensitivity.series(self, symbol, around, order, significant_digits(digits))

    def solve_for(
        self, symbol: Any, p: Value, *, between: tuple[Value, Value] | None = None, digits: int = 15
    ) -> list[sympy.Expr]:
        """The values of a parameter at which the threshold is ``p``, in ascending order.

        They are exact if the cascade condition is linear or quadratic in the parameter. Otherwise
        they are correctly rounded, and found as sign changes on a grid over ``between`` (by
        default over 0 to 1e6), which can miss two values that lie close together.

        Examples
        --------
        >>> import exactperc as ep
        >>> ep.CliqueModel.trapman(ep.Regular(3), "f").solve_for("f", 0.6)
        [375/442]
        """
        return sensitivity.solve_for(self, symbol, p, between, significant_digits(digits))

    # Display and pickling.

    def _repr_latex_(self) -> str:
        equations = self._statement()
        shown = [screen_math(equation) for equation in equations[:_SHOWN]]
        if len(equations) > _SHOWN:
            shown.append(rf"\text{{and {len(equations) - _SHOWN} more}}")
        rows = r" \\ ".join(f"& {row}" for row in shown)
        return rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$"


def _bits_of(p: sympy.Expr) -> int:
    """Enough precision to tell a p of many digits from a threshold that shares them."""
    return 48 + (max(0, p.q.bit_length() - 64) if p.is_Rational else 0)


class _Polynomial:
    """Builds the threshold's polynomial on demand. Unlike a closure, it can be pickled."""

    def __init__(self, source: Model | sympy.Expr, point: tuple[Any, ...] = ()) -> None:
        self.source, self.point = source, point

    def __call__(self) -> sympy.Expr | None:
        if not isinstance(self.source, Model):
            return self.source
        try:
            return self.source._polynomial(*self.point)
        except LimitError:
            return None
