"""Each job beside its peer or baseline: same answer, and how many times faster.

Usage: python benchmarks/peers.py [JOB...]
"""

import sys
import warnings
from math import exp, factorial

import baselines
import numpy as np
from timing import SPECTRUM, command, forget, timed

import exactperc as ep
from exactperc.networks.measure import spectrum


def report(job, ours, peer, theirs, same):
    if not same:
        sys.exit(f"{job}: the answers differ")
    print(f"{job:<34}{ours:8.4f} s   {peer:<11}{theirs:8.3f} s {theirs / ours:7.1f}x", flush=True)


def threshold():
    for digits in (50, 1000):

        def fresh(digits=digits):
            forget()
            return str(ep.read_spectrum(SPECTRUM).threshold(digits))

        ours, found = timed(fresh)
        theirs, expected = timed(lambda n=digits: baselines.mpmath_threshold(SPECTRUM, n), 1)
        report(f"PGP threshold, {digits} digits", ours, "mpmath", theirs, found == expected)
    whole = min(command("threshold", "--spectrum", SPECTRUM, "--digits=50")[0] for _ in range(5))
    print(f"{'  the whole command, 50 digits':<34}{whole:8.4f} s")


def polynomial():
    def fresh():
        forget()
        return ep.clique_reach(100)

    ours, found = timed(fresh, 3)
    theirs, expected = timed(lambda: baselines.textbook_reach(100), 1)
    report("Exact D_100", ours, "sympy.Poly", theirs, found == expected)


def curve():
    import EoN

    grid, P_k = np.linspace(0, 1, 1000), {k: exp(-3) * 3**k / factorial(k) for k in range(30)}
    model = ep.CliqueModel.configuration(ep.Poisson(3))
    ours, found = timed(lambda: ep.CliqueModel.configuration(ep.Poisson(3)).giant(grid))
    theirs, expected = timed(lambda: np.array([EoN.Attack_rate_discrete(P_k, p) for p in grid]), 1)
    away = (np.abs(grid - 1 / 3) > 0.1) & (grid < 1)  # at p = 1 EoN returns NaN
    report("S(p), 1,000 points", ours, "EoN", theirs, np.allclose(found[away], expected[away]))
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
    for workers in (1, 2):
        ours, found = timed(lambda n=workers: ep.simulate(network, 0.5, runs=runs, workers=n), 3)
        same = abs(found.S[0] - expected) < 0.005
        report(f"Newman-Ziff sweep, {workers} core(s)", ours / runs, "cpyrcolate", theirs, same)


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
        "NetworkX": lambda: by_degree(
            [k for _, k in graph.degree], list(networkx.clustering(graph).values())
        ),
        "igraph": lambda: by_degree(
            other.degree(), other.transitivity_local_undirected(mode="zero")
        ),
    }
    ours, found = timed(lambda: spectrum(network))
    for name, job in peers.items():
        theirs, expected = timed(job, 1 if name == "NetworkX" else 5)
        same = all(abs(c_k - expected[k]) < 1e-9 for k, (_, c_k) in found.items())
        report(f"Spectrum, {len(network.edges):,} edges", ours, name, theirs, same)


def core():
    import igraph

    model = ep.CliqueModel.with_cliques(ep.Poisson(5), {3: 0.5, 5: 0.3})
    network, system = ep.generate(model, 400_000, seed=1), ep.core(model, 3)
    graph = igraph.Graph(network.nodes, network.edges)
    ours, found = timed(lambda: ep.simulate_process(system, network, runs=1, workers=1))
    theirs, coreness = timed(graph.coreness)
    same = found.size == np.mean(np.array(coreness) >= 3)
    report(f"3-core, {len(network.edges):,} edges", ours, "igraph", theirs, same)


def epidemic():
    import EoN

    model = ep.CliqueModel.households(ep.Regular(3), ep.Poisson(5))
    network, runs = ep.generate(model, 100_000, seed=1), 20
    flu, graph = ep.epidemic(model, period="exponential:1", rate=0.25), network.to_networkx()
    ours, found = timed(lambda: ep.simulate_process(flu, network, runs=runs, workers=1), 3)
    theirs, (*_, recovered) = timed(lambda: EoN.fast_SIR(graph, 0.25, 1, rho=3e-4), 3)
    same = abs(found.size - recovered[-1] / network.nodes) < 0.02
    report("SIR final size, 100,000 nodes", ours / runs, "EoN", theirs, same)


JOBS = {
    job.__name__: job for job in (threshold, polynomial, curve, sweep, clustering, core, epidemic)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ep.ExactpercWarning)
    warnings.filterwarnings("ignore", module="EoN")
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
