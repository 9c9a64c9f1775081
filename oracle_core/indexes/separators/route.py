"""Routes: climb from both ends to the best common ancestor, and then unpack each shortcut.

Ties go to the highest such ancestor, and at each step to the lowest head. A matrix of lengths
follows the same two rules, so that it agrees with the routes.
"""

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Integers, Split
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.walk import item, last_at_most
from oracle_core.indexes.separators.fill import label_start
from oracle_core.indexes.separators.index import DEPTH, PARENT, Upward
from oracle_core.indexes.separators.query import (
    Reader,
    last_side,
    least_sum,
    read_label,
    shared_count,
)

BROKEN = -2
"""Returned if the labels contradict each other, which happens only in a damaged file."""

MOVE, NEXT, TAIL = range(3)
"""A route is unpacked as a linked list of *moves*: 2 * arc to go up it, or 2 * arc + 1 to go down.
TAIL is the rank of the arc's lower end, which only pruned arcs need."""


def new_moves(vertex_count: int) -> Int32s:
    return np.empty((3 * vertex_count + 3, 3), np.int32)


@kernel
def follow(
    reader: Reader,
    halves: Int32s,
    only_hop: bool,
    source: int,
    target: int,
    rows: Integers,
    moves: Int32s,
    out: Int32s,
) -> int:
    """Write a route to `out` and return its number of vertices, or 0 if there is no path.

    With `only_hop`, return its second vertex instead, or NONE.
    """
    listed = _list_moves(reader, source, target, only_hop, rows, moves)
    if listed == BROKEN:
        return BROKEN
    if only_hop:
        return _first_hop(reader.upward, halves, moves[0, MOVE], moves[0, TAIL]) if listed else NONE
    out[0] = source
    return _unpack(reader.upward, halves, moves, listed, out) if listed else int(source == target)


@kernel
def sums(
    reader: Reader, length: Split, source: int, target: int, rows: Integers, moves: Int32s
) -> tuple[int, int]:
    """The weight and the length of the route that `follow` gives, with no shortcut unpacked.

    Both are INFINITY if there is no path, or BROKEN.
    """
    listed = _list_moves(reader, source, target, False, rows, moves)
    if listed == BROKEN:
        return BROKEN, BROKEN
    if listed == 0 and source != target:
        return INFINITY, INFINITY
    weight = metres = 0
    for index in range(listed):
        arc = moves[index, MOVE] >> 1
        weight += reader.weight[arc]
        metres += item(length, arc) if len(length.low) else 0
    return weight >> reader.labels.tie_bits, metres


@step
def _unpack(upward: Upward, halves: Int32s, moves: Int32s, listed: int, out: Int32s) -> int:
    """Unpack the moves into `out`. It goes breadth first, so that many memory loads overlap."""
    done = 0
    while done < listed:
        at = np.uint32(done)
        first, second, middle = _halves_of(upward, halves, moves[at, MOVE], moves[at, TAIL])
        done += 1
        if first < 0:
            moves[at, MOVE] = second
            continue
        if listed + 2 > len(moves):
            return BROKEN
        prefetch(halves, halves.shape[1] * first)
        prefetch(halves, halves.shape[1] * second)
        down, up = np.uint32(listed), np.uint32(listed + 1)
        moves[down, MOVE], moves[down, NEXT] = 2 * first + 1, up
        moves[up, MOVE], moves[up, NEXT] = 2 * second, moves[at, NEXT]
        moves[at, NEXT], moves[down, TAIL], moves[up, TAIL] = down, middle, middle
        listed += 2
    count, link = 1, 0
    while link != NONE and count < len(out):
        move, link = moves[np.uint32(link), MOVE], moves[np.uint32(link), NEXT]
        out[np.uint32(count)] = ~move
        count += move < 0
    return count if link == NONE else BROKEN


@step
def _first_hop(upward: Upward, halves: Int32s, move: int, tail: int) -> int:
    for _ in range(len(halves)):
        first, second, tail = _halves_of(upward, halves, move, tail)
        if first < 0:
            return int(~second)
        move = 2 * first + 1
    return BROKEN


