"""Following the links between nodes in compiled code, and the routing graph that they make."""

import math

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, freeze, joined, narrow
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, unweighted
from oracle_core.graph.ids.index import IdTable
from oracle_core.graph.network import Network
from oracle_core.graph.topology import Topology, rows_of
from oracle_core.graph.turns import Expansion, Turns
from oracle_core.graph.walk import find_arc, find_between, item

ENTRY_SHIFT = 32
"""An *edge taken* is its entry shifted by this, plus the code of the link onto it."""


@step
def links_of(expansion: Expansion, node: int) -> tuple[int, int, int]:
    """A node's first link, the position of that link's entry in `exit`, and how many it has."""
    vertex = np.uint32(expansion.vertex[np.uint32(node)])
    first = int(np.int64(expansion.first_exit[vertex]))
    degree, row = expansion.first_exit[vertex + 1] - first, 0
    if node >= len(expansion.sink):
        row = node - expansion.first_node[vertex] + 1
        degree *= node != expansion.sink[vertex]
    return expansion.first_link[vertex] + row * degree, first, degree


@step
def links_onto(expansion: Expansion, vertex: int, entry: int) -> tuple[int, int]:
    """The link from a vertex's first node onto one of its entries, and the step to the next row."""
    first, end = expansion.first_exit[vertex], expansion.first_exit[vertex + 1]
    column = max(find_between(expansion.exit, first, end, entry) - first, 0)
    return expansion.first_link[vertex] + column, end - first


@step
def row_count(expansion: Expansion, vertex: int) -> int:
    return int(max(expansion.first_node[vertex + 1] - expansion.first_node[vertex], 1))


@step
def node_in_row(expansion: Expansion, vertex: int, row: int) -> int:
    return int(expansion.first_node[vertex] + row - 1 if row else np.int64(vertex))


@step
def take(expansion: Expansion, link: int, entry: int) -> tuple[int, int]:
    """The node that a link onto an entry leads to, or NONE if it is banned, and its code."""
    code = item(expansion.code, link)
    onward = np.int64(expansion.arrival[np.uint32(entry)]) + expansion.shift[np.uint32(code)]
    return (int(onward) if 0 <= onward < len(expansion.vertex) else NONE), code


@step
def _turn(expansion: Expansion, node: int, entry: int) -> tuple[int, int]:
    link, first, degree = links_of(expansion, node)
    column = find_between(expansion.exit, first, first + degree, entry)
    if column == NONE:
        return NONE, 0
    return take(expansion, link + column - first, entry)


@step
def next_node(expansion: Expansion, node: int, entry: int) -> int:
    """The node after taking an entry, or NONE if that turn is banned."""
    return _turn(expansion, node, entry)[0]


@step
def turn_cost(expansion: Expansion, node: int, entry: int) -> float:
    """The cost of turning into an entry, as the input wrote it. inf if that is banned."""
    onward, code = _turn(expansion, node, entry)
    return math.inf if onward == NONE else float(expansion.costs[code])


@step
def weight_of(turns: Turns, entry: int, code: int) -> int:
    """The weight of an entry and of the turn into it. INFINITY if it is closed."""
    return int(min(turns.weight[np.uint32(entry)] + turns.cost[np.uint32(code)], INFINITY))


@step
def length_of(turns: Turns, entry: int) -> int:
    return item(turns.length, entry) if len(turns.length.low) else 0


