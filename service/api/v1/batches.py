"""Many sources at once. The workers are the server's parallelism, so each query has one thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response
from numpy.typing import NDArray

from oracle_core import LimitError
from oracle_core.base.chunks import TimeLimitError
from oracle_core.options import MethodName
from oracle_core.results import Within
from service.api.v1 import schemas
from service.http.context import SEARCH, Context
from service.http.dispatch import Group
from service.http.errors import invalid, too_large
from service.http.openapi import described
from service.http.replies import NPY_TYPE, arrays_reply, npy_reply

router = APIRouter(prefix="/v1", tags=["Many at once"])
group = Group(router)

_SNAP_COST = 10


@router.post("/distances", **described(schemas.PairsReply, body=schemas.PairsQuery))
async def distances(request: Request) -> Response:
    """Distances pair by pair: the first source to the first target, and so on."""
    context = Context.of(request)
    query = await context.body(schemas.PairsQuery)
    sources, targets, method = query.sources, query.targets, context.method(query.method)
    if len(sources) != len(targets):
        raise invalid(
            f"pairs need as many sources as targets, not {len(sources):,} and {len(targets):,}. "
            "For every source to every target, use /v1/matrix"
        )
    parts = await context.run_slices(
        lambda s: context.oracle.estimates(sources[s], targets[s], method=method, threads=1),
        len(sources),
        _cost_each(context, method, 1),
    )
    return arrays_reply(
        {
            "distances": _joined([part.distance for part in parts]),
            "lower_bounds": _joined([part.lower_bound for part in parts]),
            "exact": all(part.exact.all() for part in parts),
        }
    )


@router.post("/matrix", **described(schemas.MatrixReply, body=schemas.MatrixQuery, also=NPY_TYPE))
async def matrix(request: Request) -> Response:
    """Every source to every target. With `Accept: application/x-npy`, as a NumPy file."""
    context = Context.of(request)
    query = await context.body(schemas.MatrixQuery)
    sources, method = query.sources, context.method(query.method)
    targets = sources if query.targets is None else query.targets
    context.check(len(sources) * len(targets), "cells", "max_matrix_cells")

    def rows(chosen: slice) -> NDArray[Any]:
        return context.oracle.matrix(
            sources[chosen],
            targets,
            method=method,
            dtype=query.dtype,
            unreachable=query.unreachable,
            along=query.along,
            threads=1,
        )

    parts = await context.run_slices(rows, len(sources), _cost_each(context, method, len(targets)))
    if NPY_TYPE in request.headers.get("accept", "").lower():
        return npy_reply(_joined(parts))
    return arrays_reply({"distances": _joined(parts), "exact": context.served.is_exact(method)})


@router.post("/nearest", **described(schemas.NearestReply, body=schemas.NearestQuery))
async def nearest(request: Request) -> Response:
    """For each source, the `count` candidates to which it has the shortest way."""
    context = Context.of(request)
    query = await context.body(schemas.NearestQuery)
    sources, candidates, method = query.sources, query.candidates, context.method(query.method)
    context.check(max(len(sources), 1) * query.count, "results", "max_results")
    parts = await context.run_slices(
        lambda s: context.oracle.nearest(
            sources[s], candidates, query.count, query.max_distance, method=method, threads=1
        ),
        len(sources),
        _cost_each(context, method, len(candidates) + query.count),
    )
    return arrays_reply(
        {
            "indices": _joined([part.indices for part in parts]),
            "distances": _joined([part.distances for part in parts]),
        }
    )


@router.post("/within", **described(schemas.WithinReply, body=schemas.WithinQuery))
async def within(request: Request) -> Response:
    """An entry for each source and each vertex in its range: by source, then nearest first."""
    context = Context.of(request)
    query = await context.body(schemas.WithinQuery)
    sources, candidates, method = query.sources, query.candidates, context.method(query.method)
    room = context.settings.max_results

    def in_range(chosen: slice) -> Within:
        nonlocal room
        try:
            found = context.oracle.within(
                sources[chosen],
                query.max_distance,
                candidates,
                method=method,
                max_results=room,
                threads=1,
            )
        except TimeLimitError:
            raise
        except LimitError:
            what = "too many vertices are in range"
            raise too_large(what, context.settings, "max_results") from None
        room -= len(found.vertices)
        found.source_index += chosen.start
        return found

    width = context.served.info["vertices"] if candidates is None else len(candidates)
    parts = await context.run_slices(in_range, len(sources), _cost_each(context, method, width))
    fields = {
        "source_index": _joined([part.source_index for part in parts]),
        "vertices": _joined([part.vertices for part in parts]),
        "distances": _joined([part.distances for part in parts]),
    }
    return arrays_reply(fields, ids="vertices")


@router.post("/aggregate", **described(schemas.AggregateReply, body=schemas.AggregateQuery))
async def aggregate(request: Request) -> Response:
    """For each source, the sum of the values of the candidates in its range."""
    context = Context.of(request)
    query = await context.body(schemas.AggregateQuery)
    sources, candidates, method = query.sources, query.candidates, context.method(query.method)
    parts = await context.run_slices(
        lambda s: context.oracle.aggregate(
            sources[s], candidates, query.values, query.max_distance, method=method, threads=1
        ),
        len(sources),
        _cost_each(context, method, len(candidates)),
    )
    return arrays_reply({"sums": _joined(parts)})


@router.post("/snap", **described(schemas.SnapReply, body=schemas.SnapQuery))
async def snap(request: Request) -> Response:
    """The vertex nearest to each point, and how far away it is."""
    context = Context.of(request)
    query = await context.body(schemas.SnapQuery)
    snapped = await context.run(
        lambda: context.oracle.snap(
            query.lon, query.lat, query.max_distance, anywhere=query.anywhere, threads=1
        ),
        _SNAP_COST * (len(query.lon) if isinstance(query.lon, list) else 1),
    )
    fields = {"vertices": snapped.vertices, "distances": snapped.distances}
    return arrays_reply(fields, ids="vertices")


def _cost_each(context: Context, method: MethodName, target_count: int) -> int:
    return target_count + SEARCH * context.served.searches(method)


def _joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)
