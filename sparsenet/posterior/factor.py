"""The posterior on a sparse factor: every gain is known, and each pick is a rank-one modification of the factor."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.linalg.direct.rank_one import ModifiedFactor
from sparsenet.linalg.direct.solver import DirectSolver
from sparsenet.posterior.base import Posterior, ReversiblePosterior, State
from sparsenet.posterior.columns import ColumnPosterior
from sparsenet.support.arrays import Indices, Values


class FactorPosterior(Posterior):
    """It works on its own copy of the factor's values, so the model is left as it was."""

    covariance: DegreeCovariance
    uses_workers = False
    _may_keep_shortlist = True
    _cancelled = 1e-3  # a variance costs only one path of the elimination tree, so it is recomputed early

    def restart_reversible(self, picks: int) -> ReversiblePosterior:
        """An exact observation cannot be taken out of a factor again, so this one stores columns."""
        prior = ColumnPosterior(self.covariance, self.targets, self.prior_target_covariance, self.answer_variance)
        return prior.restart(picks)

    def restore(self, observed: list[int], state: State) -> None:
        super().restore(observed, state)
        for node in observed:
            self._factor.replay(node, self.answer_variance / self.covariance.scale)

    @cached_property
    def _factor(self) -> ModifiedFactor:
        solver = self.covariance.solver
        assert isinstance(solver, DirectSolver)
        return ModifiedFactor(solver.factor, solver.position)

    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> tuple[Values, Values]:
        scale = self.covariance.scale
        column = self._factor.observe(node, self.answer_variance / scale)  # the rank-one change
        deviation = np.sqrt(scale * column[node] + self.answer_variance)
        column *= scale / deviation
        return column, self._target_covariance[:, node] / deviation

    def _sharpen(self, nodes: Indices) -> None:
        self._set_variances(nodes, self.covariance.scale * self._factor.variances(nodes))

    def _recompute_target_covariance(self) -> Values:
        # An exact answer leaves nothing of its node's own share, and leaving that out spares a cancellation.
        targets = self.targets.copy()
        if not self.answer_variance:
            targets[:, self.observed] = 0.0
        return self.covariance.scale * np.array([self._factor.apply(target) for target in targets])

    def _weights(self) -> Values:
        """From H x = t − Σ αⱼeⱼ, which needs no stored column."""
        return (self.targets[-1] - self.covariance.precision_times(self._target_covariance[-1]))[self.observed]

    def _reserve(self, picks: int) -> None:
        """Its memory does not grow with the picks."""
