"""Where a stop belongs: on the nearest road, if the trips that it is for can start or end there."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.base.chunks import in_chunks
from oracle_core.engine.places import Spot
from oracle_core.errors import ArgumentError
from oracle_core.indexes.geo.index import Geography
from oracle_core.indexes.geo.snap import nearest_vertices
from oracle_core.maps.locate import Located
from oracle_core.maps.points import (
    LAT,
    LON,
    RADIUS,
    ROLE,
    SOURCE,
    SWAPPED,
    TARGET,
    TOLERANCE,
    checked_points,
    describe_point,
)
from oracle_core.maps.roadmap import RoadMap

_POINTS_PER_CHUNK = 2**13


def place(
    roadmap: RoadMap,
    requests: Floats,
    anywhere: bool,
    *,
    count: int = 1,
    in_order: bool = False,
    may_lack: bool = False,
    threads: int | None = 1,
) -> Located:
    """`count` places for each request. Unless `may_lack`, a request with none is an error.

    `in_order` means that trips go only from each to the next, and not from all to all.
    """
    locator = roadmap.locator()
    found = locator.locate(requests, anywhere, count, threads)
    if not np.count_nonzero(found.is_stranded):
        return found
    nearest = Located._make(column[::count] for column in found)
    if (is_lost := nearest.stretch == NONE).any():
        checked_points(requests[:, LON], requests[:, LAT], may_lack)
        if not may_lack:
            raise _too_far(roadmap, requests, int(is_lost.argmax()))
    is_stranded = nearest.is_stranded.astype(np.bool_) & ~is_lost
    trips = _trips_to_try(nearest, requests[:, ROLE].astype(np.int8), in_order)
    may_stay = is_stranded.any() and all(roadmap.trip(*ends).distance < np.inf for ends in trips)
    if not (anywhere or may_stay):
        locator.rejoin(requests, found, count, threads)
    for column in found.lon, found.lat, found.metres:
        column[found.stretch == NONE] = np.nan
    return found


def snap(
    geography: Geography, lon: Any, lat: Any, limit: float, anywhere: bool, threads: int | None
) -> tuple[Int32s, Floats]:
    """The nearest vertex to each point, and its metres."""
    points = checked_points(lon, lat)
    vertices, metres = np.empty(len(points), np.int32), np.empty(len(points))

    def fill(chunk: slice) -> None:
        vertices[chunk, None], metres[chunk, None] = nearest_vertices(
            geography, points[chunk], 1, anywhere
        )

    in_chunks(len(points), _POINTS_PER_CHUNK, fill, threads)
    if (far := np.flatnonzero(metres > limit)).size:
        raise _beyond(describe_point(points, far[0]), metres[far[0]], limit)
    return vertices, metres


def _trips_to_try(found: Located, roles: np.ndarray, in_order: bool) -> Iterator[tuple[Spot, Spot]]:
    """If these all have a path, the stranded places can stay, as they can on one island."""
    points = np.flatnonzero(found.stretch != NONE)
    is_stranded = found.is_stranded.item

    def spot(at: int) -> Spot:
        return (
            found.along.item(at),
            found.against.item(at),
            found.share.item(at),
            found.vertex.item(at),
        )

    if len(points) == 1:  # Its trips are unknown, so there must at least be a way back to it.
        sides = spot(points[0])[:2]
        yield (*sides, 1.0, NONE), (*sides, 0.0, NONE)
    elif in_order:
        for source, target in pairwise(points.tolist()):
            if is_stranded(source) or is_stranded(target):
                yield spot(source), spot(target)
    else:
        sources, targets = (points[roles[points] & role > 0] for role in (SOURCE, TARGET))
        if not (len(sources) and len(targets)):
            sources = targets = points
        hub, goal = (spot(side[found.is_stranded[side].argmin()]) for side in (sources, targets))
        yield from ((spot(at), goal) for at in sources[found.is_stranded[sources] > 0])
        yield from ((hub, spot(at)) for at in targets[found.is_stranded[targets] > 0])


def _too_far(roadmap: RoadMap, requests: Floats, index: int) -> ArgumentError:
    request, limit = requests[[index]], requests[index, RADIUS]
    has_bearing = request[0, TOLERANCE] < 180
    request[0, RADIUS], request[0, TOLERANCE] = np.inf, 180
    (metres,) = roadmap.locator().locate(request, True).metres
    point = describe_point(requests, index)
    if metres == np.inf:
        return ArgumentError("every edge is closed, so there is no place to start or end")
    if has_bearing and metres <= limit:
        return ArgumentError(f"{point} has no edge within {limit:,g} m that runs along its bearing")
    return _beyond(point, metres, limit)


def _beyond(point: str, metres: float, limit: float) -> ArgumentError:
    return ArgumentError(
        f"{point} is too far from the graph: {metres:,.0f} m, where max_distance is {limit:,g} m. "
        + SWAPPED
    )
