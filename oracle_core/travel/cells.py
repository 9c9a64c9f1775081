"""The *cells* of a separator hierarchy: subtrees that a route enters and leaves by few ranks."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, freeze
from oracle_core.base.jit.kernel import kernel
from oracle_core.indexes.separators.index import PARENT, SIZE, Tree, Upward

_SMALLEST = 12
"""A smaller subtree costs less to go through than to test."""


class Cells(NamedTuple):
    """They are numbered in the order of their tops, and the last is the whole graph."""

    node: Int32s
    of_top: Int32s
    """By rank: its node, and the cell whose highest rank it is, or NONE."""
    low: Int32s
    top: Int32s
    """A cell has the ranks from one to the other."""
    first_exit: Int64s
    first_entrance: Int64s
    border: Int32s
    """The higher ranks to which an arc leads from each cell, and then those from which one does."""


def cells_of(tree: Tree, upward: Upward, node: Int32s) -> Cells:
    count, parent, size = len(tree.rank), tree.node[:-1, PARENT], tree.node[:, SIZE]
    is_branch = np.bincount(parent)[parent] > 1
    tops = np.flatnonzero((parent == count) | (is_branch & (size[:-1] >= _SMALLEST)))
    top = np.append(tops, count).astype(np.int32)
    of_top = np.full(count, NONE, np.int32)
    of_top[tops] = np.arange(len(tops))
    offsets = np.zeros((2, len(top) + 1), np.int64)
    border = np.empty(len(upward.head) // 4 + count, np.int32)
    cells = Cells(node, of_top, top - size[top] + 1, top, offsets[0], offsets[1], border)
    while not _list_borders(cells, upward.first, upward.head, np.empty(count, np.int32)):
        cells = cells._replace(border=np.empty(2 * len(cells.border), np.int32))
    return freeze(cells._replace(border=cells.border[: offsets[1, -1]].copy()))


def reversed_cells(cells: Cells) -> Cells:
    return cells._replace(first_exit=cells.first_entrance, first_entrance=cells.first_exit)


@kernel
def _list_borders(cells: Cells, first_arc: Int32s, head: Int32s, listed_for: Int32s) -> bool:
    """Returns whether there was room."""
    end, border = 0, cells.border
    for side, first in enumerate((cells.first_exit, cells.first_entrance)):
        arcs = first_arc[min(side, len(first_arc) - 1)]
        first[0], listed_for[:] = end, NONE
        for cell, top in enumerate(cells.top):
            rank = min(top, len(cells.of_top) - 1)
            while rank >= cells.low[cell]:
                inner = NONE if rank == top else cells.of_top[rank]
                if inner == NONE:
                    higher, rank = head[arcs[rank] : arcs[rank + 1]], rank - 1
                else:
                    higher, rank = border[first[inner] : first[inner + 1]], cells.low[inner] - 1
                if end + len(higher) > len(border):
                    return False
                for other in higher:
                    if other > top and listed_for[other] != cell:
                        border[end], listed_for[other] = other, cell
                        end += 1
            first[cell + 1] = end
    return True
