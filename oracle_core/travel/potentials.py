"""Lower bounds for A*, read from separator shortcuts as a search asks for them.

A node's distance to the goal is the least, over its upward arcs, of the arc and the distance of its
head, or else the way straight down (Strasser and Zeitz, "A Fast and Tight Heuristic for A* in Road
Networks"). Each is worked out once for a search. A node that has no rank, such as one within a
chain, takes the least over its links.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.travel.links import Links, Pieces

WHOLE_CELL = -2
"""In `Aim.down`: the rank's whole subtree is among the goals."""


class Guide(NamedTuple):
    """Shortcuts over weights that are lower bounds, at least for a time."""

    rank: Int32s
    """By node, or NONE. Empty if there is no guide."""
    parent: Int32s
    first_up: Int32s
    first_down: Int32s
    head: Int32s
    narrow: Int32s
    wide: Int64s
    """The shortcuts' weights are in one of these two."""
    far: int
    tie_bits: int
    reach_out: Int64s
    reach_in: Int64s
    """By rank: the heaviest open arc of the graph that leaves it, and that enters it."""
    weight: Int64s
    """By entry. INFINITY only if it is never open."""
    cost: Int64s
    """By kind of link."""
    unit: float


class Aim(NamedTuple):
    """Scratch for the distances to some goals, by one guide."""

    down: Int64s
    known: Int64s
    """By rank: straight down to a goal, and by any way. Each is NONE until it is worked out. So
    a rank has a value in `down` just if its subtree holds a goal."""
    ranks: Int32s
    listed: Int64s
    """Those that have something to reset, and their number."""


class Bounds(NamedTuple):
    """The same by node, for the aim that a search is using."""

    value: Int64s
    nodes: Int32s
    listed: Int64s
    stack: Int64s


def _no_guide() -> Guide:
    ints, longs = np.empty(0, np.int32), np.empty(0, np.int64)
    return Guide(ints, ints, ints, ints, ints, ints, longs, 0, 0, longs, longs, longs, longs, 1.0)


NO_GUIDE = _no_guide()


def reversed_guide(guide: Guide) -> Guide:
    """For distances from the goals, in place of those to them."""
    return guide._replace(
        first_up=guide.first_down,
        first_down=guide.first_up,
        reach_out=guide.reach_in,
        reach_in=guide.reach_out,
    )


def new_aim(ranks: int) -> Aim:
    down, known = np.full((2, ranks + 1), NONE)
    return Aim(down, known, np.empty(2 * ranks, np.int32), np.zeros(1, np.int64))


def new_bounds(nodes: int, links: int) -> Bounds:
    stack = np.empty(2 * (links + nodes + 1), np.int64)
    return Bounds(np.full(nodes, NONE), np.empty(nodes, np.int32), np.zeros(1, np.int64), stack)


@kernel
def take_aim(guide: Guide, aim: Aim, towards: Links, goals: Pieces, stack: Int64s) -> None:
    """Aim at a stop. `towards` lead from it to other nodes."""
    forget(aim)
    for piece in range(len(goals.node)):
        stack[0], stack[1] = goals.node[piece], _piece_bound(guide, goals, piece)
        for at in range(0, walk_to_ranks(guide, towards, stack), 2):
            if guide.rank[stack[at]] != NONE and stack[at + 1] < INFINITY:
                add_goal(guide, aim, guide.rank[stack[at]], stack[at + 1])
    rise(guide, aim)


@step
def walk_to_ranks(guide: Guide, links: Links, out: Int64s) -> int:
    """`out` starts with a node and a sum. Append such pairs up to the next nodes with a rank.

    Returns where they end.
    """
    at, end = 0, 2
    while at < end:
        node, total = out[at], out[at + 1]
        at += 2
        for link in range(links.first[node], links.first[node + (guide.rank[node] == NONE)]):
            if links.head[link] != node:
                out[end] = links.head[link]
                out[end + 1] = min(total + link_bound(guide, links, link), INFINITY)
                end += 2
    return end


@step
def forget(aim: Aim) -> None:
    for rank in aim.ranks[: aim.listed[0]]:
        aim.down[np.uint32(rank)] = aim.known[np.uint32(rank)] = NONE
    aim.listed[0] = 0


@step
def add_goal(guide: Guide, aim: Aim, rank: int, units: int) -> None:
    """`units` are what is left from there, or WHOLE_CELL. Too many for the guide count as fewer."""
    first = aim.listed[0]
    _climb(guide, aim, aim.down, guide.first_down, rank)
    climbed = aim.ranks[first : aim.listed[0]]
    for index in range((len(climbed) + 1) >> 1):  # So `rise` finds each before its parent.
        low, high = climbed[index], climbed[len(climbed) - 1 - index]
        climbed[index], climbed[len(climbed) - 1 - index] = high, low
        aim.down[low] = aim.down[high] = guide.far
    if units != WHOLE_CELL:
        units = min(units, guide.far >> 2 >> guide.tie_bits) << guide.tie_bits
    aim.down[rank] = min(aim.down[rank], units)


