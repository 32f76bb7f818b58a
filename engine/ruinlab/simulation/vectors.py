"""The two steps of the kernel that work on several numbers at once, in LLVM's vector types.

Numba would do them one number at a time. They round as the scalar operations do, on any
processor. Neither checks bounds: an array needs `LANES` spare places past the last that is used.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
_INT = ir.IntType(32)
_ONE = ir.DoubleType()(1.0)
_HIGH_HALF_OF_ONE = _INT(0x3FF00000)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any, lanes: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, len(values)), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INT(lane))
    return vector


@intrinsic
def queue_ruins(
    typing: Any, queue: Any, at: Any, cell: Any, u: Any, k: Any, loss: Any, growth: Any, bins: Any
) -> Any:
    """Writes, from place `at` on, the cells from `cell` up, their deficits and the bins.

    `queue` is those three arrays. The deficits are (loss − u[k + lane])·growth, and `bins` is
    as `Bins.for_kernel` gives it.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays, place, first, capitals, start, top, factor, layout = arguments
        per_unit, precision, count = (builder.extract_value(layout, part) for part in range(3))

        def each(value: Any) -> Any:
            whole = isinstance(value.type, ir.IntType)
            return _vector(builder, [builder.trunc(value, _INT) if whole else value] * LANES)

        cells = builder.add(each(first), _vector(builder, [_INT(lane) for lane in range(LANES)]))
        passed = builder.load(_pointer(context, builder, u, capitals, start, LANES), align=8)
        deficits = builder.fmul(builder.fsub(each(top), passed), each(factor))
        shifted = builder.fadd(builder.fmul(deficits, each(per_unit)), each(_ONE))
        bits = builder.bitcast(shifted, ir.VectorType(ir.IntType(64), LANES))
        high = builder.lshr(bits, _vector(builder, [ir.IntType(64)(32)] * LANES))
        high = builder.sub(builder.trunc(high, cells.type), each(_HIGH_HALF_OF_ONE))
        found = builder.lshr(high, builder.sub(each(_INT(20)), each(precision)))
        last = builder.sub(each(count), each(_INT(1)))
        found = builder.select(builder.icmp_unsigned("<", found, last), found, last)
        for part, values in enumerate((cells, deficits, found)):
            array = builder.extract_value(arrays, part)
            pointer = _pointer(context, builder, queue[part], array, place, LANES)
            builder.store(values, pointer, align=4)

    index, amount = types.uint64, types.float64
    return types.void(queue, index, index, u, index, amount, amount, bins), generate


@intrinsic
def add_moments(typing: Any, array: Any, at: Any, x: Any, y: Any) -> Any:
    """array[at : at + 4] += (x, x², y, y²)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, place, first, second = arguments
        terms = builder.fmul(
            _vector(builder, [first, first, second, second]),
            _vector(builder, [_ONE, first, _ONE, second]),
        )
        pointer = _pointer(context, builder, array, out, place, 4)
        builder.store(builder.fadd(builder.load(pointer, align=8), terms), pointer, align=8)

    return types.void(array, types.uint64, types.float64, types.float64), generate
