"""P(m|c) and D_c(p) as polynomials over the integers.

The work is done in y = 1 - p, where the factor y^(m(c-m)) is a shift and the coefficients are
short. One composition at the end returns to p.
"""

import threading
from functools import lru_cache
from math import comb
from typing import Any

import sympy
from flint import fmpz_poly
from numpy.typing import ArrayLike

from exactperc.base import limits
from exactperc.base.progress import tracked
from exactperc.base.symbols import p
from exactperc.base.values import count, probabilities
from exactperc.clusters import floats

_LOCK = threading.Lock()
_CONNECTED = [fmpz_poly([0]), fmpz_poly([1])]


def connected(n: int) -> fmpz_poly:
    """C_n in y: the probability that a damaged n-clique is still connected."""
    with _LOCK:
        sizes = range(len(_CONNECTED), n + 1)
        for size in tracked(sizes, "clique polynomials", len(sizes)):
            _CONNECTED.append(1 - _over_smaller_clusters(size, [1] * size))
        return _CONNECTED[n]


def _over_smaller_clusters(c: int, weights: list[int]) -> fmpz_poly:
    """The sum over m < c of weights[m] P(m|c), in y."""
    # Sizes m and c - m share their shift, so Horner's rule runs inwards from the middle.
    total = fmpz_poly()
    for m in range(c // 2, 0, -1):
        for size in {m, c - m}:
            total += weights[size] * comb(c - 1, size - 1) * _CONNECTED[size]
        total = total.left_shift(c - 2 * m + 1)
    return total


def in_p(polynomial: fmpz_poly) -> sympy.Poly:
    """A polynomial in y, as a SymPy polynomial in p."""
    coefficients = polynomial(fmpz_poly([1, -1])).coeffs()
    return sympy.Poly.from_list([int(a) for a in reversed(coefficients)], p, domain=sympy.ZZ)


def cluster_probability(m: int, c: int, *, at: ArrayLike | None = None) -> Any:
    r"""P(m|c): the probability that a node of a damaged c-clique is in a cluster of m nodes.

    .. math:: P(m|c) = \binom{c-1}{m-1} (1-p)^{m(c-m)} P(m|m), \qquad \sum_m P(m|c) = 1

    Returns
    -------
    sympy.Poly
        A polynomial in ``exactperc.p`` over the integers; zero for m > c. With ``at``, its
        values at those p as floats, by a stable recurrence that also takes much larger c.

    References
    ----------
    M. E. J. Newman, Phys. Rev. E 68, 026121 (2003).

    Examples
    --------
    >>> cluster_probability(3, 3)
    Poly(-2*p**3 + 3*p**2, p, domain='ZZ')
    """
    c, m = _size(c, at), count(m, "the cluster size m", 1)
    if at is not None:
        return floats.cluster_law(c, probabilities(at, "p"))[..., min(m, c) - 1] * (m <= c)
    if m > c:
        return in_p(fmpz_poly())
    return in_p((comb(c - 1, m - 1) * connected(m)).left_shift(m * (c - m)))


def clique_reach(c: int, *, at: ArrayLike | None = None) -> Any:
    r"""D_c(p): p times the mean number of other nodes that a node of a damaged c-clique reaches.

    .. math:: D_c(p) = p \sum_{m=1}^c (m-1) P(m|c)

    Returns
    -------
    sympy.Poly
        A polynomial in ``exactperc.p`` over the integers. Do not evaluate it in floats: its
        coefficients cancel, and no digit is left at c = 10. With ``at``, its values at those p
        as floats, by a stable recurrence that also takes much larger c.

    References
    ----------
    J. P. Gleeson, arXiv:0904.4292.

    Examples
    --------
    >>> clique_reach(3).as_expr().factor()
    -2*p**2*(p**2 - p - 1)
    """
    c = _size(c, at)
    return _reach(c) if at is None else floats.reach(c, probabilities(at, "p"))


def _size(c: int, at: ArrayLike | None) -> int:
    limit = limits.EXACT_CLIQUE if at is None else limits.NUMERIC_CLIQUE
    return count(c, "the clique size c", 1, limit)


@lru_cache(maxsize=32)
def _reach(c: int) -> sympy.Poly:
    connected(c - 1)
    # The P(m|c) sum to 1, so the mean of m - 1 is c - 1 less the mean of c - m.
    missed = _over_smaller_clusters(c, [c - m for m in range(c)])
    return in_p(fmpz_poly([1, -1]) * (c - 1 - missed))
