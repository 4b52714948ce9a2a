"""Adjacency matrices: Matrix Market through SciPy, and dense tables of numbers."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from exactperc.base import limits
from exactperc.base.errors import quoted
from exactperc.networks.formats.fields import NUMBER, choose_delimiter, is_blank, split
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


def read_matrix_market(source: Source) -> Network:
    from scipy.io import mmread

    text = source.text
    banner = re.match(r"\s*%+\s*MatrixMarket\s+(.*)\n", text, re.I)
    if banner is None:
        raise source.error(
            1,
            "the Matrix Market banner (%%MatrixMarket matrix ...) is missing; try --format "
            "edgelist",
        )
    above = text.count("\n", 0, banner.end())
    # Comments are blanked, not removed, so that SciPy's line numbers stay those of the file.
    body = re.sub(r"(?m)^[ \t]*%.*$|^[ \t]+|[ \t]+$", "", text[banner.end() :])
    size = re.match(r"\s*([0-9]{1,30})[ \t]+([0-9]{1,30})(?:[ \t]+([0-9]{1,30}))?$", body, re.M)
    if size is None:
        raise source.error(above + 1, "the line 'rows columns entries' is missing")
    rows, columns = int(size[1]), int(size[2])
    limits.NODES.check(max(rows, columns))
    if min(rows, columns) == 0:
        raise source.error(above + 1, "the matrix is empty")
    promised = int(size[3] or rows * (columns - 1) // 2)
    if promised > body.count("\n") + 1:
        raise source.error(
            len(source.lines),
            f"the file ends before the {promised:,} entries that it promises, so it is truncated",
        )
    repaired = (
        f"%%MatrixMarket {' '.join(banner[1].lower().split()[:4])}" + "\n" * above + body + "\n"
    )
    try:
        matrix = mmread(io.BytesIO(repaired.encode()))
    except (ValueError, OverflowError, RuntimeError, IndexError) as error:
        raise source.error(None, f"not valid Matrix Market: {error}") from None
    return from_matrix(matrix, f"{source.name} (Matrix Market)", source.changes, range(1, rows + 1))


def read_adjacency(source: Source) -> Network:
    """A square table, with or without a first row and column of labels."""
    lines = [
        (n, line)
        for n, line in enumerate(source.lines, 1)
        if not is_blank(line) and line.lstrip()[0] not in "#%"
    ]
    if not lines:
        raise source.error(None, "the matrix is empty")
    delimiter = choose_delimiter([line for _, line in lines[:50]])
    rows = [(n, split(line, delimiter)) for n, line in lines]
    top = rows[0][1]
    labelled = len(top) != len(rows) or not all(NUMBER.fullmatch(cell) for cell in top)
    labelled &= len(set(top)) == len(top)  # entries repeat, and labels do not
    body = rows[labelled:]
    side = int(labelled and bool(body) and len(body[0][1]) == len(body) + 1)
    if side and top[-len(body) :] != [cells[0] for _, cells in body]:
        raise source.error(
            rows[0][0], "the rows and the columns must have the same labels, in the same order"
        )
    for number, cells in body or rows:
        if len(cells) - side != len(body):
            raise source.error(
                number, f"{len(cells) - side} entries in a matrix of {len(body)} rows"
            )
        if wrong := [cell for cell in cells[side:] if not NUMBER.fullmatch(cell)]:
            raise source.error(number, f"{quoted(wrong[0])} is not a number")
    matrix = np.array(
        [[float(cell.replace(",", ".")) for cell in cells[side:]] for _, cells in body]
    )
    labels = top[-len(body) :] if labelled else None
    return from_matrix(matrix, f"{source.name} (adjacency matrix)", source.changes, labels)
