"""Sharing out runs among workers, and doing so on this machine."""

import logging
from collections import deque
from collections.abc import Generator, Hashable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path

from sparsenet.batch.store import Records
from sparsenet.batch.worker import Killed, Series, Worker, close_all

log = logging.getLogger(__name__)

Task = list[Series]  # the runs of one model
Finished = tuple[Series, Records]  # with the records that are not stored yet


class Backlog:
    """The series still to do. A worker keeps to one model, and joins another's only when no model is untouched."""

    def __init__(self, tasks: list[Task]) -> None:
        self._untouched = deque(deque(task) for task in tasks)
        self._by_worker: dict[Hashable, deque[Series]] = {}

    def __bool__(self) -> bool:
        return bool(self._untouched) or any(self._by_worker.values())

    def next_for(self, worker: Hashable) -> Series:
        if not self._by_worker.get(worker):
            model = self._untouched.popleft() if self._untouched else max(self._by_worker.values(), key=len)
            self._by_worker[worker] = model
        return self._by_worker[worker].popleft()

    def put_back(self, series: Series) -> None:
        self._untouched.appendleft(deque([series]))


def on_this_machine(tasks: list[Task], folder: Path, cores: int) -> Generator[Finished, None, None]:
    """A worker for each core, unless there are fewer series. A thread waits for each."""
    count = min(cores, sum(map(len, tasks)))
    backlog = Backlog(tasks)
    killed = []
    with ThreadPoolExecutor(count) as threads, ExitStack() as stack:
        idle = [Worker(cores // count) for _ in range(count)]
        stack.callback(close_all, list(idle))
        running: dict[Future[Records], tuple[Worker, Series]] = {}
        while backlog or running:
            while backlog and idle:
                worker = idle.pop()
                series = backlog.next_for(worker)
                running[threads.submit(worker.do, series, folder)] = worker, series
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, series = running.pop(future)
                idle.append(worker)
                if isinstance(future.exception(), Killed):
                    killed.append(series)
                else:
                    yield series, future.result()
    with ExitStack() as stack:
        alone = Worker(cores // count)
        stack.callback(close_all, [alone])
        for series in killed:
            log.warning("A worker was killed on %s. Its run is tried again, alone.", series[0].network)
            yield series, alone.do(series, folder, is_last_try=True)
