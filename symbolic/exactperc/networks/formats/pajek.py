"""Pajek. NetworkX's reader needs a vertex list and keeps one edge section, so this is our own."""

import re

import numpy as np

from exactperc.base import limits
from exactperc.base.errors import quoted
from exactperc.networks.formats.fields import NUMBER, split
from exactperc.networks.formats.interface import Format, signed
from exactperc.networks.network import Network, simplified
from exactperc.networks.source import Source

_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_ATTRIBUTES = ("partition", "vector", "permutation", "cluster", "hierarchy")
_NO_EDGES = (*_ATTRIBUTES, "network", "description", "comment", "coordinates")
_ID = re.compile(r"[0-9]{1,18}")


def _read(source: Source) -> Network:
    nodes, first_side, row = None, 0, 0
    section, attributes, directed, weighted = "", False, False, False
    named: dict[str, int] = {}
    ends: list[int] = []

    def node(token: str, line: int) -> int:
        index = int(token) if _ID.fullmatch(token) else named.get(token, 0)
        if not 1 <= index <= (nodes or limits.NODES.most):
            raise source.error(line, f"{quoted(token)} is not one of the {nodes or 0:,} vertices")
        return index - 1

    def check_rows(line: int) -> None:
        if section == "matrix" and row != (wanted := first_side or nodes):
            raise source.error(line, f"the matrix has {row} rows of {wanted}, so it is truncated")

    for number, line in enumerate(source.lines, 1):
        fields = split(line, " ")
        if not fields or line.lstrip().startswith(("%", "#")):
            continue
        if heading := re.match(r"\s*\*\s*([A-Za-z]+)(.*)", line):
            check_rows(number)
            section, row, counts = heading[1].lower(), 0, _ID.findall(heading[2])
            if section == "vertices" and attributes:
                section = "vector"  # the length of a partition or vector, not a new network
            elif section == "vertices":
                if nodes is not None:
                    raise source.error(number, "a second network starts here; keep one in the file")
                if not counts or int(counts[0]) == 0:
                    raise source.error(number, "*Vertices needs the number of vertices")
                limits.NODES.check(nodes := int(counts[0]))
                first_side = int(counts[1]) if len(counts) > 1 else 0
            attributes = section in _ATTRIBUTES
        elif section == "vertices":
            named.update(dict.fromkeys(fields[1:2], node(fields[0], number) + 1))
        elif section == "matrix":
            row += 1
            if len(fields) != (nodes or 0) - first_side or not all(map(NUMBER.fullmatch, fields)):
                raise source.error(
                    number, f"a matrix row needs {(nodes or 0) - first_side} numbers"
                )
            for column, cell in enumerate(fields, first_side):
                if value := float(cell.replace(",", ".")):
                    ends += node(str(row), number), column
                    weighted |= value != 1
        elif section in _LINKS:
            listed = section.endswith("list")
            if len(fields) < 2 and not listed:
                raise source.error(
                    number, f"an edge needs two vertices, but the line is {quoted(line.strip())}"
                )
            for other in fields[1:] if listed else fields[1:2]:
                ends += node(fields[0], number), node(other, number)
            directed |= section.startswith("arcs")
            weighted |= not listed and len(fields) > 2
        elif (
            section
            and section not in _NO_EDGES
            and len(fields) > 1
            and all(map(_ID.fullmatch, fields[:2]))
        ):
            raise source.error(
                number, f"the unknown section *{section} seems to hold edges; call it *Edges"
            )
        elif not section and NUMBER.fullmatch(fields[0]):
            raise source.error(
                number, "data before any section such as *Vertices; use --format for another format"
            )
    check_rows(len(source.lines))
    if nodes is None:
        raise source.error(None, "there is no *Vertices line; use --format for another format")
    changes = [*source.changes, *["weights ignored"] * weighted]
    return simplified(
        nodes,
        np.array(ends, np.int64),
        f"{source.name} (Pajek)",
        labels=range(1, nodes + 1),
        changes=changes,
        directed=directed or None,
    )


PAJEK = Format("pajek", "a Pajek file", signed(r"^[ \t]*\*[ \t]*vertices\b"), _read)
