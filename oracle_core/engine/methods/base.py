"""What every method answers, and how the bulk answers follow from the single ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.contents import Contents
from oracle_core.errors import MethodUnavailableError
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.layout import reverse
from oracle_core.graph.network import Network
from oracle_core.graph.resolution import Resolution
from oracle_core.graph.walk import measure

FillRows: TypeAlias = Callable[[Int32s, Floats, int], None]
"""Given sources, their rows of a matrix and a column, fills the prepared targets in from there."""

Matches: TypeAlias = tuple[Int64s, Int32s, Floats]
"""Positions among some sources, rising; positions among the candidates; distances."""

FindWithin: TypeAlias = Callable[[Int32s], Iterator[Matches]]
FindNearest: TypeAlias = Callable[[Int32s, Int64s, Floats], None]


FEW_SOURCES = 32
"""For so few, reading each one's row beats sorting the candidates' labels."""
_WIDEST_TILE = 2048


class Tables(ABC):
    """Whatever fills rows of a matrix. Ranges follow from those, unless it knows better."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents

    def tile_width(self, target_count: int) -> int:
        """How many targets to prepare at once: equal parts that each stay in a core's cache."""
        return -(-target_count // -(-target_count // _WIDEST_TILE))

    @abstractmethod
    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        """`row_count` is how many sources will follow, and so how much preparing will pay."""

    def prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        raise MethodUnavailableError(
            "a matrix along='length' needs method 'auto' and complete labels: build with --exact"
        )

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
        """The finder fills rows of positions and distances that come padded with -1 and inf."""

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
        self.network = contents.network

    @cached_property
    def incoming(self) -> tuple[Adjacency, Int64s]:
        """Each node's incoming arcs, and which of the network's arcs each one is."""
        return reverse(self.network.arcs)

    @cached_property
    def measure(self) -> Callable[[Int32s, int, Int64s], tuple[int, int]]:
        """`walk.measure` on the network."""
        return bind(measure, self.network, like=(np.empty(0, np.int32), 0, np.empty(0, np.int64)))

    def with_network(self, network: Network) -> "Method | None":
        """The same method once some arcs are heavier or gone, if its index takes that quickly."""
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
        """List a route in `out`, which has room for all vertices, and count it: 0 if no path."""

    def try_shortest_route(self, source: int, target: int, out: Int32s) -> int:
        """For a method that is not exact: a shortest route if that is quick to find, else NONE."""
        return NONE

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        self.fill_bounds(sources, targets, upper, np.empty_like(upper))

    def fill_next_hops(self, sources: Int32s, targets: Int32s, hops: Int32s) -> None:
        for pair, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            hops[pair] = self.next_hop(*ends)

    def fill_lengths(self, sources: Int32s, targets: Int32s, lengths: Int64s) -> None:
        """The second weight along each pair's route."""
        nodes, arcs = (
            np.empty(self.contents.nodes + 1, np.int32),
            np.empty(self.contents.nodes, np.int64),
        )
        for pair, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            heed_deadline()
            count = self.write_route(ends[0], ends[1], nodes)
            lengths[pair] = self.measure(nodes, count, arcs)[1] if count else INFINITY

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        return self._by_pairs(self.fill_distances, self.contents.resolution, targets)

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


def _least(cells: Floats, count: int, limit: float) -> Int64s:
    """The positions of the least few finite cells up to a limit. Ties go to the first."""
    if count < len(cells):
        limit = min(limit, np.partition(cells, count - 1)[count - 1])
    kept = np.flatnonzero(cells <= limit if limit < np.inf else cells < limit)
    return kept[np.argsort(cells[kept], kind="stable")[:count]]
