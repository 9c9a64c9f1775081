"""The area that is in range of one source."""

import math
from typing import Annotated, Any

from fastapi import Query, Response

from oracle_core import LimitError, Oracle, Place, TimeLimitError
from service.api.context import CurrentContext
from service.api.routing import guarded_router
from service.api.v1 import queries, replies
from service.api.v1.questions import Question
from service.http.admission import LARGE, SEARCH
from service.http.errors import invalid
from service.http.replies import json_reply

_SMALL_ISOCHRONE = 2_000
"""Vertices in range, times the number of outlines."""

router = guarded_router("Many at once")


@router.get("/v1/isochrone", response_model=replies.IsochroneReply)
async def isochrone(
    query: Annotated[queries.IsochroneParameters, Query()], context: CurrentContext
) -> Response:
    """The area that can be reached within a distance, as GeoJSON. It is exact by every method."""
    given = query.source is not None, query.lon is not None, query.lat is not None
    if given not in ((True, False, False), (False, True, True)):
        raise invalid("give either source, or lon and lat")
    body = {
        "source": {"lon": query.lon, "lat": query.lat} if query.source is None else query.source,
        "max_distance": list(map(float, query.max_distance.split(","))),
        "reverse": query.reverse,
        "along": query.along,
        "method": query.method,
        **query.model_dump(include={*queries.Times.model_fields}),
    }
    return await post_isochrone(queries.IsochroneQuery.model_validate(body), context)


@router.post("/v1/isochrone", response_model=replies.IsochroneReply)
async def post_isochrone(query: queries.IsochroneQuery, context: CurrentContext) -> Response:
    """The same, with conditions."""
    question = Question(context, query, [query.source])
    limits = query.max_distance if isinstance(query.max_distance, list) else [query.max_distance]
    how: dict[str, Any] = {"reverse": query.reverse, "along": query.along}

    def answer(oracle: Oracle, sources: Any) -> Response:
        return json_reply(oracle.isochrones(sources[0], limits, **how))

    def answer_if_small(oracle: Oracle, sources: Any) -> Response | None:
        most = _SMALL_ISOCHRONE // len(limits)
        is_small = _has_few_in_range(oracle, sources[0], max(limits), most, how)
        return answer(oracle, sources) if is_small else None

    return await question.ask(answer_if_small, SEARCH) or await question.ask(answer, LARGE)


def _has_few_in_range(
    oracle: Oracle, source: Any, limit: float, most: int, how: dict[str, Any]
) -> bool:
    """Drawing takes far longer than this search. A place counts as its nearest vertex."""
    if isinstance(source, Place):
        if math.isnan(source.distance):
            return True
        (source,) = oracle.snap([source.lon], [source.lat], None, threads=1).vertices
    try:
        oracle.within([source], limit, max_results=most, threads=1, **how)
    except TimeLimitError:
        raise
    except LimitError:
        return False
    return True
