import json
import os
import re
from pathlib import Path

import pytest

import sparsenet as sn

SELECT = ["select", "karate", "--stubborn", "0,33", "-k", 3, "--verbose", "--json"]
PICKS = [16, 20, 24]


@pytest.mark.parametrize("how", ["nobody reads it", "it is not open"])
def test_a_closed_standard_error_costs_no_result(command, how):
    reader, writer = os.pipe()
    os.close(reader)
    done = command(*SELECT, stderr=writer, preexec_fn=(lambda: os.close(2)) if how == "it is not open" else None)
    os.close(writer)
    assert (done.returncode, json.loads(done.stdout)["selected"]) == (0, PICKS)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs /dev/full")
def test_a_full_standard_output_gives_a_message_and_the_result_is_kept(command, tmp_path):
    with Path("/dev/full").open("w") as full:
        done = command(*SELECT, "--out", "picks.json", stdout=full, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert (done.returncode, "No space left" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    for path in (re.search(r"kept in\s+(\S+)\.$", done.stderr)[1], tmp_path / "picks.json"):
        assert sn.read_result(path).selected == PICKS
