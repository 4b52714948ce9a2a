"""What the LaTeX and Markdown renderers share: paragraphs, and the parts of a sentence."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import sympy

from exactperc import __version__
from exactperc.algebra.typeset import one_line
from exactperc.derivation.numbers import DIGITS, is_short, rounded
from exactperc.derivation.step import Step, equals, listing


def _long_fractions(equation: sympy.Eq) -> list[sympy.Rational]:
    return [number for number in equation.atoms(sympy.Rational) if not is_short(number, 1)]


@dataclass(frozen=True)
class Document:
    title: str
    steps: Sequence[Step]
    #: Parameters that share a name with a symbol of the theory, and so are printed with a tilde.
    tilde: tuple[sympy.Symbol, ...]
    #: A sentence on where the theory comes from.
    source: str = ""
    #: A fitted model has fractions that are too long to read, so they are printed rounded.
    fitted: bool = False
    #: The text of a CSV file that is written beside the document.
    attachment: str | None = None

    @property
    def closing(self) -> str:
        equations = [step.equation for step in self.steps if isinstance(step.equation, sympy.Eq)]
        rounding = (self.fitted and any(map(_long_fractions, equations))) * (
            f"Where $\\approx$ stands in a formula, long fractions are rounded to {DIGITS} digits; "
            "the model holds them exactly. "
        )
        return f"{rounding}{self.source} Derived with exactperc {__version__}.".strip()

    def _shown(self, steps: Iterable[Step]) -> Iterator[Step]:
        """An entry that equals an earlier one refers to it."""
        seen: dict[sympy.Basic, sympy.Basic] = {}
        for step in steps:
            if not isinstance(equation := step.equation, sympy.Eq):
                yield step
                continue
            left, right = equation.args
            if not right.is_Atom and (first := seen.setdefault(right, left)) != left:
                right = first
            if self.fitted:
                long = _long_fractions(equation)
                decimals = {v: sympy.sign(v) * rounded(abs(v)) for v in long}
                left, right = left.xreplace(decimals), right.xreplace(decimals)
            yield replace(step, equation=equals(left, right))

    def paragraphs(self) -> Iterator[tuple[str | None, str, list[Step]]]:
        """The heading, if a section starts; a sentence; and the steps that it leads into."""
        previous = None
        for (section, sentence), steps in groupby(self.steps, lambda s: (s.section, s.sentence)):
            if previous is None and self.tilde:
                names = listing([f"${one_line(symbol, self.tilde)}$" for symbol in self.tilde])
                sentence = f"A tilde, as in {names}, marks a parameter of the model. {sentence}"
            yield section if section != previous else None, sentence, list(self._shown(steps))
            previous = section


def escaped(sentence: str, text: Callable[[str], str]) -> str:
    """Pass users' text, which stands in curly quotes, through ``text``."""
    return re.sub("“[^”]*”", lambda match: text(match[0]), sentence)
