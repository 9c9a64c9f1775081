"""Static hash tables in which every look-up, hit or miss, reads at most WINDOW slots.

Every key lies within WINDOW slots of its home slot. A table's size also selects its hash function,
and the build tries larger sizes until one has that property. So the bound holds in the worst case.
"""

import numpy as np

from oracle_core.base.arrays import NONE, Int32s
from oracle_core.base.jit.kernel import step
from oracle_core.indexes.bunches.index import Tables

WINDOW = 16

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@step
def home_slot(key: int, size: int) -> int:
    """Multiply-shift hashing, onto the slots from which a whole window lies within the table."""
    hashed = (np.uint64(key) * np.uint64(2 * size + 1) * _GOLDEN_RATIO) >> _HALF
    return int(np.int64((hashed * np.uint64(max(size - WINDOW, 0) + 1)) >> _HALF))


@step
def look_up(tables: Tables, centre: int, vertex: int) -> int:
    """Their distance if the centre is in the vertex's bunch, or else NONE."""
    begin, end = tables.span[centre, 0], tables.span[centre, 1]
    home = begin + home_slot(vertex, end - begin)
    for slot in range(home, min(home + WINDOW, end)):
        if tables.member[np.uint64(slot)] == vertex:
            return int(np.int64(tables.distance[np.uint64(slot)]))
    return NONE


@step
def plan_table(keys: Int32s, next_slot: Int32s, room: int) -> int:
    """The smallest size tried at which the keys fit a table, or NONE if it would exceed `room`.

    Afterwards `next_slot[h]` is the first slot reserved for the keys whose home is h.
    """
    size = len(keys)
    while size <= room:
        if _fits(keys, next_slot, size):
            return size
        size += 1 + size // 16
    return NONE


@step
def _fits(keys: Int32s, next_slot: Int32s, size: int) -> bool:
    for home in range(size):
        next_slot[home] = 0
    for key in keys:
        next_slot[home_slot(key, size)] += 1
    end = 0
    for home in range(size):
        begin = max(end, home)
        end = begin + next_slot[home]
        if end > home + WINDOW:
            return False
        next_slot[home] = begin
    return True
