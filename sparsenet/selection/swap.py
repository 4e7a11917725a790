"""Improving the greedy set by exchanges."""

import numpy as np

from sparsenet import progress
from sparsenet.covariance.prior import Prior
from sparsenet.engines.columns import ColumnPosterior
from sparsenet.model.ranking import TIE
from sparsenet.selection.greedy import greedy, greedy_steps, in_greedy_order
from sparsenet.selection.rules import Rules
from sparsenet.selection.walk import Outcome, Walk


def swap(prior: Prior, rules: Rules) -> Outcome:
    """Release each pick in turn and take the best node in its place, until a whole round changes nothing."""
    first = greedy(prior, rules)
    posterior = ColumnPosterior(prior, len(rules.included) + len(first.picks))
    walk = Walk(prior, rules, posterior, bounded=False).observe_included()
    for at, node in enumerate(first.picks):
        walk.take(node, first.picks[at + 1 :])
    picks, unchanged = walk.picks, 0
    with progress.step("Exchanging") as advance:
        while unchanged < len(picks) and posterior.residual > 0:
            before, leaving = posterior.residual, picks.pop(0)
            posterior.forget(leaving)
            entering = posterior.best(rules.open_after(picks).astype(float))
            if entering is None or posterior.residual - posterior.ceilings[entering] >= before * (1 - 10 * TIE):
                entering = leaving
            walk.take(entering)
            changed = entering != leaving
            unchanged = 0 if changed else unchanged + 1
            if changed and np.isfinite(rules.budget):
                for _ in greedy_steps(walk):  # a cheaper node may have left room for another
                    pass
            advance(1)
    improved = in_greedy_order(prior, rules, picks, first)
    return improved if improved.residual <= first.residual else in_greedy_order(prior, rules, first.picks, first)
