"""One step of a derivation, and the draft that collects them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sympy

#: Whether an equation holds, given the ``Facts`` that the steps before it establish.
Check = Callable[[Any, Any], bool]


@dataclass(frozen=True)
class Step:
    """One equation of a derivation.

    Attributes
    ----------
    name : str
        The key under which the derivation holds it, such as ``"D_3"``.
    section : str
    sentence : str
        Leads into the equation, with mathematics between dollar signs. Steps that follow each
        other may share one, which is then printed once.
    equation : sympy.Basic
        An equation, an inequality or a membership. For a table, a ``sympy.Tuple`` of equations.
    """

    name: str
    section: str
    sentence: str
    equation: sympy.Basic
    _check: Check = field(repr=False, compare=False)
    #: For a table, the symbols that head its key columns.
    _keys: tuple[sympy.Symbol, ...] = field(default=(), repr=False)

    def _repr_latex_(self) -> str:
        from exactperc.algebra.typeset import screen_math

        return f"$${screen_math(self.equation)}$$"


def equals(left: Any, right: Any) -> sympy.Eq:
    return sympy.Eq(left, right, evaluate=False)


def user_text(text: str) -> str:
    """Marks text inside a sentence that the renderers must escape."""
    return "“" + text.replace("”", '"') + "”"


def listing(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


class Draft:
    """Steps in the making. A sentence serves every step up to the next one."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.section = self.sentence = ""

    def say(self, sentence: str, section: str | None = None) -> None:
        self.sentence, self.section = sentence, section or self.section

    def add(self, name: str, equation: sympy.Basic, check: Check, keys: Any = ()) -> None:
        self.steps.append(Step(name, self.section, self.sentence, equation, check, tuple(keys)))
