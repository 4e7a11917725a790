import errno
import json
import os
import random
import signal
import subprocess
import time

import networkx as nx
import pandas as pd
import psutil
import pytest
from oracle import Dense, small_world
from plans import PLAN, stored, table, wait_for

import sparsenet as sn
from sparsenet.batch import execute
from sparsenet.batch.plan import read_plan
from sparsenet.batch.store import read_record, save_record

pytestmark = pytest.mark.slow  # each batch starts worker processes


def test_every_row_is_what_select_gives_and_a_second_run_does_only_what_changed(plan, tmp_path):
    path = plan(text=PLAN + "parquet = true")
    rows = sn.run_batch(path).rows
    assert len(rows) == len(table(path)) == len(pd.read_parquet(tmp_path / "results/results.parquet")) == 32
    for row in rows:
        rule = {"stubborn": [0, 1]} if "nodes" in row["stubborn"] else {"stubborn_random": "10%"}
        alone = sn.select(sn.Model(tmp_path / row["network"], seed=row["seed"], **rule), row["k"], method=row["method"])
        assert (json.loads(row["selected"]), row["optimum_bound"]) == (alone.selected, alone.optimum_bound)
    assert rows[0]["residual_variance"] == pytest.approx(
        Dense(small_world(30), [0, 1]).residual(json.loads(rows[0]["selected"]))
    )
    assert r"random=10\%" in (tmp_path / "results/summary.tex").read_text()
    before = stored(path)
    nx.write_weighted_edgelist(small_world(30, 9), tmp_path / "nets/1.txt")
    sn.run_batch(path)
    assert before.items() < stored(path).items()
    assert len(stored(path)) == 48


def test_survey_options_work_in_a_plan(plan, tmp_path, write):
    costs = write("".join(f"{node} {1 + node % 3}\n" for node in range(30)), "costs.txt")
    text = 'networks = "nets/0.txt"\nstubborn = { top = 2 }\ncosts = "costs.txt"\n'
    text += "budget = [3, 6]\nexclude = [4, 5]\nanswer_noise = 0.5"
    model = sn.Model(tmp_path / "nets/0.txt", stubborn_top=2, answer_noise=0.5)
    expected = [sn.select(model, costs=costs, budget=budget, exclude=[4, 5]).selected for budget in (3, 6)]
    assert [json.loads(row["selected"]) for row in sn.run_batch(plan(seeds=1, text=text)).rows] == expected


def test_a_failed_run_is_recorded_and_the_others_go_on(plan, command, write):
    write("<html></html>", "nets/2.txt")
    path = plan(seeds=1, text=PLAN.replace("[2, 4]", "[2, 99]"))
    checked = command("batch", path, "--dry-run")
    assert (checked.returncode, "16 of the plan's runs would fail" in checked.stderr, stored(path)) == (2, True, {})
    assert command("batch", path).returncode == 1
    causes = [row["error"] for row in table(path)]
    assert (causes.count(""), sum("HTML" in cause for cause in causes), sum("99" in cause for cause in causes)) == (
        8,
        8,
        8,
    )


def test_an_unknown_key_gets_the_closest_match(plan):
    with pytest.raises(sn.InputError, match=r"'methods'.*'method'"):
        sn.run_batch(plan(text=PLAN.replace("method", "methods")), dry_run=True)


def test_the_example_plan_works_from_an_empty_folder(command, tmp_path):
    assert command("batch", "--example", "results.toml").returncode == 0
    assert {row["status"] for row in table(tmp_path / "results.toml")} == {"ok"}


def test_a_full_disk_damages_no_earlier_result(plan, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    runs, folder = read_plan(plan(), download=False).runs, tmp_path / "runs"
    folder.mkdir()
    execute.execute(runs[:1], folder, 1, execute.Reporter())
    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    assert execute.execute(runs[1:2], folder, 1, execute.Reporter())[runs[1].key]["status"] == "ok"
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_run_that_keeps_killing_its_worker_is_recorded_alone(plan, tmp_path, command, write):
    trap = """
import os, sys
if "loky" in str(sys.orig_argv):
    sys.addaudithook(lambda event, args: event == "open" and str(args[0]).endswith("1.txt") and os.kill(os.getpid(), 9))
"""
    write(trap, "sitecustomize.py")
    path = plan(seeds=1, text='networks = "nets/*"\nstubborn = { top = 1 }\nk = 2')
    assert command("batch", path, env=os.environ | {"PYTHONPATH": str(tmp_path)}).returncode == 1
    assert [(row["status"], "SIGKILL" in row["error"]) for row in table(path)] == [("ok", False), ("failed", True)]


def test_a_batch_killed_20_times_ends_with_the_same_table(plan, command):
    calm, killed, delays, counts = plan("calm", 30), plan("killed", 30), random.Random(0), [0]
    sn.run_batch(calm)
    for _ in range(20):
        process = command("batch", killed, "--jobs", 1, wait=False, start_new_session=True)
        wait_for(lambda: len(stored(killed)) > counts[-1], process)
        time.sleep(delays.uniform(0, 0.04))
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        counts.append(len(stored(killed)))
    assert len(set(counts)) > 10
    assert command("batch", killed).returncode == 0
    assert table(killed) == table(calm)


def test_ctrl_c_stops_a_batch_and_its_workers(plan, command):
    path = plan(seeds=500)
    process = command("batch", path, wait=False)
    wait_for(lambda: stored(path), process)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=3)[1])
    assert len(stored(path)) < 8000


