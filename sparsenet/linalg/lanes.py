"""Blocks of eight vectors side by side, so that one pass over a sparse matrix serves all eight.

A block is a C-ordered (n, LANES) array: each node's row is one cache line. Lanes never mix, so a
vector's result does not depend on its companions.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sparsenet.arrays import Array
from sparsenet.linalg.jit import kernel

LANES = 8


def zeros(*shape: int) -> Array:
    """Zeroed blocks of shape (*shape, LANES), with each row inside one cache line."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + LANES)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size].reshape(*shape, LANES)


def copy(block: Array) -> Array:
    """An aligned copy of a block."""
    twin = zeros(len(block))
    twin[:] = block
    return twin


def split(items: Array) -> list[Array]:
    """Cut nodes or vectors into runs that fit one block each."""
    return [items[start : start + LANES] for start in range(0, len(items), LANES)]


def units(size: int, rows: Array) -> Array:
    """The block whose lanes are the unit vectors of `rows`."""
    block = zeros(size)
    block[rows, np.arange(len(rows))] = 1.0
    return block


def pack(vectors: Array, position: Array) -> Array:
    """Turn (b, n) vectors into a block that holds node i in row `position[i]`."""
    block = zeros(len(position))
    _pack(np.ascontiguousarray(vectors), position, block)
    return block


@kernel
def _pack(vectors: Array, position: Array, block: Array) -> None:
    for node in range(len(position)):
        for lane in range(len(vectors)):
            block[position[node], lane] = vectors[lane, node]


def unpack(block: Array, position: Array, count: int, scale: float = 1.0) -> Array:
    """The first `count` lanes as (count, n) vectors, times `scale`: the inverse of `pack`."""
    vectors = np.empty((count, len(position)))
    _unpack(block, position, scale, vectors)
    return vectors


@kernel
def _unpack(block: Array, position: Array, scale: float, vectors: Array) -> None:
    for node in range(len(position)):
        for lane in range(len(vectors)):
            vectors[lane, node] = scale * block[position[node], lane]


@intrinsic
def _add_row(typing: Any, out: Any, row: Any, indptr: Any, indices: Any, values: Any, block: Any) -> Any:
    """In a kernel, `out[row] += A[row] @ block` for a CSR matrix A.

    Written as LLVM vector operations, because Numba does not vectorise a loop this short.
    """
    if any(array.layout != "C" for array in (out, indptr, indices, values, block)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, word = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)

        def address(argument: int, offset: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            return builder.gep(data, [offset])

        def index(argument: int, offset: Any) -> Any:
            loaded = builder.load(address(argument, offset))
            return context.cast(builder, loaded, signature.args[argument].dtype, types.intp)

        def lanes_of(argument: int, node: Any) -> Any:
            return builder.bitcast(address(argument, builder.mul(node, node.type(LANES))), vector.as_pointer())

        node = arguments[1]
        total = cgutils.alloca_once_value(builder, builder.load(lanes_of(0, node), align=8))
        start, stop = index(2, node), index(2, builder.add(node, node.type(1)))
        with cgutils.for_range(builder, stop, start=start) as loop:
            value = builder.insert_element(vector(ir.Undefined), builder.load(address(4, loop.index)), word(0))
            spread = builder.shuffle_vector(value, vector(ir.Undefined), ir.VectorType(word, LANES)([0] * LANES))
            term = builder.fmul(spread, builder.load(lanes_of(5, index(3, loop.index)), align=8))
            builder.store(builder.fadd(builder.load(total), term), total)
        builder.store(builder.load(total), lanes_of(0, node), align=8)
        return context.get_dummy_value()

    return types.void(out, types.intp, indptr, indices, values, block), generate


add_row: Any = _add_row  # kernels call it without the typing context
