"""Weighing the upward arcs, from the bottom of the tree to the top.

An arc weighs the least of the graph's own arc and of all ways through a lower vertex that has arcs
to both its ends. A build weighs every vertex's arcs, and a repair only those that are marked.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Bytes, Int32s, Int64s, Integers
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.walk import find_between
from oracle_core.graph.weights import tie_bits
from oracle_core.indexes.separators.index import (
    DEPTH,
    PARENT,
    SIZE,
    Downward,
    Shortcuts,
    Tree,
    Upward,
)

STALE, MOVED_BELOW, MOVED, RELABELLED, MARKS = 0, 1, 2, 4, 6
"""The rows of marks by rank: its arcs are to be weighed; an arc in its subtree has a new weight;
one of its own has; its label has changed. The last two have a row for each side."""

_AHEAD = 8


class Column(NamedTuple):
    """Numbers in whichever one of these their width calls for.

    A branch that always goes one way costs less than a widened copy, or a kernel for each width.
    """

    small: Bytes
    medium: Int32s
    large: Int64s


class Weighted(NamedTuple):
    first_out: Int64s
    head: Int32s
    weight: Column
    length: Column


class Range(NamedTuple):
    """What a type of entry can hold."""

    far: int
    tie_bits: int
    heaviest: int
    """An arc or an entry from here up to `far` calls for a wider type."""
    heaviest_climbed: int
    """The same for the arcs of a vertex that has no label, many of which may add up."""
    least_size: int


def weighted(arcs: Adjacency, length: Integers | None) -> Weighted:
    def column(values: Integers | None) -> Column:
        kinds = np.uint8, np.int32, np.int64
        return Column._make(
            values if values is not None and values.dtype == kind else np.empty(0, kind)
            for kind in kinds
        )

    return Weighted(arcs.first_out, arcs.head, column(arcs.weight), column(length))


def has_lengths(graph: Weighted) -> bool:
    return sum(values.size for values in graph.length) > 0


@step
def _at(column: Column, index: int) -> int:
    """0 if the column is empty."""
    if len(column.medium):
        return int(column.medium[np.uint64(index)])
    if len(column.large):
        return int(column.large[np.uint64(index)])
    return int(np.int64(column.small[np.uint64(index)])) if len(column.small) else 0


def zero_cycles(weighted: Weighted, directed: bool) -> tuple[Bools, int]:
    """Which vertices lie on a cycle of no weight, and bits enough to count such arcs on a path."""
    graph = Adjacency(weighted.first_out, weighted.head, max(weighted.weight, key=len))
    count = vertex_count(graph)
    if np.count_nonzero(graph.weight) == len(graph.weight):
        return np.empty(0, np.bool_), 0
    zero = graph.weight == 0
    tail, head = tails(graph)[zero], graph.head[zero]
    on_cycle = np.bincount(tail, minlength=count) > 0
    if directed:
        from scipy.sparse import csgraph, csr_array

        matrix = csr_array((np.ones(len(tail), np.int8), (tail, head)), (count, count))
        _, part = csgraph.connected_components(matrix, connection="strong")
        on_cycle = np.bincount(part)[part] > 1
    counted = int(np.count_nonzero(on_cycle[tail] & on_cycle[head])) // (1 if directed else 2)
    bits = tie_bits(counted, max(int(np.count_nonzero(on_cycle)), 1))
    return on_cycle[: count * (bits > 0)], bits


@kernel
def mark_differences(
    old: Weighted,
    new: Weighted,
    suspects: Int32s,
    tree: Tree,
    upward: Upward,
    marks: Bools,
    strays: Int32s,
) -> int:
    """Mark the lower end of each arc that differs. List and count those that fit no upward arc.

    Only the arcs out of `suspects` are compared.
    """
    count, vertices = 0, len(tree.rank)
    for tail in suspects:
        was, was_end = old.first_out[tail], old.first_out[tail + 1]
        now, now_end = new.first_out[tail], new.first_out[tail + 1]
        while was < was_end or now < now_end:
            old_head = old.head[np.uint64(was)] if was < was_end else vertices
            new_head = new.head[np.uint64(now)] if now < now_end else vertices
            if (
                old_head != new_head
                or _at(old.weight, was) != _at(new.weight, now)
                or _at(old.length, was) != _at(new.length, now)
            ):
                one, other = tree.rank[tail], tree.rank[min(old_head, new_head)]
                low, high = min(one, other), max(one, other)
                marks[STALE, low] = True
                if new_head < old_head:
                    arc = find_between(upward.head, upward.first[low], upward.first[low + 1], high)
                    strays[count, 0], strays[count, 1] = tail, new_head
                    count += arc == NONE
            was += old_head <= new_head
            now += new_head <= old_head
    return count


@kernel
def weigh(
    graph: Weighted,
    tree: Tree,
    upward: Upward,
    downward: Downward,
    shortcuts: Shortcuts,
    held: Range,
    marks: Bools,
    ranks: tuple[int, int],
    largest: int,
    best: Int64s,
) -> bool:
    """Weigh the stale vertices in a range of ranks whose subtrees are no larger than `largest`.

    False if a weight is too heavy for its type. `best` is scratch by depth, with three rows.
    """
    fits = True
    for rank in range(np.uint32(ranks[0]), np.uint32(ranks[1])):
        if (marks[STALE, rank] | marks[MOVED_BELOW, rank]) and tree.node[rank, SIZE] <= largest:
            climbs = tree.node[rank, SIZE] < held.least_size
            heaviest = held.heaviest_climbed if climbs else held.heaviest
            for side in range(len(shortcuts.weight) if marks[STALE, rank] else 0):
                fits &= _start_from_graph(
                    graph, tree, upward, shortcuts.on_zero_cycle, held, rank, side, best
                )
                _try_lower_vertices(upward, downward, shortcuts.weight, rank, side, best)
                first = end = upward.first[rank]
                for arc in range(np.uint32(first), np.uint32(upward.first[rank + 1])):
                    weight = best[0, upward.level[arc]]
                    fits &= (weight < heaviest) | (weight == held.far)
                    has_moved = weight != shortcuts.weight[side, arc]
                    marks[MOVED + side, rank] |= has_moved
                    if _keep(upward, shortcuts, rank, side, np.uint32(arc), best) | has_moved:
                        end = np.int64(arc) + 1
                # The arc between two heads belongs to the lower of them.
                for head in upward.head[first:end]:
                    marks[STALE, np.uint32(head)] = True
                marks[MOVED_BELOW, rank] |= marks[MOVED + side, rank]
            if marks[MOVED_BELOW, rank]:
                marks[MOVED_BELOW, tree.node[rank, PARENT]] = True
            marks[STALE, rank] = False
    return fits


@step
def _start_from_graph(
    graph: Weighted,
    tree: Tree,
    upward: Upward,
    on_zero_cycle: Bools,
    held: Range,
    rank: int,
    side: int,
    best: Int64s,
) -> bool:
    """By level, `best` gets the weight, the way (NONE) and the length of the graph's own arc."""
    own, fits = np.uint32(upward.vertex[rank]), True
    first, end = np.uint32(upward.first[rank]), np.uint32(upward.first[rank + 1])
    for arc in range(first, end):
        level = upward.level[arc]
        best[0, level], best[1, level], best[2, level] = held.far, NONE, 0
    # The graph lists the arcs out of a vertex. Those into it must be looked for.
    for index in range(
        first if side else graph.first_out[own], end if side else graph.first_out[own + 1]
    ):
        if side:
            high = upward.head[np.uint64(index)]
            other = np.uint32(upward.vertex[np.uint32(high)])
            real = find_between(
                graph.head, graph.first_out[other], graph.first_out[other + 1], int(own)
            )
        else:
            other, real = np.uint32(graph.head[np.uint64(index)]), index
            high = tree.rank[other]
        if real != NONE and high > rank:
            weight, level = (
                _at(graph.weight, real) << held.tie_bits,
                np.uint16(tree.node[high, DEPTH]),
            )
            if held.tie_bits and weight == 0:
                weight = on_zero_cycle[own] & on_zero_cycle[other]
            fits &= weight < held.heaviest
            best[0, level], best[2, level] = min(weight, held.far), _at(graph.length, real)
    return fits


