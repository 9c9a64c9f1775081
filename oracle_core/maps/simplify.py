"""A line with fewer points, by the Douglas-Peucker algorithm."""

import math
from collections.abc import Iterable

import numpy as np

from oracle_core.base.arrays import Bools, Floats
from oracle_core.base.jit.kernel import kernel, step

PIXELS = 1000
"""Drawn this many pixels across, a simplified line is nowhere more than a pixel off."""


def simplified(line: Floats, fixed: Iterable[int] = ()) -> Floats:
    """A line with fewer points. It keeps the two ends and those whose indices are in `fixed`."""
    line = np.ascontiguousarray(line, np.float64).reshape(-1, 2)
    if len(line) < 3:
        return line
    keep = np.zeros(len(line), np.bool_)
    for index in 0, *fixed, -1:
        keep[index] = True
    _mark_corners(line, np.empty_like(line), keep)
    return line.compress(keep, axis=0)


@kernel
def _mark_corners(line: Floats, plane: Floats, keep: Bools) -> None:
    tolerance = _flatten(line, plane) / PIXELS
    first = 0
    while first < len(line) - 1:
        last = first + 1
        while not keep[last]:
            last += 1
        corner, squared_gap = _farthest(plane[first : last + 1])
        if squared_gap > tolerance**2:
            keep[first + corner] = True
        else:
            first = last


@step
def _flatten(line: Floats, plane: Floats) -> float:
    """Project around the first point, and return the longer side of the bounding box."""
    lon_scale = math.cos(math.radians(line[0, 1]))
    west = east = south = north = 0.0
    for index in range(len(line)):
        x, y = line[index, 0] - line[0, 0], line[index, 1] - line[0, 1]
        x = lon_scale * (x - math.copysign(360, x) if abs(x) > 180 else x)
        plane[index, 0], plane[index, 1] = x, y
        west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
    return max(east - west, north - south)


@step
def _farthest(points: Floats) -> tuple[int, float]:
    """The point farthest from the segment between the first and the last, and its gap squared."""
    start_x, start_y = points[0, 0], points[0, 1]
    run, rise = points[-1, 0] - start_x, points[-1, 1] - start_y
    scale = 1 / (run * run + rise * rise) if run or rise else 0.0
    farthest, widest = 0, 0.0
    for index in range(1, len(points) - 1):
        x, y = points[index, 0] - start_x, points[index, 1] - start_y
        share = min(max((x * run + y * rise) * scale, 0.0), 1.0)
        gap = (x - share * run) ** 2 + (y - share * rise) ** 2
        if gap > widest:
            farthest, widest = index, gap
    return farthest, widest
