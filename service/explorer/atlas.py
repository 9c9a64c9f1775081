"""All that is worked out once to draw a file. It is made when the page first asks."""

import functools
import threading
import weakref
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from oracle_core import MethodUnavailableError, Oracle
from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s
from oracle_core.engine.matrix import matrix
from oracle_core.graph.adjacency import Adjacency, from_arcs, tails, vertex_count, widen
from oracle_core.indexes.trees.index import TreeIndex
from oracle_core.options import MethodName
from service.explorer.clusters import Clusters
from service.explorer.layout import lay_out
from service.explorer.lines import Lines, project
from service.explorer.shelves import Shelves, Window
from service.explorer.survey import Terrain
from service.served import Served

T = TypeVar("T")

_SAMPLE = 50_000
_KEPT_TREES = 4
_NEAREST_CANDIDATES = 50_000

_atlases: "weakref.WeakKeyDictionary[Served, Atlas]" = weakref.WeakKeyDictionary()
_making = threading.Lock()


class Atlas:
    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.contents = oracle, oracle._contents
        geography, count = self.contents.geography, self.contents.facts.vertices
        graph = _undirected(self.contents.graph.arcs, self.contents.facts.directed)
        self._terrain = Terrain(graph)
        traffic, pivots = self._terrain.survey(keep_distances=geography is None)
        self.points = lay_out(graph, pivots) if geography is None else project(geography.points)
        self.lines = Lines(self.contents, self.points)
        self.roads = self._shelve_lines(traffic, least=0)

        shuffled = np.random.default_rng(0).permutation(count).astype(np.int32)
        self.sample: Int32s = shuffled[:_SAMPLE].copy()
        # On a map, an even sample shows where the towns are. Elsewhere the hubs matter most.
        if geography is None:
            shuffled = shuffled[np.argsort(-np.diff(graph.first_out)[shuffled], kind="stable")]
        self.dots = Shelves(shuffled, self.points, self.points)
        self.bounds = Window(*self.points.min(axis=0).tolist(), *self.points.max(axis=0).tolist())
        self._trees: dict[int, Shelves] = {}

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

    def tree(self, number: int) -> Shelves:
        """The lines of one Ramsey tree, the trunk first."""
        if (shelves := self._trees.get(number)) is None:
            forests = self.trees.forests
            order, above = forests.vertex[number].copy(), forests.parent[number]
            parent = np.where(above == NONE, above, order[above])[forests.position[:, number]]
            shelves = self._shelve_lines(self._terrain.traffic_in(order, parent), least=1)
            self._trees = dict([*self._trees.items(), (number, shelves)][-_KEPT_TREES:])
        return shelves

    def vertex(self, id: str) -> int:
        return self.oracle._ids.vertex(id)

    def ids(self, vertices: ArrayLike) -> list[str]:
        return list(map(str, self.oracle._ids.ids_of(np.asarray(vertices)).tolist()))

    def distances(self, sources: Int32s, targets: Int32s, method: MethodName) -> Floats:
        return matrix(self.oracle._methods[method], sources, targets, "float64", None, "weight", 1)

    def nearest(self, x: float, y: float) -> int:
        """The vertex nearest to a point, found in ever larger squares round it."""

        def around(radius: float) -> Int64s:
            square = Window(x - radius, y - radius, x + radius, y + radius)
            return self.dots.find(square, _NEAREST_CANDIDATES).items

        radius = 1e-6
        while len(vertices := around(radius)) == 0:
            radius *= 2
        # One in a corner of the square may be farther than one just outside it.
        vertices = np.concatenate([vertices, around(1.5 * radius)])
        return int(vertices[np.hypot(*(self.points[vertices] - (x, y)).T).argmin()])

    def _shelve_lines(self, traffic_by_arc: Floats, least: float) -> Shelves:
        graph = self._terrain.graph
        traffic = traffic_by_arc[tails(graph) < graph.head]
        ranked = np.argsort(-traffic, kind="stable")[: np.count_nonzero(traffic >= least)]
        return Shelves(ranked, *self.lines.boxes())


def is_ready(served: Served) -> bool:
    return served in _atlases


def atlas_of(served: Served) -> Atlas:
    """The first call for a file reads the whole graph. The atlas goes when the file does."""
    if not is_ready(served):
        with _making:
            if not is_ready(served):
                _atlases[served] = Atlas(served.oracle)
    return _atlases[served]


def warm_kernels(served: Served) -> None:
    """On one edge, so that a server whose page nobody opens pays nothing for its graph."""
    ends = np.array([0, 1])
    graph = from_arcs(2, ends, ends[::-1], np.ones(2, np.int64))
    _, pivots = Terrain(graph).survey(keep_distances=True)
    if not served.info["has_coordinates"]:
        lay_out(graph, pivots)


def _undirected(graph: Adjacency, directed: bool) -> Adjacency:
    if not directed:
        return widen(graph)
    tail, head = tails(graph), graph.head
    both_ways = np.concatenate([tail, head]), np.concatenate([head, tail])
    return from_arcs(vertex_count(graph), *both_ways, np.tile(graph.weight, 2))


def _of_the_paper(index: T | None) -> T:
    if index is None:
        raise MethodUnavailableError("a directed graph has no trees or clusters: see --undirected")
    return index
