"""The replies of the route, table and nearest services."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import orjson

from oracle_core.base.arrays import Floats
from oracle_core.base.chunks import heed_deadline
from oracle_core.indexes.geo import polyline
from oracle_core.indexes.geo.line import outline
from oracle_core.indexes.geo.snap import metres_between
from service.api.osrm.errors import refusal
from service.api.osrm.options import NearestOptions, RouteOptions, TableOptions
from service.api.osrm.roads import Roads
from service.http.replies import encode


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


def table_document(
    roads: Roads, points: Floats, rows: list[int], columns: list[int], options: TableOptions
) -> dict[str, Any]:
    stops, document = roads.snap(points, options), roads.reply()
    vertices = np.array(stops.vertices, np.int32)
    sources, targets = vertices[rows], vertices[columns]
    tables: dict[str, Floats] = {}
    if "distance" in options.annotations:
        along = "length" if roads.has_lengths else "weight"
        tables["distances"] = roads.table(sources, targets, along)
    if "duration" in options.annotations:
        known = None if roads.has_lengths else tables.get("distances")
        durations = roads.table(sources, targets, "weight") if known is None else known.copy()
        tables["durations"] = durations
    if options.fallback_speed is not None:
        places = points if options.fallback_coordinate == "input" else np.array(stops.locations)
        holes = _fill_holes(tables, places[rows], places[columns], options.fallback_speed)
        document["fallback_speed_cells"] = holes
    if options.scale_factor != 1 and "durations" in tables:
        tables["durations"] *= options.scale_factor
    for name, table in tables.items():
        # Row by row, since the encoder holds the GIL.
        document[name] = [orjson.Fragment(encode(row)) for row in table]
    if options.skip_waypoints == "false":
        waypoints = stops.waypoints(options)
        document["sources"] = [waypoints[index] for index in rows]
        document["destinations"] = [waypoints[index] for index in columns]
    return document


def _fill_holes(tables: dict[str, Floats], starts: Floats, ends: Floats, speed: float) -> Any:
    """Fly where there is no path, and return the row and column of each such cell."""
    rows, columns = np.nonzero(next(iter(tables.values())) == np.inf)
    metres = metres_between(starts[rows], ends[columns])
    for name, table in tables.items():
        table[rows, columns] = (metres / speed if name == "durations" else metres).round(2)
    return np.stack([rows, columns], axis=1)


def nearest_document(roads: Roads, points: Floats, options: NearestOptions) -> dict[str, Any]:
    stops = roads.around(points, options, options.number)
    if options.skip_waypoints == "true":
        return roads.reply()
    found = zip(stops.waypoints(options), roads.ids(stops), strict=True)
    # OSRM names the two ends of a segment, and here both are the one vertex.
    return roads.reply(waypoints=[waypoint | {"nodes": [id, id]} for waypoint, id in found])
