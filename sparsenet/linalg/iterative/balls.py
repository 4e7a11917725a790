"""Local lower bounds on rᵀS⁻¹r: conjugate gradients on a ball of the core that grows where the residual is largest.

Every step of CG adds to the energy 2rᵀv − vᵀSv, which rises to rᵀS⁻¹r (Golub and Meurant, *Matrices, Moments and
Quadrature*). So stopping at any point, on any ball, leaves a valid bound.
"""

from typing import NamedTuple

import numpy as np

from sparsenet.linalg.jit import bare_subroutine, long_kernel, subroutine
from sparsenet.support.arrays import CsrArrays, Indices, Mask, Values

BALL_BUDGET = 4_000  # matrix entries in one node's ball; on com-amazon, larger ones cost what they save in solves
_GROWTH = 3  # from one ball to the next, so that all the smaller ones together cost less than the last
_THRESHOLD_ROUNDS = 8  # in which the threshold for joining the ball falls, each time to a quarter of the best refused
_MOST_STEPS = 40
_SETTLED = 1e-5  # of the energy: a squared residual this small leaves little to gain on the present ball
_SINGULAR = 1e-9  # a smaller Rayleigh quotient is rounding, and the step's gain could not be trusted
_WORTHWHILE_GAIN = 10  # over the budget: the least share of the energy that a much larger ball must add

Core = tuple[CsrArrays, CsrArrays]  # the two triangles of the scaled core


class _Members(NamedTuple):
    """The nodes of a ball and of its border, numbered as they were met. One instance serves ball after ball."""

    nodes: Indices  # by member
    number: Indices  # by node of the core; −1 for one that is no member
    residual: Values  # by member


class _Ball(NamedTuple):
    """The core's rows for the members inside the ball, in CSR form, with members for columns."""

    rows: Indices  # the member that each row belongs to
    indptr: Indices
    indices: Indices
    values: Values
    inside: Mask  # by member


@long_kernel
def ball_bounds(
    columns: CsrArrays, pivots: Values, core: Core, scale: Values, positions: Indices, budget: int
) -> Values:
    """The bound for each position: the exact part along its path to the core, plus its ball's."""
    first = len(pivots)  # the position of the core's first node
    workspace = np.zeros(first + len(scale))
    members = _Members(np.empty(len(scale), np.int32), np.full(len(scale), -1, np.int32), np.zeros(len(scale)))
    bounds = np.empty(len(positions))
    last_seeds = positions[:0]
    last_amounts = np.empty(0)
    energy = 0.0
    for at in range(len(positions)):
        exact_part, seeds = _climb_to_core(columns, pivots, positions[at : at + 1], workspace)
        amounts = np.empty(len(seeds))
        is_repeat = len(seeds) == len(last_seeds)  # a hub's leaves come one after another, and share one ball
        for member in range(len(seeds)):
            node = seeds[member] - first
            amounts[member] = workspace[seeds[member]] * scale[node]
            workspace[seeds[member]] = 0.0
            is_repeat = is_repeat and seeds[member] == last_seeds[member] and amounts[member] == last_amounts[member]
            members.nodes[member] = node
            members.number[node] = member
            members.residual[member] = amounts[member]
        size = len(seeds)
        if not is_repeat:
            energy, size = _grow(core, members, size, budget)
        for member in range(size):
            members.number[members.nodes[member]] = -1
            members.residual[member] = 0.0
        bounds[at] = exact_part + energy
        last_seeds = seeds
        last_amounts = amounts
    return bounds


@subroutine
def _climb_to_core(columns: CsrArrays, pivots: Values, start: Indices, workspace: Values) -> tuple[float, Indices]:
    """Substitute one position's unit vector through the eliminated columns.

    Return their share of its diagonal entry, and the positions in the core at which `workspace` now holds r.
    """
    indptr, indices, values = columns
    reached = start
    workspace[start[0]] = 1.0
    share = 0.0
    while len(reached) and reached[0] < len(pivots):
        column = reached[0]  # a column's first row is its parent, whose rows include all the others
        amount = workspace[column]
        workspace[column] = 0.0
        share += amount * amount * pivots[column]
        for p in range(indptr[column], indptr[column + 1]):
            workspace[indices[p]] += values[p] * amount
        reached = indices[indptr[column] : indptr[column + 1]]
    return share, reached


