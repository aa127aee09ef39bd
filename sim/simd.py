"""The compiled form of `columns.sum_rows`: one vector load and add for each row.

Numba does not vectorise across columns by itself. Each lane adds in the same order as the
Python version, so the two agree bit for bit.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from sim.columns import LANES, sum_rows


@intrinsic
def _sum_rows(typing_context: Any, table: Any, rows: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = context.make_array(table)(context, builder, arguments[0])
        indices = context.make_array(rows)(context, builder, arguments[1])
        width = builder.extract_value(values.shape, 1)
        origin = builder.gep(values.data, [arguments[2]])
        vector = ir.VectorType(ir.DoubleType(), LANES)
        total = cgutils.alloca_once_value(builder, vector([0.0] * LANES))
        with cgutils.for_range(builder, indices.nitems) as loop:
            row = builder.zext(builder.load(builder.gep(indices.data, [loop.index])), width.type)
            address = builder.gep(origin, [builder.mul(row, width)])
            entries = builder.load(builder.bitcast(address, vector.as_pointer()), align=8)
            builder.store(builder.fadd(builder.load(total), entries), total)
        sums = builder.load(total)
        lanes = [builder.extract_element(sums, width.type(lane)) for lane in range(LANES)]
        return context.make_tuple(builder, signature.return_type, lanes)

    return types.UniTuple(types.float64, LANES)(table, rows, types.int64), generate


@overload(sum_rows, strict=False, jit_options={"forceinline": True})
def _compiled_sum_rows(table: Any, rows: Any, column: Any) -> Any:
    return lambda table, rows, column: _sum_rows(table, rows, column)
