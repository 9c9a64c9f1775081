"""Exact answers without some edges and vertices. The index is not changed."""

from functools import cached_property

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.tasks import Pool
from oracle_core.engine import sweeps
from oracle_core.engine.detours import finder
from oracle_core.engine.detours.closures import Closures, without
from oracle_core.engine.detours.finder import NO_ROUTE, AStarSearch, Detours, Scratch
from oracle_core.engine.methods.base import FillRows, Method
from oracle_core.engine.search.pair import PairSearch
from oracle_core.graph.layout import reverse
from oracle_core.graph.network import Network

_MANY_PAIRS = 256
"""From this many pairs, updating a copy of the index is cheaper than a search for each pair."""
_PAIRS_PER_SWEEP = 16
_PROBE_ARCS = 4096
"""A* can tell that a target is cut off only by trying every node. So a long A* search is
interrupted once by a search from both ends, limited to this many arcs, which sees that quickly."""


class Avoiding(Method):
    always_exact = True

    def __init__(self, detours: Detours, closures: Closures) -> None:
        super().__init__(closures.contents)
        self.closures, self.network, self.mask = closures, closures.network, closures.mask()
        self.detours, self._exact = detours, detours.exact
        self._is_own_network = self.network is self._exact.network
        if self._is_own_network:
            self.measure = self._exact.measure

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        weight, _ = self.find(source, target)
        return weight, weight

    def fill_bounds(self, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s) -> None:
        if len(sources) >= _MANY_PAIRS and (method := self._reweighted):
            method.fill_distances(sources, targets, upper)
            upper[self.mask.node[sources]] = INFINITY
        else:
            for pair, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
                heed_deadline()
                upper[pair], _ = self.find(*ends)
        lower[:] = upper

    def next_hop(self, source: int, target: int) -> int:
        _, nodes = self.find(source, target)
        if len(nodes) < 2:
            return NONE
        if self.measure(nodes, 2, np.empty(1, np.int64))[0] > 0:
            return int(nodes[1])
        # The two ends of an edge of weight 0 could send a packet to each other, so use one tree.
        incoming = sweeps.without_zeros(reverse(self._open_network.arcs)[0])
        everyone = np.arange(self.contents.nodes, dtype=np.int32)
        return int(sweeps.Sweeper(incoming).lowest_parents(target, everyone)[source])

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        _, nodes = self.find(source, target)
        out[: len(nodes)] = nodes
        return len(nodes)

    def find(self, source: int, target: int) -> tuple[int, Int32s]:
        """The weight and the nodes of a shortest route."""
        if self.mask.node[source] or self.mask.node[target]:
            return INFINITY, NO_ROUTE
        if source == target:
            return 0, np.array([source], np.int32)
        with self.detours.scratch() as scratch:
            if self.detours.has_index:
                found = self._by_index(scratch, source, target)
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
        return target_count

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        if len(targets) * row_count >= _MANY_PAIRS and (method := self._reweighted):
            return self._without_avoided_sources(
                method.prepare_distances(targets, row_count), targets
            )
        if max(len(targets), row_count) < _PAIRS_PER_SWEEP:
            return super().prepare_distances(targets, row_count)
        backwards = len(targets) < row_count
        sweeper = sweeps.Sweeper(
            reverse(self._open_network.arcs)[0] if backwards else self._open_network.arcs
        )

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            origins, ends = (targets, sources) if backwards else (sources, targets)
            units = np.array([sweeper.nearest(origin)[0][ends] for origin in origins[:, None]])
            cells = rows[:, column : column + len(targets)]
            self.contents.resolution.to_floats(units.T if backwards else units, cells)

        return self._without_avoided_sources(fill, targets)

    def _prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        if len(targets) * row_count >= _MANY_PAIRS and (method := self._reweighted):
            return self._without_avoided_sources(
                method.prepare_lengths(targets, row_count), targets
            )
        assert self.contents.length_resolution is not None
        return self._by_pairs(self.fill_lengths, self.contents.length_resolution, targets)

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

    @cached_property
    def _pair_searches(self) -> Pool[PairSearch]:
        return self.detours.pair_searches if self._is_own_network else finder.masked_searches(self)

    @cached_property
    def _open_network(self) -> Network:
        return without(self.network, self.mask)

    @cached_property
    def _reweighted(self) -> Method | None:
        return self._exact.with_network(self._open_network)
