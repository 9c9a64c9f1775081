"""The methods over hub labels, complete or thinned."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from oracle_core.base.arrays import INFINITY, Floats, Int32s, Int64s
from oracle_core.base.chunks import has_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool, Tick, ignore, in_turn
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import (
    FillRows,
    FindNearest,
    FindWithin,
    Matches,
    Method,
    broken_labels,
)
from oracle_core.engine.methods.exact import Exact, Searching
from oracle_core.engine.methods.paper import Combined, Ramsey
from oracle_core.graph.adjacency import widen
from oracle_core.graph.network import Network
from oracle_core.indexes.labels import matrix, query, ranges, route, table
from oracle_core.indexes.labels.buckets import invert, nearest_first
from oracle_core.indexes.labels.index import LabelIndex, Lengths
from oracle_core.indexes.labels.matrix import fill_lengths
from oracle_core.indexes.landmarks.bounds import lower_bound, raise_lower_bounds

_FEWEST_ROWS = 6
"""For fewer sources, inverting the targets' labels costs more than it saves."""

_FEWEST_USEFUL_ENTRIES = 32
"""With this many entries a vertex, thinned labels are seldom beaten by the paper's trees."""

_ARCS_PER_ROUTE = 20_000
"""An exact search of up to this many arcs is about as quick as an approximate greedy route."""

_NODES_PER_BUILD = 20_000
"""Even the smallest build takes as long as a search of this many nodes."""


def labels_for(contents: Contents, network: Network, tick: Tick) -> LabelIndex | None:
    """Labels that are built on this thread. They are complete, or else partial and directed."""
    from oracle_core.indexes.labels.build import build

    facts = contents.facts
    graph = widen(network.arcs), None if facts.length_exponent is None else network.length
    return build(*graph, facts.directed, facts.options.label_budget, in_turn, tick, thins=False)[0]


class HubLabels(Exact):
    def __init__(self, contents: Contents, index: LabelIndex | None = None) -> None:
        super().__init__(contents)
        index = index or contents.labels
        assert index is not None
        self.labels, self.paths, self.lengths, _, self._table, _ = index
        self._stacks = Pool(lambda: np.empty((contents.nodes + 1, 2), np.int64))

    @property
    def cost_of_new_weights(self) -> int:
        """Hub labels are built again, at about a node's cost for each entry."""
        return len(self.labels.hub) + _NODES_PER_BUILD

    def with_network(self, network: Network) -> "HubLabels | None":
        # A query with a time limit must not wait for a build, nor for its kernels to compile.
        labels = None if has_deadline() else labels_for(self.contents, network, ignore)
        if labels is None or not labels.complete:
            return None
        method = HubLabels(self.contents, labels)
        method.network = network
        return method

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        distance = self._distance(source, target)
        return distance, distance

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        if len(self._table):
            table.distances_of_pairs(self.labels, self._table, sources, targets, upper)
        else:
            query.distances_of_pairs(self.labels, sources, targets, upper)

    def next_hop(self, source: int, target: int) -> int:
        hop: int = self._next_hop(source, target)
        if hop == route.BROKEN:
            raise broken_labels()
        return hop

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        stack = self._stacks.borrow()
        count: int = self._write_route(source, target, stack, out)
        self._stacks.give_back(stack)
        if count == route.BROKEN:
            raise broken_labels()
        return count

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        if row_count < _FEWEST_ROWS:
            return super().prepare_distances(targets, row_count)
        tile = matrix.make_tile(self.labels, targets)
        scale = self.contents.resolution.multiplier, self.contents.resolution.divisor

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            scratch = matrix.new_scratch(tile)
            matrix.fill_rows(self.labels, tile, sources, scratch, scale, rows, column)

        return fill

    def _prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        labels, lengths, resolution = self.labels, self.lengths, self.contents.length_resolution
        if resolution is None or len(lengths.stem) == 0:
            return super()._prepare_lengths(targets, row_count)
        buckets, lengths = invert(labels, targets), self._lengths_with_wide_stems
        stems = lengths.stem[targets + labels.mirror]
        from_hub = stems[buckets.column] + lengths.to_hub[buckets.entry]

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            best = np.empty(len(targets), np.int64)
            units = np.empty((len(rows), len(targets)), np.int64)
            fill_lengths(labels, lengths, buckets, from_hub, sources, best, units)
            resolution.to_floats(units, rows[:, column : column + len(targets)])

        return fill

    def prepare_within(self, candidates: Int32s, limit: float) -> FindWithin:
        labels, units = self.labels, self.contents.resolution.units_within(limit)
        buckets = nearest_first(invert(labels, candidates), labels.tie_bits)

        def find(sources: Int32s) -> Iterator[Matches]:
            best = np.full(len(candidates), INFINITY, np.int64)
            return self._matches(
                sources,
                len(candidates),
                lambda rest, out: ranges.find_within(labels, buckets, rest, units, best, out),
            )

        return find

    def prepare_nearest(self, candidates: Int32s, limit: float) -> FindNearest:
        labels, resolution = self.labels, self.contents.resolution
        buckets = nearest_first(invert(labels, candidates), labels.tie_bits)

        def find(sources: Int32s, indices: Int64s, distances: Floats) -> None:
            units = np.full(indices.shape, INFINITY, np.int64)
            most = resolution.units_within(limit)
            ranges.fill_nearest(labels, buckets, sources, most, indices, units)
            resolution.to_floats(units, distances)

        return find

    @cached_property
    def _lengths_with_wide_stems(self) -> Lengths:
        """Always int64, so that the kernel is compiled once and not for three widths."""
        return self.lengths._replace(stem=self.lengths.stem.astype(np.int64))

    @cached_property
    def _distance(self) -> Any:
        return bind(query.distance, self.labels, like=(0, 0))

    @cached_property
    def _next_hop(self) -> Any:
        return bind(route.next_hop, self.labels, self.paths, like=(0, 0))

    @cached_property
    def _write_route(self) -> Any:
        scratch = np.empty((0, 2), np.int64), np.empty(0, np.int32)
        return bind(route.write_route, self.labels, self.paths, like=(0, 0, *scratch))


