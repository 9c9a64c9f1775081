"""One pair's answers as JSON objects, for the routes and for `--json`. Encode them with orjson."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import orjson

from oracle_core.base.arrays import Floats
from oracle_core.errors import MethodUnavailableError
from oracle_core.options import MethodName
from oracle_core.results import Route, Step
from service.http.replies import encode, encode_ids

if TYPE_CHECKING:
    from oracle_core import Oracle
    from oracle_core.engine.engine import Engine


def distance_document(
    oracle: "Oracle", source: str, target: str, method: MethodName, **avoid: Any
) -> dict[str, Any]:
    estimate = oracle.estimate(source, target, method=method, **avoid)
    return {
        "source": source,
        "target": target,
        "reachable": estimate.distance < math.inf,
        "distance": estimate.distance,
        "lower_bound": estimate.lower_bound,
        "exact": estimate.exact,
    }


def next_hop_document(
    oracle: "Oracle", source: str, target: str, method: MethodName, previous: str | None = None
) -> dict[str, Any]:
    hop = oracle.next_hop(source, target, method=method, previous=previous)
    return {
        "source": source,
        "target": target,
        "reachable": hop is not None or source == target,
        "next_hop": None if hop is None else str(hop),
    }


def document_of_route(
    route: Route, source: str, target: str, steps: bool = False
) -> dict[str, Any]:
    lists = route.vertices, route.edges, route.coordinates
    document = _route_fields(source, target, route.distance, route.exact, route.length, *lists)
    if steps:
        if route.steps is None:
            raise MethodUnavailableError("steps need coordinates: build with --coordinates")
        document["steps"] = list(map(_step_fields, route.steps)) if document["reachable"] else None
        document["ways"] = route.ways if document["reachable"] else None
    return document


def route_document(
    engine: "Engine", source: str, target: str, method: MethodName
) -> dict[str, Any]:
    """The same as `document_of_route`, in half the time: no array becomes a list on the way."""
    chosen, ids = engine.method(method), engine.ids
    trip = engine.trip(chosen, ids.vertex(source), ids.vertex(target))
    path, line = trip.path, None if engine.contents.geography is None else engine.line(trip)
    lists = ids.ids_of(path.vertices), path.rows, line
    return _route_fields(source, target, trip.distance, path.is_shortest, trip.length, *lists)


def _route_fields(
    source: str,
    target: str,
    distance: float,
    exact: bool,
    length: float | None,
    vertices: Any,
    edges: Any,
    points: Floats | None,
) -> dict[str, Any]:
    reachable = distance < math.inf
    document: dict[str, Any] = {
        "source": source,
        "target": target,
        "reachable": reachable,
        "distance": distance,
        "exact": exact,
        "vertices": orjson.Fragment(encode_ids(vertices)) if reachable else None,
        "edges": orjson.Fragment(encode(edges)) if reachable else None,
    }
    if length is not None:
        document["length"] = length
    if points is not None:
        document["geometry"] = _line_string(points) if reachable else None
    return document


def _step_fields(step: Step) -> dict[str, Any]:
    fields = {field.name: getattr(step, field.name) for field in dataclasses.fields(step)}
    points = fields.pop("coordinates")
    return fields | {"location": points[0].tolist(), "geometry": _line_string(points)}


def _line_string(points: Floats) -> dict[str, Any]:
    # GeoJSON asks for two positions at least.
    points = points.repeat(2, axis=0) if len(points) == 1 else points
    return {"type": "LineString", "coordinates": orjson.Fragment(encode(points))}
