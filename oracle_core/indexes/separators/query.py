"""The distance of a pair: the least sum over the prefix that its two labels share."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Int32s, Int64s, Integers
from oracle_core.base.jit.instructions import item_size, prefetch
from oracle_core.base.jit.kernel import brief, kernel, step
from oracle_core.base.jit.vectors import add, first_lanes, least, lesser, load, repeat, store
from oracle_core.indexes.separators.fill import label_start, lower_by_label
from oracle_core.indexes.separators.hierarchy import lowest_common_ancestor
from oracle_core.indexes.separators.index import (
    BLOCK,
    DEPTH,
    FIELD,
    PARENT,
    PATH_SHIFT,
    Labels,
    SeparatorIndex,
    Tree,
    Upward,
)

_LINE = 64
_GROUP = 16
"""A batch is limited by memory latency, so it prefetches the labels this many pairs ahead."""


class Reader(NamedTuple):
    """The arrays needed to read any vertex's label, or to compute it if it is not stored."""

    tree: Tree
    upward: Upward
    weight: Integers
    labels: Labels


def reader_of(index: SeparatorIndex) -> Reader:
    return Reader(index.tree, index.upward, index.shortcuts.weight, index.labels)


def new_rows(reader: Reader, count: int) -> Integers:
    """Scratch for some labels."""
    return np.empty((count, (reader.tree.deepest // BLOCK + 2) * BLOCK), reader.weight.dtype)


@step
def last_side(labels: Labels) -> int:
    return len(labels.record) - 1


@step
def shared_count(tree: Tree, labels: Labels, source: int, target: int) -> int:
    """The number of common ancestors of two vertices. A vertex counts as its own ancestor."""
    one = labels.record[0, np.uint32(source)]
    other = labels.record[last_side(labels), np.uint32(target)]
    if np.uint32(one) == np.uint32(other):
        meeting = lowest_common_ancestor(tree.node, tree.rank[source], tree.rank[target])
        return int(tree.node[meeting, DEPTH] + 1)
    paths = np.uint16(one >> PATH_SHIFT), np.uint16(other >> PATH_SHIFT)
    return int(min(np.int64(tree.shared[paths]), one & FIELD, other & FIELD))


@step
def least_sum(one: Integers, here: int, other: Integers, there: int, count: int, far: int) -> int:
    """The least sum over the first `count` entries of two labels, but at most `far`."""
    best, offset = repeat(one, far), 0
    while offset + BLOCK < count:
        best = lesser(best, add(load(one, here + offset), load(other, there + offset)))
        offset += BLOCK
    last = add(load(one, here + offset), load(other, there + offset))
    return int(least(lesser(best, first_lanes(last, count - offset, best))))


@step
def in_units(labels: Labels, total: int) -> int:
    return INFINITY if total >= labels.far else total >> labels.tie_bits


@step
def fetch_entries(entries: Integers, start: int, count: int) -> None:
    """Prefetch a label.

    The first lines need no branch, since a repeat costs less than a misprediction.
    """
    line, last = _LINE // item_size(entries), start + count - 1
    prefetch(entries, start)
    prefetch(entries, min(start + line, last))
    prefetch(entries, last)
    for entry in range(start + 2 * line, last, line):
        prefetch(entries, entry)


@step
def fetch_ahead(reader: Reader, sources: Int32s, index: int) -> None:
    """Prefetch for a loop that reads the whole label of each source in turn."""
    tree, labels, last = reader.tree, reader.labels, len(sources) - 1
    soon, later = sources[min(index + 2, last)], sources[min(index + 4, last)]
    prefetch(labels.record, later)
    prefetch(tree.rank, later)
    prefetch(tree.node, 4 * tree.rank[soon])
    fetch_entries(labels.entries, label_start(labels, 0, soon), 16 * BLOCK)


@step
def stored_distance(tree: Tree, labels: Labels, source: int, target: int) -> int:
    """The distance of a pair, in an index where every vertex has a stored label."""
    here, there = label_start(labels, 0, source), label_start(labels, last_side(labels), target)
    count = shared_count(tree, labels, source, target)
    return in_units(
        labels, least_sum(labels.entries, here, labels.entries, there, count, labels.far)
    )


@brief
def one_stored_distance(tree: Tree, labels: Labels, source: int, target: int) -> int:
    return stored_distance(tree, labels, source, target)


@kernel
def stored_distances(
    tree: Tree, labels: Labels, sources: Int32s, targets: Int32s, out: Int64s
) -> None:
    """`stored_distance` for many pairs.

    Until a pair is done, `out` holds its count of ancestors.
    """
    entries, back, size = labels.entries, last_side(labels), len(out)
    for pair in range(-2 * _GROUP, size):
        if pair + 2 * _GROUP < size:
            later = np.uint64(pair + 2 * _GROUP)
            prefetch(labels.record, sources[later])
            prefetch(labels.record, targets[later] + back * len(tree.rank))
        if 0 <= pair + _GROUP < size:
            soon = np.uint64(pair + _GROUP)
            count = out[soon] = shared_count(tree, labels, sources[soon], targets[soon])
            fetch_entries(entries, label_start(labels, 0, sources[soon]), count)
            fetch_entries(entries, label_start(labels, back, targets[soon]), count)
        if pair >= 0:
            now = np.uint64(pair)
            here, there = (
                label_start(labels, 0, sources[now]),
                label_start(labels, back, targets[now]),
            )
            out[now] = in_units(
                labels, least_sum(entries, here, entries, there, out[now], labels.far)
            )


@step
def read_label(reader: Reader, side: int, vertex: int, count: int, row: Integers) -> None:
    """Put the first `count` entries of a vertex's label in `row`."""
    start = label_start(reader.labels, side, vertex)
    if start < 0:
        _climb(reader, side, reader.tree.rank[vertex], count, row)
        return
    for offset in range(0, count, BLOCK):
        store(row, offset, load(reader.labels.entries, start + offset))


@kernel
def _climb(reader: Reader, side: int, rank: int, count: int, row: Integers) -> None:
    """Compute a label that is not stored: climb to the first stored labels, and combine those."""
    tree, upward, weight, labels = reader
    depth = tree.node[rank, DEPTH]
    for offset in range(0, depth + 1, BLOCK):
        store(row, offset, repeat(row, labels.far))
    row[depth] = 0
    while True:
        first, end = np.uint32(upward.first[rank]), np.uint32(upward.first[rank + 1])
        so_far = np.int64(row[depth])
        for arc in range(first, end):
            row[upward.level[arc]] = min(row[upward.level[arc]], so_far + weight[side, arc])
        rank, depth = tree.node[rank, PARENT], depth - 1
        if depth < 0 or label_start(labels, side, upward.vertex[rank]) >= 0:
            break
    for arc in range(first, end):
        start = label_start(labels, side, upward.vertex[np.uint32(upward.head[arc])])
        fetch_entries(labels.entries, start, min(upward.level[arc] + 1, count))
    for arc in range(first, end):
        start = label_start(labels, side, upward.vertex[np.uint32(upward.head[arc])])
        level = upward.level[arc]
        lower_by_label(row, 0, labels.entries, start, min(level + 1, count), row[level])


@kernel
def distance(reader: Reader, source: int, target: int, rows: Integers) -> int:
    """The distance of a pair. `rows` is scratch for two labels."""
    labels = reader.labels
    count = shared_count(reader.tree, labels, source, target)
    read_label(reader, 0, source, count, rows[0])
    read_label(reader, last_side(labels), target, count, rows[1])
    return in_units(labels, least_sum(rows[0], 0, rows[1], 0, count, labels.far))


@kernel
def distances(
    reader: Reader, sources: Int32s, targets: Int32s, rows: Integers, out: Int64s
) -> None:
    """The distances of many pairs. What a climb reads first is prefetched, in three stages."""
    tree, upward, weight, labels = reader
    last = len(out) - 1
    for pair in range(len(out)):
        for side, ends in ((0, sources), (last_side(labels), targets)):
            vertex = ends[min(pair + 3, last)]
            prefetch(tree.rank, vertex)
            prefetch(labels.record, vertex + side * len(tree.rank))
            rank = tree.rank[ends[min(pair + 2, last)]]
            prefetch(tree.node, 4 * rank)
            prefetch(upward.first, rank)
            prefetch(upward.vertex, rank)
            arc = upward.first[tree.rank[ends[min(pair + 1, last)]]]
            prefetch(upward.level, arc)
            prefetch(upward.head, arc)
            prefetch(weight, arc + side * len(upward.head))
        out[pair] = distance(reader, sources[pair], targets[pair], rows)
