"""Bidirectional breadth-first search, for graphs in which all arcs have the same weight.

The side whose last level has fewer arcs grows by a whole level. The first vertex that both sides
have found then lies on a shortest path. Each arc costs only one byte read and written.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bytes, Int32s, Int64s
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import step
from oracle_core.engine.search.graph import (
    BACKWARD,
    FORWARD,
    Mask,
    Query,
    SearchGraph,
    arcs_of,
    is_closed,
    is_dead_end,
)

_FIRST, _END, _DEPTH, _ARCS = range(4)


class Levels(NamedTuple):
    finder: Bytes
    """By vertex: 0, or one more than the side that found it."""
    queue: Int32s
    """By side: the vertices that it has found, level after level."""
    parent: Int32s
    """For each side and position in the queue, the position of that vertex's parent."""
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
    graph: SearchGraph, mask: Mask, levels: Levels, query: Query, shortest: int, arcs: int
) -> tuple[int, int, int]:
    """Scan about `arcs` arcs. Returns the same three numbers as `best_first.advance`."""
    last = levels.last
    length = (last[FORWARD, _DEPTH] + last[BACKWARD, _DEPTH] + 1) * graph.only_weight
    while length < shortest:
        if arcs <= 0:
            return shortest, NONE, NONE
        for side in range(2):
            if last[side, _ARCS] == NONE:
                _count_arcs(graph, levels, query, side)
        side = BACKWARD if last[BACKWARD, _ARCS] < last[FORWARD, _ARCS] else FORWARD
        if last[side, _ARCS] == 0:
            break
        arcs = max(arcs - last[side, _ARCS], 0)
        # Two calls with a constant, so that the loop of a search with no mask has no test for one.
        if query.is_masked:
            meeting = _grow(graph, mask, levels, query, side, True)
        else:
            meeting = _grow(graph, mask, levels, query, side, False)
        if meeting != NONE:
            return length, meeting, arcs
        length += graph.only_weight
    return shortest, NONE, arcs


@step
def _count_arcs(graph: SearchGraph, levels: Levels, query: Query, side: int) -> None:
    """Count the arcs of a side's last level, after moving its dead ends out of it."""
    side_arcs, last = arcs_of(graph, side), levels.last[side]
    queue, parent, first = levels.queue[side], levels.parent[side], last[_FIRST]
    if len(graph.rank) or query.skips_covered:
        for place in range(first, last[_END]):
            if is_dead_end(graph, query, side, queue[place]):
                queue[first], queue[place] = queue[place], queue[first]
                parent[first], parent[place] = parent[place], parent[first]
                first += 1
    count = 0
    for vertex in queue[first : last[_END]]:
        bounds = side_arcs.first_out[np.uint32(vertex) :]
        prefetch(side_arcs.head, bounds[0])
        count += bounds[1] - bounds[0]
    last[_FIRST], last[_ARCS] = first, count


@step
def _grow(
    graph: SearchGraph, mask: Mask, levels: Levels, query: Query, side: int, is_masked: bool
) -> int:
    """Add a level to one side. Stops at the first vertex of the other, and returns it or NONE."""
    side_arcs, last, finder = arcs_of(graph, side), levels.last[side], levels.finder
    queue, parent, end = levels.queue[side], levels.parent[side], last[_END]
    own, other, count = side + 1, 2 - side, end
    for place in range(last[_FIRST], end):
        bounds = side_arcs.first_out[np.uint32(queue[np.uint64(place)]) :]
        for arc in range(np.uint64(bounds[0]), np.uint64(bounds[1])):
            head = np.uint32(side_arcs.head[arc])
            if is_masked and is_closed(graph, mask, query, side, arc, int(np.int64(head))):
                continue
            # Every head is written, and counted only if it is new: a branch would mispredict.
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
    """Write the path from the meeting back to a side's root, and return its number of vertices."""
    place, count = levels.last[side, _END] - 1, 0
    while levels.queue[side, place] != meeting:
        place -= 1
    while place != NONE:
        out[count] = levels.queue[side, place]
        place, count = levels.parent[side, place], count + 1
    return count
