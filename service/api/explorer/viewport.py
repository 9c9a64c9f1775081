"""What to draw in one rectangle of the plane: a limited number of lines and dots, in pixels."""

from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int64s
from service.api.explorer.ends import require_end
from service.api.explorer.queries import ViewportQuery
from service.api.explorer.scene import Scene
from service.api.explorer.spatial_index import RankedIndex, Window
from service.served import Served

SUBPIXELS = 4
BANDS = 6
"""The number of shades in a range, from near to far."""
_STANDINGS = (0.03, 0.1, 0.25)
"""The busiest 3% of lines have grade 0 and are drawn widest, the busiest 10% grade 1, and so on."""
_MOST_NAMES = 400
_MOST_COATS = 1.5
"""Drawing stops once the lines would cover the picture this many times. More only make it grey."""
_TANGLE = 5_000
"""In a layout of more edges than this, an edge is drawn only if one of its ends is in sight."""


def viewport(scene: Scene, served: Served, query: ViewportQuery) -> dict[str, Any]:
    right, bottom = query.x + query.width / query.scale, query.y + query.height / query.scale
    window = Window(query.x, query.y, right, bottom)

    def in_pixels(points: Floats) -> Int64s:
        return np.rint((points - window[:2]) * (query.scale * SUBPIXELS)).astype(np.int64).ravel()

    def ends_inside(lines: Int64s) -> Bools:
        start, end = scene.lines.ends(lines)
        return window.meets(start, start) | window.meets(end, end)

    def drawn(index: RankedIndex) -> tuple[Int64s, dict[str, Any]]:
        tangled = scene.contents.geography is None and scene.contents.facts.edges > _TANGLE
        found = index.find(window, query.limit, ends_inside if tangled else None)
        ink = np.cumsum(np.minimum(scene.lines.spans(found.items) * query.scale, query.width))
        lines = found.items[ink <= _MOST_COATS * query.width * query.height]
        counts, points = scene.lines.trace(lines, query.scale)
        grades = np.searchsorted(_STANDINGS, found.standing[: len(lines)])
        fields = {"counts": counts, "points": in_pixels(points), "grades": grades}
        return lines, fields | {"complete": found.is_all and len(lines) == len(found.items)}

    lines, roads = drawn(scene.roads)
    found = scene.dots.find(window, query.limit)
    named = found.items if found.is_all and len(found.items) <= _MOST_NAMES else found.items[:0]
    dots = {
        "points": in_pixels(scene.points[found.items]),
        "names": scene.labels(named),
        "complete": found.is_all,
    }
    document = {"subpixels": SUBPIXELS, "lines": roads, "dots": dots}
    if query.layer == "tree":
        home = scene.trees.home[require_end(scene, served, query.end).vertex]
        _, document["tree"] = drawn(scene.tree(int(home)))
    elif query.layer != "route":
        roads["shades"], dots["shades"] = _shades(scene, served, query, lines, found.items)
    return document


def _shades(
    scene: Scene, served: Served, query: ViewportQuery, lines: Int64s, dots: Int64s
) -> tuple[Int64s, Int64s]:
    """Shades for lines and dots. A line has one if both ends share a cluster, or are in range."""
    listed = np.concatenate([scene.lines.start[lines], scene.lines.end[lines], dots])
    vertices, place = np.unique(listed.astype(np.int32), return_inverse=True)
    sides = [len(lines), 2 * len(lines)]
    if query.layer == "clusters":
        shades = scene.cluster_colours(query.level)[vertices].astype(np.int64)
        start, end, _ = np.split(scene.clusters.of(vertices, query.level)[place], sides)
        is_joined = start == end
    else:
        source = require_end(scene, served, query.end).stops(scene)
        distances = scene.distances(source, vertices, query.method)[0]
        limits = np.linspace(0, query.radius, BANDS + 1)[1:]
        shades = np.where(distances <= query.radius, np.searchsorted(limits, distances), NONE)
        is_joined = np.minimum(*np.split(shades[place], sides)[:2]) != NONE
    start, end, of_dots = np.split(shades[place], sides)
    return np.where(is_joined, np.maximum(start, end), NONE), of_dots
