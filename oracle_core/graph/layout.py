"""Numbering a graph's vertices so that neighbours lie close in memory, and sorting its arcs."""

from dataclasses import replace

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, freeze, inverse, narrow
from oracle_core.base.grouping import group_by, neighbours_both_ways
from oracle_core.base.jit.kernel import kernel
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.ids.index import IdTable
from oracle_core.graph.ids.numbering import build_table
from oracle_core.graph.network import Network
from oracle_core.graph.simple import SimpleEdges, SimpleGraph


def lay_out(graph: SimpleGraph) -> tuple[Network, Int32s]:
    """The network, and the number in it of each of the graph's vertices."""
    number = _depth_first_numbers(len(graph.ids), graph.tail, graph.head)
    renumbered = replace(graph, tail=number[graph.tail], head=number[graph.head])
    return network_of(len(number), renumbered, build_table(graph.ids.take(inverse(number)))), number


def network_of(count: int, edges: SimpleEdges, ids: IdTable) -> Network:
    tail, head, row = edges.tail, edges.head, edges.row
    if not edges.directed:
        tail, head = np.concatenate([tail, head]), np.concatenate([head, tail])
        row = np.concatenate([edges.row, edges.back_row])
    _, by_head = group_by(count, head, np.arange(len(head), dtype=np.int64))
    first_out, order = group_by(count, tail, by_head)
    length = np.empty(0, np.uint8) if edges.length is None else narrow(edges.length)
    network = Network(
        # Arcs past the last edge are the edges again, reversed.
        arcs=Adjacency(first_out, head[order], narrow(edges.weight).take(order, mode="wrap")),
        row=row[order],
        length=length.take(order, mode="wrap") if length.size else length,
        ids=ids,
    )
    return freeze(network)


def reverse(graph: Adjacency) -> tuple[Adjacency, Int64s]:
    """Each vertex's incoming arcs, by rising tail, and which of the graph's arcs each one is."""
    arcs = np.arange(len(graph.head), dtype=np.int64)
    first_in, arc = group_by(vertex_count(graph), graph.head, arcs)
    return freeze((Adjacency(first_in, tails(graph)[arc], graph.weight[arc]), arc))


def _depth_first_numbers(count: int, tail: Int32s, head: Int32s) -> Int32s:
    first_out, neighbour = neighbours_both_ways(count, tail, head)
    number = np.full(count, NONE, np.int32)
    _number_depth_first(first_out, first_out.copy(), neighbour, np.empty(count, np.int32), number)
    return number


@kernel
def _number_depth_first(
    first_out: Int64s, cursor: Int64s, neighbour: Int32s, stack: Int32s, number: Int32s
) -> None:
    count = 0
    for root in range(len(number)):
        stack[0] = root
        depth = 1 if number[root] == NONE else 0
        while depth > 0:
            vertex = stack[depth - 1]
            if number[vertex] == NONE:
                number[vertex] = count
                count += 1
            if cursor[vertex] == first_out[vertex + 1]:
                depth -= 1
                continue
            following = neighbour[cursor[vertex]]
            cursor[vertex] += 1
            if number[following] == NONE:
                stack[depth] = following
                depth += 1
