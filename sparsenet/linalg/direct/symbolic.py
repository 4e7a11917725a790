"""Where a Cholesky factor will have entries, found from the elimination tree before any arithmetic (Liu, 1990)."""

from dataclasses import dataclass

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Indices, Sparse


@dataclass(frozen=True)
class Fill:
    """The elimination tree and the column counts of a symmetric CSR matrix's factor."""

    matrix: Sparse
    parent: Indices
    counts: Indices  # entries below the diagonal

    @classmethod
    def of(cls, matrix: Sparse) -> "Fill":
        parent = _elimination_tree(matrix.indptr, matrix.indices)
        counts = np.zeros(len(parent), np.int64)
        _visit_entries(matrix.indptr, matrix.indices, parent, counts, np.empty(0, np.int32))
        return cls(matrix, parent, counts)

    @property
    def entries(self) -> int:
        return int(self.counts.sum())

    @property
    def operations(self) -> float:
        return float(np.square(self.counts, dtype=float).sum())

    def pattern(self) -> tuple[Indices, Indices]:
        """The factor's CSC pointers and sorted rows, without the diagonal."""
        indptr = np.concatenate([[0], np.cumsum(self.counts)])
        indices = np.empty(indptr[-1], np.int32)
        _visit_entries(self.matrix.indptr, self.matrix.indices, self.parent, indptr[:-1].copy(), indices)
        return indptr, indices


@kernel
def _elimination_tree(indptr: Indices, indices: Indices) -> Indices:
    size = len(indptr) - 1
    parent = np.full(size, -1, np.int32)
    shortcut = np.full(size, -1, np.int32)
    for row in range(size):
        for p in range(indptr[row], indptr[row + 1]):
            node = indices[p]
            while 0 <= node < row:
                above = shortcut[node]
                shortcut[node] = row
                if above < 0:
                    parent[node] = row
                node = above
    return parent


@kernel
def _visit_entries(indptr: Indices, indices: Indices, parent: Indices, cursor: Indices, rows: Indices) -> None:
    """Visit each entry of the factor, advancing its column's cursor, and record it unless `rows` is empty."""
    seen = np.full(len(parent), -1, np.int32)
    for row in range(len(parent)):
        for p in range(indptr[row], indptr[row + 1]):
            column = indices[p]
            while column < row and seen[column] != row:
                seen[column] = row
                if len(rows):
                    rows[cursor[column]] = row
                cursor[column] += 1
                column = parent[column]
