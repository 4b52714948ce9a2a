"""Compile SymPy expressions to NumPy: ``sympy.lambdify`` above the leaves, their own code below."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np
import sympy
from sympy.printing.numpy import SciPyPrinter

from exactperc.algebra.arrays import Floats
from exactperc.algebra.leaf import Compiled, Leaf, compile_argument


def _outermost_leaves(expression: sympy.Basic) -> Iterator[Leaf]:
    if isinstance(expression, Leaf):
        yield expression
    else:
        for part in expression.args:
            yield from _outermost_leaves(part)


@lru_cache(maxsize=512)
def _lambdified(names: tuple[sympy.Symbol, ...], expression: sympy.Expr) -> Callable[..., Floats]:
    # With a printer of its own, lambdify imports only the functions that the formula uses. The
    # symbols are renamed, so a user's text never becomes code.
    printer = SciPyPrinter({"fully_qualified_modules": False, "inline": True})
    return sympy.lambdify(names, expression, [{}], printer, dummify=True, cse=True)


def _leaf(leaf: Leaf) -> Compiled:
    if (own := leaf.compiled(compile_floats, np.float64)) is not None:
        return own
    parts, kind = [compile_floats(part) for part in leaf.args], type(leaf)
    return lambda scope: scope.get(kind, leaf.floats)(*[part(scope) for part in parts])


@lru_cache(maxsize=512)
def compile_floats(expression: sympy.Expr) -> Compiled:
    """A function of a scope whose values are arrays, which broadcast.

    >>> import numpy as np
    >>> x = sympy.Symbol("x")
    >>> compile_floats(1 - x**2)({x: np.array([0.5, 1])})
    array([0.75, 0.  ])
    """
    if (special := compile_argument(expression, compile_floats, np.float64)) is not None:
        return special
    if isinstance(expression, Leaf):
        return _leaf(expression)
    if expression.is_Symbol:
        return lambda scope: scope[expression]
    if expression.is_Rational:
        number = float(expression)
        return lambda scope: number
    leaves = dict.fromkeys(_outermost_leaves(expression))
    names = {leaf: sympy.Symbol(f"leaf_{n}", leaf=True) for n, leaf in enumerate(leaves)}
    outer = expression.xreplace(names)
    free = sorted(outer.free_symbols - set(names.values()), key=sympy.default_sort_key)
    function = _lambdified((*free, *names.values()), outer)
    parts = [compile_floats(part) for part in (*free, *leaves)]
    return lambda scope: function(*[part(scope) for part in parts])


@lru_cache(maxsize=256)
def without_cancellation(expression: sympy.Expr, q: sympy.Symbol) -> sympy.Expr:
    """The same function as f(0) + Δf, in a form that keeps its relative accuracy at small q.

    The rules are Δ(ab) = Δa (b(0) + Δb) + a(0) Δb, and each leaf's own. An expression that they
    do not cover comes back unchanged.

    >>> q = sympy.Symbol("q")
    >>> without_cancellation(1 - (1 - q) ** 2, q)
    q*(1 - q) + q
    """
    try:
        return _start(expression, q) + _change(expression, q)
    except NotImplementedError:
        return expression


def _start(part: sympy.Expr, q: sympy.Symbol) -> sympy.Expr:
    return part.xreplace({q: sympy.S.Zero})


@lru_cache(maxsize=1024)
def _change(part: sympy.Expr, q: sympy.Symbol) -> sympy.Expr:
    if part == q or not part.has(q):
        return part if part == q else sympy.S.Zero
    if part.is_Add:
        return sympy.Add(*(_change(term, q) for term in part.args))
    if isinstance(part, Leaf):
        return part.change(partial(_change, q=q), q)
    if part.is_Mul:
        constant, moving = part.as_independent(q, as_Add=False)
        if constant != 1:
            return constant * _change(moving, q)
        a, b = part.as_two_terms()
    elif part.is_Pow and part.exp.is_Integer and 2 <= part.exp <= 4:
        a, b = part.base, part.base ** (part.exp - 1)
    else:
        raise NotImplementedError
    return _change(a, q) * (_start(b, q) + _change(b, q)) + _start(a, q) * _change(b, q)
