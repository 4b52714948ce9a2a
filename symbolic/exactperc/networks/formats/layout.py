"""Work out how an edge list is laid out: its delimiter, titles, header and columns."""

import re
from collections import Counter
from dataclasses import dataclass, field

from exactperc.base.errors import InputError, quoted
from exactperc.networks.formats import columns, headers
from exactperc.networks.formats.fields import (
    MISSING,
    NUMBER,
    choose_delimiter,
    content,
    declared_delimiter,
    is_blank,
    plain,
    split,
)
from exactperc.networks.formats.headers import Columns
from exactperc.networks.source import Source

Row = tuple[int, list[str]]

_SAMPLES, _SAMPLE = 20, 6_000  # stretches of a long file, and characters in each


@dataclass
class Layout:
    delimiter: str
    #: The index of the first line of data.
    start: int = 0
    columns: Columns = (0, 1)
    header: list[str] = field(default_factory=list)
    #: Whether the header names the two ends.
    named: bool = False
    numeric: bool = False
    changes: list[str] = field(default_factory=list)
    #: Why another reading is as plausible, if one is.
    doubt: InputError | None = None

    def describe(self, pair: Columns) -> str:
        names = [self.header[i] if i < len(self.header) else "" for i in pair]
        shown = (
            f"{i + 1} ({name})" if name else i + 1 for i, name in zip(pair, names, strict=True)
        )
        return "columns {} and {}".format(*shown)


def is_comment(line: str, delimiter: str, width: int, numeric: bool) -> bool:
    """A leading # or % opens a comment, unless the line reads as an edge from a name like #tag."""
    text = line.lstrip()
    if not text.startswith(("#", "%", "//")):
        return False
    if not re.match(r"#\w", text):
        return True
    fields = split(text, delimiter)
    return fields[0] not in MISSING and (numeric or len(fields) != width)


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text)) or text in MISSING or not text


