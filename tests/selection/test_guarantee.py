import math
import re

import pytest
from oracle import Dense, small_world

import sparsenet as sn

GRAPH = small_world(13, seed=4)
UNIFORM = {"noise": "uniform"}
PUBLISHED = {"noise": "uniform", "covariance": "published"}
BUDGET = {"costs": dict.fromkeys(GRAPH, 1), "budget": 3}
UNKNOWN = "bound on the distance from the best set is known for"


@pytest.mark.parametrize(
    ("modelling", "selecting", "sentence"),
    [
        ({}, {"target_error": 100}, "The target is met without any new pick."),
        ({}, {"k": 3, "method": "exact"}, "The search finished: no set of 3 does better."),
        ({}, {"k": 3, "method": "exact", "exclude": [1]}, "The search finished: no allowed set of 3 does better."),
        ({}, {"method": "exact", **BUDGET}, "The search finished: no set within the budget does better."),
        (
            PUBLISHED,
            {"k": 2, "method": "exact"},
            "The search finished: no set of 2 does better by the published formula.",
        ),
        (UNIFORM, {"k": 3}, f"Each pick is the best next one, but no {UNKNOWN} this noise."),
        (PUBLISHED, {"k": 3}, f"Each pick is the best next one, but no {UNKNOWN} the published formula."),
        ({"stubborn_sigma": 1}, {"k": 3, "method": "degree"}, f"No {UNKNOWN} uncertain stubborn opinions."),
        (
            UNIFORM,
            {"k": 3, "method": "exact", "time_limit": 1e-9},
            f"The search stopped early. No {UNKNOWN} this noise.",
        ),
    ],
)
def test_a_selection_says_what_is_proven(modelling, selecting, sentence):
    assert sn.select(sn.Model(GRAPH, [0], **modelling), **selecting).guarantee == sentence


@pytest.mark.parametrize(
    ("start", "selecting"), [("", {}), ("The search stopped early. ", {"method": "exact", "time_limit": 1e-9})]
)
def test_the_figures_in_the_bound_s_sentence_are_rounded_down_and_true(start, selecting):
    dense = Dense(GRAPH, [0])
    result = sn.select(sn.Model(GRAPH, [0]), 3, **selecting)
    pattern = r"No set of 3 can leave less than (.*)% of the variance, so these picks explain at least (.*)% as much as"
    least, reached = map(float, re.fullmatch(f"{start}{pattern} the best possible.", result.guarantee).groups())
    assert least == math.floor(1e4 * result.optimum_bound / dense.variance) / 100
    assert 60 < reached <= 100 * result.explained_variance[-1] / (dense.variance - dense.optimum([3])[0])


@pytest.mark.parametrize("size", [{"target_explained": 0.1}, {"k": 2}, {"k": 2, "method": "exact"}, {}])
@pytest.mark.parametrize("budget", [2, 5])
def test_no_set_that_the_sentence_speaks_of_beats_its_figure_under_a_budget(size, budget):
    dense = Dense(GRAPH, [0])
    costs = dict.fromkeys(GRAPH, 1.0) | dict.fromkeys(dense.greedy(3), 100.0)  # the best nodes are out of reach
    result = sn.select(sn.Model(GRAPH, [0]), costs=costs, budget=budget, **size)
    most = re.search(r"set (?:of up to (\d+) )?within the budget", result.guarantee)[1]
    sizes = range(1, int(most or budget) + 1)
    least = dense.optimum(sizes, allowed=lambda nodes: sum(map(costs.get, nodes)) <= budget)[0]
    assert result.optimum_bound <= least * (1 + 1e-9)


def test_picks_for_their_cost_are_not_called_the_best_by_gain():
    costs = {node: 1 + node % 3 for node in GRAPH}
    assert "for its cost" in sn.select(sn.Model(GRAPH, [0], **UNIFORM), costs=costs, budget=4).guarantee


def test_a_comparison_among_candidates_bounds_only_their_sets():
    assert "No allowed set of 2" in " ".join(sn.compare(sn.Model(GRAPH, [0]), 2, candidates=[1, 2, 3]).summary())


def test_the_share_of_the_best_possible_is_rounded_down_to_a_tenth():
    result = sn.select(sn.Model(GRAPH, [0]), 3)
    share = result.explained_variance[-1] / (result.variance - result.optimum_bound)
    assert f"at least {math.floor(1000 * share) / 10:g}% as much" in result.guarantee
