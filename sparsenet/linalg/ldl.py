"""The leading columns of the factors D ∓ W = L Δ Lᵀ, and substitution with them."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, plus_product, put, times
from sparsenet.support.arrays import CsrArrays, Indices, Sparse, Values


@dataclass(frozen=True)
class LDLFactor:
    """Columns of I − L in CSC form with sorted rows. A column's first row is its parent in the elimination tree."""

    indptr: Indices
    indices: Indices
    values: Values  # (2, entries): one row for each sign
    inverse_pivots: Values  # (2, columns)

    @property
    def columns(self) -> int:
        return len(self.indptr) - 1

    def forward(self, sign: int, block: Values) -> None:
        """Apply Δ⁻¹L⁻¹ in place. Rows past the last column are left holding the core's right-hand side."""
        _forward(self.indptr, self.indices, self.values[sign], self.inverse_pivots[sign], block)

    def unit_paths(self, sign: int, positions: Indices, size: int) -> Sparse:
        """L⁻¹ times some unit vectors of length `size`, as sparse rows. Each reaches only its path up the tree."""
        starts, rows, amounts = _unit_paths((self.indptr, self.indices, self.values[sign]), size, positions)
        return sp.csr_array((amounts, rows, starts), shape=(len(positions), size), dtype=np.float64)

    def backward(self, sign: int, block: Values) -> None:
        """Apply L⁻ᵀ in place."""
        _backward(self.indptr, self.indices, self.values[sign], block)

    def renumbered(self, new_row: Indices) -> "LDLFactor":
        """The same columns with each row r moved to `new_row[r]`."""
        indices = new_row[self.indices].astype(np.int32, copy=False)
        values = self.values.copy()
        _sort_short_columns(self.indptr, indices, values)
        return LDLFactor(self.indptr, indices, values, self.inverse_pivots)

    @staticmethod
    def join(parts: "list[LDLFactor]") -> "LDLFactor":
        """The columns of several factors, one after another."""
        counts = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)])
        return LDLFactor(
            np.cumsum(counts, dtype=np.int64),
            np.concatenate([np.empty(0, np.int32), *(part.indices for part in parts)]),
            np.concatenate([np.empty((2, 0)), *(part.values for part in parts)], axis=1),
            np.concatenate([np.empty((2, 0)), *(part.inverse_pivots for part in parts)], axis=1),
        )


@kernel
def _unit_paths(columns: CsrArrays, size: int, positions: Indices) -> CsrArrays:
    indptr, indices, values = columns
    workspace = np.zeros(size)
    starts = np.zeros(len(positions) + 1, np.int64)
    rows = []
    amounts = []
    for at in range(len(positions)):
        reached = positions[at : at + 1]
        workspace[reached[0]] = 1.0
        while len(reached) and reached[0] < len(indptr) - 1:
            column = reached[0]
            rows.append(column)
            for p in range(indptr[column], indptr[column + 1]):
                workspace[indices[p]] += values[p] * workspace[column]
            reached = indices[indptr[column] : indptr[column + 1]]
        for row in reached:
            rows.append(row)
        starts[at + 1] = len(rows)
        for row in rows[starts[at] :]:
            amounts.append(workspace[row])
            workspace[row] = 0.0
    return starts, np.array(rows), np.array(amounts)


@kernel
def _forward(indptr: Indices, indices: Indices, values: Values, inverse_pivots: Values, block: Values) -> None:
    for column in range(len(inverse_pivots)):
        is_reached = False  # a unit vector reaches only its path up the elimination tree
        for lane in range(LANES):
            is_reached |= block[column, lane] != 0.0
        if is_reached:
            row = get(block, column)
            for p in range(indptr[column], indptr[column + 1]):
                put(block, indices[p], get(block, indices[p]) + times(row, values[p]))
            put(block, column, times(row, inverse_pivots[column]))


@kernel
def _backward(indptr: Indices, indices: Indices, values: Values, block: Values) -> None:
    for column in range(len(indptr) - 2, -1, -1):
        put(block, column, plus_product(get(block, column), (indptr, indices, values), column, block, -1))


@kernel
def _sort_short_columns(indptr: Indices, indices: Indices, values: Values) -> None:
    for column in range(len(indptr) - 1):
        for p in range(indptr[column] + 1, indptr[column + 1]):
            row = indices[p]
            minus = values[0, p]
            plus = values[1, p]
            q = p
            while q > indptr[column] and indices[q - 1] > row:
                indices[q], values[0, q], values[1, q] = indices[q - 1], values[0, q - 1], values[1, q - 1]
                q -= 1
            indices[q] = row
            values[0, q] = minus
            values[1, q] = plus
