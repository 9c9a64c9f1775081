"""Contraction hierarchies: remove unimportant vertices, and add shortcuts to keep the distances.

The removed vertices are the *fringe*, and the rest are the *core*.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, freeze, offsets_of
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Tick
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Search, is_done, new_search, offer, settle, start
from oracle_core.graph.heap import Heap, is_empty, new_heap, pop, push
from oracle_core.indexes.labels.index import HALF_BITS
from oracle_core.indexes.labels.lists import Lists, append, copy, drain, make_room, room, span
from oracle_core.indexes.labels.slots import Slotted, degrees

MOST_ARCS = 2**HALF_BITS
"""A vertex with more arcs out, or in, stays in the core, since it would need too many shortcuts."""
MOST_NEIGHBOUR_ARCS = 256
"""So does a vertex whose neighbour has more arcs than this, which are scanned at each removal."""
WITNESS_ARCS = 200
"""A witness search gives up after this many arcs. That may add a shortcut, but never an error."""

_CORE_SHARE = 12
_LEAST_CORE = 16
_CHUNK = 8192
_SPARE = 8 * MOST_ARCS * MOST_NEIGHBOUR_ARCS
"""More room than one contraction can take."""


class Overlay(NamedTuple):
    """The graph with its shortcuts.

    A contracted slot has arcs only to slots that were contracted later, or never. A core slot has
    arcs only within the core.
    """

    arcs: Adjacency
    middle: Int32s
    fringe: Int32s
    """The contracted vertices, the last first."""
    core: Int32s


class _State(NamedTuple):
    arcs: Lists
    mirror: int
    longest: int
    queue: Heap
    level: Int32s
    cost: Int32s
    """By vertex, when last computed: the shortcuts added for every 64 arcs removed."""
    witness: Search
    wanted: Int64s
    """By vertex: the length below which the current witness search should reach it, or 0."""
    shortcuts: Int64s
    """Rows of tail, head and length."""
    order: Int32s


def uncontracted(graph: Slotted) -> Overlay:
    middle = np.full(len(graph.arcs.head), NONE, np.int32)
    return freeze(Overlay(graph.arcs, middle, graph.inner[:0], graph.inner))


def contract(graph: Slotted, tick: Tick) -> Overlay:
    inner = graph.inner
    state = _new_state(graph)
    _enqueue(state, inner)
    goal = max(len(inner) - max(len(inner) // _CORE_SHARE, _LEAST_CORE), 0)
    done = 0
    while done < goal and state.queue.size[0]:
        if room(state.arcs) < _SPARE:
            make_room(state.arcs, _SPARE)
        done = _contract_some(state, done, goal)
        tick(done / goal)
    core = np.setdiff1d(inner, state.order[:done], assume_unique=True)
    return freeze(Overlay(*_finished_arcs(state.arcs), state.order[:done][::-1].copy(), core))


def _new_state(graph: Slotted) -> _State:
    first_out, head, weight = graph.arcs
    count, size = len(graph.anchor) - graph.mirror, np.diff(first_out).astype(np.int32)
    # One spare element, since `Lists` takes an empty column to be unused.
    pool = np.append(head, head.dtype.type(0)), np.append(weight, 0)
    middle = np.full(len(head) + 1, NONE, np.int32)
    guess = 16 * np.minimum(degrees(graph.arcs, graph.mirror), 6)
    return _State(
        arcs=Lists(first_out[:-1].copy(), size, size.copy(), *pool, middle, first_out[-1:].copy()),
        mirror=graph.mirror,
        longest=graph.longest,
        queue=new_heap(count),
        level=np.zeros(count, np.int32),
        cost=np.maximum(guess - 32, 0).astype(np.int32),
        witness=new_search(count),
        wanted=np.zeros(count, np.int64),
        shortcuts=np.empty((MOST_ARCS * MOST_ARCS, 3), np.int64),
        order=np.empty(count, np.int32),
    )


def _finished_arcs(arcs: Lists) -> tuple[Adjacency, Int32s]:
    head, weight, middle = (drain(arcs, c, c.dtype) for c in (arcs.key, arcs.value, arcs.tag))
    tail = np.repeat(np.arange(len(arcs.size), dtype=np.int64), arcs.size)
    order = np.argsort(tail << 32 | head, kind="stable")
    return Adjacency(offsets_of(arcs.size), head[order], weight[order]), middle[order]


@kernel
def _enqueue(state: _State, vertices: Int32s) -> None:
    for vertex in vertices:
        push(state.queue, vertex, _priority(state, vertex))


@step
def _priority(state: _State, vertex: int) -> int:
    """The level keeps the hierarchy shallow, and the cost keeps it sparse. Ties go by number."""
    return int((8 * state.level[vertex] + state.cost[vertex]) << 32 | vertex)


@kernel
def _contract_some(state: _State, done: int, goal: int) -> int:
    """Contract a chunk of vertices. Priorities are updated lazily, when a vertex is popped."""
    for _ in range(_CHUNK):
        if done == goal or is_empty(state.queue) or room(state.arcs) < _SPARE:
            break
        vertex, key = pop(state.queue)
        if not _may_contract(state, vertex):
            continue
        count = 0
        if _priority(state, vertex) == key:
            count = _find_shortcuts(state, vertex)
        if _priority(state, vertex) > key:
            push(state.queue, vertex, _priority(state, vertex))
            continue
        _remove(state, vertex)
        for shortcut in state.shortcuts[:count]:
            tail, head, length = shortcut[0], shortcut[1], shortcut[2]
            _join(state.arcs, tail, head, length, vertex)
            _join(state.arcs, head + state.mirror, tail + state.mirror, length, vertex)
        state.order[done] = vertex
        done += 1
    return done


@step
def _may_contract(state: _State, vertex: int) -> bool:
    arcs, mirror = state.arcs, state.mirror
    for side in (0, mirror):
        first, end = span(arcs, vertex + side)
        if end - first > MOST_ARCS:
            return False
        for head in arcs.key[first:end]:
            if arcs.size[head + mirror - 2 * side] > MOST_NEIGHBOUR_ARCS:
                return False
    return True


@step
def _find_shortcuts(state: _State, vertex: int) -> int:
    """List the shortcuts that contracting a vertex would need, and update its cost."""
    arcs, mirror = state.arcs, state.mirror
    first_out, end_out = span(arcs, vertex)
    first_in, end_in = span(arcs, vertex + mirror)
    count = 0
    for arc_in in range(first_in, end_in):
        tail = arcs.key[arc_in] - mirror
        # In an undirected graph, each pair of neighbours is checked only once.
        first = first_out if mirror else arc_in + 1
        open_count = limit = 0
        for arc in range(first, end_out):
            length = arcs.value[arc_in] + arcs.value[arc]
            if arcs.key[arc] != tail and length <= state.longest:
                state.wanted[arcs.key[arc]] = length + 1
                open_count, limit = open_count + 1, max(limit, length)
        if open_count:
            _seek_witnesses(state, tail, vertex, open_count, limit)
        for head in arcs.key[first:end_out]:
            if state.wanted[head]:
                row = state.shortcuts[count]
                row[0], row[1], row[2] = tail, head, state.wanted[head] - 1
                state.wanted[head] = 0
                count += 1
    removed = end_out - first_out + (end_in - first_in if mirror else 0)
    state.cost[vertex] = 64 * count // max(removed, 1)
    return count


@step
def _seek_witnesses(state: _State, source: int, avoided: int, open_count: int, limit: int) -> None:
    """The witness search: clear `wanted` for each vertex with a short path round `avoided`."""
    arcs, search = state.arcs, state.witness
    start(search, source)
    scanned = 0
    while open_count and scanned < WITNESS_ARCS and not is_done(search):
        vertex, distance = settle(search)
        first, end = span(arcs, vertex)
        end = min(end, first + MOST_NEIGHBOUR_ARCS)
        scanned += end - first
        for arc in range(first, end):
            head, length = arcs.key[arc], distance + arcs.value[arc]
            if length <= limit and head != avoided:
                offer(search, head, length, vertex)
                if length < state.wanted[head]:
                    state.wanted[head] = 0
                    open_count -= 1


@step
def _remove(state: _State, vertex: int) -> None:
    """Remove a vertex from its neighbours' lists. Its own lists no longer change."""
    arcs, mirror = state.arcs, state.mirror
    for side in range(0, mirror + 1, max(mirror, 1)):
        slot, flip = vertex + side, mirror - 2 * side
        first, end = span(arcs, slot)
        for head in arcs.key[first:end]:
            their_first, their_end = span(arcs, head + flip)
            copy(arcs, their_end - 1, _position(arcs, their_first, their_end, slot + flip))
            arcs.size[head + flip] -= 1
            neighbour = head - side
            state.level[neighbour] = max(state.level[neighbour], state.level[vertex] + 1)
            if state.queue.slot[neighbour] == NONE:
                push(state.queue, neighbour, _priority(state, neighbour))


@step
def _join(arcs: Lists, tail: int, head: int, length: int, middle: int) -> None:
    first, end = span(arcs, tail)
    arc = _position(arcs, first, end, head)
    if arc == end:
        arc = append(arcs, tail, head, length)
    elif arcs.value[arc] <= length:
        return
    arcs.value[arc], arcs.tag[arc] = length, middle


@step
def _position(arcs: Lists, first: int, end: int, head: int) -> int:
    while first < end and arcs.key[first] != head:
        first += 1
    return first
