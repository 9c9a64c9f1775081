"""The routes. A reply goes in one piece with a Content-Length, since VROOM can read no other."""

import contextlib
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.types import ASGIApp, Receive, Scope, Send

from oracle_core import MethodUnavailableError
from oracle_core.base.arrays import Floats
from service.api.osrm import schemas
from service.api.osrm.answers import nearest_document, route_document, table_document
from service.api.osrm.errors import error_reply, refusal
from service.api.osrm.options import (
    CommonOptions,
    NearestOptions,
    RouteOptions,
    SomeOptions,
    TableOptions,
    parse_url,
)
from service.api.osrm.roads import Roads
from service.http.context import SEARCH, Context
from service.http.dispatch import Group
from service.http.openapi import described
from service.http.replies import JSON_TYPE, encode
from service.served import Served

_OFFERED = ("route", "table", "nearest")
_SERVICES = (*_OFFERED, "match", "trip", "tile")
_POINT_COST, _LEG_COST = 10, 100
_PATH_PARAMETERS = {
    "profile": {"description": "Any name: a file has one profile.", "examples": ["driving"]},
    "coordinates": {
        "description": "lon,lat;lon,lat or polyline(…) or polyline6(…)",
        "examples": ["0.01,0.01;0.06,0.04"],
    },
}

_roads: WeakKeyDictionary[Served, Roads] = WeakKeyDictionary()

router = APIRouter(tags=["OSRM's protocol"])


def _described(reply: type[BaseModel], options: type[CommonOptions]) -> dict[str, Any]:
    keywords = described(reply, query=options)
    keywords["responses"] = {
        "default": {"model": schemas.OsrmError, "description": "400, or else 401, 408 or 503."}
    }
    keywords["openapi_extra"]["parameters"][:0] = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string", **schema}}
        for name, schema in _PATH_PARAMETERS.items()
    ]
    return keywords


@router.get("/route/v1/{profile}/{coordinates}", **_described(schemas.OsrmRouteReply, RouteOptions))
async def osrm_route(request: Request) -> Response:
    """The best route through two or more points, in their order."""
    context, roads, points, options = _read(request, RouteOptions)

    def check_size(size: int) -> None:
        context.check(size, "points of geometry or more", "max_results")

    cost = (len(points) - 1) * (_LEG_COST + SEARCH * context.served.searches("exact"))
    return await _answer(context, lambda: route_document(roads, points, options, check_size), cost)


@router.get("/table/v1/{profile}/{coordinates}", **_described(schemas.OsrmTableReply, TableOptions))
async def osrm_table(request: Request) -> Response:
    """Durations and distances of the best routes, from every source to every destination."""
    context, roads, points, options = _read(request, TableOptions)
    rows, columns = options.sides(len(points))
    context.check(len(rows) * len(columns), "cells", "max_matrix_cells")
    searches = min(len(rows), len(columns)) * context.served.searches("exact")
    cost = len(rows) * len(columns) + _POINT_COST * len(points) + SEARCH * searches
    return await _answer(
        context, lambda: table_document(roads, points, rows, columns, options), cost
    )


@router.get(
    "/nearest/v1/{profile}/{coordinates}", **_described(schemas.OsrmNearestReply, NearestOptions)
)
async def osrm_nearest(request: Request) -> Response:
    """The vertices nearest to one point."""
    context, roads, points, options = _read(request, NearestOptions)
    context.check(options.number, "results", "max_results")
    cost = _POINT_COST * options.number
    return await _answer(context, lambda: nearest_document(roads, points, options), cost)


async def _wrong_path(request: Request) -> Response:
    service, version = request.scope["path"].split("/")[1:3]
    if service not in _OFFERED:
        raise refusal("InvalidService", f"{service} is not offered, only {', '.join(_OFFERED)}")
    if version != "v1":
        raise refusal("InvalidVersion", "the only version is v1")
    raise refusal("InvalidUrl", f"the path must be /{service}/v1/PROFILE/COORDINATES")


for _service in _SERVICES:
    router.add_api_route(f"/{_service}/{{rest:path}}", _wrong_path, include_in_schema=False)


class Shortcut:
    """Middleware that calls the three directly, since FastAPI's way costs more than a route."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._routes = {
            route.path.partition("/{")[0]: route
            for route in router.routes
            if isinstance(route, APIRoute) and route.include_in_schema
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start, *rest = scope.get("path", "").rsplit("/", 2)
        reply = self._app
        if start in self._routes and scope["method"] == "GET" and all(rest):
            scope["route"], scope["path_params"] = self._routes[start], {"coordinates": rest[1]}
            reply = await scope["route"].endpoint(Request(scope, receive))
        await reply(scope, receive, send)


def _read(request: Request, model: type[SomeOptions]) -> tuple[Context, Roads, Floats, SomeOptions]:
    context, coordinates = Context.of(request), request.scope["path_params"]["coordinates"]
    points, options = parse_url(coordinates, request.scope["query_string"], model)
    context.check(len(points), "coordinates", "max_pairs")
    return context, _roads_of(context.served), points, options


def _roads_of(served: Served) -> Roads:
    if (roads := _roads.get(served)) is None:
        roads = _roads[served] = Roads(served.oracle)
    return roads


async def _answer(context: Context, document: Callable[[], object], cost: int) -> Response:
    return Response(await context.run(lambda: encode(document()), cost), media_type=JSON_TYPE)


def _warm(served: Served) -> None:
    """What the other routes' queries leave cold: the snapping and the drawing."""
    with contextlib.suppress(MethodUnavailableError):
        options = RouteOptions.model_validate({"radiuses": "unlimited;unlimited"})
        route_document(_roads_of(served), np.zeros((2, 2)), options, lambda _: None)


group = Group(
    router,
    error_prefixes=tuple(f"/{service}/" for service in _SERVICES),
    error_reply=error_reply,
    warm=_warm,
)
