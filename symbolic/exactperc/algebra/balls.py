"""Evaluate SymPy expressions in ball arithmetic."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import mpmath
import sympy
from flint import arb, fmpq, fmpz_poly

from exactperc.algebra.precision import Memo, epsilon, tight, within, working_precision
from exactperc.base.errors import InputError, quoted

Scope = Mapping[sympy.Symbol, arb]
Compiled = Callable[[Scope], arb]
#: Compiles the expressions that it knows better, and returns None for the others.
Hook = Callable[[sympy.Expr], Compiled | None]


class NotNumeric(InputError):
    """The expression holds something that has no ball evaluation."""


def as_int(value: arb) -> int:
    return int(value.unique_fmpz())


def to_mpf(value: arb) -> mpmath.mpf:
    """The midpoint, with all its bits, whatever mpmath's precision is."""
    mantissa, exponent = value.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def _evalf(compute: Callable[[], arb], bits: int) -> sympy.Float | None:
    try:
        with working_precision(bits):
            value = tight(compute, 1 << 14)
    except NotNumeric:
        return None
    if value.rel_accuracy_bits() < bits:
        return None
    return sympy.Float(to_mpf(value), precision=bits)


class BallFunction(sympy.Function):
    """A SymPy function whose numerical value comes from ball arithmetic."""

    def ball(self, *args: arb) -> arb:
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        return _evalf(lambda: ball(self), prec)


class DirectSum(sympy.Sum):
    """A sum that ``evalf`` adds term by term.

    SymPy's own rule stops at the first small term and integrates the rest over the index, and
    neither suits a sum over clique sizes. An infinite sum is added until its terms fall
    geometrically below the precision, and stays unevaluated if they do not.
    """

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        return _evalf(lambda: compile_ball(self, _settled)({}), prec)


def _polylog(order: arb, z: arb) -> arb:
    return order.zeta() if z == 1 else z.polylog(order)


_RULES: dict[Any, Callable[..., arb]] = {
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: operator.pow,
    sympy.Min: lambda *values: reduce(arb.min, values),
    sympy.Max: lambda *values: reduce(arb.max, values),
    sympy.Abs: abs,
    sympy.factorial: lambda n: (n + 1).gamma(),
    sympy.binomial: lambda n, r: (n - r + 1).rising(r) * (r + 1).rgamma(),
    sympy.RisingFactorial: arb.rising,
    sympy.FallingFactorial: lambda n, r: (n - r + 1).rising(r),
    sympy.KroneckerDelta: lambda a, b: arb(int(as_int(a) == as_int(b))),
    sympy.zeta: arb.zeta,
    sympy.polylog: _polylog,
    sympy.ceiling: arb.ceil,
    type(sympy.pi): arb.pi,
    type(sympy.E): arb.const_e,
    type(sympy.oo): arb.pos_inf,
    **{
        getattr(sympy, name): getattr(arb, name)
        for name in ("exp", "log", "gamma", "floor", "tanh", "sin", "cos", "atan", "erf")
    },
}


def _ratio(number: sympy.Rational) -> int | fmpq:
    """A whole number stays exact at any precision, since it may bound a sum."""
    return number.p if number.q == 1 else fmpq(number.p, number.q)


def compile_ball(expression: sympy.Expr, hook: Hook | None = None) -> Compiled:
    if hook is not None and (special := hook(expression)) is not None:
        return special
    if expression.is_Rational:
        ratio = _ratio(expression)
        return lambda scope: arb(ratio)
    if expression.is_Symbol:
        return lambda scope: _look_up(expression, scope)
    if isinstance(expression, sympy.CRootOf):
        return lambda scope: _algebraic(expression)
    if isinstance(expression, sympy.Piecewise):
        return _piecewise(expression, hook)
    if isinstance(expression, sympy.Sum):
        return _sum(expression, hook)
    rule = expression.ball if isinstance(expression, BallFunction) else _RULES.get(type(expression))
    if rule is None:
        raise NotNumeric(f"{quoted(expression)} cannot be evaluated with proven digits")
    parts = [compile_ball(part, hook) for part in expression.args if isinstance(part, sympy.Expr)]

    def compiled(scope: Scope) -> arb:
        return rule(*[part(scope) for part in parts])

    if expression.is_Function and expression.is_number:
        memo = Memo()
        return lambda scope: memo.get(None, lambda: compiled(scope))
    return compiled


