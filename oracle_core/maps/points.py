"""The points that a caller gives, checked, as *requests*: a row of numbers for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from oracle_core.base.arguments import checked_distance
from oracle_core.base.arrays import Floats
from oracle_core.errors import ArgumentError

LON, LAT, RADIUS, BEARING, TOLERANCE, APPROACH, ROLE = range(7)
"""The columns of a request.

A tolerance of 180 allows any bearing. On a two-way road, an approach of 1 keeps the point on the
kerb side, -1 on the opposite side, and 0 on either.
"""
SOURCE, TARGET, BOTH = 1, 2, 3
"""The roles. A source should lead to the main network, and a target be reached from it."""

DEFAULT_TOLERANCE = 45
_APPROACHES = {"curb": 1, "opposite": -1, "unrestricted": 0, None: 0}
_ROLES = {"source": SOURCE, "target": TARGET, "both": BOTH}
_ANY_PLACE = np.array([[0, 0, np.inf, 0, 180, 0, BOTH]])
SWAPPED = "Are latitude and longitude swapped? Longitude comes first"


def requests_of(
    lon: Any, lat: Any, max_distance: Any, bearings: Any, approaches: Any, roles: Any = "both"
) -> Floats:
    """The arguments of `Oracle.locate`, for a `Locator`. The points may yet be off the globe."""
    if type(lon) is float and type(lat) is float:
        requests, count = _ANY_PLACE.copy(), 1
        requests[0, LON], requests[0, LAT] = lon, lat
    else:
        lons, lats = _columns(lon, lat)
        requests = _ANY_PLACE.repeat(count := len(lons), 0)
        requests[:, LON], requests[:, LAT] = lons, lats
    requests[:, RADIUS] = _radii(max_distance, count)
    if bearings is not None:
        requests[:, BEARING:APPROACH] = _bearings(bearings, count)
    if approaches is not None:
        requests[:, APPROACH] = _codes("approaches", _APPROACHES, approaches, count)
    if type(roles) is not str or roles not in ("both", "route"):
        requests[:, ROLE] = _codes("roles", _ROLES, roles, count)
    elif roles == "route" and count > 1:
        requests[0, ROLE], requests[-1, ROLE] = SOURCE, TARGET
    return requests


def _radii(max_distance: Any, count: int) -> float | list[float]:
    if type(max_distance) is float and 0 <= max_distance < 1e300:
        return max_distance
    if np.ndim(max_distance) == 0:
        return checked_distance(max_distance)
    if len(max_distance) != count:
        raise ArgumentError(f"there are {count:,} points, but {len(max_distance):,} max_distances")
    return list(map(checked_distance, max_distance))


def _codes(name: str, known: Mapping[Any, int], given: Any, count: int) -> list[int]:
    """From one word for all the points, or one for each."""
    try:
        codes = [known[given]] * count if type(given) is str else [known[word] for word in given]
    except (KeyError, TypeError):
        *words, last = map(repr, known)
        raise ArgumentError(f"each of {name} must be {', '.join(words)} or {last}") from None
    if len(codes) != count:
        raise ArgumentError(f"there are {count:,} points, but {len(codes):,} {name}")
    return codes


def _bearings(bearings: Any, count: int) -> Floats:
    """Rows of bearing and tolerance, from a bearing, a pair or None for each point."""
    try:
        is_alone = np.isscalar(bearings) or (count == 1 and len(bearings) == 2)
        pairs = [
            (np.nan, 180)
            if each is None
            else (each, DEFAULT_TOLERANCE)
            if np.ndim(each) == 0
            else each
            for each in ([bearings] * count if is_alone else bearings)
        ]
        table = np.array(pairs, np.float64).reshape(len(pairs), 2)
    except (TypeError, ValueError, OverflowError):
        raise ArgumentError(
            "each of bearings must be degrees, (degrees, tolerance) or None"
        ) from None
    if len(table) != count:
        raise ArgumentError(f"there are {count:,} points, but {len(table):,} bearings")
    table[np.isnan(table[:, 0])] = 0, 180
    if not ((table >= 0) & (table <= (360, 180))).all():
        raise ArgumentError("a bearing is from 0 to 360 degrees, and its tolerance from 0 to 180")
    return table


def _columns(lon: Any, lat: Any) -> tuple[Floats, Floats]:
    try:
        lons, lats = _as_floats(lon), _as_floats(lat)
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentError(f"lon and lat must be numbers: {error}") from None
    if lons.ndim != 1 or lons.shape != lats.shape:
        raise ArgumentError(
            f"lon and lat must be equal columns, not of shapes {lons.shape} and {lats.shape}"
        )
    return lons, lats


def checked_points(lon: Any, lat: Any, may_lack: bool = False) -> Floats:
    """Rows of longitude and latitude. With `may_lack`, a missing number is NaN and no error."""
    points = np.stack(_columns(lon, lat), axis=1)
    is_fine = (np.abs(points) <= (180, 90)) | (np.isnan(points) & may_lack)
    if (off := np.flatnonzero(~is_fine.all(axis=1))).size:
        raise ArgumentError(f"{describe_point(points, off[0])} is not on the globe. {SWAPPED}")
    return points


def _as_floats(values: Any) -> Floats:
    """A masked value becomes NaN, so that the number hidden under it is never used."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    return np.array(values, np.float64, ndmin=1)


def describe_point(points: Floats, index: int) -> str:
    return f"point {index} (longitude {points[index, 0]}, latitude {points[index, 1]})"
