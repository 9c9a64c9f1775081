"""The vertices nearest to a point, by distance on the sphere."""

import math

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.geo.index import EARTH_RADIUS, FAN, Geography, level_starts

_FAR_DEGREES = 10
"""Beyond this many degrees, the distance to a box is exact. The quick bound is too weak there."""


def nearest_vertices(
    geography: Geography, points: Floats, count: int, anywhere: bool
) -> tuple[Int32s, Floats]:
    """For each point a row of vertices, nearest first, and of metres; padded with NONE and inf."""
    starts = level_starts(len(geography.points))
    vertices, metres = np.empty((len(points), count), np.int32), np.empty((len(points), count))
    stack = np.empty((FAN * len(starts), 3))
    _snap(geography, starts, points, anywhere, stack, vertices, metres)
    return vertices, metres


def metres_between(starts: Floats, ends: Floats) -> Floats:
    """The great-circle distance from each start to its end."""
    across, up = np.sin(np.radians(ends - starts).T / 2) ** 2
    gaps = up + np.cos(np.radians(starts[:, 1])) * np.cos(np.radians(ends[:, 1])) * across
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(gaps, 1))))


@kernel
def _snap(
    geography: Geography,
    starts: Int64s,
    points: Floats,
    anywhere: bool,
    stack: Floats,
    vertices: Int32s,
    metres: Floats,
) -> None:
    for index in range(len(points)):
        lon, lat, gaps = points[index, 0], points[index, 1], metres[index]
        vertices[index], gaps[:] = NONE, math.inf
        _descend(geography, starts, lon, lat, anywhere, stack, vertices[index], gaps)
        for place in range(len(gaps)):
            if vertices[index, place] != NONE:
                gaps[place] = 2 * EARTH_RADIUS * math.asin(math.sqrt(min(gaps[place], 1.0)))


@step
def _descend(
    geography: Geography,
    starts: Int64s,
    lon: float,
    lat: float,
    anywhere: bool,
    stack: Floats,
    found: Int32s,
    gaps: Floats,
) -> None:
    """Search the R-tree depth first, nearer boxes first.

    The stack has rows of gap, level and box.
    """
    lon_scale = _cosine(lat)
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(starts) - 2, 0
    depth = 1
    while depth > 0:
        depth -= 1
        if stack[depth, 0] > gaps[-1]:
            continue
        level, first = int(stack[depth, 1]), int(stack[depth, 2]) * FAN
        if level == 0:
            for vertex in geography.curve[first : first + FAN]:
                if anywhere or geography.is_main[vertex]:
                    x, y = geography.points[vertex, 0], geography.points[vertex, 1]
                    _keep_if_near(found, gaps, vertex, _gap(lon, lat, lon_scale, x, y, x, y))
            continue
        floor = depth
        for child in range(first, min(first + FAN, starts[level] - starts[level - 1])):
            box = geography.boxes[starts[level - 1] + child]
            gap = _gap(lon, lat, lon_scale, box[0], box[1], box[2], box[3])
            place = depth
            while place > floor and stack[place - 1, 0] < gap:
                stack[place, 0], stack[place, 2] = stack[place - 1, 0], stack[place - 1, 2]
                place -= 1
            stack[place, 0], stack[depth, 1], stack[place, 2] = gap, level - 1, child
            depth += 1


@step
def _gap(
    lon: float, lat: float, lon_scale: float, west: float, south: float, east: float, north: float
) -> float:
    """A lower bound on the haversine of the angle to a box. It is exact if the box is a point."""
    gap = _haversine(max(south - lat, lat - north, 0.0))
    if west <= lon <= east:
        return gap
    # The shorter way may cross the antimeridian.
    across = min(max(west - lon, lon - east), 360 - max(east - lon, lon - west))
    if across > _FAR_DEGREES and south < north:
        return _gap_to_meridian(lat, lon_scale * _haversine(across), south, north)
    return gap + lon_scale * _cosine(max(-south, north)) * _haversine(across)


@kernel
def _gap_to_meridian(lat: float, sideways: float, south: float, north: float) -> float:
    """The haversine of the angle to a box's nearer side, slightly reduced to allow for rounding."""
    foot = math.degrees(math.atan2(math.sin(math.radians(lat)), _cosine(lat) - 2 * sideways))
    gap = 1.0
    for y in south, north, min(max(foot, south), north):
        gap = min(gap, _haversine(y - lat) + sideways * _cosine(y))
    return gap * (1 - 1e-14)


@step
def _cosine(degrees: float) -> float:
    return math.cos(math.radians(degrees))


@step
def _haversine(degrees: float) -> float:
    return math.sin(math.radians(degrees) / 2) ** 2


@step
def _keep_if_near(found: Int32s, gaps: Floats, vertex: int, gap: float) -> None:
    place = len(found)
    while place > 0 and (gap, vertex) < (gaps[place - 1], found[place - 1]):
        place -= 1
        if place + 1 < len(found):
            found[place + 1], gaps[place + 1] = found[place], gaps[place]
    if place < len(found):
        found[place], gaps[place] = vertex, gap
