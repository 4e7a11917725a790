"""The exact search's kernel: depth-first branch and bound over sets, with incremental Schur complements.

At each depth the search holds the candidates that may still be added, with their x and d given the nodes chosen
above. Where gains only shrink, no set in a branch explains more than the chosen nodes plus the largest gains left.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparsenet.linalg.jit import bare_subroutine, long_kernel
from sparsenet.support.arrays import Indices, Values

# A step is about a nanosecond. Entering a branch has a fixed cost, and one for each candidate.
_STEPS_PER_BRANCH = 150.0
STEPS_PER_CANDIDATE = 16.0

# The rows of `moments[depth]`, each by candidate.
_LEFT = 0  # x, the covariance with the left target
_RIGHT = 1  # and with the right one
_VARIANCE = 2  # d
_DIRECTION = 3  # the covariance with the node chosen at this depth, over that node's deviation


class Space(NamedTuple):
    """The candidates, numbered in the order of their labels, given the included nodes."""

    covariance: Values  # with the answers' noise on its diagonal
    target_covariance: Values  # (2, m): the left and the right x
    costs: Values
    budget: float
    groups: Indices  # (quotas, m)
    caps: Indices
    size: int
    prune: bool  # whether gains only shrink, so that they bound a branch
    tie: float


@dataclass(frozen=True)
class Branch:
    """The sets that hold `chosen` and otherwise only `candidates`. None explains more than `upper_bound`."""

    chosen: Indices
    candidates: Indices
    upper_bound: float


@dataclass(frozen=True)
class Best:
    """The best set so far."""

    explained: float
    members: Indices  # sorted, and padded to the full size with the number of candidates


class _Stack(NamedTuple):
    """The state of the search, with one entry or row for each depth."""

    path: Indices  # the node chosen
    candidates: Indices
    counts: Indices  # of the candidates
    cursor: Indices  # the next candidate to branch on
    gains: Values  # in the order of the candidates
    upper_bounds: Values  # on what the branches from the cursor on can explain
    moments: Values
    explained: Values  # by the nodes chosen above
    budget: Values  # what those have left


class _Incumbent(NamedTuple):
    """`Best`, as arrays that a kernel can change."""

    explained: Values  # one number
    members: Indices
    workspace: Indices


def explore(space: Space, task: tuple[list[Branch], Best, float]) -> tuple[list[Branch], Best]:
    """Search branches, last first, for a number of steps. Return what is left of them, and the best set."""
    given, best, steps = task
    branches = list(given)
    stack = _empty_stack(space)
    workspace = np.empty(space.size + len(space.costs), np.int64)
    incumbent = _Incumbent(np.array([best.explained]), best.members.copy(), workspace)
    while branches and steps > 0:
        branch = branches.pop()
        root = len(branch.chosen)
        _descend_to(space, stack, branch)
        deepest, steps = _search(space, stack, incumbent, root, float(steps))
        for depth in range(root, deepest + 1):
            untried = stack.candidates[depth, stack.cursor[depth] : stack.counts[depth]]
            if len(untried):
                upper_bound = min(stack.upper_bounds[depth], branch.upper_bound)
                branches.append(Branch(stack.path[:depth].copy(), untried.copy(), upper_bound))
    return branches, Best(float(incumbent.explained[0]), incumbent.members)


def _empty_stack(space: Space) -> _Stack:
    depths = space.size + 1
    count = len(space.costs)
    moments = np.empty((depths, 4, count))
    moments[0, [_LEFT, _RIGHT]] = space.target_covariance
    moments[0, _VARIANCE] = space.covariance.diagonal()
    return _Stack(
        path=np.zeros(depths, np.int64),
        candidates=np.empty((depths, count), np.int64),
        counts=np.zeros(depths, np.int64),
        cursor=np.zeros(depths, np.int64),
        gains=np.empty((depths, count)),
        upper_bounds=np.empty(depths),
        moments=moments,
        explained=np.zeros(depths),
        budget=np.full(depths, space.budget),
    )


def _descend_to(space: Space, stack: _Stack, branch: Branch) -> None:
    """Choose a branch's nodes in turn. Each conditions those that follow it, and the branch's candidates."""
    nodes = np.concatenate([branch.chosen, branch.candidates])
    stack.path[: len(branch.chosen)] = branch.chosen
    for depth in range(len(branch.chosen) + 1):
        stack.counts[depth] = len(nodes) - depth
        stack.candidates[depth, : len(nodes) - depth] = nodes[depth:]
        if depth:
            _compiled_condition(space, stack, depth - 1)


@long_kernel
def _search(space: Space, stack: _Stack, incumbent: _Incumbent, root: int, steps: float) -> tuple[int, float]:
    """Search below `root`. Return the deepest level with work left, and the steps left."""
    cheapest = min(space.costs)
    depth = root
    is_new = True
    while depth >= root:
        places = int(min(space.size - depth, stack.budget[depth] / cheapest))  # for further nodes
        if is_new:
            _enter(space, stack, incumbent, depth, places)
        is_new = _is_promising(space, stack, incumbent, depth, places)
        if not is_new:
            depth -= 1
        elif steps <= 0:
            break
        else:
            steps -= step_cost(depth, stack.counts[depth] - stack.cursor[depth])
            _branch(space, stack, depth, places)
            depth += 1
    return depth, steps


@bare_subroutine
def step_cost(depth: int, candidates: int) -> float:
    """The steps that entering a branch takes."""
    return _STEPS_PER_BRANCH + (depth + STEPS_PER_CANDIDATE) * candidates


@bare_subroutine
def _enter(space: Space, stack: _Stack, incumbent: _Incumbent, depth: int, places: int) -> None:
    """On reaching a depth: offer the set as it is, rank its candidates, and drop those that need no branch."""
    explained = stack.explained[depth]
    count = _rank(space, stack, depth)
    _offer(space, incumbent, explained, stack.path, depth)
    if space.prune:  # a candidate that falls short even beside the best others can go
        with_the_best = explained + _sum_of_gains(stack, depth, 0, min(places - 1, count))
        needed = incumbent.explained[0] - space.tie
        while count >= max(places, 1) and with_the_best + stack.gains[depth, count - 1] < needed:
            count -= 1
    elif places == 1:  # each candidate completes a set
        for at in range(count):
            stack.path[depth] = stack.candidates[depth, at]
            _offer(space, incumbent, explained + stack.gains[depth, at], stack.path, depth + 1)
        count = 0
    stack.counts[depth] = count
    stack.cursor[depth] = 0


@bare_subroutine
def _is_promising(space: Space, stack: _Stack, incumbent: _Incumbent, depth: int, places: int) -> bool:
    """Whether the candidates from the cursor on could give a better set, or an equal one with earlier labels."""
    at = stack.cursor[depth]
    count = stack.counts[depth]
    fewest = space.size - depth if np.isinf(space.budget) else 1  # under a budget, a smaller set counts too
    if places == 0 or count - at < fewest:
        return False
    upper_bound = np.inf
    if space.prune:
        upper_bound = stack.explained[depth] + _sum_of_gains(stack, depth, at, min(at + places, count))
    stack.upper_bounds[depth] = upper_bound
    if abs(upper_bound - incumbent.explained[0]) > space.tie:
        return upper_bound > incumbent.explained[0]
    return _may_precede(stack.path[:depth], stack.candidates[depth, at:count], places, incumbent)


@bare_subroutine
def _branch(space: Space, stack: _Stack, depth: int, places: int) -> None:
    """Choose the candidate at the cursor. Those after it are the candidates of the next depth."""
    at = stack.cursor[depth]
    stack.path[depth] = stack.candidates[depth, at]
    stack.cursor[depth] = at + 1
    stack.counts[depth + 1] = stack.counts[depth] - at - 1 if places > 1 else 0
    for later in range(stack.counts[depth + 1]):
        stack.candidates[depth + 1, later] = stack.candidates[depth, at + 1 + later]
    _condition(space, stack, depth)


@bare_subroutine
def _condition(space: Space, stack: _Stack, depth: int) -> None:
    """Fill the next depth's moments for its candidates, given the node chosen at this one: a Schur complement."""
    moments = stack.moments
    pick = stack.path[depth]
    scale = 1.0 / np.sqrt(moments[depth, _VARIANCE, pick])
    left_shift = moments[depth, _LEFT, pick] * scale
    right_shift = moments[depth, _RIGHT, pick] * scale
    stack.explained[depth + 1] = stack.explained[depth] + left_shift * right_shift
    stack.budget[depth + 1] = stack.budget[depth] - space.costs[pick]
    for at in range(stack.counts[depth + 1]):
        node = stack.candidates[depth + 1, at]
        entry = space.covariance[pick, node]
        for above in range(depth):
            entry -= moments[above, _DIRECTION, pick] * moments[above, _DIRECTION, node]
        entry *= scale
        moments[depth, _DIRECTION, node] = entry
        moments[depth + 1, _LEFT, node] = moments[depth, _LEFT, node] - left_shift * entry
        moments[depth + 1, _RIGHT, node] = moments[depth, _RIGHT, node] - right_shift * entry
        moments[depth + 1, _VARIANCE, node] = moments[depth, _VARIANCE, node] - entry * entry


