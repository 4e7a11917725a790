"""Files in tests/stored were written by released formats. Every later release must open them."""

import json
import shutil
from pathlib import Path

import pytest

import sparsenet as sn

STORED = Path(__file__).parent / "stored/1"


def test_a_stored_result_opens_whole():
    stored = json.loads((STORED / "selection.json").read_text())
    assert stored.items() <= sn.read_result(STORED / "selection.json").to_dict().items()


@pytest.mark.parametrize("solver", ["superlu", "cg"])
def test_a_stored_checkpoint_resumes(solver, tmp_path):
    model, checkpoint = (
        sn.Model(STORED / "links.txt", [0], solver=solver),
        shutil.copy(STORED / f"{solver}.npz", tmp_path),
    )
    assert sn.select(model, 5, checkpoint=checkpoint).residual_variance == pytest.approx(
        sn.select(model, 5).residual_variance
    )


def test_a_stored_batch_is_still_finished(tmp_path):
    shutil.copytree(STORED, tmp_path / "copy")
    assert [row["status"] for row in sn.run_batch(tmp_path / "copy/plan.toml", collect=True).rows] == ["ok"]
