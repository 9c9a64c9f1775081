"""The routing graph of a graph with turns, as a file holds it.

Each *node* stands for a vertex and a way of arriving there. A vertex with no banned or costly turn
is one node. Any other has several: one to start from, one for each way to arrive, and a *sink* at
which routes end. Routes from vertex v always start at node v.
"""

from typing import NamedTuple

from oracle_core.base.arrays import NONE, Int32s, Integers
from oracle_core.base.checks import require, require_range
from oracle_core.graph import adjacency
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.topology import Written


class Links(NamedTuple):
    """Every allowed move between two nodes, sorted by entry. They do not depend on the weights.

    The sink of a *zone*, a vertex that no route may pass, is marked by a link to itself.
    """

    tail: Int32s
    head: Int32s
    entry: Int32s
    """The arc of the input that the move takes, or NONE for the step into a sink."""
    cost: Written
    """The cost of the turn, which is added to the arc's weight."""


class Expansion(NamedTuple):
    vertex: Int32s
    """Each node's vertex. The extra nodes, after one for each vertex, are sorted by vertex."""
    sink: Int32s
    """Each vertex's sink node."""
    arrival: Int32s
    """By entry: the node that a route reaches if it starts with that entry."""
    links: Links


class Turns(NamedTuple):
    """The routing graph: its lightest open links, stored like the arcs of a `Network`."""

    expansion: Expansion
    arcs: Adjacency
    row: Int32s
    """NONE for the step into a sink."""
    length: Integers


def zones_of(expansion: Expansion) -> Int32s:
    tail, head, entry, _ = expansion.links
    zones: Int32s = expansion.vertex[tail[(tail == head) & (entry == NONE)]]
    return zones


def check(turns: Turns, entry_count: int) -> None:
    vertex, sink, arrival, links = turns.expansion
    nodes, arcs = adjacency.vertex_count(turns.arcs), turns.arcs.head.shape
    adjacency.check(turns.arcs)
    require(vertex.shape == (nodes,) and 0 < len(sink) <= nodes, "nodes are uneven")
    require(turns.row.shape == arcs and turns.length.shape in (arcs, (0,)), "turns are uneven")
    require(arrival.shape == (entry_count,), "arrivals and entries differ in number")
    require(len({column.shape for column in links}) == 1, "links are uneven")
    require_range(vertex, 0, len(sink), "the nodes' vertices")
    for column in sink, arrival, links.tail, links.head:
        require_range(column, 0, nodes, "nodes")
    require_range(links.entry, NONE, entry_count, "the links' entries")
    require_range(turns.row, NONE, 2**31 - 1, "rows")
