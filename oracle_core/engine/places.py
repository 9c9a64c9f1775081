"""Places, which are points along edges, and how they connect to the routing graph.

A route leaves or reaches a place through one of a few *ends*. An end is a node, with the cost of
the part of the edge between the place and that node. These costs are floats, since part of an edge
need not be a whole number of units. `between_places` picks the best pair of ends.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xxhash

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.contents import Contents
from oracle_core.engine.methods.avoiding import Avoiding
from oracle_core.engine.methods.base import Method
from oracle_core.engine.paces import Paces, paces_of, progress_of
from oracle_core.graph.moves import links_onto, node_in_row, row_count, take
from oracle_core.graph.topology import Written
from oracle_core.graph.turns import NO_TURNS, Expansion

_SMALL = 4096
"""Up to this many ends, allocating for the worst case is cheaper than counting them first."""


class Positions(NamedTuple):
    """Points on the graph. Each is on an edge, or else is a vertex."""

    along: Int32s
    """The entry that runs in the direction in which `share` is measured, or NONE if not allowed."""
    against: Int32s
    """The entry that runs the other way, or NONE. In an undirected graph it equals `along`."""
    share: Floats
    """How far along the edge the point lies, from 0 to 1."""
    vertex: Int32s
    """NONE for a point on an edge. If it is a vertex, the other columns are ignored. A point with
    neither a vertex nor an entry is nowhere, and has no path to anything."""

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
    """The ends of some places. Every column but `first` has an element for each end."""

    first: Int64s
    """Place p has the ends from `first[p]` up to `first[p + 1]`."""
    node: Int32s
    way: Int64s
    """An edge with a direction: 2 * entry, plus 1 if from head to tail. NONE at a vertex."""
    share: Floats
    progress: Floats
    """How far along that way the place lies, by length and by weight."""
    cost: Floats
    """From the place to the node, or the reverse for a target. It includes any turn."""
    length: Floats
    whole_cost: Floats
    whole_length: Floats
    """The weight and the length of the whole edge."""


class Entries(NamedTuple):
    """The graph's entries and turns, in the form that `list_ends` reads."""

    tail: Int32s
    head: Int32s
    row: Int32s
    weight: Floats
    length: Floats
    flips: int
    """1 if the graph is undirected, so that an entry may be travelled from its head too."""
    expansion: Expansion
    """It is empty if the graph has no turns."""
    paces: Paces


class Roads:
    """All of a graph's entries, including closed and parallel ones. Finds the ends of places."""

    def __init__(self, contents: Contents) -> None:
        self._contents, self._fingerprints = contents, dict[int, int]()
        self.topology, self.metric = contents.topology, contents.metric

    def rows(self, entries: Int64s | Int32s) -> Int32s:
        return self.topology.row[entries] if len(self.topology.row) else entries.astype(np.int32)

    def fingerprint(self, count: int) -> int:
        """A hash of the coordinates and of the first `count` entries.

        An update only appends entries, so places located among those stay valid while it matches.
        """
        if count not in self._fingerprints:
            digest = xxhash.xxh3_64(seed=self._contents.facts.directed)
            for column in self.topology.tail[:count], self.topology.head[:count]:
                digest.update(np.ascontiguousarray(column).data)
            if (geography := self._contents.geography) is not None:
                digest.update(np.ascontiguousarray(geography.points).data)
            self._fingerprints[count] = digest.intdigest()
        return self._fingerprints[count]

    def ends(self, method: Method, stops: Stops, arriving: bool) -> Ends:
        """The ends of sources or, with `arriving`, of targets. A closed edge gives none."""
        positions = at_vertices(stops)
        if isinstance(method, Avoiding):
            along, against = (self.unless_closed(method, side) for side in positions[:2])
            is_avoided = np.isin(positions.vertex, method.closures.vertices)
            along[is_avoided] = against[is_avoided] = NONE
            vertex = np.where(is_avoided, np.int32(NONE), positions.vertex)
            positions = Positions(along, against, positions.share, vertex)
        (entries, most), count = self.entries, len(positions.share)
        room = count * (most if arriving else 2)
        if room > _SMALL:
            room = list_ends(entries, positions, arriving, new_ends(count, 0))
        ends = new_ends(count, room)
        count = list_ends(entries, positions, arriving, ends)
        return Ends._make([ends.first, *[column[:count] for column in ends[1:]]])

    def may_reach(self, sources: Positions, nodes: Int32s) -> Bools:
        """False for a node that no link is known to enter, unless a source starts there."""
        if (chains := self._contents.chains) is None:
            return np.ones(len(nodes), np.bool_)
        expansion, sides = self.entries[0].expansion, np.append(sources.along, sources.against)
        own = np.sort(np.append(sources.vertex, expansion.arrival[sides[sides != NONE]]))
        is_own = own.searchsorted(nodes) < own.searchsorted(nodes + 1)
        is_sink = expansion.sink[expansion.vertex[nodes]] == nodes
        return np.asarray((chains.position[nodes] != NONE) | is_sink | is_own)

    def unless_closed(self, method: Avoiding, entries: Int32s) -> Int32s:
        """The entries, with NONE in place of those that the method avoids."""
        used, left = entries[entries != NONE], entries.copy()
        is_closed = method.closures.closes(
            self.topology.tail[used], self.topology.head[used], self.rows(used)
        )
        left[entries != NONE] = np.where(is_closed, NONE, used)
        return left

    @cached_property
    def paces(self) -> Paces:
        return paces_of(self._contents)

    @cached_property
    def entries(self) -> tuple[Entries, int]:
        """The entries, and the greatest number of ends that one place can have."""
        tail, head, row = self.topology
        weight, length = (
            weights_of(self._contents),
            self.metric.length.astype(np.float64, copy=False),
        )
        expansion = expansion_of(self._contents)
        most = 2 * int(np.diff(expansion.first_node).max(initial=1))
        flips = int(not self._contents.facts.directed)
        length = length if len(length) else weight
        return Entries(tail, head, row, weight, length, flips, expansion, self.paces), most


