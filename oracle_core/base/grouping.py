"""A stable counting sort. It is several times faster than NumPy's stable sort."""

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s, freeze, offsets_of
from oracle_core.base.jit.kernel import kernel


def group_by(count: int, key: Int32s, items: Int64s) -> tuple[Int64s, Int64s]:
    """Group items by `key[item]`. Returns the start of each group, and the items in that order."""
    starts = offsets_of(np.bincount(key, minlength=count))
    grouped = np.empty_like(items)
    _scatter(freeze(key.view()), items, starts.copy(), grouped)
    return starts, grouped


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
