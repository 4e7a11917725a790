"""What signals do to a command."""

import os
import signal
import sys

from sparsenet.errors import stopped_by_signal
from sparsenet.support.text import printable

REQUEUE_STATUS = 75  # EX_TEMPFAIL, on which a cluster can requeue the job


def die_on_ctrl_c() -> None:
    """Python would wait for a running kernel. Workers are threads and files are atomic, so dying is safe."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def unwind_on_a_stop() -> None:
    """For a batch, whose worker processes and jobs have to be stopped too."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)


def stand_in_for(checkpoint: object) -> None:
    """Answer signals as a checkpointed selection does, before it begins and after it ends. Nothing needs saving."""

    def stop(number: int, frame: object) -> None:
        print(f"sparsenet: {printable(stopped_by_signal(checkpoint))}", file=sys.stderr, flush=True)
        os._exit(REQUEUE_STATUS)  # a reader could mistake an exception for a flaw in its file

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    if hasattr(signal, "SIGUSR1"):
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
