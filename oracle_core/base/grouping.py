"""Sorting into groups, by a stable counting sort that beats NumPy's, and within them."""

import itertools

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s, Integers, freeze, offsets_of
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import kernel

_SORTED_AT_ONCE = 2**17


def group_by(count: int, key: Int32s, items: Int64s) -> tuple[Int64s, Int64s]:
    """Group items by `key[item]`. Returns the start of each group, and the items in that order."""
    starts = offsets_of(np.bincount(key, minlength=count))
    grouped = np.empty_like(items)
    _scatter(freeze(key.view()), items, starts.copy(), grouped)
    return starts, grouped


def order_within_groups(starts: Int64s, values: Integers) -> Int64s:
    """The positions that sort each group's values, stably. `starts` ends with their number."""
    order = np.empty(len(values), np.int64)
    # A few whole groups at a time, to stay in the cache and to check the deadline.
    cuts = np.searchsorted(starts, np.arange(0, len(values), _SORTED_AT_ONCE))
    for first, end in itertools.pairwise(np.unique([*cuts, len(starts) - 1]).tolist()):
        heed_deadline()
        group = np.repeat(np.arange(first, end), np.diff(starts[first : end + 1]))
        span = slice(starts[first], starts[end])
        order[span] = span.start + np.lexsort((values[span], group))
    return order


def neighbours_both_ways(count: int, tail: Int32s, head: Int32s) -> tuple[Int64s, Int32s]:
    """Each vertex's neighbours, ignoring direction and keeping repeats: offsets, then vertices."""
    ends = np.concatenate([tail, head])
    starts, order = group_by(count, ends, np.arange(len(ends), dtype=np.int64))
    return starts, np.concatenate([head, tail])[order]


@kernel
def _scatter(key: Int32s, items: Int64s, cursor: Int64s, grouped: Int64s) -> None:
    for item in items:
        grouped[cursor[key[item]]] = item
        cursor[key[item]] += 1
