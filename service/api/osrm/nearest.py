"""The nearest service."""

from typing import Any

from oracle_core import ArgumentError
from service.api.osrm.errors import no_segment
from service.api.osrm.options import NearestOptions, Point
from service.api.osrm.roads import Roads


def nearest_document(roads: Roads, points: list[Point], options: NearestOptions) -> dict[str, Any]:
    view, radii = roads.view(options), options.radii(1)
    how: dict[str, Any] = options.directions(1) | {"anywhere": options.snapping == "any"}
    try:
        places = view.nearest_places(*points[0], options.number, radii, **how)
    except ArgumentError as error:
        raise no_segment(0, error) from None
    if options.skip_waypoints == "true":
        return roads.reply()
    waypoints = roads.waypoints(places, options)
    for waypoint, place in zip(waypoints, places, strict=True):
        waypoint["nodes"] = view.nodes_around(place)
    return roads.reply(waypoints=waypoints)
