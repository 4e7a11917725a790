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
