"""Telling early that a target error cannot be reached, and what can."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from sparsenet.errors import AccuracyError, InputError
from sparsenet.selection.partial import PartialSelection
from sparsenet.support import progress
from sparsenet.support.arrays import Array

_PATIENCE = 200  # picks after which it is worth asking whether all the candidates together would do


class _Reached(Exception):
    """Ends conjugate gradients early."""


def unreachable(variance: float, least: float, how: str) -> InputError:
    return InputError(
        f"The target cannot be reached: {how} leaves a standard error of {math.sqrt(max(least, 0)):.4g} and explains "
        f"{1 - least / variance:.2%} of the variance. Ask for less, or loosen the limits."
    )


def require_reachable(walk: PartialSelection) -> None:
    """Refuse a goal that asking every candidate would miss, rather than pick them all to find that out."""
    prior, constraints = walk.posterior.prior, walk.constraints
    if len(walk.picks) != _PATIENCE or not constraints.has_goal or walk.complete or len(prior.targets) > 1:
        return
    asked = np.union1d(np.flatnonzero(constraints.allowed), constraints.included)
    if not prior.answer_variance and not np.delete(prior.targets[0], asked).any():
        return
    sums, scale = prior.sums[0, asked], 1 / (prior.covariance.lower_bounds()[asked] + prior.answer_variance)

    def product(weights: Array) -> Array:
        vector = np.zeros((1, prior.covariance.size))
        vector[0, asked] = weights
        return prior.covariance.apply(vector)[0, asked] + prior.answer_variance * weights

    def stop_if_reached(weights: Array) -> None:
        if prior.variance - sums @ weights <= walk.goal:  # each iterate explains more than the one before
            raise _Reached

    shape = (len(asked),) * 2
    matrix, jacobi = LinearOperator(shape, product, dtype=float), LinearOperator(shape, scale.__mul__, dtype=float)
    try:
        with progress.step("Checking that the target can be reached"):
            weights, unfinished = cg(matrix, sums, rtol=1e-7, maxiter=5000, M=jacobi, callback=stop_if_reached)
    except _Reached:
        return
    if unfinished:
        raise AccuracyError("Could not tell whether the target can be reached. Use -k in its place.")
    raise unreachable(prior.variance, prior.variance - sums @ weights, f"asking all {len(asked):,} candidates")
