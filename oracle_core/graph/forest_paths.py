"""Building `Forests`, and finding the paths between their vertices."""

from collections.abc import Iterable

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, freeze, inverse, narrow
from oracle_core.base.jit.instructions import floor_log2
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.forest import BLOCK, Forests, highest_in_blocks

_LAST_POSITION = 2**31 - 1


def build_forests(graph: Adjacency, parents: Iterable[Int32s]) -> Forests:
    """Lay out forests, each given as every vertex's parent: a neighbour, or NONE at a root."""
    forests = []
    for parent in parents:
        vertex, stack = np.empty_like(parent), np.empty_like(parent)
        depth = np.zeros(len(parent), np.int64)
        _list_in_preorder(graph, freeze(parent.view()), stack, vertex, depth)
        position = inverse(vertex)
        above = parent[vertex]
        above = np.where(above == NONE, above, position[above])
        forests.append((position, vertex, above, narrow(depth[vertex]), highest_in_blocks(above)))
    positions, *others = zip(*forests, strict=True)
    return freeze(Forests(np.stack(positions, axis=1), *map(np.stack, others)))


@kernel
def _list_in_preorder(
    graph: Adjacency, parent: Int32s, stack: Int32s, preorder: Int32s, depth: Int64s
) -> None:
    listed = 0
    for root in range(len(parent)):
        stack[0] = root
        height = 1 if parent[root] == NONE else 0
        while height > 0:
            height -= 1
            vertex = preorder[listed] = stack[height]
            listed += 1
            for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
                child = graph.head[arc]
                if parent[child] == vertex:
                    depth[child] = depth[vertex] + graph.weight[arc]
                    stack[height] = child
                    height += 1


@step
def path_length(forests: Forests, forest: int, source: int, target: int) -> int:
    """The length of the tree path, or INFINITY if the two are in different trees."""
    if source == target:
        return 0
    one, other = forests.position[source, forest], forests.position[target, forest]
    ancestor, _ = _lowest_common_ancestor(
        forests.parent[forest], forests.highest[forest], one, other
    )
    if ancestor == NONE:
        return INFINITY
    depth = forests.depth[forest]
    return int(np.int64(depth[one]) + np.int64(depth[other]) - 2 * np.int64(depth[ancestor]))


@step
def first_hop(forests: Forests, forest: int, source: int, target: int) -> int:
    """The next vertex on the tree path.

    NONE at the target, or if the two are in different trees.
    """
    if source == target:
        return NONE
    here, there = forests.position[source, forest], forests.position[target, forest]
    ancestor, child = _lowest_common_ancestor(
        forests.parent[forest], forests.highest[forest], here, there
    )
    if ancestor == NONE:
        return NONE
    return int(forests.vertex[forest, child if ancestor == here else forests.parent[forest, here]])


@step
def write_path(forests: Forests, forest: int, source: int, target: int, out: Int32s) -> int:
    """Write the tree path to `out` and return its number of vertices, or 0 if there is no path."""
    parent, vertex = forests.parent[forest], forests.vertex[forest]
    rising, falling = forests.position[source, forest], forests.position[target, forest]
    # The later position cannot be an ancestor of the other, so it moves up. The target's half of
    # the path is collected at the far end of `out`.
    count, waiting = 0, len(out)
    while rising != falling:
        if rising > falling:
            out[count] = vertex[rising]
            count += 1
            rising = parent[rising]
        else:
            waiting -= 1
            out[waiting] = vertex[falling]
            falling = parent[falling]
        if rising == NONE or falling == NONE:
            return 0
    out[count] = vertex[rising]
    for index in range(waiting, len(out)):
        count += 1
        out[count] = out[index]
    return count + 1


@kernel
def _lowest_common_ancestor(
    parent: Int32s, highest: Int32s, one: int, other: int
) -> tuple[int, int]:
    """Two positions' lowest common ancestor or NONE, and its child towards the later one."""
    start, end = min(one, other) + 1, max(one, other) + 1
    first_block, end_block = (start + BLOCK - 1) // BLOCK, end // BLOCK
    least = INFINITY
    if first_block < end_block:
        level = floor_log2(end_block - first_block)
        left, right = highest[level, first_block], highest[level, end_block - (1 << level)]
        least = min(_rank(parent, left), _rank(parent, right))
        for position in range(end_block * BLOCK, end):
            least = min(least, _rank(parent, position))
        end = first_block * BLOCK
    for position in range(start, end):
        least = min(least, _rank(parent, position))
    return least >> 31, _LAST_POSITION - (least & _LAST_POSITION)


@step
def _rank(parent: Int32s, position: int) -> int:
    """A key that orders positions by parent, with the later of two siblings first."""
    return int(np.int64(parent[np.uint32(position)]) << 31) + (_LAST_POSITION - position)
