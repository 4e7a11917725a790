"""The exact search's kernel: depth first over sets, with incremental Schur complements."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Array


class Space(NamedTuple):
    """The candidates, numbered in the order of their labels, given the included nodes."""

    covariance: Array  # with the answers' noise on its diagonal
    sums: Array  # (2, m): the left and the right x
    costs: Array
    budget: float
    groups: Array
    cap: int
    size: int
    prune: bool  # whether gains only shrink, so that they bound a branch
    tie: float


@dataclass(frozen=True)
class Branch:
    """The sets that hold `chosen` and otherwise only `candidates`. None explains more than `ceiling`."""

    chosen: Array
    candidates: Array
    ceiling: float


@dataclass(frozen=True)
class Best:
    explained: float
    members: Array  # sorted, and padded to the full size with the number of candidates


def explore(space: Space, task: tuple[list[Branch], Best, float]) -> tuple[list[Branch], Best]:
    """Search branches, last first, for a number of steps. Return what is left of them, and the best set."""
    branches, best, steps = list(task[0]), task[1], task[2]
    value, members, depths = np.array([best.explained]), best.members.copy(), space.size + 1
    path, counts, cursor = (np.zeros(depths, np.int64) for _ in range(3))
    lists, ceilings = np.empty((depths, len(space.costs)), np.int64), np.empty(depths)
    while branches and steps > 0:
        branch = branches.pop()
        root = len(branch.chosen)
        path[:root], counts[root], lists[root, : len(branch.candidates)] = (
            branch.chosen,
            len(branch.candidates),
            branch.candidates,
        )
        depth, steps = _search(space, root, (path, counts, cursor), lists, ceilings, value, members, float(steps))
        for level in range(root, depth + 1):
            if cursor[level] < counts[level]:
                rest = lists[level, cursor[level] : counts[level]].copy()
                branches.append(Branch(path[:level].copy(), rest, min(ceilings[level], branch.ceiling)))
    return branches, Best(float(value[0]), members)


@kernel
def _search(
    space: Space,
    root: int,
    stack: tuple[Array, ...],
    lists: Array,
    ceilings: Array,
    value: Array,
    members: Array,
    steps: float,
) -> tuple[int, float]:
    """Return the deepest level with work left, and the steps left. `value` and `members` hold the best set."""
    path, counts, cursor = stack
    size, total = space.size, len(space.costs)
    state, gains = np.empty((size + 1, 4, total)), np.empty((size + 1, total))  # left x, right x, d, direction
    explained, left, scratch = np.zeros(size + 1), np.full(size + 1, space.budget), np.empty(size + total, np.int64)
    for node in range(total):
        state[0, 0, node], state[0, 1, node], state[0, 2, node] = (
            space.sums[0, node],
            space.sums[1, node],
            space.covariance[node, node],
        )
    for depth in range(root):
        for later in range(depth + 1, root):
            scratch[later - depth - 1] = path[later]
        for at in range(counts[root]):
            scratch[root - depth - 1 + at] = lists[root, at]
        _condition(space, state, depth, path[depth], scratch[: root - depth - 1 + counts[root]], explained, left)
    depth, cheapest, entering = root, space.costs.min(), True
    while depth >= root:
        room = int(min(size - depth, left[depth] / cheapest))
        if entering:
            counts[depth] = _rank(
                space, state[depth], path[:depth], lists[depth, : counts[depth]], gains[depth], left[depth]
            )
            cursor[depth], entering = 0, False
            _offer(space, explained[depth], path[:depth], value, members, scratch)
            if room <= 1 and not space.prune:
                for at in range(counts[depth] if room else 0):
                    path[depth] = lists[depth, at]
                    if explained[depth] + gains[depth, at] >= value[0] - space.tie:
                        _offer(space, explained[depth] + gains[depth, at], path[: depth + 1], value, members, scratch)
                counts[depth] = 0
            elif space.prune:  # a candidate that falls short even beside the best others can go
                others = explained[depth] + _sum(gains[depth], 0, min(room - 1, counts[depth]))
                while counts[depth] >= max(room, 1) and others + gains[depth, counts[depth] - 1] < value[0] - space.tie:
                    counts[depth] -= 1
        at, count = cursor[depth], counts[depth]
        ceiling = explained[depth] + _sum(gains[depth], at, min(at + room, count)) if space.prune else np.inf
        short = count - at < (size - depth if np.isinf(space.budget) else 1)
        if (
            short
            or room == 0
            or ceiling < value[0] - space.tie
            or (
                ceiling <= value[0] + space.tie
                and not _may_precede(path[:depth], lists[depth, at:count], room, members, scratch)
            )
        ):
            depth -= 1
        else:
            ceilings[depth] = ceiling
            if steps <= 0:
                return depth, steps
            path[depth], cursor[depth], counts[depth + 1] = lists[depth, at], at + 1, count - at - 1 if room > 1 else 0
            for later in range(counts[depth + 1]):
                lists[depth + 1, later] = lists[depth, at + 1 + later]
            _condition(space, state, depth, path[depth], lists[depth + 1, : counts[depth + 1]], explained, left)
            depth, entering, steps = depth + 1, True, steps - step_cost(depth, count - at)
    return depth, steps


@kernel
def step_cost(depth: int, candidates: int) -> float:
    """About the nanoseconds that entering a branch takes."""
    return 150.0 + (depth + 16.0) * candidates


@kernel
def _sum(values: Array, start: int, stop: int) -> float:
    total = 0.0
    for at in range(start, stop):
        total += values[at]
    return total


@kernel
def _condition(space: Space, state: Array, depth: int, pick: int, nodes: Array, explained: Array, left: Array) -> None:
    """Fill level depth + 1 for `nodes`, given `pick` too."""
    scale = 1.0 / np.sqrt(state[depth, 2, pick])
    shift_left, shift_right = state[depth, 0, pick] * scale, state[depth, 1, pick] * scale
    explained[depth + 1], left[depth + 1] = explained[depth] + shift_left * shift_right, left[depth] - space.costs[pick]
    for node in nodes:
        entry = space.covariance[pick, node]
        for level in range(depth):
            entry -= state[level, 3, pick] * state[level, 3, node]
        state[depth, 3, node] = entry = entry * scale
        state[depth + 1, 0, node] = state[depth, 0, node] - shift_left * entry
        state[depth + 1, 1, node] = state[depth, 1, node] - shift_right * entry
        state[depth + 1, 2, node] = state[depth, 2, node] - entry * entry


@kernel
def _rank(space: Space, state: Array, chosen: Array, nodes: Array, gains: Array, left: float) -> int:
    """Keep the nodes that the constraints still allow, by falling gain where that prunes. Return their number."""
    count = 0
    for at in range(len(nodes)):
        node, taken = nodes[at], 0
        for member in range(len(chosen) if space.cap < space.size else 0):
            taken += space.groups[chosen[member]] == space.groups[node]
        if space.costs[node] > left or taken >= space.cap:
            continue
        gain, place = state[0, node] * state[1, node] / state[2, node], count
        while space.prune and place and gains[place - 1] < gain:  # the parent's order is nearly right
            nodes[place], gains[place], place = nodes[place - 1], gains[place - 1], place - 1
        nodes[place], gains[place], count = node, gain, count + 1
    return count


@kernel
def _offer(space: Space, explained: float, chosen: Array, value: Array, members: Array, scratch: Array) -> None:
    """Keep a set that beats the best, or ties with it and comes first by its labels."""
    if explained < value[0] - space.tie or (len(chosen) < space.size and np.isinf(space.budget)):
        return
    precedes = _may_precede(chosen, chosen[:0], 0, members, scratch)
    if precedes or explained > value[0] + space.tie:
        for at in range(len(members)):
            members[at] = scratch[at] if at < len(chosen) else len(space.costs)
    value[0] = max(value[0], explained)


@kernel
def _may_precede(chosen: Array, candidates: Array, room: int, members: Array, scratch: Array) -> bool:
    """Whether the first completion of a set comes before `members`. It is left, sorted, in `scratch`."""
    count = 0
    for nodes, most in ((candidates, room), (chosen, room + len(chosen))):
        for node in nodes:
            place = count
            while place and scratch[place - 1] > node:
                scratch[place], place = scratch[place - 1], place - 1
            scratch[place], count = node, min(count + 1, most)
    for at in range(count):
        if scratch[at] != members[at]:
            return scratch[at] < members[at]
    return False
