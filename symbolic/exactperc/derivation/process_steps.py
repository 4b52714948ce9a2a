"""The derivations of cascades, cores, epidemics, and percolation with nodes kept by degree."""

import sympy

from exactperc.algebra.leaf import written_out
from exactperc.algebra.symbols import c, i, indexed, j, k, m, p, q, x
from exactperc.algebra.typeset import one_line
from exactperc.derivation import model_steps, system_steps
from exactperc.derivation import names as n
from exactperc.derivation.model_steps import ALL_SIZES
from exactperc.derivation.numbers import tidied
from exactperc.derivation.step import Draft, equals
from exactperc.derivation.system_steps import is_printable
from exactperc.derivation.threshold_steps import certified
from exactperc.derivation.writer import Writer, described, on_cliques, on_motifs
from exactperc.models.clique.law import CliqueLaw
from exactperc.models.ensemble import FullEnsemble
from exactperc.models.motif.ensemble import MotifEnsemble
from exactperc.processes.cascade import Cascade
from exactperc.processes.core import Core
from exactperc.processes.epidemic import Sir
from exactperc.processes.interface import AtLeast, H, Process
from exactperc.processes.percolated import Percolated
from exactperc.processes.percolation import Percolation
from exactperc.solve import growth
from exactperc.solve.equations import Equations
from exactperc.solve.system import Range

_LINKS = k - c + 1
_ALL_DEGREES = (k, c - 1, sympy.oo)
_PRINTED = 250  # operations in a formula for this model's own G or S


class ProcessWriter(Writer):
    """States the model, and has the steps that the processes share."""

    def __init__(
        self, process: Process, name: str | None = None, draft: Draft | None = None
    ) -> None:
        ensemble = process.ensemble
        assert isinstance(ensemble, FullEnsemble)
        self.cliques = isinstance(ensemble, CliqueLaw)
        witnesses = (on_cliques if self.cliques else on_motifs)(ensemble, described(process, name))
        super().__init__(process, *witnesses, draft=draft)
        self.kept = process.formulas()["kept"]
        self.s = n.s_k(k) if self.kept.has(k) else self.kept
        if draft is not None:
            return
        if isinstance(ensemble, CliqueLaw):
            model_steps.state_cliques(self, ensemble)
            model_steps.external_links(self)
        else:
            assert isinstance(ensemble, MotifEnsemble)
            few = len(ensemble.types) <= 4
            (model_steps.state_motifs if few else model_steps.state_many_motifs)(self, ensemble)
        if self.kept != 1:
            self.say("A node of degree $k$ is kept with probability")
            self.premise("s_k", n.s_k(k), self.kept)

    def recursion(self, prefix: str = "") -> None:
        self.say(
            "Let $A_c(m)$ be the chance that all of $m$ members end up in the set, were there no "
            "others. If not, it stops at some $j < m$, which leaves each of the rest out. So the "
            "chance $R_c(j)$ that it takes $j$ of a node's $c - 1$ mates follows from"
        )
        stops = sympy.binomial(m, j) * n.A(c, j) * n.u_c(c, j) ** (m - j)
        A = sympy.Piecewise((1 - sympy.Sum(stops, (j, 0, m - 1)), m < c))
        self.rule(prefix + "A", n.A(c, m), A)
        R = sympy.binomial(c - 1, j) * n.A(c, j) * n.u_c(c, j) ** (c - 1 - j)
        self.rule(prefix + "R", n.R(c, j), sympy.Piecewise((R, j < c)))

    def node(self, name: str, link: sympy.Expr, response: sympy.Expr, seed: sympy.Expr = 0) -> None:
        chance = sympy.binomial(n.e, i) * link**i * (1 - link) ** (n.e - i)
        mean = sympy.Sum(chance * response, (i, 0, n.e))
        self.rule(name, n.a(k, n.e, j), self.s * (seed + (1 - seed) * mean))

    def member(self, mates: sympy.Expr) -> sympy.Expr:
        return sympy.Sum(n.gamma(k, c) * n.a(k, _LINKS, mates), _ALL_DEGREES) / H(c, 1, 0)

    def over_nodes(self, met: int, mates: sympy.Expr) -> sympy.Expr:
        inside = sympy.Sum(n.R(c, j) * n.a(k, _LINKS - met, mates), (j, 0, c - 1))
        nodes = sympy.Sum(n.gamma(k, c) * _LINKS**met * inside, (k, c - 1 + met, sympy.oo))
        return sympy.Sum(nodes, ALL_SIZES) / n.z_e**met

    def own_equations(self, equations: Equations) -> None:
        """G and S of this model, where they have a short closed form."""
        self.say("For this model,")
        if not equations.can_expand({}, 5):
            return
        for name, left, right in (("G", n.G(q), equations.G[0]), ("S", n.S, equations.S)):
            if is_printable(closed := written_out(right), _PRINTED):
                self.case(name, left, closed)

    def on_motifs(self, unknown: str, inside: str, size: str) -> None:
        """The equations of a cascade or a core are many, so they are put into words."""
        self.say(
            f"Let $a_t(j)$ be the chance that {unknown}. Inside a copy, {inside} Those laws are "
            "the unknowns. The copies of a node are independent,"
            " so its count is a sum over them. Then $a_t(j)$ is "
            "the mean of the rule over the nodes that are met through type $t$, with $j$ in place "
            f"of that copy's count, and {size} is its mean over all nodes. The rule is",
            "Self-consistency",
        )


