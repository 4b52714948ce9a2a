"""The loops that numba compiles. Importing this module needs the ``simulate`` extra."""

from collections.abc import Callable
from typing import Any

import numpy as np

from exactperc.algebra.arrays import Integers
from exactperc.base.errors import MissingDependencyError

try:
    import numba
except ImportError as error:
    raise MissingDependencyError(
        "simulation needs numba; in a clone of exactperc, run: pip install '.[simulate]'"
    ) from error


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(nogil=True)(function)


@compiled
def count_triangles(edges: Integers, degrees: Integers) -> Integers:
    """Triangles at each node, with each edge pointing to its end of higher degree."""
    nodes = len(degrees)
    degrees = degrees.astype(np.int32)
    starts = np.zeros(nodes + 2, np.int32)
    for i in range(len(edges)):
        starts[2 + edges[i, int(degrees[edges[i, 0]] > degrees[edges[i, 1]])]] += 1
    for node in range(nodes):
        starts[node + 2] += starts[node + 1]
    ends = np.empty(len(edges), np.int32)
    for i in range(len(edges)):
        low = int(degrees[edges[i, 0]] > degrees[edges[i, 1]])
        ends[starts[edges[i, low] + 1]] = edges[i, 1 - low]
        starts[edges[i, low] + 1] += 1
    triangles, marked = np.zeros(nodes, np.int64), np.zeros(nodes, np.bool_)
    for node in range(nodes):
        own = ends[starts[node] : starts[node + 1]]
        for other in own:
            marked[other] = True
        for other in own:
            for i in range(starts[other], starts[other + 1]):
                if marked[ends[i]]:
                    triangles[node] += 1
                    triangles[other] += 1
                    triangles[ends[i]] += 1
        for other in own:
            marked[other] = False
    return triangles
