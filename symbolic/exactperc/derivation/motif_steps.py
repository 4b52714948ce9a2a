"""The derivation of a motif model: written out for a few types, and in general for many."""

from functools import cached_property
from itertools import product
from typing import Any

import sympy

from exactperc.algebra.symbols import m, p
from exactperc.algebra.symbols import s as kept
from exactperc.base.errors import InputError
from exactperc.clusters.functions import ClusterProbability, ClusterSeries, spell_out
from exactperc.clusters.functions import tidy as tidy_polynomial
from exactperc.derivation import cluster_steps, threshold_steps
from exactperc.derivation.checker import checks
from exactperc.derivation.checker.facts import Facts, World
from exactperc.derivation.numbers import is_plain, is_short, tidied
from exactperc.derivation.step import Draft, Step, equals, listing, user_text
from exactperc.models.motif import equations
from exactperc.models.motif.equations import indexed
from exactperc.models.motif.model import MotifModel
from exactperc.models.motif.pools import Copies, Groups, Pool

_FEW = 4  # types whose equations are written out
_ENUMERATED = 8  # the most edges whose subsets are enumerated to check a motif's law
_LONGEST = 3000  # operations in a formula that is written out
_ONE = sympy.S.One
g, S = sympy.Function("g"), sympy.Symbol("S", bound=True)
psi, G = (sympy.Function(f"{stem}_t", indexed=True) for stem in ("psi", "G"))
J, R, B = (sympy.Function(f"{stem}_tr", indexed=True) for stem in "JRB")
_LEADS = (
    "Let $q_t$ be the chance that a copy of type $t$ leads a node to the giant component. A node "
    "that is met through type $t$ is reached through its other copies with probability"
)
_CLOSURE = (
    "A copy leads there if any cluster mate is reached in that way, so $q$ is the greatest fixed "
    "point of the map"
)
_GROWTH = (
    "A fixed point other than zero exists when the growth rate, the leading eigenvalue of the "
    "Jacobian $J$ of $G$ at $q = 0$, exceeds 1."
)
_GIANT = "At the fixed point $q$, the giant component holds a fraction of all nodes"


def motif_steps(model: MotifModel, site: sympy.Expr, digits: int) -> list[Step]:
    if not model.types:
        raise InputError("no node of this model is in any motif, so there is nothing to derive")
    writer = _Writer(model, site)
    residual = writer.written_out() if writer.is_small() else writer.in_general()
    threshold_steps.thresholds(
        writer.draft,
        model,
        site,
        digits,
        writer.worlds,
        residual,
        "The leading eigenvalue increases with $p$. If it reaches 1, the least positive root is "
        "the threshold,",
    )
    writer.giant()
    return writer.draft.steps


def _description(pool: Pool, role: int) -> str:
    if isinstance(pool, Groups):
        return "a group"
    return user_text(pool.name) + (f" in role {role}" if len(pool.role_sizes) > 1 else "")


