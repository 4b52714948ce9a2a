"""Adjacency lists: a node and its neighbours on each line, or NetworkX's form on several lines."""

import re
from itertools import islice

from exactperc.base.errors import InputError, quoted
from exactperc.networks.formats.fields import NUMBER, refuse_missing, rows_of
from exactperc.networks.formats.interface import Claim, Format
from exactperc.networks.network import Network, from_names
from exactperc.networks.source import Source

_BY_NETWORKX = r"\A#.*\n# GMT .*\n#"


def _rows(source: Source, whole: bool) -> list[tuple[int, list[str]]]:
    """A colon may follow the node. NetworkX's first comment may have no blank after its #."""
    rows = [(n, [v for v in row if v]) for n, row in rows_of(source, whole)]
    if source.matches(_BY_NETWORKX):
        rows = [(n, row) for n, row in rows if n > 3]
    if rows and all(row and (row[0].endswith(":") or row[1:2] == [":"]) for _, row in rows):
        return [(n, [v.rstrip(":,") for v in row if v != ":"]) for n, row in rows]
    return [(n, row) for n, row in rows if row]


def _network(source: Source, lists: list[tuple[int, list[str]]]) -> Network:
    if not lists:
        raise source.error(None, "no nodes were found")
    for number, names in lists:
        refuse_missing(source, number, names)
    pairs = [(row[0], other) for _, row in lists for other in row[1:]]
    given = set(pairs)
    if all((b, a) in given for a, b in pairs):  # each edge stands in both of its lists
        pairs = [(a, b) for a, b in pairs if a <= b]
    origin, listed = f"{source.name} (adjacency list)", [row[0] for _, row in lists]
    return from_names(pairs, origin, listed=listed, changes=source.changes)


def _blocks(source: Source, whole: bool = True) -> list[tuple[int, list[str]]]:
    """A line with a node and its degree, then a line for each neighbour."""
    rows, lists = iter(_rows(source, whole)), []
    for number, row in rows:
        if len(row) != 2 or not (row[1].isascii() and row[1].isdigit() and len(row[1]) < 12):
            raise source.error(
                number, f"a node and its degree are needed, not {quoted(' '.join(row))}"
            )
        block = [each for _, each in islice(rows, int(row[1]))]
        if whole and len(block) < int(row[1]):
            raise source.error(number, "the file ends inside this node's list, so it is truncated")
        if any(len(each) > 2 or (each[1:] and each[1][0] != "{") for each in block):
            raise source.error(
                number, "each neighbour needs a line of its own, with no spaces in it"
            )
        lists.append((number, [row[0], *(each[0] for each in block)]))
    return lists


def _claim_blocks(source: Source) -> Claim:
    try:
        lists = _blocks(source, whole=False)
    except InputError:
        return Claim.NO
    heads, linked = [row[0] for _, row in lists], sum(len(row) > 1 for _, row in lists)
    if not lists or len(set(heads)) < len(heads):
        return Claim.NO
    if source.matches(_BY_NETWORKX):
        return Claim.CERTAIN if linked or source.text.count(" 0\n") == len(lists) else Claim.NO
    return Claim.LIKELY if linked > 1 or (linked and source.matches(r" \{.*\}$")) else Claim.NO


def _repeats_a_node(source: Source) -> bool:
    """Whether two lines start alike. In an edge list they soon do."""
    seen = set()
    for first in re.finditer(r'(?m)^[ \t]*("[^"\n]*"|[^\s,;#%]+)', source.text):
        if first[1] in seen:
            return True
        seen.add(first[1])
    return False


def _claim(source: Source) -> Claim:
    if source.matches(_BY_NETWORKX):
        return Claim.CERTAIN
    if any(row[:1] == [""] for _, row in rows_of(source)):
        return Claim.NO
    rows = [row for _, row in _rows(source, whole=False)]
    widths = {len(row) for row in rows}
    if not rows or any(name.startswith("{") for row in rows for name in row):
        return Claim.NO
    if len(widths) == 1 and (widths == {2} or _repeats_a_node(source)):
        return Claim.NO
    # Neighbours are names like any other: all whole numbers, or all words.
    kinds = {(name.isdigit(), bool(NUMBER.fullmatch(name))) for row in rows for name in row}
    if len(kinds) > 1 or kinds == {(False, True)}:
        return Claim.NO
    rows = [row for _, row in _rows(source, whole=True)]
    heads = {row[0] for row in rows}
    pairs = {(row[0], other) for row in rows for other in row[1:]}
    closed = len(heads) == len(rows) and all(other in heads for _, other in pairs)
    closed &= all(len(set(row[1:])) == len(row) - 1 for row in rows)
    mutual = closed and all((b, a) in pairs for a, b in pairs)
    if len(widths) == 1:
        return (
            Claim.POSSIBLE
            if mutual or (len(rows) == 1 and max(widths) > 3 and kinds == {(False, False)})
            else Claim.NO
        )
    if closed and (
        mutual or max(widths) > 3 or sum(len(row) == 1 for row in rows) > (max(widths) < 3)
    ):
        return Claim.LIKELY
    further = [name for row in rows for name in row[2:]]
    names = heads | {row[1] for row in rows if row[1:]}
    if len({len(row) for row in rows[1:]}) == 1 and not {*rows[0]} & {
        v for r in rows[1:] for v in r
    }:
        return Claim.NO  # a title
    if widths <= {2, 3} and len(heads) < len(rows) and 8 * len(set(further)) < len(names):
        return Claim.NO  # a weight that some edges lack
    like_names = 2 * sum(name in names for name in further) >= len(further) > 0
    all_new = len(heads) == len(rows) and len(set(further)) > len(further) / 2
    return Claim.POSSIBLE if like_names or all_new or len(widths) > 2 else Claim.NO


def _read(source: Source) -> Network:
    if _claim_blocks(source):
        return _network(source, _blocks(source))
    rows = _rows(source, whole=True)
    if data := next((n for n, row in rows if row[-1].startswith("{")), None):
        raise source.error(data, "an adjacency list holds names alone, and no data in braces")
    return _network(source, rows)


ADJACENCY_LIST = Format(
    "adjlist", "an adjacency list", lambda s: _claim_blocks(s) or _claim(s), _read, (".adjlist",)
)
