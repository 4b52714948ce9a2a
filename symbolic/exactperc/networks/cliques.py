"""Split a network greedily into large cliques, with bounded work.

Listing maximal cliques takes exponential time on dense graphs. Here a clique is grown from a seed
by always adding the candidate with most links to the other candidates, and that count is taken on
a bounded sample. The result is deterministic.
"""

import gc
import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from exactperc.base.progress import progress
from exactperc.networks.network import Network

_SAMPLE = 32  # candidates that are compared at each step
_PATIENCE = 40  # regrowths allowed for each seed, on average
Neighbours = list[set[int]]


@contextmanager
def without_collection() -> Iterator[None]:
    """Millions of small sets hold no cycles, yet Python's collector would search them often."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _neighbours(network: Network) -> Neighbours:
    sets: Neighbours = [set() for _ in range(network.nodes)]
    for a, b in network.edges.tolist():
        sets[a].add(b)
        sets[b].add(a)
    return sets


def _grown(seed: int, neighbours: Neighbours) -> list[int]:
    clique, candidates = [seed], neighbours[seed]
    while candidates:
        best, *others = islice(candidates, _SAMPLE)
        if others[1:]:  # of two candidates, each has as many links to the other
            few = len(candidates) <= 4 * _SAMPLE
            among = candidates if few else set(islice(candidates, 4 * _SAMPLE))
            links = [len(neighbours[node] & among) for node in (best, *others)]
            best = (best, *others)[links.index(max(links))]
        clique.append(best)
        candidates = candidates & neighbours[best]
    return clique


def _largest_first(neighbours: Neighbours, smallest: int) -> Iterator[list[int]]:
    """Yield cliques, large ones first. The caller removes each from ``neighbours``."""
    # A seed's last clique size bounds its next, near enough, so it is regrown only when on top.
    queue = [
        (-len(near) - 1, len(near), node)
        for node, near in enumerate(neighbours)
        if len(near) >= smallest - 1
    ]
    heapq.heapify(queue)
    budget = _PATIENCE * len(queue)
    with progress("cliques") as advance:
        while queue:
            _, degree, seed = heapq.heappop(queue)
            clique = _grown(seed, neighbours)
            advance(1)
            if len(clique) < smallest:
                continue
            if queue and len(clique) < -queue[0][0] and budget > 0:
                budget -= 1
            else:
                yield clique
            heapq.heappush(queue, (-len(clique), degree, seed))


@without_collection()
def partition(network: Network) -> list[list[int]]:
    """Cliques of three or more nodes, no two sharing a node."""
    neighbours, found = _neighbours(network), []
    for clique in _largest_first(neighbours, 3):
        found.append(clique)
        for node in clique:
            for other in neighbours[node]:
                neighbours[other].discard(node)
            neighbours[node] = set()
    return found


@without_collection()
def cover(network: Network) -> list[list[int]]:
    """Cliques that hold every edge exactly once; an edge in no larger one is a 2-clique."""
    neighbours, found = _neighbours(network), []
    for clique in _largest_first(neighbours, 3):
        found.append(clique)
        for node in clique:
            neighbours[node].difference_update(clique)
    return found + [[a, b] for a, near in enumerate(neighbours) for b in sorted(near) if a < b]
