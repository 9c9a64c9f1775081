"""Dijkstra from one vertex, for only as long as some target's distance is open."""

from oracle_core.base.arrays import Int32s, Int64s
from oracle_core.base.jit.kernel import kernel
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Search, relax, settle, start
from oracle_core.graph.heap import least_key


@kernel
def begin(search: Search, source: int) -> None:
    start(search, source)


@kernel
def advance(graph: Adjacency, search: Search, targets: Int32s, out: Int64s, arcs: int) -> int:
    """Scan about so many more arcs. Returns how many leading targets have their distance."""
    for index, target in enumerate(targets):
        while search.distance[target] > least_key(search.heap):
            if arcs <= 0:
                return index
            vertex, distance = settle(search)
            relax(search, graph, vertex, distance)
            arcs -= 1 + graph.first_out[vertex + 1] - graph.first_out[vertex]
        out[index] = search.distance[target]
    return len(targets)
