"""What every method answers, and how the bulk answers follow from the single ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.contents import Contents
from oracle_core.errors import MethodUnavailableError
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.layout import reverse
from oracle_core.graph.network import Network

FillRows: TypeAlias = Callable[[Int32s, Floats, int], None]
"""Given sources, their rows of a matrix and a column, fills the prepared targets in from there."""

Matches: TypeAlias = tuple[Int64s, Int32s, Floats]
"""Positions among some sources, rising; positions among the candidates; distances."""

FindWithin: TypeAlias = Callable[[Int32s], Iterator[Matches]]
FindNearest: TypeAlias = Callable[[Int32s, Int64s, Floats], None]


_WIDEST_TILE = 2048


class Method(ABC):
    """Sources and targets are nodes of the routing graph, `network`."""

    always_exact = False

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.network = contents.network

    @cached_property
    def incoming(self) -> tuple[Adjacency, Int64s]:
        """Each node's incoming arcs, and which of the network's arcs each one is."""
        return reverse(self.network.arcs)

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

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        self.fill_bounds(sources, targets, upper, np.empty_like(upper))

    def tile_width(self, target_count: int) -> int:
        """How many targets to prepare at once: equal parts that each stay in a core's cache."""
        return -(-target_count // -(-target_count // _WIDEST_TILE))

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        """`row_count` is how many sources will follow, and so how much preparing will pay."""

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            units = np.empty((len(sources), len(targets)), np.int64)
            pairs = np.repeat(sources, len(targets)), np.tile(targets, len(sources))
            self.fill_distances(*pairs, units.reshape(-1))
            self.contents.resolution.to_floats(units, rows[:, column : column + len(targets)])

        return fill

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
                block[block > limit] = np.inf
                order = np.argsort(block, kind="stable")[:, : indices.shape[1]]
                found = np.take_along_axis(block, order, axis=1)
                place = np.s_[first : first + len(block), : order.shape[1]]
                indices[place], distances[place] = np.where(found < np.inf, order, -1), found

        return find

    def _blocks(self, sources: Int32s, targets: Int32s) -> Iterator[tuple[int, Floats]]:
        fill = self.prepare_distances(targets, len(sources))
        height = max(1, 2**18 // max(len(targets), 1))
        for first in range(0, len(sources), height):
            heed_deadline()
            rows = sources[first : first + height]
            block = np.empty((len(rows), len(targets)))
            fill(rows, block, 0)
            yield first, block
