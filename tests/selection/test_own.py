import json
import time
from functools import partial

import networkx as nx
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world

import sparsenet as sn

GRAPH = small_world(14, seed=2)
nx.set_node_attributes(GRAPH, {node: node % 2 for node in GRAPH}, "side")
BUDGET = {"costs": dict.fromkeys(GRAPH, 2), "budget": 5}


def last(model, k, *, candidates):
    return candidates[::-1][:k]


def by_size(model, k):
    """Its picks for one k have nothing to do with those for another."""
    return range(3 * k, 4 * k)


def returning(picks):
    def fixed(model, k):
        return picks

    return fixed


def left_by(nodes):
    return Dense(GRAPH, [0]).residual(list(nodes))


@pytest.fixture
def model():
    return sn.Model(GRAPH, [0])


def test_the_model_scores_its_picks_and_certifies_nothing(model, tmp_path):
    result = sn.select(model, 3, method=last, exclude=[12])
    assert (result.selected, result.certified, result.method) == ([13, 11, 10], False, "last")
    assert_allclose(result.residual_variance, [left_by(result.selected[:size]) for size in (1, 2, 3)])
    sn.save(result, tmp_path / "picks.json")
    assert sn.read_result(tmp_path / "picks.json").settings["method"] == "last"


def test_it_gets_the_model_and_only_the_keywords_that_it_names(model):
    heard = {}

    def curious(given, k, seed, *, include, costs, budget, per_group, **others):
        heard.update(
            given=given, k=k, seed=seed, include=include, cost=costs[5], budget=budget, caps=per_group, **others
        )
        yield from ("3", 4.0)

    result = sn.select(model, method=curious, include=[1], per_group="side=2", seed=7, **BUDGET)
    assert result.selected == [3, 4]
    assert heard == {"given": model, "k": 2, "seed": 7, "include": [1], "cost": 2, "budget": 5, "caps": {"side": 2}}
    assert sn.select(model, 1, method=partial(last, candidates=[6])).selected == [6]


@pytest.mark.parametrize(
    ("picks", "limits", "cause"),
    [
        ([1, 2, 1], {}, "'1', which it had picked before"),
        ([1, 2, 99], {}, "'99', which is no node"),
        ([1, 2, 0], {}, "'0', which is stubborn"),
        ([1, 2, 3], {"exclude": [2]}, "'2', which is not allowed"),
        ([1, 2, 3], {"include": [3]}, "'3', which is included"),
        ([1, 3, 5], {"per_group": "side=2"}, "'5', which is one too many for its group"),
        ([1, 2], {"costs": {node: 1 + 3 * (node < 3) for node in GRAPH}, "budget": 5}, "'2', which costs more"),
        ([1, 2], {}, "2 labels, and k is 3"),
        ([], BUDGET, "0 labels"),
        ([1, 2, 3, 4], {}, "more than k = 3"),
        (None, {}, "a NoneType"),
        ("123", {}, "a str"),
    ],
)
def test_wrong_picks_are_refused_with_the_name_and_the_label(model, picks, limits, cause):
    with pytest.raises(sn.InputError, match=f"The method fixed (picked|returned) {cause}"):
        sn.select(model, 3, method=returning(picks), **limits)


def test_under_a_budget_it_may_pick_fewer(model):
    assert sn.select(model, method=returning([4]), **BUDGET).cost == 2


def test_what_cannot_work_is_refused_before_the_call(model):
    with pytest.raises(sn.InputError, match="cannot be called: missing a required argument: 'depth'"):
        sn.select(model, 2, method=lambda model, k, depth: [])
    with pytest.raises(sn.InputError, match="not a target"):
        sn.select(model, method=last, target_explained="50%")


def test_its_error_is_named_with_its_line_and_keeps_its_traceback(model):
    with pytest.raises(sn.InputError, match=r"raised ZeroDivisionError: .* \(test_own.py, line \d+\)") as caught:
        sn.select(model, 2, method=lambda model, k: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_compare_asks_it_for_every_size_and_keeps_namesakes_apart(model):
    def greedy(model, k):
        return range(1, k + 1)

    found = sn.compare(model, 3, methods=["greedy", greedy, by_size])
    assert list(found.seconds) == found.settings["methods"] == ["greedy", "greedy 2", "by_size"]
    assert_allclose(found.residual_variance["by_size"], [left_by(by_size(model, size)) for size in (1, 2, 3)])
    assert_allclose(found.residual_variance["greedy 2"], [left_by(greedy(model, size)) for size in (1, 2, 3)])


def test_a_method_s_time_holds_its_work_but_no_import(model, write, tmp_path, monkeypatch):
    """On a clock that only the method moves."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(time, "spend", lambda seconds: now.append(now.pop() + seconds), raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    write("import time\ntime.spend(100)", "a_slow_library.py")

    def patient(model, k):
        import a_slow_library  # noqa: F401

        time.spend(3)
        return range(1, k + 1)

    found = sn.compare(model, 2, methods=["greedy", patient])
    assert (found.seconds, found.setup_seconds) == ({"greedy": 0, "patient": pytest.approx(3)}, 0)


def test_stability_gives_it_each_resample(model):
    links = []

    def counting(model, k, *, candidates):
        links.append(model.network.edges)
        return candidates[:k]

    sn.stability(model, 2, method=counting, resamples=4, miss_links="30%")
    assert (len(links), links[0]) == (5, GRAPH.number_of_edges())
    assert max(links[1:]) < links[0]


def test_a_backtest_judges_it_as_it_does_greedy(model, tmp_path):
    def copied(model, k, *, candidates):
        return sn.select(model, k, candidates=candidates).selected

    found = sn.backtest(model, {node: node / 14 for node in GRAPH}, 3, methods=["greedy", copied], draws=4)
    assert found.methods[2:] == ["copied", "copied on a third"]
    assert_allclose(found.errors[2:], found.errors[:2])
    sn.save(found, tmp_path / "errors.png")


def test_the_command_runs_a_file_whose_printing_stays_out_of_the_result(command, write):
    write("NODES = [5, 6]", "beside.py")
    write("from beside import NODES\ndef pick(model, k):\n    print('thinking')\n    return NODES[:k]", "my rule.py")
    done = command("compare", "karate", "--stubborn", 0, "-k", 2, "--methods", "greedy,my rule.py:pick", "--json")
    assert json.loads(done.stdout)["selected"]["my rule.py:pick"] == [5, 6]
    assert "thinking" in done.stderr