_compiled_condition = long_kernel(_condition)


@bare_subroutine
def _rank(space: Space, stack: _Stack, depth: int) -> int:
    """Keep the candidates that the constraints still allow, by falling gain where that prunes. Return their number."""
    moments = stack.moments
    count = 0
    for at in range(stack.counts[depth]):
        node = stack.candidates[depth, at]
        if space.costs[node] > stack.budget[depth] or _is_group_full(space, stack, depth, node):
            continue
        gain = moments[depth, _LEFT, node] * moments[depth, _RIGHT, node] / moments[depth, _VARIANCE, node]
        place = count
        # An insertion sort, since the parent's order is nearly right.
        while space.prune and place and stack.gains[depth, place - 1] < gain:
            stack.candidates[depth, place] = stack.candidates[depth, place - 1]
            stack.gains[depth, place] = stack.gains[depth, place - 1]
            place -= 1
        stack.candidates[depth, place] = node
        stack.gains[depth, place] = gain
        count += 1
    return count


@bare_subroutine
def _is_group_full(space: Space, stack: _Stack, depth: int, node: int) -> bool:
    for quota in range(len(space.caps)):
        members = 0
        for above in range(depth):
            if space.groups[quota, stack.path[above]] == space.groups[quota, node]:
                members += 1
        if members >= space.caps[quota]:
            return True
    return False


