"""Distances pair by pair."""

from collections.abc import Callable
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import in_chunks
from oracle_core.engine.methods.base import Method
from oracle_core.errors import ArgumentError
from oracle_core.graph.ids.columns import as_column
from oracle_core.graph.ids.lookup import Ids
from oracle_core.results import Estimates

_PAIRS_PER_CHUNK = 2**14


class Pairs:
    """Ids are looked up a chunk at a time, while that chunk is in the cache."""

    def __init__(self, ids: Ids, sources: Any, targets: Any, unknown: str) -> None:
        if unknown not in ("raise", "nan"):
            raise ArgumentError(f"unknown must be 'raise' or 'nan', not {unknown!r}")
        self._find = ids.vertices if unknown == "raise" else ids.find_all
        self._sources, self._targets = as_column(sources, "sources"), as_column(targets, "targets")
        self._count = len(self._sources)
        if self._count != len(self._targets):
            raise ArgumentError(
                f"pairs need as many sources as targets, not {self._count:,} and "
                f"{len(self._targets):,}. For every source to every target, use matrix"
            )

    def distances(self, method: Method, threads: int | None) -> Floats:
        distances = np.empty(self._count)

        def answer(sources: Int32s, targets: Int32s, chunk: slice) -> None:
            units = np.empty(len(sources), np.int64)
            method.fill_distances(sources, targets, units)
            method.contents.resolution.to_floats(units, distances[chunk])

        for unknown in self._answer_all(answer, threads):
            distances[unknown] = np.nan
        return distances

    def estimates(self, method: Method, threads: int | None) -> Estimates:
        count, resolution = self._count, method.contents.resolution
        result = Estimates(np.empty(count), np.empty(count), np.empty(count, np.bool_))

        def answer(sources: Int32s, targets: Int32s, chunk: slice) -> None:
            upper, lower = np.empty((2, len(sources)), np.int64)
            method.fill_bounds(sources, targets, upper, lower)
            resolution.to_floats(upper, result.distance[chunk])
            resolution.to_floats(lower, result.lower_bound[chunk])
            np.equal(upper, lower, out=result.exact[chunk])

        for unknown in self._answer_all(answer, threads):
            result.distance[unknown] = result.lower_bound[unknown] = np.nan
            result.exact[unknown] = False
        return result

    def _answer_all(
        self, answer: Callable[[Int32s, Int32s, slice], None], threads: int | None
    ) -> list[Int64s]:
        """Returns the positions of the pairs with an unknown id, in arrays."""

        def run(chunk: slice) -> Int64s:
            sources, targets = self._find(self._sources[chunk]), self._find(self._targets[chunk])
            unknown = np.flatnonzero(np.minimum(sources, targets) == NONE)
            sources[unknown] = targets[unknown] = 0
            answer(sources, targets, chunk)
            return unknown + int(chunk.start)

        return in_chunks(self._count, _PAIRS_PER_CHUNK, run, threads)