@step
def rise(guide: Guide, aim: Aim) -> None:
    """Go up from the goals, once all are added."""
    down = aim.down
    for index in range(aim.listed[0] - 1, -1, -1):
        lower = np.uint32(aim.ranks[index])
        own = down[lower]
        if own != WHOLE_CELL and own < guide.far:
            for arc in range(
                np.uint32(guide.first_down[lower]), np.uint32(guide.first_down[lower + 1])
            ):
                head = np.uint32(guide.head[arc])
                down[head] = min(down[head], own + _shortcut(guide, arc))


@step
def by_rank(guide: Guide, aim: Aim, rank: int) -> int:
    """The distance to the goals. It also works out those of all the ancestors."""
    first, down, known = aim.listed[0], aim.down, aim.known
    _climb(guide, aim, known, guide.first_up, rank)
    for index in range(aim.listed[0] - 1, first - 1, -1):
        lower = np.uint32(aim.ranks[np.uint64(index)])
        if down[np.uint32(guide.parent[lower])] == WHOLE_CELL:
            down[lower] = WHOLE_CELL
        least = guide.far if down[lower] == NONE else max(down[lower], 0)
        for arc in range(
            np.uint32(guide.first_up[lower]), np.uint32(guide.first_up[lower + (least > 0)])
        ):
            least = min(least, known[np.uint32(guide.head[arc])] + _shortcut(guide, arc))
        known[lower] = least
    return in_units(guide, known[np.uint32(rank)])


@step
def in_units(guide: Guide, value: int) -> int:
    return INFINITY if value >= guide.far else value >> guide.tie_bits


@step
def forget_nodes(bounds: Bounds) -> None:
    for node in bounds.nodes[: bounds.listed[0]]:
        bounds.value[np.uint32(node)] = NONE
    bounds.listed[0] = 0


@step
def by_node(
    guide: Guide, aim: Aim, bounds: Bounds, links: Links, goals: Pieces, wanted: int
) -> int:
    """The distance to the stop that an aim was taken at."""
    value, stack = bounds.value, bounds.stack
    stack[0], size = wanted, int(value[np.uint32(wanted)] == NONE)
    while size:
        node, least, before = np.uint32(stack[size - 1]), INFINITY, size
        if guide.rank[node] != NONE:
            least = by_rank(guide, aim, guide.rank[node])
        else:
            for link in range(links.first[node], links.first[node + 1]):
                head = np.uint32(links.head[np.uint64(link)])
                if value[head] != NONE:
                    least = min(least, value[head] + link_bound(guide, links, link))
                elif head != node:
                    stack[size] = head
                    size += 1
            if size > before:
                continue
            for piece in range(len(goals.node)):
                if goals.node[piece] == node:
                    least = min(least, _piece_bound(guide, goals, piece))
        size -= 1
        if value[node] == NONE:
            value[node], bounds.nodes[bounds.listed[0]] = least, node
            bounds.listed[0] += 1
    return int(value[np.uint32(wanted)])


@step
def link_bound(guide: Guide, links: Links, link: int) -> int:
    entry, kind = links.entry[np.uint64(link)], np.uint32(links.kind[np.uint64(link)])
    if entry == NONE:
        return 0
    return int(min(guide.weight[np.uint32(entry)] + guide.cost[kind], INFINITY))


@step
def _climb(guide: Guide, aim: Aim, values: Int64s, first_arc: Int32s, rank: int) -> None:
    """List a rank and its ancestors that have no value yet, and prefetch their arcs."""
    end = aim.listed[0]
    while rank < len(guide.parent) and values[np.uint32(rank)] == NONE:
        aim.ranks[np.uint64(end)], arc = rank, first_arc[np.uint32(rank)]
        prefetch(guide.head, arc)
        prefetch(guide.narrow, arc)
        rank, end = int(np.int64(guide.parent[np.uint32(rank)])), end + 1
    aim.listed[0] = end


@step
def _shortcut(guide: Guide, arc: int) -> int:
    at = np.uint64(arc)
    return int(np.int64(guide.narrow[at])) if len(guide.narrow) else int(guide.wide[at])


@step
def _piece_bound(guide: Guide, pieces: Pieces, piece: int) -> int:
    if pieces.way[piece] == NONE:
        return 0
    weight = guide.weight[pieces.way[piece] >> 1]
    if weight == INFINITY:
        return INFINITY
    return int(int(pieces.part[piece] * weight) + guide.cost[pieces.kind[piece]])
