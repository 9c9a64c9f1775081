"""One source and one target."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from oracle_core.options import MethodName
from service.api.v1.documents import distance_document, next_hop_document, route_document
from service.api.v1.schemas import DistanceReply, NextHopQuery, NextHopReply, PairQuery, RouteReply
from service.http.admission import SEARCH
from service.http.context import Context
from service.http.openapi import described
from service.http.replies import Reply, encode
from service.http.routing import Group
from service.served import Query, Served

group = Group(tag="One pair")

_PLAIN_QUERY = re.compile(rb"source=([\w.~-]*)&target=([\w.~-]*)")
"""Most requests look like this, and need neither decoding nor a model."""


@group.get("/v1/distance", described(DistanceReply, query=PairQuery))
async def distance(context: Context) -> Reply:
    """The true distance lies between `lower_bound` and `distance`."""
    return await _answer(context, PairQuery, distance_document)


@group.get("/v1/next-hop", described(NextHopReply, query=NextHopQuery))
async def next_hop(context: Context) -> Reply:
    """Where a packet that is now at `source` goes next. Hops never loop."""
    return await _answer(context, NextHopQuery, next_hop_document)


@group.get("/v1/route", described(RouteReply, query=PairQuery))
async def route(context: Context) -> Reply:
    """The vertices and edges of a route. `exact` says that it is proven to be a shortest one."""
    return await _answer(context, PairQuery, route_document)


async def _answer(context: Context, model: type[PairQuery], document: Callable[..., Any]) -> Reply:
    arguments: dict[str, Any]
    if plain := _PLAIN_QUERY.fullmatch(context.query_string):
        arguments = {"source": plain[1].decode(), "target": plain[2].decode()}
    else:
        arguments = vars(context.query(model))
    method = arguments["method"] = context.method(arguments.get("method"))
    offer = context.served.offer(method)
    searches = offer.routes_search if document is route_document else offer.searches
    work = partial(document, context.oracle, **arguments)
    return Reply(encode(await context.run(work, SEARCH * searches)))


def basic_queries(served: Served, method: MethodName) -> Iterator[Query]:
    ids = list(map(str, served.some_ids(3)))
    # Two vertices may have no path, which skips some kernels. One always reaches itself.
    for target in ids:
        for document in distance_document, next_hop_document, route_document:
            yield partial(document, served.oracle, ids[0], target, method)
