"""Predicting how long an exact search would take."""

import math

import numpy as np

from sparsenet.selection.search import Best, Space, step_cost

_PROBES = 200


def predicted_steps(space: Space, best: Best, enough: float) -> float:
    """Knuth's estimate of the search's size, from random descents that favour the early, larger branches."""
    random, total = np.random.default_rng(0), 0.0
    for _ in range(_PROBES):
        nodes, weight, explained = np.arange(len(space.costs)), 1.0, 0.0
        chosen: list[int] = []
        sums, variances, directions = space.sums.copy(), space.covariance.diagonal().copy(), np.empty((0, len(nodes)))
        for room in range(space.size, 1, -1):
            full = np.bincount(space.groups[chosen], minlength=space.groups.max() + 1) >= space.cap
            nodes = nodes[(space.costs[nodes] <= space.budget - space.costs[chosen].sum()) & ~full[space.groups[nodes]]]
            gains = sums[0, nodes] * sums[1, nodes] / variances[nodes]
            nodes, running = nodes[np.argsort(-gains)], np.cumsum(np.append(0, -np.sort(-gains)))
            ceilings = explained + running[np.minimum(np.arange(len(nodes)) + room, len(nodes))] - running[:-1]
            children = int(np.sum(ceilings > best.explained + space.tie)) if space.prune else len(nodes)
            children = min(children, len(nodes) - room + 1) if math.isinf(space.budget) else children
            if children <= 0:
                break
            odds = 1 / np.arange(1, children + 1)
            at = random.choice(children, p=odds / odds.sum())
            pick, nodes, weight = nodes[at], nodes[at + 1 :], weight * odds.sum() / odds[at]
            total += weight * step_cost(len(chosen), len(nodes)) / _PROBES
            if total > enough:
                return total
            deviation = np.sqrt(variances[pick])
            direction = (space.covariance[pick] - directions[:, pick] @ directions) / deviation
            explained += sums[:, pick].prod() / variances[pick]
            sums -= np.outer(sums[:, pick] / deviation, direction)
            variances -= direction**2
            directions, chosen = np.vstack([directions, direction]), [*chosen, pick]
    return total
