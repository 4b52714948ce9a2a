"""Split delimited lines into fields, as spreadsheets and people write them."""

import csv
import re
from collections.abc import Sequence

#: A delimiter; " " stands for any run of blanks.
DELIMITERS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")


def split(line: str, delimiter: str) -> list[str]:
    """The fields of one line, unquoted and trimmed, without empty ones at the end."""
    if '"' not in line and "'" not in line:
        fields = line.split() if delimiter == " " else [f.strip() for f in line.split(delimiter)]
    elif delimiter == " ":
        fields = [a.replace('""', '"') or b or c for a, b, c in _WORD.findall(line)]
    else:
        try:
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            row = line.split(delimiter)
        fields = [re.sub(r"^'(.+)'$", r"\1", field.strip()) for field in row]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def is_blank(line: str) -> bool:
    """Spreadsheets save an empty row as its delimiters."""
    return not line.strip(' \t,;|"\x0c')


def declared_delimiter(line: str) -> str | None:
    """Excel's ``sep=;`` line."""
    match = re.fullmatch(r'"?sep=(.)"?[,;\t]*', line, re.I)
    return match[1] if match else None


def choose_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that splits most lines in two or more; the rarer character wins a tie."""

    def score(delimiter: str) -> int:
        rows = [split(line, delimiter) for line in lines]
        if delimiter == ",":  # in "1 2 0,5" and "1 2 {'a': 1, 'b': 2}" the comma splits nothing
            rows = [
                r
                for r in rows
                if not (r and re.fullmatch(r"\S+\s+\S+\s+\{.*|(-?\d+\s+){2,}\S+", r[0]))
            ]
        if delimiter == "\t":  # "1 2<tab>0.5" mixes blanks and tabs
            rows = [r for r in rows if not any(re.fullmatch(r"\d+( +[\d.]+)+", f) for f in r[:2])]
        return sum(len(row) >= 2 for row in rows)

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS}
    best = max(scores.values())
    # A title or a stray line must not hand the choice to blanks, which split almost anything.
    enough = best - (max(1, best // 10) + 1 if best > 3 else best > 1)
    for delimiter in DELIMITERS[:-1]:
        if scores[delimiter] >= max(1, enough) and (
            (lines and len(split(lines[-1], delimiter)) >= 2) or scores[delimiter] > 2
        ):
            return delimiter
    return max(DELIMITERS[::-1], key=scores.__getitem__)


def plain(name: str) -> str:
    """A column's name without case, punctuation or a note in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"\s\(.*\)$|\s\[.*\]$", "", name).lower())
