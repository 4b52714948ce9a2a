"""Measure a network's degree distribution and clustering spectrum, exactly."""

import sys
from fractions import Fraction
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from exactperc.base.progress import tracked
from exactperc.networks.network import Network, degrees_of

_WEDGES = 1 << 21  # pairs of neighbours looked at in one batch


def _triangles_numpy(starts: NDArray[np.int64], ends: NDArray[np.int32]) -> NDArray[np.int64]:
    """Triangles at each node, from sorted lists of higher-ranked neighbours."""
    nodes = len(starts) - 1
    owner = np.repeat(np.arange(nodes), np.diff(starts))
    keys = owner * nodes + ends
    later = starts[owner + 1] - np.arange(len(ends)) - 1  # partners of each edge in its own list
    totals = np.cumsum(later)
    cuts = [
        0,
        *np.searchsorted(totals, np.arange(_WEDGES, later.sum(), _WEDGES)).tolist(),
        len(ends),
    ]
    triangles = np.zeros(nodes, np.int64)
    for low, high in tracked(pairwise(cuts), "triangles", len(cuts) - 1):
        counts = later[low:high]
        first = np.repeat(np.arange(low, high), counts)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
        wanted = ends[first].astype(np.int64) * nodes + ends[second]
        closed = keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] == wanted
        corners = [owner[first[closed]], ends[first[closed]], ends[second[closed]]]
        triangles += np.bincount(np.concatenate(corners), minlength=nodes)
    return triangles


def triangles(network: Network, compiled: bool | None = None) -> NDArray[np.int64]:
    """The number of triangles at each node.

    Each edge points to its end of higher degree, so no hub has a long list to pair up.
    """
    if compiled is None:  # loading numba takes longer than a mid-sized network does without it
        large = len(network.edges) > (100_000 if "numba" in sys.modules else 3_000_000)
        compiled = large and find_spec("numba") is not None
    degrees = degrees_of(network)
    if compiled:
        from exactperc.networks.kernels import count_triangles

        return count_triangles(network.edges, degrees)
    rank = np.empty(network.nodes, np.int64)
    rank[np.argsort(degrees, kind="stable")] = np.arange(network.nodes)
    a, b = rank[network.edges[:, 0]], rank[network.edges[:, 1]]
    owner, ends = np.divmod(
        np.sort(np.minimum(a, b) * network.nodes + np.maximum(a, b)), network.nodes
    )
    starts = np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=network.nodes))])
    return _triangles_numpy(starts, ends.astype(np.int32))[rank]


def spectrum(network: Network) -> dict[int, tuple[int, Fraction]]:
    """For each degree k, the number of nodes and their mean clustering c_k (0 for k < 2)."""
    degrees = degrees_of(network)
    nodes = np.bincount(degrees)
    corners = np.zeros(len(nodes), np.int64)
    np.add.at(corners, degrees, triangles(network))
    return {
        k: (int(nodes[k]), Fraction(2 * int(corners[k]), max(1, int(nodes[k]) * k * (k - 1))))
        for k in np.flatnonzero(nodes).tolist()
    }
