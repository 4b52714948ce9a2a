"""Work out how an edge list is laid out: its delimiter, titles, header and columns."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from exactperc.networks.formats.fields import (
    NUMBER,
    choose_delimiter,
    declared_delimiter,
    is_blank,
    plain,
    split,
)
from exactperc.networks.source import Source

_NOUN = r"(node|vertex|id|name|user|person|actor|author|protein|gene|label|item|character|page)*"
_SOURCE = re.compile(rf"{_NOUN}(source|src|from|sender|ego|tail|start|origin|parent|head){_NOUN}")
_TARGET = re.compile(
    rf"{_NOUN}(target|tgt|trg|dst|dest|destination|to|receiver|recipient|alter|end|child){_NOUN}"
)
_PAIRS = {("u", "v"), ("i", "j"), ("v1", "v2"), ("x1", "x2"), ("row", "col"), ("row", "column")}
_EXTRA = re.compile(r"weights?|w|value|count|time(stamp)?|date|type|label|sign|rating|score")


@dataclass
class Layout:
    delimiter: str
    #: The index of the first line of data.
    start: int = 0
    columns: tuple[int, int] = (0, 1)
    header: list[str] = field(default_factory=list)
    numeric: bool = False
    changes: list[str] = field(default_factory=list)


def _header_columns(fields: list[str]) -> tuple[int, int] | None:
    """Where the two ends stand, if these fields name them."""
    names = [plain(name) for name in fields]
    ends = [
        next((i for i, n in enumerate(names) if word.fullmatch(n)), None)
        for word in (_SOURCE, _TARGET)
    ]
    if ends[0] is not None and ends[1] is not None:
        return ends[0], ends[1]
    for i, (a, b) in enumerate(pairwise(names)):
        twins = (
            a[:-1] == b[:-1]
            and a[:-1]
            and re.fullmatch(_NOUN, a[:-1])
            and a[-1] + b[-1] in ("12", "ab", "01", "ij", "uv")
        )
        if twins or (a, b) in _PAIRS:
            return i, i + 1
    return None


def is_comment(line: str, delimiter: str, width: int, numeric: bool) -> bool:
    """A leading # or % opens a comment, unless the line reads as an edge from a name like #tag."""
    text = line.lstrip()
    if not text.startswith(("#", "%", "//")):
        return False
    return numeric or not re.match(r"#\w", text) or len(split(text, delimiter)) != width


def _all_numbers(fields: list[str], columns: tuple[int, int]) -> bool:
    return len(fields) > max(columns) and all(NUMBER.fullmatch(fields[i]) for i in columns)


