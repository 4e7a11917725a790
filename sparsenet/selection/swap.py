"""Improving the greedy set by exchanges."""

import numpy as np

from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.greedy import best_candidates, greedy, in_greedy_order
from sparsenet.selection.partial import Picks, reversible_selection
from sparsenet.support import progress
from sparsenet.support.ties import TIE

_LEAST_IMPROVEMENT = 10 * TIE  # so that rounding cannot make two sets take turns for ever


def swap(prior: Posterior, constraints: Constraints) -> Picks:
    """Release each pick in turn and take the best node in its place, until a whole round changes nothing."""
    first = greedy(prior, constraints)
    partial, posterior = reversible_selection(prior, constraints, first.nodes)
    unchanged = 0
    with progress.step("Exchanging") as advance:
        while unchanged < len(partial.picks) and posterior.residual > 0:
            to_beat = posterior.residual * (1 - _LEAST_IMPROVEMENT)
            leaving = partial.picks.pop(0)
            posterior.forget(leaving)
            entering = posterior.best(constraints.open_after(partial.picks).astype(float))
            if entering is None or posterior.residual - posterior.gain_bounds[entering] >= to_beat:
                entering = leaving
            partial.take(entering)
            unchanged = unchanged + 1 if entering == leaving else 0
            if entering != leaving and np.isfinite(constraints.budget):
                for node in best_candidates(partial):  # a cheaper node may have left enough for another
                    partial.take(node)
            advance(1)
    improved = in_greedy_order(prior, constraints, partial.picks, first)
    if improved.residual <= first.residual:
        return improved
    return in_greedy_order(prior, constraints, first.nodes, first)
