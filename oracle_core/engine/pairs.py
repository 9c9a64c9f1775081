"""Distances pair by pair, a chunk at a time."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s
from oracle_core.base.chunks import in_chunks
from oracle_core.engine.places import Positions, Stops
from oracle_core.errors import ArgumentError

_PAIRS_PER_CHUNK = 2**14


class Column(Protocol):
    """Stops that are looked up a chunk at a time, while that chunk is in the cache."""

    def __len__(self) -> int: ...

    def stops(self, chunk: slice) -> Stops:
        """An unknown vertex is NONE, where that is allowed."""


def pair_count(sources: int, targets: int) -> int:
    if sources != targets:
        raise ArgumentError(
            f"pairs need as many sources as targets, not {sources:,} and {targets:,}. "
            "For every source to every target, use matrix"
        )
    return sources


def answer_pairs(
    sources: Column,
    targets: Column,
    answer: Callable[[Stops, Stops, Floats], None],
    columns: int,
    threads: int | None,
) -> Floats:
    """`answer` fills so many columns, as rows of an array. A pair with an unknown id gets NaN."""
    out = np.empty((columns, pair_count(len(sources), len(targets))))

    def run(chunk: slice) -> None:
        sides = sources.stops(chunk), targets.stops(chunk)
        unknown = [_take_unknown(side) for side in sides]
        answer(*sides, out[:, chunk])
        for positions in unknown:
            out[:, positions + chunk.start] = np.nan

    in_chunks(out.shape[1], _PAIRS_PER_CHUNK, run, threads)
    return out


def _take_unknown(stops: Stops) -> Int64s:
    """Where they were. Vertex 0 stands in for them."""
    if isinstance(stops, Positions) or stops.min(initial=0) != NONE:
        return np.empty(0, np.int64)
    unknown = np.flatnonzero(stops == NONE)
    stops[unknown] = 0
    return unknown