def cascade(process: Cascade, digits: int, between: Range | None) -> Writer:
    writer = ProcessWriter(process)
    start = "A share $\\rho$ of the nodes is active at the start" + (
        "; $\\rho = 0$ stands for a share that is vanishingly small."
        if process.initial == 0
        else "."
    )
    writer.say(f"{start} Here", "The cascade")
    writer.premise("rho", n.rho, process.initial)
    if writer.cliques:
        writer.say("A node of degree $k$ is active once $m$ neighbours are with probability")
    else:
        writer.on_motifs(
            "a member of a copy of type $t$ is active, given $j$ active mates in it",
            "a set of $j$ active members leaves each other one out with chance $1 - a_t(j)$, which "
            "gives the law of a node's number of active mates.",
            "$S$, at the least fixed point,",
        )
    writer.premise("F", n.F(m, k), process.response)
    if writer.cliques:
        writer.say(
            "Let $q$ be the chance that an external link leads to a node that is active without "
            "its help. A node with $e$ such links and $j$ active clique mates is active with "
            "probability",
            "Self-consistency",
        )
        writer.node("a", q, n.F(i + j, k), n.rho)
        _spreading(writer, "")
        writer.say("At the least fixed point of $G$, the share of active nodes is")
        writer.rule("general_S", n.S, writer.over_nodes(0, j))
        writer.own_equations(process.equations)
    system_steps.cascade_condition(writer, process.equations)
    system_steps.conclude(writer, process, digits, between)
    return writer


def _spreading(writer: ProcessWriter, prefix: str) -> None:
    writer.say(
        "From here on, $c$ runs over the sizes that occur. The active members of a clique form a "
        "set that grows, and a set of $j$ leaves each other member out with probability"
    )
    writer.rule(prefix + "u", n.u_c(c, j), 1 - writer.member(j))
    writer.recursion(prefix)
    writer.say(
        "A link ends at a node in proportion to its external links, and has the others left:"
    )
    writer.rule(prefix + "general_G", n.G(q), writer.over_nodes(1, j))


