"""Finding a separator: a small set of vertices that splits a connected graph about evenly.

Hop counts from a few far-apart vertices serve as coordinates: the difference of two of them is an
axis. The vertices at the two ends of an axis are sources and sinks, and a maximum flow finds the
smallest cut between them. The lighter side then gets more terminals and the flow continues, which
trades size for balance. This is Inertial Flow (Schild and Sommer) with the growing terminals of
FlowCutter (Hamann and Strasser).
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Bools, Int32s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.separators.index import Indices
from oracle_core.indexes.separators.skeleton import Skeleton, count_hops

MOST_LANDMARKS = 5

_FIRST_SHARE, _GROWTH, _EVEN = 20, 8, 44
"""In per cent of the mass: the first terminals at each end, each step's growth, and a balanced
side."""

_FREE, _SOURCE = -1, -2
_ALWAYS = 2**31 - 1


class Flow(NamedTuple):
    """One unit may pass each vertex, from its *entry* to its *exit*. All arrays are by vertex."""

    feeder: Int32s
    """The neighbour that sends it flow, or _SOURCE, or _FREE."""
    entered: Int32s
    """The last search to reach its entry, or _ALWAYS for a source."""
    entered_from: Int32s
    exited: Int32s
    exited_from: Int32s
    """The vertex from whose entry the search came to this exit."""
    root: Indices
    """The source from which the search came to this exit."""
    served: Int32s
    """For a source, the last search in which it found a path."""
    is_sink: Bools


class Scratch(NamedTuple):
    flow: Flow
    hops: Int32s
    """A row for each landmark."""
    key: Int32s
    along: Indices
    """The vertices, sorted by key."""
    tally: Int32s
    queue: Indices
    in_cut: Bools
    """The result."""


def new_scratch(count: int) -> Scratch:
    def column(kind: type = np.int32) -> Int32s:
        return np.empty(count, kind)

    flow = Flow._make(
        [*(column() for _ in range(5)), column(np.uint32), column(), column(np.bool_)]
    )
    hops, tally = np.empty((MOST_LANDMARKS, count), np.int32), np.empty(2 * count + 2, np.int32)
    along, queue = np.empty((2, count), np.uint32)
    return Scratch(flow, hops, column(), along, tally, queue, np.empty(count, np.bool_))


@kernel
def find_cut(graph: Skeleton, count: int, landmarks: int, most: int, scratch: Scratch) -> bool:
    """Mark the best cut along any axis in `in_cut`. False if all have over `most` vertices.

    The graph's `count` vertices are in breadth-first order, so the last one is at its periphery.
    """
    hops, landmark = scratch.hops, count - 1
    for row in range(landmarks):
        count_hops(graph, count, landmark, hops[row], scratch.queue)
        farthest = 0
        for vertex in range(count):
            nearest = min(hops[row, vertex], scratch.key[vertex]) if row else hops[row, vertex]
            scratch.key[vertex] = nearest
            if nearest > farthest:
                landmark, farthest = vertex, nearest
    best = float(INFINITY)
    for one in range(1, landmarks):
        for other in range(one):
            _sort_along(hops[one], hops[other], count, scratch)
            best = _cut_across(graph, count, most, best, scratch)
    return best < float(INFINITY)


@step
def _sort_along(one: Int32s, other: Int32s, count: int, scratch: Scratch) -> None:
    key, tally, span = scratch.key, scratch.tally, 0
    for vertex in range(count):
        key[vertex] = one[vertex] - other[vertex]
        span = max(span, abs(key[vertex]))
    for value in range(2 * span + 2):
        tally[value] = 0
    for vertex in range(count):
        tally[np.uint32(key[vertex] + span + 1)] += 1
    for value in range(2 * span + 1):
        tally[value + 1] += tally[value]
    for vertex in range(count):
        slot = np.uint32(key[vertex] + span)
        scratch.along[np.uint32(tally[slot])] = vertex
        tally[slot] += 1


@step
def _cut_across(graph: Skeleton, count: int, most: int, best: float, scratch: Scratch) -> float:
    """Mark any cut that costs less than `best`, and return the least cost.

    A cut costs its size over the product of the two sides' shares, which is about what cutting
    everything below it in the same way would add to the mean depth.
    """
    flow, along, total = scratch.flow, scratch.along, 0
    for vertex in range(count):
        flow.feeder[vertex], flow.is_sink[vertex] = _FREE, False
        flow.entered[vertex] = flow.exited[vertex] = flow.served[vertex] = 0
        total += graph.mass[vertex]
    sources, sinks, source_mass, sink_mass = 0, count, 0, 0
    source_share = sink_share = _FIRST_SHARE
    search = size = 0
    while max(source_share, sink_share) < 50:
        while 100 * source_mass < source_share * total and sources < sinks - (sinks == count):
            flow.entered[along[sources]] = _ALWAYS
            source_mass += graph.mass[along[sources]]
            sources += 1
        while 100 * sink_mass < sink_share * total and sources < sinks:
            sinks -= 1
            flow.is_sink[along[sinks]] = True
            sink_mass += graph.mass[along[sinks]]
        # Neighbours' keys differ by at most 2, so earlier sources have only sources as neighbours.
        inner = sources
        while inner and scratch.key[along[inner - 1]] >= scratch.key[along[sources - 1]] - 2:
            inner -= 1
        found = 1
        while found:
            search += 1
            found = _augment(graph, flow, along[inner:sources], search, scratch.queue)
            size += found
            if size > most or 4 * size >= best:
                return best
        for vertex in along[:inner]:
            flow.exited[vertex] = search
        near = far = 0
        for vertex in range(count):
            near += graph.mass[vertex] * (flow.exited[vertex] == search)
            far += (
                graph.mass[vertex]
                * (flow.entered[vertex] < search)
                * (flow.exited[vertex] != search)
            )
        cost = size * (total / (near + 0.5)) * (total / (far + 0.5))
        if cost < best:
            best = cost
            for vertex in range(count):
                scratch.in_cut[vertex] = flow.entered[vertex] >= search > flow.exited[vertex]
        if 100 * min(near, far) >= _EVEN * (near + far):
            break
        if near < far:
            source_share = max(source_share, 100 * near // total) + _GROWTH
        else:
            sink_share = max(sink_share, 100 * far // total) + _GROWTH
    return best


@step
def _augment(graph: Skeleton, flow: Flow, roots: Indices, search: int, queue: Indices) -> int:
    """Search from all roots at once, and send a unit from each whose own tree reaches a sink."""
    done = listed = found = 0
    for root in roots:
        listed = _enter(flow, root, _SOURCE, root, search, queue, listed)
    while done < listed:
        tail = queue[np.uint32(done)]
        done += 1
        root = flow.root[tail]
        if flow.served[root] == search:
            continue
        if flow.is_sink[tail]:
            _send(flow, int(tail))
            flow.served[root] = search
            found += 1
            continue
        if flow.entered[tail] < search:
            listed = _enter(flow, tail, _FREE, root, search, queue, listed)
        for arc in range(graph.first[tail], graph.first[tail + 1]):
            head = graph.head[arc]
            if flow.entered[head] < search:
                listed = _enter(flow, head, int(tail), root, search, queue, listed)
    return found


@step
def _enter(
    flow: Flow,
    vertex: np.uint32,
    origin: int,
    root: np.uint32,
    search: int,
    queue: Indices,
    listed: int,
) -> int:
    """Visit a vertex's entry, and queue the exit that it leads to. Returns the queue's new length.

    That is its own exit if it carries no flow, and else its feeder's, against the flow. An `origin`
    of _FREE means that the search came from the vertex's own exit, undoing its flow.
    """
    flow.entered[vertex], flow.entered_from[vertex] = max(flow.entered[vertex], search), origin
    feeder = flow.feeder[vertex]
    if feeder == _SOURCE:
        return listed
    onward = vertex if feeder == _FREE else np.uint32(feeder)
    flow.exited[onward], flow.exited_from[onward], flow.root[onward] = search, vertex, root
    queue[np.uint32(listed)] = onward
    return listed + 1


@step
def _send(flow: Flow, last: int) -> None:
    while last != _SOURCE:
        vertex = flow.exited_from[last]
        origin = flow.feeder[vertex] = flow.entered_from[vertex]
        last = vertex if origin == _FREE else origin
