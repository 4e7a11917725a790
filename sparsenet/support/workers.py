"""Spreading one computation over threads."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from multiprocessing.pool import ThreadPool
from typing import Any, TypeVar

from sparsenet.support import progress
from sparsenet.support.resources import release_freed_memory

Item = TypeVar("Item")
Value = TypeVar("Value")
Shared = TypeVar("Shared")

# Starting threads costs a few milliseconds, the time of this many steps in a kernel.
_LEAST_PARALLEL_WORK = 5e6
_WORTH_RELEASING = 0.25  # seconds; after shorter work, fetching the pages again would cost a fifth of its time


class Workers:
    """`jobs` threads, over kernels that release the GIL."""

    def __init__(self, jobs: int = 1) -> None:
        self.jobs = jobs

    @property
    def width(self) -> int:
        """How many tasks of `map_shared` run at once."""
        return self.jobs

    def map(self, function: Callable[[Item], Value], items: Iterable[Item], *, work: float) -> Iterator[Value]:
        """Apply `function` on this machine and yield in order. `work` is a rough count of steps for each item."""
        tasks = list(items)
        if min(self.jobs, len(tasks)) < 2 or work * len(tasks) < _LEAST_PARALLEL_WORK:
            yield from map(function, tasks)
            return
        began = time.monotonic()
        # Its threads are daemons, so Ctrl-C need not wait for a kernel.
        with limit_blas(1), ThreadPool(min(self.jobs, len(tasks))) as threads:
            yield from threads.imap(function, tasks)
        if time.monotonic() - began > _WORTH_RELEASING:
            release_freed_memory()

    def announced(
        self, step: str, function: Callable[[Item], Value], items: Sequence[Item], *, work: float
    ) -> Iterator[Value]:
        """`map`, as a step whose progress is reported."""
        with progress.step(step, len(items)) as advance:
            for value in self.map(function, items, work=work):
                yield value
                advance(1)

    def map_shared(
        self, function: Callable[[Shared, Item], Value], shared: Shared, items: Iterable[Item], *, work: float
    ) -> Iterator[Value]:
        """Yield `function(shared, item)` for each item, in order. These tasks may run on other machines."""
        return self.map(lambda item: function(shared, item), items, work=work)


def limit_blas(threads: int) -> AbstractContextManager[Any]:
    """Limit NumPy's and SciPy's BLAS, whose idle threads would spin on the cores that the workers need."""
    return _blas().limit(limits=threads)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries that are already loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
