"""A dense copy of the distances to the top hubs, with a row for each slot.

In a small-world graph those hubs are about half of a label. Two rows are compared in a few vector
additions, where a merge takes one dependent step for every eight hubs. Only the rest is then
merged, and only for pairs whose sketches share a region. This helps in a batch, which can prefetch
the rows. A single query would wait longer for them than the merge takes.
"""

import numpy as np

from oracle_core.base.arrays import INFINITY, Bytes, Int32s, Int64s, Integers, freeze
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.jit.simd import BLOCK
from oracle_core.indexes.labels.index import (
    COUNT_BITS,
    COUNT_MASK,
    SKETCH,
    TABLE_WIDTH,
    Labels,
    slot_count,
)
from oracle_core.indexes.labels.query import fetch_record, field, label_span, least_sum, with_stems

_ABSENT = 127
"""Marks a missing hub. Every distance is under half of this, and the sum of two fits a byte."""

_FEWEST_ENTRIES = 32
"""Shorter labels merge as quickly as the rows are read."""

_MOST_BYTES = 2**24
"""A larger table does not fit the last-level cache, and its rows are then slower than a merge."""

_BYTES_PER_ENTRY = 4
_LINE = 64
_AHEAD = 5
_PAIRS_PER_PASS = 256
"""Few enough that their records are still in the L1 cache for the second pass."""


def table_width(slots: int, entries: int, longest: int, budget: int) -> int:
    """The table's width, or 0 if it would not help or would not fit the rest of the budget."""
    fits = entries + slots * TABLE_WIDTH // _BYTES_PER_ENTRY <= budget
    pays = 2 * longest < _ABSENT and entries >= _FEWEST_ENTRIES * slots
    return TABLE_WIDTH if fits and pays and slots * TABLE_WIDTH <= _MOST_BYTES else 0


def make_table(labels: Labels, budget: int) -> Bytes:
    slots = slot_count(labels)
    if not table_width(slots, len(labels.hub), labels.longest, budget):
        return no_table()
    table = np.full((slots, TABLE_WIDTH), _ABSENT, np.uint8)
    _fill(labels, table)
    return freeze(table)


def no_table() -> Bytes:
    return freeze(np.empty((0, TABLE_WIDTH), np.uint8))


@kernel
def _fill(labels: Labels, table: Bytes) -> None:
    for slot in range(len(table)):
        entry, end = label_span(labels, slot)
        while entry < end and labels.hub[entry] < TABLE_WIDTH:
            table[slot, labels.hub[entry]] = labels.distance[entry]
            entry += 1


def distances_of_pairs(
    labels: Labels, table: Bytes, sources: Int32s, targets: Int32s, out: Int64s
) -> None:
    _in_passes(labels, table, sources, targets, np.empty(_PAIRS_PER_PASS, np.uint32), out)


@kernel
def _in_passes(
    labels: Labels, table: Bytes, sources: Int32s, targets: Int32s, near: Integers, out: Int64s
) -> None:
    """First compare the rows of all pairs, then merge the rest for the pairs that need it.

    Listing those pairs avoids a branch that would often be mispredicted.
    """
    last, mirror = len(out) - 1, labels.mirror
    for first in range(0, len(out), len(near)):
        count, end = 0, min(first + len(near), len(out))
        for pair in range(np.uint64(first), np.uint64(end)):
            soon = np.uint64(min(int(np.int64(pair)) + _AHEAD, last))
            _fetch_row(labels, table, sources[soon])
            _fetch_row(labels, table, targets[soon] + mirror)
            one, other = sources[pair], targets[pair] + mirror
            out[pair] = with_stems(labels, one, targets[pair], _least_in_rows(table, one, other))
            near[np.uint64(count)] = pair - np.uint64(first)
            count += (field(labels, one, SKETCH) & field(labels, other, SKETCH)) >> COUNT_BITS != 0
        for index in range(count):
            soon = np.uint64(first + near[np.uint64(min(index + _AHEAD, count - 1))])
            _fetch_rest(labels, sources[soon])
            _fetch_rest(labels, targets[soon] + mirror)
            at = np.uint64(first + near[index])
            spans = _rest(labels, sources[at]) + _rest(labels, targets[at] + mirror)
            merged = with_stems(labels, sources[at], targets[at], least_sum(labels, *spans))
            out[at] = min(out[at], merged)


@step
def _least_in_rows(table: Bytes, slot: int, other_slot: int) -> int:
    one, other, least = table[np.uint64(slot)], table[np.uint64(other_slot)], np.uint8(_ABSENT)
    for hub in range(TABLE_WIDTH):
        least = min(least, np.uint8(one[hub] + other[hub]))
    return INFINITY if least == _ABSENT else int(np.int64(least))


@step
def _rest(labels: Labels, slot: int) -> tuple[int, int]:
    """The range of entries after the top hubs, extended backwards to fill at least one block."""
    (first, end), count = label_span(labels, slot), field(labels, slot, SKETCH) & COUNT_MASK
    # A count of one block may have been rounded up.
    return max(min(first + count * (count > BLOCK), end - BLOCK), first), end


@step
def _fetch_row(labels: Labels, table: Bytes, slot: int) -> None:
    fetch_record(labels, slot)
    for column in range(0, TABLE_WIDTH, _LINE):
        prefetch(table, slot * TABLE_WIDTH + column)


@step
def _fetch_rest(labels: Labels, slot: int) -> None:
    first, end = _rest(labels, slot)
    for entry in (first, (first + end) >> 1, end - 1):
        prefetch(labels.hub, entry)
    prefetch(labels.distance, first)
    prefetch(labels.distance, end - 1)
