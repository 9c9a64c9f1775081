"""Tables of what lies near each source, and of what lies nearest to each vertex."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from oracle_core.base.chunks import slices
from oracle_core.graph.ids.columns import as_column
from oracle_core.oracle import Oracle
from oracle_core.readers.tables.columns import Column, as_text
from oracle_core.tools.jobs.job import Job, Piece, Rows

_SOURCES_PER_PIECE = 4096
_NAMES = ("source", "target"), ("distance",)


def nearest_job(sources: Column, candidates: Column, **keywords: Any) -> Job:
    def answer(some: Column, oracle: Oracle) -> Iterator[Rows]:
        found = oracle.nearest(some, candidates, **keywords)
        row, rank = np.nonzero(found.indices >= 0)
        ids = as_text(some).take(row), as_text(candidates).take(found.indices[row, rank])
        yield ids, found.distances[row, rank, None]

    return _by_sources(sources, answer)


def within_job(sources: Column, **keywords: Any) -> Job:
    def answer(some: Column, oracle: Oracle) -> Iterator[Rows]:
        found = oracle.within(some, **keywords)
        yield (
            (as_text(some).take(found.source_index), as_column(found.vertices, "ids")),
            found.distances[:, None],
        )

    return _by_sources(sources, answer)


def reach_job(chosen: Column, backwards: bool, max_distance: float | None) -> Job:
    """A row for each vertex in range, with the nearest of the chosen at its other end."""

    def answer(oracle: Oracle) -> Iterator[Rows]:
        found = (oracle.distances_to if backwards else oracle.distances_from)(chosen, max_distance)
        reached = np.flatnonzero(found.indices >= 0)
        ids = as_text(chosen).take(found.indices[reached]), as_column(oracle.ids[reached], "ids")
        yield ids[::-1] if backwards else ids, found.distances[reached, None]

    return Job(*_NAMES, [Piece(1, answer)], None)


def neighbours_job(vertex: str) -> Job:
    def answer(oracle: Oracle) -> Iterator[Rows]:
        found = oracle.neighbors(vertex)
        yield [as_column(found.vertices, "ids")], np.column_stack([found.weights, found.edges])

    return Job(("target",), ("weight", "edge"), [Piece(1, answer)], None)


def _by_sources(sources: Column, answer: Callable[[Column, Oracle], Iterator[Rows]]) -> Job:
    parts = (sources[part] for part in slices(len(sources), _SOURCES_PER_PIECE))
    return Job(*_NAMES, [Piece(len(some), partial(answer, some)) for some in parts], len(sources))
