"""The process in which runs are done, on every pool. A run can hang it or kill it, and lose nothing but itself."""

import gc
import math
import multiprocessing
import os
import signal
import threading
import time
import warnings
from contextlib import suppress
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any

from sparsenet.batch.plan import Run
from sparsenet.batch.store import Records, failures
from sparsenet.errors import SparsenetWarning
from sparsenet.support.stopwatch import discounting_overhead, working_clock

Series = list[Run]  # the runs that one selection answers
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_LONGEST_OVERHEAD = 600.0  # seconds; an import or a compilation that takes longer counts against the time limit
_WATCH_SECONDS = 0.2
_KILL = getattr(signal, "SIGKILL", None)


class Killed(Exception):
    """The system killed the process, as it does when memory runs out. That may be another run's fault."""


class Worker:
    """A process from joblib's loky, with `jobs` threads. It keeps its latest model, and is replaced if it dies."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._process: Any = None
        self._pipe: Any = None
        self._is_closed = False
        self._changing = threading.Lock()
        Finalize(self, self.close, exitpriority=1)  # or Python would wait for the process on its way out

    def do(self, series: Series, folder: Path, *, is_last_try: bool = False) -> Records:
        """Wait until the runs are done. Return the records that are not stored: failures, or any that did not fit."""
        process, pipe = self._started()
        cause = None
        with suppress(EOFError, OSError):
            pipe.send((series, folder))
            deadline = math.inf
            while process.is_alive() or pipe.poll():  # a child of its own may keep the pipe open
                if pipe.poll(_WATCH_SECONDS):
                    if isinstance(message := pipe.recv(), dict):
                        return message
                    deadline = time.monotonic() + message
                if time.monotonic() > deadline:
                    cause = f"It was stopped after {series[0].time_limit:g} seconds, the plan's run_time_limit."
                    break
        if cause is None:
            process.join(_WATCH_SECONDS)  # its pipe closes a moment before its end
        self._end()
        if cause is None and _KILL and process.exitcode == -_KILL and not is_last_try:
            raise Killed
        return failures(folder, [run.key for run in series], cause or _cause_of_death(process.exitcode))

    def close(self) -> None:
        """End the process for good, whatever it is doing."""
        self._is_closed = True
        self._end()

    def _started(self) -> tuple[Any, Any]:
        from joblib.externals.loky.backend import get_context

        with self._changing:
            if self._is_closed:
                raise Killed
            if self._process is None or not self._process.is_alive():
                multiprocessing.current_process().daemon = (
                    False  # Dask's workers are daemons, which may start no process
                )
                context = get_context("loky")
                self._pipe, far_end = context.Pipe()
                variables = dict.fromkeys(_THREAD_VARIABLES, str(self.jobs)) | {"PYTHONSAFEPATH": "1"}
                self._process = context.Process(target=_serve, args=(far_end, self.jobs, os.getpid()), env=variables)
                self._process.start()
                far_end.close()
            return self._process, self._pipe

    def _end(self) -> None:
        import psutil

        with self._changing:
            if self._process is not None and self._process.is_alive():
                with suppress(psutil.Error):
                    own = psutil.Process(self._process.pid)
                    for member in [own, *own.children(recursive=True)]:
                        with suppress(psutil.Error):
                            member.kill()
                self._process.join()
            self._process = None
            self._pipe = None


def _cause_of_death(status: int | None) -> str:
    if status is None or status >= 0:
        return f"Its process ended in mid-run, with the exit status {status}."
    name = next((known.name for known in signal.Signals if known == -status), f"signal {-status}")
    return f"Its process was killed by {name}{', perhaps for using too much memory' if -status == _KILL else ''}."


def _serve(pipe: Any, jobs: int, parent: int) -> None:
    """The process's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the batch
    if os.name == "posix":
        threading.Thread(target=_follow, args=[parent], daemon=True).start()
    with suppress(OSError):
        os.dup2(2, 1)  # what a user's method prints must not get into the batch's result
    warnings.simplefilter("ignore", SparsenetWarning)  # each result records its own, and the batch says them once
    from sparsenet.batch.execute import execute  # only this process needs the kernels

    gc.freeze()  # or some run's time would hold a search of all the imports for garbage
    with suppress(EOFError, ConnectionError):
        while True:
            series, folder = pipe.recv()
            allowance = _Allowance(pipe, series[0].time_limit)
            with discounting_overhead(allowance.report):
                unstored = execute(series, folder, jobs, allowance.restart)
            pipe.send(unstored)


class _Allowance:
    """Tells the process that waits how long a run may still take. Only that one can stop a library's endless loop."""

    def __init__(self, pipe: Any, limit: float | None) -> None:
        self._pipe = pipe
        self._limit = limit
        self.restart()

    def restart(self) -> None:
        self._began = working_clock()
        self.report(False)

    def report(self, is_overhead: bool) -> None:
        if self._limit is not None:
            left = self._limit - (working_clock() - self._began)
            self._pipe.send(left + _LONGEST_OVERHEAD if is_overhead else left)


def _follow(parent: int) -> None:
    """Do not outlive the batch."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
