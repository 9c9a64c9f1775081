"""Arguments for each operation of the OpenAPI document, that work on the file that is served."""

import itertools
import math
from typing import Any

import numpy as np

from service.served import Served

_TRIED_VERTICES = 8


def _examples(ends: list[str], radius: float, points: Any, edge: Any) -> dict[str, dict[str, Any]]:
    """The arguments for each operation."""
    pair = {"source": ends[0], "target": ends[1]}
    pairs = {"sources": ends, "targets": ends[::-1]}
    near = {"sources": ends[:1], "candidates": ends}
    places = [f"{lon},{lat}" for lon, lat in points]
    trip = {"profile": "driving", "coordinates": ";".join(places)}
    return {
        **dict.fromkeys(["distance", "next_hop", "route"], pair),
        **dict.fromkeys(["post_distance", "post_next_hop", "post_route"], pair),
        **dict.fromkeys(["count_routes", "post_count_routes"], pair),
        **dict.fromkeys(["all_routes", "post_all_routes"], pair),
        **dict.fromkeys(["distances", "matrix", "routes", "next_hops"], pairs),
        "nearest": near | {"count": 1},
        "within": near | {"max_distance": radius},
        "aggregate": near | {"values": [1, 2], "max_distance": radius},
        "snap": {"lon": [points[0][0]], "lat": [points[0][1]]},
        "isochrone": {"source": ends[0], "max_distance": f"{radius / 4:g}"},
        "post_isochrone": {"source": ends[0], "max_distance": radius / 4},
        "update": edge,
        "match": {"lon": [lon for lon, _ in points], "lat": [lat for _, lat in points]},
        "trip": {"stops": ends, "round_trip": False},
        **dict.fromkeys(["osrm_match", "osrm_trip"], trip),
        **dict.fromkeys(["post_osrm_match", "post_osrm_trip"], trip | {"coordinates": points}),
        "put_layer": {"name": "example", **edge, "expires_in": 60},
        "delete_layer": {"name": "example"},
        "osrm_route": trip,
        "osrm_table": trip,
        "osrm_nearest": trip | {"coordinates": places[0]},
        "post_osrm_route": trip | {"coordinates": points},
        "post_osrm_table": trip | {"coordinates": points},
        "post_osrm_nearest": trip | {"coordinates": points[:1]},
    }


_PLACES = [[0.01, 0.01], [0.06, 0.04]]
_NO_CHANGE: dict[str, Any] = {"edges": [], "weights": []}
PLACEHOLDERS = _examples(["0", "1"], 60, _PLACES, _NO_CHANGE)


def examples_from(served: Served) -> dict[str, dict[str, Any]]:
    """Examples for the two farthest of a few vertices, with a route both ways if possible."""
    oracle, first = served.oracle, served.oracle.list_ids(limit=100_000)
    spread = np.linspace(0, len(first) - 1, _TRIED_VERTICES).astype(np.int64)
    ids = [*(first[index] for index in spread), *served.some_edge()]
    distances = oracle.matrix(ids, threads=1)
    round_trips = np.where(distances + distances.T < math.inf, distances, -1)
    one_way = np.where(distances < math.inf, distances, -1)
    farthest = (round_trips if round_trips.max() > 0 else one_way).argmax()
    source, target = (ids[index] for index in np.unravel_index(farthest, distances.shape))
    route = oracle.route(source, target)
    points = _PLACES if route.coordinates is None else route.coordinates[[0, -1]].tolist()
    # The example update sets an edge to its present weight, so that trying it changes nothing.
    edge = _NO_CHANGE
    for tail, head in itertools.pairwise(route.vertices[:2]):
        if len((hop := oracle.route(tail, head)).edges) == 1:
            edge = {"edges": hop.edges, "weights": [hop.distance]}
    return _examples([str(source), str(target)], route.distance, points, edge)
