"""The equations of the motif model.

With φ_t the generating function of a node's cluster mates in a copy of type t, and v as in
``membership``, G_t(q) = 1 - φ_t(1 - v(q)). By the chain rule its Jacobian at 0 is the product of
the mean reach inside a copy and the mean branching at a node.
"""

from collections.abc import Sequence

import sympy

from exactperc.algebra import symbols
from exactperc.base import limits
from exactperc.models.motif.membership import Membership
from exactperc.models.motif.pools import Pool

_WRITTEN_OUT = 4  # the most types whose determinant is expanded


def indexed(stem: str, size: int) -> tuple[sympy.Symbol, ...]:
    return tuple(sympy.Symbol(f"{stem}_{t}", bound=True) for t in range(1, size + 1))


def series(
    pools: list[Pool], z: Sequence[sympy.Expr], p: sympy.Expr, s: sympy.Expr
) -> list[sympy.Expr]:
    """φ_t(z) for every type."""
    result: list[sympy.Expr] = []
    for pool in pools:
        result += pool.series(z[len(result) : len(result) + len(pool.role_sizes)], p, s)
    return result


def idle(membership: Membership, q: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """1 - v."""
    x = [1 - value for value in q]
    return [membership.derivative(x, t) / mean for t, mean in enumerate(membership.means)]


def G(pools: list[Pool], membership: Membership, s: sympy.Expr) -> sympy.Matrix:
    limits.WRITTEN_TYPES.check(membership.types)
    z = indexed("z", membership.types)
    values = dict(zip(z, idle(membership, indexed("q", membership.types)), strict=True))
    return sympy.Matrix([1 - phi.xreplace(values) for phi in series(pools, z, symbols.p, s)])


def reach(pools: list[Pool], p: sympy.Expr, s: sympy.Expr) -> sympy.Matrix:
    """The derivative of φ at z = 1."""
    z = indexed("z", sum(len(pool.role_sizes) for pool in pools))
    phi, ones = series(pools, z, p, s), dict.fromkeys(z, sympy.S.One)
    return sympy.Matrix(len(z), len(z), lambda t, r: phi[t].diff(z[r]).xreplace(ones))


def branching(membership: Membership) -> sympy.Matrix:
    """The derivative of v at q = 0."""
    size, ones = membership.types, [sympy.S.One] * membership.types
    return sympy.Matrix(
        size, size, lambda t, r: membership.derivative(ones, int(t), int(r)) / membership.means[t]
    )


def characteristic(jacobian: sympy.Matrix) -> list[sympy.Expr]:
    """The coefficients of det((1 + t) I - J), from the highest power of t down to det(I - J)."""
    # Sums, functions and constants such as exp(-3) enter the determinant as plain unknowns.
    parts = jacobian.atoms(sympy.Sum) or jacobian.atoms(sympy.Function)
    masks = {part: sympy.Dummy() for part in parts}
    shifted = jacobian.xreplace(masks) - sympy.eye(jacobian.rows)
    matrix = shifted.to_DM(field=False)
    coefficients = [matrix.domain.to_sympy(a) for a in matrix.charpoly()]
    return [a.xreplace({mask: part for part, mask in masks.items()}) for a in coefficients]


def condition(jacobian: sympy.Matrix) -> sympy.Eq:
    """det(I - J) = 0. The threshold is its least positive root."""
    if (jacobian.has(sympy.oo) and not jacobian.has(sympy.Sum)) or jacobian.has(sympy.nan):
        return sympy.Eq(sympy.oo, 1, evaluate=False)
    if jacobian.rows <= _WRITTEN_OUT:
        return sympy.Eq(characteristic(jacobian)[-1], 0, evaluate=False)
    matrix = sympy.ImmutableMatrix(sympy.eye(jacobian.rows) - jacobian)
    return sympy.Eq(sympy.Determinant(matrix), 0, evaluate=False)
