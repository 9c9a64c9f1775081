"""One source and one target."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, Request, Response

from oracle_core import Oracle
from oracle_core.options import MethodName
from service.api.v1.documents import distance_document, next_hop_document, route_document
from service.api.v1.schemas import DistanceReply, NextHopReply, PairQuery, RouteReply
from service.http.context import SEARCH, Context
from service.http.dispatch import Group
from service.http.openapi import described
from service.http.replies import json_reply
from service.served import Served, warm_queries

router = APIRouter(prefix="/v1", tags=["One pair"])
group = Group(router, warm=warm_queries)


@router.get("/distance", **described(DistanceReply, query=PairQuery))
async def distance(request: Request) -> Response:
    """The true distance lies between `lower_bound` and `distance`."""
    return await _answer(request, distance_document, Served.searches)


@router.get("/next-hop", **described(NextHopReply, query=PairQuery))
async def next_hop(request: Request) -> Response:
    """Where a packet that is now at `source` goes next. Hops never loop."""
    return await _answer(request, next_hop_document, Served.searches)


@router.get("/route", **described(RouteReply, query=PairQuery))
async def route(request: Request) -> Response:
    """The vertices and edges of a route. `exact` says that it is proven to be a shortest one."""
    return await _answer(request, route_document, Served.searches_routes)


async def _answer(
    request: Request,
    document: Callable[[Oracle, str, str, MethodName], object],
    searches: Callable[[Served, MethodName], bool],
) -> Response:
    context = Context.of(request)
    pair = context.query(PairQuery)
    method = context.method(pair.method)
    work = partial(document, context.oracle, pair.source, pair.target, method)
    return json_reply(await context.run(work, SEARCH * searches(context.served, method)))
