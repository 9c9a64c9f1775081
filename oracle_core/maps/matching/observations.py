"""From a trace's fixes to the model's observations, and what each step between those may cost.

Fixes that lie within their error of each other are one *observation*. So neither a vehicle that
stands still nor a fix every second makes the route wander. Costs are negative log-likelihoods.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.maps.matching.fixes import Fixes
from oracle_core.maps.points import LAT, LON, RADIUS
from oracle_core.maps.shapes import METRES_PER_DEGREE, wrapped

Table: TypeAlias = NDArray[Any]
"""An array of records."""
Record: TypeAlias = Any


def records(floats: str, integers: str) -> np.dtype[np.void]:
    fields = [(name, np.float64) for name in floats.split()]
    return np.dtype(fields + [(name, np.int32) for name in integers.split()])


OBSERVATION = records(
    "lon lat error straight seconds likely longest scale break_cost skip_cost",
    "first end is_still request follows_gap state",
)
"""Of the fixes from `first` up to `end`. `request` found its candidates, and `state` is its part
in the likeliest route, or NONE.

The other fields describe the step from the observation before. It is `straight` metres as the crow
flies. By road it is `likely` to be within so many, and is never over `longest`. `scale` metres of
ordinary road cost 1. `break_cost` is that of starting a new route here, and `skip_cost` that of
taking the observation for an outlier.
"""

CANDIDATES = 12
"""The nearest roads that are tried for each observation."""
_LEAST_RADIUS, _RADIUS_IN_ERRORS = 20.0, 4.0
_NEAR, _NEAR_A_HALT, _STRAY = 1.6, 3.2, 6.0
"""In errors from a group's centre. A fix joins it if it is near, or no stray while one of the next
two is near."""
_FEWEST_STILL, _SHORTEST_HALT, _MOST_IN_MOTION = 4, 45, 200
"""Fixes, seconds and fixes."""
_LEAST_SCALE, _SCALE_PER_ERROR, _SCALE_PER_METRE = 20.0, 1.5, 0.25
_OUTLIER, _BREAK = 5.5, 13.0
_SKIP_STEPS, _BREAK_STEPS = 2.0, 5.0
"""A detour of so many usual steps is no reason to skip a fix, or to break the route."""
_SLOW, _FASTEST = 8.0, 70.0
"""Metres a second."""
_LONGEST_UNTIMED = 2000.0
_LONGEST_STEP = 1e6
"""In seconds and in metres. It keeps the costs within what the heap's keys hold."""
DEAREST = 2.5
"""The most that a metre of any road costs, in metres of ordinary road."""


@step
def metres_apart(lon: float, lat: float, x: float, y: float, lon_scale: float) -> float:
    east, north = lon_scale * wrapped(x - lon), y - lat
    return METRES_PER_DEGREE * math.sqrt(east * east + north * north)


@step
def _from_fix(fixes: Fixes, fix: int, lon: float, lat: float, lon_scale: float) -> float:
    return metres_apart(fixes.points[fix, 0], fixes.points[fix, 1], lon, lat, lon_scale)


@step
def _is_gap(fixes: Fixes, before: int, after: int) -> bool:
    """Whether the trace is cut between two fixes, or either is beyond its ends."""
    if before < 0 or after >= len(fixes.points):
        return True
    return len(fixes.times) > 0 and bool(fixes.times[after] - fixes.times[before] > fixes.max_gap)


