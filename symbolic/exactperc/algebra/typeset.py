"""Break printed mathematics into lines, for paper and for screen."""

import re
from collections.abc import Collection

import sympy

from exactperc.algebra.printer import (
    BEFORE_TERM,
    BETWEEN_FACTORS,
    MARKS,
    MathPrinter,
    unmarked,
    width,
)

_SCREEN_WIDTH = 90
SCREEN_LINES = 6
Tilde = Collection[sympy.Symbol]


def pieces(expression: sympy.Basic, tilde: Tilde = ()) -> list[tuple[str, str]]:
    """The LaTeX of an expression as (mark, code) pairs; a line may break at each mark."""
    result, depth = [("", "")], 0
    for part in re.split(f"([{MARKS}])", MathPrinter(tilde).doprint(expression)):
        if part and part in MARKS:
            if depth == 0:
                result.append((part, ""))
            continue
        depth += len(re.findall(r"(?<!\\){|\\left\b|\\begin\b", part))
        depth -= len(re.findall(r"(?<!\\)}|\\right\b|\\end\b", part))
        result[-1] = (result[-1][0], result[-1][1] + part)
    return result


def one_line(expression: sympy.Basic, tilde: Tilde = ()) -> str:
    """
    >>> p = sympy.Symbol("p")
    >>> one_line(2 * p**2 * (1 + p - p**2))
    '2 p^{2} \\\\bigl(1 + p - p^{2}\\\\bigr)'
    """
    return unmarked(MathPrinter(tilde).doprint(expression))


def lines(expression: sympy.Basic, most: int | None = None, tilde: Tilde = ()) -> str:
    """LaTeX with explicit breaks, for MathJax. Past ``most`` lines the middle is left out."""
    rows, used = [""], 0.0
    for mark, part in pieces(expression, tilde):
        size = width(part)
        room = _SCREEN_WIDTH if mark == BEFORE_TERM else 1.2 * _SCREEN_WIDTH
        if used and used + size > room:
            rows.append(r"\quad {}" + (r"\times" if mark == BETWEEN_FACTORS else ""))
            used = 0.0
        rows[-1] += part
        used += size
    if most is not None and len(rows) > most:
        left_out = rf"\quad \cdots \text{{ ({len(rows) - most + 1} more lines) }} \cdots"
        rows = [*rows[: most - 2], left_out, rows[-1]]
    if len(rows) == 1:
        return rows[0]
    return "\\begin{aligned}\n& " + " \\\\\n& ".join(rows) + "\n\\end{aligned}"


def screen_math(expression: sympy.Basic) -> str:
    """For a notebook: huge expressions are abbreviated."""
    return lines(expression, SCREEN_LINES)


def screen_decimal(text: str) -> str:
    return text if len(text) <= 70 else rf"{text[:52]}\ldots{text[-8:]}"
