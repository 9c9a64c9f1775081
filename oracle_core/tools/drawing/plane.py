"""Where each vertex and edge lies in the plane, and which are drawn first."""

import numpy as np
import xxhash

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.contents import Contents
from oracle_core.tools.drawing.layout import lay_out
from oracle_core.tools.drawing.lines import Lines, project
from oracle_core.tools.drawing.spatial_index import RankedIndex, Window
from oracle_core.tools.drawing.survey import Surveyor

_SAMPLE = 500
_NEAREST_CANDIDATES = 50_000


class Plane:
    """It holds nothing of the file, so a map can keep its plane when its weights change."""

    def __init__(self, contents: Contents) -> None:
        geography, surveyor = contents.geography, surveyor_of(contents)
        traffic, pivots = surveyor.survey(keep_distances=geography is None)
        graph, self._fingerprint = surveyor.graph, _fingerprint(contents)
        self.points = lay_out(graph, pivots) if geography is None else project(geography.points)
        self.lines = Lines(contents, self.points)
        ranked = np.argsort(-self.lines.from_arcs(graph, traffic), kind="stable")
        self.roads = RankedIndex(ranked, *self.lines.boxes(ranked, bends_of(contents)))

        shuffled = np.random.default_rng(0).permutation(len(self.points)).astype(np.int32)
        self.sample: Int32s = shuffled[:_SAMPLE].copy()
        # On a map, an even sample shows where the towns are. Elsewhere the hubs matter most.
        if geography is None:
            shuffled = shuffled[np.argsort(-np.diff(graph.first_out)[shuffled], kind="stable")]
        self.dots = RankedIndex(shuffled, *[self.points[shuffled]] * 2)
        self.bounds = Window(*self.points.min(axis=0).tolist(), *self.points.max(axis=0).tolist())

    def fits(self, contents: Contents) -> bool:
        return self._fingerprint is not None and self._fingerprint == _fingerprint(contents)

    def nearest(self, x: float, y: float) -> int:
        """The vertex nearest to a point, found in ever larger squares around it."""

        def around(radius: float) -> Int64s:
            return self.dots.find(Window.around(x, y, radius), _NEAREST_CANDIDATES).items

        radius = 1e-6
        while len(vertices := around(radius)) == 0:
            radius *= 2
        # One in a corner of the square may be farther than one just outside it.
        vertices = np.concatenate([vertices, around(1.5 * radius)])
        return int(vertices[np.hypot(*(self.points[vertices] - (x, y)).T).argmin()])


def surveyor_of(contents: Contents) -> Surveyor:
    return Surveyor(contents.graph.arcs, contents.facts.directed)


def bends_of(contents: Contents) -> Floats:
    return np.empty((0, 2)) if contents.geography is None else contents.geography.bends


def _fingerprint(contents: Contents) -> bytes | None:
    """Equal for maps that look the same. None for a layout, which depends on the weights too."""
    if (geography := contents.geography) is None:
        return None
    digest = xxhash.xxh3_128()
    for array in *contents.topology, geography.points, geography.first_bend, geography.bends:
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.digest()
