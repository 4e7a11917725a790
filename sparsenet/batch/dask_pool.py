"""Handing runs to Dask's workers as they come and go."""

import logging
import queue
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from sparsenet.batch.jobs import Jobs
from sparsenet.batch.pools import Backlog, Finished, Task
from sparsenet.batch.store import Records, failures
from sparsenet.batch.worker import Killed, Series, Worker
from sparsenet.support.dask_workers import MOST_LOSSES, POLL_SECONDS, connected_workers

log = logging.getLogger(__name__)

_FETCH_SECONDS = 60  # for the answer of a worker that may have died just after it finished


def on_dask(tasks: list[Task], folder: Path, client: Any, jobs: Jobs | None = None) -> Iterator[Finished]:
    """A worker does one series at a time, with all its threads and all its memory."""
    backlog = Backlog(tasks)
    running: dict[str, tuple[Any, Series]] = {}  # by the worker's address
    losses: Counter[str] = Counter()
    wake_up: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while backlog or running:
        for address, (future, series) in list(running.items()):
            if future.done():
                del running[address]
                yield series, _outcome(future, series, folder)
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
                yield series, failures(folder, series, cause)
        for address in workers.keys() - running.keys():
            if backlog:
                series = backlog.next_for(address)
                log.debug("%s goes to the worker at %s.", series[0].network, address)
                future = client.submit(_bind(series, folder, address, workers[address]), workers=[address], pure=False)
                future.add_done_callback(wake_up.put)
                running[address] = future, series
        with suppress(queue.Empty):
            wake_up.get(timeout=POLL_SECONDS)


def _outcome(future: Any, series: Series, folder: Path) -> Records:
    try:
        return future.result(timeout=_FETCH_SECONDS)
    except Exception as error:
        return failures(folder, series, f"The Dask task failed: {error!r}")


def _bind(series: Series, folder: Path, address: str, threads: int) -> Callable[[], Records]:
    """The closure keeps Dask from searching every run for task specifications."""

    def sparsenet_runs() -> Records:
        if not folder.is_dir():
            raise FileNotFoundError(f"this worker cannot see {folder}; workers need the plan's file system")
        worker, turn = _worker_at(address, threads)
        with turn:  # two batches may share a scheduler
            try:
                return worker.do(series, folder)
            except Killed:
                return worker.do(series, folder, is_last_try=True)

    return sparsenet_runs


@cache
def _worker_at(address: str, threads: int) -> tuple[Worker, "threading.Lock"]:
    """Dask's worker only waits for a process of ours. So it answers its scheduler, whatever holds the GIL there."""
    return Worker(threads), threading.Lock()
