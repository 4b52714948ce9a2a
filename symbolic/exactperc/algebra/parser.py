"""Read numbers and small formulas from users' text, without ever running it as code."""

import re
from collections.abc import Callable

import sympy

from exactperc.base import limits
from exactperc.base.errors import InputError, quoted

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME = r"[^\W\d_]\w*"
_TOKEN = re.compile(rf"\s*({_NUMBER}|{_NAME}|\*\*|[-+*/^(),])")
_LONGEST = 2000
_DEEPEST = 30
_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    "sqrt": lambda value: _power(value, sympy.S.Half),
    "exp": lambda value: _power(sympy.E, value),
    "log": lambda value: sympy.log(value),
    "erf": sympy.erf,
    "tanh": sympy.tanh,
    "floor": sympy.floor,
    "ceil": sympy.ceiling,
    "min": sympy.Min,
    "max": sympy.Max,
}


def parse_decimal(text: str) -> sympy.Rational:
    """The exact value of an unsigned decimal literal such as ``0.8`` or ``1e-9``."""
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    power = int(exponent or 0)
    # Three times the limit lets every float through; parameters are checked again when used.
    if abs(power) > 3 * limits.MAGNITUDE.most + 24:
        raise limits.MAGNITUDE.error(abs(power))
    return sympy.Integer(int(whole + fraction)) * sympy.Integer(10) ** (power - len(fraction))


def parse_expression(text: str) -> sympy.Expr:
    """Parse numbers, names, ``+ - * / ^``, brackets and a few functions.

    >>> parse_expression("1 - 2/k^2")
    1 - 2/k**2
    """
    if len(text) > _LONGEST:
        raise InputError(f"{quoted(text)} is longer than {_LONGEST} characters")
    return _Parser(text).parse()


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """``base**exponent``, refused before SymPy starts on a number that would fill the memory."""
    if exponent.is_number and exponent.is_finite:
        widths = [max(abs(r.p), r.q).bit_length() for r in base.atoms(sympy.Rational)]
        if abs(exponent) * max([*widths, 2]) > 4000:
            raise limits.MAGNITUDE.error()
    return base**exponent


class _Parser:
    """Recursive descent; each method reads one level of precedence."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[str] = []
        self.depth = 0
        source, position = text.replace("−", "-").rstrip(), 0
        while position < len(source):
            match = _TOKEN.match(source, position)
            if match is None:
                raise self.error(f"{quoted(source[position:].lstrip()[0])} is not allowed")
            self.tokens.append(match[1])
            position = match.end()
        self.tokens.reverse()

    def error(self, cause: str) -> InputError:
        return InputError(f"cannot read {quoted(self.text)} as a number or formula: {cause}")

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def parse(self) -> sympy.Expr:
        value = self.sum()
        if self.tokens:
            raise self.error(f"an operator is missing before {quoted(self.tokens[-1])}")
        return self.defined(value)

    def sum(self) -> sympy.Expr:
        value = self.product()
        while sign := self.take("+", "-"):
            value = value + self.product() if sign == "+" else value - self.product()
        return value

    def product(self) -> sympy.Expr:
        value = self.factor()
        while sign := self.take("*", "/"):
            value = value * self.factor() if sign == "*" else value / self.factor()
        return value

    def factor(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise self.error("it is nested too deeply")
        if sign := self.take("+", "-"):
            value = self.factor() if sign == "+" else -self.factor()
        else:
            value = self.atom()
            if self.take("^", "**"):
                value = _power(value, self.factor())
        self.depth -= 1
        return self.defined(value)

    def defined(self, value: sympy.Expr) -> sympy.Expr:
        if value.has(sympy.zoo, sympy.nan):
            raise self.error("it is undefined")
        return value

    def atom(self) -> sympy.Expr:
        if not self.tokens:
            raise self.error("a value is missing")
        if self.take("("):
            return self.closed(self.sum())
        token = self.tokens.pop()
        if re.fullmatch(_NUMBER, token):
            return parse_decimal(token)
        if not re.fullmatch(_NAME, token):
            raise self.error(f"a value is missing before {quoted(token)}")
        if token.lower() in ("nan", "inf", "infinity", "oo"):
            raise self.error("it is not finite")
        return self.call(token) if self.take("(") else sympy.Symbol(token)

    def call(self, name: str) -> sympy.Expr:
        if name.lower() not in _FUNCTIONS:
            raise self.error(f"the functions are {', '.join(_FUNCTIONS)}, not {quoted(name)}")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        try:
            value = _FUNCTIONS[name.lower()](*arguments)
        except (TypeError, ValueError):
            raise self.error(f"{name} does not take these arguments") from None
        return self.closed(value)

    def closed(self, value: sympy.Expr) -> sympy.Expr:
        if not self.take(")"):
            raise self.error("a closing bracket is missing")
        return value


def items(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [item.strip() for item in parts]
