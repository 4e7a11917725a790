"""The inside of a worker's process: it does each series that it is sent, and reports to the process that waits."""

import gc
import os
import signal
import threading
import time
import warnings
from contextlib import suppress
from typing import Any

from sparsenet.batch.execute import Reporter, execute
from sparsenet.batch.worker import PICKS, SAVING_SECONDS, SECONDS_LEFT, UNSTORED, WATCH_SECONDS
from sparsenet.errors import Interrupted, SparsenetWarning
from sparsenet.selection.partial import PartialSelection
from sparsenet.support.stopwatch import discounting_overhead, working_clock
from sparsenet.support.workers import reading_with

_LONGEST_OVERHEAD = 600.0  # seconds; an import or a compilation that takes longer counts against the time limit


def serve(pipe: Any, jobs: int, parent: int) -> None:
    if os.name == "posix":
        threading.Thread(target=_follow, args=[parent], daemon=True).start()
    with suppress(OSError):
        os.dup2(2, 1)  # what a user's method prints must not get into the batch's result
    warnings.simplefilter("ignore", SparsenetWarning)  # each result records its own, and the batch says them once
    gc.freeze()  # or some run's time would hold a search of all the imports for garbage
    with suppress(EOFError, ConnectionError, Interrupted), reading_with(jobs):
        while True:
            series, folder = pipe.recv()
            reporter = _PipeReporter(pipe, series[0].time_limit)
            with discounting_overhead(reporter.tell_time_left):
                unstored = execute(series, folder, jobs, reporter)
            pipe.send((UNSTORED, unstored))
    signal.raise_signal(signal.SIGTERM)  # the picks are saved, so now it ends as it would have without a checkpoint


class _PipeReporter(Reporter):
    """The time limit is kept by the other process, since only that can stop a library's endless loop."""

    def __init__(self, pipe: Any, limit: float | None) -> None:
        self._pipe = pipe
        self._sending = threading.Lock()
        self._limit = limit
        self._told_at = time.monotonic()
        self.after_set_up()

    def after_set_up(self) -> None:
        self._began = working_clock()
        self.tell_time_left(False)

    def after_pick(self, partial: PartialSelection) -> None:
        if time.monotonic() - self._told_at > WATCH_SECONDS:
            self._told_at = time.monotonic()
            self._send(PICKS, len(partial.picks))

    def tell_time_left(self, is_overhead: bool) -> None:
        if self._limit is not None:
            left = self._limit - (working_clock() - self._began)
            self._send(SECONDS_LEFT, left + _LONGEST_OVERHEAD if is_overhead else left)

    def _send(self, kind: str, value: float) -> None:
        with self._sending, suppress(OSError):  # without a listener, the picks are still to be saved
            self._pipe.send((kind, value))


def _follow(parent: int) -> None:
    """Outlive the batch only to save the picks."""
    while os.getppid() == parent:
        time.sleep(WATCH_SECONDS)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(SAVING_SECONDS)
    os._exit(1)
