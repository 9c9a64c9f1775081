"""One oracle's map: its engine, its atlas, and the routes that are drawn on it."""

from functools import cached_property

from oracle_core.engine.engine import Engine
from oracle_core.engine.methods.base import Method
from oracle_core.engine.methods.travelling import Travelling
from oracle_core.engine.places import Spot
from oracle_core.engine.routes import Path, Trip
from oracle_core.maps.access import access_of
from oracle_core.maps.atlas import Atlas
from oracle_core.maps.itinerary import OfTrip, OfWalk
from oracle_core.maps.locate import Locator
from oracle_core.maps.trace import COST, LENGTH, Trace, Walk
from oracle_core.results import Route, lazy_route
from oracle_core.stops import positions_at


class RoadMap:
    def __init__(self, engine: Engine, earlier: Atlas | None = None) -> None:
        """`earlier` is the atlas of the oracle that this one is a view or an update of."""
        fits = earlier is not None and earlier.fits(engine.contents)
        self.atlas = earlier if earlier and fits else Atlas(engine.contents)
        self.engine, self.geography = engine, self.atlas.geography

    def locator(self) -> Locator:
        """Finds places on the open edges."""
        return self._locator

    @cached_property
    def _locator(self) -> Locator:
        engine, stretches = self.engine, self.atlas.stretches
        now = engine.travel and engine.travel.open_now()
        # Each time of departure is a view of its own, but most have the same roads open.
        known: tuple[object, Locator] | None = engine.memo.get(Locator)
        if known is None or known[0] is not now:
            access = access_of(now or engine.contents, engine.closures, stretches)
            known = engine.memo[Locator] = now, Locator(self.geography, stretches, access)
        return known[1]

    def trip(self, source: Spot, target: Spot, after: float = 0.0) -> Trip:
        """The best. With a time of departure, it starts some seconds `after` that."""
        engine = self.engine
        if engine.travel is not None:
            return engine.travel.trip(positions_at([source]), positions_at([target]), after)
        return engine.router.between(
            engine.roads, engine.method("auto"), source, target, may_fold=True
        )

    def route(self, trip: Trip, method: Method) -> Route:
        itinerary = OfTrip(self.engine, self.atlas, trip, method)
        ids = itinerary.ids() if type(trip.path) is Path else None
        route = lazy_route(ids, trip.distance, trip.path.is_shortest, trip.length, itinerary)
        if method.follows_trips and isinstance(method, Travelling):
            method.stamped(route, trip)
        return route

    def route_along(self, walk: Walk, exact: bool = False, trace: Trace | None = None) -> Route:
        """`exact` says that it is a shortest one. `trace` is the walk's, if at hand."""
        weight, length = walk.amounts[COST : LENGTH + 1].sum(axis=1).tolist()
        if self.engine.contents.length_resolution is None:
            length = None
        return lazy_route(None, weight, exact, length, OfWalk(self.engine, self.atlas, walk, trace))
