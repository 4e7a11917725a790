"""Spreading one computation over threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from sparsenet.support import progress
from sparsenet.support.resources import release_freed_memory

Item = TypeVar("Item")
Value = TypeVar("Value")
Shared = TypeVar("Shared")

# Starting threads costs about 10 ms, the time of this many steps in a kernel.
_LEAST_PARALLEL_WORK = 5e6


class Workers:
    """`jobs` of joblib's threads, over kernels that release the GIL."""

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
        from joblib import Parallel, delayed

        with limit_blas(1):
            threads = Parallel(min(self.jobs, len(tasks)), backend="threading", return_as="generator")
            yield from threads(delayed(function)(task) for task in tasks)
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
