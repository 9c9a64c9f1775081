"""Which edges and vertices touch an area on the map."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from oracle_core.base.arrays import Floats, Int32s, Integers, spans
from oracle_core.errors import ArgumentError
from oracle_core.graph.topology import Topology, rows_of
from oracle_core.indexes.geo.index import Geography


class Areas:
    def __init__(self, topology: Topology, geography: Geography) -> None:
        self._geography = geography
        self._tail, self._head, self._row = topology.tail, topology.head, rows_of(topology)

    def touching(self, area: Any) -> tuple[Int32s, Int32s]:
        """The input rows and the vertices that touch a GeoJSON polygon."""
        shape, points = as_polygon(area), self._geography.points
        west, south, east, north = shape.bounds
        lon, lat = self._columns
        near = np.flatnonzero((lon >= west) & (lon <= east) & (lat >= south) & (lat <= north))
        vertices = near[shapely.intersects_xy(shape, lon[near], lat[near])].astype(np.int32)
        is_inside = np.zeros(len(points), np.bool_)
        is_inside[vertices] = True
        box = self._boxes
        edges = np.flatnonzero(
            (box[0] <= east) & (box[2] >= west) & (box[1] <= north) & (box[3] >= south)
        )
        touches = is_inside[self._tail[edges]] | is_inside[self._head[edges]]
        if not touches.all():
            touches[~touches] = shapely.intersects(shape, self._lines(edges[~touches]))
        return np.unique(self._row[edges[touches]]), vertices

    def _lines(self, edges: Integers) -> Any:
        geography, row = self._geography, self._row[edges]
        first, end = self._bend_spans(row)
        start, finish = self._tail[edges], self._head[edges]
        bent = np.flatnonzero(end > first)
        turned = bent[geography.bend_start[row[bent]] != start[bent]]
        start[turned], finish[turned] = finish[turned], start[turned]
        owner, bend = spans(first, end - first)
        each = np.arange(len(edges))
        line = np.concatenate([each, owner, each])
        order = np.argsort(line, kind="stable")
        points = np.vstack(
            [geography.points[start], geography.bends[bend], geography.points[finish]]
        )
        points, line = points[order], line[order]
        # A step of over 180 degrees goes the short way, across the antimeridian: draw both sides.
        jumps = np.append(0, np.rint(np.diff(points[:, 0]) / 360) * (np.diff(line) == 0)).cumsum()
        jumps -= jumps[np.searchsorted(line, line)]
        points[:, 0] -= 360 * jumps
        lines = shapely.linestrings(points, indices=line)
        for index in np.unique(line[jumps != 0]):
            copies = points[line == index] + np.array([[[-360, 0]], [[0, 0]], [[360, 0]]])
            lines[index] = shapely.multilinestrings(copies)
        return lines

    def _bend_spans(self, row: Int32s) -> tuple[Integers, Integers]:
        first_bend = self._geography.first_bend
        return first_bend.take(row, mode="clip"), first_bend.take(row + 1, mode="clip")

    @cached_property
    def _columns(self) -> Floats:
        return np.ascontiguousarray(self._geography.points.T)

    @cached_property
    def _boxes(self) -> Floats:
        """West, south, east and north, each by edge."""
        ends = self._geography.points[self._tail], self._geography.points[self._head]
        low, high = np.minimum(*ends), np.maximum(*ends)
        first, end = self._bend_spans(self._row)
        owner, bend = spans(first, end - first)
        np.minimum.at(low, owner, self._geography.bends[bend])
        np.maximum.at(high, owner, self._geography.bends[bend])
        wraps = high[:, 0] - low[:, 0] > 180
        low[wraps, 0], high[wraps, 0] = -180, 180
        return np.ascontiguousarray(np.hstack([low, high]).T)


def as_polygon(area: Any) -> Any:
    """From GeoJSON, as text or a dict, or from anything with `__geo_interface__`."""
    try:
        area = getattr(area, "__geo_interface__", area)
        shape = shapely.from_geojson(
            area if isinstance(area, str) else json.dumps(area, default=list)
        )
    except (shapely.errors.ShapelyError, TypeError, ValueError, RecursionError) as error:
        raise ArgumentError(f"the area to avoid is not GeoJSON: {error}") from None
    parts = shapely.get_parts(shapely.get_parts(shape))
    if shape.is_empty or any(part.geom_type != "Polygon" for part in parts):
        raise ArgumentError("the area to avoid must be a GeoJSON Polygon or MultiPolygon")
    if not (np.abs(shapely.get_coordinates(shape)) <= (180, 90)).all():
        raise ArgumentError("the area to avoid must be in longitude and latitude, in that order")
    for part in parts[~shapely.is_valid(parts)]:
        raise ArgumentError(f"the area to avoid is not valid: {shapely.is_valid_reason(part)}")
    shape = shapely.union_all(parts)
    shapely.prepare(shape)
    return shape
