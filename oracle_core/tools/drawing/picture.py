"""What to draw in one rectangle of the plane: a limited number of lines and dots, in pixels."""

from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s
from oracle_core.graph.streets import text_of
from oracle_core.oracle import Oracle
from oracle_core.queries.base import Along, Stop
from oracle_core.tools.drawing.scene import Scene
from oracle_core.tools.drawing.spatial_index import RankedIndex, Window

SUBPIXELS = 4
BANDS = 6
"""The number of shades in a range, from near to far."""
_STANDINGS = (0.03, 0.1, 0.25)
"""The busiest 3% of lines have grade 0 and are drawn widest, the busiest 10% grade 1, and so on."""
_MOST_IDS, _MOST_STREETS, _MOST_TOWNS = 400, 3000, 150
_MOST_COATS = 1.5
"""Drawing stops once the lines would cover the picture this many times. More only make it grey."""
_TANGLE = 5_000
"""In a layout of more edges than this, an edge is drawn only if one of its ends is in sight."""


class Picture:
    """`parts` is ready for JSON. Each method adds a layer to it."""

    def __init__(
        self, scene: Scene, x: float, y: float, scale: float, width: int, height: int, limit: int
    ) -> None:
        self._scene, self._scale, self._size, self._limit = scene, scale, (width, height), limit
        self._window = Window(x, y, x + width / scale, y + height / scale)
        self._lines, lines = self._drawn(scene.plane.roads)
        self._dots, _, is_all = scene.plane.dots.find(self._window, limit)
        named = self._dots[: _MOST_IDS * (is_all and len(self._dots) <= _MOST_IDS)]
        points = self._in_pixels(scene.plane.points[self._dots])
        self.parts: dict[str, Any] = {
            "subpixels": SUBPIXELS,
            "lines": lines | self._streets(lines["complete"]),
            "dots": {"points": points, "names": scene.names(named), "complete": is_all},
            "changes": {name: self._drawn(index)[1] for name, index in scene.changes.items()},
            "towns": self._towns(),
        }

    def add_tree(self, number: int) -> None:
        """The edges of one Ramsey tree."""
        self.parts["tree"] = self._drawn(self._scene.tree(number))[1]

    def shade_clusters(self, level: int) -> None:
        """A line has a shade if both its ends are in one cluster."""
        vertices, place = self._vertices()
        start, end, _ = self._split(self._scene.clusters.of(vertices, level)[place])
        self._shade(self._scene.colours(level)[vertices].astype(np.int64)[place], start == end)

    def shade_range(
        self, view: Oracle, source: Stop, max_distance: float, along: Along = "weight"
    ) -> None:
        """A line has a shade if both its ends are in range, by the oracle or a view of it."""
        vertices, place = self._vertices()
        distances = view.matrix([source], self._scene.ids.ids_of(vertices), along=along, threads=1)[
            0
        ]
        limits = np.linspace(0, max_distance, BANDS + 1)[1:]
        shades = np.where(distances <= max_distance, np.searchsorted(limits, distances), NONE)
        start, end, _ = self._split(shades[place])
        self._shade(shades[place], np.minimum(start, end) != NONE)

    def _drawn(self, index: RankedIndex) -> tuple[Int64s, dict[str, Any]]:
        scene, (width, height) = self._scene, self._size
        tangled = scene.contents.geography is None and scene.contents.facts.edges > _TANGLE
        found = index.find(self._window, self._limit, self._ends_inside if tangled else None)
        ink = np.cumsum(np.minimum(scene.lines.spans(found.items) * self._scale, width))
        lines = found.items[ink <= _MOST_COATS * width * height]
        counts, points = scene.trace(lines, self._scale)
        grades = np.searchsorted(_STANDINGS, found.standing[: len(lines)])
        fields = {"counts": counts, "points": self._in_pixels(points), "grades": grades}
        return lines, fields | {"complete": found.is_all and len(lines) == len(found.items)}

    def _streets(self, is_complete: bool) -> dict[str, Any]:
        """From near, each line's position in a list of names. A road's number will do for one."""
        streets = self._scene.contents.streets
        if streets is None or not is_complete or len(self._lines) > _MOST_STREETS:
            return {}
        names, refs = self._scene.texts_of(self._lines)
        numbers, named = np.unique(np.where(names, names, refs), return_inverse=True)
        return {"streets": [text_of(streets, number) for number in numbers], "street": named}

    def _towns(self) -> dict[str, Any]:
        if (streets := self._scene.contents.streets) is None:
            return {"names": []}
        numbers, ranks, points = self._scene.towns
        inside = np.flatnonzero(self._window.meets(points, points))
        inside = inside[np.argsort(ranks[inside], kind="stable")[:_MOST_TOWNS]]
        names = [text_of(streets, number) for number in numbers[inside]]
        return {"names": names, "ranks": ranks[inside], "points": self._in_pixels(points[inside])}

    def _vertices(self) -> tuple[Int32s, Int64s]:
        """Those in the picture, and the position among them of each start, end and dot."""
        lines = self._scene.lines
        listed = np.concatenate([lines.start[self._lines], lines.end[self._lines], self._dots])
        return np.unique(listed.astype(np.int32), return_inverse=True)

    def _split(self, values: Int64s) -> list[Int64s]:
        return np.split(values, [len(self._lines), 2 * len(self._lines)])

    def _shade(self, shades: Int64s, is_joined: Bools) -> None:
        start, end, self.parts["dots"]["shades"] = self._split(shades)
        self.parts["lines"]["shades"] = np.where(is_joined, np.maximum(start, end), NONE)

    def _in_pixels(self, points: Floats) -> Int64s:
        moved = (points - self._window[:2]) * (self._scale * SUBPIXELS)
        return np.rint(moved).astype(np.int64).ravel()

    def _ends_inside(self, lines: Int64s) -> Bools:
        start, end = self._scene.lines.ends(lines)
        return self._window.meets(start, start) | self._window.meets(end, end)
