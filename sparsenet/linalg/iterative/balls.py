"""Local lower bounds: conjugate gradients on a ball of the core that grows where the residual is largest.

Every step of CG adds to 2rᵀv − vᵀSv, so stopping at any point leaves a valid bound.
"""

import numpy as np

from sparsenet.linalg.iterative.cg import Rows
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.support.arrays import Array

BALL_BUDGETS = (1_500, 10_000, 60_000)  # matrix entries in one node's ball, by level
_MOST_STEPS = 40


@kernel
def ball_bounds(
    columns: Rows, pivots: Array, core: tuple[Rows, Rows], scale: Array, modes: Array, positions: Array, budget: int
) -> Array:
    """The bound for each position: the exact part along its path to the core, plus its ball's."""
    indptr, indices, values = columns
    first = len(pivots)
    work, bounds = np.zeros(first + len(scale)), np.zeros(len(positions))
    members, slot = np.empty(len(scale), np.int32), np.full(len(scale), -1, np.int32)
    residual, last_amounts = np.zeros(len(scale)), np.empty(len(scale))
    last_entry, energy = positions[:0], 0.0
    for at in range(len(positions)):
        column, entry = int(positions[at]), positions[at : at + 1]
        work[column] = 1.0
        while 0 <= column < first:
            amount, work[column] = work[column], 0.0
            bounds[at] += amount * amount * pivots[column]
            entry = indices[indptr[column] : indptr[column + 1]]  # the last column's rows are all in the core
            for p in range(indptr[column], indptr[column + 1]):
                work[indices[p]] += values[p] * amount
            column = entry[0] if len(entry) else -1
        twin = len(entry) == len(last_entry)  # a hub's leaves come in a row, and share one ball
        for member, row in enumerate(entry):
            twin = twin and row == last_entry[member] and work[row] == last_amounts[member]
            last_amounts[member], work[row] = work[row], 0.0
        last_entry = entry
        if twin:
            bounds[at] += energy
            continue
        for member, row in enumerate(entry):
            members[member], slot[row - first] = row - first, member
            residual[member] = last_amounts[member] * scale[row - first]
        energy, size = _grow(core, members, slot, residual, len(entry), budget)
        for lane in range(LANES):
            overlap = 0.0
            for member in range(size):
                overlap += modes[members[member], lane] * residual[member]
            energy += overlap * overlap
        bounds[at] += energy
        for member in range(size):
            slot[members[member]], residual[member] = -1, 0.0
    return bounds


@kernel
def _grow(
    core: tuple[Rows, Rows], members: Array, slot: Array, residual: Array, size: int, budget: int
) -> tuple[float, int]:
    """Triple the ball and solve on it, until the budget is used. `members` lists the ball and its border.

    Return the energy reached and the number of members. `residual` is by member.
    """
    lower, upper = core[0][0], core[1][0]
    seeds, room = size, budget
    for node in members[:seeds]:
        room += 1 + lower[node + 1] - lower[node] + upper[node + 1] - upper[node]
    rows, targets, weights = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    starts, inside = np.zeros(room + 1, np.uint32), np.zeros(room + seeds, np.bool_)
    energy, count, used, allowed = 0.0, 0, 0, room - budget
    while seeds:
        before, border, bar = count, size, np.inf if count else 0.0
        for _ in range(8):  # lower the bar until enough of the border has come in
            best = 0.0
            for member in range(border):
                node = members[member]
                cost = 1 + lower[node + 1] - lower[node] + upper[node + 1] - upper[node]
                if inside[member] or used + count + cost > allowed:
                    continue
                if residual[member] ** 2 < bar * cost:
                    best = max(best, residual[member] ** 2 / cost)
                    continue
                for indptr, indices, values in core:
                    for p in range(indptr[node], indptr[node + 1]):
                        if slot[indices[p]] < 0:
                            members[size], slot[indices[p]], size = indices[p], size, size + 1
                        targets[used], weights[used], used = slot[indices[p]], values[p], used + 1
                rows[count], inside[member], starts[count + 1], count = member, True, used, count + 1
            if best == 0.0:
                break
            bar = best / 4
        if count > before:
            gained = _descend(rows[:count], starts, targets, weights, residual[:size], energy)
            energy += gained
            if (
                budget * gained < 10 * energy and 8 * count > 9 * before + 64
            ):  # a much larger ball added next to nothing
                break
        if allowed == room and (count == before or 2 * (used + count) > room):
            break
        allowed = min(room, 3 * (allowed if count == before else used + count))
    return energy, size


@kernel
def _descend(rows: Array, starts: Array, targets: Array, weights: Array, residual: Array, energy: float) -> float:
    """CG on the ball's rows, which also updates the border's residual. Return the energy gained."""
    direction, image, gained, previous = np.zeros(len(rows)), np.empty(len(residual)), 0.0, np.inf
    for _ in range(_MOST_STEPS):
        norm = 0.0
        for row in rows:
            norm += residual[row] ** 2
        if norm <= 1e-5 * (energy + gained):
            break
        image[:] = 0.0
        for at in range(len(rows)):
            direction[at] = step = residual[rows[at]] + norm / previous * direction[at]
            image[rows[at]] += step
            for p in range(starts[at], starts[at + 1]):
                image[targets[p]] -= weights[p] * step
        slope = curvature = 0.0
        for at in range(len(rows)):
            slope += direction[at] * residual[rows[at]]
            curvature += direction[at] * image[rows[at]]
        if not curvature > 1e-9 * norm:  # singular to rounding, so the step's gain could not be trusted
            break
        for member in range(len(residual)):
            residual[member] -= slope / curvature * image[member]
        gained, previous = gained + slope * slope / curvature, norm
    return gained
