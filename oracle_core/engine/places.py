"""Queries between points along edges, as the least over the nodes by which each can be reached.

A place has a few *ends*: a node of the routing graph, and the cost of the part of its edge that
lies between the two. Costs here are floats, since a part of an edge is no whole number of units.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s, spans
from oracle_core.base.chunks import heed_deadline, slices
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.contents import Contents
from oracle_core.engine.methods.avoiding import Avoiding
from oracle_core.engine.methods.base import FillRows, Method, Tables
from oracle_core.graph.adjacency import tails
from oracle_core.graph.topology import Metric, Topology

_BETWEEN_CELLS, _FEWEST_ROWS = 2**14, 16
"""A table goes in bands whose distances between nodes stay in the cache."""
_SMALL = 4096
"""Up to this many ends, room for the most that there can be costs less than counting them."""


class Positions(NamedTuple):
    """Points on the graph. Each is on an edge, or else is a vertex."""

    along: Int32s
    """The entry of the topology that runs the way in which `share` counts, or NONE if barred."""
    against: Int32s
    """That which runs the other way, or NONE. In an undirected graph it is the same entry."""
    share: Floats
    vertex: Int32s
    """NONE unless the point is a vertex, when the other columns do not count."""

    def take(self, index: Any) -> "Positions":
        return Positions._make(np.ascontiguousarray(column[index]) for column in self)


Stops: TypeAlias = Int32s | Positions
Spot: TypeAlias = tuple[int, int, float, int]
"""One place: the fields of `Positions`."""


def at_vertices(stops: Stops) -> Positions:
    if isinstance(stops, Positions):
        return stops
    nowhere = np.full(len(stops), NONE, np.int32)
    return Positions(nowhere, nowhere, np.zeros(len(stops)), stops)


def as_stops(stop: int | Positions) -> Stops:
    return stop if isinstance(stop, Positions) else np.array([stop], np.int32)


def each_stop(stops: Stops) -> list[int | Positions]:
    if not isinstance(stops, Positions):
        return list(stops.tolist())
    vertices = enumerate(stops.vertex.tolist())
    return [stops.take(slice(at, at + 1)) if vertex == NONE else vertex for at, vertex in vertices]


def stop_count(stops: Stops) -> int:
    return len(stops.share if isinstance(stops, Positions) else stops)


class Ends(NamedTuple):
    first: Int64s
    """Place p has the ends from `first[p]` up to `first[p + 1]`."""
    node: Int32s
    way: Int64s
    """Twice the entry, plus one if it is travelled from head to tail. NONE for a vertex."""
    share: Floats
    """How far along that way the place lies."""
    cost: Floats
    """Between the place and the node, with any turn."""
    length: Floats
    whole_cost: Floats
    whole_length: Floats


class Entries(NamedTuple):
    tail: Int32s
    head: Int32s
    row: Int32s
    weight: Floats
    length: Floats
    flips: int
    """1 if an entry may be travelled from its head too."""
    sink: Int32s
    """Empty without turns, as are the rest."""
    arrival: Int32s
    first_link: Int64s
    link_tail: Int32s
    link_cost: Floats


class Roads:
    """A graph's entries, as places need them."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        if contents.topology is not None and contents.metric is not None:
            self.topology, self.metric = contents.topology, contents.metric
            return
        # A file of the first release has only its lightest arcs, which then stand for the entries.
        graph, metres = contents.graph, contents.length_resolution
        self.topology = Topology(tails(graph.arcs), graph.arcs.head, graph.row)
        self.metric = Metric(
            contents.resolution.to_floats(graph.arcs.weight.astype(np.int64)),
            np.empty(0) if metres is None else metres.to_floats(graph.length.astype(np.int64)),
        )

    def rows(self, entries: Int64s | Int32s) -> Int32s:
        return self.topology.row[entries] if len(self.topology.row) else entries.astype(np.int32)

    def ends(self, method: Method, stops: Stops, arriving: bool) -> Ends:
        """`arriving` is for targets. A place on a closed edge has none."""
        positions = at_vertices(stops)
        if isinstance(method, Avoiding):
            along, against = (self.unless_closed(method, side) for side in positions[:2])
            positions = positions._replace(along=along, against=against)
        (entries, most), count = self.entries, len(positions.share)
        room = count * (most if arriving else 2)
        if room > _SMALL:
            room = list_ends(entries, positions, arriving, new_ends(count, 0))
        ends = new_ends(count, room)
        count = list_ends(entries, positions, arriving, ends)
        return Ends._make([ends.first, *[column[:count] for column in ends[1:]]])

    def may_reach(self, sources: Positions, nodes: Int32s) -> Bools:
        """False for a node where routes only start, unless one of the sources starts there."""
        if (turns := self._contents.turns) is None:
            return np.ones(len(nodes), np.bool_)
        sink = turns.expansion.sink
        starts_only = (nodes < len(sink)) & (sink.take(nodes, mode="clip") != nodes)
        own = np.sort(sources.vertex)
        return np.asarray(~starts_only | (own.searchsorted(nodes) < own.searchsorted(nodes + 1)))

    def unless_closed(self, method: Avoiding, entries: Int32s) -> Int32s:
        used, left = entries[entries != NONE], entries.copy()
        is_closed = method.closures.closes(
            self.topology.tail[used], self.topology.head[used], self.rows(used)
        )
        left[entries != NONE] = np.where(is_closed, NONE, used)
        return left

    @cached_property
    def entries(self) -> tuple[Entries, int]:
        """And the most ends that a place can have."""
        tail, head, row = self.topology
        weight, length = (column.astype(np.float64, copy=False) for column in self.metric)
        turning, most = (tail[:0], tail[:0], np.empty(0, np.int64), tail[:0], weight[:0]), 2
        if (turns := self._contents.turns) is not None:
            _, sink, arrival, links = turns.expansion
            first = np.searchsorted(links.entry, np.arange(len(tail) + 1, dtype=np.int32))
            turning = sink, arrival, first, links.tail, links.cost.astype(np.float64, copy=False)
            most = 2 * int(np.diff(first).max(initial=1))
        flips = int(not self._contents.facts.directed)
        length = length if len(length) else weight
        return Entries(tail, head, row, weight, length, flips, *turning), most


