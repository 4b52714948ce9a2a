"""The clique polynomials as plain text, in ascending powers with common factors drawn out.

SymPy's own printer takes minutes on the thousands of terms of a large clique.
"""

from math import comb

import sympy
from flint import fmpz_poly

from exactperc.clusters.exact import clique_reach, cluster_probability


def _power(base: str, exponent: int) -> list[str]:
    return [base if exponent == 1 else f"{base}**{exponent}"] if exponent else []


def _factored(polynomial: sympy.Poly, times: int = 1, lost_bonds: int = 0) -> str:
    """``times * polynomial * (1 - p)**lost_bonds``, for a lowest coefficient that is positive."""
    if polynomial.is_zero:
        return "0"
    whole = fmpz_poly([int(a) for a in reversed(polynomial.rep.to_list())])
    content, coefficients = whole.content(), whole.coeffs()
    lowest = next(n for n, a in enumerate(coefficients) if a)
    terms = []
    for n, a in enumerate(coefficients[lowest:]):
        if size := abs(a) // content:
            factors = [str(size)] * (size != 1 or n == 0) + _power("p", n)
            terms.append(("- " if a < 0 else "+ ") + "*".join(factors))
    factors = [str(times * content)] * (times * content != 1) + _power("p", lowest)
    factors += _power("(1 - p)", lost_bonds) + [f"({' '.join(terms)[2:]})"] * (len(terms) > 1)
    return "*".join(factors) or "1"


def cluster_text(m: int, c: int) -> str:
    """
    >>> cluster_text(2, 3)
    'P(2|3) = 2*p*(1 - p)**2\\n'
    """
    text = _factored(cluster_probability(m, m), comb(c - 1, m - 1), m * (c - m)) if m <= c else 0
    return f"P({m}|{c}) = {text}\n"


def reach_text(c: int) -> str:
    return f"D_{c}(p) = {_factored(clique_reach(c))}\n"
