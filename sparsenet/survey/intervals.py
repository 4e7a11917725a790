"""The mean of a domain and its interval, from one respondent in each stratum.

A domain is any part of the people: a subgroup, or those whom a question was put to. Its mean is a ratio of two totals,
whose variance comes by linearisation (Särndal, Swensson and Wretman, 1992, chapter 10).
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparsenet.support.arrays import Indices, Values

_DEGREES_PER_ANSWER = 2 / 3  # successive differences share their answers, so each counts for less than one
_NEAR_CENSUS = 0.25  # the share of the strata that hold one person, and so add nothing to the variance


class Mean(NamedTuple):
    estimate: float
    standard_error: float
    interval: list[float]
    method: str


def stratified_mean(
    answers: Values, sizes: Values, groups: Indices, confidence: float, *, may_be_share: bool = True
) -> Mean:
    """From strata in the order of their cuts, with those of one group next to each other.

    `answers` is NaN outside the domain, which needs two respondents at least.
    """
    inside = ~np.isnan(answers)
    total = sizes[inside].sum()
    estimate = float((sizes[inside] / total) @ answers[inside])
    variance_weights = (sizes / total) ** 2 * (1 - 1 / sizes)  # what each stratum's variance counts for
    if not variance_weights.any():
        return Mean(estimate, 0.0, [estimate, estimate], "census")
    # Equal answers must give exactly no variance, which the rounding of their mean would spoil.
    linearised = np.where(inside, answers - estimate, 0.0) if np.ptp(answers[inside]) else np.zeros(len(answers))
    half_squares = np.diff(linearised) ** 2 / 2
    runs = np.split(np.arange(len(answers)), np.flatnonzero(np.diff(groups)) + 1)
    variance = sum(_variance_of_group(run, variance_weights, half_squares) for run in runs)
    # Those of the domain's strata that are not asked whole. If it has none, any other may still hide a member.
    own_weights = variance_weights[inside] if variance_weights[inside].any() else variance_weights
    # Unequal strata (Satterthwaite, 1946) and differences left out between groups cost degrees of freedom.
    equal_strata = float(variance_weights.sum() ** 2 / np.square(variance_weights).sum())
    uncompared = sum(len(run) > 1 for run in runs[1:])
    degrees = _DEGREES_PER_ANSWER * equal_strata * (1 - uncompared / len(answers))
    degrees = min(max(degrees, 1.0), int(inside.sum()) - 1)
    step = 0.0
    if np.mean(sizes == 1) > _NEAR_CENSUS:
        # The few strata that vary may by chance resemble their neighbours, so all the differences set a floor.
        variance = max(variance, float(variance_weights.sum() * half_squares.mean()))
        # A single person who was not asked can then make most of the error, so allow for one at the range's other end.
        step = float(np.ptp(answers[inside]) / total)
    nominal_size = 1 / float(own_weights.sum()) if may_be_share else None
    return _with_interval(answers[inside], estimate, variance, degrees, nominal_size, confidence, step)


def _variance_of_group(run: Indices, variance_weights: Values, half_squares: Values) -> float:
    """One answer says nothing of its stratum's variance, so that comes from successive differences.

    See Wolter, *Introduction to Variance Estimation*. It errs on the safe side, as far as neighbouring strata differ.
    """
    if len(run) == 1:  # a group of one stratum has only other groups to compare with
        return float(variance_weights[run[0]] * half_squares[max(run[0] - 1, 0) : run[0] + 1].mean())
    pair_weights = (variance_weights[run[:-1]] + variance_weights[run[1:]]) / 2
    return len(run) / (len(run) - 1) * float(pair_weights @ half_squares[run[:-1]])


def size_for_margin(margin: float, deviation: float, people: int, confidence: float) -> int:
    """The fewest strata whose interval is expected to be that narrow, if the strata gain nothing."""

    def is_enough(count: int) -> bool:
        size, larger = divmod(people, count)
        weights = np.array([size * (size - 1), (size + 1) * size]) / people**2
        counts = np.array([count - larger, larger])
        degrees = max(_DEGREES_PER_ANSWER * (counts @ weights) ** 2 / (counts @ weights**2), 1.0)
        return t_quantile(degrees, confidence) * deviation * math.sqrt(counts @ weights) <= margin

    # Close to a census, the degrees of freedom fall faster than the variance, so no bisection will do.
    # The search starts where a known variance would be enough.
    quantile = NormalDist().inv_cdf((1 + confidence) / 2)
    fewest = max(2, math.floor(1 / ((margin / (quantile * deviation)) ** 2 + 1 / people)))
    return next((count for count in range(fewest, people) if is_enough(count)), people)


def simple_mean(answers: Values, people: int, confidence: float) -> Mean:
    """From a simple random sample, without replacement, of fewer than all the people."""
    size = len(answers) / (1 - len(answers) / people)
    return _with_interval(answers, answers.mean(), answers.var(ddof=1) / size, len(answers) - 1, size, confidence)


def t_quantile(degrees: float, confidence: float) -> float:
    """Half the width of Student's interval, in standard errors."""
    return float(stdtrit(degrees, (1 + confidence) / 2))


def _with_interval(
    answers: Values,
    estimate: float,
    variance: float,
    degrees: float,
    nominal_size: float | None,
    confidence: float,
    step: float = 0.0,
) -> Mean:
    quantile = t_quantile(degrees, confidence)
    error = math.sqrt(variance)
    if nominal_size is None or not np.all((answers == 0) | (answers == 1)):
        half_width = quantile * error + step
        return Mean(estimate, error, [estimate - half_width, estimate + half_width], "t")
    # Wilson's (1927) interval at the effective sample size (Kish, 1965) stays wide where nearly all answers agree.
    share = min(max(estimate, 0.0), 1.0)
    size = share * (1 - share) / variance if variance > 0 else nominal_size
    pull = quantile**2 / size
    centre = (share + pull / 2) / (1 + pull)
    half_width = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull) + step
    low = 0.0 if not answers.any() else max(centre - half_width, 0.0)
    high = 1.0 if answers.all() else min(centre + half_width, 1.0)
    return Mean(share, error, [low, high], "wilson")
