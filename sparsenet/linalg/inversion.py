"""Selected inversion: the entries of a matrix's inverse on its factor's pattern, by Takahashi's recurrence.

With m the stored column j of I − L and B its rows:   Z[B, j] = Z[B, B] m,   Z[j, j] = 1/Δⱼ + mᵀ Z[B, j].
Runs of columns with one pattern (supernodes) take the same step with BLAS.
"""

import numpy as np

from sparsenet.arrays import Array
from sparsenet.linalg.jit import kernel

_WIDEST = 128
_LEAST_BLAS_STEPS = 30_000


def invert_columns(
    indptr: Array, indices: Array, values: Array, pivots: Array, inverse: Array, diagonal: Array
) -> None:
    """Fill `inverse` and `diagonal` for the first `len(pivots)` columns, from their values for the later ones.

    `pivots` holds 1/Δ. `indptr` and `indices` cover every column; `values` need cover only the leading ones.
    """
    head = _supernode_heads(indptr, indices)
    stop = len(pivots)
    while stop := _invert_narrow(indptr, indices, values, pivots, head, stop, inverse, diagonal):
        start = max(head[stop - 1], stop - _WIDEST)
        width, rows = stop - start, indices[indptr[stop - 1] : indptr[stop]]
        panel = np.zeros((width, width + len(rows)))  # the columns of I − L, transposed
        _copy_panel(indptr, start, values, panel, False)
        known = np.empty((len(rows), len(rows)))
        _gather(indptr, indices, head, rows, inverse, diagonal, known, np.empty(len(rows), np.int64))
        solved = _invert_unit_triangle(panel)
        reach = solved @ panel[:, width:]
        panel[:, width:] = reach @ known
        panel[:, :width] = (solved * pivots[start:stop]) @ solved.T + panel[:, width:] @ reach.T
        diagonal[start:stop] = panel.diagonal()
        _copy_panel(indptr, start, inverse, panel, True)
        stop = start


@kernel
def _supernode_heads(indptr: Array, indices: Array) -> Array:
    """For each column, the first of the run in which every column's rows are the next column and its rows."""
    head = np.arange(len(indptr) - 1)
    for column in range(1, len(head)):
        before, start, stop = indptr[column - 1], indptr[column], indptr[column + 1]
        nested = start - before == stop - start + 1 and indices[before] == column
        for offset in range(stop - start if nested else 0):
            nested &= indices[before + 1 + offset] == indices[start + offset]
        if nested:
            head[column] = head[column - 1]
    return head


@kernel
def _invert_narrow(
    indptr: Array, indices: Array, values: Array, pivots: Array, head: Array, stop: int, inverse: Array, diagonal: Array
) -> int:
    """Go down from column `stop` until a supernode is worth BLAS. Return how many columns are left."""
    room, depth = np.empty(0), np.empty(0, np.int64)
    for column in range(stop - 1, -1, -1):
        first, count = indptr[column], indptr[column + 1] - indptr[column]
        width = column + 1 - head[column]
        if width > 1 and width * (width + count) ** 2 > _LEAST_BLAS_STEPS:
            return column + 1
        if count > len(depth):
            room, depth = np.empty(count * count), np.empty(count, np.int64)
        known = room[: count * count].reshape((count, count))
        _gather(indptr, indices, head, indices[first : first + count], inverse, diagonal, known, depth)
        total = pivots[column]
        for a in range(count):
            entry = 0.0
            for b in range(count):
                entry += known[a, b] * values[first + b]
            inverse[first + a] = entry
            total += entry * values[first + a]
        diagonal[column] = total
    return 0


@kernel
def _gather(
    indptr: Array, indices: Array, head: Array, rows: Array, inverse: Array, diagonal: Array, known: Array, depth: Array
) -> None:
    """Copy Z[rows, rows] into `known`. A row lies equally far from the end of every column of one supernode."""
    for a in range(len(rows)):
        column = rows[a]
        end = indptr[column + 1]
        if a == 0 or head[column] != head[rows[a - 1]]:
            low = indptr[column]
            for b in range(a + 1, len(rows)):
                stride = 1
                while low + stride < end and indices[low + stride] <= rows[b]:
                    low, stride = low + stride, 2 * stride
                while stride > 1:
                    stride //= 2
                    if low + stride < end and indices[low + stride] <= rows[b]:
                        low += stride
                depth[b] = end - low
        known[a, a] = diagonal[column]
        for b in range(a + 1, len(rows)):
            known[a, b] = known[b, a] = inverse[end - depth[b]]


@kernel
def _copy_panel(indptr: Array, start: int, stored: Array, panel: Array, store: bool) -> None:
    for a in range(len(panel)):
        for b in range(a + 1, panel.shape[1]):
            p = indptr[start + a] + b - a - 1
            if store:
                stored[p] = panel[a, b]
            else:
                panel[a, b] = stored[p]


@kernel
def _invert_unit_triangle(panel: Array) -> Array:
    """(I − N)⁻¹, where N is the strictly upper triangle at the left of the panel."""
    width = len(panel)
    solved = np.zeros((width, width))
    for a in range(width - 1, -1, -1):
        solved[a, a] = 1.0
        for b in range(a + 1, width):
            for c in range(b, width):
                solved[a, c] += panel[a, b] * solved[b, c]
    return solved
