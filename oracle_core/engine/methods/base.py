"""`Method`, the interface to an index, with default batch queries made from the single ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s, Integers, joined
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.contents import Contents
from oracle_core.engine.search.graph import SearchGraph, search_graph_of
from oracle_core.engine.sweeps import Sweeper, Sweeping
from oracle_core.errors import MethodUnavailableError, OracleFileError
from oracle_core.graph import moves
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.layout import reverse
from oracle_core.graph.moves import ENTRY_SHIFT
from oracle_core.graph.network import Network
from oracle_core.graph.resolution import Resolution
from oracle_core.graph.turns import Turns
from oracle_core.graph.walk import measure

FillRows: TypeAlias = Callable[[Int32s, Floats, int], None]
"""`fill(sources, rows, column)` writes the prepared targets into `rows`, from `column` on."""

Matches: TypeAlias = tuple[Int64s, Int32s, Floats]
"""Columns of positions among the sources (sorted), positions among the candidates, distances."""

FindWithin: TypeAlias = Callable[[Int32s], Iterator[Matches]]
FindNearest: TypeAlias = Callable[[Int32s, Int64s, Floats], None]


FEW_SOURCES = 32
"""Up to this many sources, computing their matrix rows is cheaper than indexing the candidates."""
CELLS_PER_BLOCK = 2**17
_WIDEST_TILE, _TALLEST_BLOCK = 2048, 2**14
_A_WALK = np.empty(0, np.int32), 0, np.empty(0, np.int64)


class Tables(ABC):
    """Anything that can fill rows of a matrix. Range queries use those rows unless overridden."""

    follows_trips = False
    """Whether it is for a `Travelling` method. That is quicker to ask than `isinstance`."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents

    def tile_width(self, target_count: int) -> int:
        """How many targets to prepare at once. Tiles are equal, and fit the CPU's cache."""
        return -(-target_count // -(-target_count // _WIDEST_TILE))

    def block_shape(self, source_count: int, target_count: int) -> tuple[int, int]:
        """How many rows and columns of a matrix one thread should fill at a time."""
        width = self.tile_width(target_count)
        return max(1, min(CELLS_PER_BLOCK // width, _TALLEST_BLOCK)), width

    @abstractmethod
    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        """Prepare some targets. `row_count` is how many sources will follow."""

    @abstractmethod
    def prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        """The same for the second weight, summed along the routes that are best in the first."""

    def prepare_within(self, candidates: Int32s, limit: float) -> FindWithin:
        def find(sources: Int32s) -> Iterator[Matches]:
            for first, block in self._blocks(sources, candidates):
                row, column = np.nonzero((block <= limit) & (block < np.inf))
                yield row + first, column.astype(np.int32), block[row, column]

        return find

    def prepare_within_all(self, everyone: Int32s, limit: float) -> FindWithin:
        """The same, where the candidates are all the vertices."""
        return self.prepare_within(everyone, limit)

    def prepare_nearest(self, candidates: Int32s, limit: float) -> FindNearest:
        """The result fills rows of positions and distances, which come padded with -1 and inf."""

        def find(sources: Int32s, indices: Int64s, distances: Floats) -> None:
            for first, block in self._blocks(sources, candidates):
                for row, cells in enumerate(block, first):
                    order = _least(cells, indices.shape[1], limit)
                    indices[row, : len(order)], distances[row, : len(order)] = order, cells[order]

        return find

    def _blocks(self, sources: Int32s, targets: Int32s) -> Iterator[tuple[int, Floats]]:
        fill = self.prepare_distances(targets, len(sources) if len(sources) > FEW_SOURCES else 1)
        height = max(1, 2**18 // max(len(targets), 1))
        for first in range(0, len(sources), height):
            heed_deadline()
            rows = sources[first : first + height]
            block = np.empty((len(rows), len(targets)))
            fill(rows, block, 0)
            yield first, block


class Method(Tables):
    """Sources and targets are nodes of the routing graph, `network`."""

    always_exact = False

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self._network: Network | None = None

    @property
    def network(self) -> Network:
        """With turns or after an update it is made on first use, for which only searches wait."""
        return self._network or self.contents.network

    @network.setter
    def network(self, network: Network) -> None:
        self._network = network

    @cached_property
    def incoming(self) -> tuple[Adjacency, Int64s]:
        """Each node's incoming arcs, and which of the network's arcs each one is."""
        return reverse(self.network.arcs)

    @cached_property
    def search_graph(self) -> SearchGraph:
        """The network in the form that a search from both ends takes."""
        return search_graph_of(self.network.arcs, self.incoming[0])

    @cached_property
    def forward(self) -> Sweeping:
        """Searches the whole network from a set of nodes."""
        return Sweeper(self.network.arcs)

    @cached_property
    def backward(self) -> Sweeping:
        """Searches the whole network towards a set of nodes."""
        return Sweeper(self.incoming[0])

    @cached_property
    def measure(self) -> Callable[[Int32s, int, Int64s], tuple[int, int]]:
        """`walk.measure`, bound to the network: a route's weight and length, and its arcs."""
        return bind(measure, self.network, like=_A_WALK)

    @cached_property
    def trace(self) -> Callable[[Int32s, int, Int64s], tuple[int, int]]:
        """The same, but what it writes for each step is only for `rows_of` and `amounts`."""
        return self.measure if self._turns is None else bind(moves.trace, self._turns, like=_A_WALK)

    def rows_of(self, taken: Int64s) -> Int32s:
        """The rows of a traced route. The step into a sink has none."""
        if self._turns is None:
            rows = self.network.row.take(taken)
            return rows[:-1] if len(rows) and rows.item(-1) == NONE else rows
        entries = (taken[:-1] if len(taken) and taken.item(-1) == NONE else taken) >> ENTRY_SHIFT
        row = self.contents.topology.row
        return row.take(entries) if len(row) else entries.astype(np.int32)

    def amounts(self, taken: Int64s) -> tuple[Integers, Integers]:
        """Each traced edge's weight with the turn into it, and its length if it has one."""
        if (turns := self._turns) is None:
            weight, length = self.network.arcs.weight, self.network.length
            return weight.take(taken), length.take(taken) if len(length) else length
        entries, code = taken >> ENTRY_SHIFT, taken & (2**ENTRY_SHIFT - 1)
        length = joined(turns.length, entries) if len(turns.length.low) else turns.length.low
        return turns.weight.take(entries) + turns.cost.take(code), length

    @cached_property
    def _turns(self) -> Turns | None:
        """The turns, if routes can be traced on them and so need no network."""
        return self.contents.turns if self._network is None else None

    @property
    def open(self) -> "Method":
        """A method whose `network` has only the arcs that this one may use."""
        return self

    @property
    def cost_of_new_weights(self) -> int:
        """The time that `with_network` takes, in nodes that a search would visit meanwhile."""
        return INFINITY

    def with_network(self, network: Network) -> "Method | None":
        """This method on a network with some arcs heavier or gone. None if that cannot be had."""
        return None

    @abstractmethod
    def bounds(self, source: int, target: int) -> tuple[int, int]:
        """The distance and its lower bound. Both are INFINITY where there is no path."""

    @abstractmethod
    def fill_bounds(self, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s) -> None:
        """`bounds`, pair by pair."""

    @abstractmethod
    def next_hop(self, source: int, target: int) -> int:
        """NONE at the target, or where there is no path."""

    @abstractmethod
    def write_route(self, source: int, target: int, out: Int32s) -> int:
        """Write a route's nodes into `out`, and return their number: 0 if there is no path."""

    def try_shortest_route(self, source: int, target: int, out: Int32s) -> int:
        """For a method that is not exact: a shortest route if that is quick to find, else NONE."""
        return NONE

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        self.fill_bounds(sources, targets, upper, np.empty_like(upper))

    def fill_next_hops(self, sources: Int32s, targets: Int32s, hops: Int32s) -> None:
        for pair, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            hops[pair] = self.next_hop(*ends)

    def sums(self, source: int, target: int) -> tuple[int, int] | None:
        """The weight and the length of a route, if those are far cheaper to get than it is."""
        return None

    def fill_lengths(self, sources: Int32s, targets: Int32s, lengths: Int64s) -> None:
        """The second weight along each pair's route."""
        nodes = np.empty(self.contents.nodes + 1, np.int32)
        arcs = np.empty(self.contents.nodes, np.int64)
        for pair, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            heed_deadline()
            count = self.write_route(ends[0], ends[1], nodes)
            lengths[pair] = self.trace(nodes, count, arcs)[1] if count else INFINITY
        self._zero_round_trips(sources, targets, lengths, INFINITY)

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        return self._by_pairs(self.fill_distances, self.contents.resolution, targets)

    def prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        fill = self._prepare_lengths(targets, row_count)

        def fill_rows(sources: Int32s, rows: Floats, column: int) -> None:
            fill(sources, rows, column)
            cells = rows[:, column : column + len(targets)]
            self._zero_round_trips(sources[:, None], targets, cells, np.inf)

        return fill_rows

    def _prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        """A route for each cell, since one search for a whole row could break ties another way."""
        if not self.always_exact or (resolution := self.contents.length_resolution) is None:
            raise MethodUnavailableError("along='length' needs exact routes: use method 'auto'")
        return self._by_pairs(self.fill_lengths, resolution, targets)

    def _zero_round_trips(
        self, sources: Int32s, targets: Int32s, lengths: Floats | Int64s, no_path: float
    ) -> None:
        """Make the length from a vertex to itself 0.

        With turns, a route starts and ends at different nodes, so a round trip over edges of no
        weight ties with staying put, and an index may have picked it.
        """
        if (turns := self.contents.turns) is not None:
            sink = turns.expansion.sink
            own_sink = np.where(sources < len(sink), sink.take(sources, mode="clip"), NONE)
            is_own = own_sink == targets
            lengths[is_own] = np.where(lengths[is_own] < no_path, 0, no_path)

    def _by_pairs(
        self,
        answer: Callable[[Int32s, Int32s, Int64s], None],
        resolution: Resolution,
        targets: Int32s,
    ) -> FillRows:
        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            units = np.empty((len(sources), len(targets)), np.int64)
            pairs = np.repeat(sources, len(targets)), np.tile(targets, len(sources))
            answer(*pairs, units.reshape(-1))
            resolution.to_floats(units, rows[:, column : column + len(targets)])

        return fill


def broken_labels() -> OracleFileError:
    return OracleFileError("the oracle is corrupt: its labels lead nowhere")


def _least(cells: Floats, count: int, limit: float) -> Int64s:
    """The positions of the `count` least finite cells up to a limit. Ties go to the first."""
    if count < len(cells):
        limit = min(limit, np.partition(cells, count - 1)[count - 1])
    kept = np.flatnonzero(cells <= limit if limit < np.inf else cells < limit)
    return kept[np.argsort(cells[kept], kind="stable")[:count]]
