"""A trace as the caller gives it, checked and without its missing fixes."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s
from oracle_core.base.jit.kernel import brief
from oracle_core.base.moments import in_seconds, seconds_of
from oracle_core.errors import ArgumentError
from oracle_core.maps.points import LAT, LON, checked_points

_DEFAULT_ACCURACY, _SUREST, _VAGUEST = 10.0, 3.0, 1000.0
"""Metres. No fix is surer, since a map's line is not the lane that was driven."""
_SHORTEST_GAP, _GAP_IN_STEPS = 120.0, 5


class Fixes(NamedTuple):
    points: Floats
    """Rows of longitude and latitude."""
    errors: Floats
    """Standard deviations, in metres."""
    times: Floats
    """Seconds. Empty if unknown."""
    positions: Int64s
    """Of each in the trace."""
    max_gap: float


def checked_fixes(requests: Floats, times: Any, accuracy: Any, max_gap: Any) -> Fixes:
    """`requests` has a row for each fix, as for a `Locator`."""
    count = len(requests)
    errors, seconds = _as_metres(accuracy, count), _as_seconds(times, count)
    points, positions = np.empty((count, 2)), np.empty(count, np.int64)
    kept, bad, longest = _gather(requests, errors, seconds, points, positions)
    if bad != NONE:
        checked_points(requests[:, LON], requests[:, LAT], may_lack=True)
        if errors[bad] < 0:
            raise ArgumentError(f"the accuracy of fix {bad} is negative")
        if not math.isfinite(seconds[bad]):
            raise ArgumentError(f"fix {bad} has no time")
        raise ArgumentError(f"fix {bad} is earlier than the one before: sort the fixes by time")
    if max_gap is None:
        max_gap = _SHORTEST_GAP
        if longest > _SHORTEST_GAP:
            median = np.sort(np.diff(seconds[:kept]))[(kept - 2) // 2]
            max_gap = max(_SHORTEST_GAP, _GAP_IN_STEPS * median)
    elif not isinstance(max_gap, Real) or not float(max_gap) >= 0:
        raise ArgumentError(f"max_gap must be seconds, 0 or more, not {max_gap!r}")
    return Fixes(points[:kept], errors[:kept], seconds[:kept], positions[:kept], float(max_gap))


def _as_metres(accuracy: Any, count: int) -> Floats:
    try:
        given = np.array(accuracy, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ArgumentError("accuracy must be metres: one number, or one for each fix") from None
    if given.shape not in ((), (count,)):
        raise ArgumentError(f"there are {count:,} fixes, but {given.size:,} accuracies")
    return given if given.shape else given.repeat(count)


def _as_seconds(times: Any, count: int) -> Floats:
    """From numbers, dates or ISO 8601 text. A missing one is NaN."""
    if times is None:
        return np.empty(0)
    try:
        given = np.array(times, ndmin=1)
        if given.dtype.kind in "Mm":
            seconds = (given - np.zeros(1, given.dtype)) / np.timedelta64(1, "s")
        elif given.dtype.kind in "iuf":
            seconds = given.astype(np.float64)
        else:
            seconds = np.array([seconds_of(time) for time in given.tolist()], np.float64)
    except (TypeError, ValueError, OverflowError, AttributeError) as error:
        raise ArgumentError(f"times must be seconds, dates or ISO 8601 text: {error}") from None
    if seconds.shape != (count,):
        raise ArgumentError(f"there are {count:,} fixes, but {seconds.size:,} times")
    return in_seconds(seconds)


@brief
def _gather(
    requests: Floats, errors: Floats, times: Floats, points: Floats, positions: Int64s
) -> tuple[int, int, float]:
    """Move the fixes that have a position to the front.

    Returns their number, the first that is wrong or NONE, and the longest time between two.
    """
    count, longest = 0, 0.0
    for fix in range(len(requests)):
        lon, lat, error = requests[fix, LON], requests[fix, LAT], errors[fix]
        if math.isnan(lon) or math.isnan(lat):
            continue
        if abs(lon) > 180 or abs(lat) > 90 or error < 0:
            return count, fix, longest
        if len(times):
            step = times[fix] - times[count - 1] if count else 0.0
            if step < 0 or not math.isfinite(times[fix]):
                return count, fix, longest
            times[count], longest = times[fix], max(longest, step)
        points[count, 0], points[count, 1], positions[count] = lon, lat, fix
        errors[count] = (
            _DEFAULT_ACCURACY if math.isnan(error) else min(max(error, _SUREST), _VAGUEST)
        )
        count += 1
    return count, NONE, longest
