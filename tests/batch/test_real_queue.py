"""Job scripts and [cluster] plans on real SLURM. `scancel` sends the signals that a time limit sends."""

import json
import signal
import tempfile
from pathlib import Path

import pytest
import real_slurm
import scipy.sparse as sp
from plans import PLAN, stored, table
from real_slurm import wait_until

import sparsenet as sn
from sparsenet.analysis.demo import power_law

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not real_slurm.is_available(), reason="it needs SLURM, and root")]
CLUSTER = '[cluster]\ncores = 1\nmemory = "2GB"\ninterface = "lo"\n'
LONG_RUN = 'networks = "long.npz"\nstubborn = { random = "1%" }\nsolver = "cg"\nk = 600\n'


@pytest.fixture(scope="module")
def daemons():
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as home, real_slurm.running_queue(Path(home)) as running:
        yield running


@pytest.fixture
def queue(daemons):
    yield daemons
    daemons.clear()


@pytest.fixture
def batch(queue, tmp_path):
    """Start a plan as on a login node."""
    pytest.importorskip("dask_jobqueue")
    started = []

    def start(path, **options):
        started.append(queue.sparsenet("batch", path, log=tmp_path / "said", **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def script_for(queue, path, shards):
    script = path.with_suffix(".sh")
    assert not queue.sparsenet("slurm", path, "--shards", shards, "--out", script, log=path.with_name("said")).wait()
    return script


def status(path):
    return sn.run_batch(path, status=True).rows[0]


def test_an_array_gives_the_table_of_one_machine(queue, plan, tmp_path):
    local, array = plan("local"), plan("array")
    sn.run_batch(local)
    queue.run("sbatch", script_for(queue, array, 3), cwd=tmp_path)
    queue.wait_until_empty()
    assert table(array) == table(local)


def test_a_run_that_is_stopped_goes_on_when_the_job_is_submitted_again(queue, plan, tmp_path):
    sp.save_npz(tmp_path / "long.npz", power_law(60_000))
    unbroken, path = plan("unbroken", 1, LONG_RUN), plan("broken", 1, LONG_RUN)
    sn.run_batch(unbroken)
    script = script_for(queue, path, 1)
    job = queue.run("sbatch", "--parsable", script, cwd=tmp_path).strip()
    seen = wait_until(lambda: status(path)["picks_so_far"])
    queue.clear()
    assert "ExitCode=75:0" in queue.run("scontrol", "show", "job", job)
    assert [row["status"] for row in table(path)] == ["pending"]
    assert seen <= status(path)["picks_so_far"] < 600
    queue.run("sbatch", script, cwd=tmp_path)
    queue.wait_until_empty()
    assert json.loads(table(path)[0]["selected"]) == json.loads(table(unbroken)[0]["selected"])
    assert not list((tmp_path / "broken/runs/unfinished").iterdir())


def test_a_cluster_plan_outlives_a_job_and_imports_nothing_from_its_folder(queue, batch, plan, write, tmp_path):
    local, remote = plan("local", 60), plan("remote", 60, PLAN + CLUSTER)
    sn.run_batch(local)
    write("raise ImportError('a file of the user')", "joblib.py")
    process = batch(remote)
    wait_until(lambda: stored(remote))
    queue.run("scancel", *queue.jobs())
    assert process.wait(200) == 0
    assert "is replaced" in (tmp_path / "said").read_text()
    assert table(remote) == table(local)
    assert not queue.jobs("PENDING,RUNNING")


def test_a_wait_is_explained_and_a_lost_login_leaves_no_job(queue, batch, plan, write, tmp_path):
    site = write("jobqueue: {slurm: {scheduler-options: {port: 18000}}}", "site.yaml")
    process = batch(plan(text=PLAN + CLUSTER + 'walltime = "5:00:00"'), variables={"DASK_CONFIG": str(site)})
    wait_until(lambda: "lower `walltime`" in (tmp_path / "said").read_text())
    listening = queue.run("ss", "--listening", "--tcp", "--numeric")
    assert (":18000 " in listening, ":8787 " in listening) == (True, False)
    queue.run("scancel", *queue.jobs())  # a job that never started leaves no trace but its absence
    wait_until(lambda: "is replaced" in (tmp_path / "said").read_text() and queue.jobs())
    process.send_signal(signal.SIGHUP)
    assert (process.wait(60), queue.jobs("PENDING,RUNNING")) == (75, [])


@pytest.mark.parametrize(
    ("setting", "exit_status", "cause"),
    [('queue = "none"', 2, "invalid partition"), ('python = "false"', 1, "never connected")],
)
def test_jobs_that_cannot_work_end_the_batch_with_the_cause(batch, plan, tmp_path, setting, exit_status, cause):
    assert batch(plan(text=PLAN + CLUSTER + setting)).wait(200) == exit_status
    assert cause in (tmp_path / "said").read_text()
