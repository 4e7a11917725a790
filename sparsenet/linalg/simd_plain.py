"""The operations of `simd` on short arrays, with nothing but Numba's public interface."""

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.support.arrays import CsrArrays, Values


@kernel
def spread(value: float) -> Values:
    return np.full(LANES, value)


@kernel
def get(block: Values, node: int) -> Values:
    return block[node].copy()


@kernel
def put(block: Values, node: int, row: Values) -> None:
    for lane in range(LANES):
        block[node, lane] = row[lane]


@kernel
def wide(row: Values) -> Values:
    return row.astype(np.float64)


@kernel
def plus_product(start: Values, matrix: CsrArrays, node: int, block: Values, step: int) -> Values:
    indptr, indices, values = matrix
    total = start.copy()
    for p in range(indptr[node], indptr[node + 1]):
        for lane in range(LANES):
            total[lane] += values[p] * block[indices[p], lane]
    return total
