"""How the threshold depends on a parameter: derivative, series and the inverse question."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Protocol, Self

import sympy
from flint import arb, fmpq

from exactperc.algebra import symbols
from exactperc.algebra.balls import BallFunction, NotNumeric, ball, to_mpf
from exactperc.algebra.precision import bits_for, midpoint, working_precision
from exactperc.algebra.values import Value, exact, find_symbol, fixed_probability
from exactperc.base.errors import InputError, LimitError
from exactperc.clusters.functions import spell_out
from exactperc.solve.closed_form import rational
from exactperc.solve.decimals import Rounded
from exactperc.solve.implicit import (
    difference_coefficients,
    implicit_coefficients,
    implicit_derivative,
)
from exactperc.solve.roots import Increasing
from exactperc.solve.threshold import Threshold

p = symbols.p
_ONE = sympy.S.One


class Family(Protocol):
    """What is needed here of a model."""

    @property
    def free_symbols(self) -> frozenset[sympy.Symbol]: ...
    def subs(self, *args: Any, **values: Value) -> Self: ...
    def threshold(self, digits: int = 15) -> Threshold: ...
    def _condition(self, p: sympy.Expr, s: sympy.Expr) -> sympy.Eq: ...
    def _excess(self, variable: sympy.Symbol, other: sympy.Expr) -> Increasing: ...
    def _require_numbers(self, job: str) -> None: ...


def _residual(model: Family) -> sympy.Expr:
    condition = model._condition(p, _ONE)
    if condition.has(sympy.oo) and not condition.has(sympy.Sum, BallFunction):
        raise InputError("the threshold is zero whatever the parameters are")
    left = (
        condition.lhs.doit(deep=False) if condition.lhs.func is sympy.Determinant else condition.lhs
    )
    return spell_out(left, 12) - condition.rhs


def _transition(model: Family, digits: int) -> Threshold:
    found = model.threshold(digits)
    if found.status != "transition":
        raise InputError(f"p_th has no derivative here: the status is '{found.status}'")
    return found


def _rounded(value: fmpq, digits: int) -> sympy.Expr:
    if value == 0:
        return sympy.S.Zero
    size = Rounded.nearest(abs(value), digits).as_float()
    return size if value > 0 else -size


def derivative(model: Family, name: Any, at: Mapping[Any, Value] | None, digits: int) -> sympy.Expr:
    symbol = find_symbol(name, model.free_symbols)
    if at is None:
        return implicit_derivative(_residual(model), p, symbol)
    model.subs(at)._require_numbers("the derivative at a point")
    values = {str(key): value for key, value in at.items()}
    around = exact(values.pop(symbol.name), f"the value of {symbol}")
    return _coefficients(model.subs(values), symbol, around, 1, digits)[1]


def series(model: Family, name: Any, around: Value, order: int, digits: int) -> sympy.Expr:
    symbol = find_symbol(name, model.free_symbols)
    centre = exact(around, "the point of expansion")
    terms = []
    for n, a in enumerate(_coefficients(model, symbol, centre, order, digits)):
        # Left to itself SymPy would multiply out a (symbol - centre), and mix the first two terms.
        keep_apart = n == 1 and centre != 0 and a != 0
        power = (symbol - centre) ** n
        terms.append(sympy.Mul(a, power, evaluate=False) if keep_apart else a * power)
    return sympy.Add(*terms)


def _coefficients(
    model: Family, symbol: sympy.Symbol, centre: sympy.Expr, order: int, digits: int
) -> list[sympy.Expr]:
    """Taylor coefficients 0 to ``order`` of p_th."""
    base, F = model.subs(symbol, centre), _residual(model)
    if base.free_symbols:
        line = _residual(base)
        linear = line.is_polynomial(p) and sympy.degree(line, p) == 1
        root = sympy.factor(-line.subs(p, 0) / line.diff(p)) if linear else p
    else:
        root = _transition(base, digits).exact
        if root is None or root.has(sympy.CRootOf) or F.has(sympy.Sum, BallFunction):
            return _numerical(model, F, symbol, centre, order, digits)

    def at(expression: sympy.Expr) -> sympy.Expr:
        return expression.subs(symbol, centre).subs(p, root)

    found = implicit_coefficients(F, p, symbol, at, order)
    if any(a.has(sympy.nan, sympy.zoo) for a in found):
        raise InputError(f"p_th has no Taylor series in {symbol} at {centre}; expand elsewhere")
    if not base.free_symbols and any(a.has(sympy.Subs, sympy.Derivative) for a in found):
        return _numerical(model, F, symbol, centre, order, digits)
    return [root, *(sympy.factor(a) if sympy.count_ops(a) < 2000 else a for a in found)]


def _numerical(
    model: Family, F: sympy.Expr, symbol: sympy.Symbol, centre: sympy.Expr, order: int, digits: int
) -> list[sympy.Expr]:
    """The closed form at a certified p_th; for sums and huge cliques, differences of p_th."""

    def root(offset: sympy.Expr, precision: int) -> sympy.Rational:
        return exact(_transition(model.subs(symbol, centre + offset), precision).value, "p_th")

    first = sympy.Float(_transition(model.subs(symbol, centre), digits).value, digits)
    precision = 2 * digits + 10 * order + 20
    try:
        if F.has(sympy.Sum, BallFunction):
            raise NotNumeric
        point = root(0, precision)

        def at(expression: sympy.Expr) -> sympy.Float:
            value = ball(expression, {p: ball(point), symbol: ball(centre)})
            if not value.is_finite():
                raise NotNumeric
            return sympy.Float(to_mpf(value), precision)

        with working_precision(bits_for(precision)):
            found = [sympy.Rational(a) for a in implicit_coefficients(F, p, symbol, at, order)]
    except NotNumeric:
        try:
            model.subs(symbol, centre + sympy.Rational(order, 10 ** (digits + 5)))
            side = 1
        except InputError:  # the centre is the upper end of the parameter's range
            side = -1
        coarse, found = (
            difference_coefficients(lambda h, n: root(side * h, n), order, digits + more)
            for more in (0, 5)
        )
        for n, (a, b) in enumerate(zip(coarse, found, strict=True)):
            if abs(b) * 100 < abs(a):  # it shrinks with the step
                b = sympy.S.Zero
            elif abs(a - b) * 10 ** (digits + 1) > abs(b):
                raise InputError(
                    f"p_th has no Taylor series in {symbol} at {centre}; expand elsewhere"
                ) from None
            found[n] = b * side ** (n + 1)
    return [first, *(_rounded(fmpq(a.p, a.q), digits) for a in found)]


def solve_for(
    model: Family, name: Any, target: Value, between: tuple[Value, Value] | None, digits: int
) -> list[sympy.Expr]:
    symbol = find_symbol(name, model.free_symbols)
    wanted = fixed_probability(target, "the wanted threshold")
    if wanted == 0 or not wanted.is_Rational:
        raise InputError("the wanted threshold must be a positive fraction or decimal")
    ends = None if between is None else [exact(end, "an end of between=") for end in between]
    if ends and not (all(end.is_Rational for end in ends) and 0 <= ends[0] < ends[-1]):
        raise InputError("between= must be two numbers (low, high) with 0 <= low < high")
    candidates = _closed_solutions(_residual(model).subs(p, wanted), symbol)
    if model.free_symbols != {symbol}:
        if candidates is None:
            model.subs(symbol, _ONE)._require_numbers(f"solving for {symbol} here")
        return candidates or []
    if candidates is None:
        return _scan(model, symbol, wanted, ends, digits)
    inside = [v for v in candidates if v.is_real and (not ends or ends[0] <= v <= ends[-1])]
    return sorted(v for v in inside if _has_threshold(model, symbol, v, wanted))


def _closed_solutions(residual: sympy.Expr, symbol: sympy.Symbol) -> list[sympy.Expr] | None:
    """Roots in closed form, if the equation is linear or quadratic in the symbol."""
    if residual.has(sympy.Sum) or not residual.is_rational_function(symbol):
        return None
    polynomial = sympy.Poly(sympy.numer(sympy.together(residual)), symbol)
    if polynomial.is_zero:
        raise InputError(f"the threshold has this value for every {symbol}")
    if polynomial.degree() > 2:
        return None
    return [sympy.factor(root) for root in sympy.roots(polynomial)]


def _has_threshold(model: Family, symbol: sympy.Symbol, value: sympy.Expr, wanted: Any) -> bool:
    """Rules out values outside the parameter's range, and roots of lesser eigenvalues."""
    try:
        excess = model.subs(symbol, value)._excess(p, _ONE)
    except InputError:
        return False
    return bool(excess.at(fmpq(wanted.p, wanted.q), 256).contains(0))


