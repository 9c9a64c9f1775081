"""The state of Algorithm 1: the hierarchy so far, and the graph H that is being carved up."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Bools, Bytes, Int32s, Int64s
from oracle_core.base.jit.kernel import step
from oracle_core.graph.dijkstra import Search, new_search, reset

_OUTSIDE = -1
"""The distance of a vertex that is not in H. No path is shorter, so no search enters it."""


class Hierarchy(NamedTuple):
    """All vertices, in an order in which every cluster is a run of slots.

    Until it is split, a cluster lists its vertices by distance from its centre, which is first.
    """

    vertex: Int32s
    depth: Int64s
    """By slot, the distance from the centre."""
    level: Bytes
    """The lowest level at which this slot and the next share a cluster."""
    in_u: Bools
    """Whether each vertex is in U. `marked` is by vertex too."""
    marked: Int32s
    """How many marked points a vertex stands for: 0 or 1, unless zero-weight edges count."""


class Remainder(NamedTuple):
    """H: what is left of the cluster that is being split. Its children fill its slots."""

    search: Search
    """Confined to H."""
    members: Int32s
    """By slot, the cluster as it was before the split."""
    waiting: Int32s
    """Rows of a first slot and an end: the clusters still to be split."""
    state: Int64s
    """The counters named below. They are kept here so that a kernel can pause between searches."""


BEGIN, END = 0, 1
"""The slots of the cluster."""
FREE = 2
"""The first slot that no child has taken."""
LEVEL = 3
"""The level of the children."""
MARKED = 4
"""How many marked vertices H contains."""
CANDIDATE = 5
"""The slot in `members` that is next in line to be a centre."""
WAITING = 6
"""How many rows of `waiting` are in use."""
WORK = 7
"""Slots and arcs visited since the last pause."""


def new_remainder(count: int, clusters: Int64s) -> Remainder:
    """An empty H, and some rows of `waiting`."""
    search = new_search(count)
    search.distance.fill(_OUTSIDE)
    waiting = np.empty((count // 2, 2), np.int32)
    waiting[: len(clusters)] = clusters
    state = np.zeros(WORK + 1, np.int64)
    state[WAITING] = len(clusters)
    return Remainder(search, np.empty(count, np.int32), waiting, state)


@step
def induce_next_cluster(hierarchy: Hierarchy, rest: Remainder) -> None:
    """Set H to the graph induced on a waiting cluster."""
    state = rest.state
    state[WAITING] -= 1
    begin, end = rest.waiting[state[WAITING], 0], rest.waiting[state[WAITING], 1]
    marked = 0
    for slot in range(begin, end):
        vertex = hierarchy.vertex[slot]
        rest.members[slot] = vertex
        rest.search.distance[vertex] = INFINITY
        marked += hierarchy.marked[vertex]
    state[BEGIN] = state[FREE] = state[CANDIDATE] = begin
    state[END] = end
    state[LEVEL] = hierarchy.level[begin] - 1
    state[MARKED] = marked
    state[WORK] += end - begin


@step
def contains(rest: Remainder, vertex: int) -> bool:
    return bool(rest.search.distance[vertex] != _OUTSIDE)


@step
def add_cluster(hierarchy: Hierarchy, rest: Remainder, radii: Int64s, end: int) -> None:
    """Make a child cluster of the free slots up to `end`.

    Its level drops past those at which the smallest ball around its centre holds all of it. It is
    queued for splitting only if it has at least two vertices of U.
    """
    begin, level = rest.state[FREE], rest.state[LEVEL]
    while level > 0 and hierarchy.depth[end - 1] <= radii[level - 1, 0]:
        level -= 1
    in_u = int(hierarchy.in_u[hierarchy.vertex[end - 1]])
    for slot in range(begin, end - 1):
        hierarchy.level[slot] = level
        in_u += hierarchy.in_u[hierarchy.vertex[slot]]
    if in_u > 1:
        row = rest.state[WAITING]
        rest.waiting[row, 0], rest.waiting[row, 1] = begin, end
        rest.state[WAITING] = row + 1


@step
def unmark(hierarchy: Hierarchy, begin: int, end: int) -> None:
    for slot in range(begin, end):
        hierarchy.marked[hierarchy.vertex[slot]] = 0


@step
def remove(hierarchy: Hierarchy, rest: Remainder, end: int) -> None:
    """Take the vertices in the free slots up to `end` out of H."""
    reset(rest.search)
    for slot in range(rest.state[FREE], end):
        rest.search.distance[hierarchy.vertex[slot]] = _OUTSIDE
    rest.state[FREE] = end


@step
def leave_as_leaves(hierarchy: Hierarchy, rest: Remainder) -> None:
    """Make all vertices that are left in H leaves of the cluster."""
    free = rest.state[FREE]
    for slot in range(rest.state[BEGIN], rest.state[END]):
        vertex = rest.members[slot]
        if contains(rest, vertex):
            rest.search.distance[vertex] = _OUTSIDE
            hierarchy.vertex[free] = vertex
            free += 1
