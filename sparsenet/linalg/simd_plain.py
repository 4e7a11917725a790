"""The operations of `simd` on short arrays."""

import numpy as np
from numba.extending import overload

from sparsenet.linalg.jit import subroutine
from sparsenet.linalg.lanes import LANES
from sparsenet.support.arrays import CsrArrays, Values


def spread(value: float) -> Values:
    """A row with one number in every lane."""
    return np.full(LANES, value)


def times(row: Values, number: float) -> Values:
    """A row times one number, in the row's precision."""
    return row * row.dtype.type(number)


def get(block: Values, node: int) -> Values:
    return block[node].copy()


def put(block: Values, node: int, row: Values) -> None:
    block[node] = row


def narrow(row: Values) -> Values:
    """A row of double precision, rounded to single."""
    return row.astype(np.float32)


def wide(row: Values) -> Values:
    """A row in double precision, for long sums."""
    return row.astype(np.float64)


def plus_product(start: Values, matrix: CsrArrays, node: int, block: Values, step: int) -> Values:
    """start + A[node] @ block, in the precision of `start`. `step` is 1 if the next node is node + 1, and else −1."""
    indptr, indices, values = matrix
    entries = slice(indptr[node], indptr[node + 1])
    terms = (block[indices[entries]].T * values[entries].astype(start.dtype)).T
    return np.cumsum(np.concatenate([start[None], terms]), axis=0)[-1]  # a sum would add in another order


def make_compilable() -> None:
    """With nothing but Numba's public interface."""
    for operation in (spread, times, get, narrow, wide):
        subroutine(operation)
    overload(put, strict=False)(lambda *types: _put_by_loops)
    overload(plus_product, strict=False)(lambda *types: _plus_product_by_loops)


def _put_by_loops(block: Values, node: int, row: Values) -> None:
    place = block.reshape(len(block), row.size)[node]
    for lane, value in enumerate(row.reshape(-1)):
        place[lane] = value


def _plus_product_by_loops(start: Values, matrix: CsrArrays, node: int, block: Values, step: int) -> Values:
    indptr, indices, values = matrix
    total = start.copy()
    sums = total.reshape(-1)
    rows = block.reshape(len(block), len(sums))
    for p in range(indptr[node], indptr[node + 1]):
        value = start.dtype.type(values[p])
        for lane in range(len(sums)):
            sums[lane] += value * rows[indices[p], lane]
    return total
