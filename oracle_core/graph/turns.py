"""The routing graph of a graph with turns, as a file holds it.

Its *nodes* say where a traveller is and how they came. A vertex at which no turn is banned or has
a cost is one node. Any other is several: one to start from, one for each way to arrive, and a
*sink* at which routes end. Node v is always where routes from vertex v start.
"""

from typing import NamedTuple

from oracle_core.base.arrays import NONE, Int32s, Integers
from oracle_core.base.checks import require, require_range
from oracle_core.graph import adjacency
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.topology import Written


class Links(NamedTuple):
    """Every allowed move between two nodes, by rising entry. None depends on the weights.

    The sink of a *zone*, a vertex that no route may pass, is marked by a link to itself.
    """

    tail: Int32s
    head: Int32s
    entry: Int32s
    """The arc of the input that the move takes, or NONE for the step into a sink."""
    cost: Written
    """That of the turn, on top of the arc's weight."""


class Expansion(NamedTuple):
    vertex: Int32s
    """By node. It rises from the first node that is no start."""
    sink: Int32s
    """By vertex."""
    arrival: Int32s
    """By entry: the node that one comes to who starts on it."""
    links: Links


class Turns(NamedTuple):
    """The lightest open links, as in a `Network`."""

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
