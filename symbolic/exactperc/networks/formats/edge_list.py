"""Edge lists: two names a line, as SNAP, KONECT, Gephi, NetworkX and spreadsheets write them."""

import io
import re
import unicodedata
import warnings
from decimal import Decimal
from typing import Any

import numpy as np

from exactperc.algebra.arrays import Integers
from exactperc.base import limits
from exactperc.base.errors import quoted
from exactperc.base.progress import tracked
from exactperc.networks.formats.fields import (
    NUMBER,
    content,
    is_blank,
    refuse_missing,
    split,
)
from exactperc.networks.formats.interface import Claim, Format
from exactperc.networks.formats.layout import Layout, find_layout, is_comment
from exactperc.networks.network import Network, counted, from_names, simplified
from exactperc.networks.source import Source
from exactperc.networks.writing import NODE_COUNT_COMMENT

_NOT_NAMES = ("na", "nan", "null", "none", "n/a", "total", "sum", "-", "?", ".")
#: What stands in programs, markup and arrows, and in no name.
_CODE = re.compile(r"^(--|->|<-+>|[=:{}\[\]|]|-{3,})$|^</\w+>$|[;:]$")
_WHOLE = re.compile(r"[+-]?[0-9]{1,30}(\.0*)?|[0-9](\.[0-9]{1,20})?[eE]\+?[0-9]{1,2}")


def _fast_pairs(text: str, layout: Layout) -> Integers | None:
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
        if fields and fields in (layout.header, layout.header[1:]):  # two files joined end to end
            continue
        if len(fields) <= max(layout.columns) or not all(fields[i] for i in layout.columns):
            if len(fields) == 1 and layout.numeric and len(split(line, " ")) > max(layout.columns):
                fields = split(line, " ")
            else:
                raise source.error(
                    number,
                    f"an edge needs two nodes, but one is missing in {quoted(line.strip())}; "
                    "remove the line, or use --format adjlist for an adjacency list",
                )
        refuse_missing(source, number, pair := [fields[i] for i in layout.columns])
        if (
            layout.delimiter == " "
            and len(fields) > 2
            and not (layout.named or source.options.columns)
        ):
            word = not (layout.numeric or NUMBER.fullmatch(fields[2]) or fields[2][:1] in "{#")
            if (word and width == 2) or (len(fields) > 3 and fields[-1].startswith("{")):
                raise source.error(
                    number,
                    f"{quoted(line.strip())} has more words than two names; put quotation marks "
                    "around names that hold spaces, or separate them with tabs",
                )
        pairs.append(pair)
        numbers.append(number)
    return pairs, numbers


