"""A SLURM job-array script for a plan."""

import re
import shlex
import sys
from pathlib import Path

from sparsenet.batch.plan import read_plan
from sparsenet.errors import InputError
from sparsenet.options import SlurmOptions
from sparsenet.support.files import PathLike


def job_script(plan: PathLike, job: SlurmOptions) -> str:
    """Each array task does one shard. Submitting the script again does only what is missing."""
    read_plan(plan, download=False)
    if job.shards is None:
        raise InputError("Say into how many array tasks to cut the plan: --shards N.")
    wanted = {
        "job-name": "sparsenet",
        "array": f"1-{job.shards}",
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
    command = shlex.join([sys.executable, "-P", "-m", "sparsenet", "batch", str(Path(plan).absolute())])
    return "\n".join([*lines, "", "set -eu", f'exec {command} --shard "${{SLURM_ARRAY_TASK_ID}}/{job.shards}"', ""])
