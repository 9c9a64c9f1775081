"""One pair's answers as JSON objects, for the routes and for `--json`. Encode them with orjson."""

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import orjson

from oracle_core.base.arrays import Floats
from oracle_core.errors import MethodUnavailableError
from oracle_core.options import MethodName
from oracle_core.results import Route, Step
from service.http.replies import encode, encode_ids

if TYPE_CHECKING:
    from oracle_core import Oracle


def distance_document(
    oracle: "Oracle", source: Any, target: Any, method: MethodName, **avoid: Any
) -> dict[str, Any]:
    found = oracle.estimate(source, target, method=method, **avoid)
    return distance_fields(source, target, found.distance, found.lower_bound, found.exact)


def document_of_route(
    route: Route, source: str, target: str, steps: bool = False
) -> dict[str, Any]:
    line = None if route.coordinates is None else line_string(route.coordinates)
    lists = encode_ids(route.vertices), encode(route.edges), line
    document = route_fields(source, target, route.distance, route.exact, route.length, *lists)
    if steps:
        if route.steps is None:
            raise MethodUnavailableError("steps need coordinates: build with --coordinates")
        document["steps"] = list(map(_step_fields, route.steps)) if document["reachable"] else None
        document["ways"] = route.ways if document["reachable"] else None
    return document


def distance_fields(
    source: str, target: str, distance: float, lower_bound: float, exact: bool
) -> dict[str, Any]:
    return {
        "source": source,
        "target": target,
        "reachable": distance < math.inf,
        "distance": distance,
        "lower_bound": lower_bound,
        "exact": exact,
    }


def route_fields(
    source: str,
    target: str,
    distance: float,
    exact: bool,
    length: float | None,
    vertices: bytes,
    edges: bytes,
    line: dict[str, Any] | None,
) -> dict[str, Any]:
    reachable = distance < math.inf
    document: dict[str, Any] = {
        "source": source,
        "target": target,
        "reachable": reachable,
        "distance": distance,
        "exact": exact,
        "vertices": orjson.Fragment(vertices) if reachable else None,
        "edges": orjson.Fragment(edges) if reachable else None,
    }
    if length is not None:
        document["length"] = length
    if line is not None:
        document["geometry"] = line if reachable else None
    return document


def line_string(points: Floats, encode: Callable[[Floats], bytes] = encode) -> dict[str, Any]:
    # GeoJSON asks for two positions at least.
    points = points.repeat(2, axis=0) if len(points) == 1 else points
    return {"type": "LineString", "coordinates": orjson.Fragment(encode(points))}


def _step_fields(step: Step) -> dict[str, Any]:
    fields = {field.name: getattr(step, field.name) for field in dataclasses.fields(step)}
    points = fields.pop("coordinates")
    return fields | {"location": points[0].tolist(), "geometry": line_string(points)}
