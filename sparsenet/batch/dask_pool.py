"""Handing runs to Dask's workers as they come and go."""

import logging
import queue
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from sparsenet.batch.jobs import Jobs
from sparsenet.batch.plan import Run
from sparsenet.batch.pools import Finished, Task, execute_quietly, failures
from sparsenet.batch.store import Record
from sparsenet.support.dask_workers import MOST_LOSSES, POLL_SECONDS, connected_workers

log = logging.getLogger(__name__)

Series = list[Run]
_FETCH_SECONDS = 60  # for the answer of a worker that may have died just after it finished


def on_dask(tasks: list[Task], folder: Path, client: Any, jobs: Jobs | None = None) -> Iterator[Finished]:
    """A worker does one series at a time, with all its threads and all its memory."""
    backlog = _Backlog(tasks)
    running: dict[str, tuple[Any, Series]] = {}  # by the worker's address
    losses: Counter[str] = Counter()
    wake_up: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while backlog or running:
        for address, (future, series) in list(running.items()):
            if future.done():
                del running[address]
                yield [series], _outcome(future, series, folder)
                if jobs:
                    jobs.note_progress()
        if not (backlog or running):
            return
        workers = connected_workers(client, jobs.tend) if jobs else connected_workers(client)
        for address in running.keys() - workers.keys():
            future, series = running.pop(address)
            future.cancel()
            losses[series[0].key] += 1
            if losses[series[0].key] < MOST_LOSSES:
                backlog.put_back(series)
            else:
                cause = f"Its worker was lost {MOST_LOSSES} times. It may need a longer time limit, or more memory."
                yield [series], failures(series, folder, cause)
        for address in workers.keys() - running.keys():
            if backlog:
                series = backlog.next_for(address)
                log.debug("%s goes to the worker at %s.", series[0].network, address)
                future = client.submit(_bind(series, folder, workers[address]), workers=[address], pure=False)
                future.add_done_callback(wake_up.put)
                running[address] = future, series
        with suppress(queue.Empty):
            wake_up.get(timeout=POLL_SECONDS)


class _Backlog:
    """The series still to do. A worker keeps to one model, and joins another's only when no model is untouched."""

    def __init__(self, tasks: list[Task]) -> None:
        self._untouched = deque(deque(task) for task in tasks)
        self._by_worker: dict[str, deque[Series]] = {}

    def __bool__(self) -> bool:
        return bool(self._untouched) or any(self._by_worker.values())

    def next_for(self, worker: str) -> Series:
        if not self._by_worker.get(worker):
            model = self._untouched.popleft() if self._untouched else max(self._by_worker.values(), key=len)
            self._by_worker[worker] = model
        return self._by_worker[worker].popleft()

    def put_back(self, series: Series) -> None:
        self._untouched.appendleft(deque([series]))


def _outcome(future: Any, series: Series, folder: Path) -> dict[str, Record]:
    try:
        return future.result(timeout=_FETCH_SECONDS)
    except Exception as error:
        return failures(series, folder, f"The Dask task failed: {error!r}")


def _bind(series: Series, folder: Path, threads: int) -> Any:
    """The closure keeps Dask from searching every run for task specifications."""

    def sparsenet_runs() -> dict[str, Record]:
        if not folder.is_dir():
            raise FileNotFoundError(f"this worker cannot see {folder}; workers need the plan's file system")
        return _own_thread().submit(execute_quietly, [series], folder, threads).result()

    return sparsenet_runs


@cache
def _own_thread() -> ThreadPoolExecutor:
    """A thread keeps its latest model, and Dask would use any of its own."""
    return ThreadPoolExecutor(1)
