"""The steps that hold for every γ(k,c).

They are checked on a small table with generic weights, against the closed forms of
``models.clique.equations``; G'(0) is checked by differentiating the stated G numerically.
"""

from functools import cache
from typing import Any

import sympy
from flint import arb

from exactperc.algebra.balls import ball
from exactperc.algebra.symbols import c, k, m, p, q, x
from exactperc.clusters.functions import CliqueReach, ClusterProbability
from exactperc.derivation.checker import checks
from exactperc.derivation.checker.facts import Facts, World
from exactperc.derivation.step import Check, Draft, equals
from exactperc.models.clique.equations import H
from exactperc.models.clique.law import gamma
from exactperc.models.clique.model import CliqueModel

q_bar = sympy.Function("qbar_c", indexed=True, varies=True)
Q = sympy.Function("Q_c", indexed=True, varies=True)
w = sympy.Function("w_c", indexed=True)
G, SLOPE = sympy.Function("G"), sympy.Function("G'")(0)
S, z_e = sympy.symbols("S z_e", bound=True)
_ALL_SIZES = (c, 1, sympy.oo)
_PROBED = range(1, 5)


@cache
def _probe() -> CliqueModel:
    cells = [(degree, size) for size in _PROBED for degree in range(size - 1, 6)]
    weights = {cell: checks.generic(n) for n, cell in enumerate(cells)}
    return CliqueModel.from_table({cell: v / sum(weights.values()) for cell, v in weights.items()})


def _worlds() -> list[World]:
    def weight(degree: int, size: int) -> arb:
        return ball(_probe().gamma(degree, size))

    return [World(checks.variables(3), {k: range(6), c: _PROBED}, {gamma: weight})]


def _probe_sum(size: int, term: Any) -> sympy.Expr:
    """The sum over k of γ(k,c) times a function of the number of external links."""
    return sum(_probe().gamma(n, size) * term(n - size + 1) for n in range(size - 1, 6))


class Theory:
    """Adds the general steps to a draft; ``s`` is 1 or the symbol."""

    def __init__(self, draft: Draft, s: sympy.Expr) -> None:
        self.draft, self.s = draft, s
        self.names = ["C_c", "P(m|c)", "D_c"]

    def _add(self, name: str, equation: sympy.Eq, cases: Any) -> None:
        earlier = tuple(self.names)

        def check(stated: Any, facts: Facts) -> bool:
            known = facts.only(earlier).plus(stated)
            return stated.lhs == equation.lhs and checks.agree(cases(), known, _worlds)

        guarded: Check = checks.or_as_derived(equation, check)
        self.draft.add(name, equation, guarded)
        self.names.append(name)

    def links(self) -> None:
        self.draft.say(
            "Such a node has $k - c + 1$ external links, and these are paired at random. Their "
            "generating function for clique size $c$, and their mean, are"
        )
        self._add(
            "H_c",
            equals(H(c, x, 0), sympy.Sum(gamma(k, c) * x ** (k - c + 1), (k, c - 1, sympy.oo))),
            lambda: [(H(n, x, 0), _probe_sum(n, lambda e: x**e)) for n in _PROBED],
        )
        self._add(
            "general_z_e",
            equals(z_e, sympy.Sum(H(c, 1, 1), _ALL_SIZES)),
            lambda: [(z_e, _probe().z_e)],
        )

    def own_links(self) -> None:
        self.draft.say(
            "Let $q$ be the chance that an external link leads to the giant component, if it is "
            "kept. A member of a $c$-clique is reached by one of its own links with probability",
            "Self-consistency",
        )
        self._add(
            "q_bar_c",
            equals(q_bar(c), 1 - H(c, 1 - p * q, 0) / H(c, 1, 0)),
            lambda: [(q_bar(n), _probe().q_bar(n)) for n in _PROBED],
        )

    def through_clique(self) -> None:
        self.draft.say(
            "It is reached through its clique if any other member of its cluster is reached in "
            "that way, which has probability"
        )
        missed = ClusterProbability(m, c, p, self.s) * (1 - q_bar(c)) ** (m - 1)
        self._add(
            "Q_c",
            equals(Q(c), 1 - sympy.Sum(missed, (m, 1, c))),
            lambda: [(Q(n), _probe().Q(n, site=self.s)) for n in _PROBED[1:]],
        )

    def closure(self, name: str) -> None:
        self.draft.say(
            "A link fails if the node at its far end is "
            + ("" if self.s == 1 else "removed, or is ")
            + "reached neither by its other links nor through its clique. So $q$ is the greatest "
            "fixed point in $[0, 1]$ of"
        )
        missed = sympy.Sum((1 - Q(c)) * H(c, 1 - p * q, 1), _ALL_SIZES)
        self._add(
            name,
            equals(G(q), self.s * (1 - missed / z_e)),
            lambda: [(G(q), _probe().G(site=self.s))],
        )

    def slope(self) -> None:
        self.draft.say(
            "Since $G$ is concave and $G(0) = 0$, a positive fixed point exists when the growth "
            "rate $G'(0)$ exceeds 1. Differentiating brings in the weights, for $c \\ge 2$,",
            "The threshold",
        )

        def weight(n: int) -> sympy.Expr:
            return (_probe().z_c(n) - n + 1) * _probe_sum(n, lambda e: e) / _probe().z_e

        self._add(
            "w_c",
            equals(w(c), H(c, 1, 1) ** 2 / (z_e * H(c, 1, 0))),
            lambda: [(w(n), weight(n)) for n in _PROBED[1:]],
        )
        self._add(
            "general_w_1",
            equals(w(1), sympy.Sum(H(c, 1, 2), _ALL_SIZES) / z_e),
            lambda: [(w(1) * z_e, sum(_probe_sum(n, lambda e: e * (e - 1)) for n in _PROBED))],
        )
        self.draft.say("In terms of these,")
        cliques = sympy.Sum(w(c) * CliqueReach(c, p, self.s), (c, 2, sympy.oo))
        step = sympy.Rational(1, 2**70)
        self._add(
            "G'(0)",
            equals(SLOPE, self.s * (w(1) * p + cliques)),
            lambda: [(SLOPE, (G(step) - G(-step)) / (2 * step))],
        )

    def giant(self, name: str) -> None:
        self.draft.say(
            "A "
            + ("" if self.s == 1 else "kept ")
            + "node stays outside the giant component if neither its links nor its clique reach "
            "it. At the fixed point $q$, the giant component holds a fraction of all nodes",
            "The giant component",
        )
        missed = sympy.Sum((1 - Q(c)) * H(c, 1 - p * q, 0), _ALL_SIZES)
        self._add(name, equals(S, self.s * (1 - missed)), lambda: [(S, _probe().S(site=self.s))])
