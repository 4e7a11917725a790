"""The operations of `simd` on LLVM's vector type. This leans on Numba's internals, and nothing checks bounds.

Each is defined by a function of the arguments' types, which returns the signature and a generator of the code.
"""

import operator
from functools import wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sparsenet.linalg import simd_plain
from sparsenet.linalg.lanes import LANES

_PREFETCH = 32  # entries ahead: about as many as are multiplied while one cache miss is served
_WORD = ir.IntType(32)


class Row(types.Type):
    def __init__(self, dtype: Any, width: int = LANES) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(name=f"Row({dtype}, {width})")


def _row_of(block: Any) -> Row:
    """Numba's types know no shapes, so a wide block shows by its third axis."""
    return Row(block.dtype, LANES if block.ndim == 2 else 2 * LANES)


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, ir.VectorType(manager.lookup(row.dtype).get_value_type(), row.width))


def _entry(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    assert kind.layout == "C"
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _row(context: Any, builder: Any, kind: Any, block: Any, node: Any) -> Any:
    first = _entry(context, builder, kind, block, builder.mul(node, node.type(_row_of(kind).width)))
    return builder.bitcast(first, context.get_value_type(_row_of(kind)).as_pointer())


def _in_every_lane(builder: Any, value: Any, width: int = LANES) -> Any:
    empty = ir.VectorType(value.type, width)(ir.Undefined)
    first = builder.insert_element(empty, value, _WORD(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_WORD, width)([0] * width))


def _spread(value: Any) -> Any:
    return Row(value)(value), lambda context, builder, signature, arguments: _in_every_lane(builder, arguments[0])


def _times(row: Any, number: Any) -> Any:

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor = context.cast(builder, arguments[1], number, row.dtype)
        return builder.fmul(arguments[0], _in_every_lane(builder, factor, row.width))

    return row(row, number), generate


def _get(block: Any, node: Any) -> Any:

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, block, *arguments), align=4)

    return _row_of(block)(block, types.intp), generate


def _put(block: Any, node: Any, row: Any) -> Any:

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, block, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.void(block, types.intp, _row_of(block)), generate


def _narrow(row: Any) -> Any:

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptrunc(arguments[0], context.get_value_type(signature.return_type))

    return Row(types.float32, row.width)(row), generate


def _wide(row: Any) -> Any:

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = context.get_value_type(signature.return_type)
        return arguments[0] if row.dtype == types.float64 else builder.fpext(arguments[0], double)

    return Row(types.float64, row.width)(row), generate


def _plus_product(start: Any, matrix: Any, node: Any, block: Any, step: Any) -> Any:
    """The time goes into cache misses, so it prefetches for the rows to come."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, arguments[1])
        node = arguments[2]

        def read(part: int, offset: Any) -> Any:
            value = builder.load(_entry(context, builder, matrix[part], parts[part], offset))
            return context.cast(builder, value, matrix[part].dtype, start.dtype if part == 2 else types.intp)

        byte = ir.IntType(8).as_pointer()
        prefetch = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, *[_WORD] * 3])
        )
        entries = context.make_array(matrix[1])(context, builder, parts[1]).nitems
        total = cgutils.alloca_once_value(builder, arguments[0])
        with cgutils.for_range(builder, read(0, builder.add(node, node.type(1))), start=read(0, node)) as loop:
            later = builder.add(loop.index, builder.mul(arguments[4], node.type(_PREFETCH)))
            later = builder.select(builder.icmp_unsigned("<", later, entries), later, loop.index)
            wanted = builder.bitcast(_row(context, builder, block, arguments[3], read(1, later)), byte)
            builder.call(prefetch, [wanted, _WORD(0), _WORD(3), _WORD(1)])
            value = _in_every_lane(builder, read(2, loop.index), start.width)
            other = builder.load(_row(context, builder, block, arguments[3], read(1, loop.index)), align=4)
            if start.dtype != block.dtype:
                other = builder.fpext(other, value.type)
            product = builder.fmul(value, other)
            builder.store(builder.fadd(builder.load(total), product), total)
        return builder.load(total)

    return start(start, matrix, types.intp, block, types.intp), generate


def _lane_by_lane(instruction: str) -> Any:
    def define(left: Any, right: Any) -> Any:
        if not isinstance(left, Row) or left != right:
            return None, None
        return left(left, left), lambda context, builder, signature, pair: getattr(builder, instruction)(*pair)

    return define


def make_compilable() -> None:
    _register(simd_plain.spread, _spread, types.Float)
    _register(simd_plain.times, _times, Row, types.Number)
    _register(simd_plain.get, _get, types.Array, types.Integer)
    _register(simd_plain.put, _put, types.Array, types.Integer, Row)
    _register(simd_plain.narrow, _narrow, Row)
    _register(simd_plain.wide, _wide, Row)
    _register(simd_plain.plus_product, _plus_product, Row, types.BaseTuple, types.Integer, types.Array, types.Integer)
    for operation, instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
        _register(operation, _lane_by_lane(instruction), Row, Row)


def _register(operation: Any, define: Any, *kinds: Any) -> None:
    @wraps(define)
    def signature_for(*arguments: Any) -> Any:
        return define(*arguments)[0]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return define(*signature.args)[1](context, builder, signature, arguments)

    type_callable(operation)(lambda context: signature_for)
    lower_builtin(operation, *kinds)(generate)
