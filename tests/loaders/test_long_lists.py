"""Reading in blocks gives what reading as a table gives."""

import subprocess
import sys

import numpy as np
import pytest

import sparsenet as sn
from sparsenet.loaders import recognise
from sparsenet.loaders.formats import long_list

ROWS = 40_000


@pytest.fixture
def both(tmp_path, monkeypatch):
    """Whether a text was read in blocks, and the outcome, which must be the same either way."""
    monkeypatch.setattr(long_list, "TOP_BYTES", 100_000)
    monkeypatch.setattr(long_list, "SAMPLE", 3_000)
    monkeypatch.setattr(long_list, "_BLOCK_BYTES", 50_000)
    path = tmp_path / "links.txt"

    def outcome(options):
        try:
            network = sn.load(path, **options)
        except sn.InputError as error:
            return str(error)
        weights = network.weights
        parts = network.labels, weights.indptr, weights.indices, weights.data
        return [(part.dtype, part.tolist()) for part in parts], network.notes, network.format, network.counts_records

    def read(text, **options):
        path.write_bytes(text.encode())
        found = []
        monkeypatch.setattr(
            recognise, "read_long_list", lambda *given: found.append(long_list.read_long_list(*given)) or found[0]
        )
        in_blocks = outcome(options)
        monkeypatch.setattr(recognise, "read_long_list", lambda *given: None)
        assert in_blocks == outcome(options)
        return found[0] is not None, in_blocks

    return read


def lines(form):
    random = np.random.default_rng(0)
    ends = random.integers(0, 3000, (ROWS, 2)).tolist()
    return [form.format(i=i, j=j, w=(i + j) % 7, t=1_500_000_000 + 20 * at) for at, (i, j) in enumerate(ends)]


@pytest.mark.filterwarnings("ignore::sparsenet.SparsenetWarning")
@pytest.mark.parametrize(
    ("top", "form", "options"),
    [
        ("# Undirected graph\n# FromNodeId\tToNodeId\n", "{i}\t{j}\n", {}),
        ("", "{i} 1000000000{j}\r\n", {"direction": "follows"}),
        ("weight,target,source\n", "{w},{i},{j}\n", {}),
        ("", "{t} {i} {j}\n", {"time_from": 1_500_400_000}),
    ],
)
def test_plain_lists_are_read_in_blocks(both, top, form, options):
    is_in_blocks, outcome = both(top + "".join(lines(form)) + "\n\n", **options)
    assert is_in_blocks
    assert not isinstance(outcome, str)


@pytest.mark.filterwarnings("ignore::sparsenet.SparsenetWarning")
@pytest.mark.parametrize(
    "odd", ["007 1", "5", "5 6 7", "# remark", "", "Ann 3", "-1 3", "+1 3", "1  2", "0x1 2", "1.0 2"]
)
def test_one_odd_line_far_down_is_not_misread(both, odd):
    rows = lines("{i} {j}\n")
    rows[-100] = odd + "\n"
    assert not both("".join(rows))[0]


def test_a_first_line_of_counts_is_still_questioned(both):
    assert "counts of nodes and links" in both(f"3000 {ROWS}\n" + "".join(lines("{i} {j}\n")))[1]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere joblib counts the cores")
def test_reading_on_several_threads_imports_no_solver(tmp_path):
    path = tmp_path / "ring.txt"
    path.write_text("".join(f"{node} {node + 1}\n" for node in range(700_000)))
    code = "import sys, sparsenet as sn; print(sn.load(sys.argv[1]).nodes, {'joblib', 'scipy.linalg'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "700001 set()\n"
