"""Gaussian process regression with an unknown mean and the kernel ZZᵀ + λI, where Z holds the coordinates.

λ maximises the restricted likelihood, and the leave-one-out residuals come in closed form (Rasmussen and Williams,
*Gaussian Processes for Machine Learning*, chapter 5). All of it follows from one thin SVD, so nothing is k × k.
"""

from typing import NamedTuple

import numpy as np

from sparsenet.support.arrays import Indices, Values

_NOISE_RATIOS = np.logspace(-2, 3, 41)  # the values of λ: from neighbours who nearly all agree to no agreement at all
_ROWS_AT_ONCE = 20_000  # so that no copy of all the coordinates is made


class Regression(NamedTuple):
    """The deviations are those of a prediction's error, in a unit that is the same for all of them."""

    predictions: Values  # by row and column of the answers
    deviations: Values  # by row
    left_out: Values  # by respondent and column: the prediction from all the other answers
    left_out_deviations: Values


def regress(coordinates: Values, respondents: Indices, answers: Values, is_unlinked: Values) -> Regression:
    """`answers` has a row for each respondent. Its columns share one λ."""
    count = len(respondents)
    centre = coordinates[respondents].mean(axis=0, dtype=np.float64)
    left, singular, right = np.linalg.svd(coordinates[respondents] - centre, full_matrices=False)
    mean = answers.mean(axis=0)
    centred = answers - mean
    along = left.T @ centred
    ratio = _likeliest_ratio(singular, along, centred)
    kept = singular**2 / (singular**2 + ratio)  # of each principal direction of the answers
    leverage = 1 / count + np.square(left) @ kept
    residuals = centred - left @ (kept[:, None] * along)
    slopes = (singular / (singular**2 + ratio))[:, None] * along

    predictions = np.empty((len(coordinates), answers.shape[1]))
    variances = np.empty(len(coordinates))
    for first in range(0, len(coordinates), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        points = coordinates[rows] - centre
        principal = points @ right.T
        predictions[rows] = mean + principal @ slopes
        unexplained = np.einsum("ij,ij->i", points, points) - np.square(principal) @ kept
        variances[rows] = 1 + 1 / count + unexplained / ratio
    # Someone without links has no coordinates, yet varies as much as anyone whom no answer explains.
    own_variances = is_unlinked / ratio
    return Regression(
        predictions=predictions,
        deviations=np.sqrt(variances + own_variances),
        left_out=answers - residuals / (1 - leverage)[:, None],
        left_out_deviations=np.sqrt(1 / (1 - leverage) + own_variances[respondents]),
    )


def _likeliest_ratio(singular: Values, along: Values, centred: Values) -> float:
    """With the answers' scale profiled out. Answers that do not vary show no agreement."""
    if not centred.any():
        return float(_NOISE_RATIOS[-1])
    signal = singular**2 / _NOISE_RATIOS[:, None]
    squares = np.square(centred).sum() - (signal / (1 + signal)) @ np.square(along).sum(axis=1)
    deviance = (len(centred) - 1) * np.log(squares) + np.log1p(signal).sum(axis=1)
    return float(_NOISE_RATIOS[deviance.argmin()])