def find_layout(head: list[str]) -> Layout:
    filled = [(i, line) for i, line in enumerate(head) if not is_blank(line)]
    declared = declared_delimiter(filled[0][1]) if filled else None
    filled = filled[bool(declared) :]
    content = [line for _, line in filled if not re.match(r"\s*(#(?!\w)|%|//)", line)]
    if not content:
        return Layout(" ", len(head), numeric=True)
    named = (d for d in ";," if _header_columns(split(content[0], d)))
    bare = [re.sub(r"\s#\s.*", "", line) for line in content]
    layout = Layout(declared or next(named, None) or choose_delimiter(bare))
    sample = [split(line, layout.delimiter) for line in content]
    widths = [len(fields) for fields in sample[len(sample) // 2 :]]
    width = max(set(widths), key=widths.count)
    ends = [fields for fields in sample if not fields[0].startswith("#")] or sample
    layout.numeric = all(
        _all_numbers(fields, (0, 1)) or len(fields) == 1
        for fields in ends[min(len(ends) // 2, 6) :]
    )
    layout.numeric &= any(_all_numbers(fields, (0, 1)) for fields in ends)
    rows = [
        (i, split(line, layout.delimiter))
        for i, line in filled
        if not is_comment(line, layout.delimiter, width, layout.numeric)
    ]
    if not rows:
        return Layout(" ", len(head), numeric=True)
    for position, (i, fields) in enumerate(rows[:8]):
        if layout.numeric and _all_numbers(fields, (0, 1)):
            break
        columns = _header_columns(fields)
        later = {name for _, other in rows[position + 1 :] for name in other[:2]}
        if columns and len(fields) > width + 1 and columns != (0, 1):
            continue  # a title such as "Mail from staff to students"
        if columns and not later & {fields[j] for j in columns}:
            layout.columns, layout.header, layout.start = columns, fields, i + 1
            titles = [i for i, _ in rows[:position]]
            break
    if not layout.header:
        titles = _find_unnamed_header(layout, rows, width)
    data = [fields for i, fields in rows if i >= layout.start and fields != layout.header]
    if len(layout.header) == 2 and len(data) > 2 and head[layout.start].lstrip().startswith('"'):
        counted = all(row[0] == str(n) and len(row) == 3 for n, row in enumerate(data, 1))
        if counted and layout.columns == (0, 1):
            layout.columns = (1, 2)  # R's write.table leaves its row names without a heading
    layout.numeric = bool(data) and all(_all_numbers(fields, layout.columns) for fields in data)
    layout.changes += [f"title on line {i + 1} skipped" for i in titles]
    if layout.header:
        layout.changes.append(f"header on line {layout.start} skipped")
    return layout


def _find_unnamed_header(
    layout: Layout, rows: list[tuple[int, list[str]]], width: int
) -> list[int]:
    """Skip what stands above the data when no column has a known name. Returns the titles."""

    def is_data(fields: list[str]) -> bool:
        if layout.numeric:
            return _all_numbers(fields, (0, 1)) or (
                len(fields) == 1 and bool(NUMBER.fullmatch(fields[0]))
            )
        return len(fields) == width or (layout.delimiter != " " and len(fields) >= 2)

    first = next((n for n, (_, fields) in enumerate(rows) if is_data(fields)), 0)
    later = {name for _, fields in rows[first:] for name in fields[:2]}
    if first > 6 or any(later & set(fields[:2]) for _, fields in rows[:first] if len(fields) >= 2):
        # It shares a name with the data, so it is data.
        first, layout.numeric = 0, False
    above = rows[:first]
    if layout.numeric:
        if above and len(above[-1][1]) == width:
            layout.header, layout.start = above[-1][1], above.pop()[0] + 1
    elif len(rows) > first + 1:
        (i, fields), (_, below) = rows[first : first + 2]
        words_over_numbers = any(
            NUMBER.fullmatch(b)
            and not NUMBER.fullmatch(a)
            and all(len(f) <= j or NUMBER.fullmatch(f[j]) for _, f in rows[first + 1 :])
            for j, (a, b) in enumerate(zip(fields, below, strict=False))
        )
        fresh = not set(fields[:2]) & {name for _, f in rows[first + 1 :] for name in f[:2]}
        if fresh and (
            words_over_numbers or any(_EXTRA.fullmatch(plain(name)) for name in fields[2:])
        ):
            layout.header, layout.start = fields, i + 1
    if layout.header and len(layout.header) > 2 and not layout.header[0]:
        layout.columns = (1, 2)  # a spreadsheet's index column has no heading
    layout.start = layout.start or rows[first][0]
    return [i for i, _ in above]


def refuse_matrix(source: Source, layout: Layout, head: list[str]) -> None:
    rows = [
        (i, split(line, layout.delimiter))
        for i, line in enumerate(head)
        if not is_blank(line) and line.lstrip()[0] not in "#%"
    ]
    body = [(i, fields) for i, fields in rows if i >= layout.start]
    for skipped in (0, 1):  # without and with a row of labels
        if len(body) < 2 + skipped:
            return
        width = len(body[skipped][1])
        if width < 3 or any(len(fields) != width for _, fields in body[skipped:]):
            continue
        count = (
            sum(
                not is_blank(line) and line.lstrip()[0] not in "#%"
                for line in source.lines[body[skipped][0] :]
            )
            if width >= len(body) - 1
            else -1
        )
        cells = [fields[width - count :] for _, fields in body[skipped:]]
        if (
            width - count not in (0, 1)
            or count < 3
            or not all(NUMBER.fullmatch(c) for row in cells for c in row)
        ):
            continue
        zero_diagonal = all(not row[i].strip("0.,") for i, row in enumerate(cells))
        binary = {c for row in cells for c in row} <= {"0", "1", "0.0", "1.0"}
        if zero_diagonal or binary or count > 8:
            raise source.error(
                body[0][0] + 1,
                f"{count} rows of {count} numbers look like an adjacency matrix, not an edge list; "
                "use --format adjacency, or --format edgelist if they are edges",
            )
