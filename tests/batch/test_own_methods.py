import json

import pandas as pd
import pytest
from oracle import Dense, small_world
from plans import METHODS, WITH_BAD_METHODS, assert_only_the_bad_methods_failed, stored, table

import sparsenet as sn

pytestmark = pytest.mark.slow
ONE_MODEL = 'networks = "nets/0.txt"\nstubborn = { nodes = [0] }\nk = [2, 3]\n'


@pytest.fixture(autouse=True)
def _methods(write):
    write(METHODS, "mine.py")


def test_each_size_and_seed_is_asked_for_and_an_edit_reruns_one_method(plan, write):
    path = plan(text=ONE_MODEL + 'method = ["greedy", "mine.py:by_size", "mine.py:last"]')
    rows = sn.run_batch(path).rows
    dense = Dense(small_world(30, 0), [0])
    for row in [row for row in rows if row["method"] == "mine.py:by_size"]:
        nodes = list(range(3 * row["k"] + row["seed"], 4 * row["k"] + row["seed"]))
        assert row["residual_variance"] == pytest.approx(dense.residual(nodes))
    before = stored(path)
    write(METHODS.replace("candidates[::-1]", "candidates"), "mine.py")
    rows = sn.run_batch(path).rows
    assert [row["method"] for row in rows if f"{row['key']}.json" not in before] == ["mine.py:last"] * 4
    assert before.items() < stored(path).items()


def test_a_bad_method_costs_only_its_own_runs(plan, command):
    path = plan(seeds=1, text=WITH_BAD_METHODS)
    done = command("batch", path, "--json")
    assert (done.returncode, len(json.loads(done.stdout)["rows"])) == (1, 5)
    assert_only_the_bad_methods_failed(path)


def test_a_death_at_one_size_spares_the_other(plan):
    rows = sn.run_batch(plan(seeds=1, text=ONE_MODEL + 'method = ["mine.py:dies", "gone.py:f"]'), jobs=1).rows
    assert [row["status"] for row in rows if row["method"] == "mine.py:dies"] == ["failed", "ok"]
    assert all("gone.py" in row["error"] for row in rows if row["method"] == "gone.py:f")


def test_shards_share_a_method_and_the_tables_open_with_the_ranking(plan):
    path = plan(seeds=1, text=ONE_MODEL + 'method = ["mine.py:last", "greedy"]')
    for shard in ("1/2", "2/2"):
        sn.run_batch(path, shard=shard)
    folder = path.with_suffix("")
    assert {row["status"] for row in table(path)} == {"ok"}
    assert pd.read_csv(folder / "ranking.csv")["method"].tolist() == ["greedy", "mine.py:last"]
    assert (folder / "summary.md").read_text().startswith("| method | share of best | mean rank |")
    assert "share of best" in (folder / "summary.tex").read_text().splitlines()[1]
    assert (folder / "profile.png").stat().st_size


def test_runs_on_one_model_report_one_set_up(plan):
    rows = sn.run_batch(plan(seeds=1, text=ONE_MODEL + 'method = ["greedy", "degree", "mine.py:last"]'), jobs=1).rows
    assert len({row["setup_seconds"] for row in rows}) == 1
    assert all(0 < row["method_seconds"] < row["seconds"] for row in rows)
