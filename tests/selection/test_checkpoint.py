import errno
import json
import os
import random
import signal
import time

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracle import small_world

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.model import system
from sparsenet.options import ModelOptions
from sparsenet.selection.partial import PartialSelection

GRAPH = small_world(80)


def saved_picks(path):
    with np.load(path) as stored:
        return len(json.loads(str(stored["header"]))["picks"])


def same(result, expected):
    assert result["selected"] == expected["selected"]
    for key in ("residual_variance", "weights", "optimum_bound"):
        assert_allclose(result[key], expected[key], rtol=1e-9)


def test_a_checkpoint_extends_to_a_larger_k_and_serves_a_smaller(tmp_path, solver, monkeypatch):
    model, path, taken = sn.Model(GRAPH, [0], solver=solver), tmp_path / "picks.npz", []
    expected = sn.select(model, 30, include=[9]).to_dict()
    sn.select(model, 12, include=[9], checkpoint=path)
    take = PartialSelection.take
    monkeypatch.setattr(PartialSelection, "take", lambda *arguments: taken.append(1) or take(*arguments))
    same(sn.select(model, 30, include=[9], checkpoint=path).to_dict(), expected)
    assert len(taken) == 18
    assert sn.select(model, 5, include=[9], checkpoint=path).selected == expected["selected"][:5]
    assert saved_picks(path) == 30


def test_another_solver_replays_the_picks(tmp_path):
    sn.select(sn.Model(GRAPH, [0], solver="cg"), 6, checkpoint=tmp_path / "c")
    model = sn.Model(GRAPH, [0], solver="superlu")
    assert_allclose(
        sn.select(model, 9, checkpoint=tmp_path / "c").residual_variance, sn.select(model, 9).residual_variance
    )


def test_a_checkpoint_of_something_else_is_refused_and_kept(tmp_path, write):
    path = tmp_path / "c"
    sn.select(sn.Model(GRAPH, [0]), 3, checkpoint=path)
    before = path.read_bytes()
    for model, what in ((sn.Model(small_world(80, 1), [0]), "network"), (sn.Model(GRAPH, [0], sigma=2), "model")):
        with pytest.raises(sn.InputError, match=f"another {what}"):
            sn.select(model, 5, checkpoint=path)
    assert path.read_bytes() == before
    with pytest.raises(sn.InputError, match="not a checkpoint"):
        sn.select(sn.Model(GRAPH, [0]), 3, checkpoint=write("my notes"))


def test_sigusr1_saves_and_goes_on_and_sigterm_saves_and_stops(tmp_path, monkeypatch):
    path, take, seen = tmp_path / "c", PartialSelection.take, []

    def signalling(partial, node):
        if len(partial.picks) == 5:
            seen.append(saved_picks(path))
        if number := {2: signal.SIGUSR1, 6: signal.SIGTERM}.get(len(partial.picks)):
            os.kill(os.getpid(), number)
        take(partial, node)

    monkeypatch.setattr(PartialSelection, "take", signalling)
    with pytest.raises(sn.Interrupted):
        sn.select(sn.Model(GRAPH, [0]), 20, checkpoint=path)
    assert (seen, saved_picks(path)) == ([3], 7)


def test_a_selection_killed_20_times_ends_with_the_same_answer(tmp_path, command):
    sp.save_npz(tmp_path / "net.npz", power_law(1500))
    line = ["select", "net.npz", "-k", 300, "--stubborn-top", 9, "--solver", "cg", "--json"]
    expected, path, delays, counts = json.loads(command(*line).stdout), tmp_path / "c", random.Random(0), [0]
    line += ["--checkpoint", path, "--checkpoint-interval", 0]
    for _ in range(20):
        process = command(*line, wait=False)
        while process.poll() is None and (not path.exists() or saved_picks(path) == counts[-1]):
            time.sleep(0.002)
        time.sleep(delays.uniform(0, 0.02))
        process.kill()
        process.communicate()
        counts.append(saved_picks(path))
    assert len(set(counts)) > 5
    same(json.loads(command(*line).stdout), expected)


def test_picks_that_release_0_1_only_guessed_are_kept_but_not_certified(tmp_path, monkeypatch):
    model, path = sn.Model(GRAPH, [0], noise="uniform"), tmp_path / "c.npz"
    expected = sn.select(model, 8)
    sn.select(model, 4, checkpoint=path)
    with np.load(path) as stored:
        state = dict(stored)
    header = json.loads(str(state["header"]))
    del header["proven"]
    np.savez(path, **state | {"header": np.array(json.dumps(header))})
    assert sn.select(model, 3, checkpoint=path).certified  # that release proved the picks of so small a network
    np.savez(path, **state | {"header": np.array(json.dumps(header))})
    monkeypatch.setattr("sparsenet.selection.checkpoint._PROVEN_IN_0_1", 10)
    for k in (6, 8):
        resumed = sn.select(model, k, checkpoint=path)
        assert (resumed.selected, resumed.certified) == (expected.selected[:k], False)


