"""The search for the open stretches that are nearest to a point.

They are compared in the tangent plane at the point.
"""

import math

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.streets import Road
from oracle_core.indexes.geo.index import FAN, Geography
from oracle_core.maps.access import Access, flags_of, is_avoided, is_joined, open_entry
from oracle_core.maps.points import (
    BEARING,
    LAT,
    LON,
    RADIUS,
    SOURCE,
    TARGET,
    TOLERANCE,
)
from oracle_core.maps.shapes import (
    METRES_PER_DEGREE,
    bearing_of,
    offset_of,
    point_of,
    wrapped,
)
from oracle_core.maps.stretches import NO_ROW, Stretches, shape_at

AT_VERTEX = 0.2
"""Metres. A place this near a vertex snaps to it, since coordinates are often rounded."""
UNLIKELY_MARGIN = 10.0
"""Metres by which a motorway or a tunnel must be nearer than another road, to be chosen."""
FERRY_MARGIN = 1000.0

ALONG, AGAINST, VERTEX, ROW, STRETCH, SEGMENT, IS_STRANDED = range(7)
SHARE, X, Y, METRES, SCORE = range(5)
"""The rows of `ints` and of `floats`, which have a column for each place that is wanted."""

_UNLIKELY, _FERRY = int(Road.MOTORWAY | Road.TUNNEL), int(Road.FERRY)


@step
def find_nearest(
    geography: Geography,
    stretches: Stretches,
    access: Access,
    request: Floats,
    role: int,
    stack: Floats,
    room: Int32s,
    ints: Int32s,
    floats: Floats,
    slots: tuple[int, int],
) -> None:
    """Search the R-tree depth first, nearer boxes first, to fill the first to the last of `slots`.

    The stack has rows of metres, level, box.
    """
    starts, lon_scale = stretches.level_starts, math.cos(math.radians(request[LAT]))
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(starts) - 2, 0
    depth, reach = 1, request[RADIUS]
    while depth > 0:
        depth -= 1
        if stack[depth, 0] > reach:
            continue
        level, child = int(stack[depth, 1]), int(stack[depth, 2]) * FAN
        if level == 0:
            for stretch in range(child, min(child + FAN, len(stretches.row))):
                metres, segment, part = _project(
                    geography, stretches, access, stretch, request, lon_scale
                )
                if segment == NONE or metres > reach:
                    continue
                sides = allowed_sides(geography, stretches, request, stretch, segment)
                if serves(stretches, access, stretch, sides, role, room):
                    flags = flags_of(access, stretches.row[stretch])
                    score = metres + _penalty(flags, metres, request)
                    _keep(ints, floats, slots, stretch, segment, part, score)
                    reach = min(reach, floats[SCORE, slots[1]])
            continue
        floor = depth
        for box in range(child, min(child + FAN, starts[level] - starts[level - 1])):
            gap = _gap(stretches.boxes[starts[level - 1] + box], request, lon_scale)
            if gap > reach:
                continue
            place = depth
            while place > floor and stack[place - 1, 0] < gap:
                stack[place, 0], stack[place, 2] = stack[place - 1, 0], stack[place - 1, 2]
                place -= 1
            stack[place, 0], stack[depth, 1], stack[place, 2] = gap, level - 1, box
            depth += 1


@step
def _gap(box: Floats, request: Floats, lon_scale: float) -> float:
    lon, lat, across = request[LON], request[LAT], 0.0
    if not box[0] <= lon <= box[2]:
        across = lon_scale * min(abs(wrapped(box[0] - lon)), abs(wrapped(lon - box[2])))
    up = max(box[1] - lat, lat - box[3], 0.0)
    return METRES_PER_DEGREE * math.sqrt(across * across + up * up)


