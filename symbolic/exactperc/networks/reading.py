"""From a file or a graph object to a ``Network``."""

import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from exactperc.base.errors import InputError, note, quoted
from exactperc.networks.formats.edge_list import read_edge_list
from exactperc.networks.formats.markup import read_gml, read_xml
from exactperc.networks.formats.matrices import from_matrix, read_adjacency, read_matrix_market
from exactperc.networks.formats.metis import HEADER, read_metis
from exactperc.networks.formats.pajek import read_pajek
from exactperc.networks.network import Network, from_names, simplified
from exactperc.networks.source import Source, open_source
from exactperc.networks.writing import FORMAT_OF_SUFFIX

READERS: dict[str, Callable[[Source], Network]] = {
    "edgelist": lambda source: read_edge_list(source, forced=True),
    "konect": lambda source: read_edge_list(source, forced=True),
    "metis": read_metis,
    "mtx": read_matrix_market,
    "pajek": read_pajek,
    "gml": read_gml,
    "graphml": read_xml,
    "gexf": read_xml,
    "adjacency": read_adjacency,
}
_SIGNATURES = {
    "mtx": r"\A\s*%+\s*MatrixMarket",
    "graphml": r"\A\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|(\w+:)?gexf)",
    "pajek": r"^[ \t]*\*[ \t]*vertices\b",
    "gml": r"(^|\"\s)[ \t]*graph\s*\[",
}


def _detected(source: Source) -> Network:
    """Contents decide where they can, then the name, and what is left is an edge list."""
    head = source.text[:65536]
    for kind, signature in _SIGNATURES.items():
        if re.search(signature, head, re.I | re.M):
            return READERS[kind](source)
    if source.suffix == ".json" or re.match(r'\s*\{\s*"', head):
        raise source.error(1, f"JSON is not supported; the formats are {', '.join(READERS)}")
    named = FORMAT_OF_SUFFIX.get(source.suffix)
    if named not in (None, "konect", "pajek"):
        return READERS[named](source)
    # METIS has no signature, but an edge list all but never passes its consistency checks.
    lines = [
        line for line in head.split("\n")[:-1] or [head] if not line.lstrip().startswith(("%", "#"))
    ]
    filled = [line.split() for line in lines if line.strip()]
    if filled and HEADER.fullmatch(" ".join(filled[0])) and not named:
        ragged = len({len(fields) for fields in filled[1:]}) > 2
        nodes = int(filled[0][0])
        if ragged and all(field.isdigit() for fields in filled for field in fields):
            return read_metis(source)
        comments = len(head.split("\n")) - len(lines)
        if 2 < nodes <= source.text.count("\n") <= nodes + comments + 1000:
            try:
                return read_metis(source)
            except InputError:
                pass
    return read_edge_list(source)


def _from_array(edges: Any) -> Network:
    if isinstance(edges, np.ndarray):
        widths = {edges.shape[1] if edges.ndim == 2 else 0}
    else:
        try:
            edges = [tuple(row) for row in edges]
        except TypeError:
            raise InputError(
                "a network must be a path, an open file, a NetworkX or igraph graph, a SciPy "
                f"sparse matrix or an array of edges, not {quoted(edges)}"
            ) from None
        widths = set(map(len, edges))
    if not widths <= {2, 3} or not len(edges):
        raise InputError(
            "an edge array needs one row of two nodes for each edge; pass an adjacency matrix as "
            "scipy.sparse.csr_array(matrix)"
        )
    changes = ["weights ignored"] * (3 in widths)
    if not isinstance(edges, np.ndarray):
        return from_names([row[:2] for row in edges], "edge array", changes=changes)
    if edges.shape == (3, 3) and not edges.diagonal().any():
        raise InputError(
            "a 3 × 3 array could be edges or a matrix; pass two columns, or a sparse matrix"
        )
    pairs = edges[:, :2]
    if pairs.dtype.kind == "f":
        if not (np.isfinite(pairs) & (pairs == np.rint(pairs))).all():
            raise InputError("node ids in an edge array must be whole numbers")
        pairs = pairs.astype(np.int64)
    return from_names(pairs, "edge array", changes=changes)


def _from_object(graph: Any) -> Network:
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
    return _from_array(graph.to_numpy() if hasattr(graph, "to_numpy") else graph)


def load(source: Any, format: str | None = None, largest_component: bool = False) -> Network:
    """``read_network`` without the warning, for callers that print the summary themselves."""
    if format is not None and format not in READERS:
        raise InputError(f"unknown format {quoted(format)}; the formats are {', '.join(READERS)}")
    if isinstance(source, Network):
        network = source
    elif isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        network = (READERS[format] if format else _detected)(open_source(source))
    else:
        network = _from_object(source)
    if network.nodes == 0:
        raise InputError("the network has no nodes")
    return network.largest_component() if largest_component else network


def read_network(
    source: Any, *, format: str | None = None, largest_component: bool = False
) -> Network:
    """A simple undirected network, from a file or another library's graph.

    Directions are merged, self-loops and repeats dropped and weights ignored. If any of that
    happens, an :class:`ExactpercWarning` says so; ``summary`` always does.

    Parameters
    ----------
    source
        A path (``"-"`` for standard input), an open file, a NetworkX or igraph graph, a SciPy
        sparse matrix, or an array or list of edges. Files may be compressed.
    format : str, optional
        edgelist, konect, metis, mtx, pajek, gml, graphml, gexf or adjacency. By default it is
        told from the contents and the name.

    Examples
    --------
    >>> read_network([("a", "b"), ("b", "c")]).summary
    'edge array: 3 nodes, 2 edges'
    """
    network = load(source, format)
    changed = bool(network._changes) and not isinstance(source, Network)
    network = network.largest_component() if largest_component else network
    if changed:
        note(network.summary)
    return network
