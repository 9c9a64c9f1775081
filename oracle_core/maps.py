"""The public side of the map queries: checks arguments, and makes `Places`, `Step`s and GeoJSON."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats
from oracle_core.base.chunks import in_chunks
from oracle_core.engine.directions import in_words, mode_of
from oracle_core.engine.engine import Engine
from oracle_core.engine.maps import positions_of
from oracle_core.engine.points import SWAPPED, checked_points, describe_point
from oracle_core.engine.routes import Trip
from oracle_core.errors import ArgumentError
from oracle_core.graph.network import Network
from oracle_core.indexes.geo.locate import (
    APPROACH,
    BEARING,
    RADIUS,
    TOLERANCE,
    Located,
    requests_for,
)
from oracle_core.indexes.geo.trace import COST
from oracle_core.results import Directions, Step
from oracle_core.stops import Place, Places, lists_a_place, places_at, stop_of

DEFAULT_TOLERANCE = 45
_POINTS_PER_CHUNK = 2**13


class MapQueries:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def locate(
        self,
        lon: Any,
        lat: Any,
        limit: float,
        bearings: Any,
        anywhere: bool,
        threads: int | None,
    ) -> Places:
        points, locator = checked_points(lon, lat), self._engine.map.locator()
        requests = requests_for(points, limit)
        if bearings is not None:
            requests[:, BEARING:APPROACH] = _checked_bearings(bearings, len(points))

        def find(anywhere: bool) -> Located:
            parts = {0: locator.locate(requests[:0], True)}

            def fill(chunk: slice) -> None:
                parts[chunk.start] = locator.locate(requests[chunk], anywhere, spares_islands=False)

            in_chunks(len(points), _POINTS_PER_CHUNK, fill, threads)
            return Located._make(
                map(np.concatenate, zip(*map(parts.get, sorted(parts)), strict=True))
            )

        found = find(True)
        if (lost := np.flatnonzero(found.stretch == NONE)).size:
            request = requests[lost[:1]]
            request[:, RADIUS] = np.inf
            (metres,), point = locator.locate(request, True).metres, describe_point(points, lost[0])
            if request[0, TOLERANCE] < 180:
                raise ArgumentError(
                    f"{point} has no edge within {limit:,g} m that runs along its bearing"
                )
            raise ArgumentError(
                f"{point} is too far from the graph: {metres:,.0f} m, where max_distance is "
                f"{limit:,g} m. {SWAPPED}"
            )
        if not anywhere and not locator.are_joined(found):
            found = find(False)
        places = np.stack([found.lon, found.lat], axis=1)
        return places_at(self._engine, positions_of(found), places, found.metres, found.row)

    def coordinates(self, ids: Any) -> Floats:
        points = self._engine.geography.points
        if isinstance(ids, Places | Place):
            return np.stack([ids.lon, ids.lat], axis=-1)
        if isinstance(ids, int | str | np.integer):
            return np.array(points[self._engine.ids.vertex(ids)])
        if lists_a_place(ids):
            return np.array([self.coordinates(each) for each in ids])
        return points.take(self._engine.vertices(ids, "ids"), axis=0)

    def isochrones(self, source: Any, limits: Sequence[float]) -> list[dict[str, Any]]:
        """A GeoJSON geometry for each limit. The limits must have been checked already."""
        # Shapely and SciPy's triangulation take a while to load, and few queries need them.
        from oracle_core.engine.isochrones import areas_within

        stop = stop_of(self._engine, source)
        return areas_within(self._engine, stop, self.coordinates(source), limits)

    def directions(self, trip: Trip, network: Network) -> "LazyDirections":
        return LazyDirections(self._engine, trip, network)


def _checked_bearings(bearings: Any, count: int) -> Floats:
    """Rows of bearing and tolerance, from a bearing, a pair or None for each point."""
    try:
        is_alone = np.isscalar(bearings) or (count == 1 and len(bearings) == 2)
        pairs = [
            (np.nan, 180)
            if each is None
            else (each, DEFAULT_TOLERANCE)
            if np.ndim(each) == 0
            else each
            for each in ([bearings] * count if is_alone else bearings)
        ]
        table = np.array(pairs, np.float64).reshape(len(pairs), 2)
    except (TypeError, ValueError, OverflowError):
        raise ArgumentError(
            "each of bearings must be degrees, (degrees, tolerance) or None"
        ) from None
    if len(table) != count:
        raise ArgumentError(f"there are {count:,} points, but {len(table):,} bearings")
    table[np.isnan(table[:, 0])] = 0, 180
    if not ((table >= 0) & (table <= (360, 180))).all():
        raise ArgumentError("a bearing is from 0 to 360 degrees, and its tolerance from 0 to 180")
    return table


def isochrone_features(engine: Engine, source: Any, limits: Sequence[float]) -> dict[str, Any]:
    """A FeatureCollection, with a feature for each limit, in their order."""
    areas = MapQueries(engine).isochrones(source, limits)
    features = [
        {"type": "Feature", "properties": {"max_distance": limit}, "geometry": area}
        for limit, area in zip(limits, areas, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


class LazyDirections:
    """A route's steps and ways, computed when first asked for. It pickles as `Directions`."""

    def __init__(self, engine: Engine, trip: Trip, network: Network) -> None:
        self._engine, self._trip, self._network = engine, trip, network

    @cached_property
    def ways(self) -> list[int] | None:
        return self._engine.map.ways(self._trip.rows)

    @cached_property
    def steps(self) -> list[Step]:
        if self._trip.distance == np.inf:
            return []
        roads, contents = self._engine.map, self._engine.contents
        walk = roads.walk(self._trip, self._network)
        trace = roads.trace(walk)
        manoeuvres, _ = roads.directions(walk, trace)
        edges = [made.edge for made in manoeuvres]
        # Twelve digits drop what adding floats leaves behind, and keep any part of an edge.
        sums = np.add.reduceat(walk.amounts[COST:], edges[:-1], axis=1).T.tolist()
        amounts = [[float(f"{amount:.12g}") for amount in pair] for pair in sums]
        cuts = pairwise(trace.first_point[[*edges, -1]].tolist())
        return [
            Step(
                instruction=in_words(made),
                type=made.type,
                modifier=made.modifier,
                exit=made.exit,
                name=made.street.name,
                ref=made.street.ref,
                mode=mode_of(made.street),
                bearing_before=made.bearing_before,
                bearing_after=made.bearing_after,
                distance=weight,
                length=None if contents.length_resolution is None else length,
                coordinates=trace.line[first : last + 1],
            )
            for made, (weight, length), (first, last) in zip(
                manoeuvres, [*amounts, [0.0, 0.0]], cuts, strict=True
            )
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Directions, (self.steps, self.ways)
