"""Matrices and ranges of trips: a search for each source, or look-ups of the shortest ways."""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline, slices
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import FillRows, FindNearest, FindWithin, Matches, Tables
from oracle_core.engine.places import Positions, stop_count
from oracle_core.travel.links import Pieces, PiecesAt
from oracle_core.travel.shortest import Shortest

NODES_A_PAIR, _NODES_A_STOP = 4000, 200
"""What a guided search and a stop's label cost, in the nodes that a plain search would settle."""
_PAIRS_PER_ROW = 24
"""Up to this many guided searches are cheaper than one that reaches all their targets."""
_FEWEST_SAMPLED, _MOST_CANDIDATES, _ROWS_AT_ONCE = 4, 2**13, 128


class Traveller(Protocol):
    """What a table needs of `Journeys`."""

    contents: Contents
    has_guides: bool
    may_look_up: bool

    def pieces(self, stops: Positions, arriving: bool, time: float = 0.0) -> Pieces: ...

    def row(
        self, source: Positions, ends_at: PiecesAt, out: Floats, wanted: int, limit: float
    ) -> int: ...

    def searched_pairs(self, sources: Positions, targets: Positions) -> Floats: ...

    def labels(self, saving: int) -> Shortest | None: ...

    def look_ups(self, shortest: Shortest, targets: Positions) -> Callable[[Positions], Floats]: ...


class TripTables(Tables):
    follows_trips = True

    def __init__(self, method: Traveller, sources: Positions, targets: Positions) -> None:
        super().__init__(method.contents)
        self._method, self._sources, self._targets = method, sources, targets

    def tile_width(self, target_count: int) -> int:
        return target_count if self._labels is None else super().tile_width(target_count)

    def weights_and_lengths(self) -> Floats:
        sources, targets = (
            np.arange(stop_count(side), dtype=np.int32) for side in (self._sources, self._targets)
        )
        out = np.empty((2, len(sources), len(targets)))
        for tile in slices(len(targets), self.tile_width(len(targets))) if out.size else ():
            for row, cells in enumerate(self._rows_to(targets[tile], 2)(sources)):
                out[:, row, tile] = cells
        return out

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        return self._prepare(targets, 1)

    def prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        return self._prepare(targets, 2)

    def prepare_within(self, candidates: Int32s, limit: float) -> FindWithin:
        rows = self._rows_to(candidates, 1, None, limit)

        def find(sources: Int32s) -> Iterator[Matches]:
            for row, (cells,) in enumerate(rows(sources)):
                found = np.flatnonzero((cells <= limit) & (cells < np.inf))
                yield np.full(len(found), row), found.astype(np.int32), cells[found]

        return find

    def prepare_nearest(self, candidates: Int32s, limit: float) -> FindNearest:
        def find(sources: Int32s, indices: Int64s, distances: Floats) -> None:
            count = indices.shape[1]
            for row, (cells,) in enumerate(self._rows_to(candidates, 1, count, limit)(sources)):
                found = np.flatnonzero((cells <= limit) & (cells < np.inf))
                found = found[np.argsort(cells[found], kind="stable")[:count]]
                indices[row, : len(found)], distances[row, : len(found)] = found, cells[found]

        return find

    def _prepare(self, targets: Int32s, depth: int) -> FillRows:
        rows = self._rows_to(targets, depth)

        def fill(sources: Int32s, out: Floats, column: int) -> None:
            for row, cells in enumerate(rows(sources)):
                out[row, column : column + len(targets)] = cells[-1]

        return fill

    def _rows_to(
        self, targets: Int32s, depth: int, wanted: int | None = None, limit: float = math.inf
    ) -> Callable[[Int32s], Iterator[Floats]]:
        """The result yields each source's weights and, if `depth` is 2, its lengths."""
        method, goals = self._method, self._targets.take(targets)
        if limit == math.inf and len(targets) <= _MOST_CANDIDATES and self._labels is not None:
            look_up = method.look_ups(self._labels, goals)

            def looked_up(sources: Int32s) -> Iterator[Floats]:
                for some in slices(len(sources), _ROWS_AT_ONCE):
                    heed_deadline()
                    yield from look_up(self._sources.take(sources[some]))[:depth].swapaxes(0, 1)

            return looked_up
        by_pairs = method.has_guides and len(targets) <= _PAIRS_PER_ROW and limit == math.inf
        ends = self._ends(goals)
        most = len(np.unique(ends(0.0).stop))

        def searched(sources: Int32s) -> Iterator[Floats]:
            for source in sources.tolist():
                heed_deadline()
                if by_pairs:
                    starts = self._sources.take([source] * len(targets))
                    yield method.searched_pairs(starts, goals)[:depth]
                    continue
                out = np.empty((depth, len(targets)))
                method.row(
                    self._sources.take([source]), ends, out, min(wanted or most, most), limit
                )
                yield out

        return searched

    @cached_property
    def _labels(self) -> Shortest | None:
        """The labels of the shortest ways, if they beat searches for the whole table."""
        method, rows, columns = self._method, stop_count(self._sources), stop_count(self._targets)
        whole = self.contents.nodes + NODES_A_PAIR
        if not method.may_look_up or not 0 < _NODES_A_STOP * columns <= rows * whole:
            return None
        if columns <= _PAIRS_PER_ROW:
            return method.labels(rows * columns * NODES_A_PAIR)
        if rows < _FEWEST_SAMPLED:
            return method.labels(0)
        if (found := method.labels(0)) is not None:
            return found
        # Searches among stops that are close together are short, however large the graph.
        ends, out = self._ends(self._targets), np.empty((1, columns))
        return method.labels(rows * method.row(self._sources.take([0]), ends, out, columns, np.inf))

    def _ends(self, goals: Positions) -> PiecesAt:
        @cache
        def ends_at(time: float) -> Pieces:
            ends = self._method.pieces(goals, True, time)
            order = np.argsort(ends.node, kind="stable")
            return Pieces._make(column[order] for column in ends)

        return ends_at
