"""Ranks the edges of a graph, by a few searches of all of it whose sources are called *pivots*.

An edge's *traffic* grows with the number of shortest paths that use it.
"""

from collections.abc import Iterator

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.graph.adjacency import Adjacency, from_arcs, tails, vertex_count, widen
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import Search, explore, new_search
from oracle_core.tools.drawing.kernels import Pivots, add_traffic

_SEARCH_BUDGET = 24_000_000
"""How many vertices and arcs all the searches together may scan."""
_FEWEST_SEARCHES, _MOST_SEARCHES = 6, 64


class Surveyor:
    """Runs the searches, on the graph with every edge two-way."""

    def __init__(self, graph: Adjacency, directed: bool = False) -> None:
        if directed:
            tail, head = tails(graph), graph.head
            both_ways = np.concatenate([tail, head]), np.concatenate([head, tail])
            graph = from_arcs(vertex_count(graph), *both_ways, np.tile(graph.weight, 2))
        self.graph = graph = widen(graph)
        self._component = components(vertex_count(graph), tails(graph), graph.head)
        self._sizes = np.bincount(self._component).astype(np.int32)

    def survey(self, keep_distances: bool) -> tuple[Floats, Pivots]:
        """Each arc's traffic, and the pivots. Each search has one source in every component."""
        count, arcs = len(self._component), len(self.graph.head)
        searches = min(max(_SEARCH_BUDGET // (count + arcs), _FEWEST_SEARCHES), _MOST_SEARCHES)
        pivots = Pivots(
            self._component,
            np.empty((len(self._sizes), searches), np.int32),
            np.empty((count if keep_distances else 0, searches), np.float32),
        )
        traffic = np.zeros(arcs)
        for number, (sources, search, order) in enumerate(self._searches(searches)):
            pivots.vertex[:, number] = sources
            if keep_distances:
                pivots.distance[:, number] = search.distance
            traffic += self.traffic_in(order, search.parent)
        return traffic, pivots

    def traffic_in(self, order: Int32s, parent: Int32s) -> Floats:
        """Each arc's traffic in one spanning forest. `order` lists parents before children."""
        traffic, size = np.zeros(len(self.graph.head)), self._sizes[self._component]
        add_traffic(self.graph, order, parent, size, np.ones_like(size), traffic)
        return traffic

    def _searches(self, searches: int) -> Iterator[tuple[Int32s, Search, Int32s]]:
        """Pivots are random and farthest in turn, to cover both the middle and the rim."""
        count, random = vertex_count(self.graph), np.random.default_rng(0)
        search, order = new_search(count), np.empty(count, np.int32)
        to_pivots = np.full(count, np.iinfo(np.int64).max)
        for number in range(searches):
            lots = random.integers(1, 2**62, count) * (to_pivots > 0)
            sources = self._best_of_components(to_pivots if number % 2 else lots)
            explore(search, self.graph, sources, order)
            np.minimum(to_pivots, search.distance, out=to_pivots)
            yield sources, search, order

    def _best_of_components(self, score: Int64s) -> Int32s:
        component, best = self._component, np.zeros(len(self._sizes), np.int64)
        np.maximum.at(best, component, score)
        winners = np.flatnonzero(score == best[component])
        _, first = np.unique(component[winners], return_index=True)
        return winners[first].astype(np.int32)