@kernel
def observe(fixes: Fixes, found: Table, requests: Floats) -> int:
    """Group the fixes, and count the observations. The fixes' `requests` become theirs."""
    count = first = 0
    while first < len(fixes.points):
        end = _end_of_halt(fixes, first)
        is_still = end > first
        if not is_still:
            end = _end_of_group(fixes, first, _NEAR)
            is_still = end - first >= 2 * _FEWEST_STILL and _trend(fixes, first, end) < 0.5
        # The mean of a moving group would cut the route short, so a trace's ends stand alone.
        start = first + (not is_still and _is_gap(fixes, first - 1, first))
        stop = max(start, end - (not is_still and _is_gap(fixes, end - 1, end)))
        for one, other in (first, start), (start, stop), (stop, end):
            if one < other:
                own = found[count]
                own["first"], own["end"], own["is_still"] = one, other, is_still
                own["lon"], own["lat"], own["error"] = _mean(fixes, one, other)
                # Errors drift, so the mean of many fixes is only a little surer than one.
                own["error"] *= min(other - one, 8) ** -0.2
                own["state"] = NONE
                count += 1
        first = end
    for index in range(1, count - 1):
        _keep_turning_point(fixes, found, index)
    for index, own in enumerate(found[:count]):
        middle = fixes.positions[(own["first"] + own["end"]) // 2]
        for column in range(requests.shape[1]):
            requests[index, column] = requests[middle, column]
        requests[index, LON], requests[index, LAT] = own["lon"], own["lat"]
        requests[index, RADIUS] = _LEAST_RADIUS + _RADIUS_IN_ERRORS * own["error"]
    return count


@kernel
def _end_of_group(fixes: Fixes, first: int, near: float) -> int:
    lon, lat = fixes.points[first, 0], fixes.points[first, 1]
    lon_scale, weight, end = math.cos(math.radians(lat)), fixes.errors[first] ** -2, first + 1
    for fix in range(first + 1, len(fixes.points)):
        error = max(fixes.errors[fix], math.sqrt((end - first) / weight))
        away = _from_fix(fixes, fix, lon, lat, lon_scale) / error
        if away > _STRAY or fix > end + 2 or _is_gap(fixes, fix - 1, fix):
            break
        while away <= near and end <= fix:
            own = fixes.errors[end] ** -2
            weight += own
            lon += wrapped(fixes.points[end, 0] - lon) * own / weight
            lat += (fixes.points[end, 1] - lat) * own / weight
            end += 1
    return end


@kernel
def _mean(fixes: Fixes, first: int, end: int) -> tuple[float, float, float]:
    """The centre of some fixes, and their usual error."""
    east = north = weight = 0.0
    lon, lat = fixes.points[first, 0], fixes.points[first, 1]
    for fix in range(first, end):
        own = fixes.errors[fix] ** -2
        east += wrapped(fixes.points[fix, 0] - lon) * own
        north += (fixes.points[fix, 1] - lat) * own
        weight += own
    return wrapped(lon + east / weight), lat + north / weight, math.sqrt((end - first) / weight)


@step
def _end_of_halt(fixes: Fixes, first: int) -> int:
    """`first` if no halt starts there. With no times, a fix counts as two seconds."""
    end = _end_of_group(fixes, first, _NEAR_A_HALT)
    count = end - first
    seconds = fixes.times[end - 1] - fixes.times[first] if len(fixes.times) else 2.0 * count
    if count < _FEWEST_STILL or seconds < _SHORTEST_HALT:
        return first
    lon, lat, error = _mean(fixes, first, end)
    lon_scale = math.cos(math.radians(lat))
    # The fixes on the way there and away are no part of it.
    is_on_the_way = _from_fix(fixes, first, lon, lat, lon_scale) > 2 * error
    if count <= _MOST_IN_MOTION and (is_on_the_way or _trend(fixes, first, end) > 1.3):
        return first
    while end > first + count // 2 and _from_fix(fixes, end - 1, lon, lat, lon_scale) > 2 * error:
        end -= 1
    # Noise alone gives a mean square of two errors. Slow driving on a winding road gives more.
    squares = 0.0
    for fix in range(first, end):
        squares += (_from_fix(fixes, fix, lon, lat, lon_scale) / fixes.errors[fix]) ** 2
    return end if count > _MOST_IN_MOTION or squares < 2.8 * (end - first - 1) else first


@step
def _trend(fixes: Fixes, first: int, end: int) -> float:
    """How many errors the later half of some fixes lies from the earlier."""
    lon, lat, error = _mean(fixes, first, (first + end) // 2)
    x, y, _ = _mean(fixes, (first + end) // 2, end)
    return metres_apart(lon, lat, x, y, math.cos(math.radians(lat))) / error


@step
def _keep_turning_point(fixes: Fixes, found: Table, index: int) -> None:
    """Where the vehicle turns back, the group's furthest fix stands for it, and not its mean."""
    before, own, after = found[index - 1], found[index], found[index + 1]
    if own["is_still"] or own["end"] - own["first"] < 2:
        return
    lon, lat, lon_scale = before["lon"], before["lat"], math.cos(math.radians(own["lat"]))
    furthest = metres_apart(lon, lat, own["lon"], own["lat"], lon_scale)
    if metres_apart(lon, lat, after["lon"], after["lat"], lon_scale) < furthest:
        for fix in range(own["first"], own["end"]):
            away = _from_fix(fixes, fix, lon, lat, lon_scale)
            if away > furthest:
                furthest, own["lon"], own["lat"] = away, fixes.points[fix, 0], fixes.points[fix, 1]


@kernel
def plan_steps(fixes: Fixes, found: Table, rows: Int32s) -> int:
    """Describe the steps, and count the observations. Those with no road among the `rows` of their
    candidates are dropped."""
    count, is_timed = 0, len(fixes.times) > 0
    for index in range(len(found)):
        if not _has_road(rows[index * CANDIDATES : (index + 1) * CANDIDATES]):
            continue
        found[count] = found[index]
        own, before = found[count], found[max(count - 1, 0)]
        last, lon_scale = before["end"] - 1, math.cos(math.radians(own["lat"]))
        own["request"], own["follows_gap"] = index, count == 0 or _is_gap(fixes, last, own["first"])
        own["straight"] = metres_apart(
            before["lon"], before["lat"], own["lon"], own["lat"], lon_scale
        )
        own["seconds"] = own["first"] - last
        if is_timed:
            own["seconds"] = min(
                max(fixes.times[own["first"]] - fixes.times[last], 1), _LONGEST_STEP
            )
        count += 1
    for index in range(count):
        _price_step(found[:count], index, is_timed)
    return count


@step
def _has_road(rows: Int32s) -> bool:
    """A vertex with no edge is a candidate too, but has no row."""
    roads = 0
    for row in rows:
        roads += row != NONE
    return roads > 0


@step
def _price_step(found: Table, index: int, is_timed: bool) -> None:
    own, before = found[index], found[max(index - 1, 0)]
    usual = min(max(_usual_speed(found, index), _SLOW * is_timed) * own["seconds"], _LONGEST_STEP)
    own["likely"] = own["straight"] + usual + 3 * own["error"]
    own["longest"] = max(_LONGEST_UNTIMED, 20 * usual)
    if is_timed:
        own["longest"] = _FASTEST * own["seconds"] + _STRAY * (own["error"] + before["error"])
    # The further apart two fixes are, the less a detour between them says.
    own["scale"] = _LEAST_SCALE + _SCALE_PER_METRE * min(own["straight"], 1.5 * usual)
    own["scale"] += _SCALE_PER_ERROR * own["error"]
    own["skip_cost"] = _OUTLIER + _SKIP_STEPS * usual / own["scale"]
    own["break_cost"] = _BREAK + (DEAREST * own["straight"] + _BREAK_STEPS * usual) / own["scale"]
    is_at_end = index + 1 == len(found) or found[index + 1]["follows_gap"] or before["follows_gap"]
    if is_timed and is_at_end:  # An outlier here takes one break to cut off, and else two.
        own["break_cost"] = _OUTLIER + _BREAK_STEPS * usual / own["scale"]
    if own["follows_gap"]:
        own["break_cost"] = 0


@step
def _usual_speed(found: Table, index: int) -> float:
    """The median of five steps, since one outlier spoils two."""
    steps = found[max(min(index - 2, len(found) - 5), 1) :][:5]
    median = math.inf if len(steps) else 0.0
    for one in steps:
        speed, slower = one["straight"] / one["seconds"], 0
        for other in steps:
            slower += other["straight"] / other["seconds"] <= speed
        if 2 * slower > len(steps):
            median = min(median, speed)
    return median
