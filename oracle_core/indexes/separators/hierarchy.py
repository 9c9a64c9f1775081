"""Building the elimination tree and its upward arcs from an order. No weights are involved."""

import math
from itertools import pairwise

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Int32s, Int64s, freeze, inverse, offsets_of
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.walk import find_between
from oracle_core.indexes.separators.index import (
    DEPTH,
    PARENT,
    PATH_SHIFT,
    SIZE,
    TOP,
    Depths,
    Downward,
    Tree,
    Upward,
)
from oracle_core.indexes.separators.skeleton import Skeleton

_MAIN_PATHS = 255
"""Few enough that `Tree.shared`, a table of all pairs of them, stays in one core's cache."""

MOST_ARCS = 2**29
_ARCS_A_STAGE, _MOST_STAGES = 2**19, 16


def tree_of(graph: Skeleton, order: Int32s) -> tuple[Tree, Int64s]:
    """The tree, with new ranks in postorder, and each vertex's record without its label's start."""
    count = len(order)
    parent = np.full(count + 1, count, np.int32)
    _find_parents(graph, order, inverse(order), np.full(count, count, np.int32), parent)
    return tree_with(order, parent)


def tree_with(order: Int32s, parent: Int32s) -> tuple[Tree, Int64s]:
    """The same, given the position of each one's parent in the order. A root's is past the end."""
    count, place = len(order), inverse(order)
    rank, node = np.empty(count + 1, np.int32), np.empty((count + 1, 4), np.int32)
    _rank_in_postorder(
        parent, np.ones(count + 1, np.int32), np.full((count + 1, 2), NONE), rank, node
    )

    tops = np.flatnonzero(node[:count, TOP] == np.arange(count))
    tops = tops[
        np.argsort(-node[tops, SIZE], kind="stable")[: min(_MAIN_PATHS, 2 * math.isqrt(count))]
    ]
    # Path 0 stands for the trees that are too small to have a main path.
    record, lowest = np.zeros(count + 1, np.int64), np.zeros(len(tops) + 1, np.int32)
    record[tops] = np.arange(1, len(tops) + 1) << PATH_SHIFT
    shared = np.zeros((len(lowest), len(lowest)), np.uint16)
    _follow_main_paths(node, record, lowest, shared)
    return freeze((Tree(rank[place], node, shared, int(node[:, DEPTH].max())), record[rank[place]]))


def upward_of(graph: Skeleton, tree: Tree) -> Upward | None:
    """The upward arcs of one side, or None if there would be over MOST_ARCS."""
    count, vertex = len(tree.rank), inverse(tree.rank)
    degree, nothing = np.zeros(count, np.int32), np.empty(0, np.int32)
    _list_arcs(graph, tree, vertex, np.empty(count, np.int32), degree, nothing)
    first = offsets_of(degree)
    if first[-1] >= MOST_ARCS:
        return None
    head = np.empty(first[-1], np.int32)
    _list_arcs(graph, tree, vertex, np.empty(count, np.int32), first.astype(np.int32), head)
    level = tree.node[:, DEPTH].astype(np.uint16)[head]
    return freeze(Upward(vertex, first.astype(np.int32)[None], head, level, 0))


def two_sided(upward: Upward, tree: Tree, directed: Adjacency | None) -> Upward:
    """The arcs of one side on both. Given all the arcs that the graph can ever have, each side gets
    only those that a path could stand behind. Between directed roads, that is under half.
    """
    kept = np.full((2, len(upward.head)), directed is None)
    if directed is not None:
        seen = np.zeros(tree.deepest + 1, np.bool_)
        _mark_originals(directed.first_out, directed.head, tree.rank, upward, kept)
        for low, end in stages(upward):
            _mark_shortcuts(upward, downward_of(upward, low, end), low, end, kept, seen)
    first, count = np.empty((2, len(upward.vertex) + 1), np.int32), np.count_nonzero(kept)
    head, level = np.empty(count, np.int32), np.empty(count, np.uint16)
    _keep_arcs(upward, kept, first, head, level)
    return freeze(Upward(upward.vertex, first, head, level, int(directed is not None)))


