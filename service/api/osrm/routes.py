"""OSRM's services. Replies are never chunked, since VROOM needs a Content-Length."""

import contextlib
from collections.abc import Callable, Iterator

from fastapi import Request, Response

from service.api.context import Context
from service.api.osrm import schemas
from service.api.osrm.errors import refusal
from service.api.osrm.match import MatchOptions, OsrmMatchReply, match_document
from service.api.osrm.nearest import nearest_document
from service.api.osrm.options import (
    CommonOptions,
    NearestOptions,
    Point,
    RouteOptions,
    TableOptions,
)
from service.api.osrm.requests import osrm_router, service
from service.api.osrm.roads import Roads
from service.api.osrm.route import route_document
from service.api.osrm.table import table_document
from service.api.osrm.trip import OsrmTripReply, TripOptions, trip_document
from service.api.v1.fleet import run_match, trip_cost
from service.http.admission import LARGE, SEARCH
from service.http.errors import ProblemError
from service.http.replies import json_reply
from service.served import Query, Served
from service.settings import Settings

_OFFERED = ("route", "table", "nearest", "match", "trip")
_SERVICES = (*_OFFERED, "tile")
PREFIXES = tuple(f"/{name}/" for name in _SERVICES)
_POINT_COST, _LEG_COST = 4, 100
_CELLS_EACH, _VERTICES_EACH = 20, 50
"""So many cells of a table cost one look-up, and so many vertices in a search for alternatives."""

router, wrong_paths = osrm_router(), osrm_router()


@service(router, "route", RouteOptions, schemas.OsrmRouteReply)
async def osrm_route(context: Context, points: list[Point], options: RouteOptions) -> Response:
    """The best route through two or more points, in their order."""
    cost = (len(points) - 1) * (_LEG_COST + SEARCH * _searches(context, options))
    if count := options.alternative_count(len(points)):
        vertices = (await context.info())["vertices"]
        cost += count * _LEG_COST + min(vertices // _VERTICES_EACH, SEARCH)
    return await _answer(
        context,
        options,
        lambda roads: route_document(roads, points, options, context.settings),
        cost,
    )


@service(router, "table", TableOptions, schemas.OsrmTableReply)
async def osrm_table(context: Context, points: list[Point], options: TableOptions) -> Response:
    """Durations and distances of the best routes, from every source to every destination."""
    rows, columns = options.sides(len(points))
    context.check(cells := len(rows) * len(columns), "cells", "max_matrix_cells")
    searches = min(len(rows), len(columns)) * _searches(context, options)
    # A cell takes a fraction of a look-up. But many of them must queue, for their memory's sake.
    cost = cells if cells >= LARGE else cells // _CELLS_EACH
    cost += _POINT_COST * len(points) + SEARCH * searches
    return await _answer(
        context, options, lambda roads: table_document(roads, points, rows, columns, options), cost
    )


@service(router, "nearest", NearestOptions, schemas.OsrmNearestReply)
async def osrm_nearest(context: Context, points: list[Point], options: NearestOptions) -> Response:
    """The places on edges that are nearest to one point."""
    context.check(options.number, "results", "max_results")
    cost = _LEG_COST * options.number // 4
    return await _answer(
        context, options, lambda roads: nearest_document(roads, points, options), cost
    )


@service(router, "match", MatchOptions, OsrmMatchReply)
async def osrm_match(context: Context, points: list[Point], options: MatchOptions) -> Response:
    """The roads that a vehicle took, from its GPS fixes."""

    def document(roads: Roads) -> object:
        return match_document(roads, points, options, context.settings)

    return await run_match(lambda cost: _answer(context, options, document, cost), len(points))


@service(router, "trip", TripOptions, OsrmTripReply)
async def osrm_trip(context: Context, points: list[Point], options: TripOptions) -> Response:
    """The best order of one vehicle's stops. Up to 12 stops, no other order is better."""
    context.check(len(points) ** 2, "pairs of stops", "max_matrix_cells")
    cost = trip_cost(len(points), _searches(context, options))
    return await _answer(
        context,
        options,
        lambda roads: trip_document(roads, points, options, context.settings),
        cost,
    )


async def _wrong_path(request: Request, rest: str) -> None:
    name = request.scope["route"].name
    if name not in _OFFERED:
        raise refusal("InvalidService", f"{name} is not offered, only {', '.join(_OFFERED)}")
    if rest.partition("/")[0] != "v1":
        raise refusal("InvalidVersion", "the only version is v1")
    raise refusal("InvalidUrl", f"the path must be /{name}/v1/PROFILE/COORDINATES")


for _name in _SERVICES:
    wrong_paths.get(f"/{_name}/{{rest:path}}", name=_name, include_in_schema=False)(_wrong_path)


def warming(served: Served) -> Iterator[Query]:
    """Queries that load the kernels for places, directions and alternatives."""
    if not served.info["has_coordinates"]:
        return
    everything = dict.fromkeys(
        ["steps", "annotations", *["alternatives"] * served.warms_searches], "true"
    )
    roads, route = served.derived(Roads), RouteOptions.model_validate(everything)

    def ask() -> None:
        ends = served.oracle.coordinates(list(served.some_edge()))
        points = [tuple(ends[0]), tuple(ends.mean(axis=0))]
        for stops in points, points[:1] * 3, points * 2:
            with contextlib.suppress(ProblemError):
                route_document(roads, stops, route, Settings())
        with contextlib.suppress(ProblemError):
            for annotations in "duration", "distance":
                options = TableOptions.model_validate({"annotations": annotations})
                table_document(roads, points, [0, 1], [0, 1], options)

    yield ask


def _searches(context: Context, options: CommonOptions) -> bool:
    return bool(options.conditions) or context.served.derived(_exact_searches)


def _exact_searches(served: Served) -> bool:
    return served.oracle.guarantee("exact").searches


async def _answer(
    context: Context, options: CommonOptions, document: Callable[[Roads], object], cost: int
) -> Response:
    """The first request of each kind indexes the map, which may take a while."""
    return await context.run(
        lambda: json_reply(document(context.served.derived(Roads))), cost, options.kind()
    )
