"""Each fit's mean error in S on real networks: the table of docs/accuracy.md.

Usage: python benchmarks/accuracy.py FOLDER
"""

import sys
import warnings
from pathlib import Path

import exactperc as ep

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", ep.ExactpercWarning)
    files = [path for path in Path(sys.argv[1]).iterdir() if path.is_file()]
    networks = {path.name: ep.read_network(path, largest_component=True) for path in files}
    for n, name in enumerate(sorted(networks, key=lambda name: -networks[name].nodes)):
        result = ep.compare(networks[name], runs=1000, seed=1)
        if n == 0:
            print("Network", "Nodes", *result.mean_error, sep=" | ")
        errors = (f"{error:.4f}" for error in result.mean_error.values())
        print(name, f"{networks[name].nodes:,}", *errors, sep=" | ", flush=True)