@subroutine
def _grow(core: Core, members: _Members, size: int, budget: int) -> tuple[float, int]:
    """Enlarge the ball and solve on it, until the budget is used. Return the energy and the number of members."""
    if not size:
        return 0.0, 0
    allowance = 0  # entries; the first ball is the seeds alone, and does not count against the budget
    for node in members.nodes[:size]:
        allowance += _entries(core[0][0], core[1][0], node)
    capacity = allowance + budget
    ball = _Ball(
        np.empty(capacity, np.uint32),
        np.zeros(capacity + 1, np.uint32),
        np.empty(capacity, np.uint32),
        np.empty(capacity),
        np.zeros(capacity + size, np.bool_),
    )
    energy = 0.0
    rows = 0
    while True:
        before = rows
        rows, size = _admit(core, members, ball, rows, size, allowance)
        entries = rows + int(ball.indptr[rows])
        if rows > before:
            gained = _conjugate_gradients(ball, rows, members.residual[:size], energy)
            energy += gained
            much_larger = rows > before + before / 8 + 8
            if much_larger and gained < _WORTHWHILE_GAIN / budget * energy:
                break
        if allowance == capacity and (rows == before or 2 * entries > capacity):
            break
        allowance = min(capacity, _GROWTH * (entries if rows > before else allowance))
    return energy, size


@bare_subroutine
def _entries(lower_indptr: Indices, upper_indptr: Indices, node: int) -> int:
    """In a node's row, with the diagonal."""
    return 1 + lower_indptr[node + 1] - lower_indptr[node] + upper_indptr[node + 1] - upper_indptr[node]


@subroutine
def _admit(core: Core, members: _Members, ball: _Ball, rows: int, size: int, allowance: int) -> tuple[int, int]:
    """Take in the border's members of most residual for each entry. Return the new numbers of rows and members."""
    lower_indptr = core[0][0]
    upper_indptr = core[1][0]
    border = size
    used = int(ball.indptr[rows])
    threshold = np.inf if rows else 0.0
    for _ in range(_THRESHOLD_ROUNDS):
        best_refused = 0.0
        for member in range(border):
            node = members.nodes[member]
            cost = _entries(lower_indptr, upper_indptr, node)
            if ball.inside[member] or rows + used + cost > allowance:
                continue
            if members.residual[member] ** 2 < threshold * cost:
                best_refused = max(best_refused, members.residual[member] ** 2 / cost)
                continue
            for indptr, indices, values in core:
                for p in range(indptr[node], indptr[node + 1]):
                    if members.number[indices[p]] < 0:
                        members.nodes[size] = indices[p]
                        members.number[indices[p]] = size
                        size += 1
                    ball.indices[used] = members.number[indices[p]]
                    ball.values[used] = values[p]
                    used += 1
            ball.inside[member] = True
            ball.rows[rows] = member
            rows += 1
            ball.indptr[rows] = used
        if best_refused == 0.0:
            break
        threshold = best_refused / 4
    return rows, size


@subroutine
def _conjugate_gradients(ball: _Ball, rows: int, residual: Values, energy: float) -> float:
    """CG on the ball's rows, which also updates the border's residual. Return the energy gained."""
    member_of, indptr, indices, values, _ = ball
    direction = np.zeros(rows)
    product = np.empty(len(residual))
    gained = 0.0
    previous_square = np.inf
    for _step in range(_MOST_STEPS):
        square = 0.0
        for row in range(rows):
            square += residual[member_of[row]] ** 2
        if square <= _SETTLED * (energy + gained):
            break
        beta = square / previous_square
        product[:] = 0.0
        for row in range(rows):
            entry = residual[member_of[row]] + beta * direction[row]
            direction[row] = entry
            product[member_of[row]] += entry
            for p in range(indptr[row], indptr[row + 1]):
                product[indices[p]] -= values[p] * entry
        slope = 0.0
        curvature = 0.0
        for row in range(rows):
            slope += direction[row] * residual[member_of[row]]
            curvature += direction[row] * product[member_of[row]]
        if not curvature > _SINGULAR * square:
            break
        alpha = slope / curvature
        for member in range(len(residual)):
            residual[member] -= alpha * product[member]
        gained += alpha * slope
        previous_square = square
    return gained
