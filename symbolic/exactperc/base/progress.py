"""Progress on standard error: on a terminal only, and only once the work has proved long."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_DELAY = 1.5  # seconds


@contextmanager
def progress(what: str, total: int | None = None) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of steps just done."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda steps: None
        return
    from tqdm import tqdm

    with tqdm(desc=what, total=total, delay=_DELAY, leave=False, unit=" steps") as bar:
        yield bar.update


def tracked(items: Iterable[Item], what: str, total: int) -> Iterator[Item]:
    with progress(what, total) as advance:
        for item in items:
            yield item
            advance(1)
