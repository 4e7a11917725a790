"""Kernels over all nodes: the rank-one update, the ceilings on the gains, and the leaders among them."""

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Array

EXACT = 255  # the level of a node whose prior variance is known
OPEN, KNOWN, OBSERVED = 1, 2, 4  # a node's state; a set of states is their sum


@kernel
def absorb(direction: Array, shifts: Array, sign: float, sums: Array, explained: Array) -> None:
    """Take sign · direction directionᵀ out of the covariance."""
    for row in range(len(sums)):
        for node in range(len(direction)):
            sums[row, node] -= sign * shifts[row] * direction[node]
    for node in range(len(direction)):
        explained[node] += sign * direction[node] ** 2


@kernel
def bound_gains(
    sums: Array,
    target: Array,
    variances: tuple[Array, Array, Array],
    level: Array,
    limits: tuple[float, float, float, float],
    nodes: Array,
    ceilings: Array,
    state: Array,
) -> None:
    """Set the ceiling and the state of `nodes`, or of every node if there are none.

    With x = Cᴷt, g = tᵀx and h ≥ Hᵢᵢ, the variance dᵢ is at least 1/h, its floor less what is explained,
    and xᵢ²/g + (1 − xᵢtᵢ/g)²/(h − tᵢ²/g). An exact floor gives dᵢ itself, unless too much of it has cancelled.
    """
    floor, explained, precision = variances
    noise, spread, negligible, cancelled = limits
    left, right = sums[0], sums[-1]
    inverse = 1.0 / spread if spread > 0.0 else 0.0
    for at in range(len(nodes) or len(left)):
        node = nodes[at] if len(nodes) else at
        if state[node] == OBSERVED:
            continue
        variance, product = floor[node] - explained[node], left[node] * right[node]
        if level[node] == EXACT and variance > cancelled * floor[node]:
            state[node] = KNOWN
        else:
            state[node] = OPEN
            x, t, room = right[node], target[node], precision[node] - target[node] ** 2 * inverse
            split = x * x * inverse + (1.0 - x * t * inverse) ** 2 / room if room > 1e-4 * precision[node] else 0.0
            variance = max(
                variance - 1e-12 * floor[node], 1.0 / precision[node], split * (1.0 - 1e-11), x * x * inverse
            )
        gain = product / (variance + noise)
        if not gain > negligible:
            gain, state[node] = 0.0, KNOWN
        ceilings[node] = gain


@kernel
def leaders(ceilings: Array, priority: Array, state: Array, wanted: int, count: int) -> tuple[Array, Array]:
    """The `count` greatest of ceiling × priority among the wanted states, in no order. Priority 0 bars a node."""
    nodes, scores, size = np.empty(count, np.int64), np.empty(count), 0  # a heap with the weakest on top
    for node in range(len(ceilings)):
        score = ceilings[node] * priority[node]
        if (size == count and score <= scores[0]) or not state[node] & wanted or priority[node] == 0.0:
            continue
        if size < count:
            at, size = size, size + 1
            while at and scores[(at - 1) // 2] >= score:
                nodes[at], scores[at], at = nodes[(at - 1) // 2], scores[(at - 1) // 2], (at - 1) // 2
        else:
            at = 0
            while 2 * at + 1 < size:
                child = 2 * at + 1
                if child + 1 < size and scores[child + 1] < scores[child]:
                    child += 1
                if scores[child] >= score:
                    break
                nodes[at], scores[at], at = nodes[child], scores[child], child
        nodes[at], scores[at] = node, score
    return nodes[:size], scores[:size]


@kernel
def first_reaching(ceilings: Array, priority: Array, state: Array, bar: float) -> int:
    """The first allowed node whose score may reach `bar`."""
    for node in range(len(ceilings)):
        if ceilings[node] * priority[node] >= bar and priority[node] > 0.0 and state[node] != OBSERVED:
            return node
    return -1
