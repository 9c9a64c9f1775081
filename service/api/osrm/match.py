"""The match service."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from oracle_core import Matched, Oracle
from service.api.osrm import schemas
from service.api.osrm.errors import refusal
from service.api.osrm.legs import geometry
from service.api.osrm.options import NUMBER, Point, Switch, WaypointOptions, one_each
from service.api.osrm.roads import Roads
from service.api.osrm.route import overview, route_of
from service.http.errors import too_large
from service.settings import Settings

_NEAR_A_ROAD = 50
"""Metres. A trace with no fix so near has no segment, and else no match."""


class MatchOptions(WaypointOptions):
    radiuses: str | None = Field(
        None,
        pattern=one_each(f"unlimited|{NUMBER}"),
        description="The accuracy of each fix, in metres. If empty: 10.",
    )
    timestamps: str | None = Field(
        None, pattern="^[0-9]{1,18}(?:;[0-9]{1,18})*$", description="Of each fix, in seconds."
    )
    gaps: Literal["split", "ignore"] = Field(
        "split", description="Whether a long time with no fix splits the trace."
    )
    tidy: Switch = Field("false", description="Fixes that lie close are always taken together.")

    def accuracies(self, count: int) -> list[float] | None:
        if self.radiuses is None:
            return None
        named, entries = {"": math.nan, "unlimited": math.inf}, self._each("radiuses", count)
        return [named[entry] if entry in named else float(entry) for entry in entries]

    def times(self, count: int) -> list[int] | None:
        if self.timestamps is None:
            return None
        times = list(map(int, self._each("timestamps", count)))
        if times != sorted(times):
            raise refusal("InvalidValue", "timestamps may not fall")
        return times


class OsrmTracepoint(schemas.OsrmWaypoint):
    matchings_index: int
    waypoint_index: int | None = Field(description="Null if it is none of the `waypoints`.")
    alternatives_count: int


class OsrmMatching(schemas.OsrmRoute):
    confidence: float


class OsrmMatchReply(schemas.OsrmSuccess):
    matchings: list[OsrmMatching]
    tracepoints: list[OsrmTracepoint | None] | None = Field(None, description="Null if dropped.")


def match_document(
    roads: Roads, points: list[Point], options: MatchOptions, settings: Settings
) -> dict[str, Any]:
    (lon, lat), count = zip(*points, strict=True), len(points)
    view, leg_ends = roads.view(options), options.leg_ends(count)
    matched = view.match(
        lon,
        lat,
        options.times(count),
        options.accuracies(count),
        max_gap=math.inf if options.gaps == "ignore" else None,
        leg_ends=leg_ends if options.describes_legs else None,
        **options.directions(count),
    )
    if not matched.routes:
        raise _no_match(view, lon, lat)
    if (size := sum(len(route.edges) for route in matched.routes)) > settings.max_results:
        raise too_large(f"the matchings have {size:,} edges", settings, "max_results")
    parts, stops = matched.parts.tolist(), [list[int]() for _ in matched.routes]
    for fix in leg_ends:
        if options.waypoints is not None and parts[fix] != 0:
            raise refusal("NoMatch", f"the waypoint {fix} is not on the trace's first matching")
        if parts[fix] >= 0:
            stops[parts[fix]].append(fix)
    matchings = [
        _matching(roads, matched, part, fixes, options)
        if matched.legs is None
        else route_of(roads, matched.legs[part], options, settings)
        for part, fixes in enumerate(stops)
    ]
    for matching, confidence in zip(matchings, matched.confidences, strict=True):
        matching["confidence"] = round(confidence, 4)
    document = roads.reply(matchings=matchings)
    if options.skip_waypoints == "false":
        document["tracepoints"] = _tracepoints(roads, matched, stops, options)
    return document


def _no_match(view: Oracle, lon: Any, lat: Any) -> Exception:
    places = view.locate(lon, lat, _NEAR_A_ROAD, unknown="nan", anywhere=True, threads=1)
    if np.isnan(places.distances).all():
        return refusal("NoSegment", "Could not find a matching segment for any coordinate.")
    return refusal("NoMatch", "Could not match the trace.")


def _matching(
    roads: Roads, matched: Matched, part: int, fixes: list[int], options: MatchOptions
) -> dict[str, Any]:
    """A route whose legs have only their totals, which need no `Route` each."""
    route, lengths = matched.routes[part], matched.lengths
    seconds = _between(matched.distances.take(fixes), roads.per_second)
    metres = seconds if lengths is None else _between(lengths.take(fixes), roads.per_metre)
    document = roads.totals(route.distance, route.length)
    document["weight_name"] = roads.weight_name
    document["legs"] = [
        {"duration": duration, "distance": distance, "weight": duration, "summary": "", "steps": ()}
        for duration, distance in zip(seconds, metres, strict=True)
    ]
    if options.overview != "false":
        line: Any = route.coordinates
        document["geometry"] = geometry(overview([line], options.overview), options.geometries)
    return document


def _between(sums: Any, scale: float) -> Any:
    """The sums are what is rounded, so that the legs add up."""
    whole = np.rint(sums * scale)
    return ((whole[1:] - whole[:-1]) / scale).tolist()


def _tracepoints(
    roads: Roads, matched: Matched, stops: list[list[int]], options: MatchOptions
) -> list[dict[str, Any] | None]:
    found: list[Any] = roads.waypoints(matched.places, options)
    columns = matched.parts.tolist(), matched.alternatives.tolist()
    for fix, (point, part, alternatives) in enumerate(zip(found, *columns, strict=True)):
        point["matchings_index"], point["alternatives_count"] = part, alternatives
        point["waypoint_index"] = None
        if part < 0:
            found[fix] = None
    for fixes in stops:
        for index, fix in enumerate(fixes):
            found[fix]["waypoint_index"] = index
    return found
