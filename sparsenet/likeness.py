"""Coordinates in which people whom the network expects to agree lie close.

Random opinions are left to spread over the links. People who end with like opinions in every trial are alike. The
spreading is a function of D⁻¹W, for which a Chebyshev polynomial stands in (Hammond et al., 2011).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from sparsenet.support.arrays import Sparse, Values, diagonal_matrix
from sparsenet.support.workers import Workers

_TRIALS_PER_TASK = 16  # one cache line for each node, in single precision
_ROUNDS = 3  # of spreading, after which little is left of a person's own start
_WORTH_COMPILING = 200_000  # entries; with fewer, SciPy's products take less time than loading a kernel


@dataclass(frozen=True)
class Spreading:
    """How many opinions are spread, and how far."""

    trials: int  # the angle between two people's rows is known to about 1/√trials radians
    listening: float  # the share of an opinion that comes from neighbours; influence reaches 1/(1 − listening) links
    degree: int  # of the polynomial: enough for three digits
    may_compile: bool = True

    def of_eigenvalues(self, eigenvalues: Any) -> Any:
        """What the rounds do to each eigenvector of D⁻¹W."""
        return ((1 - self.listening) / (1 - self.listening * eigenvalues)) ** _ROUNDS


# A seed must keep giving the same people, so nothing of this may change, not even how SciPy's products round.
FOR_STRATA = Spreading(trials=64, listening=0.9, degree=24, may_compile=False)
FOR_PREDICTIONS = Spreading(trials=128, listening=0.97, degree=60)
FOR_MAPS = Spreading(trials=16, listening=0.97, degree=60)


def likeness_coordinates(
    weights: Sparse, spreading: Spreading, workers: Workers, known: Values | None = None
) -> Values:
    """A row of length 1 for each node, followed by its row of `known`. People without links have zeros."""
    strength: Values = weights.sum(axis=1)
    is_linked = strength > 0
    doubled: Any = (diagonal_matrix(2 / np.where(is_linked, strength, 1.0)) @ weights).astype(np.float32)
    coefficients = chebyshev.chebinterpolate(spreading.of_eigenvalues, spreading.degree).tolist()
    polynomial: Callable[[Values], Values] = partial(_polynomial_times, doubled, coefficients)
    if spreading.may_compile and weights.nnz > _WORTH_COMPILING:
        from sparsenet.linalg.polynomial import compiled_polynomial

        polynomial = compiled_polynomial(doubled, coefficients)
    everything = np.empty((len(strength), spreading.trials + (0 if known is None else known.shape[1])), np.float32)
    coordinates = everything[:, : spreading.trials]

    def spread(first_trial: int) -> None:
        random = np.random.default_rng([5, first_trial])
        start = random.standard_normal((len(strength), _TRIALS_PER_TASK), np.float32)
        coordinates[:, first_trial : first_trial + _TRIALS_PER_TASK] = polynomial(start)

    tasks = range(0, spreading.trials, _TRIALS_PER_TASK)
    work = spreading.degree * _TRIALS_PER_TASK * weights.nnz
    list(workers.announced("Finding who is alike", spread, tasks, work=work))
    if is_linked.any():
        coordinates -= coordinates.mean(axis=0, where=is_linked[:, None], dtype=np.float64).astype(np.float32)
    coordinates[~is_linked] = 0.0
    lengths = np.sqrt(np.einsum("ij,ij->i", coordinates, coordinates))[:, None]
    np.divide(coordinates, lengths, out=coordinates, where=lengths > 0)
    if known is not None:
        everything[:, spreading.trials :] = known
    return everything


def _polynomial_times(doubled: Sparse, coefficients: list[float], start: Values) -> Values:
    """Σⱼ cⱼ Tⱼ(A) times some columns, by the three-term recurrence. `doubled` is 2A."""
    previous = start
    current: Values = doubled @ start / 2
    total = coefficients[0] * previous + coefficients[1] * current
    for coefficient in coefficients[2:]:
        following = doubled @ current
        following -= previous
        total += coefficient * following
        previous = current
        current = following
    return total
