"""Routes and next hops for many pairs."""

import math
from collections.abc import Iterator
from typing import Any

import orjson
from fastapi import Response

from oracle_core import MethodName, Oracle, Route, heed_deadline
from service.api.context import CurrentContext
from service.api.routing import guarded_router
from service.api.v1 import queries, replies
from service.api.v1.documents import document_of_route
from service.api.v1.questions import Question
from service.http.admission import SEARCH
from service.http.encoding import encode
from service.http.errors import invalid, too_large
from service.http.replies import json_reply

_ROUTE_COST, _HOP_COST, _ALL_HOPS_COST = 500, 10, 200
_PAIRS_AT_ONCE = 32
"""The size of the reply is checked after each chunk of this many pairs."""

router = guarded_router("Many at once")


@router.post("/v1/routes", response_model=replies.RoutesReply)
async def routes(query: queries.RoutesQuery, context: CurrentContext) -> Response:
    """For each pair, up to `count` routes with no vertex twice, shortest first."""
    question, pairs = Question(context, query, query.sources, query.targets), query.pair_count()
    context.check(pairs * (count := query.route_count()), "routes", "max_pairs")

    def answer(oracle: Oracle, sources: Any, targets: Any) -> Response:
        room, lists = context.settings.max_results, []
        found = _routes_by_pair(oracle, sources, targets, query, question.method)
        for source, target, some in zip(sources, targets, found, strict=True):
            if (room := room - sum(len(route.vertices) for route in some)) < 0:
                what = "the routes have too many vertices"
                raise too_large(what, context.settings, "max_results")
            documents = [document_of_route(route, source, target, query.steps) for route in some]
            # Pair by pair, since the encoder holds the GIL.
            lists.append(orjson.Fragment(encode(documents)))
        return json_reply({"routes": lists})

    searches = count > 1 or question.routes_search
    each = SEARCH if searches else _ROUTE_COST * (1 + 4 * query.steps)
    return await question.ask(answer, pairs * count * each)


@router.post("/v1/next-hops", response_model=replies.NextHopsReply)
async def next_hops(query: queries.NextHopsQuery, context: CurrentContext) -> Response:
    """For each pair, where to go next. With `all`, every neighbour that begins a shortest route."""
    question, pairs = Question(context, query, query.sources, query.targets), query.pair_count()
    method = question.method
    if query.previous is not None and (query.all or len(query.previous) != pairs):
        raise invalid("previous needs one entry for each pair, and does not go with all")

    def one_each(oracle: Oracle, sources: Any, targets: Any) -> Iterator[Any]:
        if query.previous is None:
            yield from oracle.next_hops(sources, targets, method=method, threads=1)
            return
        for source, target, previous in zip(sources, targets, query.previous, strict=True):
            heed_deadline()
            yield oracle.next_hop(source, target, method=method, previous=previous)

    def all_of_each(oracle: Oracle, sources: Any, targets: Any) -> Iterator[list[str]]:
        room = context.settings.max_results
        for source, target in zip(sources, targets, strict=True):
            heed_deadline()
            hops = oracle.all_next_hops(source, target, method=method)
            if (room := room - len(hops)) < 0:
                raise too_large("there are too many next hops", context.settings, "max_results")
            yield list(map(str, hops))

    def answer(oracle: Oracle, *ends: Any) -> Response:
        if query.all:
            return json_reply({"next_hops": list(all_of_each(oracle, *ends)), "exact": True})
        hops = [hop if hop is None else str(hop) for hop in one_each(oracle, *ends)]
        return json_reply({"next_hops": hops, "exact": oracle.guarantee(method).is_exact})

    searches = question.searches or (query.all and context.oracle.guarantee("exact").searches)
    each = SEARCH if searches else _ALL_HOPS_COST if query.all else _HOP_COST
    return await question.ask(answer, pairs * each)


def _routes_by_pair(
    oracle: Oracle, sources: Any, targets: Any, query: queries.RoutesQuery, method: MethodName
) -> Iterator[list[Route]]:
    """A pair with no path has no routes."""
    if (count := query.route_count()) > 1:
        find = oracle.alternatives if query.alternatives else oracle.shortest_routes
        for source, target in zip(sources, targets, strict=True):
            heed_deadline()
            yield find(source, target, count, method=method)
        return
    for first in range(0, len(sources), _PAIRS_AT_ONCE):
        part = slice(first, first + _PAIRS_AT_ONCE)
        found = oracle.routes(sources[part], targets[part], method=method, threads=1)
        yield from ([route] if route.distance < math.inf else [] for route in found)