def core(process: Core, digits: int, between: Range | None) -> Writer:
    writer, K = ProcessWriter(process), one_line(process.K)
    damaged = process.bond != 1
    rule = f"Nodes with fewer than $K = {K}$ neighbours are removed, again and again" + (
        f", after each bond is kept with probability ${one_line(process.bond)}$."
        if damaged
        else "."
    )
    peeling = (
        "a lost bond is lost to both of its ends, so the law of the mates that a node loses comes "
        "from peeling every subgraph of the clique."
    )
    if not writer.cliques:
        writer.on_motifs(
            "a member of a copy of type $t$ stays, given $j$ neighbours left in it",
            peeling
            if damaged
            else "the members that leave form a set that grows, which gives the "
            "law of a node's number of mates that stay.",
            "$S$, at the greatest fixed point,",
        )
        writer.say(f"{rule} {writer.draft.sentence}")
        writer.draft.state("F", equals(n.F(m, k), AtLeast(m, process.K)))
    else:
        writer.say(
            f"{rule} Let $q$ be the chance that an external link leads to a node that stays as "
            "long as the near end does. A node with $e$ such links and $j$ other neighbours that "
            "are left stays with probability",
            "The core",
        )
        writer.node("a", process.bond * q, AtLeast(i + j, process.K))
        opening = "From here on, $c$ runs over the sizes that occur. "
        if damaged:
            opening += (
                f"Let $R_c(j)$ be the chance that a node loses $j$ of its mates. Here {peeling} "
            )
        else:
            writer.say(
                f"{opening}The members that leave a clique form a set that grows, and a set of $j$ "
                "leaves each other member out, which is to say in the core, with probability"
            )
            writer.rule("u", n.u_c(c, j), sympy.Piecewise((writer.member(c - 1 - j), j < c)))
            writer.recursion()
            opening = ""
        writer.say(f"{opening}The link by which a node is met counts as one neighbour, so")
        writer.rule("general_G", n.G(q), writer.over_nodes(1, c - j))
        writer.say("At the greatest fixed point of $G$, the core holds a share of all nodes")
        writer.rule("general_S", n.S, writer.over_nodes(0, c - 1 - j))
        writer.own_equations(process.equations)
    system_steps.conclude(writer, process, digits, between)
    return writer


def _backwards(writer: ProcessWriter, link: sympy.Expr, spared: sympy.Expr, reached: str) -> None:
    """Percolation on cliques in which a node escapes j + 1 bonds with chance ``spared``."""
    writer.say(
        "From here on, $c$ runs over the sizes that occur. The nodes that are kept have the "
        "generating function $K_c$, and are a share $\\sigma_c$ of those in $c$-cliques:",
        "Self-consistency",
    )
    writer.rule("K_c", n.K(c, x), sympy.Sum(writer.s * n.gamma(k, c) * x**_LINKS, _ALL_DEGREES))
    writer.rule("sigma_c", n.sigma(c), n.K(c, 1) / H(c, 1, 0))
    writer.say(
        f"The mates through which a node can be {reached} form a set that grows. With the node "
        "itself and $j$ mates, it leaves each other member out with probability"
    )
    writer.rule("u", n.u_c(c, j), 1 - n.sigma(c) + n.sigma(c) * spared)
    writer.recursion()
    writer.say(
        f"Let $q$ be the chance that an external link leads to a node that is {reached} without "
        f"its help. A kept member is {reached} by its own links, and through its clique, with "
        "probabilities"
    )
    idle = 1 - link * q
    writer.rule("q_bar_c", n.q_bar(c), 1 - n.K(c, idle) / n.K(c, 1))
    writer.rule("Q_c", n.Q(c), 1 - sympy.Sum(n.R(c, j) * (1 - n.q_bar(c)) ** j, (j, 0, c - 1)))
    writer.say(
        "So $q$ is the greatest fixed point of $G$, and $S$ is the share of all nodes that are "
        f"{reached}. As $G(1) - G(q)$ is a power series in $1 - q$ with no negative term, $G$ is "
        "concave."
    )
    links = n.K_slope(c, 1) - (1 - n.Q(c)) * n.K_slope(c, idle)
    writer.rule("general_G", n.G(q), sympy.Sum(links, ALL_SIZES) / n.z_e)
    writer.rule("general_S", n.S, sympy.Sum(n.K(c, 1) - (1 - n.Q(c)) * n.K(c, idle), ALL_SIZES))


def by_degree(process: Percolation, digits: int) -> Writer:
    writer = ProcessWriter(process)
    if writer.cliques:
        _backwards(writer, p, (1 - p) ** (j + 1), "reached")
        writer.own_equations(process.equations)
    else:
        writer.on_motifs(
            "a member of a copy of type $t$ is reached, given $j$ reached mates in it",
            "a set of $j$ reached members leaves each other one out with chance $1 - a_t(j)$.",
            "$S$",
        )
        writer.draft.state("F", equals(n.F(m, k), n.s_k(k) * (1 - (1 - p) ** m)))
    writer.draft.section = "The threshold"
    system_steps.cascade_condition(writer, process.equations)
    if not process.free_symbols:
        found = Percolated(process.ensemble, process.kept).threshold(p, {}, digits)
        certified(writer, found, p, sympy.S.One)
    return writer


