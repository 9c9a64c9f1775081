"""A* whose potential is the distance to the target with nothing closed.

Closing arcs shortens no path, so that potential stays valid, and it is tight almost everywhere.
The search knows no index: it stops to ask for the potentials of a ball of nodes at a time.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.engine.search.best_first import climb
from oracle_core.engine.search.graph import Mask
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Search, note, offer, reset, settle
from oracle_core.graph.heap import least_key

FOUND, BEYOND, PAUSED = range(3)
_BALL = 128
_NODES_PER_CHUNK = 2**16
_ASKED = -2


class Potentials(NamedTuple):
    value: Int64s
    """By node, or NONE where it is not known."""
    asked: Int32s
    """The nodes whose value is known or asked for, in that order."""
    stack: Int32s
    """Nodes reached at no extra cost. They skip the priority queue, so ties are cheap."""
    counts: Int64s
    """How many elements of `asked` and of `stack` are in use."""


def new_potentials(count: int) -> Potentials:
    asked, stack = np.empty((2, count), np.int32)
    return Potentials(np.full(count, NONE, np.int64), asked, stack, np.zeros(2, np.int64))


@kernel
def begin(search: Search, potentials: Potentials, source: int) -> None:
    """Start a search. The source's potential must be known: `search.distance` includes it."""
    reset(search)
    potentials.counts[1] = 0
    offer(search, source, potentials.value[source], NONE)


@kernel
def ask_around(graph: Adjacency, potentials: Potentials, nodes: Int32s) -> None:
    for node in nodes:
        _ask(potentials, node)
        for head in graph.head[graph.first_out[node] : graph.first_out[node + 1]]:
            _ask(potentials, head)


@kernel
def advance(
    graph: Adjacency, search: Search, potentials: Potentials, mask: Mask, target: int, limit: int
) -> int:
    """Returns FOUND, BEYOND if no path is within the limit, or PAUSED.

    After PAUSED, the caller fills in the potentials that were asked for and calls again.
    """
    value, stack, counts = potentials.value, potentials.stack, potentials.counts
    for _ in range(_NODES_PER_CHUNK):
        if counts[1] == 0:
            if least_key(search.heap) > limit:
                return BEYOND
            node, key = settle(search)
            if key > search.distance[node]:
                continue
            stack[0], counts[1] = node, 1
        node = int(np.int64(stack[counts[1] - 1]))
        if node == target:
            return FOUND
        first, end = graph.first_out[node], graph.first_out[node + 1]
        for head in graph.head[first:end]:
            if value[head] < 0:
                _ask_for_ball(graph, potentials, node)
                return PAUSED
        counts[1] -= 1
        key = search.distance[node]
        for arc in range(first, end):
            head = graph.head[arc]
            if mask.arc[arc] or mask.node[head] or value[head] == INFINITY:
                continue
            slack = graph.weight[arc] + value[head] - value[node]
            if slack > 0:
                offer(search, head, key + slack, node)
            elif key < search.distance[head]:
                note(search, head, key)
                search.parent[head], stack[counts[1]] = node, head
                counts[1] += 1
    return PAUSED


@kernel
def write_reversed_route(search: Search, target: int, out: Int32s) -> int:
    """Write the route from the target back to the source, and return its number of nodes."""
    return climb(search, target, out)


@step
def _ask(potentials: Potentials, node: int) -> None:
    if potentials.value[node] == NONE:
        potentials.value[node] = _ASKED
        potentials.asked[potentials.counts[0]] = node
        potentials.counts[0] += 1


@step
def _ask_for_ball(graph: Adjacency, potentials: Potentials, centre: int) -> None:
    """Breadth first, through the nodes that are not known yet."""
    first = scanned = potentials.counts[0]
    node = centre
    while True:
        for head in graph.head[graph.first_out[node] : graph.first_out[node + 1]]:
            _ask(potentials, head)
        if not scanned < potentials.counts[0] < first + _BALL:
            return
        node = potentials.asked[scanned]
        scanned += 1