def test_three_shards_at_once_cover_the_plan_exactly_once(plan, command):
    path = plan()
    processes = [
        command("batch", path, "--shard", f"{index}/3", "--jobs", 1, "--json", wait=False) for index in (1, 2, 3)
    ]
    keys = [row["key"] for process in processes for row in json.loads(process.communicate()[0])["rows"]]
    assert sorted(keys) == sorted(row["key"] for row in table(path) if row["status"] == "ok")
    assert len(set(keys)) == 32


def test_the_job_script_survives_an_awkward_path(plan, command, tmp_path):
    path = plan().rename(tmp_path / "it's a $(plan) `x`.toml")
    assert command("slurm", path, "--shards", 2, "--time", "0:10:00", "--out", "job.sh").returncode == 0
    for index in "12":
        variables = {"SLURM_ARRAY_TASK_ID": index, "SLURM_CPUS_PER_TASK": "1"}
        subprocess.run(["bash", tmp_path / "job.sh"], env=os.environ | variables, check=True, capture_output=True)
    assert [row["status"] for row in table(tmp_path / "results.toml")] == ["ok"] * 32
    assert command("slurm", path, "--shards", 2, "--partition", 'a"\nrm x').returncode == 2


def test_a_killed_writers_draft_is_removed_once_it_is_stale(plan):
    path = plan(seeds=1)
    folder = path.with_suffix("") / "runs"
    folder.mkdir(parents=True)
    stale, recent, foreign = (folder / f".{name}.part" for name in ("a" * 32, "b" * 32, "download"))
    for file in (stale, recent, foreign):
        file.touch()
    for file in (stale, foreign):
        os.utime(file, (0, 0))
    sn.run_batch(path, jobs=1)
    assert set(folder.glob(".*")) == {recent, foreign}


def test_rerun_does_finished_runs_again_and_keeps_their_records(write, tmp_path):
    path = write('networks = "karate"\nstubborn = { top = 2 }\nk = 2\n', "plan.toml")
    right = sn.run_batch(path, jobs=1).rows[0]["selected"]
    (record,) = (tmp_path / "results/runs").glob("*.json")
    changed = read_record(record.parent, record.stem)
    changed["result"]["selected"] = [1, 2]
    save_record(record.parent, record.stem, changed)
    stale = record.read_text()
    assert sn.run_batch(path, jobs=1).rows[0]["selected"] == "[1, 2]"
    assert sn.run_batch(path, jobs=1, rerun=True).rows[0]["selected"] == right
    assert (record.parent / "replaced" / record.name).read_text() == stale


@pytest.mark.parametrize(
    ("is_from_0_1", "old", "new"),
    [(False, '"variance": 0.0', '"variance": 0.1'), (True, '"status"', '"stbtus"'), (True, '"weights"', '"we1ghts"')],
)
def test_a_damaged_run_is_named_and_done_again(write, tmp_path, caplog, is_from_0_1, old, new):
    path = write('networks = "karate"\nstubborn = { top = 2 }\nk = 2\n', "results.toml")
    sn.run_batch(path, jobs=1)
    right = table(path)
    (record,) = (tmp_path / "results/runs").glob("*.json")
    text = json.dumps(read_record(record.parent, record.stem)) if is_from_0_1 else record.read_text()
    record.write_text(text.replace(old, new))
    sn.run_batch(path, jobs=1)
    assert table(path) == right
    assert record.name in caplog.text


def test_a_finished_run_that_the_folder_refuses_is_kept_elsewhere(write, tmp_path, monkeypatch, caplog):
    path = write('networks = "karate"\nstubborn = { top = 2 }\nk = 2\n', "results.toml")
    key = read_plan(path, download=False).runs[0].key
    (tmp_path / f"results/runs/{key}.json").mkdir(parents=True)  # no file can take a folder's place
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert sn.run_batch(path, jobs=1).rows[0]["status"] == "ok"
    (spare,) = tmp_path.glob("sparsenet-runs-*")
    assert (read_record(spare, key)["status"], str(spare) in caplog.text) == ("ok", True)


@pytest.mark.slow
def test_a_batch_prints_its_summary_with_the_spread_over_seeds(write, tmp_path):
    plan = 'networks = "karate"\nstubborn = { top = 2 }\nmethod = "random"\nk = 3\nseed = [0, 1, 2, 3]'
    table = sn.run_batch(write(plan, "plan.toml"), jobs=1)
    shares = [row["share_left"] for row in table.rows]
    figures = [f"{share:.2%}" for share in (sum(shares) / 4, min(shares), max(shares))]
    _header, row = repr(table).split("\n\n")[0].rsplit("\n", 1)
    assert row.split()[:-1] == ["karate", "3", "random", "4", *figures]
    assert " | ".join(figures) in (tmp_path / "results/summary.md").read_text()


def test_a_batch_with_no_run_done_prints_only_its_first_rows(write):
    plan = f'networks = "karate"\nstubborn = {{ top = 2 }}\nk = 3\nseed = {list(range(200))}'
    table = sn.run_batch(write(plan, "plan.toml"), collect=True)
    assert (len(table.rows), repr(table).count("karate")) == (200, 40)
    assert "first 40 of 200 rows" in repr(table)


def test_a_result_is_not_stored_under_the_key_of_a_file_that_has_changed(tmp_path, write):
    write("".join(f"{node} 0.1\n" for node in range(34)), "inertia.txt")
    plan = write('networks = "karate"\nstubborn = { top = 2 }\ninertia = "inertia.txt"\nk = 2', "plan.toml")
    (run,) = read_plan(plan, download=False).runs
    write("".join(f"{node} 0.9\n" for node in range(34)), "inertia.txt")
    execute.execute([run], tmp_path, 1, execute.Reporter())
    assert "inertia.txt changed while the batch ran" in read_record(tmp_path, run.key)["error"]
