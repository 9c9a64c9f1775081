"""The search for trips: Dijkstra's algorithm with a clock, which a guide makes into A*.

A label has the time so far and a *cost*, which is that time or else the length. Of two ways of one
length, the faster wins.
"""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Bools, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.heap import Heap, clear, is_empty, least_key, new_heap, pop, push
from oracle_core.travel.crossing import Clock, Costs, Leave, timed_travel, travel
from oracle_core.travel.frontier import MARGIN
from oracle_core.travel.links import Links, Pieces
from oracle_core.travel.potentials import (
    Aim,
    Bounds,
    Guide,
    by_node,
    by_rank,
    forget_nodes,
    new_bounds,
)

REACHED, SETTLED, IN_TIME, FOUND = range(4)
"""What a search counts: nodes with a label, settled ones, queued ones within the limit, stops."""
COST, TIME = range(2)
GOING, OVER, CLOSED = range(3)
"""How far `advance` gets: a part of the way, to the end, or to where its leg closes."""
_NODES_PER_CHUNK = 2**17
_SAME = 1 - 1e-12
"""Sums that differ by less come from rounding."""


class Course(NamedTuple):
    """Where a search may go, and at what cost."""

    links: Links
    costs: Costs
    clock: Clock
    closed_entry: Bools
    closed_node: Bools
    """These two are empty unless a view avoids something."""
    by_length: bool


class Labels(NamedTuple):
    heap: Heap
    amounts: Floats
    """By node, a row of COST and TIME. inf where it is not reached."""
    parent: Int32s
    """The node before, or NONE at a start."""
    link: Int32s
    """The link from there, or the piece that it starts with."""
    reached: Int32s
    counts: Int64s
    first_goal: Int32s
    """By node: the first piece of a goal there, or NONE."""
    leave: Leave
    bounds: Bounds


class Leg(NamedTuple):
    """A part of a search, and what bounds it."""

    guide: Guide
    aim: Aim
    closes: float
    is_last: int
    """If so, the aim is at the goal, and orders the search. If not, it is at where a trip must be
    when the leg closes, and only rules nodes out."""


class Goals(NamedTuple):
    pieces: Pieces
    """Sorted by node."""
    amounts: Floats
    """By stop, a row of COST and TIME."""
    last: Int32s
    """By stop: the piece that its best trip ends with."""
    direct: Int32s
    """By stop: the piece that it starts with if it stays on one edge, and else NONE."""
    wanted: int
    """How many stops are enough."""
    limit: float
    """On the time."""
    worst: Floats
    """One number: the highest cost among the stops that were enough."""


def new_labels(nodes: int, links: int, estates: int) -> Labels:
    parent, link, reached = np.empty((3, nodes), np.int32)
    return Labels(
        new_heap(nodes),
        np.full((nodes, 2), np.inf),
        parent,
        link,
        reached,
        np.zeros(4, np.int64),
        np.full(nodes, NONE, np.int32),
        Leave(np.array([NONE, NONE, 0]), np.zeros(estates, np.bool_)),
        new_bounds(nodes, links),
    )


@kernel
def begin(course: Course, labels: Labels, goals: Goals, starts: Pieces, time: float) -> None:
    """Label the nodes that some stops start from, and forget the search before."""
    for node in labels.reached[: labels.counts[REACHED]]:
        labels.amounts[node, COST] = labels.amounts[node, TIME] = math.inf
    clear(labels.heap)
    labels.counts[:] = 0
    goals.amounts[:], goals.last[:], goals.direct[:], goals.worst[0] = math.inf, NONE, NONE, 0
    ends = goals.pieces
    for start in range(len(starts.node)):
        way, node = starts.way[start], starts.node[start]
        cost, then = _after(course, labels, starts, start, 0.0, time)
        if not _is_closed(course.closed_node, node) and _note(
            labels, node, cost, then, NONE, start
        ):
            push(labels.heap, node, _as_key(cost))
        for end in range(len(ends.node) if way != NONE else 0):
            extent = (ends.share[end] - starts.share[start]) * course.clock.sign
            if ends.way[end] == way and extent >= 0:
                part = abs(ends.progress[end] - starts.progress[start])
                cost, then = _along(course, labels, way, 0, part, extent, 0.0, time)
                _arrive(labels, goals, end, start, cost, then)


