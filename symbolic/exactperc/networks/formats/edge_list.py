"""Edge lists: two names a line, as SNAP, KONECT, Gephi, NetworkX and spreadsheets write them."""

import io
import re
import unicodedata
import warnings
from decimal import Decimal
from typing import Any

import numpy as np

from exactperc.base import limits
from exactperc.base.errors import quoted
from exactperc.base.progress import tracked
from exactperc.networks.formats.fields import (
    NUMBER,
    is_blank,
    split,
)
from exactperc.networks.formats.layout import Layout, find_layout, is_comment, refuse_matrix
from exactperc.networks.network import Network, counted, from_names, simplified
from exactperc.networks.source import Source
from exactperc.networks.writing import NODE_COUNT_COMMENT

_HEAD = 300  # lines that decide the layout
_NOT_NAMES = ("na", "nan", "null", "none", "n/a", "#n/a", "total", "sum", "-")
_WHOLE = re.compile(r"[+-]?[0-9]{1,30}(\.0*)?|[0-9](\.[0-9]{1,20})?[eE]\+?[0-9]{1,2}")


def _fast_pairs(text: str, layout: Layout) -> Any:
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


def _slow_pairs(source: Source, layout: Layout, width: int) -> tuple[list[Any], list[Any]]:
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
        if is_blank(line) or is_comment(line, layout.delimiter, width, layout.numeric):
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
            missing = [name for name in pair if name.lower() in _NOT_NAMES]
            if missing or (set(pair) <= words and pair is pairs[-1]):
                raise source.error(
                    number,
                    f"{quoted((missing or pair)[0])} stands among numeric ids; remove the line, or "
                    "number the node",
                )
    if words or not all(_WHOLE.fullmatch(name) for name in names):
        return pairs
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
    layout = find_layout(head)
    if not forced:
        refuse_matrix(source, layout, head)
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
    if isinstance(pairs, list):
        names = {str(name) for pair in pairs for name in pair}
        spellings = {unicodedata.normalize("NFKC", n).casefold().rstrip(".") for n in names}
        if alike := len(names) - len(spellings):
            changes.append(f"{counted(alike, 'name')} kept apart from one spelt almost the same")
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
