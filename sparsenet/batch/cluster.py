"""Reaching a Dask cluster."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sparsenet.errors import InputError, require_choice
from sparsenet.support.files import PathLike

KINDS = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "htcondor": "HTCondorCluster",
}
_CONNECT_SECONDS = 15


def check_cluster(table: Mapping[str, Any]) -> None:
    """Check what can be checked of a plan's [cluster] table without starting anything."""
    require_choice("[cluster] kind", table.get("kind", "slurm"), KINDS)
    if key := next((key for key in ("cores", "memory") if key not in table), None):
        raise InputError(f'[cluster] lacks {key}. It needs each job\'s size, such as cores = 4 and memory = "16GB".')


@contextmanager
def connect(
    scheduler: str | None = None, scheduler_file: PathLike | None = None, table: Mapping[str, Any] | None = None
) -> Iterator[Any]:
    """A client for a running scheduler, or else for workers started as a [cluster] table says, or else None."""
    if scheduler and scheduler_file:
        raise InputError("--scheduler and --scheduler-file each name the scheduler. Give one of them.")
    if not (scheduler or scheduler_file or table):
        yield None
        return
    if scheduler_file and not Path(scheduler_file).is_file():
        raise InputError(f"The scheduler file {scheduler_file} does not exist. Start `dask scheduler` with it first.")
    with ExitStack() as stack:
        try:
            from distributed import Client

            address = scheduler if scheduler or not table or scheduler_file else stack.enter_context(_start(table))
            file = scheduler_file and str(scheduler_file)
            client = stack.enter_context(
                Client(address, scheduler_file=file, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except ImportError:
            raise InputError("A cluster needs Dask. Install it: pip install distributed dask-jobqueue.") from None
        except (OSError, ValueError, TypeError) as error:
            place = scheduler or scheduler_file or "the plan's [cluster] table"
            raise InputError(f"Cannot reach Dask through {place}: {error}. Check it, and that it is running.") from None
        yield client


def _start(table: Mapping[str, Any]) -> Any:
    import dask_jobqueue

    options = dict(table)
    kind = options.pop("kind", "slurm")
    jobs = options.pop("jobs", 1)
    options.setdefault("scheduler_options", {}).setdefault("dashboard_address", None)
    cluster = getattr(dask_jobqueue, KINDS[kind])(**options)
    cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)  # so that a job killed at its time limit is replaced
    return cluster
