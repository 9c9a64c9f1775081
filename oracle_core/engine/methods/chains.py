"""The method over separator labels for a graph with turns, which cover only its chains.

Once a small map's batches have cost as much as labels for all its nodes would, it derives those.
They give only weights, so that the choice between equally short routes never changes.
"""

import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s, Integers, Split, inverse
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool, in_turn
from oracle_core.contents import Contents
from oracle_core.engine.link_sweeps import LinkSweeper, reach
from oracle_core.engine.methods.base import (
    FillRows,
    FindNearest,
    FindWithin,
    Matches,
    broken_labels,
)
from oracle_core.engine.methods.exact import Exact
from oracle_core.engine.methods.separators import SeparatorLabels
from oracle_core.engine.sweeps import Sweeping
from oracle_core.graph.dijkstra import Found
from oracle_core.graph.moves import routing_graph, with_weights_of
from oracle_core.graph.network import Network
from oracle_core.graph.resolution import Resolution
from oracle_core.indexes.chains import ends, matrix, query, ranges, unfolding
from oracle_core.indexes.chains.ends import Ends
from oracle_core.indexes.separators import matrix as tiles
from oracle_core.indexes.separators import ranges as buckets
from oracle_core.indexes.separators.index import Shortcuts
from oracle_core.indexes.separators.query import Leaves, new_rows, reader_of
from oracle_core.indexes.separators.route import BROKEN, new_moves

_FEWEST_CELLS = 16
"""For fewer, laying out the targets' labels costs more than it saves."""
_USUAL_ENDS = 6
_PAIRS_PER_NODE, _PAIRS_PER_CALL, _CELLS_PER_PAIR = 4, 128, 128
"""What unfolding costs, and what a matrix gains by it, in the time that it saves a pair."""
_NO_NODES = np.empty(0, np.int32)


