"""One pair's answers as JSON objects, for the routes and for `--json`. Encode them with orjson."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import orjson
from numpy.typing import NDArray

from oracle_core import MethodName, MethodUnavailableError, Route, Step
from service.http.encoding import encode, encode_ids

if TYPE_CHECKING:
    from oracle_core import Oracle


def distance_document(
    oracle: "Oracle", source: Any, target: Any, method: MethodName, **conditions: Any
) -> dict[str, Any]:
    found = oracle.estimate(source, target, method=method, **conditions)
    return {
        "source": _end(source),
        "target": _end(target),
        "reachable": found.distance < math.inf,
        "distance": found.distance,
        "lower_bound": found.lower_bound,
        "exact": found.exact,
    }


def next_hop_document(
    oracle: "Oracle", source: Any, target: Any, method: MethodName, previous: Any = None
) -> dict[str, Any]:
    hop = oracle.next_hop(source, target, method=method, previous=previous)
    reachable = hop is not None
    # A trip may also be over before it passes another vertex, but not one between two vertices.
    if not reachable and (previous is None or hasattr(target, "lon") or str(source) == str(target)):
        reachable = oracle.distance(source, target, method=method) < math.inf
    return {
        "source": _end(source),
        "target": _end(target),
        "reachable": reachable,
        "next_hop": None if hop is None else str(hop),
        "exact": method in ("auto", "exact") or oracle.guarantee(method).is_exact,
    }


def document_of_route(
    route: Route, source: Any, target: Any, steps: bool = False
) -> dict[str, Any]:
    reachable = route.distance < math.inf
    document: dict[str, Any] = {
        "source": _end(source),
        "target": _end(target),
        "reachable": reachable,
        "distance": route.distance,
        "exact": route.exact,
        "vertices": orjson.Fragment(encode_ids(route.vertices)) if reachable else None,
        "edges": route.edges if reachable else None,
    }
    if route.length is not None:
        document["length"] = route.length
    if route.departure is not None and route.arrival is not None:
        document["departure"] = route.departure.isoformat(timespec="milliseconds")
        document["arrival"] = route.arrival.isoformat(timespec="milliseconds")
    if route.coordinates is not None:
        document["geometry"] = _line_string(route.coordinates) if reachable else None
    if steps:
        if route.steps is None:
            raise MethodUnavailableError("steps need coordinates: build with --coordinates")
        document["steps"] = list(map(_step_fields, route.steps)) if reachable else None
        document["ways"] = route.ways if reachable else None
    return document


def _end(end: Any) -> object:
    """An id as text, or where a place is."""
    if isinstance(end, str) or not hasattr(end, "lon"):
        return str(end)
    return {"lon": end.lon, "lat": end.lat, "distance": end.distance}


def _line_string(points: NDArray[Any]) -> dict[str, Any]:
    # GeoJSON asks for two positions at least.
    points = points.repeat(2, axis=0) if len(points) == 1 else points
    return {"type": "LineString", "coordinates": orjson.Fragment(encode(points))}


def _step_fields(step: Step) -> dict[str, Any]:
    fields = {field.name: getattr(step, field.name) for field in dataclasses.fields(step)}
    points = fields.pop("coordinates")
    return fields | {"location": points[0].tolist(), "geometry": _line_string(points)}
