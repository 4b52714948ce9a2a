"""Compile SymPy expressions to ball arithmetic. With series for balls, derivatives come too."""

import operator
from collections.abc import Callable
from functools import cache, lru_cache, reduce

import mpmath
import sympy
from flint import arb, arb_series, ctx, fmpq, fmpz_poly

from exactperc.algebra.jets import Ball, composed, head, power
from exactperc.algebra.leaf import Compiled, Leaf, Scope, compile_argument
from exactperc.algebra.precision import Memo, epsilon, tight, within, working_precision
from exactperc.algebra.vectors import Vector
from exactperc.base.errors import InputError, quoted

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


def evalf(compute: Callable[[], arb], bits: int) -> sympy.Float | None:
    try:
        with working_precision(bits):
            value = tight(compute, 1 << 14)
    except NotNumeric:
        return None
    if value.rel_accuracy_bits() < bits:
        return None
    return sympy.Float(to_mpf(value), precision=bits)


class DirectSum(sympy.Sum):
    """A sum that ``evalf`` adds term by term.

    SymPy's own rule stops at the first small term and integrates the rest over the index, and
    neither suits a sum over clique sizes. An infinite sum is added until its terms fall
    geometrically below the precision, and stays unevaluated if they do not.
    """

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        return evalf(lambda: compile_ball(self, _settled)({}), prec)


def _polylog(order: arb, z: arb) -> arb:
    return order.zeta() if z == 1 else z.polylog(order)


def _least(a: Ball, b: Ball) -> Ball:
    """At a corner the slope is that of either side, and there is no second derivative."""
    if isinstance(a, arb) and isinstance(b, arb):
        return a.min(b)
    if head(a) < head(b) or head(b) < head(a):
        return a if head(a) < head(b) else b
    a, b = arb_series(a), arb_series(b)
    return arb_series([a[0].min(b[0]), a[1].union(b[1]), *[arb.nan()] * ctx.cap])


def _greatest(a: Ball, b: Ball) -> Ball:
    return -_least(-a, -b)


def _rising(n: Ball, length: arb) -> Ball:
    return n.rising(as_int(length) if isinstance(n, arb_series) else length)


#: The rules that serve balls and series alike.
_SERIES_RULES: dict[type, Callable[..., Ball]] = {
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: lambda a, b: a**b if isinstance(a, Vector) else power(a, b),
    sympy.Min: lambda *values: reduce(_least, values),
    sympy.Max: lambda *values: reduce(_greatest, values),
    sympy.Abs: lambda x: _greatest(x, -x),
    sympy.binomial: lambda n, r: _rising(n - r + 1, r) * (r + 1).rgamma(),
    sympy.RisingFactorial: _rising,
    sympy.FallingFactorial: lambda n, r: _rising(n - r + 1, r),
    sympy.factorial: lambda n: (n + 1).gamma(),
    sympy.zeta: lambda x, *start: x.zeta(*start),
    type(sympy.pi): arb.pi,
    type(sympy.E): arb.const_e,
    type(sympy.oo): arb.pos_inf,
    **{
        getattr(sympy, name): operator.methodcaller(name)
        for name in ("exp", "log", "gamma", "sin", "cos", "atan", "erf", "erfc")
    },
}
#: The rules for balls alone. A series goes through SymPy's derivative of the function.
_BALL_RULES: dict[type, Callable[..., arb]] = {
    sympy.KroneckerDelta: lambda a, b: arb(int(as_int(a) == as_int(b))),
    sympy.polylog: _polylog,
    sympy.ceiling: arb.ceil,
    sympy.LambertW: arb.lambertw,
    **{getattr(sympy, name): getattr(arb, name) for name in ("floor", "tanh", "sinh", "cosh")},
}


def _ratio(number: sympy.Rational) -> int | fmpq:
    """A whole number stays exact at any precision, since it may bound a sum."""
    return number.p if number.q == 1 else fmpq(number.p, number.q)


def compile_ball(expression: sympy.Expr, hook: Hook | None = None) -> Compiled:
    """A function of a scope whose values are balls or series."""
    return _shared(expression) if hook is None else _compile(expression, hook)


@lru_cache(maxsize=4096)
def _shared(expression: sympy.Expr) -> Compiled:
    return _compile(expression, None)


def _compile(expression: sympy.Expr, hook: Hook | None) -> Compiled:
    def compiler(part: sympy.Expr) -> Compiled:
        return compile_ball(part, hook)

    if hook is not None and (special := hook(expression)) is not None:
        return special
    if (special := compile_argument(expression, compiler, arb)) is not None:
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
    if isinstance(expression, Leaf) and (own := expression.compiled(compiler, arb)) is not None:
        return own
    sizes = {abs(term.as_coeff_Mul()[0]) for term in expression.args if expression.is_Add}
    if len(sizes) == 1 and sizes != {1} and expression.has(Leaf):
        # In a - a x the factor comes out, so that x = 1 gives exactly zero.
        factor, rest = map(compiler, expression.primitive())
        return lambda scope: factor(scope) * rest(scope)
    compiled = _call(expression, [compiler(part) for part in expression.args])
    if expression.is_Function and expression.is_number and not expression.has(Leaf):
        memo = Memo()
        return lambda scope: memo.get(None, lambda: compiled(scope))
    return compiled


def _call(expression: sympy.Expr, parts: list[Compiled]) -> Compiled:
    kind = type(expression)
    if kind in _SERIES_RULES:
        plain = _SERIES_RULES[kind]
        return lambda scope: plain(*[part(scope) for part in parts])
    is_leaf = isinstance(expression, Leaf)
    if not is_leaf and kind not in _BALL_RULES:
        raise NotNumeric(f"{quoted(expression)} cannot be evaluated with proven digits")
    rule, takes_series = (
        (expression.ball, expression.takes_series) if is_leaf else (_BALL_RULES[kind], False)
    )
    x = sympy.Dummy()

    @cache
    def derivative(position: int, order: int) -> sympy.Expr:
        if order:
            return derivative(position, order - 1).diff(x)
        return expression.func(*expression.args[:position], x, *expression.args[position + 1 :])

    def compiled(scope: Scope) -> Ball:
        values = [part(scope) for part in parts]
        varying = [i for i, value in enumerate(values) if isinstance(value, arb_series)]
        if takes_series or not varying:
            return scope.get(kind, rule)(*values)
        if kind is sympy.polylog and varying == [1] and head(values[1]) > 0:
            order, z = values  # each derivative by log z lowers the order by one
            return composed(lambda n: _polylog(order - n, z[0]), z.log())
        if len(varying) > 1:
            raise NotNumeric(f"{quoted(expression)} cannot be differentiated here")
        at = {name: head(v) if isinstance(v, arb_series) else v for name, v in scope.items()}
        at[x] = head(series := values[varying[0]])
        return composed(lambda n: compile_ball(derivative(varying[0], n))(at), series)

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
        exact = {name: v for name, v in scope.items() if isinstance(v, arb) and v.is_integer()}
        whole = {name: sympy.Integer(as_int(v)) for name, v in exact.items()}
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
    if expression.is_Rational and expression.p.bit_length() < 1000:
        return int(expression.p) / int(expression.q)
    with working_precision(64):
        return float(tight(lambda: ball(expression)))
