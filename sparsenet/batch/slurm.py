"""A SLURM job-array script for a plan."""

import re
import shlex
import sys
from pathlib import Path

from sparsenet.batch.plan import read_plan
from sparsenet.batch.shards import shards_with_work
from sparsenet.errors import InputError
from sparsenet.options import SlurmOptions
from sparsenet.support.files import PathLike
from sparsenet.support.notices import warn
from sparsenet.support.text import counted
from sparsenet.wording import flag

_MOST_SHARDS = 1000  # SLURM's default MaxArraySize of 1001 allows no greater index
_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}|infinite|unlimited|-1", re.IGNORECASE)
_MEMORY = re.compile(r"\d+([KMGT]B?)?", re.IGNORECASE)
_STEPS = """\
{batch} --shard "${{SLURM_ARRAY_TASK_ID}}/{shards}" &
batch=$!
# SLURM kills whatever is left once this script has ended. So at the time limit it waits until the batch has saved.
trap 'kill -TERM "$batch"; wait "$batch"; exit $?' TERM
wait "$batch"
status=$?
trap - TERM
# A network file system may have shown this shard the others' last runs too late, so look once more.
[ "$status" = 75 ] || {batch} --collect --quiet > /dev/null
exit "$status"
"""


def job_script(plan: PathLike, job: SlurmOptions) -> str:
    """Each array task does one shard. Submitting the script again does only what is missing."""
    runs = read_plan(plan, download=False).runs
    _require_accepted(job)
    shards = shards_with_work(runs, job.shards or 1)
    if shards != job.shards:
        warn([f"The plan has work for only {counted(shards, 'shard')}, so the array has that many tasks."])
    wanted = {
        "job-name": "sparsenet",
        "array": f"1-{shards}",
        "cpus-per-task": str(job.cpus),
        "mem": job.memory,
        "time": job.time,
        "partition": job.partition,
        "account": job.account,
    }
    lines = ["#!/bin/bash"]
    for name, value in wanted.items():
        if value is not None:
            # SLURM reads these lines by rules of its own, which no quoting makes safe for every character.
            if not re.fullmatch(r"[\w.,:+@/ -]+", value):
                raise InputError(f"The {name} {value!r} cannot stand in a job script. Use letters, digits and .,:+@/-")
            lines.append(f'#SBATCH --{name}="{value}"')
    batch = shlex.join([sys.executable, "-P", "-m", "sparsenet", "batch", str(Path(plan).absolute())])
    return "\n".join([*lines, "", "set -u", _STEPS.format(batch=batch, shards=shards)])


def _require_accepted(job: SlurmOptions) -> None:
    """Refuse what `sbatch` would refuse by default."""
    if job.shards is None:
        raise InputError(f"Say into how many array tasks to cut the plan: {flag('shards', 'N')}.")
    if job.shards > _MOST_SHARDS:
        raise InputError(
            f"By default SLURM takes at most {_MOST_SHARDS:,} array tasks, not {job.shards:,}. "
            f"Use fewer {flag('shards')}, each with more {flag('cpus')}."
        )
    if job.time is not None and not _TIME.fullmatch(job.time):
        raise InputError(
            f"SLURM cannot read the time {job.time!r}. Give {flag('time')} as minutes (90), as hours:minutes:seconds "
            "(1:30:00) or as days-hours (2-12)."
        )
    if job.memory is not None and not _MEMORY.fullmatch(job.memory):
        raise InputError(
            f"SLURM cannot read the memory {job.memory!r}. Give {flag('memory')} as a whole number and K, M, G or T, "
            "as in 16G."
        )
