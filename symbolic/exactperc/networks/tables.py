"""Read the tables that state a model, as spreadsheets save them."""

import re
from collections.abc import Iterator
from typing import Any

import sympy

from exactperc.algebra.parser import parse_expression
from exactperc.algebra.values import count, exact, normalised, probability, show
from exactperc.base.errors import InputError, note, quoted
from exactperc.models.clique.model import CliqueModel
from exactperc.models.clique.table import checked_cell
from exactperc.models.distributions.public import DegreeTable
from exactperc.models.ensemble import fitted
from exactperc.models.motif.model import MotifModel
from exactperc.networks.formats.fields import (
    DELIMITERS,
    NUMBER,
    choose_delimiter,
    declared_delimiter,
    is_blank,
    plain,
    split,
)
from exactperc.networks.motif_tables import is_long_table, read_long_table
from exactperc.networks.source import Source, open_source

_K = ("k", "degree")
_WEIGHT = (
    "weight",
    "weights",
    "nodes",
    "count",
    "counts",
    "n",
    "nk",
    "pk",
    "probability",
    "fraction",
    "gamma",
    "γ",
    "gammakc",
    "w",
)
_COLUMNS = {
    "gamma": {"k": _K, "c": ("c", "cliquesize", "clique", "size"), "weight": _WEIGHT},
    "spectrum": {"k": _K, "nodes": ("nodes", *_WEIGHT), "c_k": ("ck", "clustering", "c")},
    "degrees": {"k": _K, "weight": _WEIGHT},
}
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "#div/0!")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


class _Table:
    """The rows under a header. ``wanted`` maps each column to the names that it may have."""

    def __init__(self, where: object, wanted: dict[str, tuple[str, ...]]) -> None:
        self.source = where if isinstance(where, Source) else open_source(where)
        lines = [(n, line) for n, line in enumerate(self.source.lines, 1) if not is_blank(line)]
        lines = [(n, line) for n, line in lines if not declared_delimiter(line)]
        for position, (_, line) in enumerate(lines[:40]):
            for self.delimiter in DELIMITERS:
                self.header = split(
                    line.lstrip("#% ") if line.lstrip()[0] in "#%" else line, self.delimiter
                )
                names = [plain(name) for name in self.header]
                found = [
                    next((names.index(n) for n in choices if n in names), -1)
                    for choices in wanted.values()
                ]
                if (
                    min(found) >= 0
                    and len(set(found)) == len(found)
                    and len(names) > 1
                    and (self.delimiter != " " or len(names) == len(split(lines[-1][1], " ")))
                ):
                    if twice := [names[i] for i in found if names.count(names[i]) > 1]:
                        raise self.source.error(
                            lines[position][0], f"two columns are called {twice[0]}"
                        )
                    self.columns, self.lines = found, lines[position + 1 :]
                    return
        self.lines = [(n, line) for n, line in lines if line.lstrip()[0] not in "#%"]
        self.delimiter = choose_delimiter([line for _, line in self.lines[:100]])
        first = split(self.lines[0][1], self.delimiter) if self.lines else []
        if len(wanted) < 2 or len(first) != len(wanted) or not NUMBER.fullmatch(first[0]):
            raise self.source.error(
                self.lines[0][0] if self.lines else None,
                f"the header must name the columns {', '.join(wanted)}, but holds "
                f"{quoted(', '.join(first))}",
            )
        self.header, self.columns = list(wanted), list(range(len(wanted)))
        note(f"{self.source.name} has no header; its columns were read as {', '.join(wanted)}")

    def rows(self, blank: int | None = None) -> list[tuple[int, list[Any]]]:
        """The line and values of each row. Column ``blank`` may be empty, and is then None."""
        cells = list(self._cells())
        if not cells:
            raise self.source.error(None, "the table has no rows")
        for column in range(len(self.columns)):
            self._refuse_grouping([(number, row[column]) for number, row in cells])
        return [
            (
                number,
                [
                    None
                    if i == blank and cell.lower() in _MISSING
                    else self._value(number, i, cell)
                    for i, cell in enumerate(row)
                ],
            )
            for number, row in cells
        ]

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in self.lines:
            fields = split(re.sub(r"\s+#\s.*", "", line), self.delimiter)
            if line.lstrip()[0] in "#%" or fields == self.header or not fields:
                continue
            if len(fields) > len(self.header):
                raise self.source.error(
                    number,
                    f"{len(fields)} cells under {len(self.header)} headings; if numbers have "
                    "decimal "
                    "commas, quote them or separate the columns with semicolons",
                )
            yield number, [fields[i] if i < len(fields) else "" for i in self.columns]

    def _refuse_grouping(self, column: list[tuple[int, str]]) -> None:
        """1,234 among whole numbers could be a decimal or a thousand."""
        marked = [(number, cell) for number, cell in column if re.search("[.,]", cell)]
        if marked and all(_GROUPED.fullmatch(cell) for _, cell in marked):
            number, cell = marked[0]
            if len(marked) < len(column) or ("," in cell and self.delimiter == ","):
                raise self.source.error(
                    number,
                    f"{quoted(cell)} could be a decimal or have a thousands separator; write it "
                    "without one, or add a digit",
                )

    def _value(self, number: int, column: int, cell: str) -> sympy.Expr:
        name = self.header[self.columns[column]]
        if cell.lower() in _MISSING:
            raise self.source.error(number, f"the cell under {quoted(name)} has no value")
        text = re.sub(r"(?<=\d)[ \u202f'’](?=\d{3}(?![\d/]))", "", cell)
        if re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(,\d{3}){2,}", text):
            text = text.replace(",", "")
        elif re.fullmatch(r"\d{1,3}(\.\d{3})+,\d+|\d{1,3}(\.\d{3}){2,}", text):
            text = text.replace(".", "")
        percent, text = text.endswith("%"), text.removesuffix("%").strip()
        with self.at(number):
            value = parse_expression(text.replace(",", ".") if NUMBER.fullmatch(text) else text)
            return exact(value, name) / (100 if percent else 1)

    def at(self, number: int) -> "_AtLine":
        return _AtLine(self.source, number)


