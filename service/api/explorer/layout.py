"""A few searches of the whole graph: their trees rank the edges, their distances give a layout."""

import math
from collections.abc import Iterator

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import Search, explore, new_search
from oracle_core.tools.drawing import Pivots, add_traffic, lessen_stress

_SEARCH_BUDGET = 24_000_000
"""Vertices and arcs to scan in all."""
_FEWEST_SEARCHES, _MOST_SEARCHES = 6, 64


class Surveyor:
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


_RADIUS = 100.0
_RIM = 1.8
"""As a multiple of the root mean square distance from the centre. A path ends at √3."""
_SCALED_COMPONENTS = 64
"""So many of the largest start from classical scaling. The rest start from random places."""
_STRESS_BUDGET = 150_000_000
"""Pairs to weigh in all."""
_MOST_SWEEPS = 200
_ROWS_AT_ONCE = 2**16


def lay_out(graph: Adjacency, pivots: Pivots) -> Floats:
    sizes, random = np.bincount(pivots.component), np.random.default_rng(0)
    positive = graph.weight[graph.weight > 0]
    typical = float(np.median(positive)) if len(positive) else 1.0
    largest_first = np.argsort(-sizes, kind="stable")

    points = random.uniform(-typical, typical, (len(pivots.component), 2))
    for component in largest_first[:_SCALED_COMPONENTS]:
        members = np.flatnonzero(pivots.component == component)
        points[members] = points[members] / 100 + _classical_scaling(pivots, members, component)
    pull = np.sqrt(np.maximum(sizes / pivots.vertex.shape[1], 1))
    for _ in range(min(_STRESS_BUDGET // (pivots.distance.size + len(graph.head)), _MOST_SWEEPS)):
        lessen_stress(graph, pivots, pull, typical / 10, points)
    points += typical * _twin_spread(pivots, random)

    radii = np.sqrt(sizes)
    centres = np.empty((len(radii), 2))
    centres[largest_first] = _rings(radii[largest_first])
    points = _fit_discs(points, pivots.component, radii) + centres[pivots.component]
    return np.asarray(points * _RADIUS / max(np.abs(points).max(), 1))


def _classical_scaling(pivots: Pivots, members: Int64s, component: int) -> Floats:
    """The pivots by their own distances, and every vertex by its distances to them."""
    among = pivots.distance[pivots.vertex[component]].astype(np.float64) ** 2
    mean = among.mean(axis=0)
    values, vectors = np.linalg.eigh(-(among - mean - mean[:, None] + mean.mean()) / 2)
    values, vectors = values[:-3:-1], vectors[:, :-3:-1]
    # A path has one dimension, and a lone vertex none.
    real = values > max(values[0] * 1e-6, 0)
    axes = vectors * real / np.sqrt(np.where(real, values, 1))
    parts = np.split(members, range(_ROWS_AT_ONCE, len(members), _ROWS_AT_ONCE))
    squares = (pivots.distance[part].astype(np.float64) ** 2 for part in parts)
    return np.concatenate([(mean - square) / 2 @ axes for square in squares])


def _twin_spread(pivots: Pivots, random: np.random.Generator) -> Floats:
    """Vertices that no pivot tells apart, such as a hub's leaves, would all lie in one spot."""
    signature = pivots.component * math.pi
    for distances in pivots.distance.T:
        signature += distances * np.float64(random.random())
    _, kind, counts = np.unique(signature, return_inverse=True, return_counts=True)
    twins = counts[kind] - 1
    radius = 0.5 * np.sqrt(random.random(len(kind)) * twins / (twins + 16))
    return _polar(radius, random.uniform(0, math.tau, len(kind)))


def _fit_discs(points: Floats, component: Int32s, radii: Floats) -> Floats:
    """Centre each component on the origin, and scale it to its radius."""
    sizes = np.bincount(component)
    sums = np.stack([np.bincount(component, axis) for axis in points.T], axis=1)
    points = points - (sums / sizes[:, None])[component]
    away = np.maximum(np.hypot(*points.T), 1e-9)
    # A few stragglers would shrink all the rest, so they are drawn in.
    rim = _RIM * np.sqrt(np.bincount(component, away**2) / sizes)[component]
    drawn_in = np.minimum(away, rim) + rim / 4 * np.tanh(4 * np.maximum(away / rim - 1, 0))
    reach = np.zeros(len(radii))
    np.maximum.at(reach, component, drawn_in)
    return np.asarray(points * (drawn_in / away * (radii / reach)[component])[:, None])


def _rings(radii: Floats) -> Floats:
    """Centres for ever smaller discs: the first in the middle, and the others in rings round it."""
    centres, room = np.zeros((len(radii), 2)), radii + 0.5
    placed, filled = 1, room[0]
    while placed < len(radii):
        ring = filled + room[placed]
        count = min(int(math.pi / math.asin(room[placed] / ring)), len(radii) - placed)
        centres[placed : placed + count] = _polar(ring, np.arange(count) * math.tau / count)
        placed, filled = placed + count, ring + room[placed]
    return centres


def _polar(radius: Floats | float, angle: Floats) -> Floats:
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)