class Thinned(Method):
    """The better of thinned hub labels and the paper's methods. Landmarks raise the lower bound."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        assert contents.landmarks is not None
        self._labels, self._landmarks = HubLabels(contents), contents.landmarks
        self._forwarder = Combined(contents)
        is_thin = len(self._labels.labels.hub) < _FEWEST_USEFUL_ENTRIES * contents.nodes
        self._paper = self._forwarder if is_thin else Ramsey(contents)
        self._searching = Searching(contents, self._paper)

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        upper, lower = self._paper.bounds(source, target)
        by_labels, _ = self._labels.bounds(source, target)
        return min(upper, by_labels), max(lower, self._lower_bound(source, target))

    def fill_bounds(self, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s) -> None:
        self._fill_upper(sources, targets, upper, lower)
        raise_lower_bounds(self._landmarks, sources, targets, lower)

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        self._fill_upper(sources, targets, upper, np.empty_like(upper))

    def next_hop(self, source: int, target: int) -> int:
        """Thinned labels can send a packet in circles, so the trees forward it."""
        return self._forwarder.next_hop(source, target)

    def fill_next_hops(self, sources: Int32s, targets: Int32s, hops: Int32s) -> None:
        self._forwarder.fill_next_hops(sources, targets, hops)

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        return self._forwarder.write_route(source, target, out)

    def try_shortest_route(self, source: int, target: int, out: Int32s) -> int:
        return self._searching.write_route(source, target, out, _ARCS_PER_ROUTE)

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        by_labels = self._labels.prepare_distances(targets, row_count)
        by_paper = self._paper.prepare_distances(targets, row_count)

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            cells = rows[:, column : column + len(targets)]
            other = np.empty(cells.shape)
            by_labels(sources, rows, column)
            by_paper(sources, other, 0)
            np.minimum(cells, other, out=cells)

        return fill

    def _fill_upper(self, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s) -> None:
        by_labels = np.empty_like(upper)
        self._labels.fill_distances(sources, targets, by_labels)
        self._paper.fill_bounds(sources, targets, upper, lower)
        np.minimum(upper, by_labels, out=upper)

    @cached_property
    def _lower_bound(self) -> Any:
        return bind(lower_bound, self._landmarks, like=(0, 0))
