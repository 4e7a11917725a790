import json
import os
import signal

import numpy as np
import pytest
from plans import METHODS, stored, table, wait_for

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.batch import execute
from sparsenet.batch.plan import read_plan
from sparsenet.batch.store import read_record
from sparsenet.batch.under_way import Traces

ONE_MODEL = 'networks = "nets/0.txt"\nstubborn = { top = 2 }\n'


class StopAt(execute.Reporter):
    def __init__(self, stop=None):
        self.stop = stop
        self.seen = []

    def after_pick(self, partial):
        self.seen.append(len(partial.picks))
        if len(partial.picks) == self.stop:
            os.kill(os.getpid(), signal.SIGTERM)


def stopped_at(path, picks):
    runs = read_plan(path, download=False).runs
    folder = path.with_suffix("") / "runs"
    (folder / "unfinished").mkdir(parents=True)
    with pytest.raises(sn.Interrupted):
        execute.execute(runs, folder, 1, StopAt(picks))
    return runs, folder


@pytest.mark.parametrize("method", ["greedy", "degree"])
def test_a_stopped_run_goes_on_from_its_picks_and_leaves_no_checkpoint(plan, tmp_path, method):
    path = plan(seeds=1, text=ONE_MODEL + f'method = "{method}"\nk = 9')
    _, folder = stopped_at(path, 5)
    waiting = sn.run_batch(path, status=True)
    assert (waiting.progress["missing"], waiting.rows[0]["picks_so_far"]) == (1, 5)
    # The plan has meanwhile gained a size that the checkpoint is past.
    runs = read_plan(plan(seeds=1, text=ONE_MODEL + f'method = "{method}"\nk = [3, 7, 9]'), download=False).runs
    execute.execute(runs, folder, 1, reporter := StopAt())
    assert reporter.seen == [6, 7, 8, 9]
    model = sn.Model(tmp_path / "nets/0.txt", stubborn_top=2)
    for run in runs:
        found, wanted = read_record(folder, run.key)["result"], sn.select(model, run.options["k"], method=method)
        assert found["selected"] == wanted.selected
        assert found["residual_variance"] == pytest.approx(wanted.residual_variance)
    assert not list((folder / "unfinished").iterdir())


def test_a_damaged_checkpoint_costs_a_warning_and_not_the_run(plan):
    (run,), folder = stopped_at(plan(seeds=1, text=ONE_MODEL + "k = 6"), 3)
    Traces(folder, run.series_key).checkpoint.write_bytes(b"PK")
    execute.execute([run], folder, 1, StopAt())
    assert "started again" in read_record(folder, run.key)["result"]["warnings"][0]


@pytest.mark.slow
def test_the_active_set_resumes_from_rounded_solutions_in_a_small_file(tmp_path):
    model = sn.Model(power_law(40_000), stubborn_random="1%", solver="cg")
    sn.select(model, 150, checkpoint=tmp_path / "picks.npz")
    core = len(model._system.solver.matrices[0].scale)
    with np.load(tmp_path / "picks.npz") as saved:
        in_full = 8 * core * len(saved["nodes"])
    assert (tmp_path / "picks.npz").stat().st_size < 0.7 * in_full
    resumed, unbroken = sn.select(model, 300, checkpoint=tmp_path / "picks.npz"), sn.select(model, 300)
    assert resumed.selected == unbroken.selected
    assert resumed.residual_variance == pytest.approx(unbroken.residual_variance, rel=1e-8)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_fresh_tables_and_the_status_to_requeue(plan, command, number):
    path = plan(seeds=300)
    process = command("batch", path, wait=False, start_new_session=True)
    wait_for(lambda: stored(path), process)
    os.killpg(process.pid, number)
    assert ("Stopped by a signal" in process.communicate(timeout=60)[1], process.returncode) == (True, 75)
    statuses = [row["status"] for row in table(path)]
    assert (statuses.count("ok"), statuses.count("failed")) == (len(stored(path)), 0)


def test_the_status_shows_each_state_and_runs_nothing(plan, command, write, tmp_path):
    write(METHODS, "mine.py")
    path = plan(
        seeds=1, text=ONE_MODEL + 'k = 2\nmethod = ["greedy", "mine.py:raises", "mine.py:never_ends", "degree"]'
    )
    assert sn.run_batch(path, status=True).progress["missing"] == 4
    assert not path.with_suffix("").exists()
    process = command("batch", path, "--jobs", 1, wait=False)
    try:
        wait_for(lambda: len(stored(path)) == 2 and sn.run_batch(path, status=True).progress["under_way"], process)
        shown, as_json = (command("batch", path.name, "--status", *more) for more in ([], ["--json"]))
    finally:
        process.terminate()
        process.communicate()
    counts = {"done": 1, "failed": 1, "under_way": 1, "missing": 1, "command": "sparsenet batch results.toml"}
    assert (as_json.returncode, json.loads(as_json.stdout)["progress"]) == (0, counts)
    assert "no such luck" in " ".join(shown.stdout.split())
