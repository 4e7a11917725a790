import json
import signal
import subprocess
import sys
import time

import networkx as nx
import pytest
import scipy.sparse as sp
from oracle import Dense, small_world

from sparsenet.analysis.demo import power_law

GRAPH = small_world(15)
TEXT = "".join(f"{i} {j} {weight!r}\n" for i, j, weight in GRAPH.edges(data="weight"))


def test_select_reads_standard_input_and_prints_one_json_object(command, tmp_path):
    done = command("select", "-", "-k", 3, "--stubborn", "0,7", "--json", "--out", "r.json", input=TEXT)
    result = json.loads(done.stdout)
    assert result == json.loads((tmp_path / "r.json").read_text())
    assert result["selected"] == Dense(GRAPH, [0, 7]).greedy(3)
    assert [result[key] for key in ("format_version", "regular", "stubborn", "dropped", "seed")] == [1, 13, 2, 0, 0]
    assert len(result["input"]["checksum"]) == 64
    assert "Read standard input as an edge list" in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("score --nodes 3,4", "Asking 2 of the 13"),
        ("centrality --top 3 --plot c.png", "Rank correlations"),
        ("simulate -k 2 --runs 200 --plot s.svg", "200 runs"),
        ("compare -k 3 --methods greedy,random --plot c.pdf", "share above bound"),
        ("stability -k 2 --resamples 3 --plot s.png --out s.csv", "Over 3 resamples"),
    ],
)
def test_each_command_prints_its_table(command, write, line, words):
    done = command(*line.split(), write(TEXT), "--stubborn-top", 2)
    assert (done.returncode, words in " ".join(done.stdout.split())) == (0, True), done.stderr


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (None, "-k 1 --stubborn a", "does not exist"),
        ("", "-k 1 --stubborn a", "empty"),
        ("ash birch\n", "-k 1", "--stubborn-top"),
        ("ash birch\n", "-k 1 --stubborn brich", "'birch'"),
        ("ash birch\n", "-k 1 --stubborn ash,birch", "Every node"),
        ("ash birch\n", "-k 2 --stubborn ash", "only 1"),
        ("ash birch -1\n", "-k 1 --stubborn ash", "negative"),
        ("ash birch\n", "-k 1 --stubborn ash --plot nowhere/p.png", "nowhere"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_output_alone(command, write, content, options, words):
    earlier = write("earlier", "out.json")
    done = command("select", "absent.txt" if content is None else write(content), *options.split(), "--out", earlier)
    assert (done.returncode, done.stdout, earlier.read_text()) == (2, "", "earlier")
    assert words in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_help_imports_nothing_heavy():
    code = "import sys, sparsenet.cli; print({'numpy', 'scipy', 'numba', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_ctrl_c_stops_a_selection(command, tmp_path):
    sp.save_npz(tmp_path / "net.npz", power_law(50_000))
    line = ["select", "net.npz", "-k", 2000, "--stubborn-top", 5, "--out", "r.json"]
    # A test run in a shell's background inherits an ignored SIGINT.
    process = command(*line, wait=False, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=20)[0], process.returncode) == ("", -signal.SIGINT)
    assert not (tmp_path / "r.json").exists()


def test_a_label_with_a_comma_can_be_quoted(command, tmp_path):
    nx.write_graphml(nx.path_graph(["Mill, upper", "Ford", "Weir", "Sea"]), tmp_path / "net")
    done = command("select", "net", "-k", 2, "--stubborn", '"Mill, upper",Sea', "--json")
    assert sorted(json.loads(done.stdout)["selected"]) == ["Ford", "Weir"]


def test_sigterm_saves_a_checkpoint_and_exits_with_75(command, tmp_path):
    sp.save_npz(tmp_path / "net.npz", power_law(5000))
    line = ["select", "net.npz", "--stubborn-top", 5, "--checkpoint", "picks.npz", "--checkpoint-interval", 0]
    process = command(*line, "-k", 4000, wait=False)
    while process.poll() is None and not (tmp_path / "picks.npz").exists():
        time.sleep(0.01)
    process.terminate()
    output, errors = process.communicate(timeout=60)
    assert (process.returncode, output, "run the same command" in errors) == (75, "", True)
    assert "Resumed" in command(*line, "-k", 1).stderr


def test_repeated_flags_add_up_or_are_refused(command, write, tmp_path):
    line = ["select", write("".join(f"{i} {i + 1}\n" for i in range(8))), "--stubborn", 0, "--stubborn", 8, "-k", 3]
    repeated = [
        "--exclude",
        "1,2",
        "--exclude",
        write("3\n", "away"),
        "--include",
        4,
        "--out",
        "a.json",
        "--out",
        "a.csv",
    ]
    result = json.loads(command(*line, *repeated, "--json").stdout)
    assert (sorted(result["selected"]), result["stubborn"], len(list(tmp_path.glob("a.*")))) == ([5, 6, 7], 2, 2)
    assert "-k is given more than once" in command(*line, "-k", 2).stderr


def test_quiet_keeps_each_warning_on_a_line_of_its_own(command, write):
    done = command("select", write("1 2\n2 1\n2 3\n7 8\n"), "--stubborn", 1, "-k", 1, "--quiet", "--json")
    assert done.stderr.splitlines() == json.loads(done.stdout)["warnings"]
    assert len(done.stderr.splitlines()) == 2


def test_predictions_do_not_replace_their_answers(command, tmp_path):
    (answers := tmp_path / "answers.csv").write_text("0,1\n5,2\n33,4\n")
    done = command("predict", "karate", "--answers", "answers.csv", "--out", answers)
    assert (done.returncode, "is an input" in done.stderr, answers.read_text()) == (2, True, "0,1\n5,2\n33,4\n")
