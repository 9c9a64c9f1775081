"""Bidirectional Dijkstra, or bidirectional A* where there are landmarks.

A vertex's key is twice its distance, plus the lower bound on the way ahead, minus the lower bound
on the way behind. The two sides' keys for a vertex then add up to twice the path through it, as
they do without landmarks, so the same stopping rule holds (Goldberg and Harrelson).
"""

import numpy as np

from oracle_core.base.arrays import NONE, Int32s
from oracle_core.base.jit.kernel import step
from oracle_core.engine.search.graph import (
    BACKWARD,
    FORWARD,
    Mask,
    Query,
    SearchGraph,
    arcs_of,
    at_least,
    is_closed,
    is_dead_end,
    weight_of,
)
from oracle_core.graph.dijkstra import Search, is_done, note, reset
from oracle_core.graph.heap import least_key, pop, push

_ARCS_PER_TURN = 64


@step
def begin(search: Search, root: int, key: int) -> None:
    reset(search)
    note(search, root, 0)
    search.parent[root] = NONE
    push(search.heap, root, key)


@step
def advance(
    graph: SearchGraph,
    mask: Mask,
    sides: tuple[Search, Search],
    query: Query,
    guided: bool,
    found: tuple[int, int],
    arcs: int,
) -> tuple[int, int, int]:
    """Scan about `arcs` arcs. `found` is the best length so far and where its halves meet.

    Returns those two, and how many of `arcs` are left, or NONE if the search is not finished.
    """
    shortest, meeting = found
    while arcs > 0:
        side = BACKWARD if sides[BACKWARD].heap.size[0] < sides[FORWARD].heap.size[0] else FORWARD
        near, far, side_arcs = sides[side], sides[1 - side], arcs_of(graph, side)
        far_key, turn_ends = least_key(far.heap), arcs - _ARCS_PER_TURN
        while arcs > turn_ends:
            if is_done(near) or is_done(far) or least_key(near.heap) >= 2 * shortest - far_key:
                return shortest, meeting, max(arcs, 0)
            vertex, _ = pop(near.heap)
            distance, bounds = near.distance[vertex], side_arcs.first_out[vertex:]
            arcs -= 1 + bounds[1] - bounds[0]
            for arc in range(bounds[0], bounds[1]):
                head = int(np.int64(np.uint32(side_arcs.head[np.uint64(arc)])))
                length = distance + weight_of(side_arcs, arc)
                if length >= min(near.distance[head], shortest):
                    continue
                if query.is_masked and is_closed(graph, mask, query, side, arc, head):
                    continue
                meets = length + far.distance[head] < shortest
                if meets:
                    shortest, meeting = length + far.distance[head], head
                ahead, behind = _bounds(graph, query, side, head) if guided else (0, 0)
                key = 2 * length + ahead - behind
                # The far side has either found the rest of the way, or proved it too long.
                goes_on = key < 2 * shortest - far_key and length + ahead < shortest
                goes_on = goes_on and not is_dead_end(graph, query, side, head)
                if meets or goes_on:
                    note(near, head, length)
                    near.parent[head] = vertex
                if goes_on:
                    push(near.heap, head, key)
    return shortest, meeting, NONE


@step
def _bounds(graph: SearchGraph, query: Query, side: int, vertex: int) -> tuple[int, int]:
    """Lower bounds on the way ahead of one side, and on the way behind it."""
    after = at_least(graph.potential, graph.directed, vertex, query.target)
    before = at_least(graph.potential, graph.directed, query.source, vertex)
    return (before, after) if side == BACKWARD else (after, before)


@step
def climb(search: Search, vertex: int, out: Int32s) -> int:
    """Write the path from a vertex back to the search's root, and return its number of vertices."""
    count = 0
    while vertex != NONE:
        out[count] = vertex
        vertex, count = search.parent[vertex], count + 1
    return count
