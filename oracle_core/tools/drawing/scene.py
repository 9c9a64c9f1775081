"""One oracle on a plane: what depends on its weights and indexes, worked out when first needed."""

import functools
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from oracle_core.base.arrays import NONE, Bools, Bytes, Floats, Int32s, Int64s
from oracle_core.errors import ArgumentError, MethodUnavailableError
from oracle_core.graph.streets import NO_STREETS, Towns
from oracle_core.indexes.trees.index import TreeIndex, tree_count
from oracle_core.indexing import completed
from oracle_core.oracle import Oracle, engine_of
from oracle_core.tools.drawing.clusters import Clusters
from oracle_core.tools.drawing.lines import project
from oracle_core.tools.drawing.plane import Plane, bends_of, surveyor_of
from oracle_core.tools.drawing.spatial_index import RankedIndex

T = TypeVar("T")

_KEPT_LAYERS = 4


class Scene:
    def __init__(self, oracle: Oracle, plane: Plane) -> None:
        self.oracle, self.plane, self.lines = oracle, plane, plane.lines
        self.ids, self.contents = engine_of(oracle).ids, engine_of(oracle).contents
        self._trees: dict[int, RankedIndex] = {}
        self._colours: dict[int, Bytes] = {}

    def names(self, vertices: ArrayLike) -> list[str]:
        return list(map(str, self.ids.ids_of(np.asarray(vertices)).tolist()))

    def trace(self, lines: Int64s, scale: float = 1e12) -> tuple[Int64s, Floats]:
        return self.lines.trace(lines, bends_of(self.contents), scale)

    @functools.cached_property
    def changes(self) -> dict[str, RankedIndex]:
        """The lines that are `closed`, and those that a layer makes `slower` or `faster`."""
        weight, layers = self.contents.metric.weight, self.contents.layers
        base, ranked = weight if layers is None else layers.base, self.plane.roads.ranked

        def has_any(entries: Bools) -> Bools:
            found = np.zeros(len(ranked) + 1, np.bool_)
            found[self.lines.of_entry[entries]] = True
            return found[ranked]

        # A one-way street may have an entry that is always closed.
        closed = ~has_any(weight < np.inf) | has_any((weight == np.inf) & (base < np.inf))
        slower = has_any(weight > base) & ~closed
        faster = has_any(weight < base) & ~closed & ~slower
        kinds = {"closed": closed, "slower": slower, "faster": faster}
        return {
            name: self._index(ranked[chosen].astype(np.int64)) for name, chosen in kinds.items()
        }

    def texts_of(self, lines: Int64s | slice) -> tuple[Int32s, Int32s]:
        """The numbers of some lines' names and road numbers. One that an update added has none."""
        streets, rows = self.contents.streets or NO_STREETS, self.lines.row[lines]
        names, refs = np.zeros((2, len(rows)), np.int32)
        known = np.flatnonzero(rows < len(streets.name))
        names[known], refs[known] = streets.name[rows[known]], streets.ref[rows[known]]
        return names, refs

    @functools.cached_property
    def towns(self) -> Towns:
        """With their points in the plane."""
        towns = (self.contents.streets or NO_STREETS).towns
        return towns._replace(points=project(towns.points))

    @functools.cached_property
    def clusters(self) -> Clusters:
        return Clusters(_of_the_paper(completed(self.contents).ramsey))

    @property
    def trees(self) -> TreeIndex:
        return _of_the_paper(completed(self.contents).trees)

    def tree(self, number: int) -> RankedIndex:
        """The lines of one Ramsey tree, the busiest first."""
        if not 0 <= number < tree_count(self.trees):
            raise ArgumentError(f"the file has no tree {number}")
        if (index := self._trees.get(number)) is None:
            forests, surveyor = self.trees.forests, surveyor_of(self.contents)
            order, above = forests.vertex[number].copy(), forests.parent[number]
            parent = np.where(above == NONE, above, order[above])[forests.position[:, number]]
            traffic = self.lines.from_arcs(surveyor.graph, surveyor.traffic_in(order, parent))
            index = self._index(np.argsort(-traffic, kind="stable")[: np.count_nonzero(traffic)])
            self._trees = _with_newest(self._trees, number, index)
        return index

    def colours(self, level: int) -> Bytes:
        if (colours := self._colours.get(level)) is None:
            colours = self.clusters.colours(level, self.lines.start, self.lines.end)
            self._colours = _with_newest(self._colours, level, colours)
        return colours

    def _index(self, ranked: Int64s) -> RankedIndex:
        return RankedIndex(ranked, *self.lines.boxes(ranked, bends_of(self.contents)))


def _with_newest(kept: dict[int, Any], key: int, value: Any) -> dict[int, Any]:
    return dict([*kept.items(), (key, value)][-_KEPT_LAYERS:])


def _of_the_paper(index: T | None) -> T:
    if index is None:
        raise MethodUnavailableError(
            "this file has no trees or clusters, because it is directed or live"
        )
    return index
