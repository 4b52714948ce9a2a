"""The public face of an epidemic. Its equations are in ``processes.epidemic``."""

from collections.abc import Mapping
from dataclasses import dataclass

import mpmath
import sympy
from numpy.typing import ArrayLike

from exactperc.algebra.arrays import Floats
from exactperc.algebra.values import (
    Value,
    nonnegative,
    require_numbers,
    significant_digits,
)
from exactperc.base.errors import InputError, quoted
from exactperc.processes import periods
from exactperc.processes.damage import site_fraction
from exactperc.processes.epidemic import Sir
from exactperc.processes.interface import (
    ManyMotifs,
    OneClique,
    ensemble_of,
)
from exactperc.processes.vaccination import Vaccination
from exactperc.solve import growth
from exactperc.solve.equations import Equations
from exactperc.solve.system import SelfConsistency, Theory, evaluated, system_of
from exactperc.solve.threshold import Threshold


class Epidemic(SelfConsistency):
    """The result of :func:`epidemic`. Its ``size`` is the final size of a large outbreak."""

    _theory: Sir

    def R_star(self, *, digits: int | None = None, **parameters: Value) -> sympy.Expr | mpmath.mpf:
        """The mean number of cliques that one infected clique infects: G'(0).

        In closed form or, with ``digits``, proven. On a motif model it is the leading eigenvalue,
        which has a closed form for one or two types.
        """
        sir = self.subs(parameters)._theory
        if digits is None:
            return growth.closed_rate(sir.equations)
        require_numbers(sir.free_symbols, "R*")
        rate = growth.rounded_rate(sir.equations, significant_digits(digits))
        return mpmath.inf if rate is None else rate.mpf()

    def probability(
        self, *, digits: int | None = None, **parameters: ArrayLike
    ) -> Floats | mpmath.mpf:
        """The chance that one random case starts a large outbreak. It is called like ``size``."""
        return evaluated(self._theory, forwards, digits, parameters)

    def critical_coverage(self, digits: int = 15, *, hubs_first: bool = False) -> Threshold:
        """The least share of nodes to vaccinate, at random or from the highest degree down.

        The status is "none" where no vaccination is needed, and "zero" where none suffices.
        """
        sir = self._theory
        require_numbers(sir.free_symbols, "a critical coverage")
        if sir.kept != 1:
            raise InputError("the critical coverage is that of an epidemic without site=")
        found = Vaccination(sir, {}, hubs_first)
        return found.coverage(significant_digits(digits))


def forwards(sir: Theory) -> Equations:
    assert isinstance(sir, Sir)
    return sir.forwards


@dataclass(frozen=True)
class _Rates:
    rate: Value
    inside: Value

    def on_cliques(self, ensemble: OneClique) -> list[Value]:
        if isinstance(self.rate, Mapping):
            raise InputError("a rate for each motif needs a motif model; use inside_rate here")
        return [self.rate, self.rate if self.inside is None else self.inside]

    def on_motifs(self, ensemble: ManyMotifs) -> list[Value]:
        if not isinstance(self.rate, Mapping):
            inside = self.rate if self.inside is None else self.inside
            return [self.rate if len(place.types) == 2 else inside for place in ensemble.places]
        given = {
            str(getattr(motif, "name", motif)).strip().lower(): v for motif, v in self.rate.items()
        }
        names = [place.motif.lower() for place in ensemble.places]
        if set(given) != set(names) or self.inside is not None:
            raise InputError(
                f"give one rate for each of {', '.join(dict.fromkeys(names))}, not {quoted(given)}"
            )
        return [given[name] for name in names]


def epidemic(
    model: object, *, period: str, rate: Value, inside_rate: Value = None, site: Value = 1
) -> Epidemic:
    """An SIR epidemic on a model.

    Parameters
    ----------
    period : str
        ``"fixed:T"``, ``"exponential:MEAN"`` or ``"gamma:SHAPE,MEAN"``.
    rate
        Of infection along one link. On a motif model it may be a mapping from each motif's name.
    inside_rate
        The rate inside cliques, or inside motifs of more than two nodes; by default ``rate``.
    site
        The fraction of nodes that are not vaccinated: a number, a formula in k or a mapping.

    Examples
    --------
    >>> import exactperc as ep
    >>> town = ep.CliqueModel.households(ep.Regular(3), ep.Poisson(5))
    >>> flu = epidemic(town, period="exponential:1", rate=0.25)
    >>> flu.R_star(), float(flu.probability().round(4)), float(flu.size().round(4))
    (109/75, 0.3053, 0.4793)
    """
    ensemble = ensemble_of(model)
    rates = [
        nonnegative(each, "a rate of infection")
        for each in ensemble.visit(_Rates(rate, inside_rate))
    ]
    sir = Sir(ensemble, *periods.parsed(period), sympy.Tuple(*rates), site_fraction(site, ensemble))
    return system_of(sir.unified(), Epidemic)
