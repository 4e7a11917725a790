"""Lower bounds on the diagonal of one inverse, when only the eliminated columns are factored.

A node's entry is an exact part from the eliminated columns plus rᵀS⁻¹r, where S is the core and r
has a few entries. For any v, and any Y with YᵀSY ⪯ I:

    rᵀS⁻¹r  ≥  2rᵀv − vᵀSv + ‖Yᵀ(r − Sv)‖²

Y holds the core's slowest modes, which no local v can see. The choice v = r bounds all nodes at
once; solving on a ball around r tightens one node.
"""

from collections.abc import Callable

import numpy as np

from sparsenet.linalg import lanes
from sparsenet.linalg.inversion import invert_columns
from sparsenet.linalg.iterative.balls import BALL_BUDGETS, ball_bounds
from sparsenet.linalg.iterative.cg import ScaledMatrix, trial_block
from sparsenet.linalg.ldl import LDLFactor
from sparsenet.support.arrays import Indices, Values

Solve = Callable[[Values, float], Values]  # a block of the scaled core, to a tolerance


class DiagonalBounds:
    """The bounds for one sign. Nodes are named by their position in the elimination order."""

    def __init__(self, factor: LDLFactor, sign: int, matrix: ScaledMatrix, solve: Solve) -> None:
        self._factor = factor
        self._sign = sign
        self._matrix = matrix
        self._size = factor.columns + len(matrix.scale)
        self._modes = _slow_modes(matrix, solve)

    def everywhere(self) -> Values:
        scale, (indptr, indices, values) = self._matrix.scale, self._matrix.upper
        seeds = values * np.repeat(scale, np.diff(indptr)) * scale[indices]  # 2I − S, in the original scale
        return self._propagate(scale**2, seeds) + self._extended_squares(self._matrix.neighbour_sums(self._modes))

    def along(self, source: Values, solution: Values) -> Values:
        """The bound from v = 0 and Y = one solution of the scaled core: exact where r is parallel to its source."""
        energy = np.vdot(solution, source)  # multiplying by S instead would cancel most digits in a stiff core
        eliminated = self._propagate(np.zeros(len(solution)), np.zeros(len(self._matrix.upper[1])))
        return eliminated + self._extended_squares(solution) / energy if energy > 0 else eliminated

    def around(self, positions: Indices, level: int) -> Values:
        factor = self._factor
        matrix = self._matrix
        columns = factor.indptr, factor.indices, factor.values[self._sign]
        pivots = factor.inverse_pivots[self._sign]
        core = matrix.lower, matrix.upper
        return ball_bounds(columns, pivots, core, matrix.scale, self._modes, positions, BALL_BUDGETS[level])

    def _propagate(self, core_diagonal: Values, core_entries: Values) -> Values:
        """Selected inversion of the eliminated columns, from a stand-in for the core's inverse."""
        factor, (indptr, indices, _) = self._factor, self._matrix.upper
        diagonal = np.concatenate([np.empty(factor.columns), core_diagonal])
        invert_columns(
            np.concatenate([factor.indptr, factor.indptr[-1] + indptr[1:]]),
            np.concatenate([factor.indices, indices + np.int32(factor.columns)]),
            factor.values[self._sign],
            factor.inverse_pivots[self._sign],
            np.concatenate([np.empty(len(factor.indices)), core_entries]),
            diagonal,
        )
        return diagonal

    def _extended_squares(self, core_block: Values) -> Values:
        block = lanes.zeros(self._size)
        block[self._factor.columns :] = core_block * self._matrix.scale[:, None]
        self._factor.backward(self._sign, block)
        return np.einsum("ij,ij->i", block, block)


def _slow_modes(matrix: ScaledMatrix, solve: Solve) -> Values:
    """A block Y with YᵀSY ⪯ I, from two rough steps of inverse iteration."""
    if not len(matrix.scale):
        return lanes.zeros(0)
    modes = trial_block(matrix)
    for _ in range(2):
        # The tolerance must be below one mode's share of a random vector, or that mode could be missed.
        modes = solve(modes, 0.3 / np.sqrt(len(modes)))
        modes /= np.linalg.norm(modes, axis=0)
        energies, turn = np.linalg.eigh(modes.T @ (modes - matrix.neighbour_sums(modes)))
        modes = modes @ (turn / np.sqrt(np.abs(energies) + 1e-13))  # the offset covers the rounding in `energies`
    return lanes.copy(modes)
