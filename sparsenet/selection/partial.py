"""A selection by node number: while it grows, and when it is done."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sparsenet.covariance.base import TooFewDigitsError
from sparsenet.posterior.audit import Audit
from sparsenet.posterior.base import Posterior, ReversiblePosterior
from sparsenet.selection.bound import OptimumBound
from sparsenet.selection.constraints import Constraints
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Picks:
    """What a method returns. Unlike a partial selection, it holds no posterior, and so little memory."""

    nodes: list[int]
    starting: float  # the residual variance given only the included nodes
    residuals: list[float]
    weights: Values  # for the included nodes, then for the picks
    bound: float | None
    bounds: list[float] | None  # for sets of 1, 2, … nodes
    certified: bool = False

    @property
    def residual(self) -> float:
        return self.residuals[-1] if self.residuals else self.starting


class Watcher:
    """Follows a selection as it grows, as a checkpoint does. It changes no pick."""

    def resume(self, partial: "PartialSelection") -> bool:
        """Bring a new selection to where an earlier run stopped, and say whether there was one."""
        return False

    def after_pick(self, partial: "PartialSelection") -> None:
        """Called with the selection in a consistent state."""


class PartialSelection:
    """The picks so far, the variance that each left, and the bound on the optimum along the way."""

    def __init__(
        self, posterior: Posterior, constraints: Constraints, *, bounded: bool = True, audited: bool = True
    ) -> None:
        """Take over a posterior that has observed nothing."""
        self.posterior = posterior
        self.constraints = constraints
        self.picks: list[int] = []
        self.residuals: list[float] = []
        self.starting = posterior.variance
        self.audit = Audit(posterior) if audited else None
        self._winning_gain: float | None = None  # of the node that `best` has found, until that is taken
        self.is_proven = True  # false once it has taken over picks that were only guessed
        self._watchers: Sequence[Watcher] = ()
        self.bound = OptimumBound(constraints) if bounded and posterior.is_submodular else None

    @classmethod
    def start(
        cls, prior: Posterior, constraints: Constraints, watchers: Sequence[Watcher] = (), *, bounded: bool = True
    ) -> Self:
        """A selection that has observed the included nodes, and is ready for its next pick."""
        partial = cls(prior.restart(constraints.expected_observations), constraints, bounded=bounded)
        if not any(watcher.resume(partial) for watcher in watchers):
            partial.observe_included()
        partial._watchers = watchers
        return partial

    def observe_included(self) -> None:
        included = self.constraints.included.tolist()
        with progress.step("Taking in the included nodes", len(included)) as advance:
            for at, node in enumerate(included):
                self._observe(node, included[at + 1 :])
                advance(1)
        self.starting = self.posterior.residual

    @property
    def complete(self) -> bool:
        meets_goal = self.constraints.meets_goal(self.posterior.residual, self.posterior.variance)
        return meets_goal or len(self.picks) == self.constraints.k

    def best(self, priority: Values) -> int | None:
        """The node with the greatest gain × priority."""
        try:
            node = self.posterior.best(priority)
        except TooFewDigitsError as reason:
            self._use_all_digits(reason)
            node = self.posterior.best(priority)
        self._winning_gain = None if node is None else self.posterior.gain_of(node)
        return node

    def take(self, node: int, upcoming: Sequence[int] | Indices = ()) -> None:
        if self.bound:
            self.bound.record(self.posterior)
        self._observe(node, upcoming)
        self.picks.append(node)
        self.residuals.append(self.posterior.residual)
        for watcher in self._watchers:
            watcher.after_pick(self)

    def finish(self, *, certified: bool = False) -> Picks:
        """The selection as it stands, with its accuracy checked. More picks may follow."""
        assert self.audit
        bound = None
        bounds = None
        if self.bound:
            budgeted = math.isfinite(self.constraints.budget) and not self.constraints.has_goal
            size = self.constraints.most_picks if budgeted else len(self.picks)
            bound = min(self.bound.at(self.posterior, size), self.posterior.residual)
            if not budgeted and 0 < size <= len(self.bound.by_size):
                bounds = [*np.minimum(self.bound.by_size[: size - 1], self.residuals[:-1]).tolist(), bound]
        return Picks(
            nodes=list(self.picks),
            starting=self.starting,
            residuals=list(self.residuals),
            weights=self.audit.confirm(self.posterior),
            bound=bound,
            bounds=bounds,
            certified=certified and self.is_proven,
        )

    def _observe(self, node: int, upcoming: Sequence[int] | Indices) -> None:
        try:
            observation = self.posterior.observe(node, upcoming)
        except TooFewDigitsError as reason:
            self._use_all_digits(reason)
            observation = self.posterior.observe(node, upcoming)
        if self.audit:
            self.audit.record(self.posterior, observation, self._winning_gain)
        self._winning_gain = None

    def _use_all_digits(self, reason: TooFewDigitsError) -> None:
        log.debug("Going on with full columns after %d picks, since %s.", len(self.picks), reason)
        self.posterior = self.posterior.with_all_digits()


def reversible_selection(
    prior: Posterior, constraints: Constraints, nodes: list[int]
) -> tuple[PartialSelection, ReversiblePosterior]:
    """A selection that has taken the given nodes, and its posterior, which can take each of them back."""
    posterior = prior.restart_reversible(len(constraints.included) + len(nodes))
    partial = PartialSelection(posterior, constraints, bounded=False, audited=False)
    partial.observe_included()
    for at, node in enumerate(nodes):
        partial.take(node, nodes[at + 1 :])
    return partial, posterior


def observe_in_order(prior: Posterior, nodes: Sequence[int] | Indices, included: Indices | None = None) -> Picks:
    """The picks that the given nodes would be."""
    order = np.asarray(nodes, np.int64)
    constraints = Constraints(
        k=len(order), included=order[:0] if included is None else included, allowed=np.ones(prior.covariance.size, bool)
    )
    partial = PartialSelection.start(prior, constraints, bounded=False)
    with progress.step("Scoring", len(order)) as advance:
        for at, node in enumerate(order.tolist()):
            partial.take(node, order[at + 1 :])
            advance(1)
    return partial.finish()
