"""Finding the loops, parallel edges and opposite arcs among an input's entries."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bytes, Int32s, Int64s, freeze, offsets_of
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.weights import Weights

DROPPED, BEST_ARC, BEST_EDGE = range(3)
"""An entry's rank: a loop or not the lightest; the lightest in its direction; the lightest in both.
"""


class Parallels(NamedTuple):
    rank: Bytes
    twin: Int32s
    """For a BEST_EDGE entry, an entry of equal weight in the opposite direction, or NONE."""
    one_way: int
    """Pairs of vertices that are joined in one direction only."""
    uneven: int
    """Pairs whose two directions differ in weight."""


class _Entries(NamedTuple):
    tail: Int32s
    head: Int32s
    weight: Int64s


def find_parallels(count: int, tail: Int32s, head: Int32s, weights: Weights) -> Parallels:
    """Rank the entries. Among equal weights the first one wins."""
    entries = freeze(_Entries(tail.view(), head.view(), weights.view(np.int64)))
    ends = offsets_of(np.bincount(np.minimum(tail, head), minlength=count))
    grouped = np.empty(len(tail), np.int64)
    _group_by_lower_end(entries, ends, grouped)
    rank, twin = np.full(len(tail), BEST_EDGE, np.uint8), np.full(len(tail), NONE, np.int32)
    best = np.full((count, 2), NONE, np.int32)
    return Parallels(rank, twin, *_rank_entries(entries.weight, ends, grouped, best, rank, twin))


@kernel
def _group_by_lower_end(entries: _Entries, ends: Int64s, grouped: Int64s) -> None:
    """Sort the entries by their lower end, by counting.

    Each is packed into a word: its higher end, its direction and its number. `ends` has the start
    of each group on entry, and its end on return.
    """
    for entry in range(len(entries.tail)):
        tail, head = int(np.int64(entries.tail[entry])), int(np.int64(entries.head[entry]))
        lower = min(tail, head)
        grouped[ends[lower]] = max(tail, head) << 32 | (tail > head) << 31 | entry
        ends[lower] += 1


@step
def _unpack(word: int) -> tuple[int, int, int]:
    return word >> 32, (word >> 31) & 1, word & (2**31 - 1)


@kernel
def _rank_entries(
    weight: Int64s, ends: Int64s, grouped: Int64s, best: Int32s, rank: Bytes, twin: Int32s
) -> tuple[int, int]:
    one_way = uneven = start = 0
    for lower in range(len(best)):
        for word in grouped[start : ends[lower]]:
            higher, direction, entry = _unpack(word)
            rival = best[higher, direction]
            if higher == lower or (rival != NONE and weight[rival] <= weight[entry]):
                rank[entry] = DROPPED
                continue
            if rival != NONE:
                rank[rival] = DROPPED
            best[higher, direction] = entry
        for word in grouped[start : ends[lower]]:
            higher, _, _ = _unpack(word)
            early = min(best[higher, 0], best[higher, 1])
            late = max(best[higher, 0], best[higher, 1])
            best[higher, 0] = best[higher, 1] = NONE
            if early == NONE:
                one_way += late != NONE
            elif weight[early] == weight[late]:
                rank[late], twin[early] = BEST_ARC, late
            else:
                rank[early if weight[early] > weight[late] else late] = BEST_ARC
                uneven += 1
        start = ends[lower]
    return one_way, uneven
