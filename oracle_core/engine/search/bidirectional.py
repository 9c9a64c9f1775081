"""Dijkstra from both ends of a pair, kept to the vertices that could shorten the best path."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, Integers
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Search, is_done, new_search, offer, settle, start
from oracle_core.graph.heap import least_key
from oracle_core.indexes.landmarks.bounds import greatest_gap

_ARCS_PER_TURN = 64


class Scratch(NamedTuple):
    """For one thread at a time. It needs no cleaning, even after a search was cut short."""

    forward: Search
    backward: Search
    shortest: Int64s
    """One number: the length to beat."""
    meeting: Int32s
    """One number: where the halves of a path of that length meet, or NONE."""


def new_scratch(vertex_count: int) -> Scratch:
    return Scratch(
        forward=new_search(vertex_count),
        backward=new_search(vertex_count),
        shortest=np.zeros(1, np.int64),
        meeting=np.zeros(1, np.int32),
    )


@kernel
def begin(scratch: Scratch, source: int, target: int, to_beat: int) -> None:
    start(scratch.forward, source)
    start(scratch.backward, target)
    scratch.shortest[0] = 0 if source == target else to_beat
    scratch.meeting[0] = source if source == target else NONE


@kernel
def advance(graph: Adjacency, landmark_distance: Integers, scratch: Scratch, arcs: int) -> bool:
    """Scan about so many more arcs. True once `scratch.shortest` cannot be beaten."""
    near, far = scratch.forward, scratch.backward
    while arcs > 0:
        if near.heap.size[0] > far.heap.size[0]:
            near, far = far, near
        turn_ends = arcs - _ARCS_PER_TURN
        while arcs > turn_ends:
            if is_done(near) or least_key(far.heap) >= scratch.shortest[0] - least_key(near.heap):
                return True
            arcs -= _scan_next(graph, landmark_distance, scratch, near, far)
    return False


@step
def _scan_next(
    graph: Adjacency, landmark_distance: Integers, scratch: Scratch, near: Search, far: Search
) -> int:
    """Settle one vertex on the near side, and count its arcs."""
    vertex, distance = settle(near)
    goal, far_radius = far.reached[0], least_key(far.heap)
    first, end = graph.first_out[vertex], graph.first_out[vertex + 1]
    for arc in range(first, end):
        head, length = graph.head[arc], distance + graph.weight[arc]
        to_spare = scratch.shortest[0] - length
        # The far side has either found the rest of the way, or proved it no less than its radius.
        if (
            min(far.distance[head], far_radius) < to_spare
            and length < near.distance[head]
            and greatest_gap(landmark_distance, head, goal) < to_spare
        ):
            offer(near, head, length, vertex)
            if far.distance[head] < to_spare:
                scratch.shortest[0] = length + far.distance[head]
                scratch.meeting[0] = head
    return int(1 + end - first)


@kernel
def write_route(scratch: Scratch, out: Int32s) -> int:
    """List the path that a finished search found, and count it: 0 if it found none."""
    meeting = scratch.meeting[0]
    if meeting == NONE:
        return 0
    count = _climb(scratch.forward.parent, meeting, out)
    for index in range(count // 2):
        out[index], out[count - 1 - index] = out[count - 1 - index], out[index]
    return count - 1 + _climb(scratch.backward.parent, meeting, out[count - 1 :])


@step
def _climb(parent: Int32s, vertex: int, out: Int32s) -> int:
    count = 0
    while vertex != NONE:
        out[count] = vertex
        count += 1
        vertex = parent[vertex]
    return count
