"""Run one job at every point of a grid of parameters."""

import multiprocessing
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactperc.algebra.values import Value, mapping
from exactperc.base import limits
from exactperc.models.base import Model
from exactperc.simulation.parallel import in_order, worker_count
from exactperc.solve.threshold import Threshold


def _threshold(model: Model) -> Threshold:
    return model.threshold()


def _at(job: Callable[[Model], object], model: Model, point: dict[Any, Value]) -> object:
    return job(model.subs(point))


def sweep(
    model: Model,
    grid: Mapping[Any, Sequence[Value]],
    job: Callable[[Model], object] = _threshold,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
) -> NDArray[np.object_]:
    """``job(model)`` at every combination of parameter values, on all cores.

    Parameters
    ----------
    grid : mapping
        The values of each symbol. The result has one axis for each, in this order.
    job : callable
        By default the threshold. It runs in other processes, so it must be picklable, such as
        ``functools.partial(simulate, p=[0.5], seed=1, workers=1)``, and a script must guard its
        main code with ``if __name__ == "__main__":``.
    workers : int, optional
        The number of processes; by default, and at most, one for each core. With 1, none starts.
    executor : concurrent.futures.Executor, optional
        Runs the jobs instead.

    Examples
    --------
    >>> import exactperc as ep
    >>> model = ep.CliqueModel.configuration(ep.Poisson("z"))
    >>> [found.exact for found in sweep(model, {"z": [2, 4]}, workers=1)]
    [1/2, 1/4]
    """
    axes = [list(values) for values in mapping(grid, "grid", '{"z": [2, 3, 4]}').values()]
    results = np.empty([len(axis) for axis in axes], object)
    limits.POINTS.check(results.size)
    points = [(dict(zip(grid, values, strict=True)),) for values in product(*axes)]
    processes = min(worker_count(workers), max(len(points), 1))

    def make_pool() -> Executor:
        if processes == 1:
            return ThreadPoolExecutor(1)
        # Forking a process that has threads can deadlock.
        return ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))

    done = in_order(partial(_at, job, model), points, len(points), "sweep", executor, make_pool)
    for index, result in zip(np.ndindex(results.shape), done, strict=True):
        results[index] = result
    return results
