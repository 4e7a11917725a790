"""A factor of the core that finds no pivot by subtraction, for weights that cost a library its digits.

As in `elimination`, a row's diagonal is carried as its excess over the off-diagonal magnitudes.
"""

import numpy as np

from sparsenet.linalg.iterative.cg import Rows
from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Array


@kernel
def gth_factor(links: Rows, excess: Array, indptr: Array, indices: Array, values: Array) -> Array:
    """Fill `values` with I − L on the given pattern, and return the pivots. `links` is the strict upper triangle."""
    size, excess = len(excess), excess.copy()
    pivots, dense = np.empty(size), np.zeros(size)
    # Each finished column waits in a list under the next row that it updates.
    head, following, cursor = np.full(size, -1), np.empty(size, np.int64), indptr[:-1].copy()
    for column in range(size):
        for p in range(links[0][column], links[0][column + 1]):
            dense[links[1][p]] = links[2][p]
        own, earlier = 0.0, head[column]
        while earlier >= 0:
            share, waiting = values[cursor[earlier]], following[earlier]
            own += abs(share) * excess[earlier]
            cursor[earlier] += 1
            for p in range(cursor[earlier], indptr[earlier + 1]):
                held, fill = dense[indices[p]], share * pivots[earlier] * values[p]
                if (held < 0.0) != (fill < 0.0):  # what cancels off the diagonal stays on it
                    lost = 2.0 * min(abs(held), abs(fill))
                    own, excess[indices[p]] = own + lost, excess[indices[p]] + lost
                dense[indices[p]] = held + fill
            _wait(earlier, indptr, indices, cursor, head, following)
            earlier = waiting
        pivot = excess[column] = excess[column] + own
        for p in range(indptr[column], indptr[column + 1]):
            pivot += abs(dense[indices[p]])
        for p in range(indptr[column], indptr[column + 1]):
            values[p], dense[indices[p]] = dense[indices[p]] / pivot, 0.0
        pivots[column] = pivot
        _wait(column, indptr, indices, cursor, head, following)
    return pivots


@kernel
def _wait(column: int, indptr: Array, indices: Array, cursor: Array, head: Array, following: Array) -> None:
    if cursor[column] < indptr[column + 1]:
        row = indices[cursor[column]]
        following[column], head[row] = head[row], column
