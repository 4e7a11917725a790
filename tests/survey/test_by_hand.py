"""The estimate from a sample and its interval, against values that were worked out with a pencil."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.stats import t

import sparsenet as sn
from sparsenet.survey.intervals import simple_mean
from sparsenet.survey.strata import allocate


def estimate(sizes, answers, groups=None, **options):
    """From one person in each stratum. None is no answer."""
    drawn = replace(sn.sample(nx.path_graph(len(sizes)), len(sizes)), weights=sizes, groups=groups and list(groups))
    return sn.estimate(drawn, dict(zip(drawn.selected, answers)), **options)


def assert_interval(found, mean, variance, degrees, confidence=0.95):
    half_width = t.ppf((1 + confidence) / 2, degrees) * variance**0.5
    assert (found.estimate, found.standard_error**2) == pytest.approx((mean, variance))
    assert found.interval == pytest.approx([mean - half_width, mean + half_width])


def test_unequal_strata():
    # The shares W are 0.2, 0.3 and 0.5, so W²(1 − 1/N) is 0.02, 0.06 and 0.2.
    # Half the squared differences are 4.5 and 2.
    found = estimate([2, 3, 5], [1, 4, 2], confidence=0.8)
    variance = 3 / 2 * (0.04 * 4.5 + 0.13 * 2)
    assert_interval(found, 2.4, variance, 2 / 3 * 0.28**2 / (0.02**2 + 0.06**2 + 0.2**2), 0.8)
    assert (found.weights, found.people, found.answers_mean) == ([0.2, 0.3, 0.5], 10, pytest.approx(7 / 3))


def test_no_difference_is_taken_across_groups():
    # Each of six strata of ten counts for 0.9/36 = 0.025. The jump from 2 to 20 is not a difference.
    found = estimate([10] * 6, [1, 3, 2, 20, 24, 22], "aaabbb")
    variance = 0.025 * 3 / 2 * ((2 + 0.5) + (8 + 2))
    assert_interval(found, 12, variance, 2 / 3 * 6 * 5 / 6)


@pytest.mark.parametrize(("groups", "of_the_lone_one"), [("abbcc", 2), ("aabcc", (4.5 + 8) / 2), ("aabbc", 0.5)])
def test_a_group_of_one_stratum_is_compared_with_its_neighbours(groups, of_the_lone_one):
    half_squares = {"abbcc": 4.5 + 0.5, "aabcc": 2 + 0.5, "aabbc": 2 + 8}[groups]  # within the groups of two
    found = estimate([5] * 5, [2, 4, 7, 3, 4], groups)
    assert found.standard_error**2 == pytest.approx(0.032 * (2 * half_squares + of_the_lone_one))


def test_a_stratum_without_an_answer_joins_the_nearest_in_its_own_group():
    # The third stratum is as near to the second as to the fourth, but belongs with the fourth.
    found = estimate([4, 4, 6, 2, 4], [1, 2, None, 5, 9], "aabbb")
    assert (found.weights, found.strata) == ([0.2, 0.2, 0.4, 0.2], [1, 2, 4, 5])
    assert found.estimate == pytest.approx(4.4)
    assert found.standard_error**2 == pytest.approx(2 * 0.03 * 0.5 + 2 * (0.14 + 0.03) / 2 * 8)
    assert len(found.unanswered) == 1


def test_without_groups_it_joins_the_earlier_of_two_neighbours():
    assert estimate([4, 4, 6, 2, 4], [1, 2, None, 5, 9]).weights == [0.2, 0.5, 0.1, 0.2]


def test_two_answers_leave_one_degree_of_freedom():
    assert_interval(estimate([2, 18], [3, 5]), 4.8, 2 * (0.005 + 0.765) / 2 * 2, 1)


def test_wilson_s_interval_solves_its_own_equation():
    # Two differences of a half give the variance 6/5 × 0.025 = 0.03, as in a simple sample of (2/9)/0.03 people.
    found = estimate([10] * 6, [0, 0, 1, 1, 0, 0])
    assert (found.interval_method, found.standard_error**2) == ("wilson", pytest.approx(0.03))
    assert found.interval[0] < 1 / 3 < found.interval[1]
    for end in found.interval:
        assert (end - 1 / 3) ** 2 == pytest.approx(t.ppf(0.975, 4) ** 2 * end * (1 - end) / (2 / 9 / 0.03))


def test_a_unanimous_yes_reaches_one_and_rests_on_the_nominal_size():
    size = 6 / 0.9
    assert estimate([10] * 6, [1] * 6).interval == pytest.approx([size / (size + t.ppf(0.975, 4) ** 2), 1])


def test_a_simple_random_sample_has_the_textbook_interval():
    assert_interval(simple_mean(np.array([2.0, 4, 9]), 12, 0.95), 5, 13 / 3 * (1 - 3 / 12), 2)
    size = 3 / (1 - 3 / 12)
    square = t.ppf(0.975, 2) ** 2
    assert simple_mean(np.zeros(3), 12, 0.95).interval == pytest.approx([0, square / (size + square)])


@pytest.mark.parametrize(
    ("sizes", "count", "shares"), [([10, 20, 70], 10, [1, 2, 7]), ([1, 2, 50], 6, [1, 1, 4]), ([1, 2, 3], 6, [1, 2, 3])]
)
def test_strata_go_where_they_lower_the_variance_most(sizes, count, shares):
    assert allocate(sizes, count) == shares


@pytest.mark.parametrize(("answers", "is_doubted"), [([3, 3, 3], True), ([3, 4, 3], False), ([1, 1, 1], False)])
def test_only_an_interval_without_width_is_doubted(answers, is_doubted):
    assert any("no width" in warning for warning in estimate([5] * 3, answers).warnings) == is_doubted
