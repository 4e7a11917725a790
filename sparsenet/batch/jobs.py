"""Keeping the jobs of a plan's [cluster] table alive.

dask-jobqueue writes, submits and cancels each job. Its own scaling is not used: it never replaces a job of several
processes or one that ends before its worker connects, and it only logs a refusal.
"""

import itertools
import logging
import math
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sparsenet.batch.cluster import client_of, reaching
from sparsenet.errors import InputError, SparsenetError, require_choice
from sparsenet.support.checks import whole
from sparsenet.support.dask_workers import MOST_LOSSES, POLL_SECONDS

log = logging.getLogger(__name__)

KINDS = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "htcondor": "HTCondorCluster",
}
_QUEUE_SECONDS = 60.0  # between questions to the queue, and between tries after a refusal; sites ask for no more
_FIRST_QUESTION_SECONDS = 4.0  # each later one waits twice as long, up to that
_OUTLIVE_SIGTERM = "trap : TERM"  # the queue kills what is left when a job's script ends, saved or not
# By a part of SLURM's reason for which a job waits.
_CURES = {
    "TimeLimit": "The time limit is more than the queue allows: lower `walltime` in [cluster].",
    "Wall": "The time limit is more than the queue allows: lower `walltime` in [cluster].",
    "Config": "No node is as large as a job: lower `cores` or `memory` in [cluster].",
    "Held": "Release it with `scontrol release`.",
}


def check_cluster(table: Mapping[str, Any]) -> None:
    """Check what can be checked of a [cluster] table without starting anything."""
    require_choice("[cluster] kind", table.get("kind", "slurm"), KINDS)
    if key := next((key for key in ("cores", "memory") if key not in table), None):
        raise InputError(f'[cluster] lacks {key}. It needs each job\'s size, such as cores = 4 and memory = "16GB".')
    for key in ("jobs", "cores", "processes"):
        whole(f"[cluster] {key}", table.get(key, 1))


@contextmanager
def started(table: Mapping[str, Any], output: Path) -> Iterator["Jobs"]:
    """A scheduler in this process, and its jobs. All of them are cancelled at the end."""
    options = dict(table)
    kind = options.pop("kind", "slurm")
    count = options.pop("jobs", 1)
    options.pop("n_workers", None)  # `jobs` decides
    options.setdefault("processes", 1)  # so that a run has its job's whole memory
    with ExitStack() as stack:
        with reaching("the plan's [cluster] table"):
            import dask_jobqueue

            options |= _with_the_site_s_settings(options, options.get("config_name", kind))
            cluster = stack.enter_context(getattr(dask_jobqueue, KINDS[kind])(**options))
            client = stack.enter_context(client_of(cluster))
            markers = Path(tempfile.mkdtemp(prefix=".jobs-", dir=output))
        stack.callback(shutil.rmtree, markers, ignore_errors=True)
        jobs = Jobs(cluster, client, count, markers, has_squeue=kind == "slurm")
        stack.callback(jobs.cancel_all)
        yield jobs


