"""Simulate a cascade, a core or an epidemic: the witness for their theory."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from exactperc.algebra.arrays import Floats
from exactperc.algebra.balls import to_float
from exactperc.algebra.values import count, require_numbers
from exactperc.base import limits
from exactperc.base.errors import InputError, note, quoted
from exactperc.models.ensemble import FullEnsemble
from exactperc.models.sampling import Draw
from exactperc.networks import cliques
from exactperc.networks.network import Network, simplified
from exactperc.networks.reading import read_network
from exactperc.processes.cascade import Cascade
from exactperc.processes.core import Core
from exactperc.processes.epidemic import Sir
from exactperc.processes.interface import ManyMotifs, OneClique
from exactperc.simulation import rules
from exactperc.simulation.generating import Seed, seed_sequence
from exactperc.simulation.parallel import in_order, worker_count
from exactperc.solve.system import SelfConsistency, theory_of

Simulated = Cascade | Core | Sir
#: A network or, for an epidemic, its contacts.
Stage = Network | rules.Contacts


@dataclass(frozen=True)
class Outcome:
    """The result of :func:`simulate_process`. After a single run the errors are None.

    Attributes
    ----------
    size, stderr : float
        The mean share of all nodes that are active, in the core or infected; its standard error.
    probability, probability_stderr : float or None
        For an epidemic, the chance that one random case starts a large outbreak.
    runs, seed : int
        The same seed repeats the result.
    """

    size: float
    stderr: float | None
    probability: float | None
    probability_stderr: float | None
    runs: int
    seed: object


def _positions(network: Network, pairs: np.ndarray) -> np.ndarray:
    """The row of each pair among the edges."""
    keys = network.edges.astype(np.int64) @ [network.nodes, 1]
    pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1).astype(np.int64)
    return np.searchsorted(keys, pairs @ [network.nodes, 1])


@dataclass(frozen=True)
class _MeasuredRates:
    """A file does not say which links are inside cliques, so they are found as a fit finds them."""

    network: Network
    rates: list[float]

    def _inside(self, found: list[list[int]], rate_of: dict[int, float], other: float) -> Floats:
        rates = np.full(len(self.network.edges), other)
        for size in {len(clique) for clique in found}:
            pairs = [v for clique in found if len(clique) == size for v in combinations(clique, 2)]
            rates[_positions(self.network, np.array(pairs))] = rate_of[size]
        return rates

    def on_cliques(self, ensemble: OneClique) -> Floats:
        note("the inside rate was used within the cliques of the 'partition' fit to the network")
        found, (outside, inside) = cliques.partition(self.network), self.rates
        return self._inside(found, {len(clique): inside for clique in found}, outside)

    def on_motifs(self, ensemble: ManyMotifs) -> Floats:
        found, places = cliques.cover(self.network), zip(ensemble.places, self.rates, strict=True)
        rate_of = {len(place.types): rate for place, rate in places if place.edges is None}
        if missing := {len(clique) for clique in found} - set(rate_of):
            raise InputError(
                f"the network has cliques of {min(missing)}, for which there is no rate"
            )
        return self._inside(found, rate_of, 0.0)


def _given(process: Simulated, network: Network) -> Stage:
    if not isinstance(process, Sir):
        return network
    rates = list(map(to_float, process.rates))
    if len(set(rates)) == 1:
        return rules.Contacts(network, np.full(len(network.edges), rates[0]))
    return rules.Contacts(network, process.ensemble.visit(_MeasuredRates(network, rates)))


def _drawn(process: Simulated, nodes: int, rng: np.random.Generator) -> Stage:
    assert isinstance(process.ensemble, FullEnsemble)
    process.ensemble.draw(draw := Draw(nodes, rng))
    pairs = np.concatenate([np.empty((0, 2), np.int64), *(edges for edges, _ in draw.parts)])
    network = simplified(draw.nodes, pairs, "generated", directed=False)
    if not isinstance(process, Sir):
        return network
    rates = np.zeros(len(network.edges))
    for edges, kind in draw.parts:
        rates[_positions(network, edges)] = to_float(process.rates[kind])
    return rules.Contacts(network, rates)


def _run(
    process: Simulated, source: Stage | int, seed: np.random.SeedSequence
) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    stage = _drawn(process, source, rng) if isinstance(source, int) else source
    if isinstance(process, Sir):
        assert isinstance(stage, rules.Contacts)
        return rules.outbreak(process, stage, rng)
    assert isinstance(stage, Network)
    if isinstance(process, Core):
        return (rules.core(process, stage, rng),)
    return (rules.cascade(process, stage, rng),)


def simulate_process(
    system: SelfConsistency,
    network: object = None,
    *,
    nodes: int | None = None,
    runs: int = 20,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Outcome:
    """Simulate what :func:`cascade`, :func:`core` or :func:`epidemic` states.

    Each run draws a new network of ``nodes`` nodes (100,000 by default) from the model, unless
    ``network`` gives one: anything that :func:`read_network` takes. A vanishing seed of a cascade
    is N^0.4 nodes. Near a jump a finite network may land on the other branch. Cascades and cores
    need numba. The other arguments are those of :func:`simulate`.

    Examples
    --------
    >>> import exactperc as ep
    >>> triangle = [(0, 1), (1, 2), (2, 0), (2, 3)]
    >>> simulate_process(ep.core(ep.fit(triangle), 2), triangle, runs=1).size
    0.75
    """
    process = theory_of(system) if isinstance(system, SelfConsistency) else None
    if not isinstance(process, Simulated):
        raise InputError(f"a cascade, a core or an epidemic is needed, not {quoted(system)}")
    require_numbers(process.free_symbols, "simulation")
    runs, root = count(runs, "the number of runs", 1, limits.RUNS), seed_sequence(seed)
    source: Stage | int
    if network is None:
        source = count(100_000 if nodes is None else nodes, "the number of nodes", 1, limits.NODES)
    elif nodes is not None:
        raise InputError("the number of nodes is for models; a network has its own")
    else:
        source = _given(process, read_network(network))
    jobs, pool = (
        ((each,) for each in root.spawn(runs)),
        partial(ThreadPoolExecutor, worker_count(workers)),
    )
    done = in_order(partial(_run, process, source), jobs, runs, "simulating", executor, pool)
    results = np.array(list(done))
    size, *chance = results.mean(axis=0).tolist()
    errors = (results.std(axis=0, ddof=1) / np.sqrt(runs)).tolist() if runs > 1 else []
    errors += [None, None]
    repeatable = root if root.spawn_key else root.entropy
    return Outcome(size, errors[0], chance[0] if chance else None, errors[1], runs, repeatable)
