"""Time and peak memory of whole commands, at a usual size and at ten times that."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SPECTRUM = Path(__file__).parents[1] / "derivations" / "pgp_spectrum.csv"


def write_network(path, edges, hub):
    """A clustered network, and a hub that is joined to whole neighbourhoods of it."""
    import numpy as np

    import exactperc as ep

    model = ep.CliqueModel.binomial(ep.PowerLaw(2.7, minimum=3, maximum=300), 0.2)
    network = ep.generate(model, int(2 * (edges - hub) / float(model.degrees.mean)), seed=1)
    ends = np.random.default_rng(1).permutation(network.edges).ravel().tolist()
    spokes = [(network.nodes, node) for node in list(dict.fromkeys(ends))[:hub]]
    ep.read_network(np.concatenate([network.edges, spokes])).save(path)


def measure(job, *arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "exactperc", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{job}: the command failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{job:<54}{time.perf_counter() - start:7.1f} s {megabytes:7.0f} MB", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.txt")
        for edges, hub in ((100_000, 2_000), (1_000_000, 20_000), (10_000_000, 20_000)):
            # In a process of its own, since a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, path, str(edges), str(hub)], check=True)
            measure(f"threshold, {edges:,} edges, hub of {hub:,}", "threshold", path)
    for c in (200, 2_000, 20_000):
        model = ("--degrees", f"regular:{c}", "--trapman", 1)
        measure(f"threshold, cliques of {c:,}", "threshold", *model)
        measure(f"curve of 20 points, cliques of {c:,}", "curve", *model, "--points", 20)
    for digits in (100, 1_000, 10_000):
        measure(
            f"PGP threshold, {digits:,} digits",
            "threshold",
            "--spectrum",
            SPECTRUM,
            "--digits",
            digits,
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        write_network(sys.argv[1], *map(int, sys.argv[2:]))
    else:
        main()
