"""The leading eigenvalue of a matrix with no negative entry."""

from collections.abc import Mapping, Sequence

import numpy as np
from flint import arb

from exactperc.derivation.checker.sums import accuracy, spend

Rows = Sequence[Mapping[int, arb]]

_SMALL = 8


def _is_above(rows: Rows, bound: arb) -> bool:
    """A bound exceeds every eigenvalue if Gauss's pivots of bound I - J are all positive."""
    size = len(rows)
    matrix = [[bound * (t == r) - row.get(r, 0) for r in range(size)] for t, row in enumerate(rows)]
    while matrix:
        (pivot, *top), *rest = matrix
        if not pivot.mid() > 0:
            return False
        matrix = [
            [a - row[0] * b / pivot for a, b in zip(row[1:], top, strict=True)] for row in rest
        ]
    return True


def _block(rows: Rows) -> arb:
    """Of an irreducible matrix: Newton's method on the eigenvector, with its steps in floats."""
    from scipy.linalg import lu_factor, lu_solve

    size, matrix = len(rows), np.zeros((len(rows), len(rows)))
    for t, row in enumerate(rows):
        matrix[t, list(row)] = list(map(float, row.values()))
    values, vectors = np.linalg.eig(matrix)
    best = values.real.argmax()
    start = np.abs(vectors[:, best])
    border = np.block([[matrix - values[best].real * np.eye(size), -start[:, None]], [start, 0]])
    factors, value, vector = lu_factor(border), arb(values[best].real), list(map(arb, start))
    for _ in range(accuracy() // 30 + 2):
        spend(sum(map(len, rows)) // 4)
        gaps = [
            sum(entry * vector[r] for r, entry in row.items()) - value * own
            for row, own in zip(rows, vector, strict=True)
        ]
        if (scale := max(abs(gap.mid()) for gap in gaps)) == 0:
            break
        *step, change = lu_solve(factors, [*(float(gap / scale) for gap in gaps), 0])
        vector = [(v - scale * float(d)).mid() for v, d in zip(vector, step, strict=True)]
        value = (value - scale * float(change)).mid()
    return value


def leading(rows: Rows) -> arb:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if len(rows) == 1:
        return arb(rows[0].get(0, 0))
    if len(rows) <= _SMALL and accuracy() < 400:
        low, high = arb(0), (max(sum(row.values(), arb(0)) for row in rows) + 1).mid()
        for _ in range(accuracy() + 20):
            middle = ((low + high) / 2).mid()
            low, high = (low, middle) if _is_above(rows, middle) else (middle, high)
        return low
    cells = [(t, r) for t, row in enumerate(rows) for r, entry in row.items() if entry > 0]
    if not cells:
        return arb(0)
    links = coo_array((np.ones(len(cells)), tuple(zip(*cells, strict=True))), (len(rows),) * 2)
    count, block = connected_components(links, connection="strong")
    found = [arb(0)]
    for members in (np.flatnonzero(block == n).tolist() for n in range(count)):
        index = {t: n for n, t in enumerate(members)}
        inner = [{index[r]: v for r, v in rows[t].items() if r in index} for t in members]
        found.append(_block(inner) if members[1:] else arb(inner[0].get(0, 0)))
    return max(found, key=arb.mid)
