"""The vertices nearest to one point."""

from typing import Any

from oracle_core.base.arrays import Floats
from service.osrm.options import NearestOptions
from service.osrm.roads import Roads


def nearest_document(roads: Roads, points: Floats, options: NearestOptions) -> dict[str, Any]:
    stops = roads.around(points, options, options.number)
    if options.skip_waypoints == "true":
        return roads.reply()
    found = zip(stops.waypoints(options), roads.ids(stops), strict=True)
    # OSRM names the two ends of a segment, and here both are the one vertex.
    return roads.reply(waypoints=[waypoint | {"nodes": [id, id]} for waypoint, id in found])
