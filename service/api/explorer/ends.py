"""From what a user types or clicks to a vertex, a place along a road, or an edge."""

import contextlib
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core import ArgumentError, UnknownVertexError
from oracle_core.base.arrays import NONE, Floats, Int64s
from oracle_core.engine.places import Stops, as_stops
from oracle_core.stops import stop_of
from service.api.explorer.lines import project, unproject
from service.api.explorer.queries import PointQuery
from service.api.explorer.scene import Scene
from service.api.explorer.spatial_index import Window
from service.api.v1.graphs import find_vertices
from service.served import Served

_POINT = re.compile(r"\s*(-?[0-9]{1,3}(?:\.[0-9]*)?)\s*,\s*(-?[0-9]{1,2}(?:\.[0-9]*)?)\s*")
_SUGGESTIONS = 8
_PIXELS_TO_HIT = 12
"""A click this near to a vertex or an edge means that one."""
_MOST_HIT = 5000


class End(NamedTuple):
    stop: Any
    """For the library: an id, or a `Place`."""
    vertex: int
    """Itself, or the nearest."""
    point: list[float]

    def document(self) -> dict[str, Any]:
        if isinstance(self.stop, str):
            return {"id": self.stop, "point": self.point}
        return {"id": None, "place": [self.stop.lon, self.stop.lat], "point": self.point}

    def stops(self, scene: Scene) -> Stops:
        return as_stops(stop_of(scene.engine, self.stop))


def find_end(scene: Scene, served: Served, text: str) -> End | None:
    """Blanks, case and accents are forgiven, as long as that leaves only one id."""
    ids = scene.engine.ids
    if (vertex := ids.find(text)) == NONE:
        vertex = ids.find(text.strip())
    if vertex == NONE and ids.are_text and text.strip():
        is_alike = pc.equal(served.derived(_folded_ids), _fold(pa.array([text]))[0].as_py())
        alike = ids.sorted_vertices[np.asarray(is_alike)]
        vertex = int(alike[0]) if len(alike) == 1 else NONE
    if vertex != NONE:
        return End(str(ids.id_of(vertex)), vertex, scene.points[vertex].tolist())
    if scene.contents.geography is not None and (numbers := _POINT.fullmatch(text)):
        with contextlib.suppress(ArgumentError):
            place = scene.oracle.locate(float(numbers[1]), float(numbers[2]), threads=1)[0]
            point = project(np.array([[place.lon, place.lat]]))[0].tolist()
            return End(place, scene.nearest(*point), point)
    return None


def require_end(scene: Scene, served: Served, text: str) -> End:
    if (end := find_end(scene, served, text)) is None:
        raise UnknownVertexError(text)
    return end


def suggestions(scene: Scene, served: Served, text: str) -> list[str]:
    """Ids that begin with the text, and then those that hold it."""
    ids = scene.engine.ids
    if not ids.are_text:
        return scene.ids(find_vertices(ids, text.strip(), None, _SUGGESTIONS))
    folded, wanted = served.derived(_folded_ids), _fold(pa.array([text]))[0].as_py()
    start = np.asarray(pc.find_substring(folded, wanted))
    found = np.concatenate([np.flatnonzero(start == 0), np.flatnonzero(start > 0)])
    return scene.ids(ids.sorted_vertices[found[:_SUGGESTIONS]])


def end_at(scene: Scene, click: PointQuery) -> str:
    """The nearest vertex, unless the click is on a map and well away from it."""
    vertex = scene.nearest(click.x, click.y)
    pixels = np.hypot(*(scene.points[vertex] - (click.x, click.y))) * click.scale
    if scene.contents.geography is not None and pixels > _PIXELS_TO_HIT:
        with contextlib.suppress(ArgumentError):
            place = scene.oracle.locate(*unproject(click.x, click.y), None, threads=1)[0]
            point = project(np.array([[place.lon, place.lat]]))[0]
            if np.hypot(*(scene.points[vertex] - point)) * click.scale > _PIXELS_TO_HIT:
                return f"{place.lon:.6f},{place.lat:.6f}"
    return scene.ids([vertex])[0]


def edge_at(scene: Scene, click: PointQuery, preferred: Int64s) -> list[str] | None:
    """The ids of the clicked edge's ends. Any of the `preferred` lines that is hit comes first."""
    x, y, reach = click.x, click.y, _PIXELS_TO_HIT / click.scale
    around = scene.roads.find(Window(x - reach, y - reach, x + reach, y + reach), _MOST_HIT).items
    for lines in preferred, around:
        if len(lines):
            away = _distances_to(np.array([x, y]), *scene.lines.trace(lines, click.scale))
            if away.min() <= reach:
                line = lines[away.argmin()]
                return scene.ids([scene.lines.start[line], scene.lines.end[line]])
    return None


def _distances_to(point: Floats, counts: Int64s, points: Floats) -> Floats:
    """From a point to each of some lines, whose points lie end to end."""
    start, step = points[:-1] - point, np.diff(points, axis=0)
    share = -(start * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-300)
    away = np.hypot(*(start + share.clip(0, 1)[:, None] * step).T)
    ends = counts.cumsum()
    away[ends[:-1] - 1] = np.inf  # The steps from one line to the next.
    return np.asarray(np.minimum.reduceat(away, ends - counts))


def _folded_ids(served: Served) -> Any:
    """In the order of the sorted ids."""
    ids = served.engine.ids
    return _fold(pa.array(ids.ids_of(ids.sorted_vertices), pa.large_string()))


def _fold(texts: Any) -> Any:
    plain = pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\p{Mn}", "")
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(pc.utf8_lower(plain), r"\s+", " "))
