"""What the LaTeX and Markdown renderers share: paragraphs, and the parts of a sentence."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import sympy

from exactperc.algebra.typeset import one_line
from exactperc.derivation.step import Step, listing


@dataclass(frozen=True)
class Document:
    title: str
    steps: Sequence[Step]
    #: Parameters that share a name with a symbol of the theory, and so are printed with a tilde.
    tilde: tuple[sympy.Symbol, ...]

    def paragraphs(self) -> Iterator[tuple[str | None, str, list[Step]]]:
        """The heading, if a section starts; a sentence; and the steps that it leads into."""
        previous = None
        for (section, sentence), steps in groupby(self.steps, lambda s: (s.section, s.sentence)):
            if previous is None and self.tilde:
                names = listing([f"${one_line(symbol, self.tilde)}$" for symbol in self.tilde])
                sentence = f"A tilde, as in {names}, marks a parameter of the model. {sentence}"
            yield section if section != previous else None, sentence, list(steps)
            previous = section


def escaped(sentence: str, text: Callable[[str], str]) -> str:
    """Pass users' text, which stands in curly quotes, through ``text``."""
    return re.sub("“[^”]*”", lambda match: text(match[0]), sentence)
