"""From points to places on open edges. The distance reported is on the sphere."""

import math
from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.base.chunks import in_chunks
from oracle_core.base.jit.kernel import bind, kernel, step
from oracle_core.engine.places import Positions
from oracle_core.graph.streets import Road
from oracle_core.indexes.geo.index import EARTH_RADIUS, FAN, Geography
from oracle_core.maps.access import SEARCH_ROOM, Access, flags_of, open_entry
from oracle_core.maps.nearby import (
    AGAINST,
    ALONG,
    AT_VERTEX,
    IS_STRANDED,
    METRES,
    ROW,
    SCORE,
    SEGMENT,
    SHARE,
    STRETCH,
    VERTEX,
    X,
    Y,
    allowed_sides,
    find_nearest,
    serves,
)
from oracle_core.maps.points import (
    APPROACH,
    LAT,
    LON,
    ROLE,
    TOLERANCE,
)
from oracle_core.maps.shapes import (
    METRES_PER_DEGREE,
    lon_scale_of,
    offset_of,
    point_within,
    size_of,
    wrapped,
)
from oracle_core.maps.stretches import Stretches, row_of, shape_at

_PLACES_PER_CHUNK = 2**10
_LEFT_HAND = int(Road.LEFT_HAND)
_ANYWHERE, _MARKING, _JOINED_ONLY = range(3)
_INT_COLUMNS, _FLOAT_COLUMNS = itemgetter(*range(7)), itemgetter(*range(SCORE))


class Located(NamedTuple):
    """Columns with an element for each place. Where none was found, `stretch` is NONE."""

    along: Int32s
    against: Int32s
    """As in `Positions`. One may be closed, so that the place is two-way once it opens again."""
    vertex: Int32s
    """The vertex, if the place is at one and may be left in any direction. Else NONE."""
    row: Int32s
    stretch: Int32s
    segment: Int32s
    is_stranded: Int32s
    """1 if it is not joined to the main network as its role asks, or its request has no place."""
    share: Floats
    lon: Floats
    lat: Floats
    metres: Floats
    """inf where none was found."""


def positions_of(located: Located) -> Positions:
    return Positions(located.along, located.against, located.share, located.vertex)


