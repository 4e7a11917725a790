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
