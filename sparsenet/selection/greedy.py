"""The greedy method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sparsenet import progress
from sparsenet.covariance.prior import Prior
from sparsenet.engines.factor import FactorPosterior
from sparsenet.selection.goal import require_reachable
from sparsenet.selection.rules import Rules
from sparsenet.selection.walk import Outcome, Walk


def greedy_steps(walk: Walk, *, per_cost: bool = False) -> Iterator[int]:
    """Extend a walk, each time by the node that explains most of the variance still left, and yield that node."""
    rules = walk.rules
    worth = 1 / rules.costs if per_cost and rules.costs is not None else 1.0
    priority = worth * rules.allowed
    with progress.step("Picking", rules.k) as advance:
        advance(len(walk.picks))
        while not walk.complete:
            if rules.costs is not None or rules.groups is not None:
                priority = worth * rules.open_after(walk.picks)
            node = walk.posterior.best(priority)  # argmax xᵢ² / dᵢ
            if node is None:
                return
            walk.take(node)  # a rank-one change
            require_reachable(walk)
            advance(1)
            yield node


def greedy(prior: Prior, rules: Rules) -> Outcome:
    """Greedy picks. With costs, the better of picking by gain and picking by gain for cost."""
    if rules.costs is None or not np.ptp(rules.costs[rules.allowed]):
        return _finish(Walk(prior, rules))
    outcomes = _by_gain_and_for_cost(prior, rules)
    reached = [outcome for outcome in outcomes if outcome.residual <= rules.goal(prior.variance) * (1 + 1e-12)]
    if reached:
        return min(reached, key=lambda outcome: rules.cost(outcome.picks))
    best = outcomes[1] if outcomes[1].residual < outcomes[0].residual * (1 - 1e-9) else outcomes[0]
    return best if best.bound is None else replace(best, bound=min(best.residual, max(o.bound or 0 for o in outcomes)))


def _by_gain_and_for_cost(prior: Prior, rules: Rules) -> list[Outcome]:
    first = Walk(prior, rules)
    if isinstance(first.posterior, FactorPosterior):  # each walk keeps one worker busy
        walks = [(first, False), (Walk(prior, rules), True)]
        step = "Picking by gain, and by gain for cost"
        return list(prior.workers.announced(step, lambda task: _finish(*task), walks, work=prior.covariance.work))
    by_gain, second = _finish(first), Walk(prior, rules)
    if prior.covariance.proven_floor:  # a shortlist's length is counted in solves, so it starts afresh
        second.posterior.inherit(first.posterior)
    del first
    return [by_gain, _finish(second, per_cost=True)]


def _finish(walk: Walk, per_cost: bool = False) -> Outcome:
    for _ in greedy_steps(walk.observe_included(), per_cost=per_cost):
        pass
    return walk.outcome(certified=walk.posterior.prior.covariance.proven_floor)


def in_greedy_order(prior: Prior, rules: Rules, picks: list[int], like: Outcome) -> Outcome:
    """The outcome for a set that another method found, most telling node first, with the bounds of `like`."""
    if sorted(picks) == sorted(like.picks):
        return replace(like, certified=False)
    chosen = np.isin(np.arange(len(rules.allowed)), picks)
    walk = Walk(prior, Rules(k=len(picks), included=rules.included, allowed=chosen), bounded=False).observe_included()
    for _ in greedy_steps(walk):
        pass
    outcome = walk.outcome()
    return replace(outcome, bound=None if like.bound is None else min(like.bound, outcome.residual), bounds=like.bounds)
