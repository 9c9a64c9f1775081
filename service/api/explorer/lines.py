"""Edges as lines in the plane, with their bends."""

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s, offsets_of
from oracle_core.contents import Contents
from oracle_core.graph.adjacency import tails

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
    """One line for each pair of vertices that an edge joins, sorted by the pair."""

    def __init__(self, contents: Contents, points: Floats) -> None:
        self._points, geography = points, contents.geography
        tail, head = tails(contents.graph.arcs), contents.graph.arcs.head
        pair = np.minimum(tail, head).astype(np.int64) * len(points) + np.maximum(tail, head)
        self._keys, arcs = np.unique(pair, return_index=True)
        self.start: Int32s = tail[arcs]
        self.end: Int32s = head[arcs]
        self._bends = np.empty((0, 2))
        self._first_bend = self._bend_count = np.broadcast_to(np.int64(0), len(arcs))
        if geography is not None and len(geography.bends):
            rows, known = contents.graph.row[arcs].astype(np.int64), len(geography.bend_start)
            self._bends = geography.bends
            self._first_bend = geography.first_bend[np.minimum(rows, known)]
            self._bend_count = geography.first_bend[np.minimum(rows + 1, known)] - self._first_bend
            turned = geography.bend_start[np.minimum(rows, known - 1)] == self.end
            self.start[turned], self.end[turned] = self.end[turned], self.start[turned]

    def between(self, one: Int32s, other: Int32s) -> Int64s:
        """The line of each pair of vertices, or NONE."""
        keys = np.minimum(one, other).astype(np.int64) * len(self._points) + np.maximum(one, other)
        lines = np.searchsorted(self._keys, keys)
        return np.where(np.searchsorted(self._keys, keys, "right") > lines, lines, NONE)

    def whole(self, line: int) -> Floats:
        return self.trace(np.array([line]), scale=1e12)[1]

    def ends(self, lines: Int64s | slice) -> tuple[Floats, Floats]:
        return self._points[self.start[lines]], self._points[self.end[lines]]

    def spans(self, lines: Int64s) -> Floats:
        """The straight distance between the ends of each line."""
        return np.asarray(np.hypot(*np.subtract(*self.ends(lines)).T))

    def boxes(self) -> tuple[Floats, Floats]:
        """Each line's bounding box, as its lowest and its highest x and y."""
        start, end = self.ends(slice(None))
        low, high = np.minimum(start, end), np.maximum(start, end)
        line, number = _enumerate_runs(self._bend_count)
        bends = project(self._bends[self._first_bend[line] + number])
        for axis in range(2):
            np.minimum.at(low[:, axis], line, bends[:, axis])
            np.maximum.at(high[:, axis], line, bends[:, axis])
        return low, high

    def trace(self, lines: Int64s, scale: float) -> tuple[Int64s, Floats]:
        """The number of points in each line, and the points. Bends too small to see are dropped."""
        bends = self._bend_count[lines]
        showing = self.spans(lines) * scale / _PIXELS_A_BEND
        # A road that returns to near its start is longer than it seems.
        kept = np.minimum(bends, showing + 2 + bends // 4).astype(np.int64)
        if kept.sum() > _MOST_BENDS:
            kept = kept * _MOST_BENDS // kept.sum()
        first = offsets_of(kept + 2)
        points = np.empty((first[-1], 2))
        points[first[:-1]], points[first[1:] - 1] = self.ends(lines)
        line, number = _enumerate_runs(kept)
        evenly = (2 * number + 1) * bends[line] // (2 * kept[line])
        chosen = self._first_bend[lines][line] + evenly
        points[first[line] + 1 + number] = project(self._bends[chosen])
        return kept + 2, points


def _enumerate_runs(lengths: Int64s) -> tuple[Int64s, Int64s]:
    """Each entry's run and its place in that run: [2, 1] gives [0, 0, 1] and [0, 1, 0]."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - offsets_of(lengths)[run]
