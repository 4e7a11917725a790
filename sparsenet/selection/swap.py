"""Improving the greedy set by exchanges."""

import numpy as np

from sparsenet.covariance.prior import Prior
from sparsenet.posterior.columns import ColumnPosterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.greedy import greedy, greedy_steps, in_greedy_order
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.support import progress
from sparsenet.support.ties import TIE


def swap(prior: Prior, constraints: Constraints) -> Picks:
    """Release each pick in turn and take the best node in its place, until a whole round changes nothing."""
    first = greedy(prior, constraints)
    posterior = ColumnPosterior(prior, len(constraints.included) + len(first.picks))
    walk = PartialSelection(prior, constraints, posterior, bounded=False).observe_included()
    for at, node in enumerate(first.picks):
        walk.take(node, first.picks[at + 1 :])
    picks, unchanged = walk.picks, 0
    with progress.step("Exchanging") as advance:
        while unchanged < len(picks) and posterior.residual > 0:
            before, leaving = posterior.residual, picks.pop(0)
            posterior.forget(leaving)
            entering = posterior.best(constraints.open_after(picks).astype(float))
            if entering is None or posterior.residual - posterior.gain_bounds[entering] >= before * (1 - 10 * TIE):
                entering = leaving
            walk.take(entering)
            changed = entering != leaving
            unchanged = 0 if changed else unchanged + 1
            if changed and np.isfinite(constraints.budget):
                for _ in greedy_steps(walk):  # a cheaper node may have left room for another
                    pass
            advance(1)
    improved = in_greedy_order(prior, constraints, picks, first)
    return improved if improved.residual <= first.residual else in_greedy_order(prior, constraints, first.picks, first)
