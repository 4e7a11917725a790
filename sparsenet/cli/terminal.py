"""Standard output, and notices and progress on standard error."""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from sparsenet.errors import InputError, SparsenetWarning
from sparsenet.support import progress
from sparsenet.support.fitting import terminal_width, wrapped
from sparsenet.support.text import printable

_PATIENCE = 0.4  # seconds before a step is worth a bar


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


class _Forgiving:
    """A stream whose failure costs only the text that was meant for it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def guard_streams() -> None:
    """A closed or full standard error must not stop the work, nor an odd label the printing."""
    sys.stderr = _Forgiving(sys.stderr or Path(os.devnull).open("w"))  # noqa: SIM115
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")


def show(text: str) -> None:
    """Print on standard output."""
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would fail again on its way out
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has all that it wanted
            raise InputError(f"Cannot write to standard output: {error.strerror}. Send it elsewhere.") from None


def tell(message: str) -> None:
    """Print on standard error. A terminal gets whole words on each line, and a log one line for each message."""
    lines = [printable(message)]
    with suppress(OSError, ValueError):  # it is no terminal
        lines = wrapped(message, os.get_terminal_size(sys.stderr.fileno()).columns or terminal_width(), indent="  ")
    print(*lines, sep="\n", file=sys.stderr)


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
