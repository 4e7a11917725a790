"""What the posteriors without a factor share: the cheap steps that come before a candidate is solved for."""

import numpy as np

from sparsenet.posterior.base import Posterior
from sparsenet.posterior.gains import EXACT
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.ties import TIE

_LARGE_TIE = 64  # candidates with one gain bound; fewer are solved for one by one
_MANY_SOLVES = 20  # for each pick; one or two are usual


class SolvedPosterior(Posterior):
    """Candidates are solved for in rounds, and only those that could win."""

    uses_workers = True
    _round: int  # candidates solved for together
    _priority: Values | None = None  # that of the last search, which tells whose turn may come next
    _evaluated = 0  # the candidates solved for so far

    def best(self, priority: Values) -> int | None:
        self._priority = priority
        return super().best(priority)

    @property
    def _solves_too_many(self) -> bool:
        return self._evaluated > _MANY_SOLVES * (len(self.observed) + self._round)

    def _tighten_locally(self, nodes: Indices) -> bool:
        """Raise the loosest variance bounds in the next round by a level. Return whether any could be."""
        level = self._level[nodes]
        lowest = int(level[: self._round].min())
        if lowest >= self.covariance.refinements:
            return False
        # The cheaper the level, the more nodes whose turn has not come are taken along.
        loose = nodes[level == lowest][: max(self._round, len(nodes) >> 2 * lowest + 1)]
        self._lower_bounds[loose] = np.maximum(
            self._lower_bounds[loose], self.covariance.local_lower_bounds(loose, lowest)
        )
        self._level[loose] += 1
        self._bound(loose)
        return True

    def _is_large_tie(self, nodes: Indices) -> bool:
        """Whether many equals lead, such as a hub's leaves."""
        bounds = self._gain_bounds[nodes[:_LARGE_TIE]]
        return bool(len(nodes) >= _LARGE_TIE and self._level[nodes[0]] > 0 and np.ptp(bounds) < TIE * bounds[0])

    def _bound_tied(self, node: int) -> None:
        """One solve gives the prior variance of all the nodes that tie with this one."""
        near = self.covariance.lower_bounds_near(node)
        np.maximum(self._lower_bounds, near, out=self._lower_bounds, where=self._level != EXACT)
        self._stale = True