@step
def _try_lower_vertices(
    upward: Upward, downward: Downward, weight: Integers, rank: int, side: int, best: Int64s
) -> None:
    """A way is its two arcs, in the halves of one number."""
    back, onward, lightest, way = weight[len(weight) - 1 - side], weight[side], best[0], best[1]
    for below in range(downward.first[rank], downward.first[rank + 1]):
        soon = downward.span[np.uint32(min(below + _AHEAD, len(downward.span) - 1)), 0]
        prefetch(onward, soon)
        prefetch(upward.level, soon)
        near, end = downward.span[np.uint32(below), 0], downward.span[np.uint32(below), 1]
        to_middle = np.int64(back[np.uint32(near)])
        for far in range(np.uint32(near + 1), np.uint32(end)):
            level, total = upward.level[far], to_middle + onward[far]
            is_lighter = (total - lightest[level]) >> 63
            way[level] ^= (way[level] ^ (np.int64(near) << 32 | np.int64(far))) & is_lighter
            lightest[level] = min(lightest[level], total)


@step
def _keep(
    upward: Upward, shortcuts: Shortcuts, rank: int, side: int, arc: np.uint32, best: Int64s
) -> bool:
    """Write an arc's best way down, and tell whether its length has changed."""
    level = upward.level[arc]
    way, length = best[1, level], best[2, level]
    near, far = way >> 32, way & (2**32 - 1)
    if way == NONE:
        near, far = ~upward.vertex[rank], ~upward.vertex[np.uint32(upward.head[arc])]
    shortcuts.weight[side, arc] = best[0, level]
    shortcuts.halves[side, arc, 0], shortcuts.halves[side, arc, 1] = near, far
    if shortcuts.length.shape[1] == 0:
        return False
    if way != NONE:
        length = (
            shortcuts.length[len(shortcuts.length) - 1 - side, near] + shortcuts.length[side, far]
        )
    has_changed = shortcuts.length[side, arc] != length
    shortcuts.length[side, arc] = length
    return bool(has_changed)
