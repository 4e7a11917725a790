"""Lower bounds on the diagonal of one inverse, when only the eliminated columns are factored.

A node's entry is an exact part from the eliminated columns plus rᵀS⁻¹r, where S is the core and r
has a few entries. For any v,  rᵀS⁻¹r ≥ 2rᵀv − vᵀSv.  The choice v = r bounds all nodes at once, and solving on
a ball around r tightens one node.
"""

import numpy as np

from sparsenet.linalg import lanes
from sparsenet.linalg.inversion import invert_columns
from sparsenet.linalg.iterative.balls import BALL_BUDGET, ball_bounds
from sparsenet.linalg.iterative.matrix import ScaledMatrix
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.ldl import LDLFactor
from sparsenet.support.arrays import Indices, Values


class DiagonalBounds:
    """The bounds for one sign. Nodes are named by their position in the elimination order."""

    def __init__(self, factor: LDLFactor, sign: int, matrix: ScaledMatrix) -> None:
        self._factor = factor
        self._sign = sign
        self._matrix = matrix
        self._size = factor.columns + len(matrix.scale)

    def everywhere(self) -> Values:
        scale = self._matrix.scale
        indptr, indices, values = self._matrix.upper
        entries = self._no_entries()
        _unscale(indptr, indices, values, scale, entries[len(self._factor.indices) :])  # 2I − S
        return self._propagate(scale**2, entries)

    def along(self, source: Values, solution: Values) -> Values:
        """The bound from multiples of one solution of the scaled core: exact where r is parallel to its source."""
        energy = np.vdot(solution, source)  # multiplying by S instead would cancel most digits in a stiff core
        eliminated = self._propagate(np.zeros(len(solution)), self._no_entries())
        return eliminated + self._extended_squares(solution) / energy if energy > 0 else eliminated

    def around(self, positions: Indices) -> Values:
        factor = self._factor
        matrix = self._matrix
        columns = factor.indptr, factor.indices, factor.values[self._sign]
        pivots = factor.inverse_pivots[self._sign]
        core = matrix.lower, matrix.upper
        return ball_bounds(columns, pivots, core, matrix.scale, positions, BALL_BUDGET)

    def _no_entries(self) -> Values:
        """Zeros on the pattern of the eliminated columns, and then on the core's."""
        return np.zeros(len(self._factor.indices) + len(self._matrix.upper[1]))

    def _propagate(self, core_diagonal: Values, entries: Values) -> Values:
        """Selected inversion of the eliminated columns, from a stand-in for the core's inverse."""
        factor = self._factor
        indptr, indices, _ = self._matrix.upper
        rows = np.concatenate([factor.indices, indices])
        rows[len(factor.indices) :] += factor.columns
        diagonal = np.concatenate([np.empty(factor.columns), core_diagonal])
        invert_columns(
            np.concatenate([factor.indptr, factor.indptr[-1] + indptr[1:]]),
            rows,
            factor.values[self._sign],
            factor.inverse_pivots[self._sign],
            entries,
            diagonal,
        )
        return diagonal

    def _extended_squares(self, core_block: Values) -> Values:
        block = lanes.zeros(self._size)
        np.multiply(core_block, self._matrix.scale[:, None], out=block[self._factor.columns :])
        self._factor.backward(self._sign, block)
        return np.einsum("ij,ij->i", block, block)


@kernel
def _unscale(indptr: Indices, indices: Indices, values: Values, scale: Values, out: Values) -> None:
    for row in range(len(scale)):
        for p in range(indptr[row], indptr[row + 1]):
            out[p] = values[p] * scale[row] * scale[indices[p]]
