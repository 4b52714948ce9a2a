"""Networks that are Python objects: other libraries' graphs, tables, dicts and arrays."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from exactperc.base.errors import InputError, quoted
from exactperc.networks.formats import columns, headers
from exactperc.networks.formats.adjacency_matrix import from_matrix
from exactperc.networks.network import Network, from_names, simplified
from exactperc.networks.source import Options


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and np.isnan(value))


def _checked(pairs: list[Any]) -> list[Any]:
    for n, pair in enumerate(pairs, 1):
        if any(map(_is_missing, pair)):
            raise InputError(f"edge {n}, {quoted(pair)}, has a missing value, which is no node")
    return pairs


def _chosen(given: tuple[str | int, str | int], names: list[object]) -> list[int]:
    """A name, or a position that is counted from 1."""
    labels = list(map(str, names))
    if all(isinstance(name, str) and name in labels for name in given):
        return [labels.index(str(name)) for name in given]
    if not all(str(name).isdigit() and 1 <= int(name) <= len(names) for name in given):
        raise InputError(
            f"columns takes two of the names {quoted(', '.join(labels), 120)}, or two positions "
            f"from 1 to {len(names)}"
        )
    return [int(name) - 1 for name in given]


def _from_frame(frame: Any, options: Options) -> Network:
    names = list(frame.columns)
    square = list(frame.index) == names if len(frame) == len(names) else False
    if square and options.columns is None and (len(names) > 3 or names != list(range(len(names)))):
        return from_matrix(frame.fillna(0).to_numpy(float), "DataFrame matrix", labels=names)
    if square and options.columns is None and not frame.to_numpy().diagonal().any():
        raise InputError(
            "this DataFrame could be edges or a matrix; give columns=, or pass a sparse matrix"
        )
    if len(names) < 2 or not len(frame):
        raise InputError("a DataFrame needs a row for each edge, and two columns for its ends")
    ends = (
        _chosen(options.columns, names)
        if options.columns
        else headers.named_ends([*map(str, names)])
    )
    if ends is None:
        step = -(-len(frame) // 20_000)
        rows = [list(map(str, row)) for row in frame.iloc[::step, :4].itertuples(index=False)]
        found = columns.readings(rows, step == 1) if len(names) > 2 else [(0, 1)]
        if len(found) != 1:
            raise InputError(
                f"the two ends among {quoted(', '.join(map(str, names)), 120)} are not clear; name "
                "them with columns="
            )
        (ends,) = found
    table = frame.iloc[:, list(ends)]
    if (missing := table.isna().any(axis=1)).any():
        raise InputError(f"row {quoted(missing.idxmax())} has a missing value, which is no node")
    used = [f"columns {names[ends[0]]} and {names[ends[1]]} used"] * (len(names) > 2)
    pairs = table.to_numpy()
    if pairs.dtype.kind == "f" and (pairs == np.rint(pairs)).all():
        pairs = pairs.astype(np.int64)
    return from_names(pairs, "DataFrame", changes=used)


def _from_dict(lists: Mapping[Any, Any]) -> Network:
    def members(value: object) -> list[object]:
        return (
            list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        )

    neighbours = {node: members(value) for node, value in lists.items()}
    by_edge = all(isinstance(key, tuple) and len(key) in (2, 3) for key in lists)
    if by_edge and not any(isinstance(v, tuple) for each in neighbours.values() for v in each):
        return _from_array(list(lists))  # from each edge to its weight or data
    if headers.named_ends([*map(str, lists)]) and len(set(map(len, neighbours.values()))) == 1:
        raise InputError("this dict could hold neighbours or columns; pass columns as a DataFrame")
    pairs = _checked([(node, other) for node, each in neighbours.items() for other in each])
    given, order = set(pairs), {node: n for n, node in enumerate(lists)}
    if all((b, a) in given for a, b in pairs):
        pairs = [(a, b) for a, b in pairs if order[a] <= order[b]]
    return from_names(pairs, "dict of neighbours", listed=list(lists))


def _from_array(edges: Any) -> Network:
    if isinstance(edges, np.ndarray):
        widths = {edges.shape[1] if edges.ndim == 2 else 0}
    else:
        try:
            edges = [() if isinstance(row, str | bytes) else tuple(row) for row in edges]
        except TypeError:
            raise InputError(
                "a network must be a path, an open file, a NetworkX or igraph graph, a SciPy "
                "sparse matrix, a DataFrame, a dict or an array of edges, "
                f"not {quoted(edges)}"
            ) from None
        widths = set(map(len, edges))
    if not widths <= {2, 3} or not len(edges):
        raise InputError(
            "an edge array needs one row of two nodes for each edge; pass an adjacency matrix as "
            "scipy.sparse.csr_array(matrix)"
        )
    changes = ["weights ignored"] * (3 in widths)
    if not isinstance(edges, np.ndarray):
        return from_names(_checked([row[:2] for row in edges]), "edge array", changes=changes)
    if edges.shape == (3, 3) and not edges.diagonal().any():
        raise InputError(
            "a 3 × 3 array could be edges or a matrix; pass two columns, or a sparse matrix"
        )
    pairs = edges[:, :2]
    if pairs.dtype.kind == "f":
        if not (np.isfinite(pairs) & (pairs == np.rint(pairs))).all():
            raise InputError("node ids in an edge array must be whole numbers")
        pairs = pairs.astype(np.int64)
    return from_names(
        _checked(list(pairs)) if pairs.dtype == object else pairs, "edge array", changes=changes
    )


def from_object(graph: Any, options: Options) -> Network:
    if hasattr(graph, "get_edgelist"):
        weighted = ["weights ignored"] * ("weight" in graph.edge_attributes())
        labels = graph.vs["name"] if "name" in graph.vertex_attributes() else None
        pairs = np.array(graph.get_edgelist(), np.int64)
        return simplified(
            graph.vcount(),
            pairs,
            "igraph graph",
            labels=labels,
            changes=weighted,
            directed=graph.is_directed(),
        )
    if hasattr(graph, "adj") and hasattr(graph, "is_directed"):
        weighted = ["weights ignored"] * any(w is not None for *_, w in graph.edges(data="weight"))
        return from_names(
            graph.edges(),
            "NetworkX graph",
            listed=list(graph),
            changes=weighted,
            directed=graph.is_directed(),
        )
    if hasattr(graph, "tocoo"):
        return from_matrix(graph, "sparse matrix")
    if hasattr(graph, "iloc") and hasattr(graph, "columns"):
        return _from_frame(graph, options)
    if isinstance(graph, Mapping):
        return _from_dict(graph)
    if options.columns is not None:
        table = np.asarray(graph)
        graph = (
            table[:, _chosen(options.columns, [""] * table.shape[-1])] if table.ndim == 2 else []
        )
    return _from_array(graph.to_numpy() if hasattr(graph, "to_numpy") else graph)
