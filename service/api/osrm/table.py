"""The table service."""

from typing import Any

import numpy as np
import orjson

from oracle_core import ArgumentError, Oracle, Places
from oracle_core.maps import metres_between
from service.api.osrm.errors import no_segment
from service.api.osrm.legs import Floats
from service.api.osrm.options import DEFAULT_RADIUS, Point, TableOptions
from service.api.osrm.roads import Roads, locate
from service.http.encoding import encode

_CELLS_AT_ONCE = 2**15
_ROLES = {(True, False): "source", (False, True): "target"}


def table_document(
    roads: Roads, points: list[Point], rows: list[int], columns: list[int], options: TableOptions
) -> dict[str, Any]:
    """A point far from any road has null cells, and is no error: R's client sends wide grids."""
    view, document, roles = roads.view(options), roads.reply(), _roles(len(points), rows, columns)
    places = locate(view, points, options, roles, may_lack=True)
    sources = places if options.sources == "all" else places[np.array(rows)]
    targets = places if options.destinations == "all" else places[np.array(columns)]
    tables = _tables(roads, view, sources, targets, options)
    waypoints = roads.waypoints(places, options)
    if far := np.flatnonzero(np.isnan(places.distances)).tolist():
        document["warning"] = (
            f"{len(far):,} of {len(points):,} coordinates have no road within "
            f"{DEFAULT_RADIUS:,.0f} m, the first being coordinate {far[0]}. Are latitude and "
            "longitude swapped? Longitude comes first"
        )
        try:
            lon, lat = np.array(points)[far].T
            nearest = view.locate(lon, lat, None, anywhere=True, threads=1)
        except ArgumentError as error:
            raise no_segment(far[0], error) from None
        for index, waypoint in zip(far, roads.waypoints(nearest, options), strict=True):
            waypoints[index] = waypoint
    if options.fallback_speed is not None:
        is_input = options.fallback_coordinate == "input"
        ends = np.array(points if is_input else [each["location"] for each in waypoints])
        holes = _fill_holes(tables, ends[rows], ends[columns], options.fallback_speed)
        document["fallback_speed_cells"] = holes
    if options.scale_factor != 1 and "durations" in tables:
        tables["durations"] *= options.scale_factor
    for name, table in tables.items():
        # A large table is encoded row by row, since the encoder holds the GIL.
        is_small = table.size <= _CELLS_AT_ONCE
        document[name] = table if is_small else [orjson.Fragment(encode(row)) for row in table]
    if options.skip_waypoints == "false":
        document["sources"] = [waypoints[index] for index in rows]
        document["destinations"] = [waypoints[index] for index in columns]
    return document


def _roles(count: int, rows: list[int], columns: list[int]) -> str | list[str]:
    sources, targets = set(rows), set(columns)
    if len(sources) == len(targets) == count:
        return "both"
    return [_ROLES.get((at in sources, at in targets), "both") for at in range(count)]


def _tables(
    roads: Roads, view: Oracle, sources: Places, targets: Places, options: TableOptions
) -> dict[str, Floats]:
    """Rounded as the totals of a route are."""
    if roads.has_lengths and "distance" in options.annotations:
        found = list(view.matrices(sources, targets))
    else:
        found = [view.matrix(sources, targets, threads=1)]
    for table, scale in zip(found, (roads.per_second, roads.per_metre), strict=False):
        table *= scale
        np.rint(table, out=table)
        table /= scale
    tables = {"durations": found[0]} if "duration" in options.annotations else {}
    if "distance" in options.annotations:
        tables["distances"] = found[1] if roads.has_lengths else found[0].copy()
    return tables


def _fill_holes(tables: dict[str, Floats], starts: Floats, ends: Floats, speed: float) -> Any:
    """Fills the cells that have no path as the crow flies, and returns their rows and columns."""
    rows, columns = np.nonzero(next(iter(tables.values())) == np.inf)
    metres = metres_between(starts[rows], ends[columns])
    for name, table in tables.items():
        table[rows, columns] = (metres / speed if name == "durations" else metres).round(2)
    return np.stack([rows, columns], axis=1)
