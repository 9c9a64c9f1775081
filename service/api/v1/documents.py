"""One pair's answers as JSON objects, for the routes and for `--json`. Encode them with orjson."""

import math
from typing import TYPE_CHECKING, Any

from oracle_core.options import MethodName

if TYPE_CHECKING:
    from oracle_core import Oracle


def distance_document(
    oracle: "Oracle", source: str, target: str, method: MethodName
) -> dict[str, Any]:
    estimate = oracle.estimate(source, target, method=method)
    return {
        "source": source,
        "target": target,
        "reachable": estimate.distance < math.inf,
        "distance": estimate.distance,
        "lower_bound": estimate.lower_bound,
        "exact": estimate.exact,
    }


def next_hop_document(
    oracle: "Oracle", source: str, target: str, method: MethodName
) -> dict[str, Any]:
    hop = oracle.next_hop(source, target, method=method)
    return {
        "source": source,
        "target": target,
        "reachable": hop is not None or source == target,
        "next_hop": None if hop is None else str(hop),
    }


def route_document(
    oracle: "Oracle", source: str, target: str, method: MethodName
) -> dict[str, Any]:
    route = oracle.route(source, target, method=method)
    reachable = bool(route.vertices)
    document: dict[str, Any] = {
        "source": source,
        "target": target,
        "reachable": reachable,
        "distance": route.distance,
        "exact": route.exact,
        "vertices": list(map(str, route.vertices)) if reachable else None,
        "edges": route.edges if reachable else None,
    }
    if route.length is not None:
        document["length"] = route.length
    if route.coordinates is not None:
        points = route.coordinates.tolist()
        # GeoJSON asks for two positions at least.
        line = {"type": "LineString", "coordinates": points * 2 if len(points) == 1 else points}
        document["geometry"] = line if reachable else None
    return document
