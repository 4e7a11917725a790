"""Spreading one computation over threads."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from multiprocessing.pool import ThreadPool
from typing import Any, TypeVar

from sparsenet.support import progress
from sparsenet.support.arrays import Indices
from sparsenet.support.resources import release_freed_memory, usable_cores

Item = TypeVar("Item")
Value = TypeVar("Value")
Shared = TypeVar("Shared")
ByRows = Callable[[Callable[[int, int], None]], None]

# Starting threads costs a few milliseconds, the time of this many steps in a kernel.
_LEAST_PARALLEL_WORK = 5e6
_WORTH_RELEASING = 0.25  # seconds; after shorter work, fetching the pages again would cost a fifth of its time
_STRETCH = 1_000_000  # entries of a matrix in one task, which then takes some tens of milliseconds
_MOST_STRETCHES = 32  # a task may need a workspace with a place for each node
_LEAST_SHARE = 500_000  # entries for a thread of a team. With a third as many, on email-Enron, it gains nothing.

_share: ContextVar[int | None] = ContextVar("share", default=None)
_jobs_for_reading: ContextVar[int | None] = ContextVar("jobs_for_reading", default=None)


class Workers:
    """`jobs` threads, over kernels that release the GIL."""

    def __init__(self, jobs: int = 1) -> None:
        self.jobs = jobs

    @property
    def width(self) -> int:
        """How many tasks of `map_shared` run at once."""
        return self.jobs

    @property
    def _own(self) -> int:
        """The workers that this thread may use. A task has its share of them, for any tasks of its own."""
        return min(self.jobs, _share.get() or self.jobs)

    def _beside_blas(self) -> AbstractContextManager[Any]:
        return limit_blas(1)

    def map(self, function: Callable[[Item], Value], items: Iterable[Item], *, work: float) -> Iterator[Value]:
        """Apply `function` on this machine and yield in order. `work` is a rough count of steps for each item."""
        tasks = list(items)
        count = min(self._own, len(tasks))
        if count < 2 or work * len(tasks) < _LEAST_PARALLEL_WORK:
            yield from map(function, tasks)
            return
        began = time.monotonic()
        # Its threads are daemons, so Ctrl-C need not wait for a kernel.
        with self._beside_blas(), ThreadPool(count, _share.set, [self._own // count]) as threads:
            yield from threads.imap(function, tasks)
        if time.monotonic() - began > _WORTH_RELEASING:
            release_freed_memory()

    def map_stream(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """As `map`, for items that take work to make. This thread makes them, and counts as a worker meanwhile."""
        if self.width < 2:
            return list(map(function, items))
        free = threading.Semaphore(self.width - 1)

        def when_free(item: Item) -> Value:
            with free:
                return function(item)

        with self._beside_blas(), ThreadPool(self.width, _share.set, [1]) as threads:
            half = max(1, self._own // 2)
            token = _share.set(self._own)  # until there is a first item, the others have nothing else to do
            started = []
            try:
                for item in items:
                    started.append(threads.apply_async(when_free, [item]))
                    _share.set(half)
            finally:
                _share.reset(token)
                free.release()
            return [task.get() for task in started]

    def by_stretch(self, function: Callable[[int, int], Value], indptr: Indices) -> list[Value]:
        """`function(first, stop)` for each of the `stretches` of a CSR matrix's rows."""
        parts = stretches(indptr)
        return list(self.map(lambda rows: function(*rows), parts, work=stretch_work(indptr)))

    @contextmanager
    def team(self, indptr: Indices) -> Iterator[ByRows]:
        """For many short passes over a matrix's rows. The value calls `function(first, stop)` once in each thread."""
        count = min(self._own, int(indptr[-1]) // _LEAST_SHARE)
        if count < 2:
            yield lambda function: function(0, len(indptr) - 1)
            return
        first, *others = _even_runs(indptr, count)
        with ThreadPool(count - 1) as threads:

            def by_rows(function: Callable[[int, int], None]) -> None:
                started = threads.starmap_async(function, others, chunksize=1)
                function(*first)
                started.get()

            yield by_rows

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


class _Readers(Workers):
    def _beside_blas(self) -> AbstractContextManager[Any]:
        """Reading calls no BLAS, and to limit SciPy's would import it."""
        return nullcontext()


def stretches(indptr: Indices) -> list[tuple[int, int]]:
    """Runs of rows with about equally many entries. They do not depend on the workers, so no result does."""
    return _even_runs(indptr, min(int(indptr[-1]) // _STRETCH, _MOST_STRETCHES))


def _even_runs(indptr: Indices, count: int) -> list[tuple[int, int]]:
    entries = int(indptr[-1])
    inner = indptr.searchsorted([entries * part // count for part in range(1, count)]).tolist()
    return list(pairwise([0, *sorted(set(inner) - {0, len(indptr) - 1}), len(indptr) - 1]))


def stretch_work(indptr: Indices) -> float:
    """The `work` of one stretch, for `Workers.map`. For a few, threads would keep more memory than they are worth."""
    return min(int(indptr[-1]), _STRETCH)


def readers() -> Workers:
    """The workers that read a file, for which no model has its own yet."""
    return _Readers(_jobs_for_reading.get() or usable_cores())


@contextmanager
def reading_with(jobs: int | None) -> Iterator[None]:
    """Within the block, `readers` are that many."""
    token = _jobs_for_reading.set(jobs)
    try:
        yield
    finally:
        _jobs_for_reading.reset(token)


def limit_blas(threads: int) -> AbstractContextManager[Any]:
    """Limit NumPy's and SciPy's BLAS, whose idle threads would spin on the cores that the workers need."""
    return _blas().limit(limits=threads)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries that are already loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
