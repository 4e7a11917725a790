"""The CHOLMOD engine: every gain is known, and each pick is a rank-one modification of the factor."""

from collections.abc import Mapping, Sequence

import numpy as np

from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.prior import Prior
from sparsenet.linalg.direct.rank_one import ModifiedFactor
from sparsenet.linalg.direct.solver import DirectSolver
from sparsenet.posterior.base import Posterior
from sparsenet.support.arrays import Array


class FactorPosterior(Posterior):
    """It works on its own copy of the factor's values, so the model is left as it was."""

    _cancelled = 1e-3

    def __init__(self, prior: Prior, covariance: DegreeCovariance, solver: DirectSolver) -> None:
        super().__init__(prior)
        self._covariance, self._scale = covariance, covariance.scale
        self._factor = ModifiedFactor(solver.factor, solver.position)

    def restore(self, observed: list[int], state: Mapping[str, Array]) -> None:
        super().restore(observed, state)
        for node in observed:
            self._factor.observe(node, self.prior.answer_variance / self._scale)

    def _take(self, node: int, upcoming: Sequence[int] | Array) -> tuple[Array, Array]:
        column, noise = self._factor.column(node), self.prior.answer_variance
        self._factor.observe(node, noise / self._scale)
        deviation = np.sqrt(self._scale * column[node] + noise)
        column *= self._scale / deviation
        return column, self._target_covariance[:, node] / deviation

    def _sharpen(self, nodes: Array) -> None:
        self._set_variances(nodes, self._scale * self._factor.variances(nodes))

    def _recompute_target_covariance(self) -> Array:
        # An exact answer leaves nothing of its node's own share, and leaving that out spares a cancellation.
        targets = self.prior.targets.copy()
        if not self.prior.answer_variance:
            targets[:, self.observed] = 0.0
        return self._scale * np.array([self._factor.apply(target) for target in targets])

    def _weights(self) -> Array:
        """From H x = t − Σ αⱼeⱼ, which needs no stored column."""
        return (self.prior.targets[-1] - self._covariance.precision_times(self._target_covariance[-1]))[self.observed]