def _identifiers(source: Source, pairs: list[Any], numbers: list[int]) -> Any:
    """Names that are all whole numbers become integers, so that 7 and 7.0 are one node."""
    names = {name for pair in pairs for name in pair}
    words = {name for name in names if not NUMBER.fullmatch(name)}
    if words and len(words) <= 2 and len(names) > 10 and not source.options.keep_na:
        for pair, number in zip(pairs, numbers, strict=True):
            missing = [name for name in pair if name.lower() in _NOT_NAMES]
            if missing or (set(pair) <= words and pair is pairs[-1]):
                raise source.error(
                    number,
                    f"{quoted((missing or pair)[0])} stands among numeric ids; remove the line, or "
                    "add --keep-na if it is a node",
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


def _count_line(source: Source, layout: Layout) -> int | None:
    """The number of nodes, if the first row gives that and the number of edges, and is no edge."""
    rows = content(source.head[layout.start :])
    first = split(rows[0][1], layout.delimiter) if rows else []
    if layout.header or source.options.header is False or not 1 <= len(first) <= 3:
        return None
    if not all(re.fullmatch(r"[0-9]{1,12}", v) for v in first) or len(set(first[:-1])) > 1:
        return None
    nodes, index = int(first[0]), layout.start + rows[0][0]
    if first[1:] and not 0 <= source.text.count("\n") + 1 - index - int(first[-1]) <= 50:
        return None
    below = [split(line, layout.delimiter) for _, line in content(source.lines[index:])]
    ids = {int(v) if v.isascii() and v.isdigit() else nodes + 1 for row in below for v in row[:2]}
    if not below or (first[1:] and len(below) != int(first[-1])):
        return None
    if max(ids) > nodes or (0 in ids and nodes in ids) or (first[1:] and nodes > 2 * len(ids) + 8):
        return None
    if len(first) == len(below[0]) and (len(below) < 8 or {nodes, int(first[-1])} <= ids):
        layout.doubt = source.error(
            index,
            f"{quoted(rows[0][1])} could be a count of the nodes and edges, or an edge; add "
            "--header or --no-header (header=True or False)",
        )
        return None
    layout.start = index
    layout.changes.append(
        f"line {index} read as the count of nodes" + " and edges" * bool(first[1:])
    )
    return nodes


def _refuse_rows(source: Source, first: list[list[str]]) -> None:
    """Two long rows are the transpose of an edge list."""
    if not 2 <= len(first) <= 3 or len(first[0]) < 2 * len(first) or len(first[0]) != len(first[1]):
        return
    if len({bool(NUMBER.fullmatch(cell)) for cell in first[0][1:]}) == 1:
        raise source.error(
            None,
            f"two rows of {len(first[0]):,} could be the two ends of as many edges; transpose "
            "them into two columns, or use --format edgelist if each row is one edge",
        )


def read(source: Source) -> Network:
    layout, sure = find_layout(source), source.options.forced or _is_signed(source)
    nodes = None if sure else _count_line(source, layout)
    first = [split(line, layout.delimiter) for _, line in content(source.head[layout.start :])]
    if not (sure or layout.named or source.options.columns):
        _refuse_rows(source, first)
    if layout.doubt is not None and not sure:
        raise layout.doubt
    width = min((len(fields) for fields in first), default=2)
    rest = source.text.split("\n", layout.start)[-1]
    ordinary = (
        layout.numeric
        and '"' not in rest
        and not any(
            re.match(r"0\d", row[i]) for row in first for i in layout.columns if i < len(row)
        )
        and not any(len(row) > 3 and row[-1].startswith("{") for row in first)
    )
    pairs = _fast_pairs(source.text, layout) if ordinary else None
    if pairs is None:
        pairs = _identifiers(source, *_slow_pairs(source, layout, max(width, 2)))
    changes = [*source.changes, *layout.changes]
    further = any(len(fields) > 2 and fields[2] not in ("{}", "#") for fields in first)
    if further or source.options.columns or layout.columns != (0, 1):
        changes.append(f"{layout.describe(layout.columns)} used")
    changes += ["weights or further columns ignored"] * further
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
    own = re.match(re.escape(NODE_COUNT_COMMENT) + r"(\d{1,18})\b", source.text)
    for lowest in (0, 1) if nodes else (0,):
        listed = int(own[1]) if own else nodes or source.nodes
        if listed is not None and _within(pairs, lowest, listed + lowest):
            labels = range(1, listed + 1) if lowest else None
            ends = np.asarray(pairs, np.int64) - lowest
            return simplified(listed, ends, origin, labels=labels, changes=changes)
    if not len(pairs):
        raise source.error(None, "no edges were found")
    directed = True if re.match(r"#\s*Directed graph", source.text) else None
    return from_names(pairs, origin, changes=changes, directed=directed)


def _within(pairs: Integers, low: int, stop: int) -> bool:
    if not len(pairs):
        return True
    return isinstance(pairs, np.ndarray) and low <= pairs.min() and pairs.max() < stop


def _konect(source: Source, banner: re.Match[str], pairs: Integers, changes: list[str]) -> Network:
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


def _is_signed(source: Source) -> bool:
    return source.text.startswith(NODE_COUNT_COMMENT) or source.matches(
        r"\A\s*%\s*(sym|asym|bip)\b"
    )


def claim(source: Source) -> Claim:
    """Most rows must have two fields or more, which read as names and not as prose or code."""
    if _is_signed(source):
        return Claim.CERTAIN
    layout = find_layout(source)
    if layout.named:
        return Claim.NAMED
    rows = [split(line, layout.delimiter) for _, line in content(source.head[layout.start :])]
    code = sum(bool(_CODE.search(name)) for row in rows for name in row[:2])
    pairs = sum(len(row) >= 2 for row in rows)
    return Claim.POSSIBLE if 2 * pairs >= len(rows) and 5 * code <= len(rows) else Claim.NO


EDGE_LIST = Format("edgelist", "an edge list", claim, read)
KONECT = Format("konect", "a KONECT file", lambda source: Claim.NO, read)