@kernel
def advance(
    course: Course, labels: Labels, goals: Goals, leg: Leg, is_new: bool, spare: Int32s
) -> int:
    """Settle some nodes. A leg that `is_new` first queues the waiting ones again, by its bounds."""
    links, counts, ends = course.links, labels.counts, goals.pieces
    if is_new:
        waiting = spare[: labels.heap.size[0]]
        for slot in range(len(waiting)):
            waiting[slot] = labels.heap.item[slot]
        clear(labels.heap)
        forget_nodes(labels.bounds)
        counts[IN_TIME] = 0
        for start in waiting:
            _queue(course, labels, goals, leg, start)
    # With exact bounds, many nodes tie with the goal. One of its routes is enough.
    slack = _SAME if len(leg.guide.rank) and not course.by_length else 2 - _SAME
    for _ in range(_NODES_PER_CHUNK):
        is_enough = counts[FOUND] >= goals.wanted or counts[IN_TIME] == 0
        key, worst = least_key(labels.heap), goals.worst[0]
        if is_empty(labels.heap) or (
            is_enough and worst <= leg.closes and key > _as_key(worst * slack)
        ):
            return OVER
        if key > _as_key(leg.closes):
            return CLOSED
        node, _ = pop(labels.heap)
        cost, time = labels.amounts[node, COST], labels.amounts[node, TIME]
        counts[SETTLED] += 1
        end = int(np.int64(labels.first_goal[node]))
        while end != NONE and end < len(ends.node) and ends.node[end] == node:
            total, then = _after(course, labels, ends, end, cost, time)
            _arrive(labels, goals, end, NONE, total, then)
            end += 1
        for link in range(np.uint64(links.first[node]), np.uint64(links.first[node + 1])):
            head, entry, total, then = links.head[link], links.entry[link], cost, time
            if entry != NONE:
                if _is_closed(course.closed_entry, entry):
                    continue
                kind = links.kind[link]
                then = travel(course.costs, course.clock, labels.leave, entry, kind, time)
                total = cost + course.costs.length[entry] if course.by_length else then
            was = labels.amounts[head, TIME]
            if _note(labels, head, total, then, node, int(np.int64(link))):
                counts[IN_TIME] -= labels.heap.slot[head] != NONE and was <= goals.limit
                _queue(course, labels, goals, leg, head)
        counts[IN_TIME] -= time <= goals.limit
    return GOING


@kernel
def climb(labels: Labels, node: int, out: Int32s) -> int:
    """Write the nodes from one back to its start, and return their number."""
    count = 0
    while node != NONE and count < len(out):
        out[count] = node
        node, count = int(np.int64(labels.parent[node])), count + 1
    return count


@kernel
def measure(
    course: Course, labels: Labels, goals: Goals, starts: Pieces, stops: Int64s, out: Floats
) -> None:
    """Write the metres of the best trips to some stops."""
    ends, metres = goals.pieces, course.costs.metres
    for stop in stops:
        end, start = goals.last[stop], int(np.int64(goals.direct[stop]))
        if start != NONE:
            out[stop] = (ends.share[end] - starts.share[start]) * metres[ends.way[end] >> 1]
            continue
        node, total = ends.node[end], 0.0
        while labels.parent[node] != NONE:
            entry = course.links.entry[labels.link[node]]
            node, total = labels.parent[node], total + (0.0 if entry == NONE else metres[entry])
        out[stop] = total + _metres(metres, ends, end) + _metres(metres, starts, labels.link[node])