class ChainLabels(Exact):
    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        assert contents.separators is not None
        self._index, self._net = contents.separators, contents.net
        self._reader = reader_of(self._index)
        fixed = self._net, self._reader
        self._batches = Pool(partial(_bound_distances, *fixed))
        self._routes = Pool(partial(_bound_routes, *fixed, self._index.shortcuts))
        self._nodes: Pool[Any] = Pool(partial(np.empty, contents.nodes + 1, np.int32))
        self._unfolded: SeparatorLabels | None = None
        self._unfolding = threading.Lock()
        is_small = unfolding.may_unfold(self._net, self._index)
        self._pairs_to_unfold = _PAIRS_PER_NODE * contents.nodes if is_small else INFINITY

    @property
    def cost_of_new_weights(self) -> int:
        return self.contents.nodes

    @cached_property
    def forward(self) -> Sweeping:
        return LinkSweeper(self._net)

    @cached_property
    def backward(self) -> Sweeping:
        return LinkSweeper(self._net, self.contents.topology.head)

    def with_network(self, network: Network) -> "ChainLabels":
        from oracle_core.indexes.chains import build
        from oracle_core.indexes.separators.build import Budget
        from oracle_core.indexes.separators.customization import Version

        contents, was = self.contents, self._net
        now = was._replace(turns=with_weights_of(was.turns, contents.topology, network))
        changed = was.tail[was.turns.weight != now.turns.weight]
        old = Version(self._index, contents.workspace)
        index, workspace = build.update(old, was, now, Budget(None, None), in_turn, changed)
        method = ChainLabels(
            replace(contents, turns=now.turns, separators=index, workspace=workspace)
        )
        method.network = network
        return method

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        distance = self._distance(source, target)
        return distance, distance

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        if unfolded := self._after(len(sources)):
            unfolded.fill_distances(sources, targets, upper)
            return
        # A bound kernel checks no types.
        fill, contiguous = self._batches.borrow(), np.ascontiguousarray
        fill(
            contiguous(sources, np.int32), contiguous(targets, np.int32), units := contiguous(upper)
        )
        upper[:] = units
        self._batches.give_back(fill)

    def next_hop(self, source: int, target: int) -> int:
        nodes = self._nodes.borrow()
        hop: int = nodes.item(1) if self.write_route(source, target, nodes) > 1 else NONE
        self._nodes.give_back(nodes)
        return hop

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        follow, _ = bound = self._routes.borrow()
        count: int = follow(source, target, out)
        self._routes.give_back(bound)
        if count == BROKEN:
            raise broken_labels()
        return count

    def sums(self, source: int, target: int) -> tuple[int, int]:
        _, add_up = bound = self._routes.borrow()
        found: tuple[int, int] = add_up(source, target)
        self._routes.give_back(bound)
        if found[0] == BROKEN:
            raise broken_labels()
        return found

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        if len(targets) * row_count < _FEWEST_CELLS:
            return super().prepare_distances(targets, row_count)
        cells, sides = len(targets) * row_count, len(targets) + row_count
        if unfolded := self._after(_PAIRS_PER_CALL + sides + cells // _CELLS_PER_PAIR):
            return unfolded.prepare_distances(targets, row_count)
        return self._prepare(targets, None, self.contents.resolution)

    def _prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        if (resolution := self.contents.length_resolution) is None:
            return super()._prepare_lengths(targets, row_count)
        return self._prepare(targets, self._index.shortcuts.length, resolution)

    def _prepare(self, targets: Int32s, length: Split | None, resolution: Resolution) -> FillRows:
        net, reader, arrivals = self._net, self._reader, self._ends(targets, True)
        tile, touches = (
            tiles.make_tile(reader, length, _leaves(arrivals)),
            ends.targets_of(arrivals),
        )
        columns = matrix.columns_of(arrivals, tile, tiles.spare_column(tile))
        fixed = net, reader, self._index.shortcuts.length, tile, columns
        scale, count = (resolution.multiplier, resolution.divisor), len(targets)

        def make() -> tuple[ends.Targets, tiles.Scratch, Integers, Int64s]:
            by_target = np.empty(count, reader.weight.dtype), np.zeros(count, np.int64)
            return ends.with_scratch(touches, count), tiles.new_scratch(reader, tile), *by_target

        pool = Pool(make)

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            scratch = pool.borrow()
            matrix.fill_rows(*fixed, *scratch, self._ends(sources, False), scale, rows, column)
            pool.give_back(scratch)

        return fill

    def prepare_within(self, candidates: Int32s, limit: float) -> FindWithin:
        if unfolded := self._after(_PAIRS_PER_CALL + len(candidates)):
            return unfolded.prepare_within(candidates, limit)
        net, reader, units = self._net, self._reader, self.contents.resolution.units_within(limit)
        filled, touches = self._buckets(candidates, units)

        def find(sources: Int32s) -> Iterator[Matches]:
            self._pairs_to_unfold -= len(sources)
            starts, targets = (
                self._ends(sources, False),
                ends.with_scratch(touches, len(candidates)),
            )
            rest = targets, units, new_rows(reader, 1)[0], np.full(len(candidates), INFINITY)

            def find_some(left: Int32s, out: Found) -> tuple[int, int]:
                first = len(sources) - len(left)
                return ranges.find_within(net, reader, filled, starts, first, *rest, out)

            return self._matches(sources, len(candidates), find_some)

        return find

    def prepare_within_all(self, everyone: Int32s, limit: float) -> FindWithin:
        vertex, units = (
            self._net.turns.expansion.vertex,
            self.contents.resolution.units_within(limit),
        )
        position = inverse(vertex[everyone])

        def find(sources: Int32s) -> Iterator[Matches]:
            search = self._searches.borrow()
            for source, node, distance in self._matches(
                sources, len(position), lambda rest, out: reach(self._net, search, rest, units, out)
            ):
                yield source, position[vertex[node]], distance
            self._searches.give_back(search)

        return find

    def prepare_nearest(self, candidates: Int32s, limit: float) -> FindNearest:
        if unfolded := self._after(_PAIRS_PER_CALL + len(candidates)):
            return unfolded.prepare_nearest(candidates, limit)
        net, reader, resolution = self._net, self._reader, self.contents.resolution
        most, bits = resolution.units_within(limit), reader.labels.tie_bits
        filled, touches = self._buckets(candidates, most)

        def find(sources: Int32s, indices: Int64s, distances: Floats) -> None:
            self._pairs_to_unfold -= len(sources)
            starts, targets = (
                self._ends(sources, False),
                ends.with_scratch(touches, len(candidates)),
            )
            ranks, row = np.unique(starts.leaves.rank[: _leaves(starts).first[-1]], False, True)
            columns = np.full((len(ranks), indices.shape[1]), NONE)
            onward = buckets.nearest_to(reader, filled, reader.upward.vertex[ranks], most, columns)
            known, units = (
                (row.astype(np.int32), (columns, onward)),
                np.full(indices.shape, INFINITY),
            )
            ranges.merge_nearest(net, starts, bits, *known, targets, most, indices, units)
            resolution.to_floats(units, distances)

        return find

    def _after(self, pairs: int) -> SeparatorLabels | None:
        """The labels of all nodes, if this much more work pays for them. No other thread waits."""
        self._pairs_to_unfold -= pairs
        if self._pairs_to_unfold < 0 and self._unfolding.acquire(blocking=False):
            contents, net = self.contents, self._net
            arcs = routing_graph(net.turns, contents.topology, contents.ids).arcs
            if index := unfolding.unfolded(net, arcs):
                self._unfolded = SeparatorLabels(replace(contents, chains=None, separators=index))
        return self._unfolded

    def _buckets(
        self, targets: Int32s, limit: int
    ) -> tuple[buckets.Buckets, tuple[Int32s, Int32s]]:
        arrivals = self._ends(targets, True)
        owner = np.arange(len(targets), dtype=np.int32).repeat(np.diff(arrivals.first_leaf))
        filled = buckets.make_buckets(self._reader, _leaves(arrivals), owner, limit)
        return filled, ends.targets_of(arrivals)

    def _ends(self, nodes: Int32s, arriving: bool) -> Ends:
        nodes, room = np.ascontiguousarray(nodes, np.int32), _USUAL_ENDS * len(nodes)
        while True:
            found = ends.new_ends(len(nodes), room + self._net.chains.most_ends)
            if self._list_all(nodes, arriving, found):
                return found
            room *= 2

    @cached_property
    def _list_all(self) -> Any:
        like = _NO_NODES, False, ends.new_ends(0, 0)
        return bind(ends.list_all, self._net, self._reader, like=like)

    @cached_property
    def _distance(self) -> Any:
        """It keeps the interpreter's lock, so all threads can share its scratch."""
        pair = query.new_pair(self._net, self._reader)
        return bind(query.distance, self._net, self._reader, pair, like=(0, 0))


def _leaves(found: Ends) -> Leaves:
    return found.leaves._replace(first=found.leaves.first[: found.first_leaf[-1] + 1])


def _bound_distances(*fixed: Any) -> Any:
    like = _NO_NODES, _NO_NODES, np.empty(0, np.int64)
    return bind(query.distances, *fixed, query.new_pair(*fixed), like=like)


def _bound_routes(net: Any, reader: Any, shortcuts: Shortcuts) -> tuple[Any, Any]:
    """`follow` and `sums`, on the same scratch."""
    count = len(reader.tree.rank)
    scratch, chains = (query.new_pair(net, reader), new_moves(count)), np.empty(count + 1, np.int32)
    return (
        bind(query.follow, net, reader, shortcuts.halves, *scratch, chains, like=(0, 0, _NO_NODES)),
        bind(query.sums, net, reader, shortcuts.length, *scratch, like=(0, 0)),
    )
