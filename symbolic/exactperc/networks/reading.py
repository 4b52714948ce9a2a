"""From a file or a graph object to a ``Network``."""

import os
from collections.abc import Sequence
from dataclasses import replace

from exactperc.base.errors import InputError, note, quoted
from exactperc.networks.network import Network, changes_of
from exactperc.networks.source import Options, open_source

Columns = str | Sequence[str | int] | None


def _two(columns: Columns) -> tuple[str | int, str | int] | None:
    if columns is None:
        return None
    given = [name.strip() for name in columns.split(",")] if isinstance(columns, str) else columns
    if not isinstance(given, Sequence) or len(given) != 2 or str(given[0]) == str(given[1]):
        raise InputError(
            f"columns takes two names or positions, such as 2,3, not {quoted(columns)}"
        )
    return given[0], given[1]


def load(
    source: object,
    format: str | None = None,
    largest_component: bool = False,
    columns: Columns = None,
    header: bool | None = None,
    keep_na: bool = False,
) -> Network:
    """``read_network`` without the warning, for callers that print the summary themselves."""
    from exactperc.networks import objects, recognising

    if format is not None and format not in recognising.READ:
        raise InputError(
            f"unknown format {quoted(format)}; the formats are {', '.join(recognising.READ)}"
        )
    if columns is not None and format not in (None, "edgelist", "konect", "json"):
        raise InputError(f"columns are those of an edge list, and not of the format {format}")
    options = Options(False, _two(columns), header, keep_na)
    if isinstance(source, Network):
        network = source
    elif isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        text = replace(open_source(source), options=options)
        network = recognising.read_as(text, format) if format else recognising.recognised(text)
    else:
        network = objects.from_object(source, options)
    if network.nodes == 0:
        raise InputError("the network has no nodes")
    return network.largest_component() if largest_component else network


def read_network(
    source: object,
    *,
    format: str | None = None,
    largest_component: bool = False,
    columns: Columns = None,
    header: bool | None = None,
    keep_na: bool = False,
) -> Network:
    """A simple undirected network, from a file or another library's graph.

    Directions are merged, self-loops and repeats dropped and weights ignored. If any of that
    happens, an :class:`ExactpercWarning` says so; ``summary`` always does. A file that has two
    plausible readings is refused, with the option for each.

    Parameters
    ----------
    source
        A path (``"-"`` for standard input), an open file, a NetworkX or igraph graph, a SciPy
        sparse matrix, a pandas DataFrame, a dict of neighbours, or an array or list of edges.
    format : str, optional
        One of the names in docs/formats.md. By default it is told from the contents and the name.
    columns : pair of str or int, optional
        The two ends of each edge in a table: by name, or by position counted from 1.
    header : bool, optional
        Whether the first row of an edge list is a header. By default it is told from the contents.
    keep_na : bool
        Take NA, NaN and the like for names, not for missing values.

    Examples
    --------
    >>> read_network([("a", "b"), ("b", "c")]).summary
    'edge array: 3 nodes, 2 edges'
    """
    network = load(source, format, False, columns, header, keep_na)
    changed = bool(changes_of(network)) and not isinstance(source, Network)
    network = network.largest_component() if largest_component else network
    if changed:
        note(network.summary)
    return network
