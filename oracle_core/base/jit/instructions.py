"""Processor instructions that Numba has no public name for. Only compiled code can use them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic

from oracle_core.base.arrays import Bytes, Integers
from oracle_core.base.jit.kernel import step


@step
def floor_log2(positive: int) -> int:
    return 63 - int(leading_zeros(np.int64(positive)))


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        declared = ir.FunctionType(ir.VoidType(), [address, number, number, number])
        function = get_or_insert_function(builder.module, declared, "llvm.prefetch.p0")
        item = builder.bitcast(builder.gep(data, [arguments[1]]), address)
        # For reading, into every level of cache, as data.
        builder.call(function, [item, number(0), number(3), number(1)])

    return types.void(array, types.int64), generate


prefetch: Callable[[Integers, int], None] = intrinsic(_prefetch)
"""Start loading an array's item, by its flat index, without waiting for it."""


def _item_size(typing_context: Any, array: Any) -> Any:
    size = array.dtype.bitwidth // 8
    return types.int64(array), lambda context, *_: context.get_constant(types.int64, size)


item_size: Callable[[Integers], int] = intrinsic(_item_size)
"""`array.itemsize`, but as a constant that the compiler can fold."""


def _load_word(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        word = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(64).as_pointer())
        return builder.load(word, align=1)

    return types.uint64(array, types.int64), generate


load_word: Callable[[Bytes, int], np.uint64] = intrinsic(_load_word)
"""The eight bytes from an index on, as one number."""
