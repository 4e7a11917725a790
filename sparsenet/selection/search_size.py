"""Predicting how long an exact search would take."""

import math

import numpy as np

from sparsenet.selection.search import Best, Space, step_cost
from sparsenet.support.arrays import Values

_PROBES = 200  # the estimate need only tell an hour from a minute


def predicted_steps(space: Space, best: Best, enough: float) -> float:
    """Knuth's (1975) estimate of the search's size, from random descents. It stops counting at `enough`."""
    random = np.random.default_rng(0)
    total = 0.0
    for _ in range(_PROBES):
        total += _probe(space, best, random, _PROBES * (enough - total)) / _PROBES
        if total > enough:
            break
    return total


def _probe(space: Space, best: Best, random: np.random.Generator, enough: float) -> float:
    """One descent. Each branch on it counts for as many as one over its chance of being entered."""
    nodes = np.arange(len(space.costs))
    with_target = space.target_covariance.copy()
    variances = space.covariance.diagonal().copy()
    directions = np.empty((0, len(nodes)))
    chosen: list[int] = []
    explained = 0.0
    weight = 1.0
    steps = 0.0
    for places in range(space.size, 1, -1):
        nodes = nodes[space.costs[nodes] <= space.budget - space.costs[chosen].sum()]
        for groups, cap in zip(space.groups, space.caps):
            nodes = nodes[np.bincount(groups[chosen], minlength=groups.max() + 1)[groups[nodes]] < cap]
        gains = with_target[0, nodes] * with_target[1, nodes] / variances[nodes]
        order = np.argsort(-gains)
        nodes = nodes[order]
        children = _children(space, gains[order], places, best.explained - explained)
        if children <= 0:
            break
        odds = 1 / np.arange(1, children + 1)  # the early branches are the larger ones
        at = random.choice(children, p=odds / odds.sum())
        weight *= odds.sum() / odds[at]
        pick = int(nodes[at])
        nodes = nodes[at + 1 :]
        steps += weight * step_cost(len(chosen), len(nodes))
        if steps > enough:
            break
        deviation = np.sqrt(variances[pick])
        direction = (space.covariance[pick] - directions[:, pick] @ directions) / deviation
        explained += with_target[:, pick].prod() / variances[pick]
        with_target -= np.outer(with_target[:, pick] / deviation, direction)
        variances -= direction**2
        directions = np.vstack([directions, direction])
        chosen.append(pick)
    return steps


def _children(space: Space, falling_gains: Values, places: int, to_beat: float) -> int:
    """How many of the candidates the search would branch on."""
    count = len(falling_gains)
    children = count
    if space.prune:
        running = np.cumsum(np.append(0, falling_gains))
        upper_bounds = running[np.minimum(np.arange(count) + places, count)] - running[:-1]
        children = int(np.sum(upper_bounds > to_beat + space.tie))
    return min(children, count - places + 1) if math.isinf(space.budget) else children
