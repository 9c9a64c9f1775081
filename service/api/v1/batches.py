"""Many sources at once. The workers are the server's parallelism, so each query has one thread."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from oracle_core import LimitError
from oracle_core.base.chunks import TimeLimitError
from oracle_core.options import MethodName
from oracle_core.results import Within
from service.api.v1 import schemas
from service.http.admission import LARGE, SEARCH, THREADED
from service.http.context import Context
from service.http.errors import ProblemError, too_large
from service.http.openapi import described
from service.http.replies import JSON_TYPE, NPY_TYPE, Reply, arrays_reply, npy_reply, qualities
from service.http.routing import Group
from service.served import Query, Served

_SNAP_COST = _RANGE_COST = 10


def _warming(served: Served) -> Iterator[Query]:
    yield partial(served.oracle.snap, 0, 0, None, threads=1)


group = Group(tag="Many at once", warming=_warming)


@group.post("/v1/distances", described(schemas.PairsReply, body=schemas.DistancesQuery))
async def distances(context: Context) -> Reply:
    """Distances pair by pair: the first source to the first target, and so on."""
    query = await context.body(schemas.DistancesQuery)
    count, avoided = query.pair_count(), query.avoided()
    method = context.method(query.method, is_basic=not avoided)
    work = partial(
        context.oracle.estimates,
        query.sources,
        query.targets,
        method=method,
        unknown="nan" if query.unknown == "null" else "raise",
        threads=1,
        **avoided,
    )
    found = await context.run(work, _cost(context, method, count, 1 + SEARCH * bool(avoided)))
    unknown = np.isnan(found.distance)
    fields = {"distances": found.distance, "lower_bounds": found.lower_bound}
    # JSON has one null for both, so this tells an unknown id from a missing path.
    extra = {"unknown": np.flatnonzero(unknown)} if query.unknown == "null" else {}
    return arrays_reply({**fields, "exact": bool((found.exact | unknown).all()), **extra})


@group.post(
    "/v1/matrix",
    described(schemas.MatrixReply, body=schemas.MatrixQuery, also=NPY_TYPE, also_fails=(406,)),
)
async def matrix(context: Context) -> Reply:
    """Every source to every target. With `Accept: application/x-npy`, as a NumPy file."""
    query = await context.body(schemas.MatrixQuery)
    sources, avoided, as_npy = query.sources, query.avoided(), _wants_npy(context)
    method = context.method(query.method, is_basic=not avoided)
    targets = sources if query.targets is None else query.targets
    context.check(len(sources) * len(targets), "cells", "max_matrix_cells")
    work = partial(
        context.oracle.matrix,
        sources,
        targets,
        method=method,
        dtype=query.dtype,
        unreachable=query.unreachable,
        along=query.along,
        threads=1,
        **avoided,
    )
    each = len(targets) + SEARCH * bool(avoided)
    cells = await context.run(work, _cost(context, method, len(sources), each))
    if as_npy:
        return npy_reply(cells)
    is_exact = bool(avoided) or context.served.offer(method).is_exact
    return arrays_reply({"distances": cells, "exact": is_exact})


@group.post("/v1/nearest", described(schemas.NearestReply, body=schemas.NearestQuery))
async def nearest(context: Context) -> Reply:
    """For each source, the `count` candidates to which it has the shortest way."""
    query = await context.body(schemas.NearestQuery)
    sources, candidates, method = query.sources, query.candidates, context.method(query.method)
    context.check(max(len(sources), 1) * query.count, "results", "max_results")
    found = await context.run(
        lambda: context.oracle.nearest(
            sources, candidates, query.count, query.max_distance, method=method, threads=1
        ),
        _cost(context, method, len(sources), len(candidates) + query.count),
    )
    return arrays_reply({"indices": found.indices, "distances": found.distances})


@group.post("/v1/within", described(schemas.WithinReply, body=schemas.WithinQuery))
async def within(context: Context) -> Reply:
    """An entry for each source and each vertex in its range: by source, then nearest first."""
    query = await context.body(schemas.WithinQuery)
    sources, candidates, method = query.sources, query.candidates, context.method(query.method)

    def up_to(most: int) -> Within | None:
        try:
            return context.oracle.within(
                sources, query.max_distance, candidates, method=method, max_results=most, threads=1
            )
        except TimeLimitError:
            raise
        except LimitError:
            return None

    most, found = context.settings.max_results, None
    width = context.served.info["vertices"] if candidates is None else len(candidates)
    cost = _cost(context, method, len(sources), width)
    if candidates is None and context.served.offer(method).is_exact and cost >= LARGE:
        # A search that stops at the radius costs only what it finds, which shows by trying.
        trial = partial(up_to, min(most, LARGE - 1))
        if (least := THREADED + _RANGE_COST * len(sources)) < LARGE:
            found = await context.run(trial, least)
    if (found := found or await context.run(partial(up_to, most), cost)) is None:
        raise too_large("too many vertices are in range", context.settings, "max_results")
    fields = {
        "source_index": found.source_index,
        "vertices": found.vertices,
        "distances": found.distances,
    }
    return arrays_reply(fields, ids="vertices")


@group.post("/v1/aggregate", described(schemas.AggregateReply, body=schemas.AggregateQuery))
async def aggregate(context: Context) -> Reply:
    """For each source, the sum of the values of the candidates in its range."""
    query = await context.body(schemas.AggregateQuery)
    sources, candidates, method = query.sources, query.candidates, context.method(query.method)
    sums = await context.run(
        lambda: context.oracle.aggregate(
            sources, candidates, query.values, query.max_distance, method=method, threads=1
        ),
        _cost(context, method, len(sources), len(candidates)),
    )
    return arrays_reply({"sums": sums})


@group.post("/v1/snap", described(schemas.SnapReply, body=schemas.SnapQuery))
async def snap(context: Context) -> Reply:
    """The vertex nearest to each point, and how far away it is."""
    query = await context.body(schemas.SnapQuery)
    snapped = await context.run(
        lambda: context.oracle.snap(
            query.lon, query.lat, query.max_distance, anywhere=query.anywhere, threads=1
        ),
        _SNAP_COST * (len(query.lon) if isinstance(query.lon, list) else 1),
    )
    fields = {"vertices": snapped.vertices, "distances": snapped.distances}
    return arrays_reply(fields, ids="vertices")


def basic_queries(served: Served, method: MethodName) -> Iterator[Query]:
    oracle, ids = served.oracle, served.some_ids(3)
    # A few sources are answered in one way, and many in another. Ids come as text, or not.
    for sources in [str(ids[0])], ids[:1] * 8:
        batches: list[Callable[..., object]] = [
            partial(oracle.estimates, sources, sources),
            partial(oracle.matrix, sources, ids),
            partial(oracle.matrix, sources, ids, along="length"),
            partial(oracle.nearest, sources, ids),
            partial(oracle.within, sources, 0),
            partial(oracle.aggregate, sources, ids, [1] * len(ids), 0),
        ]
        yield from (partial(batch, method=method, threads=1) for batch in batches)


def _cost(context: Context, method: MethodName, sources: int, targets_each: int) -> int:
    each = targets_each + SEARCH * context.served.offer(method).searches
    return max(sources, 1) * max(each, 1)


def _wants_npy(context: Context) -> bool:
    """JSON is the default. NumPy's type must be named, or be all that is left."""
    wanted = qualities(context.header_list(b"accept"))
    others = wanted.get("application/*", wanted.get("*/*"))
    json, npy = wanted.get(JSON_TYPE, others), wanted.get(NPY_TYPE, others)
    if json == 0 and not npy:
        raise ProblemError(406, "not_acceptable", f"a matrix is {JSON_TYPE} or {NPY_TYPE}")
    if not npy:
        return False
    return npy >= (json or 0) if NPY_TYPE in wanted else npy > (json or 0)
