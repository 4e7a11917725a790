"""The process in which runs are done, on every pool. A run can hang it or kill it, and lose nothing but itself."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any, cast

from sparsenet.batch.plan import Run
from sparsenet.batch.store import Records, failures
from sparsenet.batch.under_way import BEAT_SECONDS, Traces

Series = list[Run]  # the runs that one selection answers
# The kinds of message from the process. The last ends a series.
SECONDS_LEFT = "seconds left"
PICKS = "picks"
UNSTORED = "unstored"
WATCH_SECONDS = 0.2
SAVING_SECONDS = 18.0  # for the checkpoints after a signal to stop, which leaves the tables the rest of SLURM's 30
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


class Killed(Exception):
    """The process was ended from outside, as when memory runs out or a job's time is up. The run may be blameless."""


class Worker:
    """A process from joblib's loky, with `jobs` threads. It keeps its latest model, and is replaced if it dies."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._process: Any = None
        self._pipe: Any = None
        self._is_closed = False
        self._changing = threading.Lock()
        Finalize(self, close_all, [[self]], exitpriority=1)  # or Python would wait for the process on its way out

    def do(self, series: Series, folder: Path, *, is_last_try: bool = False) -> Records:
        """Wait until the runs are done. Return the records that are not stored: failures, or ones that did not fit."""
        process, pipe = self._started()
        traces = Traces(folder, series[0].series_key)
        try:
            pipe.send((series, folder))
            return _listen(process, pipe, traces)
        except TimeoutError:
            cause = f"It was stopped after {series[0].time_limit:g} seconds, the plan's run_time_limit."
            self._end(0.0)
        except (EOFError, OSError):
            self._end(5 * WATCH_SECONDS)  # its pipe closes a moment before its end
            if self._is_closed or (process.exitcode in (-_KILL, -signal.SIGTERM) and not is_last_try):
                raise Killed from None
            cause = _cause_of_death(process.exitcode)
        finally:
            traces.fall_silent()
            if self._is_closed:
                process.terminate()  # a run that was past its last pick has let the first signal go by
        return failures(folder, series, cause)

    def _started(self) -> tuple[Any, Any]:
        from joblib.externals.loky.backend import get_context

        with self._changing:
            if self._is_closed:
                raise Killed
            if self._process is None or not self._process.is_alive():
                multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may start none
                context = get_context("loky")
                self._pipe, far_end = context.Pipe()
                variables = dict.fromkeys(_THREAD_VARIABLES, str(self._jobs)) | {"PYTHONSAFEPATH": "1"}
                self._process = context.Process(target=_live, args=(far_end, self._jobs, os.getpid()), env=variables)
                self._process.start()
                far_end.close()
            return self._process, self._pipe

    def _ask_to_stop(self) -> None:
        with self._changing:
            self._is_closed = True
            if self._process is not None:
                self._process.terminate()

    def _end(self, patience: float) -> None:
        """Wait so long for the process to end, and then kill it, with any that it has started."""
        import psutil

        with self._changing:
            if self._process is not None:
                self._process.join(max(patience, 0.0))
            if self._process is not None and self._process.is_alive():
                with suppress(psutil.Error):
                    own = psutil.Process(self._process.pid)
                    for member in [own, *own.children(recursive=True)]:
                        with suppress(psutil.Error):
                            member.kill()
                self._process.join()
            self._process = None
            self._pipe = None


def close_all(workers: Sequence[Worker]) -> None:
    """End their processes for good. Those in mid-run first save their picks, side by side."""
    deadline = time.monotonic() + SAVING_SECONDS
    for worker in workers:
        worker._ask_to_stop()
    for worker in workers:
        worker._end(deadline - time.monotonic())


def _listen(process: Any, pipe: Any, traces: Traces) -> Records:
    """Raises a TimeoutError when the run's time is up, and an EOFError when the process is gone."""
    deadline = math.inf
    beaten_at = time.monotonic()
    picks = 0
    while process.is_alive() or pipe.poll():  # a child of its own may keep the pipe open
        kind, value = pipe.recv() if pipe.poll(WATCH_SECONDS) else (None, 0)
        now = time.monotonic()
        if kind == UNSTORED:
            return cast(Records, value)
        if kind == PICKS:
            picks = value
        if kind == SECONDS_LEFT:
            deadline = now + value
        if now > deadline:
            raise TimeoutError
        if now - beaten_at > BEAT_SECONDS:
            traces.beat(picks)
            beaten_at = now
    raise EOFError


def _cause_of_death(status: int | None) -> str:
    if status is None or status >= 0:
        return f"Its process ended in mid-run, with the exit status {status}."
    name = next((known.name for known in signal.Signals if known == -status), f"signal {-status}")
    return f"Its process was killed by {name}{', perhaps for using too much memory' if -status == _KILL else ''}."


def _live(pipe: Any, jobs: int, parent: int) -> None:
    """Ctrl-C and a lost login are for the batch, which then stops its workers. Only they load the kernels."""
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    from sparsenet.batch.worker_process import serve

    serve(pipe, jobs, parent)
