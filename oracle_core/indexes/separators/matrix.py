"""Distance matrices, from a table with a column for each target's label.

Columns are sorted by rank, so the targets that share the same ancestors with a source are
consecutive: a *run*. For a run, the same few entries of the source's label are added to whole rows
of the table.
"""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s, Integers, Split, inverse
from oracle_core.base.jit.bitsets import equal_lanes, lowest_bit
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.jit.vectors import (
    STRIP_LANES,
    add,
    first_lanes,
    least,
    lesser,
    load,
    load_strip,
    repeat,
    repeat_strip,
    store,
)
from oracle_core.graph.walk import item
from oracle_core.indexes.separators.fill import label_start
from oracle_core.indexes.separators.index import BLOCK, DEPTH, Labels
from oracle_core.indexes.separators.query import (
    Leaves,
    Reader,
    fetch_ahead,
    fetch_entries,
    last_side,
    new_rows,
    read_label,
    read_leaf,
    shared_count,
)
from oracle_core.indexes.separators.workspace import aligned

_STRIP = STRIP_LANES
"""The number of columns handled at once. Their minima stay in registers across all levels."""
_NO_LENGTHS = Split(*np.empty((2, 0), np.uint32))


class Tile(NamedTuple):
    target: Int32s
    """The lowest vertex of each column's leaf."""
    rank: Int32s
    """The rank of each column's target, in ascending order."""
    column: Int32s
    """The column of each target, in the caller's order."""
    with_next: Int32s
    """The number of ancestors that each column shares with the next."""
    entry: Integers
    """By strip, level and column. What lies below a target's depth is never used."""
    length: Int64s
    """The second weight in the same way, or else empty."""


class Scratch(NamedTuple):
    label: Integers
    runs: Int32s
    """Rows of the first column and the number of shared ancestors."""
    best: Integers
    cells: Floats
    length: Int64s
    """A row by level, and one by column."""
    stack: Int32s


