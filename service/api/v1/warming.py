"""Queries that load the kernels of the routes in this folder."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, get_args

from oracle_core import ArgumentError, MethodName, MethodUnavailableError, Oracle
from service.served import Query, Served

_MANY, _SMALL_GRAPH = 64, 10_000


def basic_queries(served: Served, method: MethodName) -> Iterator[Query]:
    """Those of the requests that are `is_basic`: plain questions about ids."""
    oracle, (tail, head) = served.oracle, served.some_edge()
    for target in tail, head:
        for query in oracle.estimate, oracle.distance, oracle.next_hop, oracle.route:
            yield partial(query, str(tail), str(target), method=method)
    yield lambda: oracle.route(tail, head, method=method).coordinates
    # A few sources are answered in one way, and many in another. Ids come as text, or not.
    for sources in [str(tail)], [tail] * 8:
        yield from _batches(oracle, sources, [tail, head, head], method)
        if served.warms_searches:
            yield partial(oracle.within, sources, 0, method=method, threads=1)


def all_queries(served: Served) -> Iterator[Query]:
    """Each is as small as can be, since a view or a reversed graph costs a pass over the graph."""
    oracle, (tail, head) = served.oracle, served.some_edge()
    for method in get_args(MethodName):
        if _is_built(oracle, method):
            yield from basic_queries(served, method)
    yield partial(oracle.snap, 0, 0, None, threads=1)
    yield lambda: oracle.route(tail, head).steps
    # A large matrix has kernels of its own, and others again for few rows.
    for rows in 1, _MANY:
        yield partial(oracle.matrix, [tail] * rows, [head] * _MANY, threads=1)
        yield from _batches(oracle, [tail] * rows, [tail, head], "auto")
    yield from _batches(oracle, [tail], [tail, head], "auto", reverse=True)
    if served.info["has_schedule"]:
        yield partial(_ask_at_a_time, oracle, tail, head)
    for count in 3, 14:  # A small tour is solved in one way, and a larger in another.
        yield partial(oracle.trip, [tail] * count, threads=1)
    if served.info["has_coordinates"]:
        yield lambda: oracle.match(*oracle.coordinates([tail] * 8).T)
    if not served.warms_searches:
        yield partial(oracle.matrix, [tail, head], along="length", threads=1)
        return
    yield partial(oracle.isochrones, tail, [1])
    yield from _pair_queries(oracle, tail, head)
    if tail != head:
        yield from _pair_queries(view := oracle.without(edges=[(tail, head)]), tail, head)
        # A busy view gets an index of its own. On a large graph, that dwarfs loading its kernels.
        if served.info["vertices"] <= _SMALL_GRAPH:
            yield partial(view.matrix, [tail] * _MANY, [head] * _MANY, threads=1)
            yield partial(view.distances, [tail] * 1000, [head] * 1000, threads=1)
        if served.info["has_coordinates"]:
            lon, lat = oracle.coordinates([tail, head]).mean(axis=0)
            yield from _pair_queries(oracle, place := oracle.locate(lon, lat, None)[0], head)
            yield partial(oracle.isochrones, place, [1])


def after_updates(served: Served) -> Iterator[Query]:
    """Changed hub labels have kernels of their own. These changes are never stored."""
    oracle, info, (tail, head) = served.oracle, served.info, served.some_edge()
    if (
        tail == head
        or info["labels"] == "separators"
        or info["has_turns"]
        or info["has_coordinates"]
    ):
        return
    weight = oracle.neighbors(tail).weights[0]
    other = oracle.list_ids(limit=_MANY)[-1]
    length = [0] if info["has_lengths"] else None
    grown = oracle.update([head], [other], [weight], add=True, lengths=length, threads=1)
    for changed in grown, grown.update([tail], [head], [math.inf], threads=1):
        yield from basic_queries(Served(changed), "auto")
        yield from _pair_queries(changed, tail, head)


def _ask_at_a_time(oracle: Oracle, tail: Any, head: Any) -> None:
    with contextlib.suppress(ArgumentError):  # Layers that expire call for a time zone.
        view = oracle.under(depart_at="2026-01-04T03:00")
        view.route(tail, head)
        view.matrices([tail], [head] * _MANY)
        view.distances_from([tail], 0)
        if oracle.info["has_coordinates"]:
            view.isochrones(tail, [1])


def _is_built(oracle: Oracle, method: MethodName) -> bool:
    """After an update, the first approximate query builds the paper's structures."""
    with contextlib.suppress(MethodUnavailableError):
        return (promise := oracle.guarantee(method)).is_exact or not promise.searches
    return False


def _pair_queries(oracle: Oracle, source: Any, target: Any) -> Iterator[Query]:
    yield partial(oracle.shortest_routes, source, target, 3)
    yield partial(oracle.all_next_hops, source, target)
    yield partial(oracle.all_routes, source, target, 1)
    for batch in oracle.routes, oracle.next_hops, oracle.estimates, oracle.matrix:
        yield partial(batch, [source], [target], threads=1)
    yield partial(oracle.nearest, [source], [source, target], threads=1)
    yield partial(oracle.matrix, [source, target], along="length", threads=1)


def _batches(
    oracle: Oracle, sources: list[Any], ends: list[Any], method: MethodName, reverse: bool = False
) -> Iterator[Query]:
    batches: list[Callable[..., object]] = [
        partial(oracle.nearest, sources, ends, reverse=reverse),
        partial(oracle.within, sources, 0, ends, reverse=reverse),
        partial(oracle.aggregate, sources, ends, [1] * len(ends), 0, reverse=reverse),
    ]
    if not reverse:
        batches += (
            partial(oracle.estimates, sources, sources),
            partial(oracle.matrix, sources, ends),
        )
        batches.append(partial(oracle.matrix, sources, ends, along="length"))
    return (partial(batch, method=method, threads=1) for batch in batches)
