"""A few searches of the whole graph: their distances give a layout, their trees the main roads."""

from collections.abc import Iterator

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import Search, explore, new_search
from oracle_core.tools.drawing import Pivots, add_traffic

_SEARCH_BUDGET = 24_000_000
"""Vertices and arcs to scan in all."""
_FEWEST_SEARCHES, _MOST_SEARCHES = 6, 64


class Terrain:
    """An undirected graph and its components."""

    def __init__(self, graph: Adjacency) -> None:
        self.graph = graph
        self._component = components(vertex_count(graph), tails(graph), graph.head)
        self._sizes = np.bincount(self._component).astype(np.int32)

    def survey(self, keep_distances: bool) -> tuple[Floats, Pivots]:
        """The traffic by arc, and the pivots. A search starts in every component at once."""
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
        """By arc, for a spanning forest whose `order` has parents before children."""
        traffic, size = np.zeros(len(self.graph.head)), self._sizes[self._component]
        add_traffic(self.graph, order, parent, size, np.ones_like(size), traffic)
        return traffic

    def _searches(self, searches: int) -> Iterator[tuple[Int32s, Search, Int32s]]:
        """Far pivots find the outline of a graph and random ones its bulk, so they take turns."""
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
