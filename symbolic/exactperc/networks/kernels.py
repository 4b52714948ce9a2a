"""The loops that numba compiles. Importing this module needs the ``simulate`` extra."""

from collections.abc import Callable
from typing import Any

import numpy as np

from exactperc.base.errors import MissingDependencyError

try:
    import numba
    from llvmlite import ir
    from numba.extending import intrinsic
except ImportError as error:
    raise MissingDependencyError(
        "simulation needs numba; in a clone of exactperc, run: pip install '.[simulate]'"
    ) from error

_AHEAD = 16  # how many steps early a node's cache line is requested


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(nogil=True)(function)


@intrinsic
def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for array[index] ahead of its use. Random access is what these loops wait for."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        builder.call(function, [address, word(1), word(3), word(1)])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), emit


@_compiled
def shuffle(items: Any, uniform: Any) -> None:
    """Fisher and Yates's shuffle, driven by given numbers in [0, 1)."""
    size = len(items)
    for i in range(size):
        if i + _AHEAD < size:
            _prefetch(items, int(uniform[i + _AHEAD] * (i + _AHEAD + 1)))
        j = int(uniform[i] * (i + 1))
        items[i], items[j] = items[j], items[i]


@_compiled
def newman_ziff(nodes: int, edges: Any) -> Any:
    """Add the edges in order. After each: the largest cluster, and the others' summed squares."""
    parent = np.full(nodes, -1, np.int32)  # a root holds minus its size
    count = len(edges)
    largest, squares = np.empty(count + 1, np.int32), np.empty(count + 1, np.float32)
    top, total = np.int64(1), np.int64(nodes)
    largest[0], squares[0] = 1, nodes - 1
    for i in range(count):
        if i + 2 * _AHEAD < count:
            for end in range(2):
                _prefetch(parent, edges[i + 2 * _AHEAD, end])
                _prefetch(parent, max(parent[edges[i + _AHEAD, end]], 0))
        a, b = edges[i, 0], edges[i, 1]
        root_a, root_b = a, b
        while parent[root_a] >= 0:
            root_a = parent[root_a]
        while parent[root_b] >= 0:
            root_b = parent[root_b]
        if root_a != root_b:
            size_a, size_b = -np.int64(parent[root_a]), -np.int64(parent[root_b])
            if size_a < size_b:
                root_a, root_b = root_b, root_a
            parent[root_b], parent[root_a] = root_a, -(size_a + size_b)
            total += 2 * size_a * size_b
            top = max(top, size_a + size_b)
        if a != root_a:
            parent[a] = root_a
        if b != root_a:
            parent[b] = root_a
        largest[i + 1], squares[i + 1] = top, total - top * top
    return largest, squares


@_compiled
def binomial_mean(values: Any, chances: Any) -> Any:
    """The mean of values[n] when n is Binomial(len(values) - 1, chance), for each chance."""
    trials = len(values) - 1
    means = np.empty(len(chances))
    for i, chance in enumerate(chances):
        mode = min(trials, int((trials + 1) * chance))
        total, norm = float(values[mode]), 1.0
        weight, n = 1.0, mode
        while n < trials and weight > 1e-17:
            weight *= (trials - n) * chance / ((n + 1) * (1 - chance))
            n += 1
            total, norm = total + weight * values[n], norm + weight
        weight, n = 1.0, mode
        while n > 0 and weight > 1e-17:
            weight *= n * (1 - chance) / ((trials - n + 1) * chance)
            n -= 1
            total, norm = total + weight * values[n], norm + weight
        means[i] = total / norm
    return means


@_compiled
def count_triangles(edges: Any, degrees: Any) -> Any:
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
