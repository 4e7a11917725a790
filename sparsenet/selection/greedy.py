"""The greedy method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sparsenet.covariance.prior import Prior
from sparsenet.posterior.factor import FactorPosterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.goal import require_reachable
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.support import progress


def greedy_steps(walk: PartialSelection, *, per_cost: bool = False) -> Iterator[int]:
    """Extend a walk, each time by the node that explains most of the variance still left, and yield that node."""
    constraints = walk.constraints
    worth = 1 / constraints.costs if per_cost and constraints.costs is not None else 1.0
    priority = worth * constraints.allowed
    with progress.step("Picking", constraints.k) as advance:
        advance(len(walk.picks))
        while not walk.complete:
            if constraints.costs is not None or constraints.groups is not None:
                priority = worth * constraints.open_after(walk.picks)
            node = walk.posterior.best(priority)  # argmax xᵢ² / dᵢ
            if node is None:
                return
            walk.take(node)  # a rank-one change
            require_reachable(walk)
            advance(1)
            yield node


def greedy(prior: Prior, constraints: Constraints) -> Picks:
    """Greedy picks. With costs, the better of picking by gain and picking by gain for cost."""
    if constraints.costs is None or not np.ptp(constraints.costs[constraints.allowed]):
        return _finish(PartialSelection(prior, constraints))
    outcomes = _by_gain_and_for_cost(prior, constraints)
    reached = [outcome for outcome in outcomes if outcome.residual <= constraints.goal(prior.variance) * (1 + 1e-12)]
    if reached:
        return min(reached, key=lambda outcome: constraints.cost(outcome.picks))
    best = outcomes[1] if outcomes[1].residual < outcomes[0].residual * (1 - 1e-9) else outcomes[0]
    return best if best.bound is None else replace(best, bound=min(best.residual, max(o.bound or 0 for o in outcomes)))


def _by_gain_and_for_cost(prior: Prior, constraints: Constraints) -> list[Picks]:
    first = PartialSelection(prior, constraints)
    if isinstance(first.posterior, FactorPosterior):  # each walk keeps one worker busy
        walks = [(first, False), (PartialSelection(prior, constraints), True)]
        step = "Picking by gain, and by gain for cost"
        return list(prior.workers.announced(step, lambda task: _finish(*task), walks, work=prior.covariance.work))
    by_gain, second = _finish(first), PartialSelection(prior, constraints)
    if prior.covariance.proven_bounds:  # a shortlist's length is counted in solves, so it starts afresh
        second.posterior.inherit(first.posterior)
    del first
    return [by_gain, _finish(second, per_cost=True)]


def _finish(walk: PartialSelection, per_cost: bool = False) -> Picks:
    for _ in greedy_steps(walk.observe_included(), per_cost=per_cost):
        pass
    return walk.outcome(certified=walk.posterior.prior.covariance.proven_bounds)


def in_greedy_order(prior: Prior, constraints: Constraints, picks: list[int], like: Picks) -> Picks:
    """The outcome for a set that another method found, most telling node first, with the bounds of `like`."""
    if sorted(picks) == sorted(like.picks):
        return replace(like, certified=False)
    chosen = np.isin(np.arange(len(constraints.allowed)), picks)
    walk = PartialSelection(
        prior, Constraints(k=len(picks), included=constraints.included, allowed=chosen), bounded=False
    ).observe_included()
    for _ in greedy_steps(walk):
        pass
    outcome = walk.outcome()
    return replace(outcome, bound=None if like.bound is None else min(like.bound, outcome.residual), bounds=like.bounds)
