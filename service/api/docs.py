"""`/docs` and `/openapi.json`, with examples that work on the file that is served."""

import asyncio
import functools
import itertools
import math
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np
from fastapi.openapi.docs import get_swagger_ui_html

from service.http.admission import SEARCH
from service.http.context import Context
from service.http.openapi import with_examples
from service.http.replies import Reply, json_reply
from service.http.routing import Group
from service.http.static import StaticFiles
from service.served import Served

_TRIED_VERTICES = 8
_ASSETS = StaticFiles(resources.files("fastapi_offline") / "static")
# Relative links, so that the page works behind a proxy that adds a prefix.
_PAGE = get_swagger_ui_html(
    openapi_url="openapi.json",
    title="ramsey-oracle",
    swagger_js_url="docs/assets/swagger-ui-bundle.js",
    swagger_css_url="docs/assets/swagger-ui.css",
    swagger_favicon_url="docs/assets/favicon.png",
    swagger_ui_parameters={
        "validatorUrl": None,
        "displayRequestDuration": True,
        "tryItOutEnabled": True,
    },
).body


def group_for(make_document: Callable[[], dict[str, Any]]) -> Group:
    group, document_of = Group(), functools.cache(make_document)
    public = functools.partial(group.get, access="public", needs_graph=False)

    @public("/docs")
    async def page(context: Context) -> Reply:
        return Reply(bytes(_PAGE), "text/html; charset=utf-8")

    @public("/docs/assets/{name:path}")
    async def asset(context: Context) -> Reply:
        return _ASSETS.reply(context, context.path_parameters["name"])

    @public("/openapi.json")
    async def document(context: Context) -> Reply:
        examples = _PLACEHOLDERS
        context.graph = next(iter(context.graphs.values()))
        # A client without a key may not see real ids or places, so it gets placeholders.
        if context.is_authorized and (served := context.graph.current()):
            context.method()
            examples = await context.run(lambda: served.derived(_examples_from), SEARCH)
        filled = with_examples(await asyncio.to_thread(document_of), examples)
        return json_reply(filled | {"servers": [{"url": ".", "description": "This server"}]})

    return group


def _examples(ends: list[str], radius: float, points: Any, edge: Any) -> dict[str, dict[str, Any]]:
    """The arguments for each operation."""
    pair = {"source": ends[0], "target": ends[1]}
    pairs = {"sources": ends, "targets": ends[::-1]}
    near = {"sources": ends[:1], "candidates": ends}
    places = [f"{lon},{lat}" for lon, lat in points]
    trip = {"profile": "driving", "coordinates": ";".join(places)}
    return {
        **dict.fromkeys(["distance", "next_hop", "route"], pair),
        **dict.fromkeys(["distances", "matrix", "routes", "next_hops"], pairs),
        "nearest": near | {"count": 1},
        "within": near | {"max_distance": radius},
        "aggregate": near | {"values": [1, 2], "max_distance": radius},
        "snap": {"lon": [points[0][0]], "lat": [points[0][1]]},
        "isochrone": {"source": ends[0], "max_distance": f"{radius / 4:g}"},
        "update": edge,
        "osrm_route": trip,
        "osrm_table": trip,
        "osrm_nearest": trip | {"coordinates": places[0]},
    }


_PLACES = [[0.01, 0.01], [0.06, 0.04]]
_NO_CHANGE: dict[str, Any] = {"edges": [], "weights": []}
_PLACEHOLDERS = _examples(["0", "1"], 60, _PLACES, _NO_CHANGE)


def _examples_from(served: Served) -> dict[str, dict[str, Any]]:
    """Examples for the two farthest of a few vertices, with a route both ways if possible."""
    oracle, last = served.oracle, served.info["vertices"] - 1
    spread = np.linspace(0, last, _TRIED_VERTICES).astype(np.int64)
    ids = [*map(served.engine.ids.id_of, spread.tolist()), *served.some_edge()]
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
