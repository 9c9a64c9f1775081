"""Layout, edge ranking and clusters, cached for each oracle file when the page first asks."""

import contextlib
import functools
import threading
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from oracle_core import MethodUnavailableError
from oracle_core.base.arrays import NONE, Bytes, Floats, Int32s, Int64s
from oracle_core.engine.places import Stops
from oracle_core.graph.adjacency import Adjacency, from_arcs, tails, vertex_count, widen
from oracle_core.indexes.ramsey.index import APART, RamseyIndex
from oracle_core.indexes.trees.index import TreeIndex
from oracle_core.options import MethodName
from service.api.explorer.layout import Surveyor, lay_out
from service.api.explorer.lines import Lines, project
from service.api.explorer.spatial_index import RankedIndex, Window
from service.served import Served

T = TypeVar("T")

COLOURS = 10
"""The number of cluster colours in the style sheet."""
_RECOLOURINGS = 40
_SAMPLE = 50_000
_KEPT_LAYERS = 4
_NEAREST_CANDIDATES = 50_000
_LONGEST_LABEL = 28


class Clusters:
    """The clusters of the Ramsey oracle's first hierarchy.

    The index orders the vertices so that each cluster is a run of positions. A new cluster starts
    wherever two neighbours in that order first meet above the level in question.
    """

    def __init__(self, index: RamseyIndex) -> None:
        copies = len(index.upper)
        runs = index.first_position[:-1:copies]
        group = index.group if len(index.group) else np.arange(len(runs))
        self._position = index.position[runs][group]
        self.padded_count = int((np.diff(index.first_position)[::copies] == 1)[group].sum())
        """How many vertices have this hierarchy as their home."""
        with_next = index.levels.with_next[: len(runs) - 1]
        self._starts = {
            level: np.flatnonzero(with_next == level).astype(np.int32) + 1
            for level in np.unique(with_next).tolist()
        }

    def counts(self) -> dict[int, int]:
        """The number of clusters at each level where it changes, from the top level down."""
        counts, count = {}, 1
        for level in sorted(self._starts, reverse=True):
            if level != APART:
                counts[level] = count
            count += len(self._starts[level])
        return counts | {min(counts, default=0) - 1: count}

    def of(self, vertices: Int32s, level: int) -> Int64s:
        """Each vertex's cluster at a level, named by the cluster's first position."""
        position, cluster = self._position[vertices], np.zeros(len(vertices), np.int64)
        for meeting, starts in self._starts.items():
            if meeting > level:
                before = np.searchsorted(starts, position, "right")
                np.maximum(cluster, np.where(before, starts[before - 1], 0), out=cluster)
        return cluster


