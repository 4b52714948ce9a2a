"""Evaluate an expression from the equations of a derivation alone, in ball arithmetic.

An equation whose left side is a symbol or a function defines that name, and a later definition
takes the place of an earlier one. So a closed form is checked against the general formula above it,
and is then what the steps below it are checked against.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy
from flint import arb, ctx
from sympy.core.function import AppliedUndef

from exactperc.algebra import symbols
from exactperc.algebra.balls import (
    Compiled,
    NotNumeric,
    Scope,
    as_int,
    ball,
    compile_ball,
    settled_sum,
)
from exactperc.clusters.functions import CliqueReach, ClusterProbability
from exactperc.models.clique.equations import H

#: Larger cliques are evaluated by the library, which the recursion was checked against.
_BY_RECURSION = 8
_MOST_TERMS = 400_000


@dataclass(frozen=True)
class World:
    """The setting in which equations are evaluated."""

    #: The parameters, p, q and the other variables.
    values: Mapping[sympy.Symbol, sympy.Expr]
    #: For the index of an unbounded sum, the values at which terms can be non-zero, if finite.
    ranges: Mapping[sympy.Symbol, Sequence[int]] = field(default_factory=dict)
    #: For a function, what may give its value ahead of any definition.
    overrides: Mapping[Any, Callable[..., arb | None]] = field(default_factory=dict)
    #: The functions that are zero wherever nothing defines them.
    zero_if_silent: tuple[Any, ...] = ()


def equations_in(statement: sympy.Basic) -> list[sympy.Eq]:
    members = statement.args if isinstance(statement, sympy.Tuple) else [statement]
    return [member for member in members if isinstance(member, sympy.Eq)]


class Facts:
    """The statements so far, by the name of their step."""

    def __init__(self, statements: Mapping[str, sympy.Basic]) -> None:
        self.statements = dict(statements)
        #: For a symbol or function, its definitions from the latest to the earliest.
        self.patterns: dict[Any, list[sympy.Eq]] = {}
        #: The entries of tables, which are too many to try in turn.
        self.entries: dict[tuple[Any, ...], sympy.Expr] = {}
        for statement in statements.values():
            for equation in equations_in(statement):
                left, right = equation.args
                if right.is_Float:  # a rounded value defines nothing
                    continue
                if isinstance(left, AppliedUndef) and all(a.is_Integer for a in left.args):
                    self.entries[left.func, *map(int, left.args)] = right
                elif left.is_Symbol or left.is_Function:
                    known = self.patterns.setdefault(left if left.is_Symbol else left.func, [])
                    known.insert(0, equation)
                    known.sort(key=lambda e: len(e.lhs.free_symbols))  # H_1 comes before H_c

    def __getitem__(self, name: str) -> Any:
        return self.statements[name]

    def only(self, names: Iterable[str]) -> "Facts":
        return Facts({name: self.statements[name] for name in names if name in self.statements})

    def plus(self, equation: sympy.Basic) -> "Facts":
        return Facts({**self.statements, "": equation})


class Evaluator:
    """Values in one world, at flint's current precision. ``NotNumeric`` means out of reach."""

    def __init__(self, facts: Facts, world: World) -> None:
        self.facts, self.world = facts, world
        self.scope = {symbol: ball(value) for symbol, value in world.values.items()}
        self._code: dict[tuple[sympy.Expr, int], Compiled] = {}
        self._known: dict[Any, arb] = {}
        self._terms = 0

    def __call__(self, expression: sympy.Expr) -> arb:
        return self._compiled(expression)(self.scope)

    def _compiled(self, expression: sympy.Expr, order: int = 0) -> Compiled:
        if (expression, order) not in self._code:
            derivative = expression.diff(symbols.x, order) if order else expression
            self._code[expression, order] = compile_ball(derivative, self._hook)
        return self._code[expression, order]

    def _hook(self, expression: sympy.Expr) -> Compiled | None:
        if expression.is_Symbol and expression in self.facts.patterns:
            if expression in self.scope:
                return None
            return lambda scope: self._compiled(self.facts.patterns[expression][0].rhs)(scope)
        if isinstance(expression, sympy.Sum):
            return self._sum(expression)
        if isinstance(expression, AppliedUndef | H | ClusterProbability | CliqueReach):
            arguments = [self._compiled(argument) for argument in expression.args]
            return lambda scope: self._call(expression, [a(scope) for a in arguments], scope)
        return None

    def _call(self, call: sympy.Expr, arguments: list[arb], scope: Scope) -> arb:
        # Names such as Q_c depend on q without saying so.
        hidden = [scope[symbols.q]] if getattr(call.func, "varies", False) else []
        key = (call.func, *(value.mid().man_exp() for value in arguments + hidden))
        if key not in self._known:
            self._known[key] = self._defined(call, arguments, scope)
        return self._known[key]

    def _defined(self, call: sympy.Expr, arguments: list[arb], scope: Scope) -> arb:
        function, order = call.func, 0
        if function in self.world.overrides:
            value = self.world.overrides[function](*map(as_int, arguments))
            if value is not None:
                return value
        if all(value.is_integer() for value in arguments):
            entry = self.facts.entries.get((function, *map(as_int, arguments)))
            if entry is not None:
                return self._compiled(entry)(scope)
        if function is H:
            *arguments, last = arguments
            order = as_int(last)
        library = isinstance(call, ClusterProbability | CliqueReach)
        for equation in self.facts.patterns.get(function, []):
            bound = _matched(equation.lhs.args, arguments)
            if bound is not None and not (library and bound.get(symbols.c, 0) > _BY_RECURSION):
                return self._compiled(equation.rhs, order)({**scope, **bound})
        if library:
            return call.ball(*arguments)
        if function in self.world.zero_if_silent:
            return arb(0)
        raise NotNumeric(f"{call} is not defined by an earlier step")

    def _sum(self, expression: sympy.Sum) -> Compiled:
        *inner, (index, start, stop) = expression.limits
        body = sympy.Sum(expression.function, *inner) if inner else expression.function
        term, first = self._compiled(body), self._compiled(start)

        def compiled(scope: Scope) -> arb:
            def at(i: int) -> arb:
                self._terms += 1
                if self._terms > _MOST_TERMS:
                    raise NotNumeric("the sums are too long to add term by term")
                return term({**scope, index: arb(i)})

            low = as_int(first(scope))
            high = None if stop is sympy.oo else as_int(self._compiled(stop)(scope))
            if index in self.world.ranges:
                indices = self.world.ranges[index]
                kept = (i for i in indices if i >= low and (high is None or i <= high))
                return sum(map(at, kept), arb(0))
            if high is None:
                return settled_sum(at, low, arb(2) ** -(ctx.prec * 2 // 5), 1000)
            return sum(map(at, range(low, high + 1)), arb(0))

        return compiled


def _matched(pattern: Sequence[sympy.Expr], arguments: list[arb]) -> dict[Any, arb] | None:
    """Bind the symbols of a left side to these arguments, if its numbers agree with them."""
    bound: dict[Any, arb] = {}
    for wanted, value in zip(pattern, arguments, strict=False):
        if wanted.is_Symbol and wanted not in bound:
            bound[wanted] = value
        elif not value.overlaps(bound[wanted] if wanted.is_Symbol else ball(wanted)):
            return None
    return bound
