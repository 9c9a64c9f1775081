"""Breadth-first search from both ends, for where all arcs weigh the same.

The side whose last level has fewer arcs grows by a whole level. The first vertex that both sides
have found then lies on a shortest path. All that an arc costs is one byte read and written.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bytes, Int32s, Int64s
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import step
from oracle_core.engine.search.terrain import (
    BACKWARD,
    FORWARD,
    Query,
    Terrain,
    arcs_of,
    is_dead_end,
)

_FIRST, _END, _DEPTH, _ARCS = range(4)


class Levels(NamedTuple):
    finder: Bytes
    """By vertex: 0, or one more than the side that found it."""
    queue: Int32s
    """By side: the vertices that it has found, level after level."""
    parent: Int32s
    """By side and place in the queue: an earlier place."""
    last: Int64s
    """By side: the _FIRST and _END place of its last level, its _DEPTH, and its _ARCS once they
    are counted."""


def new_levels(count: int) -> Levels:
    queue, parent = np.empty((2, 2, count + 1), np.int32)
    return Levels(np.zeros(count, np.uint8), queue, parent, np.zeros((2, 4), np.int64))


@step
def begin(levels: Levels, source: int, target: int) -> None:
    for side in range(2):
        for vertex in levels.queue[side, : levels.last[side, _END]]:
            levels.finder[np.uint32(vertex)] = 0
    for side, root in enumerate((source, target)):
        levels.finder[root], levels.queue[side, 0], levels.parent[side, 0] = side + 1, root, NONE
        last = levels.last[side]
        last[_FIRST], last[_END], last[_DEPTH], last[_ARCS] = 0, 1, 0, NONE


@step
def advance(
    terrain: Terrain, levels: Levels, query: Query, shortest: int, arcs: int
) -> tuple[int, int, int]:
    """Returns the shortest length, the meeting or NONE, and the arcs left: NONE if it paused."""
    last = levels.last
    length = (last[FORWARD, _DEPTH] + last[BACKWARD, _DEPTH] + 1) * terrain.only_weight
    while length < shortest:
        if arcs <= 0:
            return shortest, NONE, NONE
        for side in range(2):
            if last[side, _ARCS] == NONE:
                _count_arcs(terrain, levels, query, side)
        side = BACKWARD if last[BACKWARD, _ARCS] < last[FORWARD, _ARCS] else FORWARD
        if last[side, _ARCS] == 0:
            break
        arcs = max(arcs - last[side, _ARCS], 0)
        meeting = _grow(terrain, levels, side)
        if meeting != NONE:
            return length, meeting, arcs
        length += terrain.only_weight
    return shortest, NONE, arcs


@step
def _count_arcs(terrain: Terrain, levels: Levels, query: Query, side: int) -> None:
    """Of the last level, whose dead ends are first moved out of it."""
    graph, last = arcs_of(terrain, side), levels.last[side]
    queue, parent, first = levels.queue[side], levels.parent[side], last[_FIRST]
    if terrain.directed:
        for place in range(first, last[_END]):
            if is_dead_end(terrain, query, side, queue[place]):
                queue[first], queue[place] = queue[place], queue[first]
                parent[first], parent[place] = parent[place], parent[first]
                first += 1
    count = 0
    for vertex in queue[first : last[_END]]:
        bounds = graph.first_out[np.uint32(vertex) :]
        prefetch(graph.head, bounds[0])
        count += bounds[1] - bounds[0]
    last[_FIRST], last[_ARCS] = first, count


@step
def _grow(terrain: Terrain, levels: Levels, side: int) -> int:
    """Add a level, or as much of it as it takes to meet the other side. Returns where."""
    graph, last, finder = arcs_of(terrain, side), levels.last[side], levels.finder
    queue, parent, end = levels.queue[side], levels.parent[side], last[_END]
    own, other, count = side + 1, 2 - side, end
    for place in range(last[_FIRST], end):
        bounds = graph.first_out[np.uint32(queue[np.uint64(place)]) :]
        for arc in range(np.uint64(bounds[0]), np.uint64(bounds[1])):
            # Whether a vertex is new would be a branch that no processor can predict.
            head = np.uint32(graph.head[arc])
            queue[np.uint64(count)], parent[np.uint64(count)] = head, place
            if finder[head] == other:
                last[_END] = count + 1
                return int(np.int64(head))
            count += finder[head] == 0
            finder[head] = own
    last[_FIRST], last[_END], last[_ARCS] = end, count, NONE
    last[_DEPTH] += 1
    return NONE


@step
def climb(levels: Levels, side: int, meeting: int, out: Int32s) -> int:
    """List the way back from the meeting to a side's root, and count it."""
    place, count = levels.last[side, _END] - 1, 0
    while levels.queue[side, place] != meeting:
        place -= 1
    while place != NONE:
        out[count] = levels.queue[side, place]
        place, count = levels.parent[side, place], count + 1
    return count
