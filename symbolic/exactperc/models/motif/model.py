"""The public face of the motif model."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy
from flint import arb, ctx

from exactperc.algebra import symbols
from exactperc.algebra.arrays import Floats
from exactperc.algebra.precision import working_precision
from exactperc.algebra.values import Substitution, Value, count, mapping, normalised, show
from exactperc.base import limits
from exactperc.base.errors import InputError, LimitError, quoted
from exactperc.clusters.functions import spell_out
from exactperc.models import stored
from exactperc.models.base import Model, site_fraction
from exactperc.models.clique.model import CliqueModel
from exactperc.models.distributions.family import Family
from exactperc.models.distributions.public import Distribution, family_of
from exactperc.models.motif import equations
from exactperc.models.motif.membership import Independent, Joint, Kind, Membership
from exactperc.models.motif.motif import Motif, Shape, shape_of
from exactperc.models.motif.numerics import Numerics
from exactperc.models.motif.pools import Groups, Pool, copies
from exactperc.solve.closed_form import is_zero
from exactperc.solve.fixed_ball import BallSystem


class MotifModel(Model):
    """A random network in which a node belongs to any number of copies of each motif.

    The copies are joined at random, so two of them share at most one node. A *type* is a motif,
    or one role of a motif whose roles are counted apart; q has one entry for each type.

    Examples
    --------
    >>> import exactperc as ep
    >>> model = MotifModel.independent({"edge": ep.Poisson(1), "triangle": ep.Poisson(1)})
    >>> model.threshold().exact
    1 - sqrt(2)/2
    """

    def __init__(self, _pools: Sequence[Pool], _membership: Membership) -> None:
        if not isinstance(_membership, Membership):
            raise InputError("build a MotifModel with independent, from_table or groups")
        limits.MOTIF_TYPES.check(_membership.types)
        self._all = list(_pools), _membership
        self._pools: list[Pool] = []
        kept: list[int] = []
        first = 0
        for pool in _pools:
            types = range(first, first := first + len(pool.role_sizes))
            _check_balance(pool, [_membership.means[t] for t in types])
            if _membership.means[types[0]] != 0:
                self._pools.append(pool)
                kept += types
        self._membership = _membership if len(kept) == first else _membership.restricted(kept)

    @classmethod
    def independent(cls, counts: Mapping[Any, Distribution | Sequence[Distribution]]) -> Self:
        """An independent number of copies of each motif.

        Each key is a :class:`Motif`, or what builds one. With one distribution a node takes any
        place in a copy with equal chance. With one for each of ``motif.roles``, the roles are
        counted apart, and their means must be in the ratio of their sizes.
        """
        pools: list[Pool] = []
        distributions: list[Family] = []
        for shape, given in mapping(counts, "counts", '{"triangle": Poisson(1)}').items():
            motif, by_role = (
                shape_of(shape),
                isinstance(given, Sequence) and not isinstance(given, str),
            )
            listed = list(given) if by_role else [given]
            if by_role and len(listed) != len(motif.roles):
                raise InputError(
                    f"{motif.name} has {len(motif.roles)} role(s), but {len(listed)} "
                    "distribution(s) were given"
                )
            pools.append(copies(motif, motif.role_of if by_role else None))
            distributions += [family_of(d, f"the count of {motif.name}") for d in listed]
        if not pools:
            raise InputError("a motif model needs at least one motif")
        return cls(pools, Independent(distributions))

    @classmethod
    def from_table(cls, columns: Sequence[Any], weights: Mapping[Any, Value]) -> Self:
        """A joint table from a node's counts, one for each column, to a weight.

        A column is a motif, or a pair (motif, index of a role). Counts are normalised, with a
        warning.

        Examples
        --------
        >>> model = MotifModel.from_table(["edge", "triangle"], {(3, 0): 0.5, (0, 1): 0.5})
        >>> model.threshold().exact
        1/2
        """
        places: dict[Shape, dict[int | None, int]] = {}
        for position, column in enumerate(columns):
            by_role = isinstance(column, tuple) and len(column) == 2 and isinstance(column[1], int)
            shape, role = column if by_role else (column, None)
            if places.setdefault(shape_of(shape), {}).setdefault(role, position) != position:
                raise InputError(f"the column {quoted(column)} is given twice")
        pools: list[Pool] = []
        order: list[int] = []
        for motif, roles in places.items():
            wanted = [None] if None in roles else list(range(len(motif.roles)))
            if set(roles) != set(wanted):
                raise InputError(
                    f"{motif.name} needs one column, or one for each of its roles "
                    f"0 to {len(motif.roles) - 1}"
                )
            pools.append(copies(motif, None if None in roles else motif.role_of))
            order += [roles[role] for role in wanted]

        def checked(row: Any) -> tuple[int, ...]:
            if not isinstance(row, tuple) or len(row) != len(order):
                raise InputError(f"each key must hold {len(order)} count(s), not {quoted(row)}")
            return tuple(count(n, "a number of copies") for n in row)

        rows = mapping(weights, "a motif table", "{(1, 2): 0.5, (3, 0): 0.5}").items()
        table = normalised(((checked(row), w) for row, w in rows), "the motif table")
        kinds = {
            tuple((t, row[i]) for t, i in enumerate(order) if row[i]): w for row, w in table.items()
        }
        return cls(pools, Joint(len(order), kinds))

    @classmethod
    def edges_and_triangles(
        cls,
        edges: Distribution | Mapping[tuple[int, int], Value],
        triangles: Distribution | None = None,
    ) -> Self:
        """Newman's model of single edges and triangles (Phys. Rev. Lett. 103, 058701, 2009).

        Takes two distributions, or one joint table from (edges, triangles) to weight.
        """
        if triangles is None and isinstance(edges, Mapping):
            return cls.from_table(["edge", "triangle"], edges)
        counts: dict[str, Any] = {"edge": edges, "triangle": triangles}
        return cls.independent(counts)

    @classmethod
    def groups(cls, memberships: Distribution, sizes: Distribution, density: Value = 1) -> Self:
        """Newman's model of people in groups (Phys. Rev. E 68, 026121, 2003).

        ``memberships`` counts a person's groups and ``sizes`` a group's members. Two members of a
        group are linked with probability ``density``.
        """
        pool = Groups(family_of(sizes, "sizes"), density)
        return cls([pool], Independent([family_of(memberships, "memberships")]))

    @classmethod
    def from_cliques(cls, model: CliqueModel) -> Self:
        """A γ(k,c) model with a short list of degrees, as edges and at most one clique a node."""
        degrees = model._law.degrees.support
        if degrees is None:
            raise InputError("only a model with at most 2,000 degrees can be written as a table")
        limits.REGULAR_MOTIF.check(degrees[-1] + 1)
        cells = {
            (k, c): w for k in degrees for c in range(1, k + 2) if (w := model.gamma(k, c)) != 0
        }
        sizes = sorted({c for _, c in cells} - {1})
        table = {(k - c + 1, *(int(c == n) for n in sizes)): w for (k, c), w in cells.items()}
        return cls.from_table(["edge", *(f"clique:{c}" for c in sizes)], table)

    def __repr__(self) -> str:
        names = self.types
        if isinstance(self._membership, Independent):
            names = [f"{n}: {d!r}" for n, d in zip(names, self._membership.counts, strict=True)]
        shown = ", ".join(names) if len(names) <= 8 else f"{len(names)} types"
        return f"MotifModel({shown})"

    def __reduce__(self) -> stored.Recipe:
        pools, membership = self._all
        parts = [pool.description() for pool in pools], membership.description()
        return stored.Description("motif_model", parts).__reduce__()

    def __setstate__(self, state: stored.State) -> None:
        vars(self).update(vars(stored.motif_model_1(state)))

    @property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        pools, membership = self._all
        return membership.free_symbols.union(*(pool.free_symbols for pool in pools))

    @property
    def types(self) -> list[str]:
        """The name of each type that occurs, in the order of ``q``. A role is name@index."""
        return [
            pool.name + (f"@{role}" if len(pool.role_sizes) > 1 else "")
            for pool in self._pools
            for role in range(len(pool.role_sizes))
        ]

    @property
    def q(self) -> tuple[sympy.Symbol, ...]:
        """q_1, q_2, ...: the chance that a copy of each type leads to the giant component."""
        return equations.indexed("q", self._membership.types)

    def G(self, *, site: Value = 1) -> sympy.Matrix:
        """The vector map whose greatest fixed point is ``q``."""
        return spell_out(equations.G(self._pools, self._membership, site_fraction(site)))

    def S(self, *, site: Value = 1) -> sympy.Expr:
        """The size of the giant component, in terms of the fixed point ``q``."""
        return site_fraction(site) * (1 - self._membership.derivative([1 - q for q in self.q]))

    def jacobian(self, *, site: Value = 1) -> sympy.Matrix:
        """The derivative of G at q = 0. At the threshold its leading eigenvalue is 1."""
        return spell_out(self._jacobian(symbols.p, site_fraction(site)))

    # What Model needs.

    @cached_property
    def _cached_numerics(self) -> Numerics:
        return Numerics(self._pools, self._membership)

    def _substituted(self, values: Substitution) -> Self:
        pools, membership = self._all
        return type(self)(
            [pool.substituted(values) for pool in pools], membership.substituted(values)
        )

    def _jacobian(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Matrix:
        limits.WRITTEN_TYPES.check(self._membership.types)
        return equations.reach(self._pools, p, s) * equations.branching(self._membership)

    def _condition(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Eq:
        return equations.condition(spell_out(self._jacobian(p, s)))

    def _is_small(self, most: int) -> bool:
        return self._membership.types <= most and all(
            not isinstance(pool, Groups) or pool.sizes.bounds[1] <= most for pool in self._pools
        )

    def _polynomial(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Expr | None:
        largest = max(sum(pool.role_sizes) for pool in self._pools)
        if (
            not self._is_small(12)
            or (p != 1 and any(pool.clique_size > 12 for pool in self._pools))
            or largest > 80
        ):
            return None
        return equations.characteristic(spell_out(self._jacobian(p, s), 12))[-1]

    def _is_critical(self, p: sympy.Expr, s: sympy.Expr) -> bool:
        if p != 1 and any(pool.clique_size > 60 for pool in self._pools):
            return False
        try:
            *others, determinant = equations.characteristic(self._jacobian(p, s).doit())
        except LimitError:
            return False
        # With no negative coefficient, det((1 + t) I - J) has no root t > 0: no eigenvalue above 1.
        return is_zero(determinant) and all(a.is_nonnegative or is_zero(a) for a in others)

    def _growth(self, p: arb, s: arb, sign_only: bool) -> arb:
        with working_precision(ctx.prec + 16):
            return self._cached_numerics.growth(p, s)

    def _float_curve(self, p: Floats, s: Floats) -> tuple[Floats, Floats]:
        return self._cached_numerics.giant(p, s)[:2]

    def _ball_system(self, p: sympy.Expr, s: sympy.Expr) -> tuple[Callable[[], BallSystem], Floats]:
        _, error, q = self._cached_numerics.giant(np.array([float(p)]), np.array([float(s)]))
        trusted = q.max() > 1e-9 and error[0] < 1e-9
        return lambda: self._cached_numerics.system(p, s), q if trusted else np.ones(len(q))

    def _degree_moments(self) -> tuple[sympy.Expr, sympy.Expr]:
        moments = [pair for pool in self._pools for pair in pool.degree_moments()]
        weighted = list(zip(self._membership.means, moments, strict=True))
        first = sympy.Add(*(mean * degree for mean, (degree, _) in weighted))
        inside = sympy.Add(*(mean * square for mean, (_, square) in weighted)) - first
        return first, inside + self._membership.degree_pairs([degree for degree, _ in moments])

    def _statement(self) -> list[sympy.Basic]:
        if self._membership.types > 6:
            return [sympy.Eq(sympy.Symbol("types"), self._membership.types, evaluate=False)]
        x = tuple(sympy.Symbol(f"x_{pool}") for pool in self._labels())
        return [sympy.Eq(sympy.Function("g")(*x), self._membership.derivative(x), evaluate=False)]

    def _labels(self) -> list[str]:
        """Subscripts for display: the names where they are plain words, else numbers."""
        plain = all(name.isascii() and name.isalpha() for name in self.types)
        return self.types if plain else [str(t + 1) for t in range(len(self.types))]


def motif_model(
    pools: Sequence[tuple[Motif | Distribution, Any]],
    counts: Sequence[Distribution] | dict[Kind, sympy.Expr],
) -> MotifModel:
    """The model with this description of its pools and of its membership."""
    built: list[Pool] = [
        copies(shape_of(part), detail)
        if isinstance(part, Motif)
        else Groups(family_of(part, "sizes"), detail)
        for part, detail in pools
    ]
    if isinstance(counts, dict):
        return MotifModel(built, Joint(sum(len(pool.role_sizes) for pool in built), counts))
    return MotifModel(built, Independent([family_of(each, "counts") for each in counts]))


def _check_balance(pool: Pool, means: list[sympy.Expr]) -> None:
    """Each copy uses a fixed number of nodes in each role, so the supplies must match."""
    supply = [mean / size for mean, size in zip(means, pool.role_sizes, strict=True)]
    for other in supply[1:]:
        difference = other - supply[0]
        if difference.is_number and not is_zero(difference):
            raise InputError(
                f"the roles of {pool.name} hold {', '.join(map(str, pool.role_sizes))} nodes, so "
                "their mean counts must be in that ratio, but they are "
                f"{', '.join(map(show, means))}"
            )
