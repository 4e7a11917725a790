"""Reaching a Dask cluster."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sparsenet.errors import InputError
from sparsenet.support.files import PathLike
from sparsenet.wording import flag

_CONNECT_SECONDS = 15


@contextmanager
def connect(scheduler: str | None = None, scheduler_file: PathLike | None = None) -> Iterator[Any]:
    """A client for a running scheduler, or None if none is named."""
    if scheduler and scheduler_file:
        raise InputError(f"{flag('scheduler')} and {flag('scheduler_file')} each name the scheduler. Give one of them.")
    if not (scheduler or scheduler_file):
        yield None
        return
    if scheduler_file and not Path(scheduler_file).is_file():
        raise InputError(f"The scheduler file {scheduler_file} does not exist. Start `dask scheduler` with it first.")
    with ExitStack() as stack:
        with reaching(scheduler or scheduler_file):
            file = scheduler_file and str(scheduler_file)
            client = stack.enter_context(client_of(scheduler, scheduler_file=file))
        yield client


def client_of(address: Any, **options: Any) -> Any:
    from distributed import Client

    return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, **options)


@contextmanager
def reaching(place: object) -> Iterator[None]:
    """Turn a failure to import Dask, or to start or reach it, into a message."""
    try:
        yield
    except ImportError:
        raise InputError("A cluster needs Dask. Install it: pip install distributed dask-jobqueue.") from None
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"Cannot reach Dask through {place}: {error}. Check it, and that it is running.") from None
