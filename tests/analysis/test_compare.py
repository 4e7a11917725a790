import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world

import sparsenet as sn

GRAPH, OPINIONS = small_world(16, seed=2), {0: 1.0, 5: -2.0, 11: 0.5}


def test_compare_shows_each_method_along_k():
    model, dense = sn.Model(GRAPH, OPINIONS), Dense(GRAPH, OPINIONS)
    result = sn.compare(model, 3, methods=["greedy", "exact", "random"], repeats=4)
    draws = [dense.curve(sn.select(model, 3, method="random", seed=seed).selected) for seed in range(4)]
    assert_allclose(result.residual_variance["exact"], [dense.optimum([k])[0] for k in (1, 2, 3)])
    assert_allclose(result.residual_variance["random"], np.mean(draws, axis=0))
    assert_allclose(result.random_range, [np.min(draws, axis=0), np.max(draws, axis=0)])
    assert result.optimum_bound == pytest.approx(dense.optimum([3])[0])