@kernel
def find_origins(labels: Labels, starts: Pieces, nodes: Int32s, out: Int64s) -> None:
    """Write the stop that each of some nodes was reached from. `out` is by node, and all NONE."""
    for node in nodes:
        top = node
        while out[top] == NONE and labels.parent[top] != NONE:
            top = labels.parent[top]
        stop = np.int64(starts.stop[labels.link[top]]) if out[top] == NONE else out[top]
        while node != NONE and out[node] == NONE:
            out[node], node = stop, labels.parent[node]


@step
def _metres(metres: Floats, pieces: Pieces, piece: int) -> float:
    way = pieces.way[piece]
    return 0.0 if way == NONE else float(pieces.extent[piece] * metres[way >> 1])


@step
def _as_key(amount: float) -> int:
    """The bits of floats that are not negative are in the same order as they."""
    return int(np.float64(amount).view(np.int64))


@step
def _is_closed(closed: Bools, index: int) -> bool:
    return len(closed) > 0 and bool(closed[index])


@step
def _is_better(cost: float, time: float, amounts: Floats, row: int) -> bool:
    was = amounts[np.uint32(row), COST]
    is_faster = cost == was and time < amounts[np.uint32(row), TIME] * _SAME
    return bool(time < math.inf and (cost < was * _SAME or is_faster))


@step
def _note(labels: Labels, node: int, cost: float, time: float, parent: int, link: int) -> bool:
    if not _is_better(cost, time, labels.amounts, node):
        return False
    if labels.amounts[node, COST] == math.inf:
        labels.reached[labels.counts[REACHED]] = node
        labels.counts[REACHED] += 1
    labels.amounts[node, COST], labels.amounts[node, TIME] = cost, time
    labels.parent[node], labels.link[node] = parent, link
    return True


@step
def _queue(course: Course, labels: Labels, goals: Goals, leg: Leg, node: int) -> None:
    guide, key = leg.guide, labels.amounts[np.uint32(node), COST]
    if not leg.is_last:
        rank = guide.rank[np.uint32(node)]
        if rank != NONE and key < leg.closes - MARGIN:
            left = by_rank(guide, leg.aim, rank) * guide.unit
            key = key if key + left <= leg.closes + MARGIN else math.inf
    elif len(guide.rank):
        units = by_node(guide, leg.aim, labels.bounds, course.links, goals.pieces, node)
        key += math.inf if units == INFINITY else units * guide.unit
    if key < math.inf:
        push(labels.heap, node, _as_key(key))
    is_queued = labels.heap.slot[np.uint32(node)] != NONE
    labels.counts[IN_TIME] += is_queued and labels.amounts[np.uint32(node), TIME] <= goals.limit


@step
def _after(
    course: Course, labels: Labels, pieces: Pieces, piece: int, cost: float, time: float
) -> tuple[float, float]:
    way, kind = pieces.way[piece], int(np.int64(pieces.kind[piece]))
    return _along(course, labels, way, kind, pieces.part[piece], pieces.extent[piece], cost, time)


@step
def _along(
    course: Course,
    labels: Labels,
    way: int,
    kind: int,
    part: float,
    extent: float,
    cost: float,
    time: float,
) -> tuple[float, float]:
    """The cost and the time after some of a way, as `Pieces` measure it."""
    if way != NONE:
        entry = way >> 1
        time = timed_travel(course.costs, course.clock, labels.leave, entry, kind, part, time)
        # A multiple of a power of two keeps the sums exact.
        cost += np.rint(1024 * extent * course.costs.length[entry]) / 1024
    return cost if course.by_length else time, time


@step
def _arrive(labels: Labels, goals: Goals, end: int, direct: int, cost: float, time: float) -> None:
    stop = goals.pieces.stop[end]
    if not _is_better(cost, time, goals.amounts, stop):
        return
    if labels.counts[FOUND] < goals.wanted and time <= goals.limit:
        goals.worst[0] = max(goals.worst[0], cost)
        labels.counts[FOUND] += goals.amounts[stop, COST] == math.inf
    if len(goals.last) == 1 and time <= goals.limit:
        goals.worst[0] = cost
    goals.amounts[stop, COST], goals.amounts[stop, TIME] = cost, time
    goals.last[stop], goals.direct[stop] = end, direct
