"""Which sides of a stretch are open, and whether they are joined to the main network.

A side *leads to* the main network if a traveller can go on from it to `LARGE` other sides, and is
*reached from* it if as many lead to it. Each is found by a short search when a point first snaps to
that side, so a view or an update pays only for the roads that it is asked about.
"""

import sys
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Bytes, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import brief, kernel, step
from oracle_core.contents import Contents
from oracle_core.engine.detours.closures import Closures
from oracle_core.engine.places import expansion_of, weights_of
from oracle_core.graph.moves import next_node, node_in_row, row_count
from oracle_core.graph.streets import Road
from oracle_core.graph.strong import strong_parts
from oracle_core.graph.topology import Topology
from oracle_core.graph.turns import Expansion
from oracle_core.maps.stretches import Stretches, end_of, row_of

LARGE = 2000
"""Sides, so 1,000 two-way edges. On a small map, the largest strong component is main too."""
_SLOTS = 4096
SEARCH_ROOM = _SLOTS + 2 * LARGE
"""The size of the buffer that `is_joined` needs."""
_UNKNOWN, _YES, _NO = range(3)
_HEAVIEST = sys.float_info.max
_LOCAL = int(Road.LOCAL)


@step
def may_turn(expansion: Expansion, came: int, goes: int) -> bool:
    """Whether a route that starts with one entry may go on with another."""
    return len(expansion.sink) == 0 or next_node(expansion, expansion.arrival[came], goes) != NONE


@brief
def remembers(expansion: Expansion, topology: Topology, entry: int) -> bool:
    """Whether the turns allowed after an entry depend on the way into it, as under a ban via it."""
    vertex = topology.tail[entry]
    for row in range(row_count(expansion, vertex) if len(expansion.sink) else 0):
        node = next_node(expansion, node_in_row(expansion, vertex, row), entry)
        if node != NONE and node != expansion.arrival[entry]:
            return True
    return False


class Access(NamedTuple):
    """The state of the roads on one oracle or view."""

    topology: Topology
    weight: Floats
    flags: Int32s
    """By row. Empty if the graph has no streets."""
    bans: Expansion
    """Empty without turns."""
    is_directed: int
    avoids_row: Bools
    avoids_vertex: Bools
    avoided_pairs: Int64s
    """Sorted, each as tail << 32 | head. These three may be empty."""
    known: Bytes
    """At 2 * side, whether it leads to the main network, and next whether it is reached from it.

    Threads may share it, since any two would write the same.
    """


def access_of(contents: Contents, closures: Closures | None, stretches: Stretches) -> Access:
    closures, streets = closures or Closures(contents), contents.streets
    avoids_row = np.zeros(closures.rows.max(initial=-1) + 1, np.bool_)
    avoids_vertex = np.zeros(closures.vertices.max(initial=-1) + 1, np.bool_)
    avoids_row[closures.rows] = avoids_vertex[closures.vertices] = True
    ends = np.array([closures.tails, closures.heads], np.int64)
    tails, heads = ends if contents.facts.directed else np.hstack([ends, ends[::-1]])
    access = Access(
        contents.topology,
        weights_of(contents),
        np.empty(0, np.int32) if streets is None else streets.flags,
        expansion_of(contents),
        int(contents.facts.directed),
        avoids_row,
        avoids_vertex,
        np.sort(tails << 32 | heads),
        np.zeros(2 * len(stretches.entry), np.uint8),
    )
    if len(stretches.entry) < 2 * LARGE:
        access.known.reshape(-1, 2)[_largest_part(stretches, access)] = _YES
    return access


def _largest_part(stretches: Stretches, access: Access) -> Bools:
    """By side: whether it is in the largest strong component that has a cycle."""
    tails, heads = np.empty((2, (np.diff(stretches.first_side) ** 2).sum()), np.int32)
    count = _list_moves(stretches, access, tails, heads)
    part = strong_parts(len(stretches.entry), tails[:count], heads[:count])
    sizes = np.bincount(part)
    return np.asarray((part == sizes.argmax()) & (sizes.max() > 1))


