"""The coordinates of vertices and bends, and a packed R-tree for finding nearby vertices."""

import functools
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bools, Floats, Int32s, Int64s, freeze
from oracle_core.base.checks import require, require_offsets, require_range

EARTH_RADIUS = 6_371_008.8
"""The mean, in metres."""

FAN = 8
"""The children of each node of the R-tree: vertices at the lowest level, and else boxes."""


class Positions(NamedTuple):
    """The coordinates from the input: the first four fields of `Geography`. The rest is derived."""

    points: Floats
    first_bend: Int64s
    bends: Floats
    bend_start: Int32s


class Geography(NamedTuple):
    """Points are rows of longitude and latitude."""

    points: Floats
    first_bend: Int64s
    """By input row. Rows past its end have no bends."""
    bends: Floats
    bend_start: Int32s
    """By input row: the vertex from which its bends are listed."""
    is_main: Bools
    """Whether a vertex is in the largest strongly connected part."""
    curve: Int32s
    """The vertices in the order of a Hilbert curve."""
    boxes: Floats
    """The R-tree's boxes as west, south, east and north, level by level from the lowest."""


@functools.lru_cache(maxsize=16)
def level_starts(vertex_count: int) -> Int64s:
    """Where each level of boxes starts, lowest first, and where the root's level ends."""
    sizes = [-(-vertex_count // FAN)]
    while sizes[-1] > 1:
        sizes.append(-(-sizes[-1] // FAN))
    return freeze(np.cumsum([0, *sizes], dtype=np.int64))


def check(geography: Geography, vertex_count: int) -> None:
    require(geography.points.shape == (vertex_count, 2), "points and vertices differ in number")
    require(geography.bends.shape[1:] == (2,), "bends are not points")
    rows = len(geography.bend_start)
    require_offsets(geography.first_bend, rows, len(geography.bends), "bend offsets")
    require(
        geography.is_main.shape == geography.curve.shape == (vertex_count,)
        and geography.boxes.shape == (level_starts(vertex_count)[-1], 4),
        "the boxes do not cover the vertices",
    )
    require_range(geography.curve, 0, vertex_count, "vertices on the curve")
