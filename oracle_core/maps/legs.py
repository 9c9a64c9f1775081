"""Routes through via points.

The best way to arrive at one depends on where the route goes next, so each is tried in every way
that it may be passed, and dynamic programming picks the ways that are best together.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from operator import attrgetter
from typing import NamedTuple

from oracle_core.base.arrays import INFINITY, NONE
from oracle_core.base.chunks import heed_deadline
from oracle_core.engine.places import Spot
from oracle_core.engine.routes import NO_PATH, Trip
from oracle_core.errors import LimitError
from oracle_core.graph.moves import next_node
from oracle_core.graph.streets import Road
from oracle_core.maps.access import open_entry
from oracle_core.maps.roadmap import RoadMap
from oracle_core.maps.stretches import row_of
from oracle_core.maps.walks import joined, walk_of
from oracle_core.results import Route
from oracle_core.stops import positions_at

_distance = attrgetter("distance")


class _Passage(NamedTuple):
    """One way through a via point: where a trip to it ends, and where the next one starts."""

    arrival: Spot
    departure: Spot


class _Start(NamedTuple):
    """Where a trip starts. Partway through a rule of several edges, one `way` leads to `node`."""

    spot: Spot
    way: int = NONE
    node: int = NONE


class _Partial(NamedTuple):
    """The best route as far as one passage."""

    distance: float
    cost: float
    """What is minimized."""
    edges: int
    trip: Trip
    before: "_Partial | None"


def legs_through(
    roadmap: RoadMap,
    stops: list[Spot],
    continue_straight: bool | None,
    leg_ends: Sequence[int],
    most_edges: int | None,
) -> list[Route]:
    method = roadmap.engine.method("auto")
    if len(stops) == 2 and roadmap.engine.travel is None:
        # The commonest case, which has no passage to choose.
        trip = roadmap.trip(stops[0], stops[1])
        if most_edges is not None:
            _check_size(len(trip.path.rows), most_edges)
        return [roadmap.route(trip, method)]
    if continue_straight is None:
        continue_straight = _is_for_driving(roadmap)
    trips, routes = _trips(roadmap, stops, continue_straight, most_edges), []
    for first, end in pairwise(leg_ends):
        heed_deadline()
        own = trips[first:end]
        distance = sum(trip.distance for trip in own)
        # At a via point on a junction, a trip has a piece of an edge in place of the vertex.
        is_pinned = any(0 < at < len(trips) and stops[at][3] != NONE for at in (first, end))
        if distance == math.inf or (len(own) == 1 and not is_pinned):
            routes.append(roadmap.route(max(own, key=_distance), method))
            continue
        walk = joined([walk_of(roadmap.atlas, trip, method) for trip in own])
        routes.append(roadmap.route_along(walk, exact=True))
        routes[-1].distance = distance
        if roadmap.engine.travel is not None:
            roadmap.engine.travel.stamped(routes[-1], own[0])
    return routes


def _check_size(edges: int, most: int) -> None:
    if edges > most:
        raise LimitError(f"the route has more than max_results = {most:,} edges")


def _is_for_driving(roadmap: RoadMap) -> bool:
    flags = roadmap.atlas.streets.flags
    return len(flags) > 0 and not flags.item(0) & (Road.CYCLING | Road.WALKING)


def _trips(
    roadmap: RoadMap, stops: list[Spot], continue_straight: bool, most_edges: int | None
) -> list[Trip]:
    names = set() if (travel := roadmap.engine.travel) is None else travel.names
    if travel is not None and "arrive_by" in names and len(stops) > 2:
        travel.refuse("a route with via points")
    by_length = "minimize" in names
    no_trip = roadmap.engine.router.whole(NO_PATH)
    last = _Partial(0.0, 0.0, 0, no_trip, None)
    reached = {_Start(stops[0]): last}
    for count, stop in enumerate(stops[1:], 2):
        heed_deadline()
        has_not_left = stop[3] != NONE and next(iter(reached)).spot[3] == stop[3]
        passages, further = [_Passage(stop, stop)], dict[_Start, _Partial]()
        if count < len(stops) and not has_not_left:
            passages = _passages(roadmap, stop, continue_straight)
        for passage, (source, before) in product(passages, reached.items()):
            for trip, start in _trips_to(roadmap, source, passage, count < len(stops), before):
                cost = before.cost + ((trip.length or 0) if by_length else trip.distance)
                if cost < (further[start].cost if start in further else math.inf):
                    edges = before.edges + len(trip.path.rows)
                    further[start] = _Partial(
                        before.distance + trip.distance, cost, edges, trip, before
                    )
        reached = further or {_Start(stop): _Partial(0.0, 0.0, last.edges, no_trip, last)}
        last = min(reached.values(), key=attrgetter("cost"))
        if most_edges is not None:
            _check_size(last.edges, most_edges)
    trips = []
    while last.before is not None:
        trips.append(last.trip)
        last = last.before
    return trips[::-1]


def _trips_to(
    roadmap: RoadMap, source: _Start, passage: _Passage, goes_on: bool, before: _Partial
) -> Iterator[tuple[Trip, _Start]]:
    """The shortest trip for each state of the turn rules in which it can arrive."""
    arrival, departure = passage
    is_ruled = goes_on and arrival[3] == NONE and any(_is_ruled(roadmap, e) for e in arrival[:2])
    if source.node == NONE and not is_ruled:
        yield roadmap.trip(source.spot, arrival, before.distance), _Start(departure)
        return
    engine, method = roadmap.engine, roadmap.engine.method("auto")
    stops = positions_at([source.spot]), positions_at([arrival])
    if engine.travel is not None:
        for trip, way, node in engine.travel.passes(*stops, before.distance, source[1:]):
            yield trip, _Start(departure, way, node) if is_ruled else _Start(departure)
        return
    sources, targets = engine.ends(method, *stops)
    if source.node != NONE:
        sources.node[sources.way == source.way] = source.node
    for one, other in product(range(len(sources.node)), range(len(targets.node))):
        path, node, way = None, sources.node.item(one), targets.way.item(other)
        if way == NONE or way != sources.way[one] or sources.share[one] > targets.share[other]:
            path = engine.router.path(method, node, targets.node.item(other))
            if path.weight == INFINITY:
                continue
            if is_ruled:
                node = next_node(roadmap.atlas.bans, targets.node.item(other), way >> 1)
        trip = engine.router.trip(engine.roads, sources, one, path, targets, other)
        yield trip, _Start(departure, way, node) if is_ruled else _Start(departure)


def _is_ruled(roadmap: RoadMap, entry: int) -> bool:
    """Whether a rule runs through an entry. A stop on a road for access only lifts that one."""
    atlas = roadmap.atlas
    if entry == NONE or not atlas.remembers(entry):
        return False
    return not atlas.street(row_of(atlas.topology, entry)).flags & Road.LOCAL


def _passages(roadmap: RoadMap, stop: Spot, continue_straight: bool) -> list[_Passage]:
    along, against, share, vertex = stop
    if vertex == NONE and continue_straight:
        ways = (along, NONE, share, NONE), (NONE, against, share, NONE)
        return [_Passage(way, way) for way in ways if way[:2] != (NONE, NONE)]
    if vertex == NONE or roadmap.engine.contents.turns is None:
        return [_Passage(stop, stop)]
    # A route that started afresh from the vertex would forget the rules for turning there.
    stretches, access = roadmap.atlas.stretches, roadmap.locator().access
    first, end = stretches.first_side[vertex : vertex + 2]
    passages = []
    for side in stretches.sides[first:end].tolist():
        if (entry := open_entry(stretches, access, side ^ 1)) != NONE:
            back = NONE if continue_straight else open_entry(stretches, access, side)
            passages.append(_Passage((entry, NONE, 1.0, NONE), (entry, back, 1.0, NONE)))
    return passages
