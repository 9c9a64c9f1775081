"""New vertices and arcs in an index with pruned arcs, without a new order.

Only the ancestors of what has changed get new arcs. All other subtrees keep theirs, with their
weights, and are copied whole.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Int32s, Split, freeze, inverse, offsets_of, spans
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Spread
from oracle_core.graph.adjacency import Adjacency, tails
from oracle_core.indexes.separators.build import Budget, is_too_deep, labelled_within
from oracle_core.indexes.separators.customization import Version, resume
from oracle_core.indexes.separators.hierarchy import MOST_ARCS, common_ancestors, tree_with
from oracle_core.indexes.separators.index import (
    DEEPEST,
    DEPTH,
    MARKS,
    PARENT,
    SIZE,
    STALE,
    SeparatorIndex,
    Shortcuts,
    Tree,
    Upward,
)
from oracle_core.indexes.separators.shortcuts import Weighted

_MOST_CELLS = 2**27
"""In the table of the arcs that are listed anew. For more, a build is about as quick."""


class Growth(NamedTuple):
    """How the vertices of a graph came from the old ones, some of which were cut into pieces."""

    heir: Int32s
    """By old vertex: its new number, or that of one of its pieces."""
    origin: Int32s
    """By new vertex: the old one that it is, or is a piece of. NONE if there is none."""
    lifted: Int32s
    """Every arc that the old graph does not account for has one of these at an end. They include
    all that have no origin."""


class _Moves(NamedTuple):
    heir: Int32s
    new_rank: Int32s
    """By old rank."""
    old_rank: Int32s
    """By new rank. NONE for a new piece, and for a lifted vertex."""
    row: Int32s
    """By new rank: its row in `linked`, or NONE if it keeps its arcs."""
    linked: Bools
    """By side, row and level: whether there is an arc to that ancestor."""


def grown(
    old: SeparatorIndex,
    graph: Weighted,
    growth: Growth,
    suspects: Int32s | None,
    budget: Budget,
    spread: Spread,
) -> Version | None:
    """The labels of the new graph, or None if it needs a new order.

    `suspects`, if known, are the only other vertices whose outgoing arcs may have new weights.
    """
    is_new = np.ones(len(growth.origin), np.bool_)
    is_new[growth.heir], is_new[growth.lifted] = False, True
    tail = tails(Adjacency(graph.first_out, graph.head, graph.head))
    near = np.flatnonzero(is_new[tail] | is_new[graph.head])
    ends = np.stack([tail[near], graph.head[near]])
    tree, record = tree_with(*_order(old, growth, is_new, ends))
    if tree.deepest > DEEPEST or is_too_deep(tree, old.dissected_depth):
        return None
    if (moves := _moves(old, tree, growth, is_new, ends)) is None:
        return None
    if (copied := _copied(old, tree, moves)) is None:
        return None
    marks = np.zeros((MARKS, len(tree.node)), np.bool_)
    marks[STALE, :-1] = (moves.row != NONE) | (suspects is None)
    if suspects is not None:
        first = graph.first_out[suspects]
        arcs = spans(first, graph.first_out[suspects + 1] - first)[1]
        marks[STALE, np.minimum(tree.rank[tail[arcs]], tree.rank[graph.head[arcs]])] = True
    upward, shortcuts = copied
    hierarchy = labelled_within(tree, upward, np.tile(record, (2, 1)), budget, old.dissected_depth)
    return resume(hierarchy, shortcuts, old.labels.tie_bits, graph, marks, budget.bytes, spread)


def _order(
    old: SeparatorIndex, growth: Growth, is_new: Bools, ends: Int32s
) -> tuple[Int32s, Int32s]:
    """The new order, and the position in it of each one's parent.

    Each vertex of the old tree becomes a path, its *slot*. A piece joins the slot of its origin. A
    lifted vertex joins the lowest slot that is above all its neighbours.
    """
    node, root, lifted = old.tree.node, len(old.tree.rank), growth.lifted
    slot = np.append(old.tree.rank, np.int32(NONE))[growth.origin]
    for _ in range(2):  # In the second round, neighbours that are both lifted meet.
        own, other = ends.ravel(), slot[ends[::-1].ravel()]
        low, high = np.where(slot == NONE, np.int32(root), slot), slot.copy()
        np.minimum.at(low, own[other != NONE], other[other != NONE])
        np.maximum.at(high, own, other)
        meeting = np.empty(len(lifted), np.int32)
        common_ancestors(node, low[lifted], np.maximum(high[lifted], low[lifted]), meeting)
        slot[lifted] = meeting
    by_rank, new = growth.heir[old.upward.vertex], np.flatnonzero(is_new)
    kept, new = np.flatnonzero(~is_new[by_rank]), new[np.argsort(slot[new], kind="stable")]
    at = kept.searchsorted(slot[new], "right")
    order, slots = np.insert(by_rank[kept], at, new), np.insert(kept, at, slot[new])

    first = offsets_of(np.bincount(slots, minlength=root + 1))
    is_empty, above = np.append(first[:root] == first[1:-1], False), node[slots, PARENT]
    while len(over_gaps := np.flatnonzero(is_empty[above])):
        above[over_gaps] = node[above[over_gaps], PARENT]
    following = np.arange(1, len(order) + 1)
    parent = np.where((following < first[slots + 1]) | (slots == root), following, first[above])
    return order, np.append(parent, len(order)).astype(np.int32)


def _moves(
    old: SeparatorIndex, tree: Tree, growth: Growth, is_new: Bools, ends: Int32s
) -> _Moves | None:
    """None if too many vertices need new arcs."""
    was, count, depth = old.upward, len(tree.rank), tree.node[:, DEPTH]
    by_rank = growth.heir[was.vertex]
    new_rank, has_left, old_rank = (
        tree.rank[by_rank],
        is_new[by_rank],
        np.full(count, NONE, np.int32),
    )
    old_rank[new_rank[~has_left]] = np.flatnonzero(~has_left)

    is_touched = np.zeros(count + 1, np.bool_)
    is_touched[tree.rank[is_new]] = is_touched[tree.rank[ends]] = True
    # The place that a lifted vertex has left, and all that had an arc to it there.
    is_touched[np.append(new_rank, count)[old.tree.node[:-1][has_left, PARENT]]] = True
    for rank in np.flatnonzero(has_left).tolist():
        for first in was.first:
            start, end = first[rank + 1 - old.tree.node[rank, SIZE]], first[rank]
            arcs = start + np.flatnonzero(was.head[start:end] == rank)
            is_touched[new_rank[first.searchsorted(arcs.astype(np.int32), "right") - 1]] = True
    before = offsets_of(is_touched[:-1])
    relisted = np.flatnonzero(before[1:] > before[np.arange(1, count + 1) - tree.node[:-1, SIZE]])
    if 2 * len(relisted) * (tree.deepest + 1) > _MOST_CELLS:
        return None
    row = np.full(count, NONE, np.int32)
    row[relisted] = np.arange(len(relisted))

    # The old arcs stay, since the subtrees that are copied rely on them.
    linked = np.zeros((2, len(relisted), tree.deepest + 1), np.bool_)
    rows = np.flatnonzero(old_rank[relisted] != NONE)
    ranks = old_rank[relisted[rows]]
    for side, first in enumerate(was.first):
        owner, arcs = spans(first[ranks], first[ranks + 1] - first[ranks])
        stays = ~has_left[head := was.head[arcs]]
        linked[side, rows[owner[stays]], depth[new_rank[head[stays]]]] = True
    tail, head = tree.rank[ends]
    sides = (tail > head).astype(np.int64)
    linked[sides, row[np.minimum(tail, head)], depth[np.maximum(tail, head)]] = True
    moves = _Moves(growth.heir, new_rank, old_rank, row, linked)
    _add_shortcuts(tree, moves)
    return moves


def _copied(old: SeparatorIndex, tree: Tree, moves: _Moves) -> tuple[Upward, Shortcuts] | None:
    """The new arcs, of which those that are listed anew have no path yet. None if too many."""
    was = old.shortcuts
    degree = np.diff(old.upward.first).take(moves.old_rank, axis=1)
    degree[:, moves.row != NONE] = np.count_nonzero(moves.linked, axis=2)
    offsets, count = offsets_of(degree.reshape(-1)), len(tree.rank)
    if (arcs := int(offsets[-1])) >= 2 * MOST_ARCS:
        return None
    first = np.stack([offsets[: count + 1], offsets[count:]], dtype=np.int32)
    upward = Upward(
        inverse(tree.rank), first, np.empty(arcs, np.int32), np.empty(arcs, np.uint16), 1
    )
    length = Split._make(np.empty(arcs * (len(half) > 0), np.uint32) for half in was.length)
    weight, halves = np.empty(arcs, was.weight.dtype), np.empty((arcs, 1), np.int32)
    shortcuts = Shortcuts(weight, halves, length, was.on_zero_cycle)
    _copy_arcs(old.upward, was, old.labels.far, tree, moves, upward, shortcuts)
    return freeze(upward), shortcuts


@kernel
def _add_shortcuts(tree: Tree, moves: _Moves) -> None:
    """Two ancestors need an arc if a path can come down from one and go up to the other."""
    for rank in range(len(moves.row)):
        row, above = moves.row[rank], tree.node[rank, PARENT]
        for level in range(tree.node[rank, DEPTH] - 1 if row != NONE else NONE, NONE, -1):
            for side in range(2):
                if moves.linked[1 - side, row, level]:
                    own, theirs = moves.linked[side, row], moves.linked[side, moves.row[above]]
                    for higher in range(np.uint32(level)):
                        theirs[higher] |= own[higher]
            above = tree.node[above, PARENT]


@kernel
def _copy_arcs(
    old: Upward, was: Shortcuts, far: int, tree: Tree, moves: _Moves, new: Upward, now: Shortcuts
) -> None:
    for side in range(2):
        for rank in range(len(moves.row)):
            if moves.row[rank] != NONE:
                _list_arcs(far, tree, moves, side, rank, new, now)
                continue
            source, at = moves.old_rank[rank], np.uint32(new.first[side, rank])
            # A half belongs to the same subtree, all of whose arcs have moved by this much.
            shift = new.first[1 - side, rank] - old.first[1 - side, source]
            for arc in range(
                np.uint32(old.first[side, source]), np.uint32(old.first[side, source + 1])
            ):
                head, half = moves.new_rank[np.uint32(old.head[arc])], was.halves[arc, 0] + 0
                new.head[at], new.level[at] = head, tree.node[np.uint32(head), DEPTH]
                if half >= 0:
                    half = min(max(half + shift, 0), len(new.head) - 1)
                elif was.weight[arc] < far:
                    half = ~np.int64(moves.heir[~half])
                now.weight[at], now.halves[at, 0] = was.weight[arc], half
                if len(now.length.low):
                    now.length.low[at] = was.length.low[arc]
                if len(now.length.high):
                    now.length.high[at] = was.length.high[arc]
                at = np.uint32(at + 1)


@step
def _list_arcs(
    far: int, tree: Tree, moves: _Moves, side: int, rank: int, new: Upward, now: Shortcuts
) -> None:
    at, above = int(np.int64(new.first[side, rank])), tree.node[rank, PARENT]
    for level in range(tree.node[rank, DEPTH] - 1, NONE, -1):
        if moves.linked[side, moves.row[rank], level]:
            new.head[at], new.level[at], now.weight[at], now.halves[at, 0] = above, level, far, NONE
            now.length.low[at : at + 1] = 0
            now.length.high[at : at + 1] = 0
            at += 1
        above = tree.node[above, PARENT]
