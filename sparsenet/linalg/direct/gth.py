"""A factor of the core that finds no pivot by subtraction, for weights that cost a library its digits.

This is the method of Grassmann, Taksar and Heyman (1985), extended to links of either sign.
As in `elimination`, a row's diagonal is carried as its excess over the off-diagonal magnitudes.
"""

import numpy as np

from sparsenet.linalg.jit import long_kernel, subroutine
from sparsenet.support.arrays import CsrArrays, Indices, Values


@long_kernel
def gth_factor(links: CsrArrays, excess: Values, indptr: Indices, indices: Indices, values: Values) -> Values:
    """Fill `values` with I − L on the given pattern, and return the pivots. `links` is the strict upper triangle."""
    size = len(excess)
    excess = excess.copy()
    pivots = np.empty(size)
    dense = np.zeros(size)
    # Each finished column waits in a list under the next row that it updates.
    head = np.full(size, -1)
    following = np.empty(size, np.int64)
    cursor = indptr[:-1].copy()
    for column in range(size):
        for p in range(links[0][column], links[0][column + 1]):
            dense[links[1][p]] = links[2][p]
        own = 0.0
        earlier = head[column]
        while earlier >= 0:
            share = values[cursor[earlier]]
            waiting = following[earlier]
            own += abs(share) * excess[earlier]
            cursor[earlier] += 1
            for p in range(cursor[earlier], indptr[earlier + 1]):
                held = dense[indices[p]]
                fill = share * pivots[earlier] * values[p]
                if (held < 0.0) != (fill < 0.0):  # what cancels off the diagonal stays on it
                    lost = 2.0 * min(abs(held), abs(fill))
                    own = own + lost
                    excess[indices[p]] = excess[indices[p]] + lost
                dense[indices[p]] = held + fill
            _wait(earlier, indptr, indices, cursor, head, following)
            earlier = waiting
        pivot = excess[column] = excess[column] + own
        for p in range(indptr[column], indptr[column + 1]):
            pivot += abs(dense[indices[p]])
        for p in range(indptr[column], indptr[column + 1]):
            values[p] = dense[indices[p]] / pivot
            dense[indices[p]] = 0.0
        pivots[column] = pivot
        _wait(column, indptr, indices, cursor, head, following)
    return pivots


@subroutine
def _wait(column: int, indptr: Indices, indices: Indices, cursor: Indices, head: Indices, following: Indices) -> None:
    if cursor[column] < indptr[column + 1]:
        row = indices[cursor[column]]
        following[column] = head[row]
        head[row] = column
