"""What lies near each of many sources: the nearest few, all in range, or a sum over those."""

from typing import Any

import numpy as np

from oracle_core.base.arrays import Floats, Int32s
from oracle_core.base.chunks import in_chunks
from oracle_core.engine.matrix import new_matrix
from oracle_core.engine.methods.base import FindNearest, FindWithin, Matches
from oracle_core.errors import ArgumentError, LimitError
from oracle_core.results import Nearest

_SOURCES_PER_CHUNK = 4096


def nearest(find: FindNearest, sources: Int32s, count: int, threads: int | None) -> Nearest:
    shape = len(sources), count
    result = Nearest(
        new_matrix(*shape, np.dtype(np.int64)), new_matrix(*shape, np.dtype(np.float64))
    )
    result.indices[:], result.distances[:] = -1, np.inf

    def fill(chunk: slice) -> None:
        find(sources[chunk], result.indices[chunk], result.distances[chunk])

    in_chunks(len(sources), max(1, _SOURCES_PER_CHUNK // (1 + count // 16)), fill, threads)
    return result


def within(
    find: FindWithin, sources: Int32s, max_results: int | None, threads: int | None
) -> Matches:
    """By source, then distance, then candidate."""
    sizes: list[int] = []

    def gather(chunk: slice) -> list[Matches]:
        parts = []
        for source, candidate, distance in find(sources[chunk]):
            sizes.append(len(source))
            if max_results is not None and sum(sizes) > max_results:
                raise LimitError(f"more than max_results = {max_results:,} vertices are in range")
            order = np.lexsort((candidate, distance, source))
            parts.append((source + chunk.start, candidate[order], distance[order]))
        return parts

    nothing = np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0)
    chunks = in_chunks(len(sources), _SOURCES_PER_CHUNK, gather, threads)
    source, candidate, distance = zip(nothing, *(p for parts in chunks for p in parts), strict=True)
    return np.concatenate(source), np.concatenate(candidate), np.concatenate(distance)


def aggregate(find: FindWithin, sources: Int32s, values: Floats, threads: int | None) -> Floats:
    totals = np.zeros(len(sources))

    def add_up(chunk: slice) -> None:
        for source, candidate, _ in find(sources[chunk]):
            totals[chunk] += np.bincount(source, values[candidate], len(totals[chunk]))

    in_chunks(len(sources), _SOURCES_PER_CHUNK, add_up, threads)
    return totals


def checked_values(values: Any, count: int) -> Floats:
    """A masked value counts as nothing, as in `numpy.ma`'s own sums."""
    try:
        numbers = np.asarray(
            np.ma.filled(values, 0) if np.ma.is_masked(values) else values, np.float64
        )
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"values must be numbers: {error}") from None
    if numbers.shape != (count,):
        raise ArgumentError(f"there are {count:,} candidates, but values of shape {numbers.shape}")
    return numbers
