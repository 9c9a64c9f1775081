"""Exact answers without some edges and vertices.

At first a query takes the index's route if that is open, and searches if not. Once the searches
have cost as much as giving the index new weights would, that is done, and queries are look-ups.
"""

import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.tasks import Pool
from oracle_core.engine.detours import finder
from oracle_core.engine.detours.closures import Closures, without
from oracle_core.engine.detours.finder import NO_ROUTE, AStarSearch, Detours, Scratch
from oracle_core.engine.methods.base import FillRows, FindNearest, FindWithin, Matches, Method
from oracle_core.engine.methods.exact import Searching
from oracle_core.engine.search.pair import PairSearch

_PAIRS_PER_SWEEP = 16
_PROBE_ARCS = 4096
"""A* can tell that a target is cut off only by trying every node. So a long A* search is
interrupted once by a search from both ends, limited to this many arcs, which sees that quickly."""
_NODES_PER_QUERY = 100
"""Finding and checking the index's route costs as much as searching this many nodes."""


class Avoiding(Method):
    """Threads may share it."""

    always_exact = True

    def __init__(self, detours: Detours, closures: Closures) -> None:
        super().__init__(closures.contents)
        self.closures, self.network, self.mask = closures, closures.network, closures.mask()
        self.detours, self._exact = detours, detours.exact
        self._is_own_network = self.network is self._exact.network
        if self._is_own_network:
            self.measure = self._exact.measure
        self._reweighted: Method | None = None
        self._budget = self._exact.cost_of_new_weights
        """How many more nodes searches may visit before the index gets new weights."""
        self._reweighting = threading.Lock()

    @cached_property
    def open(self) -> Method:
        bare = replace(self.contents, labels=None, landmarks=None, guides=None)
        searching = Searching(bare)
        searching.network = without(self.network, self.mask)
        return searching

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        if (index := self._index()) and not self.mask.node[source]:
            return index.bounds(source, target)
        weight, _ = self.find(source, target)
        return weight, weight

    def fill_bounds(self, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s) -> None:
        self._spend(len(sources) * _NODES_PER_QUERY)
        for pair in range(len(sources)):
            if index := self._index():
                index.fill_distances(sources[pair:], targets[pair:], upper[pair:])
                upper[self.mask.node[sources]] = INFINITY
                break
            heed_deadline()
            upper[pair], _ = self.find(int(sources[pair]), int(targets[pair]))
        lower[:] = upper

    def next_hop(self, source: int, target: int) -> int:
        _, nodes = self.find(source, target)
        if len(nodes) < 2:
            return NONE
        if self.measure(nodes, 2, np.empty(1, np.int64))[0] > 0:
            return int(nodes[1])
        # The two ends of an edge of weight 0 could send a packet to each other.
        return self.open.next_hop(source, target)

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        if (index := self._index()) and not self.mask.node[source]:
            return index.write_route(source, target, out)
        _, nodes = self.find(source, target)
        out[: len(nodes)] = nodes
        return len(nodes)

    def find(self, source: int, target: int) -> tuple[int, Int32s]:
        """The weight and the nodes of a shortest route."""
        if self.mask.node[source] or self.mask.node[target]:
            return INFINITY, NO_ROUTE
        if source == target:
            return 0, np.array([source], np.int32)
        index = self._index()
        with self.detours.scratch() as scratch:
            if index is not None:
                count = index.write_route(source, target, scratch.nodes)
                weight = self.measure(scratch.nodes, count, scratch.arcs)[0] if count else INFINITY
                return weight, scratch.nodes[:count].copy()
            if self.detours.has_index:
                found = self._by_index(scratch, source, target)
                self._spend(_NODES_PER_QUERY + int(scratch.potentials.counts[0]))
            else:
                found = self._from_both_ends(scratch, source, target)
        assert found is not None
        return found

    def fill_without_direct(self, sources: Int32s, targets: Int32s, out: Int64s) -> None:
        """Each pair's distance without the arc that joins it, or NONE if no arc does."""
        search = self._pair_searches.borrow()
        search.fill_without_direct(self.mask, sources, targets, out)
        self._pair_searches.give_back(search)

    def tile_width(self, target_count: int) -> int:
        """One search serves any number of targets."""
        return index.tile_width(target_count) if (index := self._index()) else target_count

    def block_shape(self, source_count: int, target_count: int) -> tuple[int, int]:
        may_use_index = self._exact.cost_of_new_weights < INFINITY
        if may_use_index or max(source_count, target_count) < _PAIRS_PER_SWEEP:
            return super().block_shape(source_count, target_count)
        return self.open.block_shape(source_count, target_count)

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        if max(len(targets), row_count) < _PAIRS_PER_SWEEP and not self._index():
            return super().prepare_distances(targets, row_count)
        method = self._for_sweeps(min(len(targets), row_count))
        return self._without_avoided_sources(method.prepare_distances(targets, row_count), targets)

    def _prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        self._spend(len(targets) * row_count * _NODES_PER_QUERY)
        if index := self._index():
            return self._without_avoided_sources(index.prepare_lengths(targets, row_count), targets)
        return super()._prepare_lengths(targets, row_count)

    def prepare_within(self, candidates: Int32s, limit: float) -> FindWithin:
        if index := self._index():
            return self._without_avoided_matches(index.prepare_within(candidates, limit))
        return super().prepare_within(candidates, limit)

    def prepare_within_all(self, everyone: Int32s, limit: float) -> FindWithin:
        return self._without_avoided_matches(self.open.prepare_within_all(everyone, limit))

    def prepare_nearest(self, candidates: Int32s, limit: float) -> FindNearest:
        if not (index := self._index()):
            return super().prepare_nearest(candidates, limit)
        find = index.prepare_nearest(candidates, limit)

        def find_open(sources: Int32s, indices: Int64s, distances: Floats) -> None:
            find(sources, indices, distances)
            is_avoided = self.mask.node[sources]
            indices[is_avoided], distances[is_avoided] = NONE, np.inf

        return find_open

    def _spend(self, nodes: int) -> None:
        self._budget -= nodes

    def _index(self) -> Method | None:
        """The index with new weights, once they have paid for themselves."""
        if self._budget < 0 and self._reweighted is None:
            with self._reweighting:
                if self._budget < 0 and self._reweighted is None:
                    self._reweighted = self._exact.with_network(self.open.network)
                    self._budget = INFINITY
        return self._reweighted

    def _for_sweeps(self, count: int) -> Method:
        """What should answer in place of `count` searches of the whole graph."""
        self._spend(count * self.contents.nodes // 4)
        return self._index() or self.open

    def _from_both_ends(
        self, scratch: Scratch, source: int, target: int, arcs: int | None = None
    ) -> tuple[int, Int32s] | None:
        """None if it gave up, after scanning about `arcs` arcs."""
        search = self._pair_searches.borrow()
        count = search.route(source, target, scratch.nodes, arcs=arcs, mask=self.mask)
        weight = search.route_weight
        self._pair_searches.give_back(search)
        return None if count == NONE else (weight, scratch.nodes[:count].copy())

    def _by_index(self, scratch: Scratch, source: int, target: int) -> tuple[int, Int32s] | None:
        """Take the index's route if nothing on it is closed, or else run A* guided by the index."""
        count = self._exact.write_route(source, target, scratch.nodes)
        if count == 0:
            return INFINITY, NO_ROUTE
        usual = scratch.nodes[:count].copy()
        if self._is_own_network:
            weight, _ = self.measure(usual, count, scratch.arcs)
            if not (self.mask.arc[scratch.arcs[: count - 1]].any() or self.mask.node[usual].any()):
                return weight, usual
        a_star_search, probed = AStarSearch(self.detours, self, self.mask, scratch, target), False
        a_star_search.potentials_around(usual)
        for found in a_star_search.search(source):
            if found is None and a_star_search.is_long and not probed:
                probed = True
                found = self._from_both_ends(scratch, source, target, _PROBE_ARCS)
            if found is not None:
                break
        return found

    def _without_avoided_sources(self, fill: FillRows, targets: Int32s) -> FillRows:
        """Wrap `fill` so that an avoided vertex has no path, even to itself."""

        def fill_rows(sources: Int32s, rows: Floats, column: int) -> None:
            fill(sources, rows, column)
            rows[self.mask.node[sources], column : column + len(targets)] = np.inf

        return fill_rows

    def _without_avoided_matches(self, find: FindWithin) -> FindWithin:
        def find_open(sources: Int32s) -> Iterator[Matches]:
            for source, candidate, distance in find(sources):
                is_open = ~self.mask.node[sources[source]]
                yield source[is_open], candidate[is_open], distance[is_open]

        return find_open

    @cached_property
    def _pair_searches(self) -> Pool[PairSearch]:
        return self.detours.pair_searches if self._is_own_network else finder.masked_searches(self)
