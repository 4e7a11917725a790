"""Spreading one computation over joblib's threads, or over the workers of a Dask cluster."""

import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Generic, TypeVar

from sparsenet.support import progress
from sparsenet.support.resources import release_freed_memory

Item = TypeVar("Item")
Value = TypeVar("Value")
Held = TypeVar("Held")

# Starting threads costs about 10 ms, the time of this many steps in a kernel.
_LEAST_PARALLEL_WORK = 5e6


@dataclass(frozen=True)
class Workers:
    """`jobs` threads over kernels that release the GIL, and perhaps a `distributed.Client`."""

    jobs: int = 1
    client: Any = None

    @property
    def width(self) -> int:
        """How many tasks on a `Shared` object run at once."""
        return max(1, sum(self.client.nthreads().values())) if self.client else self.jobs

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


class Shared(Generic[Held]):
    """An object that many tasks read. Threads share `local`; a Dask worker builds its own, once, from `recipe`."""

    def __init__(self, workers: Workers, local: Held, build: Callable[[Any], Held], recipe: Any) -> None:
        self._workers, self._local, self._build, self._recipe = workers, local, build, recipe
        self._token = uuid.uuid4().hex

    def map(self, function: Callable[[Held, Item], Value], items: Iterable[Item], *, work: float) -> Iterator[Value]:
        """Yield `function(held, item)` for each item, in order."""
        client = self._workers.client
        if client is None:
            return self._workers.map(lambda item: function(self._local, item), items, work=work)
        futures = [
            client.submit(_run_on_worker, self._token, self._build, self._sent, function, item, pure=False)
            for item in items
        ]
        return (future.result() for future in futures)

    @cached_property
    def _sent(self) -> Any:
        return self._workers.client.scatter([self._recipe], broadcast=True, hash=False)[0]


_built: dict[str, Any] = {}
_building = threading.Lock()


def _run_on_worker(
    token: str, build: Callable[[Any], Held], recipe: Any, function: Callable[[Held, Item], Value], item: Item
) -> Value:
    with _building:
        if token not in _built:
            _built[token] = build(recipe)
            # A selection uses at most a covariance, a second one to check it and a search.
            while len(_built) > 3:
                del _built[next(iter(_built))]
        held = _built[token]
    return function(held, item)


def limit_blas(threads: int) -> AbstractContextManager[Any]:
    """Limit NumPy's and SciPy's BLAS, whose idle threads would spin on the cores that the workers need."""
    return _blas().limit(limits=threads)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries that are already loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
