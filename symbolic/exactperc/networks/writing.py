"""Write a network in the format that a file name suggests."""

import bz2
import gzip
import lzma
import os
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from exactperc.algebra.arrays import Integers
from exactperc.base.errors import InputError
from exactperc.base.files import PathLike, atomic_write

FORMAT_OF_SUFFIX = {
    ".graph": "metis",
    ".metis": "metis",
    ".mtx": "mtx",
    ".mm": "mtx",
    ".net": "pajek",
    ".paj": "pajek",
    ".pajek": "pajek",
    ".gml": "gml",
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".konect": "konect",
}
_PACKERS: dict[str, Any] = {
    ".gz": lambda stream: gzip.GzipFile("", "wb", 6, stream, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
}
#: An edge list cannot show an isolated node, so ours open with this comment and their number.
NODE_COUNT_COMMENT = "# exactperc edge list, nodes: "


def _rows(pattern: str, table: Integers) -> Iterator[str]:
    for start in range(0, len(table), 100_000):
        block = table[start : start + 100_000]
        yield (pattern * len(block)) % tuple(block.ravel().tolist())


def _metis(nodes: int, edges: Integers) -> Iterator[str]:
    yield f"{nodes} {len(edges)}\n"
    arcs = np.concatenate([edges[:, ::-1], edges])
    ends = (arcs[np.argsort(arcs[:, 0], kind="stable"), 1] + 1).tolist()
    start = 0
    for degree in np.bincount(arcs[:, 0], minlength=nodes).tolist():
        yield " ".join(map(str, ends[start : start + degree])) + "\n"
        start += degree


def _text(kind: str, nodes: int, edges: Integers) -> Iterator[str]:
    if kind == "metis":
        yield from _metis(nodes, edges)
    elif kind == "mtx":
        yield f"%%MatrixMarket matrix coordinate pattern symmetric\n{nodes} {nodes} {len(edges)}\n"
        yield from _rows("%d %d\n", edges[:, ::-1] + 1)
    elif kind == "pajek":
        yield f"*Vertices {nodes}\n"
        yield from (f'{i} "{i - 1}"\n' for i in range(1, nodes + 1))
        yield "*Edges\n"
        yield from _rows("%d %d\n", edges + 1)
    elif kind == "konect":
        yield f"% sym unweighted\n% {len(edges)} {nodes} {nodes}\n"
        yield from _rows("%d %d\n", edges + 1)
    elif kind in ("gml", "graphml", "gexf"):
        import networkx

        graph = networkx.empty_graph(nodes)
        graph.add_edges_from(edges.tolist())
        yield from (line + "\n" for line in getattr(networkx, f"generate_{kind}")(graph))
    else:
        yield f"{NODE_COUNT_COMMENT}{nodes}\n"
        yield from _rows({".csv": "%d,%d\n", ".tsv": "%d\t%d\n"}.get(kind, "%d %d\n"), edges)


def network_text(nodes: int, edges: Integers) -> Iterator[str]:
    """The edge list, in pieces."""
    return _text("", nodes, edges)


def write_network(nodes: int, edges: Integers, path: PathLike) -> None:
    name = PurePath(os.fspath(path).lower())
    if name.suffix in (".zip", ".zst", ".tar", ".tgz"):
        raise InputError(f"cannot write {name.suffix} files; use {', '.join(_PACKERS)}")
    pack = _PACKERS.get(name.suffix, nullcontext)
    suffix = PurePath(name.stem).suffix if name.suffix in _PACKERS else name.suffix
    with atomic_write(path) as stream, pack(stream) as output:
        for piece in _text(FORMAT_OF_SUFFIX.get(suffix, suffix), nodes, edges):
            output.write(piece.encode())
