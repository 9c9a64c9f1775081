"""The best pair of ends for one route between two places.

It gives the same answer as `between_places.best_of`, but allocates no arrays, which would cost more
than the query.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.jit.kernel import bind, brief, step
from oracle_core.base.tasks import Pool
from oracle_core.engine.between_places import direct_share, total_cost
from oracle_core.engine.methods.avoiding import Avoiding
from oracle_core.engine.methods.base import Method
from oracle_core.engine.places import (
    Ends,
    Entries,
    Positions,
    Roads,
    Spot,
    list_ends,
    new_ends,
)
from oracle_core.graph.resolution import Resolution


class _Pair(NamedTuple):
    """Scratch space: the ends of two places, and the nodes and distance of each pair of ends."""

    place: Positions
    sources: Ends
    targets: Ends
    ones: Int32s
    others: Int32s
    units: Int64s


Part: TypeAlias = tuple[int, int, int, float, float, float, float, int]
"""Part of an edge, as the fields of `routes.Piece`. The row is NONE if there is no such part."""
Connection: TypeAlias = tuple[int, int, bool, Part, Part]
"""Two nodes, whether the route stays on one edge instead, and its first and last part."""


class Connector:
    def __init__(self, roads: Roads, resolution: Resolution) -> None:
        self._roads = roads
        entries, most = roads.entries
        scale = resolution.multiplier, resolution.divisor

        def make() -> tuple[_Pair, Any, Any]:
            ones, others = np.empty((2, 2 * most), np.int32)
            along, against, vertex = np.empty((3, 1), np.int32)
            place = Positions(along, against, np.empty(1), vertex)
            pair = _Pair(
                place,
                new_ends(1, 2),
                new_ends(1, most),
                ones,
                others,
                np.empty(2 * most, np.int64),
            )
            list_pairs = bind(_list_pairs, entries, pair, like=(0, 0, 0.0, 0) * 2)
            return pair, list_pairs, bind(_choose, entries, pair, *scale, like=())

        self._pairs = Pool(make)

    def connect(self, method: Method, source: Spot, target: Spot) -> Connection | None:
        """None if there is no path."""
        if isinstance(method, Avoiding):
            sides = np.array([*source[:2], *target[:2]], np.int32)
            ways = self._roads.unless_closed(method, sides).tolist()
            source, target = (ways[0], ways[1], *source[2:]), (ways[2], ways[3], *target[2:])
        pair, list_pairs, choose = scratch = self._pairs.borrow()
        count = list_pairs(*source, *target)
        method.fill_distances(pair.ones[:count], pair.others[:count], pair.units[:count])
        found: Connection = choose()
        self._pairs.give_back(scratch)
        return None if found[0] == NONE else found


@brief
def _list_pairs(
    entries: Entries,
    pair: _Pair,
    along: int,
    against: int,
    share: float,
    vertex: int,
    target_along: int,
    target_against: int,
    target_share: float,
    target_vertex: int,
) -> int:
    place = pair.place
    place.along[0], place.against[0], place.share[0], place.vertex[0] = (
        along,
        against,
        share,
        vertex,
    )
    ones = list_ends(entries, place, False, pair.sources)
    place.along[0], place.against[0] = target_along, target_against
    place.share[0], place.vertex[0] = target_share, target_vertex
    others = list_ends(entries, place, True, pair.targets)
    for index in range(ones * others):
        pair.ones[index] = pair.sources.node[index // others]
        pair.others[index] = pair.targets.node[index % others]
    return ones * others


@brief
def _choose(entries: Entries, pair: _Pair, multiplier: float, divisor: float) -> Connection:
    sources, targets = pair.sources, pair.targets
    least, one, other, others = math.inf, NONE, NONE, targets.first[1]
    for index in range(sources.first[1] * others):
        units = pair.units[index]
        between = units * multiplier / divisor if units < INFINITY else math.inf
        total = total_cost(sources, index // others, targets, index % others, between)
        if total < least:
            least, one, other = total, index // others, index % others
    nothing = _part(entries, NONE, 0.0, 0.0, 0.0, 0.0)
    if one == NONE:
        return NONE, NONE, False, nothing, nothing
    way, start, end = sources.way[one], sources.share[one], targets.share[other]
    share = direct_share(sources, one, targets, other)
    if share >= 0:
        length = share * sources.whole_length[one]
        return 0, 0, True, _part(entries, way, start, end, least, length), nothing
    first = _part(entries, way, start, 1.0, sources.cost[one], sources.length[one])
    last = _part(entries, targets.way[other], 0.0, end, targets.cost[other], targets.length[other])
    return int(np.int64(sources.node[one])), int(np.int64(targets.node[other])), False, first, last


@step
def _part(entries: Entries, way: int, start: float, end: float, cost: float, length: float) -> Part:
    row = tail = head = NONE
    if way != NONE:
        entry = way >> 1
        row, tail, head = (
            entries.row[entry] if len(entries.row) else entry,
            entries.tail[entry],
            entries.head[entry],
        )
        tail, head = (head, tail) if way & 1 else (tail, head)
    edge = int(np.int64(row)), int(np.int64(tail)), int(np.int64(head))
    return edge[0], edge[1], edge[2], start, end, cost, length, way
