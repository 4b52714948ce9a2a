"""METIS: a header ``nodes edges [format [weights]]``, then each node's neighbours on a line."""

import re

import numpy as np

from exactperc.base import limits
from exactperc.base.errors import InputError, quoted
from exactperc.networks.formats.interface import Claim, Format
from exactperc.networks.network import Network, distinct, simplified
from exactperc.networks.source import Source

HEADER = re.compile(r"\s*([0-9]{1,30})\s+([0-9]{1,30})(?:\s+0*([01]{1,3})(?:\s+([0-9]{1,4}))?)?\s*")


def _read(source: Source) -> Network:
    rows = [
        (n, line)
        for n, line in enumerate(source.lines, 1)
        if not line.lstrip().startswith(("%", "#"))
    ]
    start = next((i for i, (_, line) in enumerate(rows) if line.strip()), None)
    if start is None:
        raise source.error(None, "the METIS header is missing")
    (top, line), rows = rows[start], rows[start + 1 :]
    if (header := HEADER.fullmatch(line)) is None:
        raise source.error(
            top,
            f"a METIS header is 'nodes edges [format]', not {quoted(line)}; use --format for "
            "another format",
        )
    nodes, edges = int(header[1]), int(header[2])
    limits.NODES.check(nodes)
    if nodes == 0:
        raise source.error(top, "the header gives no nodes")
    sized, node_weights, edge_weights = (flag == "1" for flag in (header[3] or "").zfill(3))
    skip = sized + node_weights * int(header[4] or 1)
    if extra := next((n for n, line in rows[nodes:] if line.strip()), None):
        raise source.error(
            extra,
            f"the header on line {top} gives {nodes:,} nodes, but more lines follow; blank lines "
            "count as isolated nodes",
        )
    rows = rows[:nodes]
    tokens: list[str] = []
    degrees = []
    for number, line in rows:
        fields = line.split()[skip:]
        if edge_weights and len(fields) % 2:
            raise source.error(
                number, "a neighbour has no weight, though the header says that edges have them"
            )
        tokens += fields[:: 1 + edge_weights]
        degrees.append(len(fields) >> edge_weights)
    owner = np.repeat(np.arange(len(rows)), degrees)
    try:
        ends = np.array(list(map(int, tokens)), np.int64) - 1
        wrong = np.flatnonzero((ends < 0) | (ends >= nodes))[:1].tolist()
    except (ValueError, OverflowError):
        wrong = [
            next(i for i, token in enumerate(tokens) if not re.fullmatch(r"[0-9]{1,18}", token))
        ]
    if wrong:
        raise source.error(
            rows[owner[wrong[0]]][0],
            f"{quoted(tokens[wrong[0]])} is not a node number from 1 to {nodes:,}",
        )
    loops = int((owner == ends).sum())
    arcs, reverse = distinct(owner * nodes + ends), distinct(ends * nodes + owner)
    # Editors trim the last isolated nodes' blank lines; the edge count shows if more is lost.
    complete = edges in (
        (len(ends) + loops) / 2,
        len(ends) / 2,
        (len(ends) - loops) / 2,
        (len(arcs) - loops) / 2,
    )
    symmetric = np.array_equal(arcs, reverse)
    if len(rows) < nodes and not (
        complete and symmetric and nodes - len(rows) <= max(len(rows), 1000)
    ):
        raise source.error(
            len(source.lines),
            f"the file ends after {len(rows):,} of the {nodes:,} nodes in its header, so it is "
            "truncated",
        )
    if not symmetric:
        a, b = divmod(int(np.setdiff1d(arcs, reverse)[0]), nodes)
        raise source.error(
            rows[a][0],
            f"node {a + 1} lists node {b + 1}, but line {rows[b][0]} does not list it back; the "
            "file is damaged or truncated",
        )
    if not complete:
        raise source.error(
            top, f"the header gives {edges:,} edges, but the lines hold {len(ends) // 2:,}"
        )
    changes = [*source.changes, *["weights ignored"] * (skip > 0 or edge_weights)]
    once = np.column_stack([owner, ends])[owner <= ends]
    return simplified(
        nodes,
        once,
        f"{source.name} (METIS)",
        labels=range(1, nodes + 1),
        changes=changes,
        directed=False,
    )


def _claim(source: Source) -> Claim:
    """METIS has no signature, but other files all but never pass its counts."""
    lines = [line for line in source.head if line.strip() and line.lstrip()[0] not in "%#"]
    if not lines or (header := HEADER.fullmatch(lines[0])) is None:
        return Claim.NO
    if not 2 < int(header[1]) <= source.text.count("\n") <= int(header[1]) + 1300:
        return Claim.NO
    try:
        return Claim.CERTAIN if len(_read(source).edges) or int(header[2]) == 0 else Claim.NO
    except InputError:
        return Claim.NO


METIS = Format("metis", "a METIS file", _claim, _read, (".graph", ".metis"))
