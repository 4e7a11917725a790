"""Files in tests/stored were written by released formats. Every later release must open them."""

import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import sparsenet as sn

STORED = Path(__file__).parent / "stored/1"
OF_0_2 = Path(__file__).parent / "stored/2"


def holds(new, old):
    """Whether nothing of `old` is lost or changed."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize(
    "path", [STORED / "selection.json", *sorted(OF_0_2.glob("*.json"))], ids=lambda path: path.stem
)
def test_a_stored_result_opens_whole_and_prints(path):
    result = sn.read_result(path)
    assert holds(result.to_dict(), json.loads(path.read_text()))
    assert result.summary()[0].split()[0] in repr(result)


@pytest.mark.parametrize("solver", ["superlu", "cg"])
def test_a_stored_checkpoint_resumes(solver, tmp_path):
    model, checkpoint = (
        sn.Model(STORED / "links.txt", [0], solver=solver),
        shutil.copy(STORED / f"{solver}.npz", tmp_path),
    )
    assert sn.select(model, 5, checkpoint=checkpoint).residual_variance == pytest.approx(
        sn.select(model, 5).residual_variance
    )


@pytest.mark.parametrize(
    ("layout", "options"),
    [(1, {"inertia": OF_0_2 / "inertia.txt", "anchor": 0.1}), (2, {"noise": "uniform"}), (3, {"solver": "cg"})],
)
def test_a_checkpoint_of_0_2_resumes_for_its_own_model_alone(layout, options, tmp_path, caplog):
    caplog.set_level("INFO", "sparsenet")
    model = sn.Model(OF_0_2 / "links.txt", [0, 1, 2], **options)
    checkpoint = shutil.copy(OF_0_2 / f"layout-{layout}.npz", tmp_path)
    with pytest.raises(sn.InputError, match="another value of --inertia"):
        sn.select(sn.Model(model.network, [0, 1, 2], **options | {"inertia": 0.3}), 6, checkpoint=checkpoint)
    resumed, fresh = sn.select(model, 6, checkpoint=checkpoint), sn.select(model, 6)
    assert "with 3 picks" in caplog.text
    assert (resumed.selected, resumed.certified) == (fresh.selected, True)
    assert resumed.residual_variance == pytest.approx(fresh.residual_variance)


def test_a_field_sheet_and_a_sample_of_0_2_give_the_estimates_that_they_gave():
    stored = sn.read_result(OF_0_2 / "estimates.json")
    for found in (sn.estimate(OF_0_2 / "sheet.csv"), sn.estimate(OF_0_2 / "sample.json", OF_0_2 / "sheet.csv")):
        for question, then in stored.questions.items():
            assert [found[question].estimate, *found[question].interval] == pytest.approx(
                [then.estimate, *then.interval]
            )


def test_the_same_seed_draws_the_people_that_it_drew_in_0_2():
    network = sn.load(OF_0_2 / "links.txt", attributes=OF_0_2 / "teams.csv")
    drawn, stored = sn.sample(network, 6, reserves=1, strata="team", seed=3), sn.read_result(OF_0_2 / "sample.json")
    assert (drawn.selected, drawn.reserves, drawn.members) == (stored.selected, stored.reserves, stored.members)


@pytest.mark.parametrize("folder", [STORED, OF_0_2], ids=["0.1", "0.2"])
def test_a_stored_batch_is_still_finished(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "copy")
    assert {row["status"] for row in sn.run_batch(tmp_path / "copy/plan.toml", collect=True).rows} == {"ok"}


@pytest.mark.parametrize("name", ["estimates", "predictions", "backtests"])
def test_a_result_of_0_3_opens_whole(name):
    path = STORED.parent / f"3/{name}.json"
    stored = json.loads(path.read_text())
    opened = sn.read_result(path).to_dict()
    assert {key: opened[key] for key in stored} == stored


def test_a_field_sheet_of_0_3_gives_the_estimates_that_it_gave():
    folder = STORED.parent / "3"
    then = sn.read_result(folder / "estimates.json").to_frame()
    assert_frame_equal(sn.estimate(folder / "sheet.csv", by="team").to_frame()[then.columns], then)
