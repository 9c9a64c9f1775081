"""The distance of a pair: the least sum over the hubs that its two labels share."""

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, Integers
from oracle_core.base.jit.instructions import item_size, prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.jit.simd import BLOCK, last_hub, least, meet, no_sums
from oracle_core.indexes.labels.index import (
    COUNT_BITS,
    COUNT_MASK,
    END,
    FIRST,
    SKETCH,
    STEM,
    Labels,
)

_AHEAD = 3
"""A batch prefetches labels this many pairs ahead, and records twice as far.

Memory is its limit.
"""


@kernel
def distance(labels: Labels, source: int, target: int) -> int:
    fetch_pair(labels, source, target)
    return _distance(labels, source, target)


@kernel
def distances_of_pairs(labels: Labels, sources: Int32s, targets: Int32s, out: Int64s) -> None:
    last = len(out) - 1
    for pair in range(len(out)):
        soon, later = np.uint64(min(pair + _AHEAD, last)), np.uint64(min(pair + 2 * _AHEAD, last))
        fetch_record(labels, sources[later])
        fetch_record(labels, targets[later] + labels.mirror)
        fetch_pair(labels, sources[soon], targets[soon])
        out[pair] = _distance(labels, sources[pair], targets[pair])


@step
def entries_to_compare(labels: Labels, source: int, target: int) -> tuple[int, int, int, int]:
    """The ranges of two labels that can share a hub: only the top hubs, if they share no region."""
    one, one_end = label_span(labels, source)
    other, other_end = label_span(labels, target + labels.mirror)
    sketches = field(labels, source, SKETCH), field(labels, target + labels.mirror, SKETCH)
    near = (sketches[0] & sketches[1]) >> COUNT_BITS != 0
    return (
        one,
        max(one + (sketches[0] & COUNT_MASK), one_end * near),
        other,
        max(other + (sketches[1] & COUNT_MASK), other_end * near),
    )


@step
def fetch_pair(labels: Labels, source: int, target: int) -> None:
    one, one_end, other, other_end = entries_to_compare(labels, source, target)
    fetch_entries(labels, one, one_end)
    fetch_entries(labels, other, other_end)


@step
def best_meeting(
    labels: Labels, one: int, one_end: int, other: int, other_end: int
) -> tuple[int, int, int]:
    """The least sum over common hubs, and its two entries. A tie goes to the most important hub."""
    best, best_one, best_other = INFINITY, NONE, NONE
    while one < one_end and other < other_end:
        here, there = labels.hub[np.uint64(one)], labels.hub[np.uint64(other)]
        if here == there:
            total = int(np.int64(labels.distance[one]) + labels.distance[other])
            if total < best:
                best, best_one, best_other = total, one, other
        one += here <= there
        other += there <= here
    return best, best_one, best_other


@step
def _distance(labels: Labels, source: int, target: int) -> int:
    between = least_sum(labels, *entries_to_compare(labels, source, target))
    return with_stems(labels, source, target, between)


@step
def with_stems(labels: Labels, source: int, target: int, between: int) -> int:
    """The distance of a pair, given the least sum of its labels."""
    total = between + field(labels, source, STEM) + field(labels, target + labels.mirror, STEM)
    total = INFINITY if between == INFINITY else total >> labels.tie_bits
    return 0 if source == target else total


@step
def least_sum(labels: Labels, one: int, one_end: int, other: int, other_end: int) -> int:
    """The least sum, by a SIMD merge.

    The last block may overlap the one before, which is harmless.
    """
    one_last, other_last = one_end - BLOCK, other_end - BLOCK
    if one > one_last or other > other_last:
        return best_meeting(labels, one, one_end, other, other_end)[0]
    sums = no_sums(labels.hub, labels.distance)
    # One test for both ends, and so one mispredicted branch.
    while (one - one_end) & (other - other_end) < 0:
        one, other = min(one, one_last), min(other, other_last)
        sums = meet(sums, labels.hub, labels.distance, one, other)
        here, there = last_hub(labels.hub, one), last_hub(labels.hub, other)
        one += BLOCK * (here <= there)
        other += BLOCK * (there <= here)
    return int(least(sums))


_LINE = 64
_USUAL_LINES = 3


@step
def field(labels: Labels, slot: int, column: int) -> int:
    # An unsigned index avoids Numba's check for negative indices.
    return int(labels.record[np.uint64(slot), column])


@step
def label_span(labels: Labels, slot: int) -> tuple[int, int]:
    return field(labels, slot, FIRST), field(labels, slot, END)


@step
def to_hub(labels: Labels, slot: int, entry: int) -> int:
    """The distance from a slot to the hub of one of its entries, with its stem and tie bits."""
    return int(field(labels, slot, STEM) + labels.distance[np.uint64(entry)])


@step
def fetch_record(labels: Labels, slot: int) -> None:
    prefetch(labels.record, 4 * slot)


@step
def fetch_label(labels: Labels, slot: int) -> None:
    fetch_entries(labels, *label_span(labels, slot))


@step
def fetch_entries(labels: Labels, first: int, end: int) -> None:
    fetch_lines(labels.hub, first, end)
    fetch_lines(labels.distance, first, end)


@step
def fetch_lines(array: Integers, first: int, end: int) -> None:
    """Prefetch a range.

    The first lines need no branch, since a repeat costs less than a misprediction.
    """
    size = item_size(array)
    line, usual = _LINE // size, min(size, _USUAL_LINES)
    for index in range(usual):
        prefetch(array, min(first + index * line, end - 1))
    prefetch(array, end - 1)
    first += usual * line
    while first < end - 1:
        prefetch(array, first)
        first += line
