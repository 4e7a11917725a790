"""A [cluster] plan against stand-ins for SLURM's commands, which run each job as a process on loopback."""

import logging
import os
import re
import signal
import sys
from contextlib import suppress

import pytest
from plans import stored, table, wait_for

import sparsenet as sn
from sparsenet.batch import jobs

pytest.importorskip("dask_jobqueue")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")]

ONE_MODEL = 'networks = "nets/0.txt"\nstubborn = { top = 2 }\nmethod = ["greedy", "random"]\nk = [2, 4]\n'
CLUSTER = """
[cluster]
jobs = 2
cores = 4
memory = "2GB"
scheduler_options = { host = "127.0.0.1", dashboard_address = "127.0.0.1:0" }
worker_extra_args = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
"""
# A job's id is that of its process group. It waits in the queue until the file `go-N` exists, for the Nth job.
SBATCH = f"""#!{sys.executable}
import pathlib, shutil, subprocess, sys
here = pathlib.Path(__file__).parent
number = len(list(here.glob("script-*"))) + 1
script = shutil.copy(sys.argv[1], here / f"script-{{number}}")
line = f'until [ -e "$0/go-{{number}}" ]; do sleep 0.1; done; exec bash "$1"'
log = (here / f"log-{{number}}").open("w")
job = subprocess.Popen(["bash", "-c", line, here, script], stdout=log, stderr=log, cwd=here, start_new_session=True)
(here / f"id-{{number}}").write_text(str(job.pid))
print("Submitted batch job", job.pid)
"""
SCANCEL = '#!/bin/bash\ntouch "$(dirname "$0")/cancelled-$1"\nkill -KILL -- "-$1"\n'


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """The folder of the stand-ins."""
    folder = tmp_path / "slurm"
    folder.mkdir()
    for name, text in {"sbatch": SBATCH, "scancel": SCANCEL, "squeue": "#!/bin/sh\nexit 1\n"}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT", "1s")
    yield folder
    for job in job_ids(folder):
        if not (folder / f"cancelled-{job}").exists():
            with suppress(ProcessLookupError):
                os.killpg(job, signal.SIGKILL)


def job_ids(slurm):
    return [int(file.read_text()) for file in sorted(slurm.glob("id-*"))]


@pytest.mark.parametrize("processes", ["", "processes = 2"])
def test_a_batch_outlives_jobs_that_start_late_and_are_killed(plan, command, slurm, processes):
    local, remote = plan("local", 400, ONE_MODEL), plan("remote", 400, ONE_MODEL + CLUSTER + processes)
    sn.run_batch(local)
    with (slurm / "notices").open("w") as notices:
        process = command("batch", remote, "--verbose", wait=False, stderr=notices)
    wait_for(lambda: "Waiting for a Dask worker" in (slurm / "notices").read_text(), process)
    (slurm / "go-1").touch()
    wait_for(lambda: stored(remote), process)
    os.killpg(job_ids(slurm)[0], signal.SIGKILL)
    assert len(stored(remote)) < 1600
    wait_for((slurm / "script-3").exists, process)
    (slurm / "go-3").touch()  # the second job never starts, so only the first one's replacement can finish the plan
    process.communicate(timeout=300)
    said = (slurm / "notices").read_text()
    assert (process.returncode, "Traceback" in said) == (0, False), said
    assert table(remote) == table(local)
    assert len(set(re.findall(r"the worker at (\S+)", said))) > 1
    assert all((slurm / f"cancelled-{job}").exists() for job in job_ids(slurm))
    assert ("--nworkers" in (slurm / "script-1").read_text()) == bool(processes)


def test_a_refusal_by_sbatch_ends_the_batch_with_its_reason(plan, command, slurm):
    (slurm / "sbatch").write_text("#!/bin/sh\necho 'sbatch: error: invalid partition specified' >&2\nexit 1\n")
    done = command("batch", plan(text=ONE_MODEL + CLUSTER))
    assert (done.returncode, "invalid partition" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_jobs_whose_workers_never_start_end_the_batch(plan, slurm):
    for number in range(1, 20):
        (slurm / f"go-{number}").touch()
    with pytest.raises(sn.SparsenetError, match=r"9 jobs in a row .* never connected"):
        sn.run_batch(plan(text=ONE_MODEL + CLUSTER + 'python = "false"'))


def test_a_job_that_leaves_the_queue_without_starting_is_replaced(plan, slurm, monkeypatch, caplog):
    (slurm / "squeue").write_text("#!/bin/sh\necho 'slurm_load_jobs error: Invalid job id specified' >&2\nexit 1\n")
    monkeypatch.setattr(jobs, "_QUEUE_SECONDS", 0.5)
    caplog.set_level(logging.INFO, "sparsenet")
    with pytest.raises(sn.SparsenetError, match="jobs in a row"):
        sn.run_batch(plan(text=ONE_MODEL + CLUSTER))
    assert caplog.text.count("is replaced") == 8
