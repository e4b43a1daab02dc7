"""Arithmetic on one row of an array, a value for each class of events, as one vector operation.

numba leaves such short loops scalar, because it cannot tell that the rows do not overlap.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

CLASSES = 8  # two AVX2 vectors
_ROW = ir.VectorType(ir.DoubleType(), CLASSES)


def _rows(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, _ROW.as_pointer())


def _load(builder: Any, rows: Any, row: Any) -> Any:
    return builder.load(builder.gep(rows, [row]), align=8)


def _add_product(_: Any, rows: Any, to: Any, base: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """rows[to] = rows[base] + rows[a] * rows[b] * rows[c] * rows[d]"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = _rows(context, builder, signature.args[0], arguments[0])
        total, first, second, third, fourth = (_load(builder, start, x) for x in arguments[2:])
        product = builder.fmul(builder.fmul(first, second), builder.fmul(third, fourth))
        builder.store(builder.fadd(total, product), builder.gep(start, [arguments[1]]), align=8)

    return types.void(rows, *[types.int64] * 6), emit


def _add_scaled(_: Any, rows: Any, to: Any, base: Any, source: Any, row: Any, factor: Any) -> Any:
    """rows[to] = rows[base] + factor * source[row]"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = _rows(context, builder, signature.args[0], arguments[0])
        other = _rows(context, builder, signature.args[3], arguments[3])
        factors = ir.Constant(_ROW, ir.Undefined)
        for lane in range(CLASSES):
            factors = builder.insert_element(factors, arguments[5], ir.IntType(32)(lane))
        scaled = builder.fmul(factors, _load(builder, other, arguments[4]))
        total = builder.fadd(_load(builder, start, arguments[2]), scaled)
        builder.store(total, builder.gep(start, [arguments[1]]), align=8)

    return types.void(rows, types.int64, types.int64, source, types.int64, types.float64), emit


add_product: Any = intrinsic(_add_product)
add_scaled: Any = intrinsic(_add_scaled)
