"""Distances between places, for pairs and for matrices.

The distance is the least, over the ends of the two places, of the cost to the first end, the
distance between the two nodes, and the cost from the second end. Places on one edge may instead be
joined along it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s, spans
from oracle_core.base.chunks import heed_deadline, slices
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.engine.methods.base import FillRows, FindWithin, Matches, Method, Tables
from oracle_core.engine.places import Ends, Roads, Stops, at_vertices

_BETWEEN_CELLS, _FEWEST_ROWS = 2**15, 32
"""A matrix is computed in bands of about this many node distances, so that they stay in cache."""
_PLACES_AT_ONCE = 16


class Best(NamedTuple):
    """For each pair of places, the best of their pairs of ends."""

    distance: Floats
    one: Int64s
    other: Int64s
    """Its two ends, or NONE if there is no path."""
    is_direct: Int64s
    """1 if the route stays on the edge that the two places share."""


def pairs_of_ends(sources: Ends, targets: Ends) -> tuple[Int32s, Int32s]:
    """The nodes of every end of source p with every end of target p, in the order of `best_of`."""
    across, down = np.diff(targets.first), np.diff(sources.first)
    pair, number = spans(np.zeros(len(down), np.int64), down * across)
    one, other = np.divmod(number, across[pair])
    return sources.node[sources.first[pair] + one], targets.node[targets.first[pair] + other]


def best_of(sources: Ends, targets: Ends, between: Floats) -> Best:
    """The best ends for each pair of places. `between` has the distances of `pairs_of_ends`."""
    count = len(sources.first) - 1
    best = Best(np.empty(count), *np.empty((3, count), np.int64))
    _best_of_pairs(sources, targets, between, best)
    return best


def lengths_of(sources: Ends, targets: Ends, best: Best, between: Floats) -> Floats:
    """The second weight of each pair. `between` has it between the nodes of those with a path."""
    lengths, found = np.full(len(best.one), np.inf), best.one != NONE
    one, other = best.one[found], best.other[found]
    direct = (targets.share[other] - sources.share[one]) * sources.whole_length[one]
    around = sources.length[one] + between + targets.length[other]
    lengths[found] = np.where(best.is_direct[found], direct, around)
    return lengths


class BetweenPlaces(Tables):
    """Matrices between two lists of stops. Rows and columns are named by position in those."""

    def __init__(self, roads: Roads, method: Method, sources: Stops, targets: Stops) -> None:
        super().__init__(method.contents)
        self._roads, self._method = roads, method
        self._sources, self._targets = at_vertices(sources), at_vertices(targets)

    def tile_width(self, target_count: int) -> int:
        return -(-self._method.tile_width(4 * target_count) // 4)

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        return self._prepare(targets, row_count, False)

    def prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        return self._prepare(targets, row_count, True)

    def prepare_within_all(self, everyone: Int32s, limit: float) -> FindWithin:
        """Search from the places' ends, so that a small range costs little on a large graph."""
        if (turns := self.contents.turns) is None:
            nodes = self._targets.vertex[everyone]
        else:
            nodes = turns.expansion.sink[self._targets.vertex[everyone]]
        from_nodes = self._method.prepare_within_all(nodes, limit)

        def find(sources: Int32s) -> Iterator[Matches]:
            for chunk in slices(len(sources), _PLACES_AT_ONCE):
                ends = self._roads.ends(self._method, self._sources.take(sources[chunk]), False)
                place = np.arange(chunk.start, chunk.stop).repeat(np.diff(ends.first))
                if parts := list(from_nodes(ends.node)):
                    end, vertex, cost = map(np.concatenate, zip(*parts, strict=True))
                    yield _least_of_each(place[end], vertex, ends.cost[end] + cost, limit)

        return find

    def weights_and_lengths(self) -> Floats:
        """Both whole matrices. Computing the lengths gives the weights at no extra cost."""
        sources, targets = (
            np.arange(len(side.share), dtype=np.int32) for side in (self._sources, self._targets)
        )
        tables = np.empty((2, len(sources), len(targets)))
        for tile in slices(len(targets), self.tile_width(len(targets))):
            self._prepare(targets[tile], len(sources), True, tables[0])(
                sources, tables[1], tile.start
            )
        return tables

    def _prepare(
        self, chosen: Int32s, row_count: int, lengths: bool, weights: Floats | None = None
    ) -> FillRows:
        """With `lengths`, the rows get the lengths, and `weights`, if given, gets the weights."""
        method = self._method
        targets = self._roads.ends(method, self._targets.take(chosen), arriving=True)
        is_useful = self._roads.may_reach(self._sources, targets.node)
        nodes = np.unique(targets.node[is_useful])
        # The ends that no source can reach share one more column, which has no path.
        columns = np.where(is_useful, nodes.searchsorted(targets.node), len(nodes))
        prepares = [method.prepare_distances, method.prepare_lengths][: 1 + lengths]
        fills = [prepare(nodes, 2 * row_count) for prepare in prepares] if len(nodes) else []

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            starts = self._roads.ends(method, self._sources.take(sources), arriving=False)
            height = max(_BETWEEN_CELLS // (2 * len(nodes) + 2), _FEWEST_ROWS)
            between = np.empty((len(prepares), 2 * min(height, len(sources)), len(nodes) + 1))
            between[:, :, -1], nearest = np.inf, np.empty(len(nodes) + 1)
            for first in range(0, len(sources), height):
                heed_deadline()
                band = starts._replace(first=starts.first[first : first + height + 1])
                band_nodes = starts.node[band.first[0] : band.first[-1]]
                for fill_nodes, cells in zip(
                    fills if len(band_nodes) else [], between, strict=False
                ):
                    fill_nodes(band_nodes, cells[: len(band_nodes)], 0)
                also = rows[:0] if weights is None else weights[first:]
                _fill_rows(band, targets, columns, between, nearest, rows[first:], also, column)

        return fill


def _least_of_each(place: Int64s, vertex: Int32s, distance: Floats, limit: float) -> Matches:
    """A vertex may be in range of both ends of a place."""
    order = np.lexsort((distance, vertex, place))
    is_first = (np.diff(place[order], prepend=NONE) != 0) | (
        np.diff(vertex[order], prepend=NONE) != 0
    )
    kept = order[is_first & (distance[order] <= limit)]
    return place[kept], vertex[kept], distance[kept]


@step
def direct_share(sources: Ends, one: int, targets: Ends, other: int) -> float:
    """The fraction of an edge between two places, if the target is ahead on it. Else negative."""
    if sources.way[one] != targets.way[other] or sources.way[one] == NONE:
        return -1.0
    return float(targets.share[other] - sources.share[one])


@step
def total_cost(sources: Ends, one: int, targets: Ends, other: int, between: float) -> float:
    if direct_share(sources, one, targets, other) >= 0:
        return float((targets.progress[other] - sources.progress[one]) * sources.whole_cost[one])
    return float(sources.cost[one] + between + targets.cost[other])


@kernel
def _best_of_pairs(sources: Ends, targets: Ends, between: Floats, best: Best) -> None:
    seen = 0
    for pair in range(len(best.distance)):
        best.distance[pair], best.one[pair], best.other[pair] = math.inf, NONE, NONE
        best.is_direct[pair] = 0
        for one in range(sources.first[pair], sources.first[pair + 1]):
            for other in range(targets.first[pair], targets.first[pair + 1]):
                total = total_cost(sources, one, targets, other, between[seen])
                seen += 1
                if total < best.distance[pair]:
                    best.distance[pair], best.one[pair], best.other[pair] = total, one, other
                    best.is_direct[pair] = direct_share(sources, one, targets, other) >= 0


@kernel
def _fill_rows(
    sources: Ends,
    targets: Ends,
    columns: Int64s,
    between: Floats,
    nearest: Floats,
    rows: Floats,
    weights: Floats,
    column: int,
) -> None:
    """`between[0]` has the distances between nodes. `between[1]`, if present, has their lengths."""
    base, count = sources.first[0], len(targets.first) - 1
    for row in range(len(sources.first) - 1):
        first, last = sources.first[row], sources.first[row + 1] - 1
        if last < first:
            rows[row, column : column + count] = math.inf
            weights[row : row + 1, column : column + count] = math.inf
            continue
        # A source has two ends at most.
        one, other = between[0, first - base], between[0, last - base]
        for node in range(len(nearest)):
            nearest[node] = min(sources.cost[first] + one[node], sources.cost[last] + other[node])
        ways = sources.way[first], sources.way[last]
        for target in range(count):
            least, is_plain = math.inf, len(between) == 1
            for end in range(
                np.uint64(targets.first[target]), np.uint64(targets.first[target + 1])
            ):
                least = min(least, nearest[np.uint64(columns[end])] + targets.cost[end])
                is_plain &= (targets.way[end] != ways[0]) & (targets.way[end] != ways[1])
            value = least
            if not is_plain:
                least, value = _cell(sources, row, targets, target, columns, between)
            rows[row, column + target] = value
            if len(weights):
                weights[row, column + target] = least


@step
def _cell(
    sources: Ends, row: int, targets: Ends, target: int, columns: Int64s, between: Floats
) -> tuple[float, float]:
    """One cell's weight and its length. If `between` has no lengths, the weight twice."""
    least, start, end, base = math.inf, NONE, NONE, sources.first[0]
    for one in range(sources.first[row], sources.first[row + 1]):
        for other in range(targets.first[target], targets.first[target + 1]):
            total = total_cost(sources, one, targets, other, between[0, one - base, columns[other]])
            if total < least:
                least, start, end = total, one, other
    if len(between) == 1 or start == NONE:
        return least, least
    share = direct_share(sources, start, targets, end)
    if share >= 0:
        return least, share * sources.whole_length[start]
    middle = between[1, start - base, columns[end]]
    return least, sources.length[start] + middle + targets.length[end]
