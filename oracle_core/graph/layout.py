"""Laying a graph out as adjacency arrays."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s, freeze, inverse, narrow
from oracle_core.base.grouping import group_by
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.ids.index import IdTable
from oracle_core.graph.ids.numbering import build_table
from oracle_core.graph.network import Network
from oracle_core.graph.numbering import depth_first_numbers

if TYPE_CHECKING:  # So that kernels above this module are not compiled again when reading changes.
    from oracle_core.graph.simple import SimpleEdges, SimpleGraph


def lay_out(graph: "SimpleGraph") -> tuple[Network, Int32s | None]:
    """The graph as a `Network`, and each vertex's new number in it. None if all keep theirs."""
    if graph.expansion is not None:  # It was numbered before its nodes were made.
        return network_of(len(graph.ids), graph, build_table(graph.ids)), None
    number = depth_first_numbers(len(graph.ids), graph.tail, graph.head)
    renumbered = replace(graph, tail=number[graph.tail], head=number[graph.head])
    return network_of(len(number), renumbered, build_table(graph.ids.take(inverse(number)))), number


def network_of(count: int, edges: "SimpleEdges", ids: IdTable) -> Network:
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
    """The graph with its arcs reversed, and for each new arc, the number of the original."""
    arcs = np.arange(len(graph.head), dtype=np.int64)
    first_in, arc = group_by(vertex_count(graph), graph.head, arcs)
    return freeze((Adjacency(first_in, tails(graph)[arc], graph.weight[arc]), arc))
