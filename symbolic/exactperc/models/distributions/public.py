"""The distributions as users see them. Each is a thin face on a ``Family``."""

from collections.abc import Mapping

import sympy

from exactperc.algebra import symbols
from exactperc.algebra.leaf import LongPower
from exactperc.algebra.values import Value, exact, substitution
from exactperc.base.errors import InputError, quoted
from exactperc.models import stored
from exactperc.models.distributions import light, power_law
from exactperc.models.distributions.family import Family


def _multiplied_out(value: sympy.Expr) -> sympy.Expr:
    """One fraction, unless Python would refuse to print it."""
    whole = value.replace(LongPower, pow)
    return whole if all(v.q.bit_length() < 14_000 for v in whole.atoms(sympy.Rational)) else value


class Distribution:
    """A distribution on 0, 1, 2, ...: of degrees, of motif memberships or of group sizes."""

    _family: Family

    def pmf(self, k: Value = symbols.k) -> sympy.Expr:
        """P_k, exactly. For a symbolic k, the formula that holds inside the range."""
        return _multiplied_out(self._family.pmf(k))

    def generating_function(self, x: Value) -> sympy.Expr:
        """The sum of P_k x^k, in closed form."""
        return _multiplied_out(self._family.derivative(exact(x, "x", allow="pqsk"), 0))

    @property
    def mean(self) -> sympy.Expr:
        return self._family.mean

    @property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return self._family.free_symbols

    def subs(self, *args: object, **values: Value) -> "Distribution":
        """The distribution with some symbols replaced; the arguments are those of a model's."""
        chosen = substitution(self.free_symbols, args, values)
        return distribution_of(self._family.substituted(chosen))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._family == other._family

    def __hash__(self) -> int:
        return hash(self._family)

    def __repr__(self) -> str:
        return repr(self._family)

    def _repr_latex_(self) -> str:
        return self._family.latex()

    def __reduce__(self) -> stored.Recipe:
        return self._family.description().__reduce__()

    def __setstate__(self, state: stored.State) -> None:
        self._family = stored.distribution_1(type(self).__name__, state)._family


class Poisson(Distribution):
    """P_k = e^(-z) z^k / k!, with mean z.

    Examples
    --------
    >>> Poisson(3).pmf(2)
    9*exp(-3)/2
    """

    def __init__(self, mean: Value) -> None:
        self._family = light.Poisson(mean)


class Geometric(Distribution):
    """P_k = (1 - a) a^k on k = 0, 1, 2, ..., with a = mean / (1 + mean).

    Examples
    --------
    >>> Geometric(2).pmf(0)
    1/3
    """

    def __init__(self, mean: Value) -> None:
        self._family = light.Geometric(mean)


class NegativeBinomial(Distribution):
    """The negative binomial distribution, with variance mean + mean^2 / dispersion.

    Examples
    --------
    >>> NegativeBinomial(2, 1).pmf(3) == Geometric(2).pmf(3)
    True
    """

    def __init__(self, mean: Value, dispersion: Value) -> None:
        self._family = light.NegativeBinomial(mean, dispersion)


class Binomial(Distribution):
    """The number of successes in ``trials`` trials.

    Examples
    --------
    >>> Binomial(10, 0.3).mean
    3
    """

    def __init__(self, trials: Value, success: Value) -> None:
        self._family = light.Binomial(trials, success)


class Regular(Distribution):
    """Every node has the same degree.

    Examples
    --------
    >>> Regular(3).pmf(3), Regular(3).pmf(2)
    (1, 0)
    """

    def __init__(self, degree: Value) -> None:
        self._family = light.Regular(degree)


class DegreeTable(Distribution):
    """A mapping from degree to weight. Counts are normalised, with a warning.

    Examples
    --------
    >>> DegreeTable({1: 0.25, 3: 0.75}).mean
    5/2
    """

    def __init__(self, weights: Mapping[int, Value]) -> None:
        self._family = light.DegreeTable(weights)


class PowerLaw(Distribution):
    """P_k proportional to k^(-exponent) e^(-k / cutoff), from ``minimum`` to ``maximum``.

    Examples
    --------
    >>> PowerLaw(3.5).mean
    zeta(5/2)/zeta(7/2)
    >>> PowerLaw(2, minimum=2, maximum=3).pmf(2)
    9/13
    """

    def __init__(
        self, exponent: Value, *, minimum: Value = 1, maximum: Value = None, cutoff: Value = None
    ) -> None:
        self._family = power_law.PowerLaw(exponent, minimum=minimum, maximum=maximum, cutoff=cutoff)


def family_of(value: object, what: str) -> Family:
    """What the other rooms work with."""
    if not isinstance(value, Distribution):
        raise InputError(
            f"{what} must be a distribution such as Poisson(3) or DegreeTable({{1: 0.5, 3: 0.5}}), "
            f"not {quoted(value)}"
        )
    return value._family


def distribution_of(family: Family) -> Distribution:
    faces = {face.__name__: face for face in Distribution.__subclasses__()}
    face = object.__new__(faces.get(type(family).__name__, Distribution))
    face._family = family
    return face
