"""The distances to the top hubs again, as a dense row for each slot.

In a small world those hubs are about half of a label. Two rows meet in a few vector additions,
where a merge takes one dependent step for every eight hubs. Only the rest is then merged.
"""

import numpy as np

from oracle_core.base.arrays import INFINITY, Bytes, Int32s, Int64s, freeze
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.jit.simd import BLOCK
from oracle_core.indexes.labels.index import COUNT_MASK, SKETCH, TABLE_WIDTH, Labels, slot_count
from oracle_core.indexes.labels.query import (
    AHEAD,
    entries_to_compare,
    fetch_entries,
    fetch_record,
    field,
    label_span,
    least_sum,
    with_stems,
)

_ABSENT = 127
"""No distance is half of this, and two of them add up within a byte."""

_FEWEST_ENTRIES = 32
"""Shorter labels merge as quickly as the rows are read."""

_BYTES_PER_ENTRY = 4
_LINE = 64


def table_width(slots: int, entries: int, longest: int, budget: int) -> int:
    """0 where a table would not pay, or would not fit in what the labels leave of the budget."""
    fits = entries + slots * TABLE_WIDTH // _BYTES_PER_ENTRY <= budget
    pays = 2 * longest < _ABSENT and entries >= _FEWEST_ENTRIES * slots
    return TABLE_WIDTH if fits and pays else 0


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


@kernel
def distance(labels: Labels, table: Bytes, source: int, target: int) -> int:
    _fetch_rows(labels, table, source, target)
    _fetch_rest(labels, source, target)
    return _distance(labels, table, source, target)


@kernel
def distances_of_pairs(
    labels: Labels, table: Bytes, sources: Int32s, targets: Int32s, out: Int64s
) -> None:
    last = len(out) - 1
    for pair in range(len(out)):
        soon, later = np.uint64(min(pair + AHEAD, last)), np.uint64(min(pair + 2 * AHEAD, last))
        fetch_record(labels, sources[later])
        fetch_record(labels, targets[later] + labels.mirror)
        _fetch_rows(labels, table, sources[soon], targets[soon])
        _fetch_rest(labels, sources[soon], targets[soon])
        out[pair] = _distance(labels, table, sources[pair], targets[pair])


@step
def _distance(labels: Labels, table: Bytes, source: int, target: int) -> int:
    one, other = table[np.uint64(source)], table[np.uint64(target + labels.mirror)]
    least = np.uint8(_ABSENT)
    for hub in range(TABLE_WIDTH):
        least = min(least, np.uint8(one[hub] + other[hub]))
    by_rows = INFINITY if least == _ABSENT else int(np.int64(least))
    by_rest = least_sum(labels, *_rest(labels, source, target))
    return with_stems(labels, source, target, min(by_rows, by_rest))


@step
def _rest(labels: Labels, source: int, target: int) -> tuple[int, int, int, int]:
    """The entries past the top hubs, with as many of those as it takes to fill a block."""
    one, one_end, other, other_end = entries_to_compare(labels, source, target)
    return (
        _past_top(labels, source, one, one_end),
        one_end,
        _past_top(labels, target + labels.mirror, other, other_end),
        other_end,
    )


@step
def _past_top(labels: Labels, slot: int, first: int, end: int) -> int:
    # A count of one block may have been rounded up.
    count = field(labels, slot, SKETCH) & COUNT_MASK
    return max(min(first + count * (count > BLOCK), end - BLOCK), first)


@step
def _fetch_rows(labels: Labels, table: Bytes, source: int, target: int) -> None:
    for column in range(0, TABLE_WIDTH, _LINE):
        prefetch(table, source * TABLE_WIDTH + column)
        prefetch(table, (target + labels.mirror) * TABLE_WIDTH + column)


@step
def _fetch_rest(labels: Labels, source: int, target: int) -> None:
    one, one_end, other, other_end = _rest(labels, source, target)
    fetch_entries(labels, one, one_end)
    fetch_entries(labels, other, other_end)
