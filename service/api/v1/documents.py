"""One pair's answers as JSON objects, for the routes and for `--json`. Encode them with orjson."""

import math
from typing import TYPE_CHECKING, Any

import orjson

from oracle_core.options import MethodName
from oracle_core.results import Route
from service.http.replies import encode, encode_ids

if TYPE_CHECKING:
    from oracle_core import Oracle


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


def route_document(
    oracle: "Oracle", source: str, target: str, method: MethodName
) -> dict[str, Any]:
    return document_of_route(oracle.route(source, target, method=method), source, target)


def document_of_route(route: Route, source: str, target: str) -> dict[str, Any]:
    """The long lists are encoded here, from their arrays, which halves a route's cost."""
    reachable = route.distance < math.inf
    document: dict[str, Any] = {
        "source": source,
        "target": target,
        "reachable": reachable,
        "distance": route.distance,
        "exact": route.exact,
        "vertices": orjson.Fragment(encode_ids(route.vertices)) if reachable else None,
        "edges": route.edges if reachable else None,
    }
    if route.length is not None:
        document["length"] = route.length
    if (points := route.coordinates) is not None:
        # GeoJSON asks for two positions at least.
        points = points.repeat(2, axis=0) if len(points) == 1 else points
        line = {"type": "LineString", "coordinates": orjson.Fragment(encode(points))}
        document["geometry"] = line if reachable else None
    return document
