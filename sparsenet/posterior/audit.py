"""Confirming what a posterior has reported, by a second route.

Each observation has an *innovation* m: the answer less its best guess from the earlier ones, scaled to variance 1. It
moves the estimate by a *shift* s. With e the estimator's error after all of them, the error after the first j is
eⱼ = e + Σ_{i>j} sᵢmᵢ. The posterior claims that e and the mᵢ are uncorrelated, so that Gⱼ = G + Σ_{i>j} sᵢ². If their
true covariance matrix is within δ of that claim, then Var(Y) and every Gⱼ are right to a relative δ.

Eight random combinations test the whole matrix at the cost of one product, as in Freivalds's test of a matrix product
(1977). Where that is not conclusive, the variance of each eⱼ is computed directly.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import daxpy

from sparsenet.covariance.base import Recomputed
from sparsenet.errors import AccuracyError
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.solver import ill_conditioned
from sparsenet.posterior.base import NEGLIGIBLE_GAIN, Observation, Posterior, State
from sparsenet.support import progress
from sparsenet.support.arrays import Values
from sparsenet.support.resources import release_freed_memory

_SIX_DIGITS = 5e-7
_CONCLUSIVE = 2e-7  # for the estimate of δ; a δ of 10⁻⁵ then passes once in a million tests
_OWN_ERROR = 3e-8  # of that estimate
_NODE_TOLERANCE = 2e-6  # of a node's standard deviation, for the errors of all picks' columns together
_STAGE = 1024  # observations between two confirmations, since their innovations take the square of that in memory


class Audit:
    """What a posterior has claimed since the last confirmation."""

    def __init__(self, prior: Posterior) -> None:
        self._covariance = prior.covariance
        self._targets = prior.targets
        self._answer_variance = prior.answer_variance
        self._weights: Values = np.empty((len(prior.targets), 0))  # for each target, at the last confirmation
        self._residuals = [prior.variance]  # then, and after each observation since
        self._innovations: list[Values] = []
        self._shifts: list[Values] = []
        self._coefficients: list[float] = []  # random; zero for an observation that came without its column
        self._combined_columns = np.zeros(prior.covariance.size)
        self._has_searched = False

    def record(self, posterior: Posterior, observation: Observation, winning_gain: float | None) -> None:
        """Note the latest observation, and the gain by which its node was found to be the best, if it was."""
        coefficient = 0.0
        if observation.column is not None:
            coefficient = np.random.default_rng(len(posterior.observed)).standard_normal()
            daxpy(observation.column, self._combined_columns, a=coefficient)
        if winning_gain is not None:
            self._has_searched = True
            gain = float(observation.shifts[0] * observation.shifts[-1])
            if not abs(gain - winning_gain) <= 2 * (_SIX_DIGITS * gain + NEGLIGIBLE_GAIN * self._residuals[-1]):
                raise self._disagreement("A pick's gain", winning_gain, gain)
        self._coefficients.append(coefficient)
        self._innovations.append(observation.innovation)
        self._shifts.append(observation.shifts)
        self._residuals.append(posterior.residual)
        if len(self._shifts) == _STAGE:
            self.confirm(posterior)

    def confirm(self, posterior: Posterior, *, every_node: bool = False) -> Values:
        """Return the estimator's weights for the observed nodes, or raise an AccuracyError."""
        count = len(posterior.observed)
        innovations = _padded(self._innovations, count)
        shifts = np.reshape(self._shifts, (-1, len(self._targets)))
        weights = _padded(list(self._weights), count) + shifts.T @ innovations
        if any(self._residuals):
            with progress.step("Confirming the result"):
                every_node = every_node or self._has_searched
                passes = self._passes_at_random(posterior, innovations, weights, every_node)
                if not (passes and self._adds_up(shifts)):
                    self._confirm_each(posterior, innovations, shifts)
        self._weights = weights
        self._residuals = self._residuals[-1:]
        self._innovations = []
        self._shifts = []
        self._coefficients = []
        self._combined_columns[:] = 0.0
        return weights[-1]

    def state(self) -> State:
        return {
            "audit_weights": self._weights,
            "audit_residuals": np.array(self._residuals),
            "audit_innovations": _padded(self._innovations, self._weights.shape[1] + len(self._shifts)),
            "audit_shifts": np.array(self._shifts),
            "audit_coefficients": np.array(self._coefficients),
            "audit_columns": self._combined_columns,
        }

    def restore(self, state: State) -> None:
        self._weights = state["audit_weights"]
        self._residuals = state["audit_residuals"].tolist()
        self._innovations = list(state["audit_innovations"])
        self._shifts = list(state["audit_shifts"])
        self._coefficients = state["audit_coefficients"].tolist()
        self._combined_columns = state["audit_columns"]
        self._has_searched = True

    def _adds_up(self, shifts: Values) -> bool:
        """Whether Gⱼ = G + Σ_{i>j} sᵢ²."""
        from_the_end = np.cumsum(np.append(self._residuals[-1], (shifts[:, 0] * shifts[:, -1])[::-1]))
        return bool(np.allclose(from_the_end[::-1], self._residuals, rtol=_CONCLUSIVE, atol=0))

    def _passes_at_random(self, posterior: Posterior, innovations: Values, weights: Values, every_node: bool) -> bool:
        """With E the matrix's error and z, z′ standard normal, (zᵀEz′)² is on average the sum of all Eᵢⱼ²."""
        random = np.random.default_rng([len(posterior.observed), 1])
        of_innovations = random.standard_normal((LANES, len(innovations)))
        of_innovations[0] = self._coefficients
        final = posterior.error_covariance()
        # An error that is claimed to be zero is measured against the last one that was not.
        scales = final.diagonal() if self._residuals[-1] else min(filter(None, self._residuals))
        of_errors = random.standard_normal((LANES, len(weights))) / np.sqrt(np.abs(scales))
        on_nodes = of_innovations @ innovations - of_errors @ weights
        every_node = every_node and posterior.has_all_digits  # the others' bounds allow for their own error
        error = 0.0 if every_node else np.sqrt(_OWN_ERROR / (len(innovations) + 1))
        product, gram = self._recomputed(posterior, of_errors, on_nodes, error)
        if every_node:
            by_node = posterior.by_node()
            claimed = self._combined_columns + of_errors[0] @ by_node.target_covariance
            self._require_agreement_by_node(posterior, np.abs(product - claimed) / np.sqrt(by_node.least_variances))
        differences = gram - of_innovations @ of_innovations.T - of_errors @ final @ of_errors.T
        return bool(np.sqrt(np.mean(differences[np.triu_indices(LANES, 1)] ** 2)) <= _CONCLUSIVE)

    def _require_agreement_by_node(self, posterior: Posterior, differences: Values) -> None:
        """The other nodes' gains, which each pick had to beat, rest on x and on the picks' columns at those nodes."""
        differences[posterior.observed] = 0.0
        if not differences.max() <= _NODE_TOLERANCE:
            raise ill_conditioned(
                "The picks cannot be proven: two routes to a node's covariance with them differ by "
                f"{differences.max():.1g} of its deviation.",
                self._covariance.name,
            )

    def _confirm_each(self, posterior: Posterior, innovations: Values, shifts: Values) -> None:
        targets = len(self._targets)
        claims = [claim for claim in self._claims(innovations, shifts) if claim[0]]
        for start in range(0, len(claims), LANES // targets):
            residuals, weights = zip(*claims[start : start + LANES // targets])
            of_targets = np.tile(np.eye(targets), (len(weights), 1))
            gram = self._recomputed(posterior, of_targets, -np.vstack(weights), 0.0).gram
            for residual, direct in zip(residuals, gram[::targets, targets - 1 :: targets].diagonal()):
                if not abs(direct - residual) <= _SIX_DIGITS * residual:
                    raise self._disagreement("The residual variance", residual, direct)

    def _claims(self, innovations: Values, shifts: Values) -> Iterator[tuple[float, Values]]:
        """Each residual variance, with the estimator's weights at that point."""
        weights = _padded(list(self._weights), innovations.shape[1])
        yield self._residuals[0], weights
        for residual, innovation, shift in zip(self._residuals[1:], innovations, shifts):
            weights = weights + np.outer(shift, innovation)
            yield residual, weights

    def _recomputed(self, posterior: Posterior, of_targets: Values, on_nodes: Values, error: float) -> Recomputed:
        """For some sums of the targets and the answers. Their covariance includes the answers' own errors."""
        release_freed_memory(self._covariance.size)
        vectors = of_targets @ self._targets
        vectors[:, posterior.observed] += on_nodes
        product, gram = self._covariance.recompute(vectors, error)
        return Recomputed(product, gram + self._answer_variance * on_nodes @ on_nodes.T)

    def _disagreement(self, what: str, one: float, other: float) -> AccuracyError:
        fact = f"{what} cannot reach six digits: two routes give {one:.8g} and {other:.8g}."
        return ill_conditioned(fact, self._covariance.name)


def _padded(rows: list[Values], width: int) -> Values:
    """Weights on the nodes observed up to some point, with zeros for the later ones."""
    matrix = np.zeros((len(rows), width))
    for padded, row in zip(matrix, rows):
        padded[: len(row)] = row
    return matrix
