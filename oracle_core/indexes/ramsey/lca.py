"""The level of a least common ancestor in constant time, in under four bytes per position."""

import numpy as np

from oracle_core.base.arrays import Bytes
from oracle_core.base.jit.instructions import floor_log2
from oracle_core.base.jit.kernel import step
from oracle_core.indexes.ramsey.index import BLOCK, BLOCK_BITS, Levels


def tabulate(with_next: Bytes) -> Levels:
    blocks = np.pad(with_next, (0, -len(with_next) % BLOCK)).reshape(-1, BLOCK)
    before = np.zeros_like(blocks)
    before[:, 1:] = np.maximum.accumulate(blocks[:, :-1], axis=1)
    onward = np.maximum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1]
    of_blocks = np.zeros((len(blocks).bit_length(), len(blocks)), np.uint8)
    of_blocks[:1] = onward[:, 0]
    for power in range(1, len(of_blocks)):
        halves, half = of_blocks[power - 1], 1 << (power - 1)
        of_blocks[power, :-half] = np.maximum(halves[:-half], halves[half:])
    return Levels(blocks.ravel(), before.ravel(), onward.flatten(), of_blocks)


@step
def lca_level(levels: Levels, one: int, other: int) -> int:
    """The level at which two different positions of the same round meet."""
    # Unsigned indices avoid Numba's check for negative ones.
    left, right = min(one, other), max(one, other)
    first_block, last_block = (left >> BLOCK_BITS) + 1, right >> BLOCK_BITS
    if first_block > last_block:
        level = levels.with_next[np.uint64(left)]
        for position in range(left + 1, right):
            level = max(level, levels.with_next[np.uint64(position)])
        return int(level)
    level = max(levels.onward[np.uint64(left)], levels.before[np.uint64(right)])
    if first_block < last_block:
        power = floor_log2(last_block - first_block)
        level = max(
            level,
            levels.of_blocks[np.uint64(power), np.uint64(first_block)],
            levels.of_blocks[np.uint64(power), np.uint64(last_block - (1 << power))],
        )
    return int(level)
