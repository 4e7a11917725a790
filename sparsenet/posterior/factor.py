"""The posterior on a sparse factor: every gain is known, and each pick is a rank-one modification of the factor."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.linalg.direct.rank_one import ModifiedFactor
from sparsenet.linalg.direct.solver import DirectSolver
from sparsenet.posterior.base import Observation, Posterior, ReversiblePosterior, State
from sparsenet.posterior.columns import ColumnPosterior
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import release_freed_memory


class FactorPosterior(Posterior):
    """It works on its own copy of the factor's values, so the model is left as it was."""

    covariance: DegreeCovariance
    layout = 4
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
        release_freed_memory(self.covariance.size)
        return ModifiedFactor(solver.factor, solver.position)

    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> Observation:
        scale = self.covariance.scale
        column = self._factor.observe(node, self.answer_variance / scale)  # the rank-one change
        deviation = np.sqrt(scale * column[node] + self.answer_variance)
        column *= scale / deviation
        earlier = np.array(self.observed, np.int64)
        if not self.answer_variance:
            column[earlier] = 0.0
        # The column is C times the innovation, so H gives the innovation back. At the earlier nodes it is
        # also −τ² times the innovation, which keeps more digits where τ² exceeds 1/Hᵢᵢ.
        on_earlier = self.covariance.precision_at(earlier, column)
        is_noisy = self.answer_variance * self.covariance.precision_upper_bounds[earlier] > 1
        on_earlier[is_noisy] = -column[earlier[is_noisy]] / self.answer_variance
        return Observation(np.append(on_earlier, 1 / deviation), self._target_covariance[:, node] / deviation, column)

    def _tighten(self, nodes: Indices) -> None:
        self._set_variances(nodes, self.covariance.scale * self._factor.variances(nodes))

    def _recompute_target_covariance(self) -> Values:
        # An exact answer leaves nothing of its node's own share, and leaving that out spares a cancellation.
        targets = self.targets.copy()
        if not self.answer_variance:
            targets[:, self.observed] = 0.0
        return self.covariance.scale * np.array([self._factor.apply(target) for target in targets])

    def _reserve(self, picks: int) -> None:
        """Its memory does not grow with the picks."""