def _look_up(symbol: sympy.Symbol, scope: Scope) -> arb:
    if symbol not in scope:
        raise NotNumeric(f"the symbol {symbol} has no value")
    return scope[symbol]


def _algebraic(root: sympy.CRootOf) -> arb:
    polynomial = fmpz_poly([int(a) for a in reversed(root.poly.all_coeffs())])
    real = [value.real for value, _ in polynomial.complex_roots() if value.imag.is_zero()]
    return sorted(real, key=arb.mid)[root.index]


def _piecewise(expression: sympy.Piecewise, hook: Hook | None) -> Compiled:
    branches = [(compile_ball(value, hook), condition) for value, condition in expression.args]

    def compiled(scope: Scope) -> arb:
        whole = {name: sympy.Integer(as_int(v)) for name, v in scope.items() if v.is_integer()}
        for value, condition in branches:
            holds = condition.xreplace(whole)
            if holds is sympy.true:
                return value(scope)
            if holds is not sympy.false:
                break
        raise NotNumeric(f"{quoted(expression)} has no branch for {whole}")

    return compiled


def _sum(expression: sympy.Sum, hook: Hook | None) -> Compiled:
    *inner, (index, start, stop) = expression.limits
    if stop is sympy.oo:
        raise NotNumeric("an infinite sum needs its model's tail bound")
    body = expression.func(expression.function, *inner) if inner else expression.function
    term, first, last = (compile_ball(part, hook) for part in (body, start, stop))

    def compiled(scope: Scope) -> arb:
        indices = range(as_int(first(scope)), as_int(last(scope)) + 1)
        return sum((term({**scope, index: arb(i)}) for i in indices), arb(0))

    return compiled


def settled_sum(term: Callable[[int], arb], first: int, tolerance: arb, most: int) -> arb:
    """An infinite sum, added in growing blocks until one is negligible. This is no proof."""
    done, total = 0, arb(0)
    while done <= most:
        length = max(12, done // 4)
        part = sum(map(term, range(first + done, first + done + length)), arb(0))
        total, done = total + part, done + length
        if part.abs_upper() < total.abs_upper() * tolerance:
            return total + within(part)
    raise NotNumeric("the sum converges too slowly to add term by term")


def _settled(expression: sympy.Expr) -> Compiled | None:
    if not isinstance(expression, sympy.Sum) or expression.limits[-1][2] is not sympy.oo:
        return None
    *inner, (index, start, _) = expression.limits
    body = expression.func(expression.function, *inner) if inner else expression.function
    term, first = compile_ball(body, _settled), compile_ball(start)
    return lambda scope: settled_sum(
        lambda i: term({**scope, index: arb(i)}), as_int(first(scope)), epsilon(), 1 << 11
    )


def ball(expression: sympy.Expr, scope: Scope | None = None) -> arb:
    """A ball around the value of ``expression``, at flint's current precision."""
    if expression.is_Rational:
        return arb(_ratio(expression))
    return compile_ball(expression)(scope or {})


def ball_function(expression: sympy.Expr, symbol: sympy.Symbol) -> Callable[[arb | int], arb]:
    """Like ``lambdify``, for balls."""
    compiled = compile_ball(expression)
    return lambda value: compiled({symbol: arb(value)})


def to_float(expression: sympy.Expr) -> float:
    with working_precision(64):
        return float(tight(lambda: ball(expression)))
