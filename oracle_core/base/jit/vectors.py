"""Eight distances at a time, as LLVM vectors. Only compiled code can use these.

A loop that Numba vectorises pays for a prologue and a scalar tail, which is most of the work when a
label has a few dozen entries. Lanes hold numbers that are not negative. Narrow lanes
add up as unsigned, and int64 lanes must leave their own room for a sum.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES, STRIP_LANES = 8, 32
"""A strip is a wider vector. It fills several registers, so its sums do not wait for each other."""

_WORD = ir.IntType(64)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(definition)
    return compiled


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int, lanes: int) -> None:
        super().__init__(f"Vector{bits}x{lanes}")
        self.bits, self.lanes = bits, lanes
        self.llvm = ir.VectorType(ir.IntType(bits), lanes)


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def _address(context: Any, builder: Any, kind: Any, vector: _Vector, array: Any, index: Any) -> Any:
    item = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(item, vector.llvm.as_pointer())


def _repeated(builder: Any, vector: _Vector, word: Any) -> Any:
    lane = builder.trunc(word, vector.llvm.element)
    first = builder.insert_element(vector.llvm(ir.Undefined), lane, ir.IntType(32)(0))
    picks = ir.VectorType(ir.IntType(32), vector.lanes)([0] * vector.lanes)
    return builder.shuffle_vector(first, first, picks)


def _any(builder: Any, truths: Any) -> Any:
    bits = builder.bitcast(truths, ir.IntType(truths.type.count))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _loader(lanes: int) -> Callable[..., Any]:
    def load(typing: Any, array: Any, index: Any) -> Any:
        vector = _Vector(array.dtype.bitwidth, lanes)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, array, vector, *arguments), align=1)

        return vector(array, types.int64), emit

    return _intrinsic(load)


def _repeater(lanes: int) -> Callable[..., Any]:
    def repeat(typing: Any, array: Any, value: Any) -> Any:
        vector = _Vector(array.dtype.bitwidth, lanes)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _repeated(builder, vector, arguments[1])

        return vector(array, types.int64), emit

    return _intrinsic(repeat)


load, load_strip = _loader(LANES), _loader(STRIP_LANES)
"""Load a vector of an array's items, starting at a flat index."""

repeat, repeat_strip = _repeater(LANES), _repeater(STRIP_LANES)
"""A vector with one value in every lane. The lanes are as wide as the array's items."""


@_intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, vector, *arguments[:2])
        builder.store(arguments[2], address, align=1)

    return types.void(array, types.int64, _Vector(array.dtype.bitwidth, vector.lanes)), emit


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
    """Take the first lanes from one vector, and the rest from another."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counts = _repeated(builder, vector, arguments[1])
        is_kept = builder.icmp_signed("<", vector.llvm(list(range(vector.lanes))), counts)
        return builder.select(is_kept, arguments[0], arguments[2])

    return vector(vector, types.int64, vector), emit


@_intrinsic
def least(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        order = "s" if vector.bits == 64 else "u"
        name = f"llvm.vector.reduce.{order}min.v{vector.lanes}i{vector.bits}"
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
