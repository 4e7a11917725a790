"""How far from the optimum a selection can be.

Where F is submodular, no allowed set leaves less than G(K) minus its members' gains given K, for any K. This is the
online bound of Leskovec et al. (2007).
"""

import math

import numpy as np

from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.support.arrays import Indices, Values

HORIZON = 1024  # set sizes for which the bound is kept at every step


class OptimumBound:
    """The best such bound along a path of picks, for each size of set."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self._allowed = constraints.allowed.astype(float)
        self._per_cost = self._allowed if constraints.costs is None else self._allowed / constraints.costs
        self.by_size = np.zeros(min(HORIZON, int(np.count_nonzero(constraints.allowed))))

    def record(self, posterior: Posterior) -> None:
        np.maximum(self.by_size, self._now(posterior, len(self.by_size)), out=self.by_size)

    def at(self, posterior: Posterior, size: int) -> float:
        """The bound for sets of up to `size` nodes. It leaves the record alone, so a longer run is not affected."""
        recorded = self.by_size[size - 1] if 0 < size <= len(self.by_size) else 0.0
        return float(max(recorded, self._now(posterior, size)[-1])) if size else posterior.residual

    def _now(self, posterior: Posterior, count: int) -> Values:
        constraints = self._constraints
        nodes, gains = posterior.largest_gains(self._allowed, count)
        rest = gains[-1] if len(gains) == count else 0.0  # no node beyond these gains more
        most = np.cumsum(np.append(gains, np.full(count - len(gains), rest)))
        for groups, cap in constraints.quotas:  # a set within all the quotas is within each
            within = gains[_rank_in_group(groups[nodes]) < cap]
            most = np.minimum(most, np.cumsum(np.append(within, np.full(count - len(within), rest))))
        if constraints.costs is not None and math.isfinite(constraints.budget):
            most = np.minimum(most, self._knapsack(posterior, constraints.costs))
        return posterior.residual - most

    def _knapsack(self, posterior: Posterior, costs: Values) -> float:
        """The most that the budget could buy if nodes could be bought in part."""
        nodes, rates = posterior.largest_gains(self._per_cost, HORIZON)
        before = np.cumsum(costs[nodes]) - costs[nodes]
        bought = np.clip(self._constraints.budget - before, 0, costs[nodes])
        rest = rates[-1] * (self._constraints.budget - bought.sum()) if len(nodes) == HORIZON else 0.0
        return float(bought @ rates + rest)


def _rank_in_group(groups: Indices) -> Indices:
    """For each item, how many earlier ones share its group."""
    order = np.argsort(groups, kind="stable")
    rank = np.empty(len(groups), np.int64)
    rank[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return rank