@step
def _project(
    geography: Geography,
    stretches: Stretches,
    access: Access,
    stretch: int,
    request: Floats,
    lon_scale: float,
) -> tuple[float, int, float]:
    """Project a point on a stretch. Returns the metres, the segment and the fraction along it.

    Only segments that are open along the request's bearing count.
    """
    shape, is_free = shape_at(geography, stretches, stretch), request[TOLERANCE] >= 180
    along = is_free or open_entry(stretches, access, 2 * stretch) != NONE
    against = is_free or open_entry(stretches, access, 2 * stretch + 1) != NONE
    least, nearest, nearest_part = math.inf, NONE, 0.0
    lon, lat = point_of(geography, shape, 0)
    for segment in range(shape.segments):
        next_lon, next_lat = point_of(geography, shape, segment + 1)
        x, y = lon_scale * wrapped(request[LON] - lon), request[LAT] - lat
        east, north = lon_scale * wrapped(next_lon - lon), next_lat - lat
        lon, lat, span = next_lon, next_lat, east * east + north * north
        part = min(max((x * east + y * north) / span, 0.0), 1.0) if span > 0 else 0.0
        gap = (x - part * east) ** 2 + (y - part * north) ** 2
        if gap < least and (
            is_free
            or (along and _is_heading(request, east, north))
            or (against and _is_heading(request, -east, -north))
        ):
            least, nearest, nearest_part = gap, segment, part
    return METRES_PER_DEGREE * math.sqrt(least), nearest, nearest_part


@kernel
def _is_heading(request: Floats, east: float, north: float) -> bool:
    turn = wrapped(bearing_of(east, north) - request[BEARING])
    return bool(abs(turn) <= request[TOLERANCE] + 0.5)


@step
def allowed_sides(
    geography: Geography, stretches: Stretches, request: Floats, stretch: int, segment: int
) -> tuple[bool, bool]:
    """Whether the request's bearing allows travel along a segment, and against it."""
    if request[TOLERANCE] >= 180:
        return True, True
    lon_scale = math.cos(math.radians(request[LAT]))
    east, north = offset_of(geography, shape_at(geography, stretches, stretch), lon_scale, segment)
    return _is_heading(request, east, north), _is_heading(request, -east, -north)


@kernel
def serves(
    stretches: Stretches,
    access: Access,
    stretch: int,
    sides: tuple[bool, bool],
    role: int,
    room: Int32s,
) -> bool:
    """Whether some of these sides are open, and joined to the main network as a role asks."""
    if stretches.row[stretch] == NO_ROW:
        return role == 0 and not is_avoided(access.avoids_vertex, stretches.tail[stretch])
    for side in range(2 * stretch, 2 * stretch + 2):
        if sides[side & 1] and open_entry(stretches, access, side) != NONE:
            if role & SOURCE and is_joined(stretches, access, side, False, room):
                role -= SOURCE
            if role & TARGET and is_joined(stretches, access, side, True, room):
                role -= TARGET
            if role == 0:
                return True
    return False


@step
def _penalty(flags: int, metres: float, request: Floats) -> float:
    """The metres added for a ferry, a motorway or a tunnel, since few journeys end on one.

    A point right on it gets none, as it is probably a vehicle's position. On a motorway or in a
    tunnel, neither does one with a bearing.
    """
    if metres <= AT_VERTEX:
        return 0.0
    if flags & _FERRY:
        return FERRY_MARGIN
    return UNLIKELY_MARGIN if flags & _UNLIKELY and request[TOLERANCE] >= 180 else 0.0


@step
def _keep(
    ints: Int32s,
    floats: Floats,
    slots: tuple[int, int],
    stretch: int,
    segment: int,
    part: float,
    score: float,
) -> None:
    """Insert a candidate into the first to the last of `slots`, which are sorted by score."""
    first, last = slots
    slot = last + 1
    while slot > first and (score, stretch) < (floats[SCORE, slot - 1], ints[STRETCH, slot - 1]):
        slot -= 1
        if slot < last:
            for column in STRETCH, SEGMENT:
                ints[column, slot + 1] = ints[column, slot]
            for column in SHARE, SCORE:
                floats[column, slot + 1] = floats[column, slot]
    if slot <= last:
        ints[STRETCH, slot], ints[SEGMENT, slot] = stretch, segment
        floats[SHARE, slot], floats[SCORE, slot] = part, score