class Scene:
    """Where each vertex and edge lies in the plane, and which are drawn first."""

    def __init__(self, served: Served) -> None:
        self.oracle, self.engine = served.oracle, served.engine
        self.contents = served.engine.contents
        geography, count = self.contents.geography, self.contents.facts.vertices
        graph = _undirected(self.contents.graph.arcs, self.contents.facts.directed)
        self._surveyor = Surveyor(graph)
        traffic, pivots = self._surveyor.survey(keep_distances=geography is None)
        self.points = lay_out(graph, pivots) if geography is None else project(geography.points)
        self.lines = Lines(self.contents, self.points)
        self.roads = self._index_lines(traffic, least=0)

        shuffled = np.random.default_rng(0).permutation(count).astype(np.int32)
        self.sample: Int32s = shuffled[:_SAMPLE].copy()
        # On a map, an even sample shows where the towns are. Elsewhere the hubs matter most.
        if geography is None:
            shuffled = shuffled[np.argsort(-np.diff(graph.first_out)[shuffled], kind="stable")]
        self.dots = RankedIndex(shuffled, self.points, self.points)
        self.bounds = Window(*self.points.min(axis=0).tolist(), *self.points.max(axis=0).tolist())
        self._trees: dict[int, RankedIndex] = {}
        self._colours: dict[int, Bytes] = {}

    @functools.cached_property
    def clusters(self) -> Clusters:
        return Clusters(_of_the_paper(self.contents.ramsey))

    @property
    def trees(self) -> TreeIndex:
        return _of_the_paper(self.contents.trees)

    @functools.cached_property
    def residents(self) -> list[int]:
        """How many vertices have each tree as their home."""
        return list(map(int, np.bincount(self.trees.home)))

    def tree(self, number: int) -> RankedIndex:
        """The lines of one Ramsey tree, the busiest first."""
        if (index := self._trees.get(number)) is None:
            forests = self.trees.forests
            order, above = forests.vertex[number].copy(), forests.parent[number]
            parent = np.where(above == NONE, above, order[above])[forests.position[:, number]]
            index = self._index_lines(self._surveyor.traffic_in(order, parent), least=1)
            self._trees = dict([*self._trees.items(), (number, index)][-_KEPT_LAYERS:])
        return index

    def cluster_colours(self, level: int) -> Bytes:
        """A colour for each vertex. Neighbouring clusters get different colours if possible."""
        if (colours := self._colours.get(level)) is None:
            names = self.clusters.of(np.arange(len(self.points), dtype=np.int32), level)
            _, cluster, sizes = np.unique(names, return_inverse=True, return_counts=True)
            rank = np.argsort(np.argsort(-sizes, kind="stable"))[cluster]
            colours = _coloured(len(sizes), rank[self.lines.start], rank[self.lines.end])[rank]
            self._colours = dict([*self._colours.items(), (level, colours)][-_KEPT_LAYERS:])
        return colours

    def vertex(self, id: str) -> int:
        return self.engine.ids.vertex(id)

    def ids(self, vertices: ArrayLike) -> list[str]:
        return list(map(str, self.engine.ids.ids_of(np.asarray(vertices)).tolist()))

    def labels(self, vertices: ArrayLike) -> list[str]:
        """Ids to draw. Long ones are cut, and end in an ellipsis."""
        return [
            id if len(id) <= _LONGEST_LABEL else id[: _LONGEST_LABEL - 1] + "…"
            for id in self.ids(vertices)
        ]

    def distances(self, sources: Stops, targets: Int32s, method: MethodName) -> Floats:
        return self.engine.matrix(self.engine.method(method), sources, targets)

    def nearest(self, x: float, y: float) -> int:
        """The vertex nearest to a point, found in ever larger squares around it."""

        def around(radius: float) -> Int64s:
            square = Window(x - radius, y - radius, x + radius, y + radius)
            return self.dots.find(square, _NEAREST_CANDIDATES).items

        radius = 1e-6
        while len(vertices := around(radius)) == 0:
            radius *= 2
        # One in a corner of the square may be farther than one just outside it.
        vertices = np.concatenate([vertices, around(1.5 * radius)])
        return int(vertices[np.hypot(*(self.points[vertices] - (x, y)).T).argmin()])

    def _index_lines(self, traffic_by_arc: Floats, least: float) -> RankedIndex:
        graph = self._surveyor.graph
        traffic = traffic_by_arc[tails(graph) < graph.head]
        ranked = np.argsort(-traffic, kind="stable")[: np.count_nonzero(traffic >= least)]
        return RankedIndex(ranked, *self.lines.boxes())


_making = threading.Lock()


def scene_of(served: Served) -> Scene:
    """The cached scene. Making one reads the whole graph, so only one thread does it."""
    with contextlib.nullcontext() if served.has_derived(Scene) else _making:
        return served.derived(Scene)


def warm_kernels(served: Served) -> None:
    """Loads the kernels by drawing one edge. The real graph is drawn only if the page is opened."""
    ends = np.array([0, 1])
    graph = from_arcs(2, ends, ends[::-1], np.ones(2, np.int64))
    _, pivots = Surveyor(graph).survey(keep_distances=True)
    if not served.info["has_coordinates"]:
        lay_out(graph, pivots)


def _coloured(count: int, one: Int64s, other: Int64s) -> Bytes:
    """Colours `count` clusters, where `one[i]` touches `other[i]`.

    Where two that touch have the same colour, the one with the higher number takes a random new
    colour. That is repeated until no clash is left, or for a fixed number of rounds.
    """
    colour, random = (np.arange(count) % COLOURS).astype(np.uint8), np.random.default_rng(0)
    early, late = np.minimum(one, other)[one != other], np.maximum(one, other)[one != other]
    for _ in range(_RECOLOURINGS):
        if not len(clashing := late[colour[early] == colour[late]]):
            break
        colour[clashing] = random.integers(COLOURS, size=len(clashing))
    return colour


def _undirected(graph: Adjacency, directed: bool) -> Adjacency:
    if not directed:
        return widen(graph)
    tail, head = tails(graph), graph.head
    both_ways = np.concatenate([tail, head]), np.concatenate([head, tail])
    return from_arcs(vertex_count(graph), *both_ways, np.tile(graph.weight, 2))


def _of_the_paper(index: T | None) -> T:
    if index is None:
        raise MethodUnavailableError(
            "this file has no trees or clusters, because it is directed or live"
        )
    return index
