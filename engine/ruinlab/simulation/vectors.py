"""The steps of the kernels that work on several numbers at once, in LLVM's vector types.

Numba would do them one number at a time: with plain loops, a surface of 100 claims a path takes 16%
longer, and one of 1,000 claims 5%. They round as the scalar operations do, on any processor. None
checks bounds: an array needs `LANES` spare places past the last that is used.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 4
_INT = ir.IntType(32)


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
    typing: Any, cells: Any, excesses: Any, at: Any, cell: Any, u: Any, k: Any, loss: Any
) -> Any:
    """cells[at + lane] = cell + lane, and excesses[at + lane] = loss − u[k + lane]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for_cells, for_excesses, place, first, capitals, start, top = arguments
        first, top = (_vector(builder, [value] * LANES) for value in (first, top))
        counted = builder.add(first, _vector(builder, [_INT(lane) for lane in range(LANES)]))
        builder.store(counted, _pointer(context, builder, cells, for_cells, place, LANES), 4)
        passed = builder.load(_pointer(context, builder, u, capitals, start, LANES), align=8)
        pointer = _pointer(context, builder, excesses, for_excesses, place, LANES)
        builder.store(builder.fsub(top, passed), pointer, 8)

    index = types.uint64
    return types.void(cells, excesses, index, types.uint32, u, index, types.float64), generate


@intrinsic
def add_four(typing: Any, array: Any, at: Any, terms: Any) -> Any:
    """array[at : at + 4] += terms."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        added = _vector(builder, [builder.extract_value(arguments[2], lane) for lane in range(4)])
        pointer = _pointer(context, builder, array, arguments[0], arguments[1], 4)
        builder.store(builder.fadd(builder.load(pointer, align=8), added), pointer, align=8)

    return types.void(array, types.uint64, types.UniTuple(types.float64, 4)), generate


@intrinsic
def move_excess(typing: Any, gains: Any, loses: Any, losses: Any, expected: Any, by: Any) -> Any:
    """With x = losses − expected·by, four numbers: gains += (x, x²), and loses −= (x, x²)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pointer(argument: int, at: int = 0) -> Any:
            kind = signature.args[argument]
            return _pointer(context, builder, kind, arguments[argument], _INT(at), 4)

        due = builder.fmul(builder.load(pointer(3), align=8), _vector(builder, [arguments[4]] * 4))
        excess = builder.fsub(builder.load(pointer(2), align=8), due)
        for at, term in ((0, excess), (4, builder.fmul(excess, excess))):
            for sums, change in ((pointer(0, at), builder.fadd), (pointer(1, at), builder.fsub)):
                builder.store(change(builder.load(sums, align=8), term), sums, align=8)

    return types.void(gains, loses, losses, expected, types.float64), generate
