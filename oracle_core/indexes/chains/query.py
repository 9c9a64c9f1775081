"""The distance and the route between two nodes.

Of equally short routes a direct one wins, and then that between the first leaves. A matrix of
lengths follows the same rules.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, Integers, Split
from oracle_core.base.jit.kernel import brief, kernel, step
from oracle_core.indexes.chains.ends import Ends, directly, last_ahead, list_ends, new_ends
from oracle_core.indexes.chains.index import Net
from oracle_core.indexes.separators import route
from oracle_core.indexes.separators.index import DEPTH
from oracle_core.indexes.separators.query import (
    Leaves,
    Reader,
    in_units,
    least_sum,
    new_rows,
    read_label,
    read_leaf,
    shared_count,
)
from oracle_core.indexes.separators.route import BROKEN

_NODE, _LEAF, _COUNT = range(3)


class Pair(NamedTuple):
    """Scratch. Consecutive queries often share one end, whose label is then read only once."""

    sources: Ends
    targets: Ends
    rows: Integers
    held: Int64s
    """For each side: the node whose ends are listed, the leaf in its row, and how many entries."""
    nodes: Int32s
    units: Int64s
    """One query, as a batch."""


def new_pair(net: Net, reader: Reader) -> Pair:
    ends = (new_ends(1, net.chains.most_ends) for _ in range(2))
    one_query = np.empty(2, np.int32), np.empty(1, np.int64)
    return Pair._make([*ends, new_rows(reader, 2), np.full((2, 3), NONE), *one_query])


@brief
def distance(net: Net, reader: Reader, pair: Pair, source: int, target: int) -> int:
    pair.nodes[0], pair.nodes[1] = source, target
    distances(net, reader, pair, pair.nodes[:1], pair.nodes[1:], pair.units)
    return int(pair.units[0])


@kernel
def distances(
    net: Net, reader: Reader, pair: Pair, sources: Int32s, targets: Int32s, out: Int64s
) -> None:
    for index in range(len(out)):
        for side in range(2):
            node = targets[index] if side else sources[index]
            if pair.held[side, _NODE] != node:
                list_ends(net, reader, node, side == 1, pair.targets if side else pair.sources, 0)
                pair.held[side, _NODE], pair.held[side, _LEAF] = node, NONE
        total = in_units(reader.labels, _best_leaves(reader, pair)[0])
        out[index] = min(total, _best_touches(net, pair)[0][0])


@kernel
def follow(
    net: Net,
    reader: Reader,
    halves: Int32s,
    pair: Pair,
    moves: Int32s,
    chains: Int32s,
    source: int,
    target: int,
    out: Int32s,
) -> int:
    """Write a route to `out` and return its number of nodes, or 0 if there is no path.

    `chains` is scratch for the chains that it passes.
    """
    if distance(net, reader, pair, source, target) == INFINITY:
        return 0
    (weight, _), start, end = _best_touches(net, pair)
    passed = 0
    if weight > pair.units[0]:
        one, other = _best_arcs(reader, pair)
        start = pair.sources.touches.position[pair.sources.touch[one]]
        end = pair.targets.touches.position[pair.targets.touch[other]]
        first = reader.upward.vertex[pair.sources.leaves.rank[one]]
        last = reader.upward.vertex[pair.targets.leaves.rank[other]]
        passed = route.follow(reader, halves, False, first, last, pair.rows, moves, chains[:-1])
        if passed <= 0:
            return BROKEN
        if end != last_ahead(net.chains, end):
            chains[passed] = net.chains.chain[end]
            passed += 1
    out[0], count = source, 1
    for index in range(max(passed, 1) if start >= 0 else 0):
        low = (
            net.chains.first[chains[index]] if index else start + (net.chains.node[start] == source)
        )
        high = net.chains.first[chains[index] + 1] if index + 1 < passed else end + 1
        if count + high - low >= len(out):
            return BROKEN
        for at in range(low, high):
            out[count] = net.chains.node[at]
            count += 1
    if out[count - 1] != target:
        out[count] = target
        count += 1
    return count


@kernel
def sums(
    net: Net, reader: Reader, length: Split, pair: Pair, moves: Int32s, source: int, target: int
) -> tuple[int, int]:
    """As the separators' `sums`."""
    weight = distance(net, reader, pair, source, target)
    if weight == INFINITY:
        return INFINITY, INFINITY
    (direct, metres), _, _ = _best_touches(net, pair)
    if direct == weight:
        return weight, metres
    one, other = _best_arcs(reader, pair)
    ones, others, vertex = pair.sources.leaves, pair.targets.leaves, reader.upward.vertex
    first, last = vertex[ones.rank[one]], vertex[others.rank[other]]
    _, between = route.sums(reader, length, first, last, pair.rows, moves)
    if between in (BROKEN, INFINITY):
        return BROKEN, BROKEN
    return weight, int(ones.length[one] + between + others.length[other])


