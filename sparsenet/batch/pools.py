"""Handing runs to joblib's worker processes, and surviving a worker's death."""

import logging
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

from sparsenet.batch.plan import Run
from sparsenet.batch.store import Record, failure, is_done, read_record
from sparsenet.errors import SparsenetWarning

log = logging.getLogger(__name__)

Task = list[list[Run]]  # the runs of one model, in series that one selection answers
Finished = tuple[Task, dict[str, Record]]  # with the records that are not stored yet
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def on_joblib(tasks: list[Task], folder: Path, cores: int) -> Iterator[Finished]:
    """Even one worker is a process of its own, so that running out of memory costs one run and not the batch."""
    from joblib.externals.loky import BrokenProcessPool, get_reusable_executor

    workers = min(cores, len(tasks))
    jobs = cores // workers

    def executor() -> Any:
        threads = dict.fromkeys(_THREAD_VARIABLES, str(jobs))
        return get_reusable_executor(workers, env=threads, initializer=_follow_parent, initargs=(os.getpid(),))

    queue: deque[Task] = deque(tasks)
    running: dict[Future[Any], Task] = {}
    try:
        while queue or running:
            try:
                while queue and len(running) < 2 * workers:
                    future = executor().submit(execute_quietly, queue[0], folder, jobs)
                    running[future] = queue.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    unstored = future.result()
                    yield running.pop(future), unstored
            except BrokenProcessPool:
                # One death ends the whole pool. Trying each run alone shows which one is to blame.
                log.warning("A worker was killed. The runs that were under way are tried again, one at a time.")
                for task in list(running.values()):
                    yield (
                        task,
                        {key: record for series in task for key, record in _alone(executor, series, folder, jobs)},
                    )
                running.clear()
    finally:
        executor().shutdown(wait=True, kill_workers=bool(queue or running))


def _alone(executor: Any, series: list[Run], folder: Path, jobs: int) -> Iterator[tuple[str, Record]]:
    from joblib.externals.loky import BrokenProcessPool

    try:
        yield from executor().submit(execute_quietly, [series], folder, jobs).result().items()
    except BrokenProcessPool as error:
        codes = next((line for line in str(error).splitlines() if "exit codes" in line), "")
        cause = f"Its worker was killed, perhaps for using too much memory. {codes}".strip()
        yield from failures(series, folder, cause).items()


def failures(runs: list[Run], folder: Path, cause: str) -> dict[str, Record]:
    """Records for those of some runs that were not stored before their worker was lost."""
    return {run.key: failure(cause) for run in runs if not is_done(read_record(folder, run.key))}


def execute_quietly(task: Task, folder: Path, jobs: int) -> dict[str, Record]:
    from sparsenet.batch.execute import execute  # only workers need the kernels

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SparsenetWarning)  # each result records its own, and the batch says them once
        return execute(task, folder, jobs)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the batch, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
