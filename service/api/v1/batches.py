"""Many sources at once. The workers are the server's parallelism, so each query has one thread."""

from functools import partial
from typing import Any

import numpy as np
from fastapi import Request, Response

from oracle_core import LimitError, Oracle, Place, Places, TimeLimitError
from service.api.context import CurrentContext
from service.api.routing import failures, guarded_router
from service.api.v1 import queries, replies
from service.api.v1.questions import Question
from service.http.admission import LARGE, THREADED
from service.http.errors import ProblemError, too_large
from service.http.replies import JSON_TYPE, NPY_TYPE, arrays_reply, npy_reply, qualities

_SNAP_COST = _RANGE_COST = 10

router = guarded_router("Many at once")


@router.post("/v1/distances", response_model=replies.PairsReply)
async def distances(query: queries.PairsQuery, context: CurrentContext) -> Response:
    """Distances pair by pair: the first source to the first target, and so on."""
    question = Question(context, query, query.sources, query.targets)

    def answer(oracle: Oracle, sources: Any, targets: Any) -> Response:
        how: Any = "nan" if query.unknown == "null" else "raise"
        found = oracle.estimates(sources, targets, method=question.method, unknown=how, threads=1)
        unknown = np.isnan(found.distance)
        fields: dict[str, Any] = {"distances": found.distance, "lower_bounds": found.lower_bound}
        fields["exact"] = bool((found.exact | unknown).all())
        if query.unknown == "null":
            # JSON has one null for both, so this tells an unknown end from a missing path.
            fields["unknown"] = np.flatnonzero(unknown | _are_lost(sources) | _are_lost(targets))
        return arrays_reply(fields)

    return await question.ask(answer, question.cost(query.pair_count(), 1), is_basic=True)


@router.post(
    "/v1/matrix",
    response_model=replies.MatrixReply,
    responses={200: {"content": {NPY_TYPE: {}}}, **failures(406)},
)
async def matrix(query: queries.MatrixQuery, context: CurrentContext) -> Response:
    """Every source to every target. With `Accept: application/x-npy`, as a NumPy file."""
    question = Question(context, query, query.sources, query.targets)
    height, as_npy = len(query.sources), _wants_npy(context.request)
    width = height if query.targets is None else len(query.targets)
    context.check(height * width, "cells", "max_matrix_cells")

    def answer(oracle: Oracle, sources: Any, targets: Any) -> Response:
        cells = oracle.matrix(
            sources,
            targets,
            method=question.method,
            dtype=query.dtype,
            unreachable=query.unreachable,
            along=query.along,
            threads=1,
        )
        exact = oracle.guarantee(question.method).is_exact
        return npy_reply(cells) if as_npy else arrays_reply({"distances": cells, "exact": exact})

    return await question.ask(answer, question.cost(height, width), is_basic=True)


@router.post("/v1/nearest", response_model=replies.NearestReply)
async def nearest(query: queries.NearestQuery, context: CurrentContext) -> Response:
    """For each source, the `count` candidates to which it has the shortest way."""
    question = Question(context, query, query.sources, query.candidates)
    context.check(max(len(query.sources), 1) * query.count, "results", "max_results")

    def answer(oracle: Oracle, sources: Any, candidates: Any) -> Response:
        how = _range_options(question, query.reverse)
        found = oracle.nearest(sources, candidates, query.count, query.max_distance, **how)
        exact = oracle.guarantee(question.method).is_exact
        return arrays_reply(
            {"indices": found.indices, "distances": found.distances, "exact": exact}
        )

    cost = question.cost(len(query.sources), len(query.candidates) + query.count)
    return await question.ask(answer, cost, is_basic=not query.reverse)


@router.post("/v1/within", response_model=replies.WithinReply)
async def within(query: queries.WithinQuery, context: CurrentContext) -> Response:
    """An entry for each source and each candidate in its range: by source, then nearest first."""
    question = Question(context, query, query.sources, query.candidates)
    found_as = "indices" if dict in map(type, query.candidates or ()) else "vertices"

    def up_to(most: int, oracle: Oracle, sources: Any, candidates: Any) -> Response | None:
        how = _range_options(question, query.reverse)
        how["along"] = query.along
        try:
            found = oracle.within(sources, query.max_distance, candidates, max_results=most, **how)
        except TimeLimitError:
            raise
        except LimitError:
            return None
        fields = {"source_index": found.source_index, found_as: found.vertices}
        exact = oracle.guarantee(question.method).is_exact
        return arrays_reply(fields | {"distances": found.distances, "exact": exact}, "vertices")

    most, count, reply = context.settings.max_results, len(query.sources), None
    width = (
        (await context.info())["vertices"] if query.candidates is None else len(query.candidates)
    )
    cost, least = question.cost(count, width), THREADED + _RANGE_COST * count
    ask = partial(question.ask, is_basic=not query.reverse)
    if query.candidates is None and least < LARGE <= cost:
        # A search that stops at the radius costs only what it finds, which shows by trying.
        reply = await ask(partial(up_to, min(most, LARGE - 1)), least)
    if (reply := reply or await ask(partial(up_to, most), cost)) is None:
        raise too_large("too many vertices are in range", context.settings, "max_results")
    return reply


@router.post("/v1/aggregate", response_model=replies.AggregateReply)
async def aggregate(query: queries.AggregateQuery, context: CurrentContext) -> Response:
    """For each source, the sum of the values of the candidates in its range."""
    question = Question(context, query, query.sources, query.candidates)

    def answer(oracle: Oracle, sources: Any, candidates: Any) -> Response:
        how = _range_options(question, query.reverse)
        sums = oracle.aggregate(sources, candidates, query.values, query.max_distance, **how)
        return arrays_reply({"sums": sums, "exact": oracle.guarantee(question.method).is_exact})

    cost = question.cost(len(query.sources), len(query.candidates))
    return await question.ask(answer, cost, is_basic=not query.reverse)


@router.post("/v1/snap", response_model=replies.SnapReply)
async def snap(query: queries.SnapQuery, context: CurrentContext) -> Response:
    """The vertex nearest to each point, and how far away it is."""

    def answer(oracle: Oracle) -> Response:
        points = query.lon, query.lat
        found = oracle.snap(*points, query.max_distance, anywhere=query.anywhere, threads=1)
        return arrays_reply({"vertices": found.vertices, "distances": found.distances}, "vertices")

    cost = _SNAP_COST * (len(query.lon) if isinstance(query.lon, list) else 1)
    return await Question(context, query).ask(answer, cost)


def _range_options(question: Question, reverse: bool) -> dict[str, Any]:
    return {"method": question.method, "reverse": reverse, "threads": 1}


def _are_lost(ends: Any) -> Any:
    """Which of a column's positions could not be placed."""
    if isinstance(ends, Places):
        return np.isnan(ends.distances)
    return np.isnan([end.distance if isinstance(end, Place) else 0 for end in ends])


def _wants_npy(request: Request) -> bool:
    """JSON is the default. NumPy's type must be named, or be all that is left."""
    wanted = qualities(",".join(request.headers.getlist("accept")))
    others = wanted.get("application/*", wanted.get("*/*"))
    json, npy = wanted.get(JSON_TYPE, others), wanted.get(NPY_TYPE, others)
    if json == 0 and not npy:
        raise ProblemError(406, "not_acceptable", f"a matrix is {JSON_TYPE} or {NPY_TYPE}")
    if not npy:
        return False
    return npy >= (json or 0) if NPY_TYPE in wanted else npy > (json or 0)
