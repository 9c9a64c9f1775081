"""One source and one target."""

import re
from collections.abc import Iterator
from functools import partial

from oracle_core.options import MethodName
from service.api.v1.documents import distance_document, next_hop_document, quick_route_document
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
    source, target, method, _ = _read(context, PairQuery)
    work = partial(distance_document, context.oracle, source, target, method)
    return Reply(encode(await context.run(work, SEARCH * context.served.offer(method).searches)))


@group.get("/v1/next-hop", described(NextHopReply, query=NextHopQuery))
async def next_hop(context: Context) -> Reply:
    """Where a packet that is now at `source` goes next. Hops never loop."""
    source, target, method, previous = _read(context, NextHopQuery)
    work = partial(next_hop_document, context.oracle, source, target, method, previous)
    return Reply(encode(await context.run(work, SEARCH * context.served.offer(method).searches)))


@group.get("/v1/route", described(RouteReply, query=PairQuery))
async def route(context: Context) -> Reply:
    """The vertices and edges of a route. `exact` says that it is proven to be a shortest one."""
    source, target, method, _ = _read(context, PairQuery)
    work = partial(quick_route_document, context.served.engine, source, target, method)
    searches = context.served.offer(method).routes_search
    return Reply(encode(await context.run(work, SEARCH * searches)))


def _read(context: Context, model: type[PairQuery]) -> tuple[str, str, MethodName, str | None]:
    """The source, the target, the method, and the vertex before the source."""
    if plain := _PLAIN_QUERY.fullmatch(context.query_string):
        return plain[1].decode(), plain[2].decode(), context.method(), None
    pair = context.query(model)
    return pair.source, pair.target, context.method(pair.method), getattr(pair, "previous", None)


def basic_queries(served: Served, method: MethodName) -> Iterator[Query]:
    tail, head = map(str, served.some_edge())
    for target in tail, head:
        yield partial(distance_document, served.oracle, tail, target, method)
        yield partial(next_hop_document, served.oracle, tail, target, method)
        yield partial(quick_route_document, served.engine, tail, target, method)
