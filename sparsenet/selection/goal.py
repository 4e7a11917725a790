"""Telling early that a target error cannot be reached, and what can."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from sparsenet.errors import AccuracyError, InputError
from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.support import progress
from sparsenet.support.arrays import Values
from sparsenet.support.text import counted
from sparsenet.wording import flag

_PATIENCE = 200  # picks after which it is worth asking whether all the candidates together would do
_TOLERANCE = 1e-7  # the refusal quotes four digits
_MOST_ITERATIONS = 5000


class OutOfReachError(InputError):
    """All the nodes that are allowed would not meet the goal."""


class _Reached(Exception):
    """Ends conjugate gradients early."""


def require_goal_met(prior: Posterior, constraints: Constraints, picks: Picks) -> None:
    """Refuse picks that ran out of nodes before their goal."""
    if constraints.has_goal and not constraints.meets_goal(picks.residual, prior.variance):
        raise _unreachable(
            constraints,
            prior.variance,
            picks.residual,
            f"the {counted(len(picks.nodes), 'node')} that the limits allow",
        )


def require_reachable(partial: PartialSelection) -> None:
    """Refuse a goal that asking every candidate would miss, rather than pick them all to find that out."""
    posterior = partial.posterior
    constraints = partial.constraints
    if len(partial.picks) != _PATIENCE or not constraints.has_goal or partial.complete or not posterior.is_symmetric:
        return
    asked = np.union1d(np.flatnonzero(constraints.allowed), constraints.included)
    if not posterior.answer_variance and not np.delete(posterior.targets[0], asked).any():
        return
    covariance = posterior.covariance
    target_covariance = posterior.prior_target_covariance[0, asked]
    inverse_diagonal = 1 / (covariance.lower_bounds()[asked] + posterior.answer_variance)

    def product(weights: Values) -> Values:
        vector = np.zeros((1, covariance.size))
        vector[0, asked] = weights
        return covariance.apply(vector)[0, asked] + posterior.answer_variance * weights

    def residual(weights: Values) -> float:
        return posterior.variance - float(target_covariance @ weights)

    def stop_if_reached(weights: Values) -> None:
        if residual(weights) <= constraints.goal(posterior.variance):  # each iterate explains more than the last
            raise _Reached

    shape = len(asked), len(asked)
    matrix = LinearOperator(shape, product, dtype=float)
    jacobi = LinearOperator(shape, lambda vector: inverse_diagonal * vector, dtype=float)
    try:
        with progress.step("Checking that the target can be reached"):
            weights, unfinished = cg(
                matrix, target_covariance, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=jacobi, callback=stop_if_reached
            )
    except _Reached:
        return
    if unfinished:
        raise AccuracyError(f"Could not tell whether the target can be reached. Use {flag('k')} in its place.")
    raise _unreachable(constraints, posterior.variance, residual(weights), f"all {len(asked):,} candidates")


def _unreachable(constraints: Constraints, variance: float, least: float, whom: str) -> OutOfReachError:
    reached = f"explains {1 - least / variance:.2%} of the variance"
    if constraints.target_error is not None:
        reached = f"leaves a standard error of {math.sqrt(max(least, 0)):.4g} and {reached}"
    return OutOfReachError(
        f"The target cannot be reached: asking {whom} {reached}. Ask for less, or loosen the limits."
    )
