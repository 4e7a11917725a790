"""Notices and progress, on standard error."""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from sparsenet.errors import SparsenetWarning
from sparsenet.support import progress
from sparsenet.support.text import printable

_PATIENCE = 0.4  # seconds before a step is worth a bar


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr)


def set_up(*, verbose: bool, quiet: bool) -> None:
    log = logging.getLogger("sparsenet")
    log.handlers = [_Notices()]
    warnings.simplefilter("ignore", SparsenetWarning)  # each is logged too
    log.setLevel(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
    if sys.stderr.isatty() and not quiet:
        progress.display.set(_bar)


@cache
def _bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    class CursorStays(Console):
        def show_cursor(self, show: bool = True) -> bool:
            return False  # Ctrl-C ends the process at once, and nothing would bring the cursor back

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    return Progress(*columns, console=CursorStays(stderr=True), transient=True, redirect_stdout=False)


@contextmanager
def _bar(description: str, total: float | None) -> Iterator[progress.Advance]:
    bars = _bars()
    task = bars.add_task(description, total=total, visible=False)
    reveal = threading.Timer(_PATIENCE, bars.update, [task], {"visible": True})
    reveal.daemon = True
    reveal.start()
    bars.start()
    try:
        yield lambda amount: bars.advance(task, amount)
    finally:
        reveal.cancel()
        reveal.join()
        bars.remove_task(task)
        if not bars.tasks:
            bars.stop()
