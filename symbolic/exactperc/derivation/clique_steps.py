"""The derivation of one γ(k,c) model: the general steps, each followed by its case."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy
from flint import arb

from exactperc.algebra.balls import DirectSum, ball, to_float
from exactperc.algebra.precision import is_infinite, within, working_precision
from exactperc.algebra.symbols import c, k, p, q, x
from exactperc.algebra.symbols import s as kept
from exactperc.algebra.typeset import one_line
from exactperc.base.errors import LimitError
from exactperc.clusters.functions import SPELLED_OUT, CliqueReach, cluster_formula, spell_out, tidy
from exactperc.derivation import cluster_steps, threshold_steps
from exactperc.derivation.checker import checks
from exactperc.derivation.checker.facts import World
from exactperc.derivation.clique_theory import SLOPE, G, Q, S, Theory, q_bar, w, z_e
from exactperc.derivation.numbers import DIGITS, is_plain, is_short, rounded, tidied
from exactperc.derivation.step import Draft, Step, equals
from exactperc.models.clique import equations
from exactperc.models.clique.binomial import Binomial, TabulatedH, c_k
from exactperc.models.clique.equations import H
from exactperc.models.clique.law import P_k, gamma
from exactperc.models.clique.model import CliqueModel
from exactperc.models.clique.table import Table
from exactperc.models.clique.trapman import Trapman, f_k
from exactperc.models.distributions.light import DegreeTable

_FEW = 6  # clique sizes that are treated one by one
_POLYNOMIAL = 12  # the largest clique whose D_c is written out
_TABULATED = 256  # weights in the table
_ONE = sympy.S.One


def clique_steps(model: CliqueModel, site: sympy.Expr, digits: int) -> list[Step]:
    return _Writer(model, site).write(digits)


class _Writer:
    def __init__(self, model: CliqueModel, site: sympy.Expr) -> None:
        self.model, self.law, self.site = model, model._law, site
        self.s = _ONE if site == 1 else kept
        self.draft = Draft()
        self.theory = Theory(self.draft, self.s)
        self.sizes = self.law.sizes()
        self.few = self.sizes.span is None and len(self.sizes.listed) <= _FEW
        self.shown = self.sizes.listed if len(self.sizes.listed) <= _FEW else []
        self.cliques = [size for size in self.shown if size > 1]
        self.mean_links = self.law.link_moment(1)

    def write(self, digits: int) -> list[Step]:
        self._statement()
        self._links()
        self._clusters()
        self._self_consistency()
        self._threshold(digits)
        self.theory.giant("general_S" if self.few else "S")
        if self.few:
            self._over_cliques("S", S, 0, _ONE)
        return self.draft.steps

    # Where the steps are checked.

    @cached_property
    def _worlds(self) -> list[World]:
        trials = range(2 if self.model.free_symbols else 1)
        return [_world(self.model, trial) for trial in trials]

    def worlds(self) -> list[World]:
        return self._worlds

    def _case(self, name: str, left: sympy.Expr, right: sympy.Expr, first: int = 1) -> None:
        """A closed form of what a general step defines, from clique size ``first`` on."""
        equation = equals(left, right)
        worlds = self._at_sizes(first) if left.has(c) else self.worlds
        self.draft.add(name, equation, checks.follows(equation, worlds))

    def _at_sizes(self, first: int) -> checks.Worlds:
        def worlds() -> list[World]:
            assert self.sizes.span is not None
            found = []
            for world in self._worlds:
                low, high = (end.subs(world.values) for end in self.sizes.span)
                sizes = [n for n in range(max(first, low), max(first, low) + 4) if n <= high]
                found += [replace(world, values={**world.values, c: _ONE * n}) for n in sizes]
            return found

        return worlds

    # The model.

    def _premises(self, name: str, rows: list[sympy.Eq], keys: Any) -> None:
        """A few equations one by one, or many as a table."""
        if len(rows) > 4 and all(is_plain(row.rhs) or row.rhs.is_number for row in rows):
            table = sympy.Tuple(*rows)
            self.draft.add(name, table, checks.given(table), keys)
            return
        for row in rows:
            stem = row.lhs.name.partition("_")[0]
            indices = ",".join(map(str, row.lhs.args))
            key = f"{stem}({indices})" if stem == "gamma" else f"{stem}_{indices}"
            self.draft.add(key, row, checks.given(row))

    def _statement(self) -> None:
        law, degrees, say = self.law, self.law.degrees, self.draft.say
        formulas = [row for row in law.statement() if row.lhs.has(k)]
        listed = [row for row in law.statement() if not row.lhs.has(k)]
        meaning = "A fraction $\\gamma(k, c)$ of the nodes have degree $k$ and lie in a $c$-clique"
        if isinstance(law, Table):
            say(
                f"{meaning}; a single node counts as a 1-clique. All that are not zero are",
                "The model",
            )
            self._premises("gamma", listed, (k, c))
        else:
            if isinstance(degrees, DegreeTable):
                listed = [equals(P_k(n), v) for n, v in degrees.table.items()] + listed
            else:
                lowest, highest = map(one_line, degrees.bounds)
                bounds = (
                    ""
                    if degrees.bounds == (0, sympy.oo)
                    else f" on ${lowest} \\le k \\le {highest}$"
                )
                bounds = bounds.replace(" \\le \\infty", " < \\infty") if lowest != highest else ""
                say(f"The degrees follow a {degrees.name} distribution{bounds},", "The model")
                self._premises("P_k", [equals(P_k(k), degrees.pmf())], ())
            say(f"{meaning}; a single node counts as a 1-clique. {self._family()}", "The model")
            self._premises("gamma", formulas, ())
            say("The values by degree, where they are not zero, are")
            self._premises("degrees", listed, (k,))
        if self.site not in (1, kept):
            say("The fraction of nodes kept is")
            self.draft.add("s", equals(kept, self.site), checks.given(equals(kept, self.site)))

    def _family(self) -> str:
        if isinstance(self.law, Trapman):
            return "Following Trapman, a share $f_k$ of each degree $k \\ge 2$ forms $k$-cliques:"
        if isinstance(self.law, Binomial):
            return "Clique sizes are binomial, which gives the clustering spectrum $c_k = g_k^2$:"
        if self.sizes.listed == [1]:
            return "Here there are no larger cliques:"
        return "It is zero for $k < c - 1$, and otherwise"

    def _links(self) -> None:
        self.theory.links()
        forms = {size: self.law.H(size, x, 0) for size in self.shown + [c] * bool(self.sizes.span)}
        self.draft.say(
            "For this model"
            + (", with $c \\ge 2$ in the last," if c in forms and 1 in forms else ",")
        )
        if all(is_short(form, 150) and not form.has(TabulatedH) for form in forms.values()):
            for size, form in forms.items():
                self._case("H" if size is c else f"H_{size}", H(size, x, 0), tidied(form))
        value = self._shown(self.mean_links, lambda: self.model._cached_balls.moments()[0])
        if value is not None:
            self._case("z_e", z_e, value)

    def _shown(self, exact: sympy.Expr, enclosure: Any) -> sympy.Expr | None:
        """A quantity as it is printed: exact if that is short, else rounded, if it is a number."""
        if self.model.free_symbols:
            return tidied(exact) if is_short(exact, 250) else None
        if is_short(exact, 30) and not exact.has(sympy.Sum):
            return tidied(exact)
        with working_precision(64):
            infinite = is_infinite(enclosure())
        return sympy.oo if infinite else rounded(enclosure)

    # Inside a clique, and between cliques.

    def _clusters(self) -> None:
        cliques = self.cliques if self.few else [2, 3, 4]
        largest = _POLYNOMIAL if self.s == 1 else SPELLED_OUT
        cluster_steps.recursion(self.draft, self.s)
        self.draft.say("In particular,")
        if self.few:
            cluster_steps.probabilities(
                self.draft, [n for n in cliques if n <= SPELLED_OUT], self.s
            )
        cluster_steps.reach(self.draft, self.s)
        self.draft.say("This gives" if self.few else "The first of these are")
        cluster_steps.reaches(self.draft, [n for n in cliques if n <= largest], self.s)

    def _self_consistency(self) -> None:
        self.theory.own_links()
        self.draft.say("For this model,")
        for size in self.cliques * self.few:
            form = equations.filled(equations.Q_BAR, self.law, size, {})
            if is_short(form, 40):
                self._case(f"q_bar_{size}", q_bar(size), tidied(form))
        self.theory.through_clique()
        self.draft.say("Thus $Q_1 = 0$ and")
        for size in self.cliques * self.few:
            if size <= SPELLED_OUT:
                self._case(f"Q_{size}", Q(size), _through_clique(size, self.s))
        self.theory.closure("general_G" if self.few else "G")
        if self.few:
            self._over_cliques("G", G(q), 1, z_e)

    def _over_cliques(self, name: str, left: sympy.Expr, order: int, norm: sympy.Expr) -> None:
        """G or S term by term: in closed form if that is short, else with the H_c by name."""
        self.draft.say("For this model,")
        if order and self.mean_links in (0, sympy.oo):
            self.draft.say(
                "Here there is no link," if self.mean_links == 0 else "Here $z_e$ is infinite, so"
            )
            limit = equals(left, equations.G(self.law, self.s))
            self.draft.add(name, limit, checks.given(limit))
            return

        def total(term: Any, divisor: sympy.Expr) -> sympy.Expr:
            sizes = self.sizes.listed
            missed = sum(term(n, 1 - p * q, order) * (1 - Q(n) if n > 1 else 1) for n in sizes)
            return self.s * (1 - missed / divisor)

        closed = total(self.law.H, norm.subs(z_e, self.mean_links))
        self._case(name, left, closed if is_short(closed, 30) else total(H, norm))

    # The threshold.

    def _threshold(self, digits: int) -> None:
        self.theory.slope()
        pairs = self.law.link_moment(2)
        if self.mean_links == 0 or pairs is sympy.oo or self._diverges():
            rate = sympy.S.Zero if self.mean_links == 0 else sympy.oo
            self.draft.say(
                "Here no node has an external link, so" if rate == 0 else "Here this diverges:"
            )
            condition = equals(SLOPE, rate)
            self.draft.add("cascade_condition", condition, checks.given(condition))
            if self.model.free_symbols or not self.site.is_number:
                verdict = equals(threshold_steps.critical(p), 0) if rate else equals(S, 0)
                self.draft.say("Whatever the parameters are,")
                self.draft.add("threshold", verdict, checks.given(verdict))
            else:
                threshold_steps.certified(self.draft, self.model, p, self.site, digits, self.worlds)
            return
        exact = self._weights(pairs)
        values = {w(n): v for n, v in exact.items() if n is not c}
        if self.few and all(map(is_plain, values.values())):
            rate = self._rate().xreplace(values)
        else:
            rate = self._rate().xreplace({name: v for name, v in values.items() if v == 0})
        rate = spell_out(rate)
        self.draft.say(
            "The cascade condition $G'(0) = 1$ is"
            if self.s == 1
            else "The critical line $G'(0) = 1$ in the $(p, s)$ plane is"
        )
        condition = equals(rate, 1)
        check = checks.restates(condition, self.worlds, lambda facts: SLOPE - 1)
        self.draft.add("cascade_condition", condition, check)
        threshold_steps.thresholds(
            self.draft,
            self.model,
            self.site,
            digits,
            self.worlds,
            rate - 1,
            "The left side increases with $p$. If it reaches 1, its only root is the threshold,",
        )

    def _diverges(self) -> bool:
        return not self.model.free_symbols and self.model.threshold(1).status == "zero"

    def _rate(self) -> sympy.Expr:
        def term(size: Any) -> sympy.Expr:
            return w(size) * CliqueReach(size, p, self.s)

        if self.few:
            cliques = sympy.Add(*map(term, self.cliques))
        else:
            last = self.sizes.largest
            last = sympy.Max(last, *self.sizes.listed) if self.sizes.span else last
            cliques = DirectSum(term(c), (c, 2, last))
        return self.s * (w(1) * p + cliques)

    def _weights(self, pairs: sympy.Expr) -> dict[Any, sympy.Expr]:
        """State the weights: exactly where that is short, and rounded where they are numbers."""
        divisor = self.mean_links if is_plain(self.mean_links) else z_e
        exact = {1: pairs / divisor}
        for size in [c] * bool(self.sizes.span) + self.cliques:
            exact[size] = equations.clique_weight(self.law, size) / divisor
        longest = 250 if self.model.free_symbols else 45
        self.draft.say("For this model,")
        for size, value in exact.items():
            if is_short(value, longest) and not value.has(TabulatedH):
                exact[size] = tidied(value)
                self._case("w" if size is c else f"w_{size}", w(size), exact[size], first=2)
        if not self.model.free_symbols and not (self.few and all(map(is_plain, exact.values()))):
            self._weight_table()
        return exact

    def _weight_table(self) -> None:
        with working_precision(256):
            certified = self.model._cached_balls
            (links, pairs), known = certified.moments(), certified.weights(32)
            slack = within(known.expansion.slack)
            weights = {n: (v + slack) / links for n, v in sorted(known.cliques.items())}
            weights = {1: pairs / links, **weights}
            # Each D_c is at most c - 1.
            effect = {n: v * max(n - 1, 1) for n, v in weights.items()}
            ranked = sorted(effect, key=lambda n: effect[n].mid(), reverse=True)[:_TABULATED]
            shown = sorted(n for n in ranked if effect[n] > (1e-40 if self.few else 1e-15))
            rest = sum((v for n, v in effect.items() if n not in shown), arb(0))
            bound = (rest + (known.beyond + slack) / links).abs_upper()
        sentence = f"To {DIGITS} significant digits the weights are as follows."
        if not bound < 1e-60:
            limit = sympy.Float(1.05 * float(bound), 2)
            sentence += (
                f" Those not listed add less than ${one_line(limit)}$ to $G'(0)$; the threshold "
                "below takes them all into account."
            )
        self.draft.say(sentence)
        table = sympy.Tuple(*(equals(w(n), rounded(lambda n=n: weights[n])) for n in shown))  # type: ignore[misc]
        if table:
            self.draft.add("weights", table, checks.follows(table, self.worlds), (c,))


def _through_clique(size: int, s: sympy.Expr) -> sympy.Expr:
    """Q_c in powers of q̄_c."""
    z = sympy.Dummy()
    missed = sum(cluster_formula(j + 1, size, p, s) * (1 - z) ** j for j in range(size))
    terms = sympy.Poly(1 - missed, z).terms()
    return sympy.Add(*(tidy(sympy.expand(a)) * q_bar(size) ** n for (n,), a in terms))


def _world(model: CliqueModel, trial: int) -> World:
    """The model at valid parameters, with x so small that sums over degrees settle quickly."""
    values = checks.sampled(model, trial)
    sample = model.subs(values)
    degrees, sizes = sample._law.degrees, model._law.sizes()
    try:
        scale = 4 if degrees.heavy_tailed else 4 + int(to_float(degrees.mean))
    except LimitError:
        scale = 4
    point = checks.variables(trial)
    point.update({x: point[x] / scale, p: 1 - point[p] / 8, q: 1 - point[q] / 8, **values})
    ranges: dict[sympy.Symbol, Any] = {k: degrees.support} if degrees.support else {}
    first, last = (end.subs(values) for end in sizes.span) if sizes.span else (_ONE, sympy.S.Zero)
    if last.is_Integer and last - first < 100_000:
        ranges[c] = sorted({*sizes.listed, *range(first, last + 1)})

    def outside_formulas(degree: int, size: int) -> arb | None:
        if size > degree + 1 or not degrees.occurs(degree):
            return arb(0)
        return ball(sample.gamma(degree, size)) if degree < 2 else None

    return World(point, ranges, {gamma: outside_formulas}, (gamma, P_k, f_k, c_k))
