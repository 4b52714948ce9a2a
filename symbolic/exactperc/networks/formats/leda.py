"""LEDA's graph format. NetworkX's reader merges nodes that have the same label, or none."""

from exactperc.networks.formats import numbered
from exactperc.networks.formats.interface import Format, signed
from exactperc.networks.network import Network
from exactperc.networks.source import Source


def _read(source: Source) -> Network:
    lines = [(n, line.strip()) for n, line in enumerate(source.lines, 1)]
    lines = [(n, line) for n, line in lines if line and not line.startswith("#")]
    # The signature and two types come first; old files have no line for the direction.
    lines = lines[4 if lines[3:] and lines[3][1] in ("-1", "-2") else 3 :]
    parts = []
    for what in ("nodes", "edges"):
        count = numbered.whole(source, *lines[0], f"the number of {what}") if lines else 0
        if len(lines) <= count:
            raise source.error(
                len(source.lines), f"the file ends inside its {what}, so it is truncated"
            )
        parts.append(lines[1 : count + 1])
        lines = lines[count + 1 :]
    if lines:
        raise source.error(lines[0][0], "more lines follow than the file has promised")
    nodes = len(parts[0])
    ends = [
        numbered.node(source, n, v, nodes) for n, line in parts[1] for v in [*line.split(), ""][:2]
    ]
    return numbered.network(source, "LEDA", nodes, ends)


LEDA = Format("leda", "a LEDA file", signed(r"\A(\s*#.*\n)*\s*LEDA\.GRAPH"), _read)
