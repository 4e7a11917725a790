"""The greedy method: Algorithm 1 of Raineri, Como and Fagnani (arXiv 2504.08622), with the gain corrected."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.goal import require_reachable
from sparsenet.selection.partial import PartialSelection, Picks, Watcher
from sparsenet.support import progress
from sparsenet.support.ties import TIE


def greedy(prior: Posterior, constraints: Constraints, watchers: Sequence[Watcher] = ()) -> Picks:
    """Pick, again and again, the node that explains most of the variance still left."""
    if constraints.has_unequal_costs:
        return _greedy_with_costs(prior, constraints)
    partial = PartialSelection.start(prior, constraints, watchers)
    for node in best_candidates(partial):  # argmax xᵢ² / dᵢ
        partial.take(node)  # a rank-one change
    return partial.finish(certified=True)


def best_candidates(partial: PartialSelection, *, per_cost: bool = False) -> Iterator[int]:
    """Yield the best node that is allowed, until the selection is complete. The caller takes each before the next."""
    constraints = partial.constraints
    scale = 1 / constraints.costs if per_cost and constraints.costs is not None else 1.0
    priority = scale * constraints.allowed.astype(float)
    with progress.step("Picking", constraints.k) as advance:
        advance(len(partial.picks))
        while not partial.complete:
            if constraints.costs is not None or constraints.quotas:
                priority = scale * constraints.open_after(partial.picks).astype(float)
            node = partial.best(priority)
            if node is None:
                return
            yield node
            require_reachable(partial)
            advance(1)


def in_greedy_order(prior: Posterior, constraints: Constraints, nodes: list[int], like: Picks) -> Picks:
    """A set that another method found, most telling node first, with the bounds of `like`."""
    if sorted(nodes) == sorted(like.nodes):
        return replace(like, certified=False)
    chosen = np.isin(np.arange(len(constraints.allowed)), nodes)
    among_chosen = Constraints(k=len(nodes), included=constraints.included, allowed=chosen)
    picks = _complete(PartialSelection.start(prior, among_chosen, bounded=False))
    bound = None if like.bound is None else min(like.bound, picks.residual)
    return replace(picks, bound=bound, bounds=like.bounds, certified=False)


def _greedy_with_costs(prior: Posterior, constraints: Constraints) -> Picks:
    """The better of picking by gain and picking by gain for cost. Either alone can be arbitrarily poor."""
    both = _by_gain_and_for_cost(prior, constraints)
    reached = [picks for picks in both if constraints.meets_goal(picks.residual, prior.variance)]
    if reached:
        return min(reached, key=lambda picks: constraints.cost(picks.nodes))
    by_gain, for_cost = both
    best = for_cost if for_cost.residual < by_gain.residual * (1 - TIE) else by_gain
    if by_gain.bound is None or for_cost.bound is None:
        return best
    return replace(best, bound=min(best.residual, max(by_gain.bound, for_cost.bound)))


def _by_gain_and_for_cost(prior: Posterior, constraints: Constraints) -> list[Picks]:
    def run(per_cost: bool) -> Picks:
        return _complete(PartialSelection.start(prior, constraints), per_cost=per_cost)

    if prior.uses_workers:
        return [run(False), run(True)]
    step = "Picking by gain, and by gain for cost"
    return list(prior.covariance.workers.announced(step, run, (False, True), work=prior.covariance.work))


def _complete(partial: PartialSelection, *, per_cost: bool = False) -> Picks:
    for node in best_candidates(partial, per_cost=per_cost):
        partial.take(node)
    return partial.finish(certified=True)