def _with_the_site_s_settings(options: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The options that we add to. The plan's values come before those of Dask's configuration."""
    import dask

    of_site = dask.config.get(f"jobqueue.{name}.scheduler-options", None) or {}
    scheduler = {key.replace("-", "_"): value for key, value in of_site.items()} | options.get("scheduler_options", {})
    if not (scheduler.get("dashboard") or scheduler.get("dashboard_address")):
        # Dask serves HTTP even without a dashboard, and by default to everyone, on port 8787.
        scheduler |= {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    python = options.get("python") or dask.config.get(f"jobqueue.{name}.python", None) or shlex.quote(sys.executable)
    return {"scheduler_options": scheduler, "python": f"{python} -P"}  # it imports nothing from the working folder


@dataclass
class _Job:
    handle: Any  # dask-jobqueue's
    marker: Path  # its script makes this file when it ends
    last_seen: float | None = None  # when a worker of it was last connected


class Jobs:
    """Call `tend` often, and `note_progress` whenever a run has finished."""

    def __init__(self, cluster: Any, client: Any, count: int, markers: Path, *, has_squeue: bool) -> None:
        import dask

        self.client = client
        self._cluster = cluster
        self._count = count
        self._markers = markers
        self._has_squeue = has_squeue
        # A worker that crashes is started again within its job, which takes a moment.
        self._patience = dask.utils.parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self._alive: dict[str, _Job] = {}
        self._numbers = itertools.count(1)
        self._lost_in_vain = 0
        self._tended_at = -math.inf
        self._refused_at = -math.inf
        self._asked_at = time.monotonic()
        self._question_after = _FIRST_QUESTION_SECONDS
        self._told_reasons: set[str] = set()

    def note_progress(self) -> None:
        self._lost_in_vain = 0

    def tend(self) -> None:
        """Replace the jobs that have ended. Raise an error once no progress is possible."""
        if time.monotonic() - self._tended_at < POLL_SECONDS:
            return
        for name in self._ended():
            job = self._alive.pop(name)
            self._cancel(job)
            self._lost_in_vain += 1
            if self._lost_in_vain > MOST_LOSSES * self._count:
                raise self._hopeless(job)
            log.info("Job %s has ended, and is replaced.", job.handle.job_id)
        while len(self._alive) < self._count:
            if self._alive and time.monotonic() - self._refused_at < _QUEUE_SECONDS:
                break
            self._submit()
        self._tended_at = time.monotonic()

    def cancel_all(self) -> None:
        while self._alive:
            self._cancel(self._alive.popitem()[1])

    def _submit(self) -> None:
        name = f"job{next(self._numbers)}"
        marker = self._markers / name
        options = self._cluster.new_spec["options"]
        on_exit = f"trap {shlex.quote(shlex.join(['touch', str(marker)]))} EXIT"
        additions = {
            "job_script_prologue": [on_exit, _OUTLIVE_SIGTERM, *self._setting("job_script_prologue")],
            # The job's own limit holds. Near Dask's, a worker that keeps a large model would pause for ever.
            "worker_extra_args": ["--memory-limit", "0", *self._setting("worker_extra_args")],
        }
        address = self._cluster.scheduler.contact_address or self._cluster.scheduler.address

        async def submit() -> Any:
            handle = self._cluster.job_cls(address, name=name, **options | additions)
            await handle.start()
            return handle

        try:
            self._alive[name] = _Job(self._cluster.sync(submit), marker)
        except (OSError, RuntimeError, ValueError) as error:
            self._refused(error)
        else:
            log.info("Submitted job %s.", self._alive[name].handle.job_id)

    def _setting(self, name: str) -> list[str]:
        """From the plan, or else from Dask's configuration."""
        import dask

        options = self._cluster.new_spec["options"]
        return options.get(name) or dask.config.get(f"jobqueue.{options['config_name']}.{name}", None) or []

    def _refused(self, error: Exception) -> None:
        reason = " ".join(str(error).rpartition("stderr:")[2].split()) or "it gave no reason"
        refusal = f"{self._cluster.job_cls.submit_command} did not take a job ({reason})."
        if not self._alive:
            raise InputError(f"{refusal} Correct the plan's [cluster] table, and run it where jobs can be submitted.")
        if self._refused_at == -math.inf:
            log.warning("%s Going on with %d of the %d jobs, and trying again.", refusal, len(self._alive), self._count)
        self._refused_at = time.monotonic()

    def _cancel(self, job: _Job) -> None:
        with suppress(OSError):
            self._cluster.sync(job.handle.close)

    def _ended(self) -> list[str]:
        async def worker_names() -> list[str]:
            return [str(worker.name) for worker in self._cluster.scheduler.workers.values()]

        connected = {name.partition("-")[0] for name in self._cluster.sync(worker_names)}
        now = time.monotonic()
        reasons = self._ask_the_queue()
        if reasons and not connected:
            self._explain_the_wait(reasons)
        ended = []
        for name, job in self._alive.items():
            if name in connected:
                job.last_seen = now
                continue
            has_vanished = job.last_seen is not None and now - job.last_seen > self._patience
            has_left = reasons is not None and job.handle.job_id not in reasons  # the only trace of a cancelled wait
            if has_vanished or has_left or job.marker.exists():
                ended.append(name)
        return ended

    def _ask_the_queue(self) -> dict[str, str] | None:
        """The jobs in the queue by their id, each with why it waits, if it does. None if there is no new answer."""
        if not self._has_squeue or not self._alive or time.monotonic() - self._asked_at < self._question_after:
            return None
        self._asked_at = time.monotonic()
        self._question_after = min(2 * self._question_after, _QUEUE_SECONDS)
        ids = ",".join(job.handle.job_id for job in self._alive.values())
        line = ["squeue", "--noheader", "--format=%i %T %r", f"--jobs={ids}"]
        try:
            answer = subprocess.run(line, capture_output=True, text=True, timeout=_QUEUE_SECONDS)
        except (OSError, subprocess.TimeoutExpired):
            return None
        if answer.returncode and "Invalid job id" not in answer.stderr:
            return None
        jobs = re.findall(r"(?m)^(\d+) (\S+) (.*)$", answer.stdout)
        return {job_id: reason if state == "PENDING" and reason != "None" else "" for job_id, state, reason in jobs}

    def _explain_the_wait(self, reasons: dict[str, str]) -> None:
        for job_id, reason in reasons.items():
            if reason and reason not in self._told_reasons:
                self._told_reasons.add(reason)
                cure = next((f" {cure}" for part, cure in _CURES.items() if part in reason), "")
                log.warning("Job %s has not started, and SLURM gives the reason %s.%s", job_id, reason, cure)

    def _hopeless(self, last: _Job) -> SparsenetError:
        if last.last_seen is None:
            cure = "Its worker never connected: read its log, and check `python` and `interface` in [cluster]."
        else:
            cure = "Raise `walltime` or `memory` in [cluster]."
        return SparsenetError(
            f"{self._lost_in_vain} jobs in a row ended without finishing a run, the last being {last.handle.job_id}. "
            f"{cure} Finished runs are kept."
        )