def _scan(
    model: Family, symbol: sympy.Symbol, wanted: Any, ends: list[sympy.Expr] | None, digits: int
) -> list[sympy.Expr]:
    point = fmpq(wanted.p, wanted.q)

    def excess(value: fmpq) -> Increasing:
        return model.subs(symbol, rational(value))._excess(p, _ONE)

    if ends:
        low, high = (fmpq(end.p, end.q) for end in ends)
        grid = [low + (high - low) * i / 64 for i in range(65)]
    else:
        grid = [fmpq(i, 32) for i in range(33)]
        grid += [fmpq(n * 2**e, 8) for e in range(20) for n in (range(9, 17) if e < 3 else [16])]
    signs: list[tuple[fmpq, int | None]] = []
    for value in grid:
        try:
            signs.append((value, excess(value).sign(point)))
        except InputError:  # outside the parameter's range
            signs.append((value, None))
        except LimitError:
            if ends or value < 32:
                raise
            break  # the default grid ends where the model passes a limit
    found = [rational(value) for value, sign in signs if sign == 0]
    for (low, left), (high, right) in pairwise(signs):
        if left is None or right is None or left * right >= 0:
            continue

        def rising(value: arb, sign_only: bool, sign: int = right) -> arb:
            # The model is built at the midpoint, which the caller's guard bits keep negligible.
            return sign * excess(midpoint(value)).ball(arb(point), sign_only)

        function = Increasing(rising, lambda value: excess(value).vanishes(point))
        bracket = (low, high) if low > 0 else function.bracket_below(high)
        found.append(function.root(*bracket, digits).value.as_float())
    return sorted(found)