@step
def sort_keys(keys: Int64s, count: int) -> None:
    """Shell's sort, which is insertion sort for the few links of a junction."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            key, place = keys[index], index
            while place >= gap and keys[place - gap] > key:
                keys[place], place = keys[place - gap], place - gap
            keys[place] = key
        gap //= 3


def key_room(expansion: Expansion) -> Int64s:
    """Scratch for sorting the links of any one node."""
    return np.empty(int(np.diff(expansion.first_exit).max()) + 1, np.int64)


@kernel
def trace(turns: Turns, nodes: Int32s, count: int, taken: Int64s) -> tuple[int, int]:
    """The weight and length of a walk of `count` nodes, or NONE if one of its links is missing.

    Its edges are written to `taken`, with NONE for the step into a sink.
    """
    expansion, total, length = turns.expansion, 0, 0
    for index in range(count - 1):
        node, following = nodes[index], nodes[index + 1]
        link, first, degree = links_of(expansion, node)
        lightest, taken[index] = INFINITY, NONE
        for column in range(degree):
            entry = expansion.exit[np.uint32(first + column)]
            onward, code = take(expansion, link + column, entry)
            if onward == following and weight_of(turns, entry, code) < lightest:
                lightest = weight_of(turns, entry, code)
                taken[index] = np.int64(entry) << ENTRY_SHIFT | code
        if lightest < INFINITY:
            total += lightest
            length += length_of(turns, taken[index] >> ENTRY_SHIFT)
        elif following != expansion.sink[expansion.vertex[node]]:
            return NONE, NONE
    return total, length


def routing_graph(turns: Turns, topology: Topology, ids: IdTable) -> Network:
    """The lightest open links as arcs, which is the form that searches take."""
    expansion = turns.expansion
    room = len(expansion.code.low) + len(expansion.vertex)
    first_out, entry = np.zeros(len(expansion.vertex) + 1, np.int64), np.empty(room, np.int32)
    head, weight = np.empty(room, np.int32), np.empty(room, np.int64)
    _list_arcs(turns, key_room(expansion), first_out, head, weight, entry)
    count = first_out[-1]
    weight = narrow(weight[:count])
    # The step into a sink has the entry NONE, or -1, which picks the item appended to each column.
    row, length = np.append(rows_of(topology), np.int32(NONE))[entry[:count]], np.empty(0, np.uint8)
    if len(turns.length.low):
        length = narrow(np.append(joined(turns.length), 0))[entry[:count]]
    return freeze(Network(Adjacency(first_out, head[:count], weight), row, length, ids))


def with_weights_of(turns: Turns, topology: Topology, network: Network) -> Turns:
    """The turns that make a routing graph in which some edges are heavier or gone."""
    arc, code = np.full((2, len(turns.weight)), NONE, np.int64)
    arcs = unweighted(network.arcs)
    _find_entries(turns.expansion, rows_of(topology), arcs, network.row, arc, code)
    weight, is_open = np.full(len(arc), INFINITY), arc != NONE
    weight[is_open] = network.arcs.weight[arc[is_open]] - turns.cost[code[is_open]]
    return turns._replace(weight=freeze(weight))


@kernel
def _list_arcs(
    turns: Turns, keys: Int64s, first_out: Int64s, head: Int32s, weight: Int64s, entry: Int32s
) -> None:
    expansion, count = turns.expansion, 0
    for node in range(len(expansion.vertex)):
        link, first, degree = links_of(expansion, node)
        sink = expansion.sink[expansion.vertex[node]]
        for column in range(degree):
            keys[column] = (
                take(expansion, link + column, expansion.exit[first + column])[0] << 32 | column
            )
        keys[degree] = np.int64(sink if expansion.is_end[node] else NONE) << 32 | degree
        sort_keys(keys, degree + 1)
        for key in keys[: degree + 1]:
            onward, column, taken, amount = key >> 32, key & (2**32 - 1), NONE, 0
            if column < degree:
                taken = expansion.exit[first + column]
                amount = weight_of(turns, taken, item(expansion.code, link + column))
            if onward in (NONE, node) or amount == INFINITY:
                continue
            if count > first_out[node] and head[count - 1] == onward:
                if amount >= weight[count - 1]:
                    continue
                count -= 1
            head[count], weight[count], entry[count] = onward, amount, taken
            count += 1
        first_out[node + 1] = count


@kernel
def _find_entries(
    expansion: Expansion, rows: Int32s, arcs: Adjacency, row: Int32s, arc: Int64s, code: Int64s
) -> None:
    """For each entry that some arc takes, write one such arc and the code of its turn."""
    for node in range(len(expansion.vertex)):
        link, first, degree = links_of(expansion, node)
        for column in range(degree):
            entry = expansion.exit[first + column]
            if arc[entry] == NONE:
                onward, own = take(expansion, link + column, entry)
                found = find_arc(arcs, node, onward)
                if found != NONE and row[found] == rows[entry]:
                    arc[entry], code[entry] = found, own
