"""graph6 and sparse6, through NetworkX."""

import re

import numpy as np

from exactperc.base import limits
from exactperc.networks.formats.interface import Claim, Format
from exactperc.networks.network import Network, simplified
from exactperc.networks.source import Source

_LINE = re.compile(r"(?:>>(?:graph|sparse)6<<)?(:?)([?-~]+)")


def _nodes(code: str) -> tuple[int, int]:
    """The number of nodes, and how many characters hold it."""
    skipped = min(len(code) - len(code.lstrip("~")), 2)
    digits = code[skipped : skipped + (1, 3, 6)[skipped]]
    return sum((ord(v) - 63) << 6 * n for n, v in enumerate(digits[::-1])), skipped + len(digits)


def _claim(source: Source) -> Claim:
    if source.matches(r"\A\s*>>(graph|sparse)6<<"):
        return Claim.CERTAIN
    if (found := _LINE.fullmatch(source.head[0].strip())) is None:
        return Claim.NO
    nodes, used = _nodes(found[2])
    fits = len(found[2]) - used == -(-nodes * (nodes - 1) // 12)
    return Claim.LIKELY if (found[1] or fits) and len(source.head[0]) > 1 else Claim.NO


def _read(source: Source) -> Network:
    import networkx

    if len(lines := source.text.split()) > 1:
        raise source.error(2, f"the file holds {len(lines):,} graphs; keep one line of it")
    if (found := _LINE.fullmatch(lines[0])) is None:
        raise source.error(1, "this is neither graph6 nor sparse6")
    limits.NODES.check(nodes := _nodes(found[2])[0])
    parse = networkx.from_sparse6_bytes if found[1] else networkx.from_graph6_bytes
    try:
        edges = list(parse((found[1] + found[2]).encode()).edges())
    except (networkx.NetworkXError, ValueError, IndexError) as error:
        raise source.error(1, f"the graph6 line is truncated or damaged: {error}") from None
    origin = f"{source.name} ({'sparse6' if found[1] else 'graph6'})"
    return simplified(
        nodes, np.array(edges, np.int64), origin, changes=source.changes, directed=False
    )


GRAPH6 = Format("graph6", "a graph6 file", _claim, _read, (".g6", ".s6", ".graph6"))
