"""One step of a derivation, and the draft that collects them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import sympy

#: Whether a statement holds. It raises ``OutOfReach`` where the checker cannot tell.
Check = Callable[[sympy.Basic], bool]


@dataclass(frozen=True)
class Drawing:
    """A motif: its edges, and the type of each of its nodes."""

    edges: tuple[tuple[int, int], ...]
    types: tuple[int, ...]


@dataclass(frozen=True)
class Details:
    """What the checker and the renderers know about a step."""

    check: Check = field(compare=False)
    #: A premise states the model, or a criterion. It is compared with its source, not derived.
    premise: bool = False
    #: For a table, the symbols that head its key columns.
    keys: tuple[sympy.Symbol, ...] = ()
    #: They stand before the step's sentence.
    drawings: tuple[Drawing, ...] = ()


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
        A formula that holds on a range only is a ``sympy.Piecewise``.
    """

    name: str
    section: str
    sentence: str
    equation: sympy.Basic
    _details: Details = field(repr=False)

    def _repr_latex_(self) -> str:
        from exactperc.algebra.typeset import screen_math

        return f"$${screen_math(self.equation)}$$"


def details_of(step: Step) -> Details:
    return step._details


def equals(left: sympy.Basic, right: sympy.Basic | int) -> sympy.Eq:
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
        self._drawings: tuple[Drawing, ...] = ()
        #: A table that is too long to print, as CSV. It is written beside the document.
        self.attachment: str | None = None

    def say(
        self, sentence: str, section: str | None = None, drawings: Iterable[Drawing] = ()
    ) -> None:
        self.sentence, self.section = sentence, section or self.section
        self._drawings = tuple(drawings)

    def add(
        self,
        name: str,
        equation: sympy.Basic,
        check: Check,
        keys: Iterable[sympy.Symbol] = (),
        premise: bool = False,
    ) -> None:
        details = Details(check, premise, tuple(keys), self._drawings)
        self.steps.append(Step(name, self.section, self.sentence, equation, details))

    def state(self, name: str, statement: sympy.Basic) -> None:
        """A criterion or an assumption, which nothing could be derived from."""
        self.add(name, statement, lambda other: other == statement, premise=True)
