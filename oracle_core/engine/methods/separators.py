"""The method over separator labels, which is exact at any label budget."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from oracle_core.base.arrays import INFINITY, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool, in_turn
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import (
    FillRows,
    FindNearest,
    FindWithin,
    Matches,
    broken_labels,
)
from oracle_core.engine.methods.exact import Exact
from oracle_core.graph.network import Network
from oracle_core.indexes.separators import matrix, query, ranges, route
from oracle_core.indexes.separators.index import entry_count

_FEWEST_ROWS = 6
"""For fewer sources, laying out the targets' labels costs more than it saves."""

_NO_ROUTE = np.empty(0, np.int32)


class SeparatorLabels(Exact):
    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        assert contents.separators is not None
        self._index = index = contents.separators
        self._reader, self._climbs = query.reader_of(index), index.least_size > 1
        self._new_rows = new_rows = partial(query.new_rows, self._reader)
        count = len(index.tree.rank)
        self._scratch = Pool(lambda: (new_rows(2), route.new_moves(count)))

    @property
    def cost_of_new_weights(self) -> int:
        return self.contents.nodes

    def with_network(self, network: Network) -> "SeparatorLabels | None":
        from oracle_core.indexes.separators import build
        from oracle_core.indexes.separators.customization import Version
        from oracle_core.indexes.separators.shortcuts import weighted

        contents = self.contents
        old, graphs = Version(self._index, contents.workspace), (self.network, network)
        before, after = (weighted(graph.arcs, graph.length) for graph in graphs)
        new = build.update(
            old, before, after, build.Budget(entry_count(self._index), None), in_turn
        )
        if new is None:
            return None
        method = SeparatorLabels(
            replace(self.contents, separators=new.separators, workspace=new.workspace)
        )
        method.network = network
        return method

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        if self._climbs:
            scratch = self._scratch.borrow()
            distance = self._distance(source, target, scratch[0])
            self._scratch.give_back(scratch)
        else:
            distance = self._stored_distance(source, target)
        return distance, distance

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        if self._climbs:
            query.distances(self._reader, sources, targets, self._new_rows(2), upper)
        else:
            query.stored_distances(self._index.tree, self._index.labels, sources, targets, upper)

    def next_hop(self, source: int, target: int) -> int:
        scratch = self._scratch.borrow()
        hop: int = self._follow(True, source, target, *scratch, _NO_ROUTE)
        self._scratch.give_back(scratch)
        if hop == route.BROKEN:
            raise broken_labels()
        return hop

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        scratch = self._scratch.borrow()
        count: int = self._follow(False, source, target, *scratch, out)
        self._scratch.give_back(scratch)
        if count == route.BROKEN:
            raise broken_labels()
        return count

    def sums(self, source: int, target: int) -> tuple[int, int]:
        scratch = self._scratch.borrow()
        found: tuple[int, int] = self._sums(source, target, *scratch)
        self._scratch.give_back(scratch)
        if found[0] == route.BROKEN:
            raise broken_labels()
        return found

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        if (row_count < _FEWEST_ROWS and not self._climbs) or not len(targets):
            return super().prepare_distances(targets, row_count)
        reader, resolution = self._reader, self.contents.resolution
        tile = matrix.make_tile(reader, None, query.leaves_at(reader.tree, targets))
        scale = resolution.multiplier, resolution.divisor

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            scratch = matrix.new_scratch(reader, tile)
            matrix.fill_rows(reader, tile, sources, scratch, scale, rows, column)

        return fill

    def _prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        reader, length = self._reader, self._index.shortcuts.length
        if (resolution := self.contents.length_resolution) is None:
            return super()._prepare_lengths(targets, row_count)
        tile = matrix.make_tile(reader, length, query.leaves_at(reader.tree, targets))

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            units = np.empty((len(sources), len(targets)), np.int64)
            scratch = matrix.new_scratch(reader, tile)
            leaves = query.leaves_at(reader.tree, sources)
            matrix.fill_lengths(reader, length, tile, leaves, scratch, units)
            resolution.to_floats(units, rows[:, column : column + len(targets)])

        return fill

    def prepare_within(self, candidates: Int32s, limit: float) -> FindWithin:
        reader, units = self._reader, self.contents.resolution.units_within(limit)
        buckets = self._buckets(candidates, units)

        def find(sources: Int32s) -> Iterator[Matches]:
            scratch = self._new_rows(1)[0], np.full(len(candidates), INFINITY, np.int64)
            return self._matches(
                sources,
                len(candidates),
                lambda rest, out: ranges.find_within(reader, buckets, rest, units, *scratch, out),
            )

        return find

    def prepare_nearest(self, candidates: Int32s, limit: float) -> FindNearest:
        reader, resolution = self._reader, self.contents.resolution
        most = resolution.units_within(limit)
        buckets = self._buckets(candidates, most)

        def find(sources: Int32s, indices: Int64s, distances: Floats) -> None:
            resolution.to_floats(
                ranges.nearest_to(reader, buckets, sources, most, indices), distances
            )

        return find

    def _buckets(self, candidates: Int32s, limit: int) -> ranges.Buckets:
        leaves = query.leaves_at(self._reader.tree, candidates)
        return ranges.make_buckets(self._reader, leaves, leaves.first[:-1], limit)

    @cached_property
    def _stored_distance(self) -> Any:
        return bind(query.one_stored_distance, self._index.tree, self._index.labels, like=(0, 0))

    @cached_property
    def _distance(self) -> Any:
        return bind(query.distance, self._reader, like=(0, 0, self._new_rows(2)))

    @cached_property
    def _sums(self) -> Any:
        like = 0, 0, self._new_rows(2), route.new_moves(0)
        return bind(route.sums, self._reader, self._index.shortcuts.length, like=like)

    @cached_property
    def _follow(self) -> Any:
        like = False, 0, 0, self._new_rows(2), route.new_moves(0), _NO_ROUTE
        return bind(route.follow, self._reader, self._index.shortcuts.halves, like=like)
