"""Blocks of eight vectors side by side, so that one pass over a sparse matrix serves all eight.

A block is a C-ordered (n, LANES) array: each node's row is one cache line. Lanes never mix, so a
vector's result does not depend on its companions.
"""

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Indices, Values

LANES = 8


def zeros(*shape: int, dtype: type[np.floating] = np.float64) -> Values:
    """Zeroed blocks of shape (*shape, LANES), with each row inside one cache line."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + 2 * LANES, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + size].reshape(*shape, LANES)


def copy(block: Values, dtype: type[np.floating] = np.float64) -> Values:
    """An aligned copy of a block."""
    twin = zeros(len(block), dtype=dtype)
    twin[:] = block
    return twin


def split(items: Indices) -> list[Indices]:
    """Cut nodes or vectors into runs that fit one block each."""
    return [items[start : start + LANES] for start in range(0, len(items), LANES)]


def units(size: int, rows: Indices) -> Values:
    """The block whose lanes are the unit vectors of `rows`."""
    block = zeros(size)
    block[rows, np.arange(len(rows))] = 1.0
    return block


def pack(vectors: Values, position: Indices) -> Values:
    """Turn (b, n) vectors into a block that holds node i in row `position[i]`."""
    block = zeros(len(position))
    _pack(np.ascontiguousarray(vectors), position, block)
    return block


@kernel
def _pack(vectors: Values, position: Indices, block: Values) -> None:
    for node in range(len(position)):
        for lane in range(len(vectors)):
            block[position[node], lane] = vectors[lane, node]


def unpack(block: Values, position: Indices, count: int, scale: float = 1.0) -> Values:
    """The first `count` lanes as (count, n) vectors, times `scale`: the inverse of `pack`."""
    vectors = np.empty((count, len(position)))
    _unpack(block, position, scale, vectors)
    return vectors


@kernel
def _unpack(block: Values, position: Indices, scale: float, vectors: Values) -> None:
    for node in range(len(position)):
        for lane in range(len(vectors)):
            vectors[lane, node] = scale * block[position[node], lane]
