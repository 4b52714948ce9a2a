"""Edge lists: two names a line, as SNAP, KONECT, Gephi, NetworkX and spreadsheets write them."""

import io
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from exactperc.base import limits
from exactperc.base.errors import quoted
from exactperc.base.progress import tracked
from exactperc.networks.formats.fields import (
    NUMBER,
    choose_delimiter,
    declared_delimiter,
    is_blank,
    plain,
    split,
)
from exactperc.networks.network import Network, counted, from_names, simplified
from exactperc.networks.source import Source
from exactperc.networks.writing import NODE_COUNT_COMMENT

_HEAD = 300  # lines that decide the layout
_NOUN = r"(node|vertex|id|name|user|person|actor|author|protein|gene|label|item|character|page)*"
_SOURCE = re.compile(rf"{_NOUN}(source|src|from|sender|ego|tail|start|origin|parent|head){_NOUN}")
_TARGET = re.compile(
    rf"{_NOUN}(target|tgt|trg|dst|dest|destination|to|receiver|recipient|alter|end|child){_NOUN}"
)
_PAIRS = {("u", "v"), ("i", "j"), ("v1", "v2"), ("x1", "x2"), ("row", "col"), ("row", "column")}
_EXTRA = re.compile(r"weights?|w|value|count|time(stamp)?|date|type|label|sign|rating|score")
_WHOLE = re.compile(r"[+-]?[0-9]{1,30}(\.0*)?|[0-9](\.[0-9]{1,20})?[eE]\+?[0-9]{1,2}")


@dataclass
class _Layout:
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
    for i, (a, b) in enumerate(zip(names, names[1:], strict=False)):
        twins = (
            a[:-1] == b[:-1]
            and a[:-1]
            and re.fullmatch(_NOUN, a[:-1])
            and a[-1] + b[-1] in ("12", "ab", "01", "ij", "uv")
        )
        if twins or (a, b) in _PAIRS:
            return i, i + 1
    return None


def _is_comment(line: str, delimiter: str, width: int, numeric: bool) -> bool:
    """A leading # or % opens a comment, unless the line reads as an edge from a name like #tag."""
    text = line.lstrip()
    if not text.startswith(("#", "%", "//")):
        return False
    return numeric or not re.match(r"#\w", text) or len(split(text, delimiter)) != width


def _all_numbers(fields: list[str], columns: tuple[int, int]) -> bool:
    return len(fields) > max(columns) and all(NUMBER.fullmatch(fields[i]) for i in columns)


def _layout(source: Source, head: list[str]) -> _Layout:
    filled = [(i, line) for i, line in enumerate(head) if not is_blank(line)]
    declared = declared_delimiter(filled[0][1]) if filled else None
    filled = filled[bool(declared) :]
    content = [line for _, line in filled if not re.match(r"\s*(#(?!\w)|%|//)", line)]
    if not content:
        return _Layout(" ", len(head), numeric=True)
    layout = _Layout(
        declared or choose_delimiter([re.sub(r"\s#\s.*", "", line) for line in content])
    )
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
        if not _is_comment(line, layout.delimiter, width, layout.numeric)
    ]
    if not rows:
        return _Layout(" ", len(head), numeric=True)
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
        titles = _find_unnamed_header(source, layout, rows, width)
    data = [fields for i, fields in rows if i >= layout.start and fields != layout.header]
    if (
        layout.header
        and data
        and all(len(fields) == len(layout.header) + 1 for fields in data)
        and layout.columns == (0, 1)
        and len(layout.header) == 2
    ):
        if (
            [fields[0] for fields in data] == [str(n + 1) for n in range(len(data))]
            and len(data) > 2
            and head[layout.start].lstrip().startswith('"')
        ):
            layout.columns = (1, 2)  # R's write.table leaves its row names without a heading
    layout.numeric = bool(data) and all(_all_numbers(fields, layout.columns) for fields in data)
    layout.changes += [f"title on line {i + 1} skipped" for i in titles]
    if layout.header:
        layout.changes.append(f"header on line {layout.start} skipped")
    return layout