def epidemic(process: Sir, digits: int, between: Range | None) -> Writer:
    writer, equations = ProcessWriter(process), process.equations
    writer.say(
        "A case is infectious for a random period $T$, during which it infects along each link at "
        "some rate. It makes none of the contacts that have a total rate $\\theta$ with "
        "probability $L(\\theta) = \\mathrm{E}[e^{-\\theta T}]$. Here",
        "The epidemic",
    )
    writer.premise("L", n.L(n.theta), process.L(n.theta))
    if writer.cliques:
        writer.say("The rates outside and inside cliques are")
        writer.premise("rate", n.rate_out, process.rates[0])
        writer.premise("inside_rate", n.rate_in, process.rates[1])
        writer.say("An external link transmits with probability")
        writer.case("transmissibility", n.transmitted, 1 - n.L(n.rate_out))
        _backwards(writer, n.transmitted, n.L((j + 1) * n.rate_in), "infected")
        writer.own_equations(equations)
    else:
        _epidemic_on_motifs(writer, process)
    writer.say(
        "A large outbreak is possible where the growth rate of $G$ at $q = 0$ exceeds 1. It is",
        "The final size",
    )
    small = equations.can_expand({}, 12) and len(equations.q) <= 2
    if small and is_printable(rate := growth.closed_rate(equations), 400):
        writer.case("R_star", n.R_star, tidied(rate))
    if not process.free_symbols and (found := growth.rounded_rate(equations, digits)) is not None:
        value = equals(n.R_star, system_steps.decimal(found))
        name = "R_star_value" if writer.draft.steps[-1].name == "R_star" else "R_star"
        writer.draft.add(name, value, writer.own.solution(value, "growth"))
    system_steps.conclude(writer, process, digits, between)
    if writer.cliques:
        _outbreak(ProcessWriter(process, "Outbreak", writer.draft), process, digits)
    return writer


def _epidemic_on_motifs(writer: ProcessWriter, process: Sir) -> None:
    rates = ", ".join(map(one_line, process.rates))
    writer.say(
        f"The rates $\\beta_t$ of the types are ${rates}$. Let $q_t$ be the chance that a copy of "
        "type $t$ infects a node. The members that would pass an infection on to it form a set "
        "that grows, and a member with $b$ bonds into the set stays out if it is removed, or "
        "otherwise with probability $L(b \\beta_t)$. The copy infects the node if any of the set "
        "is infected through its other copies. So $q$ is the greatest fixed point of $G$, which is "
        "concave, and the final size is $S$:",
        "Self-consistency",
    )
    unknowns = indexed("q", len(process.rates))
    for t, part in enumerate(process.equations.G[:4] * process.equations.can_expand({}, 5), 1):
        if is_printable(closed := written_out(part), 2 * _PRINTED):
            writer.case(f"G_{t}", n.G_t(t, *unknowns), closed)
    writer.case("S", n.S, writer.s * (1 - n.g(*(1 - each for each in unknowns))))


def _outbreak(writer: ProcessWriter, process: Sir, digits: int) -> None:
    writer.say(
        "This runs forwards, and one period governs all of a case's contacts. In this section, "
        "$q$ is the chance that a node which is infected along a link starts a large outbreak, and "
        "a node is called active if it would. With $e$ external links and $j$ active mates, it is "
        "active with probability",
        "The chance of an outbreak",
    )
    writer.node("outbreak_a", q, 1 - n.L(i * n.rate_out + j * n.rate_in))
    _spreading(writer, "outbreak_")
    writer.say(
        "At the greatest fixed point, one random case starts a large outbreak with probability"
    )
    cases = sympy.Sum(sympy.Sum(writer.s * n.gamma(k, c), _ALL_DEGREES), ALL_SIZES)
    total = writer.over_nodes(0, j) / (cases if writer.s.has(k) else writer.s)
    writer.rule("general_probability", n.chance, total)
    if not process.free_symbols:
        system_steps.solution(writer, process.forwards, digits, "probability", n.chance)
