"""The equations of the γ(k,c) model, stated once for any H_c and then filled in from a law.

With x = 1 - pq and φ_c(z) the generating function of a node's cluster mates in its clique,

    q̄_c = 1 - H_c(x) / H_c(1),          Q_c = 1 - φ_c(1 - q̄_c),
    G(q) = s [1 - Σ_c H_c'(x) (1 - Q_c) / z_e],          S = s [1 - Σ_c H_c(x) (1 - Q_c)].
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy

from exactperc.algebra.balls import DirectSum
from exactperc.algebra.symbols import c, p, q, s
from exactperc.clusters.functions import CliqueReach, ClusterSeries, spell_out
from exactperc.models.clique.law import CliqueLaw


class H(sympy.Function):
    """A derivative of H_c, with arguments (c, x, order), before a law fills it in."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        size, x, order = self.args
        return H(size, x, order + 1) if argindex == 2 else super().fdiff(argindex)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        size, x = map(printer._print, self.args[:2])
        primes = "'" * int(self.args[2])
        return f"H_{{{size}}}{primes}({x})" + (f"^{{{exp}}}" if exp else "")


Q_BAR = 1 - H(c, 1 - p * q, 0) / H(c, 1, 0)
Q = 1 - ClusterSeries(c, 1 - Q_BAR, p, s, 0)
#: z_e times the chance that a link ends in a c-clique and does not lead to the giant component.
MISSED_LINK = H(c, 1 - p * q, 1) * (1 - Q)
#: The chance that a node is in a c-clique and, though kept, not in the giant component.
MISSED_NODE = H(c, 1 - p * q, 0) * (1 - Q)

#: The complement of either term, arranged so that nothing cancels in floats: a node is reached
#: by its own links or, failing that, through its clique. The curves lambdify this.
weight, own, through = sympy.symbols("weight own through")
REACHED = s * weight * (own + (1 - own) * through)


@cache
def at_zero(term: sympy.Expr, order: int) -> sympy.Expr:
    """Minus the derivative of a missed term at q = 0: its share of that derivative of G or S."""
    return sympy.expand(-term.diff(q, order).subs(q, 0))


@cache
def cascade_terms() -> tuple[sympy.Expr, sympy.Expr]:
    """z_e G'(0) / s for one size, split as p H_c''(1) + (the rest) D_c(p)."""
    slope = at_zero(MISSED_LINK, 1)
    reach = CliqueReach(c, p, s)
    return slope.coeff(reach, 0), slope.coeff(reach)


def filled(term: sympy.Expr, law: CliqueLaw, size: Any, point: dict[Any, Any]) -> sympy.Expr:
    """One size's term, with the law's H_c and with p and s set as in ``point``."""
    values = {f: law.H(size, f.args[1].xreplace(point), int(f.args[2])) for f in term.atoms(H)}
    if values.get(H(c, 1, 0)) == 0:
        return sympy.S.Zero
    return term.xreplace({**values, **point, c: size if size is c else sympy.Integer(size)})


def over_sizes(law: CliqueLaw, term: Callable[[Any], sympy.Expr], first: int = 1) -> sympy.Expr:
    """The sum of ``term`` over the clique sizes from ``first`` on."""
    sizes = law.sizes()
    total = sympy.Add(*(term(size) for size in sizes.listed if size >= first))
    if sizes.span is not None and (summand := term(c)) != 0:
        total += DirectSum(summand, (c, sympy.Max(sizes.span[0], first), sizes.span[1]))
    return total


def summed(term: sympy.Expr, law: CliqueLaw, site: sympy.Expr = sympy.S.One) -> sympy.Expr:
    return over_sizes(law, lambda size: filled(term, law, size, {s: site}))


def G(law: CliqueLaw, site: sympy.Expr) -> sympy.Expr:
    z_e = law.link_moment(1)
    if z_e == 0 or z_e is sympy.oo:  # no link at all, or every link ends at a hub
        return site if z_e is sympy.oo else z_e
    return site * (1 - summed(MISSED_LINK, law, site) / z_e)


def S(law: CliqueLaw, site: sympy.Expr) -> sympy.Expr:
    return site * (1 - summed(MISSED_NODE, law, site))


def clique_weight(law: CliqueLaw, size: Any) -> sympy.Expr:
    """z_e times the weight of D_c in the cascade condition."""
    value = filled(cascade_terms()[1], law, size, {})
    return sympy.powsimp(value) if size is c else value


def growth(law: CliqueLaw, bond: sympy.Expr, site: sympy.Expr) -> sympy.Expr:
    """G'(0)."""
    z_e, pairs = law.link_moment(1), law.link_moment(2)
    if z_e == 0 or pairs is sympy.oo:
        return sympy.S.Zero if z_e == 0 else sympy.oo
    # The law knows the sum of H_c''(1) over all sizes in closed form.
    direct = cascade_terms()[0].xreplace({H(c, 1, 2): pairs, p: bond})
    cliques = over_sizes(
        law, lambda size: clique_weight(law, size) * CliqueReach(size, bond, site), 2
    )
    return site * (direct + cliques) / z_e


def _leaving(law: CliqueLaw) -> sympy.Expr:
    """dS/dq at q = 0: p times the mean external links of a node's cluster in its clique."""
    return summed(at_zero(MISSED_NODE, 1), law)


def onset_slope(law: CliqueLaw) -> sympy.Expr:
    """dS/dp just above the threshold, from G(q) = G'(0) q + G''(0) q^2 / 2 + ..."""
    rate = spell_out(growth(law, p, sympy.S.One), 12)
    bend = summed(at_zero(MISSED_LINK, 2), law) / law.link_moment(1)
    return -2 * _leaving(law) * rate.diff(p) / bend


def mean_cluster_size(law: CliqueLaw) -> sympy.Expr:
    """Below the threshold: the cluster in the first clique, and a geometric series of others."""
    inside = 1 + summed(H(c, 1, 0) * CliqueReach(c, p, s), law) / p
    z_e = law.link_moment(1)
    if z_e == 0:
        return inside
    return inside + _leaving(law) ** 2 / (p * z_e * (1 - growth(law, p, sympy.S.One)))
