"""Eight distances at a time, as LLVM vectors. Only compiled code can use these.

A loop that Numba vectorises pays for a prologue and a scalar tail, which is most of the work when a
label has a few dozen entries. Lanes hold numbers that are not negative. Two of the largest int32
add up as unsigned, and int64 lanes must leave their own room for a sum.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8

_WORD = ir.IntType(64)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(definition)
    return compiled


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        super().__init__(f"Vector{bits}")
        self.bits = bits
        self.llvm = ir.VectorType(ir.IntType(bits), LANES)


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    item = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(item, _Vector(kind.dtype.bitwidth).llvm.as_pointer())


def _repeated(builder: Any, vector: _Vector, word: Any) -> Any:
    lane = builder.trunc(word, vector.llvm.element)
    first = builder.insert_element(vector.llvm(ir.Undefined), lane, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


def _any(builder: Any, truths: Any) -> Any:
    bits = builder.bitcast(truths, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The items from a flat index on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    return _Vector(array.dtype.bitwidth)(array, types.int64), emit


@_intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    return types.void(array, types.int64, _Vector(array.dtype.bitwidth)), emit


@_intrinsic
def repeat(typing: Any, array: Any, value: Any) -> Any:
    """A value in every lane, which are as wide as the array's items."""
    vector = _Vector(array.dtype.bitwidth)
    return vector(array, types.int64), lambda _, builder, __, given: _repeated(
        builder, vector, given[1]
    )


@_intrinsic
def add(typing: Any, one: Any, other: Any) -> Any:
    return one(one, one), lambda _, builder, __, given: builder.add(*given)


@_intrinsic
def lesser(typing: Any, one: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # AVX2 compares 64 bits only as signed.
        compare = builder.icmp_signed if one.bits == 64 else builder.icmp_unsigned
        return builder.select(compare("<", *arguments), *arguments)

    return one(one, one), emit


@_intrinsic
def first_lanes(typing: Any, vector: Any, count: Any, filler: Any) -> Any:
    """So many lanes of a vector, and the rest from another."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counts = _repeated(builder, vector, arguments[1])
        is_kept = builder.icmp_signed("<", vector.llvm(list(range(LANES))), counts)
        return builder.select(is_kept, arguments[0], arguments[2])

    return vector(vector, types.int64, vector), emit


@_intrinsic
def least(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.vector.reduce.{'s' if vector.bits == 64 else 'u'}min.v{LANES}i{vector.bits}"
        kind = ir.FunctionType(vector.llvm.element, [vector.llvm])
        lane = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
        return builder.zext(lane, _WORD)

    return types.int64(vector), emit


@_intrinsic
def differ(typing: Any, one: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _any(builder, builder.icmp_unsigned("!=", *arguments))

    return types.boolean(one, one), emit


@_intrinsic
def any_between(typing: Any, vector: Any, low: Any, high: Any) -> Any:
    """Whether low <= lane < high in any lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, lows, highs = arguments
        below_high = builder.icmp_signed("<", lanes, highs)
        return _any(builder, builder.and_(builder.icmp_signed(">=", lanes, lows), below_high))

    return types.boolean(vector, vector, vector), emit
