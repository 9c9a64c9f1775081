"""Computing the weights of the upward arcs, from the bottom of the tree to the top.

An arc's weight is the minimum of the original arc's, and of all paths through a lower vertex that
has arcs to both of its ends (its lower triangles). A build computes the arcs of every vertex, and a
repair only those of marked vertices.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import (
    INFINITY,
    NONE,
    Bools,
    Bytes,
    Int32s,
    Int64s,
    Integers,
    Split,
    narrow,
)
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.strong import strong_parts
from oracle_core.graph.walk import find_between, item
from oracle_core.graph.weights import tie_bits
from oracle_core.indexes.separators.index import (
    DEPTH,
    MOVED,
    MOVED_BELOW,
    PARENT,
    SIZE,
    STALE,
    Downward,
    Indices,
    Shortcuts,
    Tree,
    Upward,
)

FITS, CLIMBS_FAR, TOO_LONG, OVERFLOWS = range(4)
"""What `weigh` finds: that all is well, an arc past `heaviest_climbed`, a length that needs its
high half, or an arc past `heaviest`."""


class Column(NamedTuple):
    """A column of integers of any width. At most one of the three arrays is non-empty.

    A branch that always goes the same way costs less than a widened copy, or a kernel for each
    width.
    """

    small: Bytes
    medium: Int32s
    large: Int64s


class Weighted(NamedTuple):
    first_out: Int64s
    head: Int32s
    weight: Column
    """An arc of weight INFINITY is closed."""
    length: Column
    heaviest_leaf: int
    """The most that a query adds at either end, if it starts from `Leaves`. Else NONE."""


class Range(NamedTuple):
    """The limits of one integer type for weights and entries."""

    far: int
    tie_bits: int
    heaviest: int
    """An arc or an entry from here up to `far` calls for a wider type."""
    heaviest_climbed: int
    """The arcs of vertices with no label are added up. Those under this limit cannot reach half of
    `heaviest` together."""
    least_size: int


class Best(NamedTuple):
    """The best path so far from one vertex to its ancestor at each level.

    Reset after each vertex.
    """

    weight: Int64s
    way: Int64s
    """A row of `Shortcuts.halves`, as one number."""
    length: Int64s
    """The second weight of the original arc."""


def weighted(arcs: Adjacency, length: Integers | None, heaviest_leaf: int = NONE) -> Weighted:
    def column(values: Integers | None) -> Column:
        kinds = np.uint8, np.int32, np.int64
        return Column._make(
            values if values is not None and values.dtype == kind else np.empty(0, kind)
            for kind in kinds
        )

    return Weighted(arcs.first_out, arcs.head, column(arcs.weight), column(length), heaviest_leaf)


def narrowed(graph: Weighted) -> Weighted:
    weight, length = (narrow(max(column, key=len)) for column in (graph.weight, graph.length))
    return weighted(Adjacency(graph.first_out, graph.head, weight), length, graph.heaviest_leaf)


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
    """Which vertices lie on a zero-weight cycle, and the bits to count such arcs on a path."""
    graph = Adjacency(weighted.first_out, weighted.head, max(weighted.weight, key=len))
    count = vertex_count(graph)
    if np.count_nonzero(graph.weight) == len(graph.weight):
        return np.empty(0, np.bool_), 0
    zero = graph.weight == 0
    tail, head = tails(graph)[zero], graph.head[zero]
    on_cycle = np.bincount(tail, minlength=count) > 0
    if directed:
        part = strong_parts(count, tail, head)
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
    new_edges: Int32s,
) -> int:
    """Mark the lower end of each changed arc as STALE. Only arcs out of `suspects` are compared.

    New arcs that match no upward arc are listed in `new_edges`, and their number is returned.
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
                    first = upward.first[len(upward.first) - 1 if low == other else 0]
                    arc = find_between(upward.head, first[low], first[low + 1], high)
                    new_edges[count, 0], new_edges[count, 1] = tail, new_head
                    count += arc == NONE
            was += old_head <= new_head
            now += new_head <= old_head
    return count


def new_best(held: Range, deepest: int) -> Best:
    return Best(*np.repeat(np.array([[held.far], [NONE], [0]], np.int64), deepest + 1, axis=1))


