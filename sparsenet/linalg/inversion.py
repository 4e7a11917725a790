"""Selected inversion: the entries of a matrix's inverse on its factor's pattern, by the recurrence of
Takahashi, Fagan and Chen (1973).

With m the stored column j of I − L and B its rows:   Z[B, j] = Z[B, B] m,   Z[j, j] = 1/Δⱼ + mᵀ Z[B, j].
Runs of columns with one pattern (supernodes) take the same step with BLAS.
"""

import numpy as np
from scipy.linalg.lapack import dtrtri

from sparsenet.linalg.jit import kernel, subroutine
from sparsenet.support.arrays import Indices, Values

# Columns that go to BLAS together: fewer do not repay the call, and more make their own triangle the larger cost.
_NARROWEST = 6
_WIDEST = 128
_LEAST_BLAS_STEPS = 30_000  # about what a round trip through Python costs
_BAND = 16  # two cache lines


def invert_columns(
    indptr: Indices, indices: Indices, values: Values, pivots: Values, inverse: Values, diagonal: Values
) -> None:
    """Fill `inverse` and `diagonal` for the first `len(pivots)` columns, from their values for the later ones.

    `pivots` holds 1/Δ. `indptr` and `indices` cover every column; `values` need cover only the leading ones.
    """
    head = _supernode_heads(indptr, indices)
    stop = len(pivots)
    workspace = np.empty(0)
    while stop := _invert_narrow(indptr, indices, values, pivots, head, stop, inverse, diagonal):
        start = max(head[stop - 1], stop - _WIDEST)
        width = stop - start
        rows = indices[indptr[stop - 1] : indptr[stop]]
        panel = np.zeros((width, width + len(rows)))  # the columns of I − L, transposed
        _copy_panel(indptr, start, values, panel, False)
        if len(workspace) < len(rows) ** 2:
            workspace = np.empty(len(rows) ** 2)
        known = workspace[: len(rows) ** 2].reshape(len(rows), len(rows))
        _gather(indptr, indices, head, rows, inverse, diagonal, known)
        solved = dtrtri(np.eye(width) - panel[:, :width], unitdiag=True)[0]
        reach = solved @ panel[:, width:]
        panel[:, width:] = reach @ known
        panel[:, :width] = (solved * pivots[start:stop]) @ solved.T + panel[:, width:] @ reach.T
        diagonal[start:stop] = panel.diagonal()
        _copy_panel(indptr, start, inverse, panel, True)
        stop = start


@kernel
def _supernode_heads(indptr: Indices, indices: Indices) -> Indices:
    """For each column, the first of the run in which every column's rows are the next column and its rows."""
    head = np.arange(len(indptr) - 1)
    for column in range(1, len(head)):
        before = indptr[column - 1]
        start = indptr[column]
        stop = indptr[column + 1]
        nested = start - before == stop - start + 1 and indices[before] == column
        for offset in range(stop - start if nested else 0):
            nested &= indices[before + 1 + offset] == indices[start + offset]
        if nested:
            head[column] = head[column - 1]
    return head


@kernel
def _invert_narrow(
    indptr: Indices,
    indices: Indices,
    values: Values,
    pivots: Values,
    head: Indices,
    stop: int,
    inverse: Values,
    diagonal: Values,
) -> int:
    """Go down from column `stop` until a supernode is worth BLAS. Return how many columns are left."""
    depth = np.empty(0, np.uint64)
    for column in range(stop - 1, -1, -1):
        first = indptr[column]
        count = indptr[column + 1] - indptr[column]
        width = column + 1 - head[column]
        if width >= _NARROWEST and width * (width + count) ** 2 > _LEAST_BLAS_STEPS:
            return column + 1
        if count > len(depth):
            depth = np.empty(count, np.uint64)
        rows = indices[first : first + count]
        shares = values[first : first + count]
        found = inverse[first:]
        found[:count] = 0.0
        total = pivots[column]
        for a in range(count):
            if a == 0 or head[rows[a]] != head[rows[a - 1]]:
                _locate(indptr, indices, rows, a, depth)
            end = np.uint64(indptr[rows[a] + 1])
            share = shares[a]
            own = found[a] + diagonal[rows[a]] * share
            for b in range(np.uint64(a + 1), np.uint64(count)):  # each stored entry serves both triangles
                entry = inverse[end - depth[b]]
                own += entry * shares[b]
                found[b] += entry * share
            found[a] = own
            total = total + own * share
        diagonal[column] = total
    return 0


@kernel
def _gather(
    indptr: Indices, indices: Indices, head: Indices, rows: Indices, inverse: Values, diagonal: Values, known: Values
) -> None:
    """Copy Z[rows, rows] into `known`."""
    count = len(rows)
    depth = np.empty(count, np.uint64)
    for a in range(count):
        if a == 0 or head[rows[a]] != head[rows[a - 1]]:
            _locate(indptr, indices, rows, a, depth)
        end = np.uint64(indptr[rows[a] + 1])
        known[a, a] = diagonal[rows[a]]
        for b in range(np.uint64(a + 1), np.uint64(count)):
            known[a, b] = inverse[end - depth[b]]
    for band in range(0, count, _BAND):  # mirroring a band at a time writes whole cache lines
        for b in range(band, count):
            for a in range(band, min(band + _BAND, b)):
                known[b, a] = known[a, b]


@subroutine
def _locate(indptr: Indices, indices: Indices, rows: Indices, a: int, depth: Indices) -> None:
    """How far each later row lies from the end of column `rows[a]`, and so of every column in its supernode."""
    low = indptr[rows[a]]
    end = indptr[rows[a] + 1]
    for b in range(a + 1, len(rows)):
        stride = 1
        while indices[low] != rows[b] and low + stride < end and indices[low + stride] <= rows[b]:
            low = low + stride
            stride = 2 * stride
        while indices[low] != rows[b] and stride > 1:
            stride //= 2
            if low + stride < end and indices[low + stride] <= rows[b]:
                low += stride
        depth[b] = end - low


@kernel
def _copy_panel(indptr: Indices, start: int, stored: Values, panel: Values, store: bool) -> None:
    for a in range(len(panel)):
        for b in range(a + 1, panel.shape[1]):
            p = indptr[start + a] + b - a - 1
            if store:
                stored[p] = panel[a, b]
            else:
                panel[a, b] = stored[p]
