"""Several spanning forests of the same vertices, laid out for constant-time path queries.

Each forest lists its vertices in preorder. For positions i < j, look at the parents of positions i
+ 1 to j. The smallest is the lowest common ancestor, and the last position that has it as parent is
its child towards j. So one range-minimum query finds both.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import LONGEST_PATH, NONE, Int32s, Integers
from oracle_core.base.checks import require, require_range

BLOCK = 32
"""A range minimum scans the blocks at its two ends, and looks up the whole blocks between."""

DEEPEST = 4 * LONGEST_PATH
"""A Ramsey tree has at most four times the radius of its graph."""


class Forests(NamedTuple):
    position: Int32s
    """By vertex and forest, so that one cache line holds a vertex's position in every forest."""
    vertex: Int32s
    """By forest and position, as are `parent` and `depth`."""
    parent: Int32s
    """An earlier position, or NONE at a root."""
    depth: Integers
    """The weight of the path from the root."""
    highest: Int32s
    """The range-minimum table, by forest, level and block.

    It holds the last position with the smallest parent in the 2^level blocks that start there.
    """


def forest_count(forests: Forests) -> int:
    return len(forests.vertex)


def highest_in_blocks(parent: Int32s) -> Int32s:
    """One forest's table for range minima."""
    levels, blocks = _table_shape(len(parent))
    padded = np.full(blocks * BLOCK, len(parent), np.int32)
    padded[: len(parent)] = parent
    from_end = padded.reshape(blocks, BLOCK)[:, ::-1].argmin(axis=1)
    table = np.empty((levels, blocks), np.int32)
    table[:] = np.arange(1, blocks + 1) * BLOCK - 1 - from_end
    for level in range(1, levels):
        half = 1 << (level - 1)
        left, right = table[level - 1, :-half], table[level - 1, half:]
        table[level, :-half] = np.where(parent[left] < parent[right], left, right)
    return table


def check(forests: Forests, vertex_count: int) -> None:
    require(forests.vertex.ndim == 2 and forest_count(forests) > 0, "there are no trees")
    shape = (forest_count(forests), vertex_count)
    require(
        forests.vertex.shape == forests.parent.shape == forests.depth.shape == shape
        and forests.position.shape == shape[::-1]
        and forests.highest.shape == (shape[0], *_table_shape(vertex_count)),
        "the trees do not span the graph",
    )
    require_range(forests.position, 0, vertex_count, "tree positions")
    require_range(forests.vertex, 0, vertex_count, "tree vertices")
    require_range(forests.parent, NONE, vertex_count, "tree parents")
    require_range(forests.depth, 0, DEEPEST + 1, "tree depths")
    require_range(forests.highest, 0, vertex_count, "tree range minima")
    positions = np.arange(vertex_count, dtype=np.int32)
    require(
        all((parent < positions).all() for parent in forests.parent),
        "a tree has a parent after its child",
    )


def _table_shape(vertex_count: int) -> tuple[int, int]:
    blocks = -(-vertex_count // BLOCK)
    return blocks.bit_length(), blocks
