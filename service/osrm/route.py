"""The route through some points, in their order."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from oracle_core.base.arrays import Floats
from oracle_core.base.chunks import heed_deadline
from oracle_core.indexes.geo import polyline
from oracle_core.indexes.geo.line import outline
from service.osrm.errors import refusal
from service.osrm.options import RouteOptions
from service.osrm.roads import Roads


def route_document(
    roads: Roads, points: Floats, options: RouteOptions, check_size: Callable[[int], None]
) -> dict[str, Any]:
    """`check_size` is told how many points the line has so far, and may refuse them."""
    leg_ends, stops = options.leg_ends(len(points)), roads.snap(points, options)
    parts, lines, size = [], [], 0
    for index, (source, target) in enumerate(pairwise(stops.vertices)):
        heed_deadline()
        if (part := roads.drive(source, target, draw=options.overview != "false")) is None:
            raise refusal("NoRoute", f"there is no path from coordinate {index} to the next")
        parts.append(part)
        if part.line is not None:
            lines.append(part.line)
            size += len(part.line)
            check_size(size)
    route: dict[str, Any] = roads.totals(parts)
    legs = [route]
    if len(leg_ends) > 2:
        legs = [roads.totals(parts[first:end]) for first, end in pairwise(leg_ends)]
    route["legs"] = [{**leg, "summary": "", "steps": []} for leg in legs]
    route["weight_name"] = roads.weight_name
    if lines:
        route["geometry"] = _geometry(lines, options)
    if options.skip_waypoints == "true":
        return roads.reply(routes=[route])
    return roads.reply(routes=[route], waypoints=stops.waypoints(options))


def _geometry(lines: list[Floats], options: RouteOptions) -> str | dict[str, Any]:
    line, *rest = lines
    if rest:
        line = np.concatenate([line, *(other[1:] for other in rest)])
    if options.overview == "simplified":
        line = outline(line, accumulate(len(part) - 1 for part in lines))
    if len(line) == 1:
        line = line.repeat(2, axis=0)
    if options.geometries == "geojson":
        return {"type": "LineString", "coordinates": line}
    return polyline.encode(line, 6 if options.geometries == "polyline6" else 5)
