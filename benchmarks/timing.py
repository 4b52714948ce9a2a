"""Timing, for jobs in this process and for whole commands."""

import os
import subprocess
import sys
import time
from pathlib import Path

SPECTRUM = Path(__file__).parents[1] / "derivations" / "pgp_spectrum.csv"


def forget():
    """Empty SymPy's cache and those of exactperc's mathematics, so that a job starts afresh."""
    import sympy

    sympy.core.cache.clear_cache()
    for name, module in list(sys.modules.items()):
        if name.startswith("exactperc.") and not name.endswith("kernels"):
            for value in list(vars(module).values()):
                if hasattr(value, "cache_clear") and value.__module__ == name:
                    value.cache_clear()


def timed(job, repeats=5):
    """The least time of some runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def command(*arguments, status=0):
    """The seconds and the peak megabytes of one command."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "exactperc", *map(str, arguments)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, ended, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(ended) != status:
        sys.exit(f"exactperc {' '.join(line[3:])}: the command failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