def stages(upward: Upward) -> list[tuple[int, int]]:
    """Ranges of ranks to take in turn. The triangles of all at once would take half an index."""
    count = min(len(upward.head) // _ARCS_A_STAGE + 1, _MOST_STAGES)
    return list(pairwise(len(upward.vertex) * stage // count for stage in range(count + 1)))


def downward_of(upward: Upward, low: int, end: int) -> Downward:
    """The lower triangles of the ranks from `low` up to `end`."""
    first = np.zeros(len(upward.first) * len(upward.vertex) + 2, np.int32)
    _group_by_head(upward, low, end, first[2:], np.empty((0, 3), np.int32))
    np.cumsum(first, out=first)
    span = np.empty((first[-1], 3), np.int32)
    _group_by_head(upward, low, end, first[1:], span)
    return freeze(Downward(first[:-1], span))


@step
def lowest_common_ancestor(node: Int32s, one: int, other: int) -> int:
    low, high = min(one, other), max(one, other)
    while node[low, TOP] < high:
        low = node[node[low, TOP], PARENT]
    return max(low, high)


@kernel
def common_ancestors(node: Int32s, ones: Int32s, others: Int32s, lowest: Int32s) -> None:
    for index in range(len(ones)):
        lowest[index] = lowest_common_ancestor(node, ones[index], others[index])


@kernel
def _find_parents(
    graph: Skeleton, order: Int32s, place: Int32s, above: Int32s, parent: Int32s
) -> None:
    """Liu's algorithm for the elimination tree.

    `above` links towards each root, with path compression.
    """
    for high, vertex in enumerate(order):
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            low = place[graph.head[arc]]
            while low < high:
                onward, above[low] = above[low], high
                if onward == len(order):
                    parent[low] = high
                low = onward


@kernel
def _rank_in_postorder(
    parent: Int32s, size: Int32s, children: Int64s, rank: Int32s, node: Int32s
) -> None:
    """`children` has each vertex's largest child, and the highest rank left for the others."""
    root = len(parent) - 1
    for child in range(root):
        size[parent[child]] += size[child]
        largest = children[parent[child], 0]
        if largest == NONE or size[child] >= size[largest]:
            children[parent[child], 0] = child
    for child in range(root, -1, -1):
        above = parent[child]
        heavy = children[above, 0] == child
        if child == root:
            own = root
        elif heavy:
            own = rank[above] - 1
        else:
            own = children[above, 1]
            children[above, 1] -= size[child]
        rank[child] = own
        if size[child] > 1:
            children[child, 1] = own - 1 - size[children[child, 0]]
        row = node[own]
        row[PARENT], row[SIZE] = rank[above], size[child]
        row[DEPTH] = -1 if child == root else node[rank[above], DEPTH] + 1
        row[TOP] = node[rank[above], TOP] if heavy and above != root else own


@kernel
def _follow_main_paths(node: Int32s, record: Int64s, lowest: Int32s, shared: Depths) -> None:
    """Complete the records, and fill `shared`. On entry, each main path's top has its number."""
    for rank in range(len(node) - 2, -1, -1):
        path = record[node[rank, TOP]] >> PATH_SHIFT
        # A vertex off the main paths inherits the record of its parent.
        if path and (node[rank, TOP] == rank or lowest[path] == rank + 1):
            record[rank], lowest[path] = path << PATH_SHIFT | node[rank, DEPTH] + 1, rank
        else:
            record[rank] = record[node[rank, PARENT]]
    for one in range(1, len(lowest)):
        for other in range(1, len(lowest)):
            meeting = lowest_common_ancestor(node, lowest[one], lowest[other])
            shared[one, other] = node[meeting, DEPTH] + 1


@kernel
def _list_arcs(
    graph: Skeleton, tree: Tree, vertex: Int32s, linked_to: Int32s, cursor: Int32s, head: Int32s
) -> None:
    """List the upward arcs, or only count them if `head` is empty.

    A vertex gets an arc from each tree vertex on the way up to it from a lower neighbour.
    """
    for high in range(len(vertex)):
        linked_to[high] = high
        for arc in range(graph.first[vertex[high]], graph.first[vertex[high] + 1]):
            low = tree.rank[graph.head[arc]]
            while low < high and linked_to[low] != high:
                if len(head):
                    head[cursor[low]] = high
                cursor[low] += 1
                linked_to[low], low = high, tree.node[low, PARENT]


@kernel
def _group_by_head(upward: Upward, low: int, end: int, cursor: Int32s, span: Int32s) -> None:
    """List the triangles of some ranks, or only count them if `span` is empty."""
    count, sides, head = len(upward.vertex), len(upward.first), upward.head
    for side in range(sides):
        near = upward.first[sides - 1 - side]
        for tail in range(end):
            if near[tail] == near[tail + 1] or head[near[tail + 1] - 1] < low:
                continue
            far, last = upward.first[side, tail], upward.first[side, tail + 1]
            for arc in range(near[tail], near[tail + 1]):
                if not low <= head[arc] < end:
                    continue
                key = side * count + head[arc]
                if len(span):
                    while far < last and head[far] <= head[arc]:
                        far += 1
                    span[cursor[key], 0], span[cursor[key], 1] = arc, far
                    span[cursor[key], 2] = last
                cursor[key] += 1


@kernel
def _keep_arcs(upward: Upward, kept: Bools, first: Int32s, head: Int32s, level: Depths) -> None:
    count = 0
    for side in range(2):
        first[side, 0] = count
        for rank in range(len(upward.vertex)):
            for arc in range(upward.first[0, rank], upward.first[0, rank + 1]):
                if kept[side, arc]:
                    head[count], level[count] = upward.head[arc], upward.level[arc]
                    count += 1
            first[side, rank + 1] = count


@kernel
def _mark_originals(
    first_out: Int64s, head: Int32s, rank: Int32s, upward: Upward, kept: Bools
) -> None:
    first = upward.first[0]
    for tail in range(len(rank)):
        for other in head[first_out[tail] : first_out[tail + 1]]:
            low, high = min(rank[tail], rank[other]), max(rank[tail], rank[other])
            arc = find_between(upward.head, first[low], first[low + 1], high)
            kept[1 if low == rank[other] else 0, arc] = True


@kernel
def _mark_shortcuts(
    upward: Upward, downward: Downward, low: int, end: int, kept: Bools, seen: Bools
) -> None:
    """Keep an arc if both other sides of a lower triangle are kept. `seen` is by level."""
    for rank in range(low, end):
        for side in range(2):
            own = kept[side]
            for below in range(downward.first[rank], downward.first[rank + 1]):
                span = downward.span[below]
                if kept[1 - side, span[0]]:
                    for far in range(np.uint32(span[1]), np.uint32(span[2])):
                        seen[upward.level[far]] |= own[far]
            for arc in range(upward.first[0, rank], upward.first[0, rank + 1]):
                own[arc] |= seen[upward.level[arc]]
                seen[upward.level[arc]] = False