class _AtLine:
    """Adds the file and line to an error."""

    def __init__(self, source: Source, number: int) -> None:
        self.source, self.number = source, number

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise self.source.error(self.number, str(error)) from None


def _weights(table: _Table, rows: list[tuple[int, Any, sympy.Expr]]) -> dict[Any, sympy.Expr]:
    """Normalised weights from (line, key, weight)."""
    lines: dict[Any, int] = {}
    for number, key, weight in rows:
        if weight.is_negative:
            raise table.source.error(number, f"the weight {show(weight)} is negative")
        if lines.setdefault(key, number) != number:
            raise table.source.error(
                number, f"{key} is given on line {lines[key]} too; merge the two rows"
            )
    return normalised(((key, weight) for _, key, weight in rows), table.source.name)


def read_gamma(source: object) -> CliqueModel:
    """A γ(k,c) model from a table with the columns k, c and weight."""
    table, rows = _Table(source, _COLUMNS["gamma"]), []
    for number, (k, c, weight) in table.rows():
        with table.at(number):
            # A full grid may hold zeros where no node can be.
            rows.append((number, (k, c) if weight == 0 else checked_cell((k, c)), weight))
    return CliqueModel.from_table(_weights(table, rows))


def read_spectrum(source: object) -> CliqueModel:
    """The binomial fit to a table with the columns k, nodes and c_k.

    Examples
    --------
    >>> import io
    >>> read_spectrum(io.StringIO("k;nodes;c_k\\n1;0,5;0\\n3;0,5;1/4")).c_k(3)
    1/4
    """
    table, rows, spectrum = _Table(source, _COLUMNS["spectrum"]), [], {}
    for number, (degree, nodes, clustering) in table.rows(blank=2):
        with table.at(number):
            k = count(degree, "the degree k")
            if clustering is None and k >= 2 and nodes != 0:
                raise InputError(f"c_k is missing for k = {k}")
            spectrum[k] = probability(clustering or 0, f"c_k at k = {k}")
            rows.append((number, k, nodes))
    model = CliqueModel.binomial(DegreeTable(_weights(table, rows)), spectrum)
    if not all(nodes.is_Integer for _, _, nodes in rows):
        return model
    ends = sum(k * int(nodes) for _, k, nodes in rows)
    return fitted(model, "binomial", sum(int(nodes) for _, _, nodes in rows), ends // 2)


def read_degrees(source: object) -> DegreeTable:
    """A distribution from a table with the columns k and weight."""
    table, rows = _Table(source, _COLUMNS["degrees"]), []
    for number, (k, weight) in table.rows():
        with table.at(number):
            rows.append((number, count(k, "the degree k"), weight))
    return DegreeTable(_weights(table, rows))


def motif_column(name: str) -> Any:
    """``diamond@1`` is role 1 of the diamond."""
    motif, at, role = name.strip().rpartition("@")
    return (motif, count(role, "the index of a role")) if at else role


def read_motif_table(source: object) -> MotifModel:
    """A motif model from a table with one column for each motif, and a column of weights.

    It also reads the long table that is saved beside the derivation of a fitted cover.
    """
    if is_long_table(source := open_source(source)):
        return read_long_table(source)
    table, rows = _Table(source, {"weight": _WEIGHT}), []
    cells = [split(line, table.delimiter) for _, line in table.lines]
    others = [i for i in range(len(table.header)) if i != table.columns[0]]
    for i in [
        i for i in others if not any(NUMBER.fullmatch(c) for r in cells for c in r[i : i + 1])
    ]:
        note(f"the column {quoted(table.header[i])} holds no numbers, so it was ignored")
        others.remove(i)
    table.columns += others
    for number, (weight, *counts) in table.rows():
        with table.at(number):
            rows.append((number, tuple(count(n, "a number of copies") for n in counts), weight))
    return MotifModel.from_table(
        [motif_column(table.header[i]) for i in others], _weights(table, rows)
    )
