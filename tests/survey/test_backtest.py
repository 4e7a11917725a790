import csv

import networkx as nx
import numpy as np
import pytest
from oracle import Dense, small_world

import sparsenet as sn
from sparsenet.output.figures import figure_of
from sparsenet.output.scene import View

CAMPS = nx.connected_caveman_graph(2, 20)
nx.set_node_attributes(CAMPS, {node: "yes" if node < 20 else "no" for node in CAMPS}, "votes")


def test_where_neighbours_agree_a_sample_is_worth_a_census():
    result = sn.backtest(CAMPS, "votes", 4, draws=3000)
    assert (result.methods, result.truth, result.errors[1], result.worth[1]) == (["random", "sample"], 0.5, 0, 40)
    assert result.errors[0] == pytest.approx(np.sqrt(0.25 / 4 * 36 / 39), rel=0.03)
    assert result.worth[0] == pytest.approx(4, rel=0.06)


def test_greedy_is_judged_on_the_same_people_as_the_others():
    graph, values = small_world(30), {node: np.sin(node) for node in range(30) if node != 4}
    people = sorted(values.keys() - {0, 9})
    with pytest.warns(sn.SparsenetWarning, match="1 of the 28 people"):
        result = sn.backtest(sn.Model(graph, [0, 9]), values, 3, draws=5)
    dense = Dense(graph, [0, 9], target_weights=dict.fromkeys(people, 1))
    mean = dict(zip(dense.nodes, np.linalg.solve(np.eye(28) - dense.A, dense.B @ [values[0], values[9]])))
    picks = dense.greedy(3, allowed=lambda nodes: 4 not in nodes)
    estimate = np.mean([mean[node] for node in people]) + dense.weights(picks) @ [values[i] - mean[i] for i in picks]
    assert (result.people, result.draws) == (27, [5, 5, 1, 5])
    assert result.biases[2] == pytest.approx(estimate - np.mean([values[node] for node in people]))


def test_the_picture_shows_the_errors(tmp_path):
    result = sn.backtest(CAMPS, "votes", 3, draws=20)
    assert [bar.get_width() for bar in figure_of(result, None, View()).axes[0].patches] == result.errors


@pytest.mark.slow
def test_a_plan_with_values_runs_backtests(tmp_path, write):
    nx.write_graphml(CAMPS, tmp_path / "camps.graphml")
    write("".join(f"{node} {node % 4}\n" for node in range(34)), "club.txt")
    networks = '[{ path = "camps.graphml", values = "votes" }, { path = "karate", values = "club.txt" }]'
    sn.run_batch(write(f"networks = {networks}\nstubborn = {{ top = 2 }}\nk = 4\ndraws = 50\n", "plan.toml"))
    with (tmp_path / "results/results.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    expected = sn.backtest(sn.Model("karate", stubborn_top=2), tmp_path / "club.txt", 4, draws=50)
    assert [row["status"] for row in rows] == ["ok"] * 6
    assert [float(row["rms_error"]) for row in rows[3:]] == pytest.approx(np.delete(expected.errors, 2))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("age", 3), {}, "neither a file nor .* votes"),
        (("votes", 40), {}, "needs more than"),
        (("votes", 3), {"methods": ["greedy"]}, "greedy needs a model"),
    ],
)
def test_a_hopeless_backtest_is_refused(arguments, options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.backtest(CAMPS, *arguments, **options)


def test_what_greedy_lacks_is_said_before_any_sample_is_drawn(monkeypatch):
    monkeypatch.setattr("sparsenet.survey.backtest.random_trials", None)
    with pytest.raises(sn.InputError, match="--innate"):
        sn.backtest(sn.Model("karate", anchor=0.2), {node: node / 33 for node in range(34)}, 4)


def test_it_shows_what_the_stubborn_values_give_without_an_interview():
    graph, values = small_world(30), {node: np.sin(node) for node in range(30)}
    result = sn.backtest(sn.Model(graph, [0, 9]), values, 3, draws=5)
    dense = Dense(graph, [0, 9])
    mean = np.linalg.solve(np.eye(28) - dense.A, dense.B @ [values[0], values[9]]).mean()
    rows = result.to_frame().set_index("method")
    truth = np.array([values[node] for node in dense.nodes])
    error = abs(mean - truth.mean())
    assert rows.loc["no interview", ["rms_error", "relative_error"]].tolist() == pytest.approx(
        [error, error / np.sqrt(truth.var(ddof=1) * (1 / 3 - 1 / 28))]
    )
    assert rows.index[rows["one_try"]].tolist() == ["greedy", "no interview"]
    assert "greedy *" in repr(result)


def test_several_sizes_give_what_each_gives_alone_and_a_curve():
    result = sn.backtest(CAMPS, "votes", "9,3", draws=50)
    assert [result[k] for k in (3, 9)] == [sn.backtest(CAMPS, "votes", k, draws=50) for k in (3, 9)]
    line = figure_of(result, None, View()).axes[0].lines[0]
    assert line.get_xydata().tolist() == [[k, result[k].errors[0]] for k in (3, 9)]
