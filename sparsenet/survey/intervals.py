"""The mean and its interval from one answer in each stratum."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparsenet.support.arrays import Indices, Values

_DEGREES_PER_ANSWER = 2 / 3  # successive differences share their answers, so each counts for less than one


class Mean(NamedTuple):
    estimate: float
    standard_error: float
    interval: list[float]
    method: str


def stratified_mean(answers: Values, sizes: Values, groups: Indices, confidence: float) -> Mean:
    """From two or more strata in the order of their cuts. Those of one group are next to each other.

    One answer says nothing of its stratum's variance, so that comes from successive differences (Wolter,
    *Introduction to Variance Estimation*). It errs on the safe side, as far as neighbouring strata differ.
    """
    shares = sizes / sizes.sum()
    variance_weights = shares**2 * (1 - 1 / sizes)  # what each stratum's variance counts for
    half_squares = np.diff(answers) ** 2 / 2
    variance = 0.0
    runs = np.split(np.arange(len(answers)), np.flatnonzero(np.diff(groups)) + 1)
    for run in runs:
        if len(run) > 1:
            pair_weights = (variance_weights[run[:-1]] + variance_weights[run[1:]]) / 2
            variance += len(run) / (len(run) - 1) * float(pair_weights @ half_squares[run[:-1]])
        else:  # a group of one stratum has only other groups to compare with
            variance += float(variance_weights[run[0]] * half_squares[max(run[0] - 1, 0) : run[0] + 1].mean())
    estimate = float(shares @ answers)
    if not variance_weights.any():
        return Mean(estimate, 0.0, [estimate, estimate], "census")
    # Unequal strata (Satterthwaite, 1946) and differences left out between groups cost degrees of freedom.
    equal_strata = float(variance_weights.sum() ** 2 / np.square(variance_weights).sum())
    uncompared = sum(len(run) > 1 for run in runs[1:])
    degrees = _DEGREES_PER_ANSWER * equal_strata * (1 - uncompared / len(answers))
    degrees = min(max(degrees, 1.0), len(answers) - 1)
    return _with_interval(answers, estimate, variance, degrees, 1 / float(variance_weights.sum()), confidence)


def simple_mean(answers: Values, people: int, confidence: float) -> Mean:
    """From a simple random sample, without replacement, of fewer than all the people."""
    size = len(answers) / (1 - len(answers) / people)
    return _with_interval(answers, answers.mean(), answers.var(ddof=1) / size, len(answers) - 1, size, confidence)


def t_quantile(degrees: float, confidence: float) -> float:
    """Half the width of Student's interval, in standard errors."""
    return float(stdtrit(degrees, (1 + confidence) / 2))


def _with_interval(
    answers: Values, estimate: float, variance: float, degrees: float, nominal_size: float, confidence: float
) -> Mean:
    quantile = t_quantile(degrees, confidence)
    error = math.sqrt(variance)
    if not np.all((answers == 0) | (answers == 1)):
        return Mean(estimate, error, [estimate - quantile * error, estimate + quantile * error], "t")
    # Wilson's (1927) interval at the effective sample size (Kish, 1965) stays wide where nearly all answers agree.
    share = min(max(estimate, 0.0), 1.0)
    size = share * (1 - share) / variance if variance > 0 else nominal_size
    pull = quantile**2 / size
    centre = (share + pull / 2) / (1 + pull)
    half_width = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low = 0.0 if not answers.any() else centre - half_width
    high = 1.0 if answers.all() else centre + half_width
    return Mean(share, error, [low, high], "wilson")
