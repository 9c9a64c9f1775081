"""The public side of the map queries: checks arguments, and makes `Places`, routes and GeoJSON."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from oracle_core.base.arguments import whole_number
from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s, freeze
from oracle_core.engine.engine import Engine
from oracle_core.errors import ArgumentError
from oracle_core.graph.adjacency import tails
from oracle_core.graph.strong import strong_parts
from oracle_core.maps.alternatives import Alternatives
from oracle_core.maps.legs import legs_through
from oracle_core.maps.locate import Located, positions_of
from oracle_core.maps.placing import place, snap
from oracle_core.maps.points import requests_of
from oracle_core.maps.roadmap import RoadMap
from oracle_core.maps.segments import nodes_of
from oracle_core.maps.trace import HEAD, TAIL
from oracle_core.maps.walks import walk_on
from oracle_core.results import Route
from oracle_core.stops import Place, Places, lists_a_place, places_at, spot_of, spots_of, stop_of

MOST_NEAREST = 10_000


class MapQueries:
    requests = staticmethod(requests_of)

    def __init__(self, roadmap: RoadMap) -> None:
        self.map, self._engine = roadmap, roadmap.engine

    def of(self, engine: Engine) -> "MapQueries":
        """Those of a view or an update, which share what they can with these."""
        return MapQueries(RoadMap(engine, self.map.atlas))

    def locate(
        self, requests: Floats, in_order: bool, anywhere: bool, unknown: str, threads: int | None
    ) -> Places:
        if unknown not in ("raise", "nan"):
            raise ArgumentError(f"unknown must be 'raise' or 'nan', not {unknown!r}")
        may_lack = unknown == "nan"
        found = place(
            self.map, requests, anywhere, in_order=in_order, may_lack=may_lack, threads=threads
        )
        return self.places(found)

    def nearest_places(self, requests: Floats, count: int, anywhere: bool) -> Places:
        count = whole_number("count", count, 1, MOST_NEAREST)
        if len(requests) != 1:
            raise ArgumentError(f"nearest_places takes one point, not {len(requests):,}")
        found = place(self.map, requests, anywhere, count=count)
        if count == 1:
            return self.places(found)
        order: Int64s = np.argsort(found.metres, kind="stable")
        order = order[: np.count_nonzero(found.stretch != NONE)]
        return self.places(found)[order]

    def places(self, found: Located) -> Places:
        columns = found.lon, found.lat, found.metres
        return places_at(self._engine, positions_of(found), *columns, found.row)

    def street_names(self, places: Any) -> list[str]:
        street = self.map.atlas.street
        if isinstance(places, Places):
            return [street(row).name for row in places.edges.tolist()]
        return [street(_checked_place(each).edge).name for each in places]

    def nodes_around(self, where: Place) -> list[Any]:
        engine, atlas = self._engine, self.map.atlas
        along, against, share, vertex = spot_of(engine, _checked_place(where))
        if where.edge == NONE or (vertex != NONE and engine.contents.streets is None):
            return [] if vertex == NONE else [engine.ids.id_of(vertex)] * 2
        walk = walk_on(atlas, along, against, share)
        if engine.contents.streets is None:
            return list(engine.ids.ids_of(walk.edges[TAIL : HEAD + 1, 0]).tolist())
        return nodes_of(engine, atlas, atlas.tracer.trace(walk).marks)

    def legs(
        self, stops: Any, continue_straight: bool | None, leg_ends: Any, max_results: Any
    ) -> list[Route]:
        spots = spots_of(self._engine, stops, "stops")
        if len(spots) < 2:
            raise ArgumentError(f"a route has two stops or more, not {len(spots)}")
        ends = range(len(spots)) if leg_ends is None else _checked_ends(leg_ends, len(spots))
        if max_results is not None:
            max_results = whole_number("max_results", max_results, 0, 2**63 - 1)
        return legs_through(self.map, spots, continue_straight, ends, max_results)

    def snap(
        self, lon: Any, lat: Any, limit: float, anywhere: bool, threads: int | None
    ) -> tuple[Int32s, Floats]:
        geography, closures = self.map.geography, self._engine.closures
        if closures is not None:
            geography = geography._replace(is_main=self._open if anywhere else self._main)
        return snap(geography, lon, lat, limit, anywhere and closures is None, threads)

    @cached_property
    def _open(self) -> Bools:
        """By vertex: whether this view leaves it in the graph."""
        is_open = np.ones(self._engine.contents.facts.vertices, np.bool_)
        if self._engine.closures is not None:
            is_open[self._engine.closures.vertices] = False
        if not is_open.any():
            raise ArgumentError("every vertex is avoided, so there is none to snap to")
        return freeze(is_open)

    @cached_property
    def _main(self) -> Bools:
        """By vertex: whether it is in this view's largest strong component."""
        engine, arcs = self._engine, self._engine.plain.network.arcs
        ends = engine.vertex_of(tails(arcs)), engine.vertex_of(arcs.head)
        part = strong_parts(len(self._open), *ends)
        return freeze(np.asarray(part == np.bincount(part, self._open).argmax()))

    def alternatives(self, source: Any, target: Any, count: int) -> list[Route]:
        if self._engine.travel is not None:
            self._engine.travel.refuse("alternatives")
        ends = spot_of(self._engine, source), spot_of(self._engine, target)
        best, method = self.map.trip(*ends), self._engine.method("auto")
        if best.distance == np.inf:
            return []
        others = self._alternatives.to(best, *ends, count - 1) if count > 1 else []
        return [self.map.route(best, method), *others]

    @cached_property
    def _alternatives(self) -> Alternatives:
        return Alternatives(self.map)

    def coordinates(self, ids: Any) -> Floats:
        points = self.map.geography.points
        if isinstance(ids, Places | Place):
            return np.stack([ids.lon, ids.lat], axis=-1)
        if isinstance(ids, int | str | np.integer):
            return np.array(points[self._engine.ids.vertex(ids)])
        if lists_a_place(ids):
            return np.array([self.coordinates(each) for each in ids])
        return points.take(self._engine.vertices(ids, "ids"), axis=0)

    def isochrones(
        self, source: Any, limits: Sequence[float], reverse: bool
    ) -> list[dict[str, Any]]:
        """A GeoJSON geometry for each limit. The limits must have been checked already."""
        # Shapely and SciPy's triangulation take a while to load, and few queries need them.
        from oracle_core.maps.isochrones import areas_within

        stop = stop_of(self._engine, source)
        return areas_within(self.map, stop, self.coordinates(source), limits, reverse)


def _checked_place(value: object) -> Place:
    if not isinstance(value, Place):
        raise ArgumentError(f"this query takes places from locate, not {type(value).__name__}")
    return value


def _checked_ends(leg_ends: Any, count: int) -> list[int]:
    given = leg_ends if isinstance(leg_ends, Iterable) else []
    ends = [whole_number("each of leg_ends", end, 0, count - 1) for end in given]
    if ends[:1] + ends[-1:] != [0, count - 1] or ends != sorted(set(ends)):
        raise ArgumentError(f"leg_ends must rise from 0 to {count - 1}, the last stop")
    return ends
