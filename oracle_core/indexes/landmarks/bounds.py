"""Choosing landmarks, each as far as possible from the earlier ones, and their lower bounds.

By the triangle inequality, d(s, t) ≥ |d(l, s) - d(l, t)| for each landmark l.
"""

from collections.abc import Iterator

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s, Integers, freeze
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Tick
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count, widen
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.forest_paths import build_forests
from oracle_core.indexes.landmarks.index import Landmarks

LANDMARKS = 16
"""As int32, a vertex's distances from them fill one cache line."""


def build(graph: Adjacency, tick: Tick) -> Landmarks:
    """The landmarks of an undirected graph. Each search covers all of its components at once."""
    graph = widen(graph)
    forests = build_forests(graph, _shortest_path_forests(graph, tick))
    distance = np.take_along_axis(forests.depth.T, forests.position, axis=0)
    return freeze(Landmarks(forests, np.ascontiguousarray(distance)))


def _shortest_path_forests(graph: Adjacency, tick: Tick) -> Iterator[Int32s]:
    component = components(vertex_count(graph), tails(graph), graph.head)
    anywhere = _farthest(component, np.zeros(len(component), np.int64))
    remoteness = shortest_paths(graph, anywhere)[0].distance
    for landmark in range(LANDMARKS):
        search, _ = shortest_paths(graph, _farthest(component, remoteness))
        remoteness = np.minimum(remoteness, search.distance) if landmark else search.distance
        yield search.parent
        tick((landmark + 1) / LANDMARKS)


def _farthest(component: Int32s, distance: Int64s) -> Int32s:
    """In each component, the first vertex at the greatest distance."""
    greatest = np.zeros(len(component), np.int64)
    np.maximum.at(greatest, component, distance)
    tied = np.flatnonzero(distance == greatest[component]).astype(np.int32)
    return tied[np.unique(component[tied], return_index=True)[1]]


@kernel
def lower_bound(landmarks: Landmarks, source: int, target: int) -> int:
    """A lower bound on the distance. It is finite even if there is no path."""
    return greatest_gap(landmarks.distance, source, target)


@kernel
def raise_lower_bounds(
    landmarks: Landmarks, sources: Int32s, targets: Int32s, lower: Int64s
) -> None:
    for pair in range(len(lower)):
        bound = greatest_gap(landmarks.distance, sources[pair], targets[pair])
        lower[pair] = max(lower[pair], bound)


@step
def greatest_gap(distance: Integers, source: int, target: int) -> int:
    """The bound from `Landmarks.distance` alone. It is 0 if that has no columns."""
    one, other = distance[source], distance[target]
    gap = 0
    for landmark in range(len(one)):
        gap = max(gap, abs(int(np.int64(one[landmark]) - np.int64(other[landmark]))))
    return gap