@kernel
def _best_arcs(reader: Reader, pair: Pair) -> tuple[int, int]:
    """The arcs of the two ends' leaves that the route takes. The rows are free afterwards."""
    total, one, other = _best_leaves(reader, pair)
    shared = _read_both(reader, pair, one, other)
    level = route.highest_level(pair.rows[0], pair.rows[1], shared, total)
    pair.held[0, _LEAF] = pair.held[1, _LEAF] = NONE
    return (
        _tight_arc(reader, 0, pair.sources.leaves, one, level, pair.rows[0]),
        _tight_arc(reader, 1, pair.targets.leaves, other, level, pair.rows[1]),
    )


@step
def _best_touches(net: Net, pair: Pair) -> tuple[tuple[int, int], int, int]:
    """The best direct route: its weight, or INFINITY, and length; its first and last position."""
    sources, targets = pair.sources.touches, pair.targets.touches
    least, start, end = (INFINITY, 0), NONE, NONE
    for touch in range(sources.first[1]):
        low = int(np.int64(sources.position[touch]))
        high = last_ahead(net.chains, low)
        for position in targets.position[: targets.first[1]]:
            if low <= position <= high and directly(net, sources, touch, position) < least:
                least, start, end = directly(net, sources, touch, position), low, position
    return least, start, end


@step
def _best_leaves(reader: Reader, pair: Pair) -> tuple[int, int, int]:
    """The least sum of two labels, or `far`, and their leaves."""
    least, best = reader.labels.far, (NONE, NONE)
    for one in range(np.int64(pair.sources.first_leaf[1])):
        for other in range(np.int64(pair.targets.first_leaf[1])):
            count = _read_both(reader, pair, one, other)
            total = least_sum(pair.rows[0], 0, pair.rows[1], 0, count, reader.labels.far)
            if total < least:
                least, best = total, (one, other)
    return least, best[0], best[1]


@step
def _read_both(reader: Reader, pair: Pair, one: int, other: int) -> int:
    """Read as much of two leaves' labels as they share, and return how much that is."""
    ones, others, vertex = pair.sources.leaves, pair.targets.leaves, reader.upward.vertex
    ranks = ones.rank[ones.first[one]], others.rank[others.first[other]]
    count = shared_count(reader.tree, reader.labels, vertex[ranks[0]], vertex[ranks[1]])
    for side in range(2):
        leaf, held = other if side else one, pair.held[side]
        if held[_LEAF] != leaf or held[_COUNT] < count:
            # A label that is wanted a second time is read whole, so that there is no third.
            held[_COUNT] = (
                reader.tree.node[ranks[side], DEPTH] + 1 if held[_LEAF] == leaf else count
            )
            held[_LEAF] = leaf
            read_leaf(reader, side, others if side else ones, leaf, held[_COUNT], pair.rows[side])
    return count


@step
def _tight_arc(
    reader: Reader, side: int, leaves: Leaves, leaf: int, level: int, row: Integers
) -> int:
    """A leaf's first arc on a shortest path to the ancestor at a level. `row` has its label."""
    left, last = row[level], leaves.first[leaf + 1] - 1
    for arc in range(leaves.first[leaf], last):
        rank = leaves.rank[arc]
        if reader.tree.node[rank, DEPTH] >= level and leaves.weight[arc] <= left:
            read_label(reader, side, reader.upward.vertex[rank], level + 1, row)
            if leaves.weight[arc] + row[level] == left:
                return arc
    return int(last)
