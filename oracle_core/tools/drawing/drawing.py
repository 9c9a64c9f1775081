"""`Drawing`: a graph in a plane, for pictures of it and for what a user clicks or types."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s
from oracle_core.graph.adjacency import from_arcs
from oracle_core.indexes.trees.index import tree_count
from oracle_core.oracle import Oracle, engine_of
from oracle_core.queries.base import Id
from oracle_core.stops import Place
from oracle_core.tools.drawing.layout import lay_out
from oracle_core.tools.drawing.lines import project, unproject
from oracle_core.tools.drawing.names import Match, Names
from oracle_core.tools.drawing.picture import Picture
from oracle_core.tools.drawing.plane import Plane
from oracle_core.tools.drawing.scene import Scene
from oracle_core.tools.drawing.spatial_index import Window
from oracle_core.tools.drawing.survey import Surveyor

_PIXELS_TO_HIT = 12
"""A click within this many pixels of a vertex or an edge hits it."""
_HALF_A_ROUTE = 4
"""In pixels. A route is drawn wider than a street."""
_MOST_HIT = 5000
_OPENING_EDGES = 16
_VISIBLE_STRETCH = 1.05


class Drawing:
    """A map is drawn in Web Mercator, in degrees of longitude, and any other graph is laid out by
    its distances. As on a screen, y runs down. A `scale` is in pixels for each unit of the plane.

    Making one takes some searches of the whole graph. To spare them after an update of a map, pass
    the `plane` of the drawing before. If it does not fit, it is passed over.
    """

    def __init__(self, oracle: Oracle, plane: Plane | None = None) -> None:
        contents = engine_of(oracle).contents
        self.plane = plane if plane is not None and plane.fits(contents) else Plane(contents)
        self._oracle, self._scene = oracle, Scene(oracle, self.plane)
        self._names, self._is_map = Names(self._scene), contents.geography is not None

    @staticmethod
    def warm(oracle: Oracle) -> None:
        """Load the kernels that a drawing of this oracle would, by drawing one edge."""
        ends = np.array([0, 1])
        graph = from_arcs(2, ends, ends[::-1], np.ones(2, np.int64))
        _, pivots = Surveyor(graph).survey(keep_distances=True)
        if engine_of(oracle).contents.geography is None:
            lay_out(graph, pivots)

    @cached_property
    def overview(self) -> dict[str, Any]:
        """The `bounds`, two `ends` that lie far apart, and a random `sample` of ids."""
        contents = self._scene.contents
        weights = contents.metric.weight
        return {
            "bounds": list(self.plane.bounds),
            "ends": self._far_pair(),
            "sample": self._scene.names(self.plane.sample),
            "has_streets": contents.streets is not None,
            "counts_hops": not contents.facts.unit and bool(np.isin(weights, (1, np.inf)).all()),
        }

    def levels(self) -> list[dict[str, Any]]:
        """Each `level` at which the paper's clusters split, with their number and diameter."""
        unit = self._scene.contents.resolution.value
        return [
            {"level": level, "clusters": count, "diameter": 2 ** (level + 1) * unit}
            for level, count in self._scene.clusters.counts().items()
        ]

    def picture(
        self, x: float, y: float, scale: float, width: int, height: int, limit: int = 40_000
    ) -> Picture:
        """The `limit` busiest edges in a rectangle of pixels, whose top left corner is at x, y."""
        return Picture(self._scene, x, y, scale, width, height, limit)

    def points(self, ids: Sequence[Id]) -> Floats:
        """A row of x and y for each id."""
        return np.asarray(self.plane.points[engine_of(self._oracle).vertices(ids, "ids")])

    def home(self, end: Id | Place) -> dict[str, int]:
        """The home `tree` of a vertex, or of the one nearest to a place, and its `residents`."""
        homes = self._scene.trees.home
        if isinstance(end, Place):
            home = homes[self.plane.nearest(*_point_of(end))]
        else:
            home = homes[self._scene.ids.vertex(end)]
        count = tree_count(self._scene.trees)
        return {"tree": int(home), "of": count, "residents": int(np.count_nonzero(homes == home))}

    def find(self, text: str) -> list[Match]:
        """What a text names: vertices, or else a position, or else towns, or else streets."""
        return self._names.find(text)

    def suggest(self, text: str, count: int = 8) -> list[Match]:
        """Towns, streets and ids of text that begin with `text`, and then those that hold it."""
        return self._names.suggest(text, count)

    def end_at(self, x: float, y: float, scale: float) -> str:
        """The id of the clicked vertex, or "lon,lat" for a click between two junctions of a map.

        A map has roads that are cut off from its main part, and most routes to them do not exist.
        One is chosen only if the click hits it and hits no main road.
        """
        oracle, (lon, lat), reach = self._oracle, unproject(x, y), _PIXELS_TO_HIT / scale
        (nearest,) = self._scene.names([self.plane.nearest(x, y)])
        if not self._is_map or not len(self._scene.contents.graph.arcs.head):
            return nearest
        (main,) = oracle.snap(lon, lat, None, threads=1).vertices
        # In the company of a main junction, a point is put on a main road.
        lons, lats = np.transpose([(lon, lat), oracle.coordinates(main)])
        road = oracle.locate(lons, lats, None, threads=1)[0]
        if math.dist(_point_of(road), (x, y)) > reach:
            if math.dist(self.points([nearest])[0], (x, y)) <= reach:
                return nearest
            (other,) = oracle.locate(lon, lat, None, anywhere=True, threads=1)
            if math.dist(_point_of(other), (x, y)) <= reach:
                return f"{other.lon:.6f},{other.lat:.6f}"
        (junction,) = oracle.snap(road.lon, road.lat, None, threads=1).vertices
        if math.dist(self.points([junction])[0], _point_of(road)) <= reach:
            return str(junction)
        return f"{road.lon:.6f},{road.lat:.6f}"

    def edge_at(
        self, x: float, y: float, scale: float, route: Sequence[Id] = ()
    ) -> list[str] | None:
        """The ends of the edge nearest to a click. The edges of a drawn `route` are wider."""
        lines, reach = self.plane.lines, _PIXELS_TO_HIT / scale
        vertices = engine_of(self._oracle).vertices(route, "route")
        on_route = lines.between(vertices[:-1], vertices[1:])
        around = self.plane.roads.find(Window.around(x, y, reach), _MOST_HIT).items
        if not len(hit := np.append(on_route, around)):
            return None
        away = _distances_to(np.array([x, y]), *self._scene.trace(hit, scale))
        if away.min() > reach:
            return None
        away[: len(on_route)] -= _HALF_A_ROUTE / scale
        line = hit[away.argmin()]
        return self._scene.names([lines.start[line], lines.end[line]])

    def edge(self, one: Id, other: Id) -> dict[str, Any]:
        """The `lines` between two vertices, and the `directions` that have edges, as pairs."""
        ends = np.array([self._scene.ids.find(end) for end in (one, other)], np.int32)
        lines = np.empty(0, np.int64) if NONE in ends else self.plane.lines.between(*ends[:, None])
        counts, points = self._scene.trace(lines)
        tails = self._scene.contents.topology.tail[np.isin(self.plane.lines.of_entry, lines)]
        both = [str(one), str(other)], [str(other), str(one)]
        return {
            "lines": np.split(points, counts.cumsum())[:-1],
            "directions": [pair for pair, tail in zip(both, ends, strict=True) if tail in tails],
        }

    def _far_pair(self) -> list[str]:
        """Joined by a route. If the home-tree route is visibly longer, then both routes show."""
        plane, matrix = self.plane, self._oracle.matrix
        main_roads = plane.roads.find(plane.bounds, 100 * _OPENING_EDGES).items[::100]
        ends = plane.lines.start[main_roads], plane.lines.end[main_roads]
        vertices = np.concatenate([*ends, plane.sample[: 2 * _OPENING_EDGES]])
        ids, (x, y) = self._scene.ids.ids_of(vertices), plane.points[vertices].T
        distances = matrix(ids, threads=1)
        # People read from left to right, so the source should lie on the left.
        appeal = np.hypot(x - x[:, None], y - y[:, None]) * np.where(x > x[:, None], 1, 0.5)
        if self._scene.contents.trees is not None:
            appeal[matrix(ids, method="tree", threads=1) <= distances * _VISIBLE_STRETCH] *= 0.6
        appeal[distances == math.inf] = -1
        return self._scene.names(vertices[list(np.unravel_index(appeal.argmax(), appeal.shape))])


def _point_of(place: Place) -> list[float]:
    return list(project(np.array([[place.lon, place.lat]]))[0])


def _distances_to(point: Floats, counts: Int64s, points: Floats) -> Floats:
    """The distance from a point to each line. `counts` says how many of `points` each line has."""
    start, step = points[:-1] - point, np.diff(points, axis=0)
    share = -(start * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-300)
    away = np.hypot(*(start + share.clip(0, 1)[:, None] * step).T)
    ends = counts.cumsum()
    away[ends[:-1] - 1] = np.inf  # These steps join two lines, and belong to neither.
    return np.asarray(np.minimum.reduceat(away, ends - counts))
