"""Which format a file has. Each format makes its claim, and a tie between readings is refused."""

from dataclasses import replace

import numpy as np

from exactperc.base.errors import InputError, quoted
from exactperc.networks.formats import (
    adjacency_list,
    adjacency_matrix,
    dimacs,
    edge_list,
    foreign,
    gml,
    graph6,
    leda,
    matrix_market,
    metis,
    node_link,
    pajek,
    sif,
    ucinet,
    xml_graphs,
)
from exactperc.networks.formats.edge_list import EDGE_LIST
from exactperc.networks.formats.interface import Claim, Format
from exactperc.networks.network import Network, degrees_of
from exactperc.networks.source import Source

#: Of two certain claims, the first counts.
FORMATS = [
    matrix_market.MATRIX_MARKET,
    *foreign.FOREIGN,
    xml_graphs.GRAPHML,
    xml_graphs.GEXF,
    node_link.JSON,
    pajek.PAJEK,
    gml.GML,
    leda.LEDA,
    dimacs.DIMACS,
    ucinet.UCINET,
    graph6.GRAPH6,
    EDGE_LIST,
    edge_list.KONECT,
    adjacency_list.ADJACENCY_LIST,
    metis.METIS,
    adjacency_matrix.ADJACENCY_MATRIX,
    sif.SIF,
]
READ = {each.name: each for each in FORMATS if each.name}


def _outline(network: Network) -> tuple[int, bytes]:
    return network.nodes, np.sort(degrees_of(network)).tobytes()


def _one_of(source: Source, rivals: list[Format], claim: Claim) -> Network:
    """A possible reading is not enough by itself, unless it is the edge list."""
    readings: dict[Format, Network | InputError] = {}
    for each in rivals:
        try:
            readings[each] = each.read(source)
        except InputError as error:
            readings[each] = error
    good = {each: found for each, found in readings.items() if isinstance(found, Network)}
    foreign = [found for each, found in readings.items() if not each.name]
    if not good or (foreign and (claim == Claim.POSSIBLE or len(good) == 0)):
        raise next(v for v in [*foreign, *readings.values()] if isinstance(v, InputError))
    if len(set(map(_outline, good.values()))) == 1 and (
        claim > Claim.POSSIBLE or EDGE_LIST in good
    ):
        return next(iter(good.values()))
    options = [
        f"{each.title} with {found.nodes:,} nodes and {len(found.edges):,} edges "
        f"(--format {each.name})"
        for each, found in good.items()
    ]
    if isinstance(failed := readings.get(EDGE_LIST), InputError):
        raise InputError(f"{failed}. It could also be {' or '.join(options)}")
    rest = "" if options[1:] else ", or something else"
    raise source.error(1, f"this could be {', or '.join(options)}{rest}; say which")


def recognised(source: Source) -> Network:
    """A signature decides, then the file's name, then the strongest claim."""
    claims = {}
    for each in FORMATS:
        claims[each] = each.claim(source)
        if claims[each] == Claim.CERTAIN:
            return each.read(source)
    if source.options.columns is not None:
        return EDGE_LIST.read(source)
    named = [each for each in FORMATS if source.suffix in each.suffixes]
    if named and claims[EDGE_LIST] < Claim.NAMED:
        return named[0].read(source)
    if (best := max(claims.values())) == Claim.NO:
        first = next(line for line in source.head if line.strip())
        raise source.error(
            1,
            f"no known format fits a file that starts with {quoted(first)}; an edge needs two "
            f"nodes on each line. --format takes {', '.join(READ)}",
        )
    return _one_of(source, [each for each in FORMATS if claims[each] == best], best)


def read_as(source: Source, name: str) -> Network:
    return READ[name].read(replace(source, options=replace(source.options, forced=True)))
