"""Queries that need coordinates, and tours."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from oracle_core.base.arguments import checked_distance, whole_number
from oracle_core.base.arrays import Floats
from oracle_core.conditions import Conditions
from oracle_core.engine.methods.travelling import Travelling
from oracle_core.engine.places import each_stop
from oracle_core.options import MethodName
from oracle_core.queries.base import Along, Queries, Stop, Unknown
from oracle_core.results import (
    Route,
    Snapped,
)
from oracle_core.stops import Place, Places

if TYPE_CHECKING:
    from oracle_core.maps.matching.matcher import Matched, Matcher
    from oracle_core.maps.queries import MapQueries
    from oracle_core.maps.tours import Tour


class GeographicQueries(Queries):
    def snap(
        self,
        lon: Any,
        lat: Any,
        max_distance: float | None = 1000,
        *,
        anywhere: bool = False,
        method: MethodName = "auto",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Snapped:
        """The vertex nearest to each point, as `Snapped`. `locate` finds points along edges.

        Raises ArgumentError for a point with no vertex within `max_distance` metres. Unless
        `anywhere` is true, only the largest strongly connected component is considered, so that
        there is a route between any two results.
        """
        maps, limit = self._maps_under(method, conditions), checked_distance(max_distance)
        vertices, metres = maps.snap(lon, lat, limit, bool(anywhere), threads)
        return Snapped(self._ids.ids_of(vertices), metres)

    def locate(
        self,
        lon: Any,
        lat: Any,
        max_distance: Any = 1000,
        bearings: Any = None,
        *,
        approaches: Any = None,
        roles: Any = "both",
        unknown: Unknown = "raise",
        anywhere: bool = False,
        method: MethodName = "auto",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Places:
        """The nearest point on an open edge to each longitude and latitude, as `Places`.

            stops = oracle.locate([1.52, 1.54], [42.50, 42.51])
            oracle.matrix(stops), oracle.route(stops[0], stops[1])

        Raises ArgumentError for a point with no edge within `max_distance` metres, which is one
        number or one for each point. With unknown="nan", such a point or a missing one becomes a
        place with no path to anything.

        A point stays on the nearest edge if the trips that it is for can start or end there, and
        else goes to the main road network. `roles` names those trips: "source", "target" or
        "both", for all points or each, or "route" for the stops of one route in their order. With
        `anywhere`, every point stays.

        `bearings` fixes the direction of travel. Give for each point None, degrees clockwise from
        north (matched within 45 degrees), or a pair of degrees and tolerance. `approaches` is
        "curb" to have the point on the kerb side, "opposite" or "unrestricted", for all or each.
        """
        maps = self._maps_under(method, conditions)
        requests = maps.requests(lon, lat, max_distance, bearings, approaches, roles)
        in_order = type(roles) is str and roles == "route"
        return maps.locate(requests, in_order, bool(anywhere), unknown, threads)

    def nearest_places(
        self,
        lon: float,
        lat: float,
        count: int = 3,
        max_distance: Any = 1000,
        bearings: Any = None,
        *,
        approaches: Any = None,
        anywhere: bool = False,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> Places:
        """Up to `count` places for one point, each on another road, nearest first. See `locate`."""
        maps = self._maps_under(method, conditions)
        requests = maps.requests(lon, lat, max_distance, bearings, approaches)
        return maps.nearest_places(requests, count, bool(anywhere))

    def street_names(self, places: Places | Iterable[Place]) -> list[str]:
        """The name of each place's street, or "" if it has none."""
        return self._maps.street_names(places)

    def nodes_around(self, place: Place) -> list[Any]:
        """The ids of the OpenStreetMap nodes on either side of a place, or else of the vertices."""
        return self._maps.nodes_around(place)

    def coordinates(
        self, ids: Any, *, method: MethodName = "auto", threads: int | None = None
    ) -> Floats:
        """An array with a row of longitude and latitude for each id or place."""
        return self._maps_under(method, {}).coordinates(ids)

    def isochrone(
        self,
        source: Stop,
        max_distance: float,
        *,
        method: MethodName = "auto",
        reverse: bool = False,
        along: Along = "weight",
        **conditions: Unpack[Conditions],
    ) -> dict[str, Any]:
        """The area that can be reached within `max_distance` of `source`, as a GeoJSON dict.

        With `reverse`, it is the area from which `source` can be reached. `max_distance` is in the
        unit of the weights, unless `along` is as for `within`. The roads in range are found by a
        search, whatever the method.
        """
        maps = self._maps_along(along, method, conditions)
        return maps.isochrones(source, [checked_distance(max_distance)], reverse)[0]

    def isochrones(
        self,
        source: Stop,
        max_distances: Iterable[float],
        *,
        method: MethodName = "auto",
        reverse: bool = False,
        along: Along = "weight",
        **conditions: Unpack[Conditions],
    ) -> dict[str, Any]:
        """A GeoJSON FeatureCollection with the `isochrone` of each limit, from one search."""
        maps = self._maps_along(along, method, conditions)
        limits = [*map(checked_distance, max_distances)]
        areas = maps.isochrones(source, limits, reverse) if limits else []
        features = [
            {"type": "Feature", "properties": {"max_distance": limit}, "geometry": area}
            for limit, area in zip(limits, areas, strict=True)
        ]
        return {"type": "FeatureCollection", "features": features}

    def alternatives(
        self,
        source: Stop,
        target: Stop,
        count: int = 3,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> list[Route]:
        """The shortest route on a map and, up to `count` in all, others that a driver might take.

        Unlike `shortest_routes`, they differ much from each other and make no needless detour. The
        list is empty if there is no path.
        """
        maps = self._maps_under(method, conditions)
        return maps.alternatives(source, target, whole_number("count", count, 1))

    def legs(
        self,
        stops: Any,
        *,
        continue_straight: bool | None = None,
        leg_ends: Iterable[int] | None = None,
        max_results: int | None = None,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> list[Route]:
        """The shortest route on a map through `stops` in their order, as a `Route` for each leg.

        With `continue_straight`, the default for a car's map, it never turns round at a stop. No
        stop permits a banned turn. `leg_ends` are the positions of the stops at which legs start
        and end, by default all. Raises LimitError once it has more than `max_results` edges.
        """
        maps = self._maps_under(method, conditions)
        return maps.legs(stops, continue_straight, leg_ends, max_results)

    def trip(
        self,
        stops: Any,
        round_trip: bool = True,
        *,
        fixed_first: bool = True,
        fixed_last: bool = False,
        method: MethodName = "auto",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> "Tour":
        """The best order in which one vehicle visits `stops`, as a `Tour`.

        With `fixed_first` it starts at the first stop, and with `fixed_last` it visits the last one
        last. Up to 12 stops, no order is better. Distances are exact whatever the method. Raises
        UnreachableStopError if no order has a path from each stop to the next.
        """
        from oracle_core.maps.tours import tour_of, visiting_order

        self = self.under(**conditions) if conditions else self
        found = self._stops(stops, "stops")
        chosen, each = self._exact(method), each_stop(found)
        if isinstance(chosen, Travelling):
            chosen.refuse("trip")
        weights = self._engine.matrix(chosen, found, found, threads=threads)
        order = visiting_order(weights, bool(round_trip), bool(fixed_first), bool(fixed_last))

        def route(source: int, target: int) -> Route:
            return self._route(chosen, self._engine.trip(chosen, each[source], each[target]))

        return tour_of(order.tolist(), bool(round_trip), route)

    def match(
        self,
        lon: Any,
        lat: Any,
        times: Any = None,
        accuracy: Any = 10,
        *,
        max_gap: float | None = None,
        bearings: Any = None,
        approaches: Any = None,
        leg_ends: Any = None,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> "Matched":
        """The roads that a vehicle took, from the fixes of its GPS trace, as `Matched`.

        times      Of each fix, in rising order: seconds, dates or ISO 8601 text.
        accuracy   The usual error in metres, of all the fixes or of each.
        max_gap    A longer time with no fix splits the trace. By default it is 120 seconds, or five
                   times the trace's usual step if that is more.
        leg_ends   The positions of some fixes, at which to cut the routes into `legs`.

        `bearings` and `approaches` are as for `locate`. A fix that is missing, far from any road
        or an outlier is dropped. It searches the roads near the trace, whatever the method.
        """
        self._method(method)
        matcher = (self.under(**conditions) if conditions else self)._matcher
        return matcher.match(lon, lat, times, accuracy, max_gap, bearings, approaches, leg_ends)

    @cached_property
    def _matcher(self) -> "Matcher":
        from oracle_core.maps.matching.matcher import Matcher

        if self._engine.travel is not None:
            self._engine.travel.refuse("match")
        return Matcher(self._maps.map)

    def _maps_along(self, along: Along, method: MethodName, conditions: Conditions) -> "MapQueries":
        self = self.under(**conditions) if conditions else self
        maps = self._maps_under(method, {})
        return maps if along == "weight" else maps.of(self._engine_along(along))

    def _maps_under(self, method: MethodName, conditions: Conditions) -> "MapQueries":
        self._method(method)
        return (self.under(**conditions) if conditions else self)._maps
