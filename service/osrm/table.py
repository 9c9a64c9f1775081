"""The duration and the distance from each of some points to each of others."""

from typing import Any

import numpy as np
import orjson

from oracle_core.base.arrays import Floats
from oracle_core.indexes.geo.snap import metres_between
from service.osrm.options import TableOptions
from service.osrm.roads import Roads
from service.replies import encode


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
