"""Turning a request to stop, as at a job's time limit or a lost login, into an orderly end."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Stop(BaseException):
    """Unwinds a batch. It is no Exception, so that no library takes it for its own failure."""


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise Stop at the first SIGTERM or SIGHUP. Later ones must not break into the saving, and `nohup` holds."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_main_thread and hasattr(signal, name)]
    previous = {
        number: handler for number in numbers if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None)
    }

    def stop(number: int, frame: object) -> None:
        for each in previous:
            signal.signal(each, lambda number, frame: None)
        raise Stop

    try:
        for number in previous:
            signal.signal(number, stop)
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