@kernel
def _list_moves(stretches: Stretches, access: Access, tails: Int32s, heads: Int32s) -> int:
    count = 0
    for side in range(len(stretches.entry)):
        entry = open_entry(stretches, access, side)
        if entry != NONE:
            vertex = end_of(stretches, side)
            for at in range(stretches.first_side[vertex], stretches.first_side[vertex + 1]):
                if _may_follow(stretches, access, entry, stretches.sides[at], False):
                    tails[count], heads[count], count = side, stretches.sides[at], count + 1
    return count


@step
def flags_of(access: Access, row: int) -> int:
    return access.flags[row] + 0 if row < len(access.flags) else 0


@step
def is_avoided(marks: Bools, index: int) -> bool:
    return index < len(marks) and bool(marks[index])


@kernel
def open_entry(stretches: Stretches, access: Access, side: int) -> int:
    """The lightest open entry on a side, or NONE. Of equal ones it is the first."""
    tail, head = end_of(stretches, side ^ 1), end_of(stretches, side)
    if is_avoided(access.avoids_vertex, tail) or is_avoided(access.avoids_vertex, head):
        return NONE
    if len(access.avoided_pairs):
        pair = np.int64(tail) << 32 | head
        at = min(int(np.searchsorted(access.avoided_pairs, pair)), len(access.avoided_pairs) - 1)
        if access.avoided_pairs[at] == pair:
            return NONE
    best, least, entry = NONE, _HEAVIEST, stretches.entry[side]
    while entry != NONE:
        row = row_of(access.topology, entry)
        if access.weight[entry] <= least and not is_avoided(access.avoids_row, row):
            best, least = entry, access.weight[entry]
        entry = stretches.parallel[entry]
    return best


@kernel
def fill_open_entries(stretches: Stretches, access: Access, sides: Int32s, out: Int32s) -> None:
    for at, side in enumerate(sides):
        out[at] = open_entry(stretches, access, side)


@step
def _may_follow(stretches: Stretches, access: Access, entry: int, side: int, back: bool) -> bool:
    """Whether the way to the main network may go on from an entry to a side, or come from it."""
    other, topology = open_entry(stretches, access, side), access.topology
    if other == NONE or topology.tail[other] == topology.head[other]:
        return False
    # A road for access only can be at the start or the end of a trip, but not in between.
    if (
        flags_of(access, row_of(topology, other))
        & ~flags_of(access, row_of(topology, entry))
        & _LOCAL
    ):
        return False
    return may_turn(access.bans, other, entry) if back else may_turn(access.bans, entry, other)


@kernel
def is_joined(stretches: Stretches, access: Access, side: int, back: bool, room: Int32s) -> bool:
    """Whether an open side leads to the main network or, with `back`, is reached from it."""
    known = access.known[np.int64(back) :]
    if known[2 * side] != _UNKNOWN:
        return bool(known[2 * side] == _YES)
    seen, queue, before = room[:_SLOTS], room[_SLOTS : _SLOTS + LARGE], room[_SLOTS + LARGE :]
    seen[:] = NONE
    _add(seen, side)
    queue[0], before[0], count, done = side, NONE, 1, 0
    while done < count:
        entry = open_entry(stretches, access, queue[done])
        vertex = end_of(stretches, queue[done] ^ back)
        for at in range(stretches.first_side[vertex], stretches.first_side[vertex + 1]):
            other = stretches.sides[at] ^ back
            if not _may_follow(stretches, access, entry, other, back):
                continue
            if known[2 * other] == _YES:
                while done != NONE:
                    known[2 * queue[done]], done = _YES, before[done]
                return True
            if _add(seen, other):
                if count == LARGE:
                    known[2 * side] = _YES
                    return True
                queue[count], before[count], count = other, done, count + 1
        done += 1
    for other in queue[:count]:
        known[2 * other] = _NO
    return False


@step
def _add(seen: Int32s, side: int) -> bool:
    """Put a side in a hash table. False if it was there."""
    slot = (side * 2654435761 >> 16) % _SLOTS
    while seen[slot] != NONE and seen[slot] != side:
        slot = (slot + 1) % _SLOTS
    is_new = seen[slot] == NONE
    seen[slot] = side
    return bool(is_new)
