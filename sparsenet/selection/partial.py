"""A selection in progress: the picks so far, what each left, and the bound on the optimum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsenet.covariance.prior import Prior
from sparsenet.posterior.base import Posterior
from sparsenet.posterior.start import start
from sparsenet.selection.bound import OptimumBound
from sparsenet.selection.constraints import Constraints
from sparsenet.support import progress
from sparsenet.support.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Picks:
    """A finished selection, by node number."""

    picks: list[int]
    starting: float  # the residual variance given only the included nodes
    residuals: list[float]
    weights: Array  # for the included nodes, then for the picks
    bound: float | None
    bounds: list[float] | None  # for sets of 1, 2, … nodes
    certified: bool = False

    @property
    def residual(self) -> float:
        return self.residuals[-1] if self.residuals else self.starting


class PartialSelection:
    def __init__(
        self, prior: Prior, constraints: Constraints, posterior: Posterior | None = None, *, bounded: bool = True
    ) -> None:
        self.constraints = constraints
        self.posterior = posterior or start(
            prior, len(constraints.included) + min(constraints.most_picks, constraints.k or 128)
        )
        self.picks: list[int] = []
        self.residuals: list[float] = []
        self.bound = OptimumBound(constraints) if bounded and prior.submodular else None
        self.goal = constraints.goal(prior.variance)
        self.starting = prior.variance

    def observe_included(self) -> "PartialSelection":
        included = self.constraints.included.tolist()
        with progress.step("Taking in the included nodes", len(included)) as advance:
            for at, node in enumerate(included):
                self.posterior.observe(node, included[at + 1 :])
                advance(1)
        self.starting = self.posterior.residual
        return self

    @property
    def complete(self) -> bool:
        return len(self.picks) == self.constraints.k or self.posterior.residual <= self.goal * (1 + 1e-12)

    def take(self, node: int, upcoming: Sequence[int] | Array = ()) -> None:
        if self.bound:
            self.bound.record(self.posterior)
        self.posterior.observe(node, upcoming)
        self.picks.append(node)
        self.residuals.append(self.posterior.residual)

    def outcome(self, *, certified: bool = False) -> Picks:
        """The selection as it stands. The walk can go on afterwards."""
        bound = bounds = None
        if self.bound:
            budgeted = math.isfinite(self.constraints.budget) and not self.constraints.has_goal
            size = self.constraints.most_picks if budgeted else len(self.picks)
            bound = min(self.bound.at(self.posterior, size), self.posterior.residual)
            if not budgeted and 0 < size <= len(self.bound.by_size):
                bounds = [*np.minimum(self.bound.by_size[: size - 1], self.residuals[:-1]).tolist(), bound]
        return Picks(
            picks=list(self.picks),
            starting=self.starting,
            residuals=list(self.residuals),
            weights=self.posterior.checked_weights(),
            bound=bound,
            bounds=bounds,
            certified=certified,
        )


def follow(prior: Prior, nodes: Sequence[int] | Array, included: Array | None = None) -> Picks:
    """Observe the given nodes in the given order."""
    order, everyone = np.asarray(nodes, np.int64), np.ones(prior.covariance.size, bool)
    constraints = Constraints(k=len(order), included=order[:0] if included is None else included, allowed=everyone)
    walk = PartialSelection(prior, constraints, bounded=False).observe_included()
    with progress.step("Scoring", len(order)) as advance:
        for at, node in enumerate(order.tolist()):
            walk.take(node, order[at + 1 :])
            advance(1)
    return walk.outcome()
