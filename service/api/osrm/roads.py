"""An oracle as OSRM's clients see it: places for ids, and a duration and a distance for weights."""

import math
from typing import Any, NamedTuple

from oracle_core.base.arrays import Floats, Int32s
from oracle_core.indexes.geo.snap import nearest_vertices
from service.api.osrm.errors import no_segment
from service.api.osrm.options import CommonOptions
from service.served import Served

_ONE_WEIGHT = "The file has one weight, which is given as both duration and distance."
_METRES = "The file's weight is in metres, and is given as the duration too."


class Stops(NamedTuple):
    """Lists and not arrays, since most requests have two stops."""

    vertices: list[int]
    locations: list[list[float]]
    metres: list[float]
    """From where each was asked for."""

    def waypoints(self, options: CommonOptions) -> list[dict[str, Any]]:
        blanks = {"name": "", "hint": ""} if options.generate_hints == "true" else {"name": ""}
        places = zip(self.locations, self.metres, strict=True)
        return [{"location": place, "distance": moved, **blanks} for place, moved in places]


class Drive(NamedTuple):
    """From one stop to the next, in whole units of the file's resolutions."""

    weight: int
    length: int
    line: Floats | None


class Roads:
    """Answers are exact, by search if need be: the protocol has no place for a bound."""

    def __init__(self, served: Served) -> None:
        engine = self._engine = served.engine
        contents, facts = engine.contents, engine.contents.facts
        self._geography, self._method = engine.geography, engine.method("exact")
        self._weights, self._lengths = contents.resolution, contents.length_resolution
        self.has_lengths = self._lengths is not None
        self.weight_name = {"s": "duration", "m": "distance"}.get(facts.unit or "", "weight")
        caveat = _METRES if facts.unit == "m" else None if self.has_lengths else _ONE_WEIGHT
        self._success = {"code": "Ok"} | ({"message": caveat} if caveat else {})

    def reply(self, **members: object) -> dict[str, Any]:
        """A success, which says so if its numbers are not OSRM's seconds and metres."""
        return self._success | members

    def snap(self, points: Floats, options: CommonOptions) -> Stops:
        """The nearest vertex to each point, which must be within its radius."""
        vertices, metres = nearest_vertices(self._geography, points, 1, options.snapping == "any")
        stops = self._stops(vertices.ravel(), metres.ravel())
        for index, radius in enumerate(options.radii(len(points))):
            if stops.metres[index] > radius:
                raise no_segment(index, stops.metres[index], radius)
        return stops

    def around(self, point: Floats, options: CommonOptions, count: int) -> Stops:
        """Up to `count` vertices within the radius of one point, and one at least."""
        if count == 1:
            return self.snap(point, options)
        (radius,), anywhere = options.radii(1), options.snapping == "any"
        (vertices,), (metres,) = nearest_vertices(self._geography, point, count, anywhere)
        if metres[0] > radius:
            raise no_segment(0, metres[0], radius)
        found = (metres <= radius) & (metres < math.inf)
        return self._stops(vertices[found], metres[found])

    def ids(self, stops: Stops) -> list[int | str]:
        return list(map(self._engine.ids.id_of, stops.vertices))

    def drive(self, source: int, target: int, draw: bool) -> Drive | None:
        """None where there is no path. Unlike `Oracle.route`, it lists no ids and no edges."""
        path = self._engine.path(self._method, source, target)
        if len(path.vertices) == 0:
            return None
        return Drive(path.weight, path.length, self._engine.line(path) if draw else None)

    def totals(self, drives: list[Drive]) -> dict[str, float]:
        weight = length = 0
        for drive in drives:
            weight, length = weight + drive.weight, length + drive.length
        duration = self._weights.to_float(weight)
        distance = duration if self._lengths is None else self._lengths.to_float(length)
        return {"duration": duration, "distance": distance, "weight": duration}

    def table(self, sources: Int32s, targets: Int32s, along: str) -> Floats:
        return self._engine.matrix(self._method, sources, targets, along)

    def _stops(self, vertices: Int32s, metres: Floats) -> Stops:
        locations = self._geography.points.take(vertices, axis=0)
        return Stops(vertices.tolist(), locations.tolist(), metres.tolist())
