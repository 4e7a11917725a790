import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world

import sparsenet as sn

GRAPH, OPINIONS = small_world(16, seed=2), {0: 1.0, 5: -2.0, 11: 0.5}


def test_an_estimate_leaves_out_who_did_not_answer(write):
    dense = Dense(GRAPH, OPINIONS)
    mean = dict(zip(dense.nodes, np.linalg.solve(np.eye(13) - dense.A, dense.B @ list(OPINIONS.values()))))
    result = sn.estimate(sn.Model(GRAPH, OPINIONS), write("label,answer\n3,0.25\n8,\n14,-1\n"))
    expected = np.mean(list(mean.values())) + dense.weights([3, 14]) @ [0.25 - mean[3], -1 - mean[14]]
    assert (result.answered, result.unanswered) == ([3, 14], [8])
    assert_allclose(
        result.interval, expected + np.array([-1, 1]) * 1.959964 * dense.residual([3, 14]) ** 0.5, rtol=1e-6
    )


@pytest.mark.parametrize(("answer_noise", "stubborn_sigma"), [(0, 0), (0.7, 0.9)])
@pytest.mark.slow
def test_the_95_percent_interval_covers_95_percent(answer_noise, stubborn_sigma):
    dense, random, runs = Dense(GRAPH, OPINIONS), np.random.default_rng(0), 1000
    fixed = np.array(list(OPINIONS.values()))[:, None] + stubborn_sigma * random.standard_normal((3, runs))
    opinions = np.zeros((13, runs))
    for _ in range(600):
        opinions = (
            dense.A @ opinions + dense.B @ fixed + random.standard_normal((13, runs)) / dense.strength[:, None] ** 0.5
        )
    model = sn.Model(GRAPH, OPINIONS, answer_noise=answer_noise, stubborn_sigma=stubborn_sigma)
    answers = opinions[[2, 9]] + answer_noise * random.standard_normal((2, runs))
    intervals = np.array([sn.estimate(model, {dense.nodes[2]: a, dense.nodes[9]: b}).interval for a, b in answers.T])
    assert np.mean(
        (intervals[:, 0] < opinions.mean(axis=0)) & (opinions.mean(axis=0) < intervals[:, 1])
    ) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 1\n4 maybe\n", "line 2.*not a number"),
        ("3 1\n5 2\n", "line 2.*stubborn"),
        ("3 1\n99 2\n", "line 2.*no node"),
        ("3 1\n3 2\n", "line 2.*again"),
    ],
)
def test_bad_answers_are_refused_with_their_line(write, text, message):
    with pytest.raises(sn.InputError, match=message):
        sn.estimate(sn.Model(GRAPH, OPINIONS), write(text))


def test_an_estimate_needs_the_stubborn_opinions():
    with pytest.raises(sn.InputError, match=r"opinions.*--stubborn-file"):
        sn.estimate(sn.Model(GRAPH, [0]), {3: 1.0})


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [1e-3, 1, pytest.param(40, marks=pytest.mark.slow)])
def test_the_fitted_interval_covers_95_percent_whatever_sigma_is(sigma):
    dense, random, runs = Dense(GRAPH, OPINIONS), np.random.default_rng(int(sigma)), 800
    opinions, fixed = np.zeros((13, runs)), np.array(list(OPINIONS.values()))[:, None]
    for _ in range(600):
        noise = sigma * random.standard_normal((13, runs)) / dense.strength[:, None] ** 0.5
        opinions = dense.A @ opinions + dense.B @ fixed + noise
    model, asked = sn.Model(GRAPH, OPINIONS), [2, 5, 9]
    found = [sn.estimate(model, {dense.nodes[at]: run[at] for at in asked}) for run in opinions.T]
    covered = [
        one.fitted_interval[0] < truth < one.fitted_interval[1] for one, truth in zip(found, opinions.mean(axis=0))
    ]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)
    assert np.mean([one.fitted_sigma**2 for one in found]) == pytest.approx(sigma**2, rel=0.1)
    assert np.mean([one.offset_p_value < 0.1 for one in found]) == pytest.approx(0.1, abs=0.03)


def test_answers_that_contradict_the_model_point_to_sample():
    answers = {node: 50 + node / 100 for node in (1, 2, 3, 4, 6, 7)}
    with pytest.warns(sn.SparsenetWarning, match="contradict the model.*above.*`sample`"):
        assert sn.estimate(sn.Model(GRAPH, OPINIONS), answers).answers_mean == pytest.approx(50 + 23 / 600)
    with pytest.warns(sn.SparsenetWarning, match="contradict the stated scale"):
        sn.estimate(sn.Model(GRAPH, OPINIONS, spread=0.01), {1: -1, 2: 1, 3: 0})


def test_without_a_scale_the_fitted_interval_leads():
    unscaled, scaled = (sn.estimate(sn.Model(GRAPH, OPINIONS, sigma=sigma), {1: "yes", 2: "no"}) for sigma in (None, 1))
    assert unscaled.interval == scaled.interval
    assert f"{unscaled.fitted_interval[0]:.4g}" in unscaled.summary()[0]
    assert f"{scaled.interval[0]:.4g}" in scaled.summary()[0]
    assert f"{unscaled.interval[0]:.4g}" not in repr(unscaled)


def test_a_selection_s_own_file_can_be_filled_in(tmp_path):
    model = sn.Model(GRAPH, OPINIONS)
    chosen = sn.select(model, 2)
    chosen.to_frame().drop(columns="team").assign(q1=["TRUE", "FALSE"], q2=[3, 99]).to_csv(tmp_path / "filled.csv")
    found = sn.estimate(model, tmp_path / "filled.csv", missing=99)
    assert (found["q1"].answers, found["q2"].answers, len(found.questions)) == ([1, 0], [3], 2)
