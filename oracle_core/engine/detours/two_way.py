"""Dijkstra from both ends, round closed arcs. It needs no index, and soon sees a sealed end."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.engine.detours.a_star import Mask
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Search, is_done, new_search, offer, settle, start
from oracle_core.graph.heap import least_key
from oracle_core.graph.walk import find_arc

SHORTEST, TAIL, HEAD, FLOOR, SKIPPED = range(5)
"""In `Meeting.state`: the best path so far and the arc at which its halves meet; a length that no
path beats; and one more arc that is closed."""


class BothWays(NamedTuple):
    outgoing: Adjacency
    incoming: Adjacency
    arc: Int64s
    """Which outgoing arc each incoming one is."""
    lightest: int
    """The least weight."""


class Meeting(NamedTuple):
    forward: Search
    backward: Search
    state: Int64s


def new_meeting(count: int) -> Meeting:
    return Meeting(new_search(count), new_search(count), np.zeros(5, np.int64))


@kernel
def begin(meeting: Meeting, source: int, target: int) -> None:
    """The two must differ."""
    start(meeting.forward, source)
    start(meeting.backward, target)
    state = meeting.state
    state[SHORTEST], state[FLOOR], state[SKIPPED] = INFINITY, NONE, NONE


@kernel
def advance(graph: BothWays, mask: Mask, meeting: Meeting, arcs: int) -> int:
    """Scan about so many arcs. Returns how many are left: 0 or less if the search must go on."""
    forward, backward, state = meeting
    while not (is_done(forward) or is_done(backward) or state[SHORTEST] <= state[FLOOR]):
        # Each arc between a settled and a reached node has been seen, so one more is needed.
        if least_key(forward.heap) + least_key(backward.heap) + graph.lightest >= state[SHORTEST]:
            break
        if arcs <= 0:
            return 0
        ahead = _work(graph.outgoing, forward) <= _work(graph.incoming, backward)
        near, far = (forward, backward) if ahead else (backward, forward)
        side = graph.outgoing if ahead else graph.incoming
        node, distance = settle(near)
        arcs -= 1 + side.first_out[node + 1] - side.first_out[node]
        for position in range(side.first_out[node], side.first_out[node + 1]):
            other, length = side.head[position], distance + side.weight[position]
            arc = position if ahead else graph.arc[position]
            if mask.arc[arc] or mask.node[other] or arc == state[SKIPPED]:
                continue
            if length + far.distance[other] < state[SHORTEST]:
                state[SHORTEST] = length + far.distance[other]
                state[TAIL], state[HEAD] = (node, other) if ahead else (other, node)
                if state[SHORTEST] <= state[FLOOR]:
                    break
            offer(near, other, length, node)
    return max(arcs, 1)


@step
def _work(graph: Adjacency, search: Search) -> int:
    """What a side will have reached after its next node."""
    node = search.heap.item[0]
    return int(search.reached_count[0] + graph.first_out[node + 1] - graph.first_out[node])


@kernel
def around_direct_arcs(
    graph: BothWays,
    mask: Mask,
    meeting: Meeting,
    sources: Int32s,
    targets: Int32s,
    out: Int64s,
    arcs: int,
) -> int:
    """For each pair that an arc joins, its distance without that arc; NONE for the others.

    Returns how many pairs are done. Unless that is all, the next one's search is under way.
    """
    for pair in range(len(out)):
        source, target = sources[pair], targets[pair]
        direct = find_arc(graph.outgoing, source, target)
        if direct == NONE or mask.node[source] or mask.node[target]:
            out[pair] = NONE
            continue
        out[pair] = _by_one_neighbour(graph, mask, source, target)
        if out[pair] > 3 * graph.lightest:
            begin(meeting, source, target)
            state = meeting.state
            state[SHORTEST], state[FLOOR], state[SKIPPED] = out[pair], 3 * graph.lightest, direct
            arcs = advance(graph, mask, meeting, arcs)
            if arcs == 0:
                return pair
            out[pair] = state[SHORTEST]
    return len(out)


@step
def _by_one_neighbour(graph: BothWays, mask: Mask, source: int, target: int) -> int:
    """The shortest path of two arcs, by merging the two sorted lists of neighbours."""
    outgoing, incoming, best = graph.outgoing, graph.incoming, INFINITY
    one, one_end = outgoing.first_out[source], outgoing.first_out[source + 1]
    other, other_end = incoming.first_out[target], incoming.first_out[target + 1]
    while one < one_end and other < other_end and best > 2 * graph.lightest:
        here, there = outgoing.head[np.uint64(one)], incoming.head[np.uint64(other)]
        if here == there and not (mask.node[here] or mask.arc[one] or mask.arc[graph.arc[other]]):
            best = min(best, int(np.int64(outgoing.weight[one]) + incoming.weight[other]))
        one += here <= there
        other += there <= here
    return best


@kernel
def write_branch(search: Search, node: int, out: Int32s) -> int:
    """List the nodes from one back to the search's root, and count them."""
    count = 0
    while node != NONE:
        out[count] = node
        count += 1
        node = search.parent[node]
    return count
