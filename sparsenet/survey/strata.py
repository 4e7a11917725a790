"""Cutting a population into strata of people whom the network expects to agree.

Random opinions are left to spread over the links. People who end with like opinions in every trial are alike, and
the population is cut along the principal components of those opinions.
"""

import heapq
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from sparsenet.support.arrays import Indices, Sparse, Values, diagonal_matrix
from sparsenet.support.workers import Workers

_TRIALS = 64  # the angle between two people's rows is then known to about an eighth of a radian
_TRIALS_PER_TASK = 16  # one cache line for each node, in single precision
_LISTENING = 0.9  # the share of an opinion that comes from neighbours: influence reaches about ten links
_ROUNDS = 3  # of spreading, after which little is left of a person's own start
_DEGREE = 24  # of the Chebyshev polynomial that stands in for the spreading, to three digits


def likeness_coordinates(weights: Sparse, workers: Workers) -> Values:
    """A row of length 1 for each node, such that nodes whose opinions go together lie close.

    People without links have a row of zeros, which keeps them together in the cuts.
    """
    strength: Values = weights.sum(axis=1)
    is_linked = strength > 0
    doubled = (diagonal_matrix(2 / np.where(is_linked, strength, 1.0)) @ weights).astype(np.float32)
    coefficients = chebyshev.chebinterpolate(_spreading, _DEGREE)

    def spread(first_trial: int) -> Values:
        start: Values = np.random.default_rng([5, first_trial]).standard_normal(
            (len(strength), _TRIALS_PER_TASK), np.float32
        )
        previous = start
        current: Values = doubled @ start / 2
        total = float(coefficients[0]) * previous + float(coefficients[1]) * current
        for coefficient in coefficients[2:].tolist():  # the three-term recurrence in D⁻¹W
            following = doubled @ current
            following -= previous
            total += coefficient * following
            previous = current
            current = following
        return total

    tasks = range(0, _TRIALS, _TRIALS_PER_TASK)
    work = _DEGREE * _TRIALS_PER_TASK * weights.nnz
    coordinates = np.hstack(list(workers.announced("Finding who is alike", spread, tasks, work=work)))
    if is_linked.any():
        coordinates -= coordinates.mean(axis=0, where=is_linked[:, None], dtype=np.float64).astype(np.float32)
    coordinates[~is_linked] = 0.0
    lengths = np.sqrt(np.einsum("ij,ij->i", coordinates, coordinates))[:, None]
    return np.divide(coordinates, lengths, out=coordinates, where=lengths > 0)


def _spreading(eigenvalues: Any) -> Any:
    """What the rounds do to each eigenvector of D⁻¹W."""
    return ((1 - _LISTENING) / (1 - _LISTENING * eigenvalues)) ** _ROUNDS


def cut_into_strata(coordinates: Values, rows: Indices, count: int) -> list[Indices]:
    """`count` strata whose sizes differ by at most one, in the order of the cuts, so that neighbours are alike."""
    if count == 1:
        return [np.sort(rows)]
    points = coordinates[rows]
    points -= points.mean(axis=0, dtype=np.float64).astype(points.dtype)
    axis = np.linalg.eigh((points.T @ points).astype(np.float64))[1][:, -1]
    axis *= np.sign(axis[np.abs(axis).argmax()])  # LAPACK may return either sign
    ordered = rows[np.argsort(points @ axis.astype(points.dtype), kind="stable")]
    del points
    lower_count = count // 2
    lower, upper = np.split(ordered, [len(rows) * lower_count // count])
    return cut_into_strata(coordinates, lower, lower_count) + cut_into_strata(coordinates, upper, count - lower_count)


def allocate(sizes: list[int], count: int) -> list[int]:
    """Strata for each of some groups: one at least, and then each to the group where it lowers the variance most."""
    shares = [1] * len(sizes)
    queue = [(-(size**2) / 2, group) for group, size in enumerate(sizes) if size > 1]
    heapq.heapify(queue)
    for _ in range(count - len(sizes)):
        _, group = heapq.heappop(queue)
        shares[group] += 1
        if shares[group] < sizes[group]:
            heapq.heappush(queue, (-(sizes[group] ** 2) / (shares[group] * (shares[group] + 1)), group))
    return shares