def test_a_checkpoint_that_cannot_be_written_costs_a_warning_and_no_pick(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    model = sn.Model(GRAPH, [0])
    expected = sn.select(model, 6).selected
    monkeypatch.setattr(os, "fsync", full)
    result = sn.select(model, 6, checkpoint=tmp_path / "c", checkpoint_interval=0)
    assert (result.selected, ["No space left" in warning for warning in result.warnings]) == (expected, [True])


def test_no_flipped_bit_in_a_checkpoint_changes_the_answer(tmp_path):
    model, path, refused = sn.Model("karate", [0, 33]), tmp_path / "c.npz", 0
    expected = sn.select(model, 4).to_dict()
    sn.select(model, 2, checkpoint=path)
    whole = path.read_bytes()
    directory = range(whole.find(b"PK\x01\x02"), len(whole))
    for at in [*directory, *random.Random(0).sample(range(len(whole)), 200)]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        try:
            same(sn.select(model, 4, checkpoint=path).to_dict(), expected)
        except sn.InputError:
            refused += 1
    assert refused > 200


def test_signals_during_the_set_up_act_as_they_do_later(tmp_path, monkeypatch):
    set_up = system.prior_of

    def select_under(number):
        monkeypatch.setattr(system, "prior_of", lambda *parts: signal.raise_signal(number) or set_up(*parts))
        return sn.select(sn.Model(GRAPH, [0]), 3, checkpoint=tmp_path / "c")

    with pytest.raises(sn.Interrupted):
        select_under(signal.SIGTERM)
    assert len(select_under(signal.SIGUSR1).selected) == 3


def test_signals_while_the_command_reads_its_network(tmp_path, command):
    os.mkfifo(tmp_path / "links")
    process = command("select", "links", "-k", 1, "--stubborn", 1, "--checkpoint", "c", wait=False)
    with (tmp_path / "links").open("w"):  # it opens once the command is reading
        process.send_signal(signal.SIGUSR1)
        process.send_signal(signal.SIGTERM)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "run the same command" in errors) == (75, True)


def inertia_file(write, of_odd_nodes, nodes=range(1, 80)):
    return write("".join(f"{node} {of_odd_nodes if node % 2 else 0.1}\n" for node in nodes))


def test_a_checkpoint_belongs_to_the_values_that_were_read_and_not_to_their_file(tmp_path, write):
    first, second = (sn.Model(GRAPH, [0], inertia=inertia_file(write, value)) for value in (0.1, 0.9))
    reordered = sn.Model(GRAPH, [0], inertia=inertia_file(write, 0.1, range(79, 0, -1)))
    (tmp_path / "file.txt").unlink()
    sn.select(first, 4, checkpoint=tmp_path / "c")
    with pytest.raises(sn.InputError, match="another inertia"):
        sn.select(second, 5, checkpoint=tmp_path / "c")
    assert sn.select(reordered, 6, checkpoint=tmp_path / "c").selected == sn.select(first, 6).selected


CHANGES = {
    "stubborn": [1],
    "noise": "uniform",
    "sigma": 2,
    "spread": 2,
    "inertia": 0.5,
    "anchor": 0.5,
    "covariance": "published",
    "answer_noise": 0.1,
    "stubborn_sigma": 0.1,
    "target_weights": {3: 1, 4: 2},
    "target_where": "team=a",
}


@pytest.mark.parametrize("name", CHANGES)
def test_each_option_that_changes_the_picks_tells_checkpoints_apart(tmp_path, name):
    other_ways_to_name = {f"stubborn_{rule}" for rule in ("file", "top", "random", "where")} | {"seed"}
    without_effect = {"innate", "unreachable", "solver", "jobs"}
    assert ModelOptions.declared().keys() == CHANGES.keys() | other_ways_to_name | without_effect
    sn.select(sn.Model(GRAPH, [0]), 2, checkpoint=tmp_path / "c")
    with pytest.raises(sn.InputError, match="checkpoint of another"):
        sn.select(sn.Model(GRAPH, **{"stubborn": [0], name: CHANGES[name]}), 2, checkpoint=tmp_path / "c")