@bare_subroutine
def _sum_of_gains(stack: _Stack, depth: int, start: int, stop: int) -> float:
    total = 0.0
    for at in range(start, stop):
        total += stack.gains[depth, at]
    return total


@bare_subroutine
def _offer(space: Space, incumbent: _Incumbent, explained: float, path: Indices, size: int) -> None:
    """Keep the first `size` nodes of a path if they beat the best set, or tie with it and come first by label."""
    best = incumbent.explained[0]
    if explained < best - space.tie or (size < space.size and np.isinf(space.budget)):
        return
    precedes = _may_precede(path[:size], path[:0], 0, incumbent)
    if precedes or explained > best + space.tie:
        for at in range(space.size):
            incumbent.members[at] = incumbent.workspace[at] if at < size else len(space.costs)
    incumbent.explained[0] = max(best, explained)


@bare_subroutine
def _may_precede(chosen: Indices, candidates: Indices, places: int, incumbent: _Incumbent) -> bool:
    """Whether a set, completed by its first candidates, comes before the best. It is left sorted in the workspace."""
    count = _insert_sorted(incumbent.workspace, 0, candidates, places)
    count = _insert_sorted(incumbent.workspace, count, chosen, places + len(chosen))
    for at in range(count):
        if incumbent.workspace[at] != incumbent.members[at]:
            return incumbent.workspace[at] < incumbent.members[at]
    return False


@bare_subroutine
def _insert_sorted(ordered: Indices, count: int, nodes: Indices, most: int) -> int:
    """Add nodes to the first `count` of `ordered`, keeping the `most` smallest. Return the new count."""
    for node in nodes:
        place = count
        while place and ordered[place - 1] > node:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = node
        count = min(count + 1, most)
    return count
