"""Fit a model to a network."""

from collections import Counter
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
import sympy

from exactperc.base.errors import InputError, quoted
from exactperc.models.base import Model
from exactperc.models.clique.model import CliqueModel
from exactperc.models.distributions.public import DegreeTable
from exactperc.models.ensemble import fitted
from exactperc.models.motif.ensemble import MotifEnsemble
from exactperc.models.motif.membership import Joint
from exactperc.models.motif.model import MotifModel
from exactperc.models.motif.motif import Shape
from exactperc.models.motif.pools import copies
from exactperc.networks import cliques
from exactperc.networks.measure import spectrum
from exactperc.networks.network import Network, degrees_of
from exactperc.networks.reading import Columns, read_network

_MOST_TYPES = 1000
_MOST_TERMS = 150_000


def _shares(counts: Any, nodes: int) -> dict[Any, sympy.Rational]:
    return {key: sympy.Rational(number, nodes) for key, number in Counter(counts).items()}


def _configuration(network: Network) -> CliqueModel:
    return CliqueModel.configuration(
        DegreeTable(_shares(degrees_of(network).tolist(), network.nodes))
    )


def _binomial(network: Network) -> CliqueModel:
    measured = spectrum(network)
    degrees = DegreeTable({k: sympy.Rational(n, network.nodes) for k, (n, _) in measured.items()})
    return CliqueModel.binomial(degrees, {k: c_k for k, (_, c_k) in measured.items()})


def _partition(network: Network) -> CliqueModel:
    sizes = np.ones(network.nodes, int)
    for clique in cliques.partition(network):
        sizes[clique] = len(clique)
    cells = zip(degrees_of(network).tolist(), sizes.tolist(), strict=True)
    return CliqueModel.from_table(_shares(cells, network.nodes))


def _from_cover(network: Network, cover: list[list[int]], class_of: list[int]) -> MotifModel:
    """One pool for each make-up of a clique by the classes of its members."""
    make_ups = [tuple(sorted(class_of[node] for node in clique)) for clique in cover]
    pools = []
    types: dict[tuple[tuple[int, ...], int], int] = {}
    for make_up in sorted(set(make_ups), key=lambda classes: (len(classes), classes)):
        roles = sorted(set(make_up))
        name = {2: "edge", 3: "triangle"}.get(len(make_up), f"clique:{len(make_up)}")
        if any(class_of):
            name += "[" + ",".join(f"{make_up.count(role)}x{role}" for role in roles) + "]"
        motif = Shape(f"clique:{len(make_up)}", name=name)
        pools.append(copies(motif, [roles.index(member) for member in make_up]))
        for role in roles:
            types[make_up, role] = len(types)
    held: list[Counter[int]] = [Counter() for _ in range(network.nodes)]
    for clique, make_up in zip(cover, make_ups, strict=True):
        for node in clique:
            held[node][types[make_up, class_of[node]]] += 1
    kinds = (tuple(sorted(counts.items())) for counts in held)
    return MotifModel(MotifEnsemble(pools, Joint(len(types), _shares(kinds, network.nodes))))


def _plain_cover(network: Network) -> MotifModel:
    return _from_cover(network, cliques.cover(network), [0] * network.nodes)


def _typed_cover(network: Network) -> MotifModel:
    """Degree classes are 1, 2, 3-4, 5-8, ...; they widen until the model is small enough."""
    cover, degrees = cliques.cover(network), np.maximum(degrees_of(network), 1)
    ratio = 2.0
    while True:
        class_of = (
            np.ceil(np.log(degrees) / np.log(ratio) - 1e-9).astype(int).tolist()
            if ratio < 1e9
            else [0] * network.nodes
        )
        make_ups = {
            tuple(sorted(Counter(class_of[node] for node in clique).items())) for clique in cover
        }
        terms = sum(len(make_up) * prod(n + 1 for _, n in make_up) for make_up in make_ups)
        if ratio >= 1e9 or (sum(map(len, make_ups)) <= _MOST_TYPES and terms <= _MOST_TERMS):
            return _from_cover(network, cover, class_of)
        ratio **= 1.25


FITS: dict[str, Callable[[Network], Model]] = {
    "configuration": _configuration,
    "binomial": _binomial,
    "partition": _partition,
    "plain-cover": _plain_cover,
    "cover": _typed_cover,
}


def fit(
    source: Any,
    method: str = "binomial",
    *,
    format: str | None = None,
    largest_component: bool = False,
    columns: Columns = None,
) -> Any:
    """A model with a network's exact degree distribution, isolated nodes included.

    Parameters
    ----------
    source, format, largest_component, columns
        As for :func:`read_network`.
    method : str
        ``"binomial"`` also matches the clustering spectrum c_k, with g_k = sqrt(c_k).
        ``"partition"`` counts γ(k,c) from a greedy split of the nodes into cliques.
        ``"plain-cover"`` splits the edges into cliques, and keeps each node's counts by size.
        ``"cover"`` also keeps who joins whom, typing cliques by their members' degrees.
        ``"configuration"`` ignores clustering.

    Returns
    -------
    CliqueModel, or MotifModel for the covers

    Examples
    --------
    >>> model = fit([(0, 1), (1, 2), (2, 0), (2, 3)])
    >>> model.P_k(2), model.c_k(2), model.c_k(3)
    (1/2, 1, 1/3)
    """
    if method not in FITS:
        raise InputError(f"unknown fit {quoted(method)}; the fits are {', '.join(FITS)}")
    network = read_network(
        source, format=format, largest_component=largest_component, columns=columns
    )
    return fitted(FITS[method](network), method, network.nodes, len(network.edges))
