"""Spreading one computation over the workers of a Dask cluster."""

import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sparsenet.support.workers import Item, Shared, Value, Workers

_MOST_HELD = 3  # a selection shares at most a covariance, a second one to check it, and a search

_held: dict[str, Any] = {}  # on a Dask worker: the shared objects, by token
_unpacking = threading.Lock()


class DaskWorkers(Workers):
    """Threads for the set-up, and a `distributed.Client` for the tasks on a shared object."""

    def __init__(self, jobs: int, client: Any) -> None:
        super().__init__(jobs)
        self._client = client
        self._sent: deque[tuple[object, str, object]] = deque(maxlen=_MOST_HELD)

    def __reduce__(self) -> tuple[type[Workers], tuple[()]]:
        """A solver that arrives on a Dask worker has that worker's one thread."""
        return Workers, ()

    @property
    def width(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def map_shared(
        self, function: Callable[[Shared, Item], Value], shared: Shared, items: Iterable[Item], *, work: float
    ) -> Iterator[Value]:
        token, packed = self._send(shared)
        futures = [self._client.submit(_run, function, token, packed, item, pure=False) for item in items]
        return (future.result() for future in futures)

    def _send(self, shared: object) -> tuple[str, object]:
        """Give every worker the object, once. As bytes, since Dask's own route may leave arrays read-only."""
        for earlier, token, packed in self._sent:
            if earlier is shared:
                return token, packed
        token = uuid.uuid4().hex
        packed = self._client.scatter([pickle.dumps(shared)], broadcast=True, hash=False)[0]
        self._sent.append((shared, token, packed))
        return token, packed


def _run(function: Callable[[Shared, Item], Value], token: str, packed: bytes, item: Item) -> Value:
    with _unpacking:
        if token not in _held:
            _held[token] = pickle.loads(packed)
            if len(_held) > _MOST_HELD:
                del _held[next(iter(_held))]
        shared = _held[token]
    return function(shared, item)