def new_ends(places: int, room: int) -> Ends:
    return Ends(
        np.empty(places + 1, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.int64),
        *np.empty((5, room)),
    )


@kernel
def list_ends(entries: Entries, places: Positions, arriving: bool, ends: Ends) -> int:
    """Counts them, and lists as many as there is room for."""
    count, has_turns = 0, len(entries.sink) > 0
    for place, vertex in enumerate(places.vertex):
        ends.first[place] = count
        if vertex != NONE:
            node = entries.sink[vertex] if arriving and has_turns else vertex
            count = _add_end(ends, count, node, NONE, 0.0, 0.0, 0.0, 0.0, 0.0)
            continue
        for side, entry in enumerate((places.along[place], places.against[place])):
            if entry == NONE or entries.weight[entry] == math.inf:
                continue
            share = 1 - places.share[place] if side else places.share[place]
            flipped, weight, length = (
                side * entries.flips,
                entries.weight[entry],
                entries.length[entry],
            )
            way, part = 2 * entry + flipped, share if arriving else 1 - share
            if has_turns and arriving:
                for link in range(entries.first_link[entry], entries.first_link[entry + 1]):
                    node, turn = entries.link_tail[link], entries.link_cost[link]
                    count = _add_end(ends, count, node, way, share, part, turn, weight, length)
                continue
            node = entries.head[entry] if flipped == arriving else entries.tail[entry]
            node = entries.arrival[entry] if has_turns else node
            count = _add_end(ends, count, node, way, share, part, 0.0, weight, length)
    ends.first[-1] = count
    return count


@step
def _add_end(
    ends: Ends,
    end: int,
    node: int,
    way: int,
    share: float,
    part: float,
    turn: float,
    weight: float,
    length: float,
) -> int:
    if end < len(ends.node):
        ends.node[end], ends.way[end], ends.share[end] = node, way, share
        ends.cost[end], ends.length[end] = turn + part * weight, part * length
        ends.whole_cost[end], ends.whole_length[end] = weight, length
    return end + 1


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
    """`between` has the distances of `pairs_of_ends`."""
    count = len(sources.first) - 1
    best = Best(np.empty(count), *np.empty((3, count), np.int64))
    _best_of_pairs(sources, targets, between, best)
    return best


def lengths_of(sources: Ends, targets: Ends, best: Best, between: Floats) -> Floats:
    """The second weight, given that between the nodes of each pair that has a path."""
    lengths, found = np.full(len(best.one), np.inf), best.one != NONE
    one, other = best.one[found], best.other[found]
    direct = (targets.share[other] - sources.share[one]) * sources.whole_length[one]
    around = sources.length[one] + between + targets.length[other]
    lengths[found] = np.where(best.is_direct[found], direct, around)
    return lengths


class BetweenPlaces(Tables):
    """Its sources and targets are positions in two lists of stops."""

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

    def weights_and_lengths(self) -> Floats:
        """Both whole tables, for the price of the second."""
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
        """`weights` takes the weights where the rows take the lengths."""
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


@step
def directly(sources: Ends, one: int, targets: Ends, other: int) -> float:
    """The share of their edge between two ends that lie on it in this order; else negative."""
    if sources.way[one] != targets.way[other] or sources.way[one] == NONE:
        return -1.0
    return float(targets.share[other] - sources.share[one])


@step
def total_of(sources: Ends, one: int, targets: Ends, other: int, between: float) -> float:
    share = directly(sources, one, targets, other)
    if share >= 0:
        return float(share * sources.whole_cost[one])
    return float(sources.cost[one] + between + targets.cost[other])


@kernel
def _best_of_pairs(sources: Ends, targets: Ends, between: Floats, best: Best) -> None:
    seen = 0
    for pair in range(len(best.distance)):
        best.distance[pair], best.one[pair], best.other[pair] = math.inf, NONE, NONE
        best.is_direct[pair] = 0
        for one in range(sources.first[pair], sources.first[pair + 1]):
            for other in range(targets.first[pair], targets.first[pair + 1]):
                total = total_of(sources, one, targets, other, between[seen])
                seen += 1
                if total < best.distance[pair]:
                    best.distance[pair], best.one[pair], best.other[pair] = total, one, other
                    best.is_direct[pair] = directly(sources, one, targets, other) >= 0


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
    """`between` has the distances between nodes and, if those are wanted, their lengths."""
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
    """The weight, and the length if `between` has those, or else the weight again."""
    least, start, end, base = math.inf, NONE, NONE, sources.first[0]
    for one in range(sources.first[row], sources.first[row + 1]):
        for other in range(targets.first[target], targets.first[target + 1]):
            total = total_of(sources, one, targets, other, between[0, one - base, columns[other]])
            if total < least:
                least, start, end = total, one, other
    if len(between) == 1 or start == NONE:
        return least, least
    share = directly(sources, start, targets, end)
    if share >= 0:
        return least, share * sources.whole_length[start]
    middle = between[1, start - base, columns[end]]
    return least, sources.length[start] + middle + targets.length[end]
