"""Kernels over all nodes: the rank-one update, the upper bounds on the gains, and the largest of those."""

import numpy as np

from sparsenet.linalg.jit import bare_subroutine, kernel
from sparsenet.support.arrays import Indices, Values

EXACT = 255  # the level of a node whose prior variance is known
# A node's state. A set of states is their sum.
OPEN = 1  # its gain has only an upper bound
KNOWN = 2
OBSERVED = 4
_ROUNDING = 1e-12  # taken off a lower bound, so that it stays one whatever the rounding
_LEAST_DENOMINATOR = 1e-4  # of h: a smaller difference from it has too few digits for that allowance


@kernel
def absorb(direction: Values, shifts: Values, sign: float, target_covariance: Values, explained: Values) -> None:
    """Take sign · direction directionᵀ out of the covariance."""
    for node in range(len(direction)):
        if direction[node] != 0.0:  # on a road network, most of a column has faded
            for row in range(len(target_covariance)):
                target_covariance[row, node] -= sign * shifts[row] * direction[node]
            explained[node] += sign * direction[node] ** 2


@kernel
def bound_gains(
    target_covariance: Values,
    target: Values,
    variances: tuple[Values, Values, Values],
    level: Indices,
    limits: tuple[float, float, float, float],
    nodes: Indices,
    gain_bounds: Values,
    state: Indices,
) -> None:
    """Set the gain bound and the state of `nodes`, or of every node if there are none.

    With x = Cᴷt, g = tᵀx and h ≥ Hᵢᵢ, the variance dᵢ is at least 1/h, its prior's lower bound less what is explained,
    and xᵢ²/g + (1 − xᵢtᵢ/g)²/(h − tᵢ²/g). An exact prior variance gives dᵢ itself, unless too much of it has cancelled.
    """
    prior_bounds, explained, precision = variances
    answer_variance, target_variance, negligible, cancelled = limits
    left = target_covariance[0]
    right = target_covariance[-1]
    inverse = 1.0 / target_variance if target_variance > 0.0 else 0.0
    for at in range(len(nodes) or len(left)):
        node = nodes[at] if len(nodes) else at
        if state[node] == OBSERVED:
            continue
        variance = prior_bounds[node] - explained[node]
        if level[node] == EXACT and variance > cancelled * prior_bounds[node]:
            state[node] = KNOWN
        else:
            state[node] = OPEN
            x = right[node]
            along_target = x * x * inverse
            variance = max(variance - _ROUNDING * prior_bounds[node], 1.0 / precision[node], along_target)
            denominator = precision[node] - target[node] ** 2 * inverse
            if denominator > _LEAST_DENOMINATOR * precision[node]:
                across_target = (1.0 - x * target[node] * inverse) ** 2 / denominator
                variance = max(variance, (along_target + across_target) * (1.0 - 10 * _ROUNDING))
        gain = left[node] * right[node] / (variance + answer_variance)
        if not gain > negligible:
            gain = 0.0
            state[node] = KNOWN
        gain_bounds[node] = gain


@kernel
def bound_approximate_gains(
    target_covariance: Values,
    variances: tuple[Values, Values, Values],
    errors: tuple[float, float],
    limits: tuple[float, float],
    nodes: Indices,
    gain_bounds: Values,
    state: Indices,
) -> None:
    """Lower the gain bound of `nodes`, or of every node if there are none, from an inexact x and explained part e.

    In units of √Cᵢᵢ, `errors` bound those of xᵢ and of √eᵢ. That unit is not known, but is at most √dᵢ + √eᵢ.
    """
    prior_bounds, explained, precision = variances
    target_error, explained_error = errors
    answer_variance, negligible = limits
    margin = target_error / max(1.0 - explained_error, _ROUNDING)
    for at in range(len(nodes) or len(explained)):
        node = nodes[at] if len(nodes) else at
        if state[node] == OBSERVED:
            continue
        root = np.sqrt(explained[node])
        most_explained = (root + explained_error * np.sqrt(prior_bounds[node])) ** 2
        variance = max((1.0 - _ROUNDING) * prior_bounds[node] - most_explained, 1.0 / precision[node])
        x = abs(target_covariance[node]) + margin * root
        gain = min((x / np.sqrt(variance + answer_variance) + margin) ** 2, gain_bounds[node])
        gain_bounds[node] = gain if gain > negligible else 0.0
        state[node] = OPEN if gain > negligible else KNOWN


@kernel
def largest_gains(
    gain_bounds: Values, priority: Values, state: Indices, wanted: int, count: int, among: Indices
) -> tuple[Indices, Values]:
    """The `count` greatest of gain bound × priority among the wanted states, in no order. Priority 0 bars a node.

    It searches the nodes `among`, or every node if there are none.
    """
    nodes = np.empty(count, np.int64)  # with `scores`, a heap with the weakest on top
    scores = np.empty(count)
    size = 0
    for at in range(len(among) or len(gain_bounds)):
        node = among[at] if len(among) else at
        score = gain_bounds[node] * priority[node]
        if (size == count and score <= scores[0]) or not state[node] & wanted or priority[node] == 0.0:
            continue
        if size < count:
            place = _sift_up(nodes, scores, size, score)
            size += 1
        else:
            place = _sift_down(nodes, scores, score)
        nodes[place] = node
        scores[place] = score
    return nodes[:size], scores[:size]


@bare_subroutine
def _sift_up(nodes: Indices, scores: Values, place: int, score: float) -> int:
    """Move the gap at the end of a heap up to where `score` belongs."""
    while place and scores[(place - 1) // 2] >= score:
        parent = (place - 1) // 2
        nodes[place] = nodes[parent]
        scores[place] = scores[parent]
        place = parent
    return place


@bare_subroutine
def _sift_down(nodes: Indices, scores: Values, score: float) -> int:
    """Drop the top of a full heap, and move its gap down to where `score` belongs."""
    place = 0
    while 2 * place + 1 < len(scores):
        child = 2 * place + 1
        if child + 1 < len(scores) and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        nodes[place] = nodes[child]
        scores[place] = scores[child]
        place = child
    return place


@kernel
def first_reaching(gain_bounds: Values, priority: Values, state: Indices, threshold: float, among: Indices) -> int:
    """The first allowed node whose score may reach `threshold`, `among` some sorted nodes or among all."""
    for at in range(len(among) or len(gain_bounds)):
        node = among[at] if len(among) else at
        if gain_bounds[node] * priority[node] >= threshold and priority[node] > 0.0 and state[node] != OBSERVED:
            return node
    return -1
