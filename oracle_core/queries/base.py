"""What every kind of query needs of its oracle."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, Unpack

import numpy as np

from oracle_core.conditions import Conditions
from oracle_core.engine.engine import Engine
from oracle_core.engine.fast_path import FastDistance, no_fast_distance
from oracle_core.engine.methods.base import Method
from oracle_core.engine.methods.travelling import Travelling
from oracle_core.engine.routes import Path as NodePath
from oracle_core.engine.routes import Trip
from oracle_core.options import MethodName
from oracle_core.results import (
    Route,
)
from oracle_core.stops import Place, stop_of, stops_of

if TYPE_CHECKING:
    from oracle_core.maps.queries import MapQueries

Id: TypeAlias = int | str | np.integer[Any]
Stop: TypeAlias = Id | Place
Along: TypeAlias = Literal["weight", "length"]
Unknown: TypeAlias = Literal["raise", "nan"]


class Queries:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._contents = engine, engine.contents
        self._ids, self._method = engine.ids, engine.method
        self._stop, self._stops = partial(stop_of, engine), partial(stops_of, engine)
        is_plain = engine.closures is None and engine.travel is None
        self._fast_distance: FastDistance | None = None if is_plain else no_fast_distance

    def under(self, **conditions: Unpack[Conditions]) -> Self:
        raise NotImplementedError

    @cached_property
    def _maps(self) -> "MapQueries":
        # Imported on first use, so that a plain query starts sooner.
        from oracle_core.maps.queries import MapQueries
        from oracle_core.maps.roadmap import RoadMap

        return MapQueries(RoadMap(self._engine))

    def _engine_along(self, along: Along) -> Engine:
        """The engine for a range whose limit is a weight, or a length."""
        if along == "weight":
            return self._engine
        from oracle_core.travel.metres import engine_along

        return engine_along(self._engine, along)

    def _exact(self, name: MethodName) -> Method:
        """For a query that is exact whatever the method. The name is only checked."""
        self._method(name)
        return self._method("auto")

    def _route(self, method: Method, found: NodePath | Trip) -> Route:
        contents = self._contents
        if type(found) is NodePath and contents.geography is None:
            # The commonest case, without the cost of a Trip.
            vertices, rows, _, weight, length, is_shortest = found
            metres = contents.length_resolution
            return Route(
                self._ids.ids_of(vertices).tolist(),
                rows.tolist(),
                contents.resolution.to_float(weight),
                is_shortest,
                None if metres is None else metres.to_float(length),
                None,
            )
        trip = found if isinstance(found, Trip) else self._engine.router.whole(found)
        if contents.geography is not None:
            return self._maps.map.route(trip, method)
        ids = self._ids.ids_of(trip.path.vertices).tolist()
        route = Route(ids, trip.rows, trip.distance, trip.path.is_shortest, trip.length, None)
        return method.stamped(route, trip) if isinstance(method, Travelling) else route
