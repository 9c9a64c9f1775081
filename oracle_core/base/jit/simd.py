"""The inner step of a hub-label query: comparing eight hubs with eight others at once.

Numba cannot express this, so it is written as LLVM vector code, which compiles to whatever SIMD
instructions the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from oracle_core.base.arrays import INFINITY

BLOCK = 8
"""The entries of each label that `meet` takes at a time."""

_REGISTER_BITS = 256
_INT32 = ir.IntType(32)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(definition)
    return compiled


class _Sums(types.Type):  # type: ignore[misc]
    """A vector of running minima. A lane at `far` or above has found no common hub yet."""

    def __init__(self, bits: int) -> None:
        super().__init__(f"Sums{bits}")
        self.vector = ir.VectorType(ir.IntType(bits), max(_REGISTER_BITS // bits, BLOCK))
        self.far = 2 ** (bits - 2)


register_model(_Sums)(lambda manager, sums: models.PrimitiveModel(manager, sums, sums.vector))


@_intrinsic
def no_sums(typing: Any, hub: Any, distance: Any) -> Any:
    """The starting minima, in lanes that are wide enough for both a hub and a sum."""
    sums = _Sums(max(hub.dtype.bitwidth, distance.dtype.bitwidth))
    return sums(hub, distance), lambda *_: sums.vector(sums.far)


@_intrinsic
def meet(typing: Any, sums: Any, hub: Any, distance: Any, one: Any, other: Any) -> Any:
    """Lower the minima by the sum for each hub that the blocks at `one` and `other` share."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best, hubs, distances, here, there = arguments
        lanes = sums.vector.count

        def load(kind: Any, array: Any, index: Any) -> Any:
            stored = ir.VectorType(ir.IntType(kind.dtype.bitwidth), BLOCK)
            start = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            block = builder.load(builder.bitcast(start, stored.as_pointer()), align=1)
            return builder.zext(block, ir.VectorType(sums.vector.element, BLOCK))

        def turn(block: Any, picks: list[int]) -> Any:
            return builder.shuffle_vector(block, block, ir.VectorType(_INT32, lanes)(picks))

        straight = [lane % BLOCK for lane in range(lanes)]
        own_hubs = turn(load(hub, hubs, here), straight)
        own_distances = turn(load(distance, distances, here), straight)
        other_hubs, other_distances = load(hub, hubs, there), load(distance, distances, there)
        matched = sums.vector(sums.far)
        # Exclusive or with 0 to 7 brings every lane face to face with every other.
        for twist in range(0, BLOCK, lanes // BLOCK):
            picks = [lane % BLOCK ^ (twist + lane // BLOCK) for lane in range(lanes)]
            same = builder.icmp_unsigned("==", own_hubs, turn(other_hubs, picks))
            matched = builder.select(same, turn(other_distances, picks), matched)
        total = builder.add(own_distances, matched)
        return builder.select(builder.icmp_signed("<", total, best), total, best)

    return sums(sums, hub, distance, types.int64, types.int64), emit


@_intrinsic
def last_hub(typing: Any, hub: Any, block: Any) -> Any:
    """Load a block's last hub, which decides the next block to compare.

    LLVM would otherwise extract it from the vector that `meet` loads, which takes three times as
    long.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        hubs, first = arguments
        data = context.make_array(hub)(context, builder, hubs).data
        address = builder.gep(data, [builder.add(first, first.type(BLOCK - 1))])
        loaded = builder.load_atomic(address, "monotonic", hub.dtype.bitwidth // 8)
        return builder.zext(loaded, first.type)

    return types.int64(hub, types.int64), emit


@_intrinsic
def least(typing: Any, sums: Any) -> Any:
    """The least of the minima, or INFINITY."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lane, wide = sums.vector.element, ir.IntType(64)
        name = f"llvm.vector.reduce.umin.v{sums.vector.count}i{lane.width}"
        kind = ir.FunctionType(lane, [sums.vector])
        best = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
        met = builder.icmp_unsigned("<", best, lane(sums.far))
        return builder.select(met, builder.zext(best, wide), wide(INFINITY))

    return types.int64(sums), emit
