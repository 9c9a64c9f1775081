"""A table of matched traces, with a row for each trace, route or fix."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa

from oracle_core.base.arrays import Floats
from oracle_core.base.chunks import on_threads
from oracle_core.errors import ArgumentError
from oracle_core.maps.matching.matcher import Matched
from oracle_core.oracle import Oracle
from oracle_core.readers.traces import Trace
from oracle_core.tools.jobs.job import Job, Piece, Rows, in_groups

Per: TypeAlias = Literal["trace", "route", "fix"]
_Lines: TypeAlias = tuple[list[list[str]], Floats]
"""One trace's rows: the columns of text after its name, and the numbers. inf is an empty cell."""

_FIXES_PER_PIECE = 2**16
_DISTANCES_PER_FIX = 16
"""What a fix counts for, where a cluster cuts a job into parts."""


def match_trace(
    oracle: Oracle, trace: Trace, accuracy: float | None = None, max_gap: float | None = None
) -> Matched:
    """`accuracy` replaces the trace's own."""
    own = trace.accuracy if accuracy is None else accuracy
    return oracle.match(trace.lon, trace.lat, trace.times, own, max_gap=max_gap)


def traces_job(traces: Sequence[Trace], per: Per, threads: int | None, **keywords: Any) -> Job:
    if per not in _TABLES:
        raise ArgumentError(f"per is one of {', '.join(_TABLES)}, not {per!r}")
    texts, numbers, lines_of = _TABLES[per]

    def answer(some: list[Trace], oracle: Oracle) -> Iterator[Rows]:
        def lines(trace: Trace) -> _Lines:
            return lines_of(trace, match_trace(oracle, trace, **keywords))

        oracle.match([], [])  # Or each thread would index the map for itself.
        if not some:
            return
        found = on_threads(lines, some, threads)
        counts = [len(table) for _, table in found]
        names = pa.array([trace.name for trace in some]).take(np.arange(len(some)).repeat(counts))
        columns = (
            pa.array([cell for own, _ in found for cell in own[column]], pa.string())
            for column in range(len(texts))
        )
        table = np.concatenate([table for _, table in found])
        yield Rows([names, *columns], np.where(np.isnan(table), np.inf, table))

    pieces = [
        Piece(_DISTANCES_PER_FIX * sum(len(trace.lon) for trace in some), partial(answer, some))
        for some in in_groups(traces, lambda trace: len(trace.lon), _FIXES_PER_PIECE)
    ]
    return Job(("trace", *texts), numbers, pieces, sum(piece.size for piece in pieces))


def _rounded(*amounts: float | None) -> list[float]:
    return [math.inf if amount is None else round(amount, 2) for amount in amounts]


def _whole(trace: Trace, matched: Matched) -> _Lines:
    counts = len(trace.lon), np.count_nonzero(matched.parts < 0), len(matched.routes)
    return [], np.array(
        [[*counts, *_rounded(matched.distance, matched.length, matched.confidence)]]
    )


def _routes(_: Trace, matched: Matched) -> _Lines:
    routes, table = matched.routes, np.empty((len(matched.routes), 5))
    fixes = np.bincount(matched.parts + 1, minlength=len(routes) + 1)[1:]
    for part, (route, confidence) in enumerate(zip(routes, matched.confidences, strict=True)):
        table[part] = part, fixes[part], *_rounded(route.distance, route.length, confidence)
    ways = [" ".join(map(str, route.ways or ())) for route in routes]
    return [ways, [_as_wkt(route.coordinates) for route in routes]], table


def _as_wkt(line: Any) -> str:
    return f"LINESTRING ({', '.join(f'{lon:.7f} {lat:.7f}' for lon, lat in line.tolist())})"


def _fixes(trace: Trace, matched: Matched) -> _Lines:
    places = matched.places
    lengths = np.full(len(places), np.nan) if matched.lengths is None else matched.lengths
    amounts = np.round([places.distances, matched.distances, lengths], 2)
    table = np.column_stack(
        [trace.rows, matched.parts, places.edges, places.lon, places.lat, *amounts]
    )
    table[matched.parts < 0, 1:] = np.nan
    return [], table


_TABLES: dict[Per, tuple[Sequence[str], Sequence[str], Callable[[Trace, Matched], _Lines]]] = {
    "trace": ((), ("fixes", "dropped", "parts", "distance", "length", "confidence"), _whole),
    "route": (("ways", "geometry"), ("part", "fixes", "distance", "length", "confidence"), _routes),
    "fix": ((), ("row", "part", "edge", "lon", "lat", "moved", "distance", "length"), _fixes),
}
