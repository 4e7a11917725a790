"""Spreading one computation over the workers of a Dask cluster."""

import logging
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from sparsenet.errors import SparsenetError
from sparsenet.support.text import duration
from sparsenet.support.workers import Item, Shared, Value, Workers

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
MOST_LOSSES = 4  # of the workers under one task; a job's time limit alone seldom strikes one task twice
_FIRST_REMINDER = 60.0  # seconds; each later one waits twice as long
_MOST_HELD = 3  # a selection shares at most a covariance, a second one to check it, and a search

_held: dict[str, Any] = {}  # on a Dask worker: the shared objects, by token
_unpacking = threading.Lock()


def connected_workers(client: Any, meanwhile: Callable[[], None] = lambda: None) -> dict[str, int]:
    """The threads of each worker, by its address. While there is none, as when jobs are queued, wait and say so."""
    began = time.monotonic()
    reminder = 0.0
    while True:
        meanwhile()
        try:
            if threads := client.nthreads():
                return threads
        except Exception as error:  # a closed client and a broken connection share no narrower class
            raise SparsenetError(f"The Dask scheduler is gone ({error}). Start it, and run this again.") from None
        waited = time.monotonic() - began
        if waited >= reminder:
            log.warning("Waiting for a Dask worker%s.", f", for {duration(waited)} now" if reminder else "")
            reminder = 2 * reminder or _FIRST_REMINDER
        time.sleep(POLL_SECONDS)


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
        return sum(connected_workers(self._client).values())

    def map_shared(
        self, function: Callable[[Shared, Item], Value], shared: Shared, items: Iterable[Item], *, work: float
    ) -> Iterator[Value]:
        from distributed import KilledWorker

        waiting = deque(items)
        for _ in range(MOST_LOSSES):
            try:
                token, packed = self._send(shared)
                futures = [self._client.submit(_run, function, token, packed, item, pure=False) for item in waiting]
                for future in futures:
                    yield future.result()
                    waiting.popleft()
                return
            except (CancelledError, KilledWorker):  # the shared object went with the workers that held it
                log.warning("Dask's workers were lost. Their tasks go to the next ones.")
                self._sent.clear()
        raise SparsenetError(
            f"Dask's workers were lost {MOST_LOSSES} times in one step. Give them more time or memory."
        )

    def _send(self, shared: object) -> tuple[str, object]:
        """Give every worker the object, once. As bytes, since Dask's own route may leave arrays read-only."""
        for earlier, token, packed in self._sent:
            if earlier is shared:
                return token, packed
        connected_workers(self._client)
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
