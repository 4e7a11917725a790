"""Blocks of eight vectors side by side, so that one pass over a sparse matrix serves all eight.

A block is a C-ordered (n, LANES) array: each node's row is one cache line. Lanes never mix, so a
vector's result does not depend on its companions. In single precision a cache line holds twice as many
lanes, and a wide block has the shape (n, 2, LANES).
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


def single_zeros(size: int, count: int) -> Values:
    """A block in single precision for `count` vectors: a wide one if they are more than LANES."""
    return zeros(size, 2, dtype=np.float32) if count > LANES else zeros(size, dtype=np.float32)


def zeros_like(block: Values, size: int | None = None) -> Values:
    """A block of the same width and precision, perhaps with another number of rows."""
    return zeros(len(block) if size is None else size, *block.shape[1:-1], dtype=block.dtype.type)


def copy(block: Values, dtype: type[np.floating] = np.float64) -> Values:
    """An aligned copy of a block."""
    twin = zeros(*block.shape[:-1], dtype=dtype)
    twin[:] = block
    return twin


def split(items: Indices, width: int = LANES) -> list[Indices]:
    """Cut nodes or vectors into runs that fit one block each."""
    return [items[start : start + width] for start in range(0, len(items), width)]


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
