"""Each job beside its peer or baseline: same answer, and how many times faster.

Usage: python benchmarks/peers.py [JOB...]
"""

import subprocess
import sys
import time
import warnings
from math import exp, factorial
from pathlib import Path

import baselines
import numpy as np
import sympy

import exactperc as ep
from exactperc.clusters import exact
from exactperc.networks.measure import spectrum

SPECTRUM = Path(__file__).parents[1] / "derivations" / "pgp_spectrum.csv"


def timed(job, repeats=5):
    """The least time of some runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def report(job, ours, peer, theirs, target, same):
    if not same:
        sys.exit(f"{job}: the answers differ")
    verdict = "met" if theirs / ours >= target else "MISSED"
    print(
        f"{job:<34}{ours:8.4f} s   {peer:<11}{theirs:8.3f} s {theirs / ours:7.1f}x   "
        f"target {target}x {verdict}",
        flush=True,
    )


def threshold():
    for digits, target in ((50, 30), (1000, 15)):

        def fresh(digits=digits):
            sympy.core.cache.clear_cache()
            return str(ep.read_spectrum(SPECTRUM).threshold(digits))

        ours, found = timed(fresh)
        theirs, expected = timed(lambda n=digits: baselines.mpmath_threshold(SPECTRUM, n), 1)
        report(f"PGP threshold, {digits} digits", ours, "mpmath", theirs, target, found == expected)
    command = [
        sys.executable,
        "-m",
        "exactperc",
        "threshold",
        "--spectrum",
        SPECTRUM,
        "--digits=50",
    ]
    whole, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    print(f"{'  the whole command, 50 digits':<34}{whole:8.4f} s   target 2 s")


def polynomial():
    def fresh():
        exact._reach.cache_clear()
        return ep.clique_reach(100)

    ours, found = timed(fresh, 3)
    theirs, expected = timed(lambda: baselines.textbook_reach(100), 1)
    report("Exact D_100", ours, "sympy.Poly", theirs, 50, found == expected)


def curve():
    import EoN

    grid, P_k = np.linspace(0, 1, 1000), {k: exp(-3) * 3**k / factorial(k) for k in range(30)}
    model = ep.CliqueModel.configuration(ep.Poisson(3))
    ours, found = timed(lambda: ep.CliqueModel.configuration(ep.Poisson(3)).giant(grid))
    theirs, expected = timed(lambda: np.array([EoN.Attack_rate_discrete(P_k, p) for p in grid]), 1)
    away = (np.abs(grid - 1 / 3) > 0.1) & (grid < 1)  # at p = 1 EoN returns NaN
    report("S(p), 1,000 points", ours, "EoN", theirs, 10, np.allclose(found[away], expected[away]))
    near = np.flatnonzero((grid > 1 / 3) & (grid < 0.345))
    proven = np.array([float(model.giant(p, digits=20)) for p in grid[near]])
    errors = [np.abs(values[near] - proven).max() for values in (found, expected)]
    print("  error just above p_th: {:.0e}, against {:.0e}".format(*errors))


def sweep():
    import cpyrcolate

    network = ep.generate(ep.CliqueModel.configuration(ep.Poisson(3)), 1_000_000, seed=1)
    edges, runs = np.array(network.edges), 16
    theirs, result = timed(lambda: cpyrcolate.compute_percolation_single(edges))
    expected = result["max_cluster_size"][len(edges) // 2] / network.nodes
    for workers, target in ((1, 1.5), (2, 2.5)):
        ours, found = timed(lambda n=workers: ep.simulate(network, 0.5, runs=runs, workers=n), 3)
        same = abs(found.S[0] - expected) < 0.005
        report(
            f"Newman-Ziff sweep, {workers} core(s)", ours / runs, "cpyrcolate", theirs, target, same
        )


def clustering():
    import igraph
    import networkx

    model = ep.CliqueModel.with_cliques(ep.PowerLaw(2.6, minimum=3, maximum=2000), {3: 0.4, 4: 0.3})
    network = ep.generate(model, 310_000, seed=1)
    ep.simulate([(0, 1)], 1)  # loads the compiled kernels
    graph, other = network.to_networkx(), igraph.Graph(network.nodes, network.edges)

    def by_degree(degrees, local):
        return np.bincount(degrees, local) / np.maximum(np.bincount(degrees), 1)

    peers = {
        "NetworkX": (
            lambda: by_degree(
                [k for _, k in graph.degree], list(networkx.clustering(graph).values())
            ),
            10,
        ),
        "igraph": (
            lambda: by_degree(other.degree(), other.transitivity_local_undirected(mode="zero")),
            0.5,
        ),
    }
    ours, found = timed(lambda: spectrum(network))
    for name, (job, target) in peers.items():
        theirs, expected = timed(job, 1 if name == "NetworkX" else 5)
        same = all(abs(c_k - expected[k]) < 1e-9 for k, (_, c_k) in found.items())
        report(f"Spectrum, {len(network.edges):,} edges", ours, name, theirs, target, same)


JOBS = {job.__name__: job for job in (threshold, polynomial, curve, sweep, clustering)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ep.ExactpercWarning)
    warnings.filterwarnings("ignore", module="EoN")
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
