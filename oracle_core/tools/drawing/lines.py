"""Edges as lines in the plane, with their bends."""

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s, offsets_of, spans
from oracle_core.contents import Contents
from oracle_core.graph.adjacency import Adjacency, tails
from oracle_core.graph.topology import rows_of

_MOST_BENDS = 80_000
_PIXELS_A_BEND = 1.5


def project(places: Floats) -> Floats:
    """Web Mercator, in degrees of longitude. As on a screen, y runs down."""
    latitude = np.radians(np.clip(places[:, 1], -85, 85))
    return np.stack([places[:, 0], -np.degrees(np.arcsinh(np.tan(latitude)))], axis=1)


def unproject(x: float, y: float) -> tuple[float, float]:
    latitude = np.degrees(np.arctan(np.sinh(np.radians(np.clip(-y, -360, 360)))))
    return min(max(x, -180), 180), float(latitude)


class Lines:
    """A line for each edge, open or closed, sorted by its pair of ends. Straight twins share one.

    The bends stay in the file, and are passed in, so that the lines can outlive it.
    """

    def __init__(self, contents: Contents, points: Floats) -> None:
        self._points, geography, topology = points, contents.geography, contents.topology
        tail, head, row = topology.tail, topology.head, rows_of(topology)
        first_bend, bend_start = np.zeros(1, np.int64), np.empty(0, np.int32)
        if geography is not None:
            first_bend, bend_start = geography.first_bend, geography.bend_start
        first, end = (first_bend[np.minimum(row + side, len(bend_start))] for side in (0, 1))
        key, shape = self._key(tail, head), np.where(end > first, row, NONE)
        order = np.lexsort((shape, key))
        order = order[((tail != head) | (end > first))[order]]
        is_first = (np.diff(key[order], prepend=NONE) != 0) | (
            np.diff(shape[order], prepend=0) != 0
        )
        self.of_entry: Int32s = np.full(len(tail), NONE, np.int32)
        self.of_entry[order] = np.cumsum(is_first) - 1
        kept = order[is_first]
        self._keys, self._first_bend, self._bend_count = key[kept], first[kept], (end - first)[kept]
        self.start: Int32s = tail[kept]
        self.end: Int32s = head[kept]
        self.row: Int32s = row[kept]
        bent = np.flatnonzero(self._bend_count)
        turned = bent[bend_start[self.row[bent]] == self.end[bent]]
        self.start[turned], self.end[turned] = self.end[turned], self.start[turned]

    def between(self, one: Int32s, other: Int32s) -> Int64s:
        """All the lines that join any of these pairs of vertices."""
        keys = self._key(one, other)
        first = np.searchsorted(self._keys, keys)
        return spans(first, np.searchsorted(self._keys, keys, "right") - first)[1]

    def from_arcs(self, graph: Adjacency, values: Floats) -> Floats:
        """For each line, the value of the arc from its lower to its higher vertex, or 0."""
        rising = tails(graph) < graph.head
        keys = np.append(self._key(tails(graph), graph.head)[rising], np.iinfo(np.int64).max)
        at = np.searchsorted(keys, self._keys)
        return np.where(keys[at] == self._keys, np.append(values[rising], 0)[at], 0)

    def _key(self, one: Int32s, other: Int32s) -> Int64s:
        return np.minimum(one, other).astype(np.int64) * len(self._points) + np.maximum(one, other)

    def ends(self, lines: Int64s) -> tuple[Floats, Floats]:
        return self._points[self.start[lines]], self._points[self.end[lines]]

    def spans(self, lines: Int64s) -> Floats:
        """The straight distance between the ends of each line."""
        return np.asarray(np.hypot(*np.subtract(*self.ends(lines)).T))

    def boxes(self, lines: Int64s, bends: Floats) -> tuple[Floats, Floats]:
        """Each line's bounding box, as its lowest and its highest x and y."""
        start, end = self.ends(lines)
        low, high = np.minimum(start, end), np.maximum(start, end)
        line, chosen = spans(self._first_bend[lines], self._bend_count[lines])
        bends = project(bends[chosen])
        for axis in range(2):
            np.minimum.at(low[:, axis], line, bends[:, axis])
            np.maximum.at(high[:, axis], line, bends[:, axis])
        return low, high

    def trace(self, lines: Int64s, bends: Floats, scale: float = 1e12) -> tuple[Int64s, Floats]:
        """The number of points in each line, and the points. Bends too small to see are dropped."""
        counts = self._bend_count[lines]
        showing = self.spans(lines) * scale / _PIXELS_A_BEND
        # A road that returns to near its start is longer than it seems.
        kept = np.minimum(counts, showing + 2 + counts // 4).astype(np.int64)
        if kept.sum() > _MOST_BENDS:
            kept = kept * _MOST_BENDS // kept.sum()
        first = offsets_of(kept + 2)
        points = np.empty((first[-1], 2))
        points[first[:-1]], points[first[1:] - 1] = self.ends(lines)
        line, number = spans(np.zeros_like(kept), kept)
        evenly = (2 * number + 1) * counts[line] // (2 * kept[line])
        chosen = self._first_bend[lines][line] + evenly
        points[first[line] + 1 + number] = project(bends[chosen])
        return kept + 2, points
