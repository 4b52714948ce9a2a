"""Find the two ends among columns that no header names, from the values alone.

The two ends draw on one set of names, and are seldom equal. A time, an index or a weight does not
share its values with them so.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from exactperc.networks.formats.fields import NUMBER
from exactperc.networks.formats.headers import Columns

_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([T ].*)?|\d{1,2}:\d\d(:[\d.]+)?")
_INTEGER = re.compile(r"[+-]?\d+(\.0*)?")


class _Column:
    def __init__(self, values: Sequence[str]) -> None:
        self.values, self.names = values, set(values)
        self.numeric = all(map(NUMBER.fullmatch, self.names))
        self.whole = self.numeric and all(map(_INTEGER.fullmatch, self.names))
        self.numbers = [float(v.replace(",", ".")) for v in values] if self.numeric else []
        self.dated = all(map(_DATE.fullmatch, self.names))

    @property
    def is_measure(self) -> bool:
        return self.dated or (self.numeric and not self.whole)

    @property
    def is_sorted(self) -> bool:
        return self.numeric and all(a <= b for a, b in pairwise(self.numbers))


def is_counter(values: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(values) == list(map(str, range(n, n + len(values)))) for n in (0, 1))


def _shared(a: _Column, b: _Column) -> float:
    return len(a.names & b.names) / len(a.names | b.names)


def _loops(a: _Column, b: _Column) -> float:
    return sum(map(str.__eq__, a.values, b.values)) / len(a.values)


def _outline(a: _Column, b: _Column) -> tuple[int, int]:
    return len(a.names | b.names), len(set(zip(a.values, b.values, strict=True)))


def _behind_counter(counter: _Column, a: _Column, b: _Column) -> list[Columns]:
    """The counter is a row's index, or the first end in a list of each node's parent."""
    if a.numeric != b.numeric or b.is_measure or (b.numeric and len(b.names) == 1):
        return [(0, 1)]
    if not b.numeric:
        return [(1, 2)] if _shared(a, b) > 0 else [(0, 1), (1, 2)]
    if not (max(a.numbers) <= 3 * max(b.numbers) <= 60 * max(*a.numbers, 1)):
        return [(0, 1)]
    clear = len(b.names) > 10 and _shared(a, b) > 2 * _shared(counter, a)
    return [(1, 2)] if clear else [(0, 1), (1, 2)]


def readings(rows: Sequence[Sequence[str]], whole: bool) -> list[Columns]:
    """The plausible pairs of columns: none, one, or two that cannot be told apart.

    ``whole`` says that the rows are all of the file, and no sample of it.
    """
    columns = [_Column(values) for values in zip(*(row[:4] for row in rows), strict=False)]
    if len(columns) < 2:
        return [(0, 1)]
    first, second = columns[:2]
    usual = _shared(first, second)
    measured = (first.is_measure or second.is_measure) and (usual == 0 or first.dated)
    if len(columns) > 2 and len(rows) > 1 + second.numeric and is_counter(first.values[:200]):
        return _behind_counter(*columns[:3])
    others = [
        (i, j)
        for i, j in ((1, 2), (2, 3), (0, 2))
        if j < len(columns)
        and (j - i == 1 or not (first.numeric and second.numeric))
        and columns[i].numeric == columns[j].numeric
        and not (columns[i].is_measure or columns[j].is_measure)
        and _loops(columns[i], columns[j]) <= (0.3 if measured else 0.01)
    ]
    others.sort(key=lambda pair: -_shared(*(columns[i] for i in pair)))
    if measured or not others or len(rows) < 3:
        return others[:1] if measured else [(0, 1)]
    other = others[0]
    a, b = (columns[i] for i in other)
    shared, many = _shared(a, b), len(b.names) > 10 or not b.numeric
    if shared > 0 and _outline(a, b) == _outline(first, second) and other == (2, 3):
        return [(0, 1)]  # the same edges, by id and by name
    if shared < (0.2 if whole else 0.03):
        return [(0, 1)]
    leads = first.is_sorted or first.numeric != a.numeric
    if other != (0, 2) and leads and many and shared >= 3 * usual:
        return [other]
    cleaner = len(rows) >= 20 and _loops(first, second) > _loops(a, b) == 0 and shared >= 0.5
    rivals = shared > usual and (many or shared >= 0.5) and len(rows) >= 5
    return [(0, 1), other] if rivals or cleaner else [(0, 1)]
