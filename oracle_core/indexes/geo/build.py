"""Building the `Geography` of a graph.

It avoids trigonometry, whose last bit differs by machine.
"""

import numpy as np

from oracle_core.base.arrays import Bools, Floats, Int32s, freeze, inverse
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.simple import SimpleGraph
from oracle_core.graph.strong import strong_parts
from oracle_core.indexes.geo.index import FAN, Geography, Positions

_CURVE_BITS = 20


def positions_of(graph: SimpleGraph, number: Int32s | None) -> Positions | None:
    """The graph's coordinates, with vertex v renumbered to `number[v]` if that is given."""
    if graph.points is None:
        return None
    first_bend, bends, start = np.zeros(1, np.int64), np.empty((0, 2)), np.empty(0, np.int32)
    if graph.bends is not None and graph.bend_start is not None:
        first_bend, bends = graph.bends.first_point, np.ascontiguousarray(graph.bends.points)
        start = graph.bend_start
    if number is None:
        return Positions(graph.points, first_bend, bends, start)
    return Positions(graph.points[inverse(number)], first_bend, bends, number[start])


def build(positions: Positions, arcs: Adjacency) -> Geography:
    curve = along_hilbert_curve(positions.points)
    boxes = box_levels(positions.points[curve], positions.points[curve])
    return freeze(Geography(*positions, main_part(arcs), curve, boxes))


def main_part(arcs: Adjacency) -> Bools:
    """Whether each vertex is in the largest strong component."""
    part = strong_parts(vertex_count(arcs), tails(arcs), arcs.head)
    return np.asarray(part == part[np.bincount(part)[part].argmax()])


def along_hilbert_curve(points: Floats) -> Int32s:
    spread = max(float(np.ptp(points, axis=0).max()), 1e-9)
    x, y = ((points - points.min(axis=0)) / spread * (2**_CURVE_BITS - 1)).astype(np.int32).T
    position = np.zeros(len(points), np.int64)
    for bit in reversed(range(_CURVE_BITS)):
        right, up = (x >> bit) & 1, (y >> bit) & 1
        position = position << 2 | (3 * right) ^ up
        # Turn the quadrant, so that the curve within it enters and leaves as the whole does.
        flip = -(right & (1 - up))
        x, y = np.where(up, x, y ^ flip), np.where(up, y, x ^ flip)
    return np.argsort(position, kind="stable").astype(np.int32)


def box_levels(low: Floats, high: Floats) -> Floats:
    """A packed R-tree: a box around every FAN boxes given, and so on up to the root."""
    levels: list[Floats] = []
    while not levels or len(low) > 1:
        starts = np.arange(0, len(low), FAN)
        low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
        levels.append(np.hstack([low, high]))
    return np.vstack(levels)
