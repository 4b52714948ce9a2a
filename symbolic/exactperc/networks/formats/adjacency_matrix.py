"""A square table of numbers. It may have labels, and a blank cell for each 0."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from exactperc.base import limits
from exactperc.base.errors import InputError, quoted
from exactperc.networks.formats.fields import NUMBER, choose_delimiter, content, rows_of
from exactperc.networks.formats.interface import Claim, Format
from exactperc.networks.network import Network, counted, distinct, simplified
from exactperc.networks.source import Source


def from_matrix(
    matrix: Any, origin: str, changes: Sequence[str] = (), labels: Any = None
) -> Network:
    """Every non-zero entry is an edge. A matrix that is not square joins two separate sides."""
    from scipy.sparse import coo_array

    limits.NODES.check(max(matrix.shape))
    entries = coo_array(matrix)
    rows, columns = entries.shape
    kept = entries.data != 0
    first, second = entries.row[kept].astype(np.int64), entries.col[kept].astype(np.int64)
    done = [*changes, *["weights ignored"] * bool((entries.data[kept] != 1).any())]
    if not kept.all():
        done.append(f"{counted(int((~kept).sum()), 'stored zero')} dropped")
    if rows != columns:
        done.append("not square, so rows and columns were kept apart as two sides")
        return simplified(
            rows + columns, np.column_stack([first, second + rows]), origin, changes=done
        )
    pairs = np.column_stack([first, second])
    symmetric = np.array_equal(distinct(first * rows + second), distinct(second * rows + first))
    once = pairs[first <= second] if symmetric else pairs
    return simplified(rows, once, origin, labels=labels, changes=done, directed=not symmetric)


def _labels_row(rows: list[tuple[int, list[str]]]) -> int | None:
    """Which of the first rows names its columns as most of the rows below it are named."""
    for n, (_, cells) in enumerate(rows[:4]):
        names = {cell.lower() for cell in cells[1:] if not NUMBER.fullmatch(cell)}
        below = [row for _, row in rows[n + 1 :]]
        numbers = sum(bool(NUMBER.fullmatch(v)) for row in below for v in row[1:])
        if len(names) > 3 and 2 * len(names & {row[0].lower() for row in below}) > len(names):
            return n if 2 * numbers > sum(bool(v) for row in below for v in row[1:]) else None
    return None


def _table(source: Source) -> tuple[np.ndarray, list[str] | None, bool]:
    """The entries, the labels, and whether those stand on both sides."""
    if not (rows := rows_of(source, whole=True)):
        raise source.error(None, "the matrix is empty")
    rows = rows[_labels_row(rows) or 0 :]  # without a title
    top, firsts = rows[0][1], [cells[0] for _, cells in rows]
    both = len(rows) > 1 and top[1 - len(rows) :] == firsts[1:] and len(top) <= len(rows)
    both &= len(set(firsts[1:])) == len(rows) - 1 and (
        len(top) < len(rows) or top[0] not in top[1:]
    )
    both &= (len(rows) > 3 and len(top) < len(rows)) or not all(map(NUMBER.fullmatch, top))
    words = sum(not NUMBER.fullmatch(cell) for cell in top if cell)
    above = both or (len(set(top)) == len(top) and (len(top) == len(rows) - 1 or words > 1))
    body = rows[above:]
    side = both or (
        bool(body) and not any(map(NUMBER.fullmatch, firsts[above:])) and all(firsts[above:])
    )
    if side and above and not both:
        raise source.error(
            rows[0][0], "the rows and the columns must have the same labels, in the same order"
        )
    blanks = choose_delimiter([line for _, line in content(source.head)[:60]]) != " "
    matrix = (
        np.zeros((len(body), len(body))) if len(body) ** 2 <= 50 * len(source.text) + 400 else None
    )
    for n, (number, cells) in enumerate(body or rows):
        cells = cells[side:]
        padded = (
            blanks
            and len(cells) < len(body)
            and (side or source.lines[number - 1].rstrip(" ")[-1] in ",;\t")
        )
        if matrix is None or not body or (len(cells) != len(body) and not padded):
            raise source.error(number, f"{len(cells)} entries in a matrix of {len(body)} rows")
        if wrong := [
            cell for cell in cells if cell not in ("", "-") and not NUMBER.fullmatch(cell)
        ]:
            raise source.error(number, f"{quoted(wrong[0])} is not a number")
        matrix[n, : len(cells)] = [float(v.replace(",", ".").rstrip("-") or 0) for v in cells]
    assert matrix is not None
    return matrix, firsts[above:] if side else top if above else None, both


def _claim(source: Source) -> Claim:
    if _labels_row(rows_of(source)) is not None:
        return Claim.CERTAIN
    widest = max((len(cells) for _, cells in rows_of(source)[:3]), default=0)
    if widest < 2 or source.text.count("\n") > 2 * widest + 20:
        return Claim.NO
    try:
        matrix, labels, both = _table(source)
    except InputError:
        return Claim.NO
    size, symmetric = len(matrix), np.array_equal(matrix, matrix.T)
    binary, no_loops = np.isin(matrix, (0, 1)).all(), not matrix.diagonal().any()
    numbered = labels is None or all(map(str.isdigit, labels))
    if both and (size > 3 or not numbered):
        return Claim.CERTAIN if size > 2 else Claim.LIKELY
    if size > 4 and (symmetric or binary or no_loops):
        return Claim.LIKELY
    if size == 2 and not both:
        return Claim.POSSIBLE if symmetric and no_loops else Claim.NO
    return Claim.POSSIBLE if binary or no_loops or size > 8 else Claim.NO


def _read(source: Source) -> Network:
    matrix, labels, _ = _table(source)
    return from_matrix(matrix, f"{source.name} (adjacency matrix)", source.changes, labels)


ADJACENCY_MATRIX = Format("adjacency", "an adjacency matrix", _claim, _read)
