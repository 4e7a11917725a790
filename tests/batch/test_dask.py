import json
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose
from oracle import small_world
from plans import METHODS, WITH_BAD_METHODS, assert_only_the_bad_methods_failed, stored, table, wait_for

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.support.dask_workers import DaskWorkers


@pytest.fixture
def dask(tmp_path):
    """A scheduler on loopback: its file, a client, and a function that starts workers, each a process."""
    distributed, file, processes = pytest.importorskip("distributed"), tmp_path / "scheduler.json", []

    def start(role, *options):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--scheduler-file", file]
        local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen([*line, *options, *local], cwd=tmp_path, stderr=subprocess.DEVNULL))
        return processes[-1]

    def start_workers(count):
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(count)]
        client.wait_for_workers(count, timeout=120)
        return workers

    try:
        wait_for(file.exists, start("scheduler", "--port", "0"))
        with distributed.Client(scheduler_file=str(file), set_as_default=False) as client:
            yield file, client, start_workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_table_though_a_worker_is_killed(plan, command, dask):
    (file, _, start_workers), local, remote = dask, plan("local", 25), plan("remote", 25)
    workers = start_workers(2)
    sn.run_batch(local)
    process = command("batch", remote, "--scheduler-file", file, wait=False)
    wait_for(lambda: len(stored(remote)) > 20, process)
    workers[0].kill()
    assert len(stored(remote)) < 400
    errors = process.communicate(timeout=300)[1]
    assert process.returncode == 0, errors
    assert table(remote) == table(local)


def test_dask_runs_methods_from_a_file_and_its_worker_outlives_the_bad_ones(plan, write, dask):
    (file, _, start_workers), path = dask, plan(seeds=1, text=WITH_BAD_METHODS)
    write(METHODS, "mine.py")
    (worker,) = start_workers(1)
    sn.run_batch(path, scheduler_file=file)
    assert_only_the_bad_methods_failed(path)
    assert worker.poll() is None


def test_dask_workers_share_one_selection(dask):
    _, client, start_workers = dask
    start_workers(2)
    for network, k, method, solver in ((power_law(3000), 40, "greedy", "cg"), (small_world(45), 7, "exact", "auto")):
        here, there = (
            sn.select(sn.Model(network, [0, 9], solver=solver, client=c), k, method=method) for c in (None, client)
        )
        assert (there.selected, there.certified) == (here.selected, True)
        assert_allclose(there.residual_variance, here.residual_variance, rtol=1e-9)
    built = client.run(
        lambda: [type(held).__name__ for held in sys.modules["sparsenet.support.dask_workers"]._held.values()]
    )
    assert all("DegreeCovariance" in kinds for kinds in built.values())
    assert any("Space" in kinds for kinds in built.values())


def test_a_selection_waits_visibly_for_its_first_worker(dask, command):
    file, _, start_workers = dask
    line = ["select", "karate", "--stubborn", "0,33", "-k", 3, "--method", "exact", "--json"]
    process = command(*line, "--scheduler-file", file, wait=False)
    assert any("Waiting for a Dask worker" in notice for notice in process.stderr)
    start_workers(1)
    assert json.loads(process.communicate(timeout=300)[0])["selected"] == json.loads(command(*line).stdout)["selected"]


def test_a_shared_object_is_sent_again_when_its_workers_are_replaced(dask):
    _, client, start_workers = dask
    (first,), workers, shared = start_workers(1), DaskWorkers(1, client), 2.0
    assert list(workers.map_shared(pow, shared, [3], work=0)) == [8]
    first.kill()
    wait_for(lambda: not client.nthreads())
    start_workers(1)
    assert list(workers.map_shared(pow, shared, [4, 5], work=0)) == [16, 32]