@step
def _halves_of(upward: Upward, halves: Int32s, move: int, tail: int) -> tuple[int, int, int]:
    """The two halves of a move, of which the first goes down and the second up, and their tail."""
    down = move & 1
    pair = halves[np.uint32(move >> 1)]
    if not upward.is_pruned:
        return pair[np.uint32(down)] + 0, pair[np.uint32(1 - down)] + 0, 0
    near, far, middle = pair[0] + 0, pair[0] + 0, 0
    if near >= 0:
        # The middle vertex is most often a little below the tail.
        first, gap = upward.first[1 - down], 4
        while gap < tail and first[np.uint32(tail - gap)] > near:
            gap *= 8
        middle = last_at_most(first, max(tail - gap, 0), tail, near)
        # The other half is its arc, on this side, to the same head.
        first, head = upward.first[down], upward.head[np.uint32(move >> 1)]
        far = min(
            last_at_most(upward.head, first[middle], first[middle + 1], head), len(halves) - 1
        )
    return (far, near, middle) if down else (near, far, middle)


@step
def highest_level(one: Integers, other: Integers, count: int, total: int) -> int:
    """The first level at which two labels add up to `total`."""
    level = 0
    while level < count - 1 and np.int64(one[level]) + other[level] != total:
        level += 1
    return level


@step
def _list_moves(
    reader: Reader, source: int, target: int, only_first: bool, rows: Integers, moves: Int32s
) -> int:
    labels, back = reader.labels, last_side(reader.labels)
    count = shared_count(reader.tree, labels, source, target)
    one, other = rows[0], rows[1]
    read_label(reader, 0, source, count, one)
    read_label(reader, back, target, count, other)
    total = least_sum(one, 0, other, 0, count, labels.far)
    if total >= labels.far or source == target:
        return 0
    level = highest_level(one, other, count, total)
    listed = turn = 0
    for down, vertex, left in ((0, source, one[level]), (1, target, other[level])):
        rank, turn = reader.tree.rank[vertex], listed
        if label_start(labels, down & back, vertex) < 0:
            _descend(reader, down & back, rank, level, rows[0], moves)
        while reader.tree.node[rank, DEPTH] > level and not (
            only_first and turn + listed * (1 - down)
        ):
            arc = _arc_towards(reader, down & back, rank, level, left, rows[0])
            if arc == NONE:
                return BROKEN
            moves[listed, MOVE], moves[listed, NEXT] = 2 * arc + down, listed + 1
            moves[listed, TAIL] = rank
            rank, left = reader.upward.head[arc], left - reader.weight[arc]
            listed += 1
    # The target's side was found from the target up.
    for low in range(turn, (turn + listed) // 2):
        high = listed - 1 - (low - turn)
        for column in (MOVE, TAIL):
            moves[low, column], moves[high, column] = moves[high, column], moves[low, column]
    moves[max(listed - 1, 0), NEXT] = NONE
    return listed


@step
def _arc_towards(reader: Reader, side: int, rank: int, level: int, left: int, row: Integers) -> int:
    """The first arc on a path of length `left` to the ancestor at a level."""
    _, upward, weight, labels = reader
    first = end = upward.first[side, rank]
    while end < upward.first[side, rank + 1] and upward.level[end] >= level:
        prefetch(labels.entries, label_start(labels, side, upward.vertex[upward.head[end]]) + level)
        end += 1
    for arc in range(first, end):
        if weight[arc] <= left and _beyond(reader, side, arc, level, row) == left - weight[arc]:
            return arc
    return NONE


@step
def _beyond(reader: Reader, side: int, arc: int, level: int, row: Integers) -> int:
    """The distance from an arc's head to the ancestor at a level."""
    _, upward, _, labels = reader
    start = label_start(labels, side, upward.vertex[np.uint32(upward.head[arc])])
    return int(np.int64(row[upward.level[arc]] if start < 0 else labels.entries[start + level]))


@kernel
def _descend(
    reader: Reader, side: int, rank: int, level: int, row: Integers, moves: Int32s
) -> None:
    """Write, by depth, the distance to one level from each ancestor that has no label.

    Meanwhile the end of `moves` lists those ancestors.
    """
    tree, upward, weight, labels = reader
    top = len(moves)
    while tree.node[rank, DEPTH] >= level and label_start(labels, side, upward.vertex[rank]) < 0:
        top -= 1
        moves[top, MOVE], rank = rank, tree.node[rank, PARENT]
    for index in range(top, len(moves)):
        rank = moves[index, MOVE]
        depth = tree.node[rank, DEPTH]
        least = 0 if depth == level else labels.far
        for arc in range(upward.first[side, rank], upward.first[side, rank + 1]):
            if upward.level[arc] >= level:
                least = min(least, weight[arc] + _beyond(reader, side, arc, level, row))
        row[depth] = least