def as_indexed(contents: Contents, weights: Written) -> Floats:
    """Rounded to any resolution that the user gave, or a part of an edge could outweigh it."""
    if not contents.facts.resolution_is_given:
        return weights.astype(np.float64, copy=False)
    unit = contents.resolution
    units = np.rint(weights * unit.divisor / unit.multiplier)
    return np.asarray(units * unit.multiplier / unit.divisor)


def weights_of(contents: Contents) -> Floats:
    """By entry, as they are indexed. All views of a graph share them."""
    return contents.remembered(as_indexed, contents, contents.metric.weight)


def expansion_of(contents: Contents) -> Expansion:
    """With its costs as they are indexed. It is empty if the graph has no turns."""
    if (turns := contents.turns) is None:
        return NO_TURNS
    return turns.expansion._replace(costs=as_indexed(contents, turns.expansion.costs))


def new_ends(places: int, room: int) -> Ends:
    return Ends(
        np.empty(places + 1, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.int64),
        *np.empty((6, room)),
    )


@kernel
def list_ends(entries: Entries, places: Positions, arriving: bool, ends: Ends) -> int:
    """Write as many ends as there is room for, and return how many there are in all."""
    count, expansion = 0, entries.expansion
    has_turns = len(expansion.sink) > 0
    for place, vertex in enumerate(places.vertex):
        ends.first[place] = count
        if vertex != NONE:
            node = expansion.sink[vertex] if arriving and has_turns else vertex
            count = _add_end(ends, count, node, NONE, (0.0, 0.0), True, 0.0, (0.0, 0.0))
            continue
        for side, entry in enumerate((places.along[place], places.against[place])):
            if entry == NONE or entries.weight[entry] == math.inf:
                continue
            share = 1 - places.share[place] if side else places.share[place]
            flipped, whole = side * entries.flips, (entries.weight[entry], entries.length[entry])
            way = 2 * entry + flipped
            behind = share, progress_of(entries.paces, way, share)
            if has_turns and arriving:
                link, stride = links_onto(expansion, entries.tail[entry], entry)
                for row in range(row_count(expansion, entries.tail[entry]) if stride else 0):
                    onward, code = take(expansion, link, entry)
                    if onward != NONE:
                        node = node_in_row(expansion, entries.tail[entry], row)
                        turn = expansion.costs[code]
                        count = _add_end(ends, count, node, way, behind, arriving, turn, whole)
                    link += stride
                continue
            node = entries.head[entry] if flipped == arriving else entries.tail[entry]
            node = expansion.arrival[entry] if has_turns else node
            count = _add_end(ends, count, node, way, behind, arriving, 0.0, whole)
    ends.first[-1] = count
    return count


@step
def _add_end(
    ends: Ends,
    end: int,
    node: int,
    way: int,
    behind: tuple[float, float],
    arriving: bool,
    turn: float,
    whole: tuple[float, float],
) -> int:
    if end < len(ends.node):
        (share, progress), (weight, length) = behind, whole
        ends.node[end], ends.way[end] = node, way
        ends.share[end], ends.progress[end] = share, progress
        ends.cost[end] = turn + (progress if arriving else 1 - progress) * weight
        ends.length[end] = (share if arriving else 1 - share) * length
        ends.whole_cost[end], ends.whole_length[end] = weight, length
    return end + 1
