"""What signals do to a command."""

import os
import signal
import sys
from collections.abc import Callable

from sparsenet.errors import stopped_by_signal
from sparsenet.support.text import printable

REQUEUE_STATUS = 75  # EX_TEMPFAIL, on which a cluster can requeue the job


def die_on_ctrl_c() -> None:
    """Python would wait for a running kernel. Workers are threads and files are atomic, so dying is safe."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def stand_in_for_a_batch() -> None:
    """Ctrl-C unwinds, since workers and jobs have to be stopped too. While there are none, SIGTERM ends it at once."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, _stopping_with("Stopped by a signal. Run the same command to go on."))


def stand_in_for(checkpoint: object) -> None:
    """Answer signals as a checkpointed selection does, before it begins and after it ends. Nothing needs saving."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stopping_with(stopped_by_signal(checkpoint)))
    if hasattr(signal, "SIGUSR1"):
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)


def _stopping_with(message: object) -> Callable[[int, object], None]:
    def stop(number: int, frame: object) -> None:
        print(f"sparsenet: {printable(message)}", file=sys.stderr, flush=True)
        os._exit(REQUEUE_STATUS)  # a reader could mistake an exception for a flaw in its file

    return stop