def make_tile(reader: Reader, length: Split | None, targets: Leaves) -> Tile:
    """The table for some targets. `length` has the upward arcs' lengths, if those are wanted."""
    ranks = targets.rank[targets.first[:-1]]
    order = np.argsort(ranks).astype(np.int32)
    ranks = ranks[order]
    shape = -(-len(ranks) // _STRIP), int(reader.tree.node[ranks, DEPTH].max(initial=0)) + 1, _STRIP
    lengths = np.empty(shape if length is not None else (0, 0, 0), np.int64)
    entry, with_next = aligned(shape, reader.weight.dtype), np.zeros(len(ranks), np.int32)
    tile = Tile(reader.upward.vertex[ranks], ranks, inverse(order), with_next, entry, lengths)
    by_arc = _NO_LENGTHS if length is None else length
    _fill_tile(reader, by_arc, targets, order, tile, new_scratch(reader, tile))
    return tile


def spare_column(tile: Tile) -> int:
    """The scratch has one more column than the tile."""
    return len(tile.entry) * _STRIP


def new_scratch(reader: Reader, tile: Tile) -> Scratch:
    width, deepest = spare_column(tile) + 1, reader.tree.deepest
    return Scratch(
        label=new_rows(reader, 1)[0],
        runs=np.empty((2 * len(tile.target) + 2, 2), np.int32),
        best=np.empty(width, reader.weight.dtype),
        cells=np.empty(width),
        length=np.empty((2, max(width, deepest + 1)), np.int64),
        stack=np.empty((deepest + 1, 3), np.int32),
    )


@kernel
def _fill_tile(
    reader: Reader, length: Split, targets: Leaves, order: Int32s, tile: Tile, scratch: Scratch
) -> None:
    labels, back, last = reader.labels, last_side(reader.labels), len(tile.target) - 1
    label = scratch.label
    for column, target in enumerate(tile.target):
        count = reader.tree.node[tile.rank[column], DEPTH] + 1
        soon = label_start(labels, back, tile.target[min(column + 2, last)])
        fetch_entries(labels.entries, soon, count if soon >= 0 else 0)
        read_leaf(reader, back, targets, order[column], count, label)
        for level in range(count):
            tile.entry[column // _STRIP, level, column % _STRIP] = label[level]
        if column < last:
            tile.with_next[column] = shared_count(
                reader.tree, labels, target, tile.target[column + 1]
            )
        if len(tile.length):
            _measure(reader, length, back, targets, order[column], scratch)
            for level in range(count):
                tile.length[column // _STRIP, level, column % _STRIP] = scratch.length[0, level]


@kernel
def fill_rows(
    reader: Reader,
    tile: Tile,
    sources: Int32s,
    scratch: Scratch,
    scale: tuple[float, float],
    rows: Floats,
    first_column: int,
) -> None:
    """`scale` is the resolution's multiplier and divisor."""
    tree = reader.tree
    for row, source in enumerate(sources):
        read_label(reader, 0, source, tree.node[tree.rank[source], DEPTH] + 1, scratch.label)
        fetch_ahead(reader, sources, row)
        sum_row(reader, tile, source, scratch)
        _write_row(reader.labels, tile, scratch, scale, rows[row, first_column:])


@step
def sum_row(reader: Reader, tile: Tile, source: int, scratch: Scratch) -> tuple[int, int]:
    """From the source's label in `scratch`, compute its `best` sum for each column.

    Returns the range of its runs.
    """
    labels, label, best, runs = reader.labels, scratch.label, scratch.best, scratch.runs
    low, high = _list_runs(reader, tile, source, scratch)
    # A run may write before its first column, so go backwards and let the earlier run
    # overwrite.
    for run in range(high - 1, low - 1, -1):
        first, end, count = runs[run, 0], runs[run + 1, 0], runs[run, 1]
        if end - first <= BLOCK:
            # The runs next to the source are short, and share the most ancestors.
            for at in range(first // BLOCK * BLOCK, end, BLOCK):
                entry, lane, a = tile.entry[at // _STRIP], at % _STRIP, repeat(best, labels.far)
                for level in range(count):
                    up = repeat(best, label[level])
                    a = lesser(a, add(up, load(entry, level * _STRIP + lane)))
                store(best, at, first_lanes(a, end - at, load(best, at)))
            continue
        for strip in range(first // _STRIP, (end - 1) // _STRIP + 1):
            entry, at, sums = tile.entry[strip], strip * _STRIP, repeat_strip(best, labels.far)
            for level in range(count):
                up = repeat_strip(best, label[level])
                sums = lesser(sums, add(up, load_strip(entry, level * _STRIP)))
            store(best, at, first_lanes(sums, min(end - at, _STRIP), load_strip(best, at)))
    return low, high


@step
def _write_row(
    labels: Labels, tile: Tile, scratch: Scratch, scale: tuple[float, float], out: Floats
) -> None:
    """Convert a row to floats. Each step has its own loop, so that it is vectorised or skipped."""
    best, cells, count = scratch.best, scratch.cells, len(tile.column)
    far, (multiplier, divisor) = best.dtype.type(labels.far), scale
    for index in range(count if labels.tie_bits else 0):
        best[index] = best[index] >> labels.tie_bits if best[index] < far else far
    for index in range(count):
        cells[index] = best[index] * multiplier + (0.0 if best[index] < far else math.inf)
    for index in range(count if divisor != 1 else 0):
        cells[index] /= divisor
    for index in range(count):
        out[index] = cells[np.uint32(tile.column[index])]


@kernel
def fill_lengths(
    reader: Reader, length: Split, tile: Tile, sources: Leaves, scratch: Scratch, rows: Int64s
) -> None:
    """Fill rows of a matrix of lengths."""
    for row in range(len(rows)):
        sum_lengths(reader, length, tile, sources, row, scratch)
        for index, column in enumerate(tile.column):
            rows[row, index] = scratch.length[1, column]


@kernel
def sum_lengths(
    reader: Reader, length: Split, tile: Tile, sources: Leaves, leaf: int, scratch: Scratch
) -> None:
    """Compute a source's `best` sum for each column, and its length in `scratch.length[1]`.

    Of equally short paths, that by the highest ancestor wins.
    """
    label, runs, rank = scratch.label, scratch.runs, sources.rank[sources.first[leaf]]
    read_leaf(reader, 0, sources, leaf, reader.tree.node[rank, DEPTH] + 1, label)
    low, high = sum_row(reader, tile, reader.upward.vertex[rank], scratch)
    _measure(reader, length, 0, sources, leaf, scratch)
    best, found = scratch.best, scratch.length[1]
    best[len(best) - 1], found[len(best) - 1] = reader.labels.far, INFINITY
    for run in range(low, high):
        first, end = runs[run, 0], runs[run + 1, 0]
        found[first:end] = INFINITY
        for strip in range(first // _STRIP, (end - 1) // _STRIP + 1):
            at, entry, onward = strip * _STRIP, tile.entry[strip], tile.length[strip]
            wanted = load_strip(best, at)
            # A bit for each of the run's columns that has a path, and no length yet.
            left = (1 << min(end - at, _STRIP)) - (1 << max(first - at, 0))
            left &= ~equal_lanes(wanted, repeat_strip(best, reader.labels.far))
            for level in range(runs[run, 1]):
                sums = add(repeat_strip(best, label[level]), load_strip(entry, level * _STRIP))
                tight = left & equal_lanes(sums, wanted)
                left ^= tight
                while tight:
                    lane, tight = np.uint32(lowest_bit(tight)), tight & tight - 1
                    found[np.uint32(at + lane)] = scratch.length[0, level] + onward[level, lane]
                if not left:
                    break


@kernel
def _list_runs(reader: Reader, tile: Tile, source: int, scratch: Scratch) -> tuple[int, int]:
    """List the source's runs. Returns their range in `scratch.runs`.

    One more row holds the end of the last run. The further a column is from the source's rank, the
    fewer ancestors it shares.
    """
    width, rank, runs = len(tile.rank), reader.tree.rank[source], scratch.runs
    middle, span = 0, width
    while span:
        half = span >> 1
        middle += (span - half) * (tile.rank[np.uint32(middle + half)] < rank)
        span = half
    low = high = width
    column = middle - 1
    while column >= 0:
        count = shared_count(reader.tree, reader.labels, source, tile.target[column])
        while column >= BLOCK and least(load(tile.with_next, column - BLOCK)) >= count:
            column -= BLOCK
        while column > 0 and tile.with_next[np.uint32(column - 1)] >= count:
            column -= 1
        low -= 1
        runs[low, 0], runs[low, 1] = column, count
        column -= 1
    column = middle
    while column < width:
        count = shared_count(reader.tree, reader.labels, source, tile.target[column])
        runs[high, 0], runs[high, 1] = column, count
        while column < width - BLOCK and least(load(tile.with_next, column)) >= count:
            column += BLOCK
        while column < width - 1 and tile.with_next[np.uint32(column)] >= count:
            column += 1
        high, column = high + 1, column + 1
    runs[high, 0] = width
    return low, high


@kernel
def _measure(
    reader: Reader, length: Split, side: int, leaves: Leaves, leaf: int, scratch: Scratch
) -> None:
    """Compute the length (second weight) of the path to each ancestor, by level.

    A depth-first search of the arcs on shortest paths takes the lowest head first, as a route does.
    The stack has rows of a level, the next arc and the end of the arcs.
    """
    tree, upward, weight, _ = reader
    label, found, stack, first = scratch.label, scratch.length[0], scratch.stack, upward.first[side]
    found[: tree.node[leaves.rank[leaves.first[leaf]], DEPTH] + 1] = NONE
    for root in range(leaves.first[leaf], leaves.first[leaf + 1]):
        rank = leaves.rank[root]
        level, arc, end, size = tree.node[rank, DEPTH], first[rank], first[rank + 1], 1
        if found[level] != NONE or label[level] != leaves.weight[root]:
            continue
        found[level] = leaves.length[root]
        while size:
            if arc == end:
                size -= 1
                level, arc, end = stack[size, 0], stack[size, 1], stack[size, 2]
                continue
            at = np.uint32(arc)
            arc, above = arc + 1, upward.level[at]
            if (
                np.int64(label[np.uint32(level)]) + weight[at] == label[above]
                and found[above] == NONE
            ):
                found[above] = found[level] + item(length, int(at))
                stack[size, 0], stack[size, 1], stack[size, 2] = level, arc, end
                head = upward.head[at]
                level, arc, end, size = above, first[head], first[head + 1], size + 1