class Locator:
    def __init__(self, geography: Geography, stretches: Stretches, access: Access) -> None:
        self.stretches, self.access = stretches, access
        self._depth = FAN * len(stretches.level_starts)
        table, column = np.empty((1, 1)), np.empty(1, np.int32)
        like = table, 0, 0, 0, 0, table, column, column[None], table
        self._locate = bind(_locate, geography, stretches, access, like=like)

    def locate(
        self, requests: Floats, anywhere: bool, count: int = 1, threads: int | None = 1
    ) -> Located:
        """`count` places for each request, nearest first, each on a different stretch.

        Unless `anywhere`, those that are stranded are marked. A point off the globe gets none.
        """
        return self._run(requests, _ANYWHERE if anywhere else _MARKING, count, threads)

    def rejoin(self, requests: Floats, found: Located, count: int, threads: int | None) -> None:
        """Move the stranded places to the main network, if that is within their radius."""
        is_stranded = (found.is_stranded > 0) & (found.stretch != NONE)
        chosen = np.flatnonzero(is_stranded.reshape(-1, count).any(axis=1))
        moved = self._run(requests[chosen], _JOINED_ONLY, count, threads)
        is_found = moved.stretch[::count] != NONE
        columns: Iterator[tuple[Any, Any]] = zip(found, moved, strict=True)
        for old, new in columns:
            old.reshape(-1, count)[chosen[is_found]] = new.reshape(-1, count)[is_found]

    def _run(self, requests: Floats, mode: int, count: int, threads: int | None) -> Located:
        size = len(requests) * count
        ints, floats = np.empty((7, size), np.int32), np.empty((5, size))

        def fill(chunk: slice) -> None:
            room = np.empty((self._depth, 3)), np.empty(SEARCH_ROOM, np.int32)
            self._locate(requests, chunk.start, chunk.stop, count, mode, *room, ints, floats)

        if size <= _PLACES_PER_CHUNK and threads == 1:
            fill(slice(0, len(requests)))
        else:
            in_chunks(len(requests), _PLACES_PER_CHUNK // count + 1, fill, threads)
        # Unpacking an array takes twice as long as this.
        return Located._make((*_INT_COLUMNS(ints), *_FLOAT_COLUMNS(floats)))


@kernel
def _locate(
    geography: Geography,
    stretches: Stretches,
    access: Access,
    requests: Floats,
    first: int,
    end: int,
    count: int,
    mode: int,
    stack: Floats,
    room: Int32s,
    ints: Int32s,
    floats: Floats,
) -> None:
    for index in range(first, end):
        request, slots = requests[index], (index * count, index * count + count - 1)
        for slot in range(slots[0], slots[1] + 1):
            ints[:, slot], floats[:, slot] = NONE, math.inf
            ints[IS_STRANDED, slot], floats[SHARE, slot] = 0, 0
        role = int(request[ROLE]) if mode == _JOINED_ONLY else 0
        if abs(request[LON]) <= 180 and abs(request[LAT]) <= 90:
            find_nearest(
                geography, stretches, access, request, role, stack, room, ints, floats, slots
            )
        ints[IS_STRANDED, slots[0]] = ints[STRETCH, slots[0]] == NONE
        for slot in range(slots[0], slots[1] + 1):
            stretch = ints[STRETCH, slot]
            if stretch != NONE:
                sides = allowed_sides(geography, stretches, request, stretch, ints[SEGMENT, slot])
                role = int(request[ROLE]) if mode == _MARKING else 0
                ints[IS_STRANDED, slot] = not serves(stretches, access, stretch, sides, role, room)
                _describe(geography, stretches, access, request, sides, ints, floats, slot)


@step
def _describe(
    geography: Geography,
    stretches: Stretches,
    access: Access,
    request: Floats,
    sides: tuple[bool, bool],
    ints: Int32s,
    floats: Floats,
    slot: int,
) -> None:
    """Fill in a result's other columns from its stretch, segment and fraction of that."""
    stretch, segment, part = ints[STRETCH, slot], ints[SEGMENT, slot], floats[SHARE, slot]
    shape = shape_at(geography, stretches, stretch)
    lon_scale = lon_scale_of(geography, shape)
    size = size_of(geography, shape, lon_scale, 0, shape.segments)
    before = size_of(geography, shape, lon_scale, 0, segment)
    before += part * size_of(geography, shape, lon_scale, segment, segment + 1)
    share, vertex = before / size if size > 0 else 0.0, NONE
    x, y = point_within(geography, shape, segment, part)
    if METRES_PER_DEGREE * min(before, size - before) <= AT_VERTEX:
        share, vertex = (0.0, shape.tail) if share < 0.5 else (1.0, shape.head)
        x, y = geography.points[vertex, 0], geography.points[vertex, 1]
    metres = _metres_apart(request[LON], request[LAT], x, y)

    along, along_cost = _entry_on(stretches, access, 2 * stretch, sides[0])
    against, against_cost = _entry_on(stretches, access, 2 * stretch + 1, sides[1])
    if along != NONE and against != NONE and request[APPROACH] != 0 and metres > AT_VERTEX:
        east, north = offset_of(geography, shape, lon_scale, segment)
        is_right = north * lon_scale * wrapped(request[LON] - x) > east * (request[LAT] - y)
        is_kerb = is_right != bool(flags_of(access, stretches.row[stretch]) & _LEFT_HAND)
        if is_kerb == (request[APPROACH] > 0):
            if along_cost < math.inf:
                against, against_cost, vertex = NONE, math.inf, NONE
        elif against_cost < math.inf:
            along, along_cost, vertex = NONE, math.inf, NONE
    entry = along if along_cost <= against_cost else against
    if entry != NONE:
        ints[ROW, slot] = row_of(access.topology, entry)
        if not access.is_directed and access.topology.tail[entry] != shape.tail:
            along, against, share = against, along, 1 - share
    ints[ALONG, slot], ints[AGAINST, slot] = along, against
    ints[VERTEX, slot] = vertex if request[TOLERANCE] >= 180 else NONE
    floats[SHARE, slot], floats[METRES, slot] = share, metres
    floats[X, slot], floats[Y, slot] = x, y


@step
def _entry_on(stretches: Stretches, access: Access, side: int, wanted: bool) -> tuple[int, float]:
    """The lightest open entry of a side and its weight, or else any closed one and inf."""
    if not wanted:
        return NONE, math.inf
    entry = open_entry(stretches, access, side)
    if entry == NONE:
        return stretches.entry[side] + 0, math.inf
    return entry, access.weight[entry]


@step
def _metres_apart(lon: float, lat: float, x: float, y: float) -> float:
    cosines = math.cos(math.radians(lat)) * math.cos(math.radians(y))
    gap = (
        math.sin(math.radians(y - lat) / 2) ** 2
        + cosines * math.sin(math.radians(x - lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(gap, 1.0)))