def _find_unnamed_header(
    source: Source, layout: _Layout, rows: list[tuple[int, list[str]]], width: int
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


def _refuse_matrix(source: Source, layout: _Layout, head: list[str]) -> None:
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


def _fast_pairs(text: str, layout: _Layout) -> Any:
    """Whole-number ids through NumPy's parser; None if anything is out of the ordinary."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return np.loadtxt(
                io.BytesIO(text.encode()),
                np.int64,
                delimiter=None if layout.delimiter == " " else layout.delimiter,
                skiprows=layout.start,
                usecols=layout.columns,
                comments=None,
                ndmin=2,
                encoding="latin-1",
            )
    except (ValueError, OverflowError, Warning):
        return None


def _slow_pairs(source: Source, layout: _Layout, width: int) -> tuple[list[Any], list[Any]]:
    """The pairs of names, and the line of each."""
    pairs, numbers, held = [], [], ""
    lines = source.lines[layout.start :]
    for number, line in enumerate(tracked(lines, "reading", len(lines)), layout.start + 1):
        line, held = held + line, ""
        if (
            layout.delimiter != " "
            and line.count('"') % 2
            and re.search(rf'(^|{re.escape(layout.delimiter)})\s*"[^"]*$', line)
        ):
            held = line + " "  # a quoted field that runs over a line end
            if len(held) > 100_000 or number == len(source.lines):
                raise source.error(number, "a quotation mark is never closed")
            continue
        if is_blank(line) or _is_comment(line, layout.delimiter, width, layout.numeric):
            continue
        fields = split(re.sub(r"\s+#\s.*", "", line) if '"' not in line else line, layout.delimiter)
        if fields == layout.header:  # two files joined end to end
            continue
        if len(fields) <= max(layout.columns) or not all(fields[i] for i in layout.columns):
            if len(fields) == 1 and layout.numeric and len(split(line, " ")) > 1:
                fields = split(line, " ")
            else:
                raise source.error(
                    number, f"an edge needs two nodes, but the line is {quoted(line.strip())}"
                )
        pair = [fields[i] for i in layout.columns]
        if (
            layout.delimiter == " "
            and not layout.numeric
            and len(fields) > width == 2
            and not (NUMBER.fullmatch(fields[2]) or fields[2][0] in "{#")
        ):
            raise source.error(
                number,
                f"{quoted(line.strip())} has more words than the other lines; put quotation marks "
                "around names that hold spaces",
            )
        pairs.append(pair)
        numbers.append(number)
    return pairs, numbers


def _identifiers(source: Source, pairs: list[Any], numbers: list[int]) -> Any:
    """Names that are all whole numbers become integers, so that 7 and 7.0 are one node."""
    names = {name for pair in pairs for name in pair}
    words = {name for name in names if not NUMBER.fullmatch(name)}
    if words and len(words) <= 2 and len(names) > 10:
        for pair, number in zip(pairs, numbers, strict=True):
            missing = [
                n
                for n in pair
                if n.lower() in ("na", "nan", "null", "none", "n/a", "#n/a", "total", "sum", "-")
            ]
            if missing or (set(pair) <= words and pair is pairs[-1]):
                raise source.error(
                    number,
                    f"{quoted((missing or pair)[0])} stands among numeric ids; remove the line, or number the node",
                )
    if words or not all(_WHOLE.fullmatch(name) for name in names):
        return pairs
    from decimal import Decimal

    values = {name: Decimal(name) for name in names}
    padded = any(re.match(r"[+-]?0\d", name) for name in names)
    if any(v != v.to_integral_value() for v in values.values()) or (
        padded and len(set(values.values())) < len(values)
    ):
        return pairs
    whole = [[int(values[a]), int(values[b])] for a, b in pairs]
    return (
        np.array(whole, np.int64).reshape(-1, 2)
        if all(abs(v) < 2**63 for v in values.values())
        else whole
    )


def read_edge_list(source: Source, forced: bool = False) -> Network:
    """``forced`` says that the user named the format, so that a square table is no matrix."""
    head = source.text.split("\n", _HEAD)[:_HEAD]
    if all(is_blank(line) or line.lstrip()[0] in "#%" for line in head):
        head = source.lines
    layout = _layout(source, head)
    if not forced:
        _refuse_matrix(source, layout, head)
    first = [
        split(line, layout.delimiter)
        for line in head[layout.start :]
        if not is_blank(line) and not re.match(r"\s*(#(?!\w)|%)", line)
    ]
    width = min((len(fields) for fields in first), default=2)
    rest = source.text.split("\n", layout.start)[-1]
    ordinary = (
        layout.numeric
        and '"' not in rest
        and not re.search(r"(?<![\d.])0\d", "\n".join(head[layout.start :]))
    )
    pairs = _fast_pairs(source.text, layout) if ordinary else None
    if pairs is None:
        pairs = _identifiers(source, *_slow_pairs(source, layout, max(width, 2)))
    changes = [*source.changes, *layout.changes]
    if any(len(fields) > 2 and fields[2] not in ("{}", "#") for fields in first):
        changes.append("weights or further columns ignored")
    origin = f"{source.name} (edge list)"
    if konect := re.match(
        r"\s*%\s*(sym|asym|bip)\b.*\n(?:%\s*(\d+)\s+(\d+)\s+(\d+)\s*\n)?", source.text
    ):
        return _konect(source, konect, pairs, changes)
    if (own := re.match(re.escape(NODE_COUNT_COMMENT) + r"(\d{1,18})\b", source.text)) and _within(
        pairs, 0, int(own[1])
    ):
        return simplified(int(own[1]), np.asarray(pairs, np.int64), origin, changes=changes)
    if not len(pairs):
        raise source.error(None, "no edges were found")
    directed = True if re.match(r"#\s*Directed graph", source.text) else None
    return from_names(pairs, origin, changes=changes, directed=directed)


def _within(pairs: Any, low: int, stop: int) -> bool:
    if not len(pairs):
        return True
    return isinstance(pairs, np.ndarray) and low <= pairs.min() and pairs.max() < stop


def _konect(source: Source, banner: re.Match[str], pairs: Any, changes: list[str]) -> Network:
    origin = f"{source.name} (KONECT)"
    if not len(pairs) and not banner[2]:
        raise source.error(None, "no edges were found")
    if banner[2] and len(pairs) < int(banner[2]):
        changes.append(
            f"the header promises {counted(int(banner[2]), 'edge')} but {len(pairs):,} were found"
        )
    if banner[1] == "bip":  # both sides count from 1
        changes.append("bipartite, so the two sides were kept apart")
        if isinstance(pairs, np.ndarray):
            (left, a), (right, b) = (np.unique(side, return_inverse=True) for side in pairs.T)
            labels = [(side, i) for side, ids in enumerate((left, right)) for i in ids.tolist()]
            return simplified(
                len(labels),
                np.column_stack([a, b + len(left)]),
                origin,
                labels=labels,
                changes=changes,
            )
        return from_names([((0, a), (1, b)) for a, b in pairs], origin, changes=changes)
    directed = banner[1] == "asym"
    if banner[3] and _within(pairs, 1, int(banner[3]) + 1):
        limits.NODES.check(nodes := int(banner[3]))
        return simplified(
            nodes,
            np.asarray(pairs, np.int64) - 1,
            origin,
            labels=range(1, nodes + 1),
            changes=changes,
            directed=directed,
        )
    return from_names(pairs, origin, changes=changes, directed=directed)