@kernel
def weigh(
    graph: Weighted,
    tree: Tree,
    upward: Upward,
    downward: Downward,
    shortcuts: Shortcuts,
    held: Range,
    marks: Bools,
    ranks: Indices,
    best: Best,
) -> int:
    """Compute the arcs of the stale vertices among `ranks`, which are in ascending order.

    It stops as soon as a weight or a length does not fit its type.
    """
    stale, moved_below, sides = marks[STALE], marks[MOVED_BELOW], len(upward.first)
    weight, halves, outcome = shortcuts.weight, shortcuts.halves, FITS
    for rank in ranks:
        if not (stale[rank] | moved_below[rank]):
            continue
        heaviest, highest = 0, NONE
        for side in range(sides if stale[rank] else 0):
            fits = _start_from_graph(graph, tree, upward, shortcuts, held, rank, side, best)
            _try_lower_vertices(upward, downward, weight, side * len(tree.rank) + rank, best)
            changed_to = _keep_lengths(upward, shortcuts.length, rank, side, best)
            if changed_to == NONE:
                return TOO_LONG
            first, end = (
                np.uint32(upward.first[side, rank]),
                np.uint32(upward.first[side, rank + 1]),
            )
            has_moved = False
            for arc in range(first, end):
                level = upward.level[arc]
                lightest, way = best.weight[level], best.way[level]
                best.weight[level], best.way[level] = held.far, NONE
                heaviest = max(heaviest, lightest * (lightest != held.far))
                has_moved |= lightest != weight[arc]
                changed_to = max(changed_to, (int(np.int64(arc)) + 1) * (lightest != weight[arc]))
                weight[arc], halves[arc, 0] = lightest, way >> 32
                if not upward.is_pruned or (way < 0 and side == 0):
                    halves[arc, 1 - upward.is_pruned] = np.int32(way)
            if not fits or heaviest >= held.heaviest:
                return OVERFLOWS
            if changed_to:
                highest = max(highest, upward.head[changed_to - 1])
            marks[MOVED + side, rank] = has_moved
            moved_below[rank] |= has_moved
        if heaviest >= held.heaviest_climbed and tree.node[rank, SIZE] < held.least_size:
            outcome = CLIMBS_FAR
        # The arc between two heads belongs to the lower of them.
        for side in range(sides if highest != NONE else 0):
            for head in upward.head[upward.first[side, rank] : upward.first[side, rank + 1]]:
                if head <= highest:
                    stale[np.uint32(head)] = True
        if moved_below[rank]:
            moved_below[np.uint32(tree.node[rank, PARENT])] = True
        stale[rank] = False
    return outcome


@kernel
def longest_climb(tree: Tree, upward: Upward, weight: Integers, held: Range, sums: Int64s) -> int:
    """The most that arcs past `heaviest_climbed`, such as ferries, can add to one climb."""
    longest = 0
    for rank in range(len(tree.rank) - 1, NONE, -1):
        heaviest = 0
        for side in range(len(upward.first) if tree.node[rank, SIZE] < held.least_size else 0):
            for amount in weight[upward.first[side, rank] : upward.first[side, rank + 1]]:
                heaviest = max(heaviest, amount * (held.heaviest_climbed <= amount < held.far))
        sums[rank] = sums[tree.node[rank, PARENT]] + heaviest
        longest = max(longest, sums[rank])
    return longest


@step
def _start_from_graph(
    graph: Weighted,
    tree: Tree,
    upward: Upward,
    shortcuts: Shortcuts,
    held: Range,
    rank: int,
    side: int,
    best: Best,
) -> bool:
    """Start `best` from the original arcs.

    Returns whether they fit. Side 1 must search for them.
    """
    own, fits = upward.vertex[np.uint32(rank)], True
    first, end = graph.first_out[np.uint32(own)], graph.first_out[np.uint32(own) + 1]
    if side:
        first, end = upward.first[side, rank], upward.first[side, rank + 1]
    for index in range(first, end):
        if side:
            high = upward.head[np.uint64(index)]
            other = upward.vertex[np.uint32(high)]
            real = find_between(graph.head, graph.first_out[other], graph.first_out[other + 1], own)
        else:
            other, real = graph.head[np.uint64(index)], index
            high = tree.rank[np.uint32(other)]
        if real != NONE and high > rank and _at(graph.weight, real) < INFINITY:
            level = np.uint16(tree.node[np.uint32(high), DEPTH])
            weight = _at(graph.weight, real) << held.tie_bits
            if held.tie_bits and weight == 0:
                weight = shortcuts.on_zero_cycle[own] & shortcuts.on_zero_cycle[other]
            fits &= weight < held.heaviest
            best.weight[level], best.length[level] = weight, _at(graph.length, real)
            best.way[level] = ~(np.int64(own) << 32 | other)
    return fits


@step
def _try_lower_vertices(
    upward: Upward, downward: Downward, weight: Integers, key: int, best: Best
) -> None:
    """Relax the paths through each lower vertex, which go down to it and then up."""
    span = downward.span
    for below in range(np.uint32(downward.first[key]), np.uint32(downward.first[key + 1])):
        near = np.uint32(span[below, 0])
        to_middle, way = np.int64(weight[near]), np.int64(near) << 32
        for far in range(np.uint32(span[below, 1]), np.uint32(span[below, 2])):
            level, total = upward.level[far], to_middle + weight[far]
            lightest, known = best.weight[level], best.way[level]
            # A mask, since a branch on which is lighter would be mispredicted too often.
            is_lighter = (total - lightest) >> 63
            best.way[level] = known ^ (known ^ (way | np.int64(far))) & is_lighter
            best.weight[level] = lightest + ((total - lightest) & is_lighter)


@step
def _keep_lengths(upward: Upward, length: Split, rank: int, side: int, best: Best) -> int:
    """Store the second weight of each best path.

    Returns the end of the arcs that changed, or 0, or NONE if one is too long.
    """
    changed_to, first = 0, upward.first[side]
    for arc in range(first[rank], first[rank + 1] if len(length.low) else 0):
        level = upward.level[arc]
        way, total = best.way[level], best.length[level]
        if way >= 0:
            total = item(length, way >> 32) + item(length, way & (2**32 - 1))
        if item(length, arc) != total:
            changed_to = arc + 1
        length.low[arc], best.length[level] = total, 0
        if len(length.high):
            length.high[arc] = total >> 32
        elif total >> 32:
            return NONE
    return changed_to
