"""Draw a random network from a model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactperc.algebra.balls import to_float
from exactperc.algebra.values import count
from exactperc.base import limits
from exactperc.base.errors import InputError, quoted
from exactperc.models.base import Model
from exactperc.models.clique.model import CliqueModel
from exactperc.models.distributions.family import Family
from exactperc.models.motif.membership import Independent, Joint
from exactperc.models.motif.model import MotifModel
from exactperc.models.motif.pools import Copies, Groups
from exactperc.networks.network import Network, counted, simplified

Ints = NDArray[np.int64]
Random = np.random.Generator


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    if isinstance(seed, np.random.SeedSequence):  # a copy, since spawning changes it
        return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(int(seed.integers(2**63)))
    return np.random.SeedSequence(None if seed is None else count(seed, "the seed"))


def _choose(values: Any, weights: Any, size: int, rng: Random) -> Ints:
    totals = np.cumsum(weights)
    return values[np.searchsorted(totals, rng.random(size) * totals[-1], side="right")]


def _possible(distribution: Family, nodes: int, changes: list[str]) -> tuple[Ints, Any]:
    """The part of a distribution that fits into a simple network of this size."""
    values, weights = distribution.float_pmf(nodes - 1)
    lost = 1 - weights.sum()
    if lost > 0.05:
        raise InputError(
            f"{lost:.0%} of {distribution!r} lies above {nodes - 1:,}, which {nodes:,} nodes "
            "cannot hold; use more nodes"
        )
    if lost * nodes > 0.01:
        changes.append(f"values above {nodes - 1:,} (probability {lost:.1e}) were not drawn")
    return values, weights


def _stubs(counts: Ints, rng: Random) -> Ints:
    limits.EDGES.check(counts.sum() / 2)
    return rng.permutation(np.repeat(np.arange(len(counts)), counts))


def _joined(members: Ints, pairs: Any) -> Ints:
    """The edges of each row of members."""
    limits.EDGES.check(len(members) * len(pairs))
    return members[:, pairs].reshape(-1, 2)


def _all_pairs(size: int) -> Ints:
    limits.EDGES.check(size * (size - 1) / 2)
    return np.column_stack(np.triu_indices(size, 1))


def _clique_network(
    model: CliqueModel, nodes: int, rng: Random, changes: list[str]
) -> tuple[int, list[Ints]]:
    law = model._law
    degrees, weights = _possible(law.degrees, nodes, changes)
    limits.EDGES.check(nodes * (degrees @ weights) / 2)
    # Sizes are drawn with weight H_c(1) / c: each of N trial nodes founds a clique with chance 1/c.
    sizes = law.draw_sizes(_choose(degrees, weights, nodes, rng), rng)
    founded = sizes[rng.random(nodes) * sizes < 1]
    parts, external, made = [], [], 0
    for size, number in zip(
        *np.unique(founded if len(founded) else sizes[:1], return_counts=True), strict=True
    ):
        members = np.arange(made, made := made + int(size * number)).reshape(number, size)
        parts.append(_joined(members, _all_pairs(size)))
        drawn = _choose(degrees, weights * law.float_shares(degrees, int(size)), members.size, rng)
        external.append(drawn - size + 1)
    stubs = _stubs(np.concatenate(external), rng)
    if len(stubs) % 2:
        changes.append("1 odd stub dropped")
    return made, [*parts, stubs[: len(stubs) // 2 * 2].reshape(-1, 2)]


def _stubs_by_type(
    model: MotifModel, nodes: int, rng: Random, changes: list[str]
) -> Iterator[Ints]:
    membership = model._membership
    if isinstance(membership, Independent):
        for counts in membership.counts:
            yield _stubs(_choose(*_possible(counts, nodes, changes), nodes, rng), rng)
        return
    assert isinstance(membership, Joint)
    weights = np.array([to_float(weight) for weight in membership.table.values()])
    # Each row gets its share of the nodes, rounded up or down at random. Independent draws would
    # unbalance the rare types of a fitted cover, and leave many of their stubs unused.
    totals = np.cumsum(weights)
    ends = np.floor(totals / totals[-1] * nodes + rng.random()).astype(np.int64).clip(max=nodes)
    numbers = np.diff(ends, prepend=0)
    held: list[list[Ints]] = [[] for _ in range(membership.types)]
    for kind, number, last in zip(membership.table, numbers.tolist(), ends, strict=True):
        for t, copies in kind:
            limits.EDGES.check(number * copies / 2)
            held[t].append(np.repeat(np.arange(last - number, last), copies))
    for parts in held:
        yield rng.permutation(np.concatenate(parts))


def _groups(
    pool: Groups, stubs: Ints, nodes: int, rng: Random, changes: list[str]
) -> tuple[list[Ints], int]:
    """The edges, and how many stubs they use."""
    values, weights = _possible(pool.sizes, nodes, changes)
    values, weights = values[values > 0], weights[values > 0]
    sizes = _choose(values, weights, len(stubs), rng)
    parts, used = [], 0
    for size, number in zip(
        *np.unique(sizes[np.cumsum(sizes) <= len(stubs)], return_counts=True), strict=True
    ):
        edges = _joined(
            stubs[used : (used := used + int(size * number))].reshape(number, size),
            _all_pairs(size),
        )
        parts.append(edges[rng.random(len(edges)) < to_float(pool.density)])
    return parts, used


def _motif_network(
    model: MotifModel, nodes: int, rng: Random, changes: list[str]
) -> tuple[int, list[Ints]]:
    limits.EDGES.check(nodes * to_float(model._degree_moments()[0]) / 2)
    supply, parts, left = _stubs_by_type(model, nodes, rng, changes), [], 0
    for pool in model._pools:
        stubs = [next(supply) for _ in pool.role_sizes]
        if isinstance(pool, Groups):
            edges, used = _groups(pool, stubs[0], nodes, rng, changes)
        else:
            assert isinstance(pool, Copies)
            number = min(
                len(held) // size for held, size in zip(stubs, pool.role_sizes, strict=True)
            )
            members = np.empty((number, pool.motif.size), np.int64)
            for role, (held, size) in enumerate(zip(stubs, pool.role_sizes, strict=True)):
                members[:, np.equal(pool.role_of, role)] = held[: number * size].reshape(
                    number, size
                )
            edges, used = [_joined(members, np.array(pool.motif.pairs))], members.size
        parts += edges
        left += sum(map(len, stubs)) - used
    if left:
        changes.append(f"{counted(left, 'stub')} that filled no motif dropped")
    return nodes, parts


def generate(model: Model, nodes: int, *, seed: Any = None) -> Network:
    """A random network from a model.

    A γ(k,c) network is built by Gleeson's algorithm: draw clique sizes, then each member's degree,
    then pair the external stubs at random. Whole cliques are drawn, so it has ``nodes`` nodes on
    average, not exactly. A motif network has exactly ``nodes``.

    A stub that is left over is dropped, and so are self-loops and repeated edges; degrees above
    ``nodes - 1`` are not drawn. The network's ``summary`` counts all of these.

    Parameters
    ----------
    seed : int, numpy.random.SeedSequence or numpy.random.Generator, optional

    Examples
    --------
    >>> import exactperc as ep
    >>> network = generate(ep.CliqueModel.configuration(ep.Poisson(3)), 1000, seed=1)
    >>> network.to_networkx().number_of_nodes()
    1000
    """
    if not isinstance(model, CliqueModel | MotifModel):
        raise InputError(f"generate needs a model, not {quoted(model)}")
    nodes = count(nodes, "the number of nodes", 1, limits.NODES)
    model._require_numbers("generating a network")
    rng, changes = np.random.default_rng(seed_sequence(seed)), list[str]()
    if isinstance(model, CliqueModel):
        made, parts = _clique_network(model, nodes, rng, changes)
    else:
        made, parts = _motif_network(model, nodes, rng, changes)
    pairs = np.concatenate([np.empty((0, 2), np.int64), *parts])
    return simplified(made, pairs, "generated", changes=changes, directed=False)
