"""Tell a table's header from its first edge, and find the two ends among the column names."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from exactperc.networks.formats.fields import plain

Columns = tuple[int, int]

_NOUN = (
    r"(node|vertex|id|idx|index|name|user|person|actor|author|protein|gene|label|item|character"
    r"|page|airport|station|city|country|code|species|symbol)*"
)
_SOURCE = re.compile(rf"{_NOUN}(source|src|from|sender|ego|start|origin|orig|parent){_NOUN}")
_TARGET = re.compile(
    rf"{_NOUN}(target|tgt|trg|dst|dest|destination|to|receiver|recipient|alter|end|child){_NOUN}"
)
_PAIRS = [
    *("u v", "v w", "i j", "v1 v2", "x1 x2", "row col", "row column", "head tail", "tail head"),
    *("subject object", "caller callee", "bait prey", "predator prey", "follower followee"),
    *("citing cited", "infector infectee", "consumer resource", "pre post", "user item"),
]
_TWINS = ("12", "ab", "01", "ij", "uv", "xy")
_EXTRA = re.compile(r"weights?|w|value|count|time(stamp)?|date|type|label|sign|rating|score")
_LEADING = re.compile(
    r"|unnamed0|index|idx|id|edgeid|row|no|n|t|time|timestamp|datetime|date|day|year"
)


def named_ends(fields: Sequence[str]) -> Columns | None:
    """Where the two ends stand, if these fields name them."""
    names = [plain(name) for name in fields]

    def first(word: re.Pattern[str]) -> int | None:
        found = [i for i, name in enumerate(names) if word.fullmatch(name)]
        # "start" and "end" are more often times than nodes, and a name is more often an attribute.
        return min(
            found, key=lambda i: (names[i] in ("start", "end"), "name" in names[i]), default=None
        )

    source, target = first(_SOURCE), first(_TARGET)
    vague = source is not None and names[source] == "start" and source > 1
    if source is not None and target is not None and source != target and not vague:
        return source, target
    pairs = list(combinations(range(min(len(names), 40)), 2))
    twins = [(i, j) for i, j in pairs if _are_twins(names[i], names[j])]
    known = [(i, j) for i, j in pairs if f"{names[i]} {names[j]}" in _PAIRS]
    nouns = [(i, j) for i, j in twins if re.fullmatch(f"{_NOUN}|.*interactor", names[i][:-1])]
    # BioGRID's own ids are the only ones that no interactor lacks.
    nouns.sort(key=lambda pair: not names[pair[0]].startswith("biogrid"))
    return next(iter(known + nouns), None)


def _are_twins(a: str, b: str) -> bool:
    return len(a) > 1 and a[:-1] == b[:-1] and a[-1] + b[-1] in _TWINS


def is_leading(name: str) -> bool:
    """Whether a first column with this name holds an index or a time."""
    return bool(_LEADING.fullmatch(plain(name)))


def shape(name: str) -> str:
    """Ada and Cleo have one shape, and v, x1 and protein_a each have another."""
    runs = re.sub(r"[^\W\d_]", lambda m: "A" if m[0].isupper() else "a", re.sub(r"\d", "0", name))
    return re.sub(r"(.)\1+", r"\1", runs) + "." * (len(name) == 1 and name.isalpha())


def is_like_data(ends: Sequence[str], names: Sequence[str]) -> bool:
    """Whether words such as node1 and node2, or u and v, are just two more of these names."""
    if all(len(end) == 1 for end in ends):
        return bool(names) and all(shape(name) == shape(ends[0]) for name in names)
    stems = {re.sub(r"\d+$", "", name) for name in names if name[-1:].isdigit()}
    return all(end[-1:].isdigit() and re.sub(r"\d+$", "", end) in stems for end in ends)


def is_header(
    fields: Sequence[str], columns: Columns, below: Sequence[Sequence[str]]
) -> bool | None:
    """For a first row whose two names never occur again. None where it could be either."""
    ends = [fields[i] for i in columns]
    pairs = [[row[i] for i in columns] for row in below if len(row) > max(columns)]
    names = Counter(name for pair in pairs for name in pair)
    extra = [name for i, name in enumerate(fields) if i not in columns]
    repeated = {name for row in below for name in row}
    if any(_EXTRA.fullmatch(plain(name)) and name not in repeated for name in extra):
        return True
    if len(pairs) < 2 or is_like_data(ends, list(names)):
        return False

    def related(pair: Sequence[str]) -> bool:
        return (len(pair[0]) > 4 and pair[0][:4] == pair[1][:4]) or _are_twins(*map(plain, pair))

    shapes = set(map(shape, names))
    if len(names) >= 4 * len(shapes) and not shapes & set(map(shape, ends)):
        return True
    if related(ends) and len(pairs) >= 4 and not any(map(related, pairs)):
        return True
    alone = sum(names[a] == names[b] == 1 for a, b in pairs)
    return False if 10 * alone >= len(pairs) else None
