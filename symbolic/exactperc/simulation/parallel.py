"""Run jobs on every core, or on any executor, and get the results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from exactperc.algebra.values import count
from exactperc.base.errors import InputError, quoted
from exactperc.base.progress import progress

_QUEUED = 4096  # jobs handed to an executor at a time


def worker_count(workers: int | None) -> int:
    """At most one for each core: more would gain no speed, and each holds a network in memory."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return cores if workers is None else min(cores, count(workers, "the number of workers", 1))


def in_order(
    function: Callable[..., Any],
    jobs: Iterable[tuple[Any, ...]],
    total: int,
    what: str,
    executor: Executor | None,
    make_pool: Callable[[], Executor] = ThreadPoolExecutor,
) -> Iterator[Any]:
    """Yield ``function(*job)`` for each job. An error or Ctrl-C cancels the waiting jobs."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {quoted(executor)}")
    pool = make_pool() if executor is None else executor
    pending: deque[Future[Any]] = deque()
    waiting = iter(jobs)
    try:
        with progress(what, total) as advance:
            while True:
                while len(pending) < _QUEUED and (job := next(waiting, None)) is not None:
                    pending.append(pool.submit(function, *job))
                if not pending:
                    return
                result = pending[0].result()
                pending.popleft()
                advance(1)
                yield result
    finally:
        for future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=not pending, cancel_futures=True)
