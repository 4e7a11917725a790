"""The operations of `simd` on short arrays, with nothing but Numba's public interface."""

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.support.arrays import CsrArrays, Values


@kernel
def spread(value: float) -> Values:
    return np.full(LANES, value)


@kernel
def times(row: Values, number: float) -> Values:
    return row * row.dtype.type(number)


@kernel
def get(block: Values, node: int) -> Values:
    return block[node].copy()


@kernel
def put(block: Values, node: int, row: Values) -> None:
    place = block.reshape(len(block), row.size)[node]
    for lane, value in enumerate(row.reshape(-1)):
        place[lane] = value


@kernel
def narrow(row: Values) -> Values:
    return row.astype(np.float32)


@kernel
def wide(row: Values) -> Values:
    return row.astype(np.float64)


@kernel
def plus_product(start: Values, matrix: CsrArrays, node: int, block: Values, step: int) -> Values:
    indptr, indices, values = matrix
    total = start.copy()
    sums = total.reshape(-1)
    rows = block.reshape(len(block), len(sums))
    for p in range(indptr[node], indptr[node + 1]):
        value = start.dtype.type(values[p])
        for lane in range(len(sums)):
            sums[lane] += value * rows[indices[p], lane]
    return total
