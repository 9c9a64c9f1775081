"""OSRM's HTTP routes. Replies are never chunked, since VROOM needs a Content-Length."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from oracle_core.errors import shorten
from service.api.osrm import schemas
from service.api.osrm.answers import nearest_document, table_document
from service.api.osrm.errors import error_reply, refusal
from service.api.osrm.options import (
    CommonOptions,
    NearestOptions,
    Point,
    RouteOptions,
    SomeOptions,
    TableOptions,
    parse_url,
)
from service.api.osrm.roads import Roads
from service.api.osrm.route import route_document
from service.http.admission import SEARCH
from service.http.context import Context
from service.http.errors import ProblemError
from service.http.openapi import described
from service.http.replies import Reply, encode
from service.http.routing import Group
from service.served import Query, Served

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


def _graph_in_path(parameters: Mapping[str, str], names: Collection[str]) -> str | None:
    """Clients send `driving` unless told otherwise, so it stands for the default graph."""
    profile = parameters["profile"]
    if profile in names:
        return profile
    if profile != "driving" and len(names) > 1:
        offered = ", ".join(map(shorten, names))
        raise refusal("InvalidValue", f"unknown profile {shorten(profile)}: there are {offered}")
    return None


def _warming(served: Served) -> Iterator[Query]:
    """Queries that load the kernels for places, directions and alternatives."""
    if (geography := served.engine.contents.geography) is None:
        return
    everything = dict.fromkeys(["steps", "annotations", "alternatives"], "true")
    roads, route = served.derived(Roads), RouteOptions.model_validate(everything)

    def ask() -> None:
        with contextlib.suppress(ProblemError):
            stretches = roads.allowed(route).locator.stretches
            ends = geography.points[[stretches.tail[0], stretches.head[0]]]
            points = [tuple(ends[0]), tuple(ends.mean(axis=0))]
            route_document(roads, points[:1] * 2, route, lambda _: None)
            with contextlib.suppress(ProblemError):
                route_document(roads, points, route, lambda _: None)
            for annotations in "duration", "distance":
                options = TableOptions.model_validate({"annotations": annotations})
                table_document(roads, points, [0, 1], [0, 1], options)

    yield ask


group = Group(
    tag="OSRM's protocol",
    error_prefixes=tuple(f"/{service}/" for service in _SERVICES),
    error_reply=error_reply,
    graph_in_path=_graph_in_path,
    warming=_warming,
)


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


@group.get("/route/v1/{profile}/{coordinates}", _described(schemas.OsrmRouteReply, RouteOptions))
async def osrm_route(context: Context) -> Reply:
    """The best route through two or more points, in their order."""
    roads, points, options = _read(context, RouteOptions)

    def check_size(size: int) -> None:
        context.check(size, "points of geometry or more", "max_results")

    cost = (len(points) - 1) * (_LEG_COST + SEARCH * _searches(context, options))
    cost += SEARCH * (options.alternative_count(len(points)) > 0)
    return await _answer(
        context, options, lambda: route_document(roads, points, options, check_size), cost
    )


@group.get("/table/v1/{profile}/{coordinates}", _described(schemas.OsrmTableReply, TableOptions))
async def osrm_table(context: Context) -> Reply:
    """Durations and distances of the best routes, from every source to every destination."""
    roads, points, options = _read(context, TableOptions)
    rows, columns = options.sides(len(points))
    context.check(len(rows) * len(columns), "cells", "max_matrix_cells")
    searches = min(len(rows), len(columns)) * _searches(context, options)
    cost = len(rows) * len(columns) + _POINT_COST * len(points) + SEARCH * searches
    return await _answer(
        context, options, lambda: table_document(roads, points, rows, columns, options), cost
    )


@group.get(
    "/nearest/v1/{profile}/{coordinates}", _described(schemas.OsrmNearestReply, NearestOptions)
)
async def osrm_nearest(context: Context) -> Reply:
    """The places on edges that are nearest to one point."""
    roads, points, options = _read(context, NearestOptions)
    context.check(options.number, "results", "max_results")
    cost = _POINT_COST * options.number
    return await _answer(context, options, lambda: nearest_document(roads, points, options), cost)


async def _wrong_path(context: Context) -> Reply:
    service, version = context.scope["path"].split("/")[1:3]
    if service not in _OFFERED:
        raise refusal("InvalidService", f"{service} is not offered, only {', '.join(_OFFERED)}")
    if version != "v1":
        raise refusal("InvalidVersion", "the only version is v1")
    raise refusal("InvalidUrl", f"the path must be /{service}/v1/PROFILE/COORDINATES")


for _service in _SERVICES:
    group.get(f"/{_service}/{{rest:path}}", needs_graph=False)(_wrong_path)


def _read(context: Context, model: type[SomeOptions]) -> tuple[Roads, list[Point], SomeOptions]:
    points, options = parse_url(context.path_parameters["coordinates"], context.query_string, model)
    context.check(len(points), "coordinates", "max_pairs")
    return context.served.derived(Roads), points, options


def _searches(context: Context, options: CommonOptions) -> bool:
    return options.exclude is not None or context.served.offer("exact").searches


async def _answer(
    context: Context, options: CommonOptions, document: Callable[[], object], cost: int
) -> Reply:
    """The first request of each kind indexes the map, which may take a while."""
    asked, kind = context.served.derived(Roads).asked, options.kind()
    body = await context.run(lambda: encode(document()), cost + SEARCH * (kind not in asked))
    asked.add(kind)
    return Reply(body)
