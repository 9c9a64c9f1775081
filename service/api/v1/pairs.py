"""One source and one target. A GET takes ids, and a POST also positions and conditions."""

from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel

from oracle_core import Oracle
from service.api.context import Context, CurrentContext, current_context
from service.api.routing import described, guarded_router, parameters_in, validated
from service.api.v1 import queries, replies
from service.api.v1.documents import distance_document, document_of_route, next_hop_document
from service.api.v1.questions import Question
from service.http.admission import SEARCH
from service.http.replies import json_reply

router = guarded_router("One pair")


# First, since plain GETs of the other two are answered before they reach a router.
@router.get(
    "/v1/route", response_model=replies.RouteReply, openapi_extra=described(queries.RouteParameters)
)
async def route(request: Request) -> Response:
    """The vertices and edges of a route. `exact` says that it is proven to be a shortest one."""
    fields, context = await _read(request, queries.RouteParameters)
    return await post_route(queries.RouteQuery.model_validate(fields), context)


@router.get(
    "/v1/distance",
    response_model=replies.DistanceReply,
    openapi_extra=described(queries.PairParameters),
)
async def distance(request: Request) -> Response:
    """The true distance lies between `lower_bound` and `distance`."""
    fields, context = await _read(request, queries.PairParameters)
    return await post_distance(queries.PairQuery.model_validate(fields), context)


@router.post("/v1/distance", response_model=replies.DistanceReply)
async def post_distance(query: queries.PairQuery, context: CurrentContext) -> Response:
    """The same, for ids or positions, and with conditions."""
    question = Question(context, query, [query.source], [query.target])

    def answer(oracle: Oracle, sources: Any, targets: Any) -> Response:
        return json_reply(distance_document(oracle, sources[0], targets[0], question.method))

    return await question.ask(answer, question.cost(1, 1), is_basic=True)


@router.get(
    "/v1/next-hop",
    response_model=replies.NextHopReply,
    openapi_extra=described(queries.NextHopParameters),
)
async def next_hop(request: Request) -> Response:
    """Where a packet that is now at `source` goes next. Hops never loop."""
    fields, context = await _read(request, queries.NextHopParameters)
    return await post_next_hop(queries.NextHopQuery.model_validate(fields), context)


@router.post("/v1/next-hop", response_model=replies.NextHopReply)
async def post_next_hop(query: queries.NextHopQuery, context: CurrentContext) -> Response:
    """The same, for ids or positions, and with conditions."""
    question = Question(context, query, [query.source], [query.target])

    def answer(oracle: Oracle, sources: Any, targets: Any) -> Response:
        ends = sources[0], targets[0]
        return json_reply(next_hop_document(oracle, *ends, question.method, query.previous))

    return await question.ask(answer, question.cost(1, 1), is_basic=True)


@router.post("/v1/route", response_model=replies.RouteReply)
async def post_route(query: queries.RouteQuery, context: CurrentContext) -> Response:
    """The same, for ids or positions, and with conditions."""
    question = Question(context, query, [query.source], [query.target])

    def answer(oracle: Oracle, sources: Any, targets: Any) -> Response:
        found = oracle.route(*(ends := (sources[0], targets[0])), method=question.method)
        return json_reply(document_of_route(found, *ends, query.steps))

    cost = SEARCH * question.routes_search
    return await question.ask(answer, cost, is_basic=not query.steps)


async def _read(request: Request, model: type[BaseModel]) -> tuple[dict[str, Any], Context]:
    given = dict(parameters_in(request.scope["query_string"]))
    context = await current_context(request, given.get("graph"))
    return vars(validated(model, given)), context
