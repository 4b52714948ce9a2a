"""The infectious period T, which an epidemic needs through E[exp(-θ T)] alone."""

import sympy

from exactperc.algebra.parser import items
from exactperc.algebra.values import positive
from exactperc.base.errors import InputError, quoted

_FORMS = {"fixed": "fixed:T", "exponential": "exponential:MEAN", "gamma": "gamma:SHAPE,MEAN"}


def parsed(text: object) -> tuple[sympy.Expr, sympy.Expr]:
    """The mean and the shape of a gamma distribution. A fixed period has an infinite shape."""
    name, _, rest = str(text).partition(":")
    name, values = name.strip().lower(), items(rest)
    if name not in _FORMS:
        raise InputError(f"unknown period {quoted(text)}; use {', '.join(_FORMS.values())}")
    if len(values) != 1 + (name == "gamma") or not all(values):
        raise InputError(f"the period {quoted(text)} does not have the form {_FORMS[name]}")
    shape = {"fixed": sympy.oo, "exponential": sympy.S.One}.get(name)
    return positive(values[-1], "the mean period"), shape or positive(
        values[0], "the shape of the period"
    )


def escape(rate: sympy.Expr, mean: sympy.Expr, shape: sympy.Expr) -> sympy.Expr:
    """E[exp(-rate T)]: the chance that a case makes no contact that it makes at this rate."""
    return sympy.exp(-rate * mean) if shape is sympy.oo else (1 + rate * mean / shape) ** -shape