class _Finder:
    def __init__(self, source: Source) -> None:
        self.source, self.options = source, source.options
        lines = [line for _, line in content(source.head)]
        declared = next(filter(None, map(declared_delimiter, source.head[:2])), None)
        named = (d for d in ";," if headers.named_ends(split(lines[0], d)))
        bare = [re.sub(r"\s#\s.*", "", line) for line in lines]
        self.layout = Layout(declared or next(named, None) or choose_delimiter(bare))
        sample = [self.split(line) for line in bare]
        later = [row for row in sample if row and row[0][:1] != "#"] or sample
        later = later[min(len(later) // 2, 6) :]
        self.width = Counter(map(len, sample[len(sample) // 2 :])).most_common(1)[0][0]
        #: The columns that hold numbers.
        self.numbers = [
            i
            for i in range(min(self.width, 12))
            if all(_is_number(row[i]) for row in later if len(row) > max(i, 1))
            and any(NUMBER.fullmatch(row[i]) for row in later if len(row) > i)
        ]
        self.rows: list[Row] = [
            (number - 1, self.split(line))
            for number, line in content(source.head)
            if not is_comment(line, self.layout.delimiter, self.width, 0 in self.numbers)
        ]

    def split(self, line: str) -> list[str]:
        return split(line, self.layout.delimiter)

    def below(self, index: int) -> list[list[str]]:
        return [fields for i, fields in self.rows if i > index]

    def recurs(self, name: str, index: int) -> bool:
        """Whether a name stands again below a line, anywhere in the file."""
        start = sum(len(line) + 1 for line in self.source.head[: index + 1])
        word = re.compile(rf"{re.escape(name)}(?<![^\s,;|\"']{re.escape(name)})(?![^\s,;|\"'])")
        header, text = self.source.head[index], self.source.text
        starts = (text.rfind("\n", 0, found.start()) + 1 for found in word.finditer(text, start))
        return bool(name) and any(not text.startswith(header + "\n", at) for at in starts)

    def fits(self, fields: list[str]) -> bool:
        """Whether a row is like the data below it."""
        if self.numbers and len(fields) > self.numbers[0]:
            return all(_is_number(fields[i]) for i in self.numbers if i < len(fields))
        return len(fields) == self.width or (self.layout.delimiter != " " and len(fields) >= 2)

    # The header.

    def _wanted(self, fields: list[str]) -> Columns | None:
        """The ends that the user has named, or else that the fields name themselves."""
        given = self.options.columns
        if given is None or not all(isinstance(name, str) for name in given):
            return headers.named_ends(fields)
        for spelling in (str, plain):
            names, wanted = list(map(spelling, fields)), [spelling(str(name)) for name in given]
            if set(wanted) <= set(names) and not all(map(NUMBER.fullmatch, wanted)):
                return names.index(wanted[0]), names.index(wanted[1])
        return headers.named_ends(fields) if all(str(v).isdigit() for v in given) else None

    def _take_header(self, index: int, fields: list[str], ends: Columns | None) -> None:
        layout = self.layout
        layout.changes += [f"title on line {i + 1} skipped" for i, _ in self.rows if i < index]
        layout.changes.append(f"header on line {index + 1} skipped")
        data = [row for row in self.below(index) if row != fields]
        names = [row[0] for row in data]
        # R's write.table, and pandas with blanks, leave the row names without a heading.
        short = bool(data) and all(len(row) == len(fields) + 1 for row in data)
        in_quotes = self.source.head[index].lstrip()[:1] == '"' and len(set(names)) == len(names)
        shift = short and (
            columns.is_counter(names) or (in_quotes and all(map(str.isdigit, names)))
        )
        layout.start, layout.header, layout.named = (
            index + 1,
            [""] * shift + fields,
            ends is not None,
        )
        layout.columns = (ends[0] + shift, ends[1] + shift) if ends else (0, 1)

    def _named_header(self) -> bool:
        for position, (index, fields) in enumerate(self.rows[:8]):
            if position and self.numbers and self.fits(self.rows[position - 1][1]):
                break
            fields = [fields[0].lstrip("#% "), *fields[1:]] if fields else fields
            if (ends := self._wanted(fields)) is None:
                continue
            if len(fields) > self.width + 1 and self.layout.delimiter == " " and ends != (0, 1):
                continue  # a title such as "Mail from staff to students"
            words = [fields[i] for i in ends]
            names = [
                row[i] for row in self.below(index) if row != fields for i in ends if i < len(row)
            ]
            if not set(words) & set(names) and not headers.is_like_data(words, names):
                self._take_header(index, fields, ends)
                return True
        return False

    def _header_in_comment(self) -> None:
        first = self.rows[0][0]
        for line in reversed([v for v in self.source.head[:first] if not is_blank(v)][-40:]):
            text = re.sub(r"(?i)^[\s#%/]+((columns|fields|format)\s*:)?", "", line)
            for fields in (self.split(text), re.split(r"[\s,;]+", text.strip())):
                ends = self._wanted(fields)
                widest = max(len(row) for _, row in self.rows)
                if ends and (
                    self.width <= len(fields) <= widest or (ends == (0, 1) and len(fields) == 2)
                ):
                    self.layout.header, self.layout.columns, self.layout.named = fields, ends, True
                    return

    def _unnamed_header(self) -> None:
        """Skip what stands above the data, when no column has a known name."""
        layout, rows = self.layout, self.rows
        first = next((n for n, (_, fields) in enumerate(rows) if self.fits(fields)), 0)
        later = {name for _, fields in rows[first:] for name in fields[:2]} - {""}
        if first > 6 or any(later & set(fields[:2]) for _, fields in rows[:first] if fields[1:]):
            first = 0  # it shares a name with the data, so it is data
        index, fields = rows[max(first - 1, 0)]
        if first and self.numbers and max(self.width - 1, 2) <= len(fields) <= self.width + 1:
            return self._take_header(index, fields, None)
        if first and self.options.header:
            return self._take_header(index, fields, None)
        index, fields = rows[first]
        if self.options.header or (len(rows) > first + 1 and self._is_header(index, fields)):
            return self._take_header(index, fields, None)
        layout.changes += [f"title on line {i + 1} skipped" for i, _ in rows[:first]]
        layout.start = index
        return None

    def _is_header(self, index: int, fields: list[str]) -> bool:
        below, numbered = self.below(index), [name for name in fields if name]
        if len(fields) < 2:
            return False
        if columns.is_counter(numbered) and numbered[:1] == ["0"] and len(numbered) > 1:
            # pandas calls columns 0, 1, ... unless they have names.
            kinds = [
                all(row[i].isdigit() for row in below if len(row) > i) for i in range(len(fields))
            ]
            unlike = not any(row[i].isdigit() for i in (0, 1) for row in below if len(row) > i)
            if not fields[0] or (
                self.layout.delimiter != " " and not all(kinds) and (unlike or fields[2:])
            ):
                return True
        ends = (1, 2) if not fields[0] and fields[2:] else (0, 1)
        if any(NUMBER.fullmatch(fields[i]) and i in self.numbers for i in ends):
            return False
        if any(fields[i] in MISSING or self.recurs(fields[i], index) for i in ends):
            return False
        verdict = not fields[0] or headers.is_header(fields, ends, below)
        if verdict is None:
            self.layout.doubt = self.source.error(
                index + 1,
                f"{quoted(self.source.head[index])} could be a header, or an edge between two "
                "nodes that have no other; add --header or --no-header (header=True or False)",
            )
        return bool(verdict)

    # The columns.

    def _sample(self) -> tuple[list[list[str]], bool]:
        """Rows from all over the file, and whether they are all of it."""
        start, text = (
            sum(len(v) + 1 for v in self.source.head[: self.layout.start]),
            self.source.text,
        )
        if whole := len(text) - start <= _SAMPLES * _SAMPLE:
            lines = text[start:].split("\n")
        else:
            starts = range(start, len(text), (len(text) - start) // _SAMPLES)
            lines = [
                v for at in starts for v in text[at : at + _SAMPLE].split("\n")[at > start : -1]
            ]
        rows = (self.split(line) for _, line in content(lines))
        least = min(self.width, 4)
        return [row for row in rows if len(row) >= least and not MISSING & {*row[:least]}], whole

    def _choose_columns(self) -> None:
        layout = self.layout
        if [*map(plain, layout.header[:2])] in (["id", "label"], ["id", "name"], ["index", "name"]):
            layout.doubt = self.source.error(
                layout.start, "this is a table of nodes; give that of the edges, or use --columns"
            )
            return
        if self.width == 2 and layout.header[:1] in ([""], ["Unnamed: 0"]):
            layout.doubt = self.source.error(
                layout.start, "this table has an index and one column, but an edge needs two nodes"
            )
        if layout.header and self.width > 2 and headers.is_leading(layout.header[0]):
            layout.columns = (1, 2)
            if layout.header[0] in ("", "Unnamed: 0"):
                return
        rows, whole = self._sample() if self.width > 2 else (self.below(layout.start - 1), False)
        found = columns.readings(rows, whole) if rows else [(0, 1)]
        if layout.columns == (1, 2) and plain(layout.header[0]) != "id":
            found = [found[-1] if found and 0 not in found[-1] else (1, 2)]
        layout.columns = found[0] if found else (0, 1)
        if len(found) == 1:
            return
        options = (f"{layout.describe(v)} (--columns {v[0] + 1},{v[1] + 1})" for v in found)
        spaces = layout.delimiter == " " and not self.numbers
        layout.doubt = self.source.error(
            layout.start + 1,
            f"the two ends could be {' or '.join(options)}"
            + "; or, if names hold spaces, put quotation marks around them" * spaces
            if found
            else "the first two columns hold dates or measurements, not nodes; name the two ends "
            "with --columns, or use --format edgelist",
        )

    def _given_columns(self, given: tuple[str | int, str | int]) -> None:
        layout = self.layout
        if all(str(name).isdigit() for name in given):
            names = [name for name in given if isinstance(name, str) and name in layout.header]
            a, b = (
                (layout.header.index(v) for v in names)
                if names[1:]
                else (int(v) - 1 for v in given)
            )
            widest = max(len(row) for _, row in self.rows)
            if not (0 <= a < widest and 0 <= b < widest):
                raise self.source.error(
                    None, f"columns are counted from 1, and here up to {widest}"
                )
            layout.columns = a, b
        elif not layout.named or self._wanted(layout.header) is None:
            shown = quoted(", ".join(self.rows[0][1]), 120)
            raise self.source.error(
                self.rows[0][0] + 1,
                f"no header has the columns {given[0]} and {given[1]}; the first row is {shown}",
            )

    def find(self) -> Layout:
        layout, options = self.layout, self.options
        if not self.rows:
            return Layout(" ", len(self.source.head), numeric=True)
        if options.header is False:
            layout.start = self.rows[0][0]
        elif not self._named_header():
            self._unnamed_header()
            if not layout.header:
                self._header_in_comment()
        if options.columns is not None:
            self._given_columns(options.columns)
        elif not layout.named:
            self._choose_columns()
        data = [row for row in self.below(layout.start - 1) if row != layout.header]
        cells = [row[i] for row in data for i in layout.columns if len(row) > max(layout.columns)]
        layout.numeric = bool(cells) and all(map(_is_number, cells))
        return layout


def find_layout(source: Source) -> Layout:
    if not content(source.head):
        return Layout(" ", len(source.head), numeric=True)
    if not isinstance(layout := source.memo.get(Layout), Layout):
        layout = source.memo[Layout] = _Finder(source).find()
    return layout
