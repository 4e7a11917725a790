import math

import networkx as nx
import numpy as np
import pytest

import sparsenet as sn
from sparsenet.selection.search import Best, Branch, Space, explore, step_cost
from sparsenet.selection.search_size import predicted_steps


def independent_nodes(count, size, *, prune):
    """Node i gains (count − i)², whatever else is chosen."""
    with_target = np.tile(np.arange(count, 0.0, -1), (2, 1))
    no_groups = np.empty((0, count), np.int64)
    return Space(
        np.eye(count), with_target, np.ones(count), math.inf, no_groups, no_groups[:, 0].copy(), size, prune, 0.0
    )


def test_the_predicted_size_of_a_full_search_is_near_the_counted_one():
    firsts = sum(step_cost(0, 11 - first) for first in range(10))
    seconds = sum(step_cost(1, 11 - second) for first in range(10) for second in range(first + 1, 11))
    predicted = predicted_steps(independent_nodes(12, 3, prune=False), Best(0.0, np.arange(3)), 1e12)
    assert predicted == pytest.approx(firsts + seconds, rel=0.1)


def test_a_search_that_is_cut_short_keeps_the_tighter_of_two_bounds():
    root = Branch(np.arange(0), np.arange(12), math.inf)
    left, _ = explore(independent_nodes(12, 3, prune=True), ([root], Best(0.0, np.arange(9, 12)), 1e-9))
    assert max(branch.upper_bound for branch in left) == 12**2 + 11**2 + 10**2


def test_a_search_that_cannot_finish_says_how_many_sets_there_are():
    with pytest.raises(sn.InputError, match=r"about 1\.7e13 sets of 10 among 100 candidates"):
        sn.select(sn.Model(nx.cycle_graph(101), [0], noise="uniform"), 10, method="exact")


def test_a_quota_makes_the_predicted_search_smaller():
    free = independent_nodes(12, 3, prune=False)
    one_of_each = free._replace(groups=np.arange(12)[None] // 4, caps=np.array([1]))
    best = Best(0.0, np.arange(3))
    assert 0 < predicted_steps(one_of_each, best, 1e12) < 0.8 * predicted_steps(free, best, 1e12)
