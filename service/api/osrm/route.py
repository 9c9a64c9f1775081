"""The route service, and OSRM's form of a route."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from oracle_core import LimitError, Route, TimeLimitError, heed_deadline
from oracle_core.maps import simplified
from service.api.osrm.errors import refusal
from service.api.osrm.legs import Floats, annotation, geometry, steps, summary
from service.api.osrm.options import LegOptions, Point, RouteOptions
from service.api.osrm.roads import Roads, locate
from service.http.errors import too_large
from service.settings import Settings

_SWITCHES = {"true": True, "false": False, "default": None}


def route_document(
    roads: Roads, points: list[Point], options: RouteOptions, settings: Settings
) -> dict[str, Any]:
    leg_ends, view = options.leg_ends(len(points)), roads.view(options)
    places = locate(view, points, options, "route")
    if count := options.alternative_count(len(points)):
        routes = [[route] for route in view.alternatives(places[0], places[1], 1 + count)]
    else:
        try:
            legs = view.legs(
                places,
                continue_straight=_SWITCHES[options.continue_straight],
                leg_ends=None if options.waypoints is None else leg_ends,
                # One leg is short enough to count later, if its points are wanted at all.
                max_results=settings.max_results if len(points) > 2 else None,
            )
        except TimeLimitError:
            raise
        except LimitError:
            raise too_large("the route has too many points", settings, "max_results") from None
        routes = [legs]
    for at, weight in enumerate([leg.distance for leg in routes[0]] if routes else [math.inf]):
        if weight == math.inf:
            first, last = leg_ends[at : at + 2]
            raise refusal("NoRoute", f"there is no path from coordinate {first} to {last}")
    document = roads.reply(routes=[route_of(roads, legs, options, settings) for legs in routes])
    if options.skip_waypoints == "false":
        waypoints = roads.waypoints(places, options)
        document["waypoints"] = [waypoints[index] for index in leg_ends]
    return document


def route_of(
    roads: Roads, legs: list[Route], options: LegOptions, settings: Settings
) -> dict[str, Any]:
    """Every leg must have a path."""
    lines: list[Any] = [()] * len(legs)
    if options.overview != "false" or options.describes_legs:
        lines = [leg.coordinates for leg in legs]
    if (size := sum(map(len, lines))) > settings.max_results:
        raise too_large(f"the route has {size:,} points", settings, "max_results")
    annotated, documents = options.annotated(), []
    for leg, line in zip(legs, lines, strict=True):
        heed_deadline()
        document = roads.totals(leg.distance, leg.length)
        listed = steps(roads, leg, options.geometries) if options.steps == "true" else []
        document["summary"], document["steps"] = summary(listed) if listed else "", listed
        if annotated:
            document["annotation"] = annotation(roads, leg, annotated)
        if options.overview == "by_legs":
            document["geometry"] = geometry(line, options.geometries)
        documents.append(document)
    route = roads.totals(
        *[sum([leg[key] for leg in documents]) for key in ("duration", "distance")]
    )
    if (departure := legs[0].departure) is not None and (arrival := legs[-1].arrival) is not None:
        route["departure"] = departure.isoformat(timespec="milliseconds")
        route["arrival"] = arrival.isoformat(timespec="milliseconds")
    route["legs"], route["weight_name"] = documents, roads.weight_name
    if options.overview in ("simplified", "full"):
        route["geometry"] = geometry(overview(lines, options.overview), options.geometries)
    return route


def overview(lines: list[Floats], kind: str) -> Floats:
    """The lines of the legs as one, which is "full" or "simplified"."""
    if len(lines) > 1:
        # A leg that stays where it is adds no point.
        moving = [line for line in lines if len(line) > 2 or (line[0] != line[-1]).any()]
        lines = moving or lines[:1]
    line, *rest = lines
    if rest:
        line = np.concatenate([line, *(other[1:] for other in rest)])
    if kind == "full":
        return line
    return simplified(line, accumulate([len(part) - 1 for part in lines[:-1]]))