class _Writer:
    def __init__(self, model: MotifModel, site: sympy.Expr) -> None:
        self.model, self.site, self.s = model, site, _ONE if site == 1 else kept
        self.membership, self.draft = model._membership, Draft()
        self.size = self.membership.types
        self.roles = [(pool, role) for pool in model._pools for role in range(len(pool.role_sizes))]
        self.x, self.y, self.v, self.q = (indexed(stem, self.size) for stem in "xyvq")
        self.vectors: tuple[Any, ...] = self.q

    @cached_property
    def _worlds(self) -> list[World]:
        worlds = []
        for trial in range(2):
            free = enumerate((*self.x, *self.y, *self.q), 40 + 50 * trial)
            point = {symbol: checks.generic(n) for n, symbol in free}
            worlds.append(
                World(point | checks.variables(trial) | checks.sampled(self.model, trial))
            )
        return worlds

    def worlds(self) -> list[World]:
        return self._worlds

    @cached_property
    def _laws(self) -> list[sympy.Expr]:
        def by_size(series: ClusterSeries) -> sympy.Expr:
            size, z, bond, site, _ = series.args
            return sympy.Sum(ClusterProbability(m, size, bond, site) * z ** (m - 1), (m, 1, size))

        laws = map(spell_out, equations.series(self.model._pools, self.y, p, self.s))
        return [law.replace(lambda f: isinstance(f, ClusterSeries), by_size) for law in laws]

    def is_small(self) -> bool:
        graphs = [pool for pool in self.model._pools if isinstance(pool, Copies)]
        if self.size > _FEW or any(
            pool.motif.links is not None and pool.motif.size > 30 for pool in graphs
        ):
            return False
        formulas = [self.membership.derivative(self.x), *self._laws]
        return all(sympy.count_ops(formula) <= _LONGEST for formula in formulas)

    def _premise(self, name: str, equation: sympy.Basic, keys: Any = ()) -> None:
        self.draft.add(name, equation, checks.given(equation), keys)

    def _result(self, name: str, left: sympy.Expr, right: sympy.Expr, source: Any) -> None:
        equation = equals(left, right)
        self.draft.add(name, equation, checks.follows(equation, self.worlds, source))

    def _site(self) -> None:
        if self.site not in (1, kept):
            self.draft.say("The fraction of nodes kept is")
            self._premise("s", equals(kept, self.site))

    def _law_sentence(self) -> str:
        return (
            "Each bond is kept with probability $p$"
            + ("" if self.s == 1 else ", and each other node with probability $s$")
            + ". Inside one copy, the numbers of a node's cluster mates by type have the "
            "generating function"
        )

    # A few types.

    def written_out(self) -> sympy.Expr:
        say = self.draft.say
        types = [f"type {t} is {_description(*role)}" for t, role in enumerate(self.roles, 1)]
        say(
            "The network is made of copies of motifs, joined at random; "
            f"{listing(types)}. The numbers of copies that hold a node have the generating "
            "function",
            "The model",
        )
        self._premise("g", equals(g(*self.x), self.membership.derivative(self.x)))
        self._site()
        if any(law.has(ClusterProbability) for law in self._laws):
            cluster_steps.recursion(self.draft, self.s)
            cluster_steps.reach(self.draft, self.s)
        say(self._law_sentence() + "s" * (self.size > 1), "Damaged motifs")
        first = 0
        for t, (pool, role) in enumerate(self.roles):
            first = t if role == 0 else first
            own = self.y[first : first + len(pool.role_sizes)]
            source = lambda _, pool=pool, role=role, own=own, t=t: self._counted(pool, role, own, t)  # noqa: E731
            self._result(f"psi_{t + 1}", psi(t + 1, *own), self._laws[t], source)
        self._self_consistency()
        return self._condition()

    def _counted(self, pool: Pool, role: int, own: Any, t: int) -> sympy.Expr:
        """A motif's law from its edge subsets, if they are few, and otherwise from the model."""
        if (
            not isinstance(pool, Copies)
            or pool.motif.size > 8
            or len(pool.motif.pairs) > _ENUMERATED
        ):
            return equations.series(self.model._pools, self.y, p, self.s)[t]
        roots = [node for node, own_role in enumerate(pool.role_of) if own_role == role]
        total = sum(
            chance * sympy.Mul(*(own[pool.role_of[node]] for node in cluster - {root}))
            for root in roots
            for cluster, chance in cluster_steps.enumerated(pool.motif.pairs, root, self.s).items()
        )
        return total / len(roots)

    def _self_consistency(self) -> None:
        def reached(facts: Facts, t: int) -> sympy.Expr:
            slope = facts["g"].rhs.diff(self.x[t])
            idle = {x: 1 - q for x, q in zip(self.x, self.q, strict=True)}
            return 1 - slope.xreplace(idle) / slope.xreplace(dict.fromkeys(self.x, _ONE))

        def closure(facts: Facts, t: int) -> sympy.Expr:
            return 1 - facts[f"psi_{t + 1}"].lhs.xreplace(inactive)

        self.draft.say(_LEADS, "Self-consistency")
        for t, idle in enumerate(equations.idle(self.membership, self.q)):
            self._result(f"v_{t + 1}", self.v[t], 1 - idle, lambda facts, t=t: reached(facts, t))
        inactive = {y: 1 - v for y, v in zip(self.y, self.v, strict=True)}
        self.draft.say(_CLOSURE)
        laws = Facts({step.name: step.equation for step in self.draft.steps})
        for t in range(self.size):
            source = lambda facts, t=t: closure(facts, t)  # noqa: E731
            self._result(f"G_{t + 1}", G(t + 1, *self.q), closure(laws, t), source)

    def _differentiated(self, facts: Facts, t: int, r: int) -> sympy.Expr:
        """The chain rule, on the stated ψ and v."""
        law, zero = facts[f"psi_{t + 1}"].rhs, dict.fromkeys(self.q, sympy.S.Zero)
        return sum(
            law.diff(y).xreplace(dict.fromkeys(self.y, _ONE))
            * facts[f"v_{u + 1}"].rhs.diff(self.q[r]).xreplace(zero)
            for u, y in enumerate(self.y)
        )

    def _condition(self) -> sympy.Expr:
        jacobian = self.model.jacobian(site=self.s)
        self.draft.say(_GROWTH + " Its entries are", "The threshold")
        if jacobian.has(sympy.nan) or any(
            entry.has(sympy.oo) and not entry.has(sympy.Sum) for entry in jacobian
        ):
            self.draft.say(_GROWTH + " Here the heavy tail makes it infinite:")
            self._premise("cascade_condition", equals(sympy.Function("lambda")(p), sympy.oo))
            return _ONE
        jacobian = jacobian.applyfunc(_factored)
        for t, r in product(range(self.size), repeat=2):
            source = lambda facts, t=t, r=r: self._differentiated(facts, t, r)  # noqa: E731
            self._result(f"J_{t + 1}{r + 1}", J(t + 1, r + 1), jacobian[t, r], source)
        named = sympy.eye(self.size) - sympy.Matrix(
            self.size, self.size, lambda t, r: J(t + 1, r + 1)
        )
        expanded = named.det(method="berkowitz")
        self.draft.say("At the threshold an eigenvalue is 1:")
        condition = equals(sympy.Determinant(sympy.ImmutableMatrix(named)), 0)
        polynomial = (
            equations.characteristic(jacobian)[-1]
            if is_short(sympy.Tuple(*jacobian), 400)
            else expanded
        )
        polynomial = _factored(polynomial) if is_short(polynomial, 300) else expanded
        if self.size > 1:
            self._premise("determinant", condition)
            self.draft.say("Written out, this is")
        condition = equals(polynomial, 0)
        check = checks.restates(condition, self.worlds, lambda facts: expanded)
        self.draft.add("cascade_condition", condition, check)
        return polynomial

    # Many types.

    def in_general(self) -> sympy.Expr:
        say, (t, r, u) = self.draft.say, sympy.symbols("t r u", bound=True)
        v, q = sympy.symbols("v q", bound=True)
        self.vectors = (q,)
        members, mean, v_t = (
            sympy.Function(f"{stem}_t", indexed=True) for stem in ("c", "mu", "v")
        )
        g_t, g_tr = (sympy.Function(f"g_{letters}", indexed=True) for letters in ("t", "tr"))
        psi_tr = sympy.Function("psi_tr", indexed=True)
        say(
            "The network is made of copies of motifs, joined at random. The numbers of copies that "
            f"hold a node, one for each of {self.size} types, have the generating function $g(x)$, "
            "where $x$ is a vector and a subscript on $g$ marks a derivative. Type $t$ is a place "
            "in a motif of $c_t$ nodes, which a node takes $\\mu_t = g_t(1)$ times on average.",
            "The model",
        )
        rows = []
        for n, ((pool, _), average) in enumerate(
            zip(self.roles, self.membership.means, strict=True), 1
        ):
            size = pool.sizes.mean if isinstance(pool, Groups) else sum(pool.role_sizes)
            rows += [equals(members(n), size), equals(mean(n), average)]
        if all(is_plain(row.rhs) or row.rhs.is_number for row in rows):
            self._premise("types", sympy.Tuple(*rows), (t,))
        else:
            for row in rows:
                self._premise(f"{row.lhs.name[:-1]}{row.lhs.args[0]}", row)
        self._site()
        if any(pool.clique_size > 2 for pool in self.model._pools):
            cluster_steps.recursion(self.draft, self.s)
            cluster_steps.reach(self.draft, self.s)
        say(_LEADS, "Self-consistency")
        self._premise("v_t", equals(v_t(t), 1 - g_t(t, 1 - q) / g_t(t, 1)))
        say(f"{self._law_sentence()} $\\psi_t(y)$. {_CLOSURE}")
        self._premise("G", equals(G(t, q), 1 - psi(t, 1 - v)))
        say(
            f"{_GROWTH} With $\\psi_{{tu}}$ for the derivative of $\\psi_t$ by $y_u$,",
            "The threshold",
        )
        chain = sympy.Sum(psi_tr(t, u, 1) * g_tr(u, r, 1) / g_t(u, 1), (u, 1, self.size))
        self._premise("J", equals(J(t, r), chain))
        say(
            "The ratios $(Ja)_t / a_t$ of any positive vector $a$ enclose that eigenvalue, and at "
            "the threshold"
        )
        leading = sympy.Function("lambda_max")(sympy.Symbol("J", bound=True))
        self._premise("cascade_condition", equals(leading, 1))
        return leading - 1

    def giant(self) -> None:
        self.draft.say(_GIANT, "The giant component")
        general = self.s * (1 - g(*(1 - q for q in self.vectors)))
        if self.vectors != self.q:
            self._premise("S", equals(S, general))
            return
        closed = self.model.S(site=self.s)
        self._result("S", S, closed if is_short(closed, 40) else general, lambda facts: general)


def _factored(entry: sympy.Expr) -> sympy.Expr:
    if (
        entry.free_symbols <= {p, kept}
        and entry.is_polynomial()
        and not entry.atoms(sympy.Function)
    ):
        expanded = sympy.expand(entry)
        return tidy_polynomial(expanded) if expanded.free_symbols else expanded
    return tidied(entry)
