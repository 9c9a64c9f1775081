"""Many growing lists in one pool: a graph's arcs while it is contracted, and labels as they form.

Kernels cannot allocate, so one that runs out of room returns, and Python calls `make_room`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from oracle_core.base.arrays import Int32s, Int64s, Integers, offsets_of
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Spread, in_turn

_CHUNK = 16384


class Lists(NamedTuple):
    start: Int64s
    size: Int32s
    capacity: Int32s
    key: Int32s
    """The head of an arc, or the hub of a label entry."""
    value: Integers
    """Its length."""
    tag: Int32s
    """A shortcut's middle vertex. It is empty for labels."""
    used: Int64s
    """Where the pool's free space starts, as an array of one element."""


def new_lists(count: int, value_type: DTypeLike) -> Lists:
    size, capacity = np.zeros(count, np.int32), np.zeros(count, np.int32)
    pool = np.zeros(1, np.int32), np.zeros(1, value_type), np.zeros(0, np.int32)
    return Lists(np.zeros(count, np.int64), size, capacity, *pool, np.zeros(1, np.int64))


def entry_count(lists: Lists) -> int:
    return int(lists.size.sum())


def make_room(lists: Lists, wanted: int) -> None:
    """Close the gaps that moved lists have left, and enlarge the pool in place if need be."""
    live = int(lists.capacity.sum())
    if 8 * (lists.used[0] - live) > live:
        owners = np.flatnonzero(lists.capacity)
        _close_gaps(lists, owners[np.argsort(lists.start[owners])])
    needed = int(lists.used[0]) + max(wanted, live // 4)
    for column in (lists.key, lists.value, lists.tag):
        if 0 < len(column) < needed:
            column.resize(needed, refcheck=False)


def drain(lists: Lists, column: Integers, dtype: DTypeLike, spread: Spread = in_turn) -> Integers:
    """A compact copy of one of the pool's columns, list after list. The column itself is freed."""
    first = offsets_of(lists.size)
    packed = np.empty(first[-1], dtype)
    spread(
        lambda owner: _pack(lists.start[owner : owner + _CHUNK], first[owner:], column, packed),
        range(0, len(lists.start), _CHUNK),
    )
    column.resize(0, refcheck=False)
    return packed


@step
def span(lists: Lists, owner: int) -> tuple[int, int]:
    return lists.start[owner], lists.start[owner] + lists.size[owner]


@step
def room(lists: Lists) -> int:
    return int(len(lists.key) - lists.used[0])


@step
def room_to_append(lists: Lists, owner: int) -> int:
    size = lists.size[owner]
    return int(size + (size >> 1) + 4) if size == lists.capacity[owner] else 0


@step
def append(lists: Lists, owner: int, key: int, value: int) -> int:
    """Append to a list, and return the position. The pool must have `room_to_append` free."""
    capacity = room_to_append(lists, owner)
    if capacity > 0:
        reserve(lists, owner, capacity)
    position = int(lists.start[owner] + lists.size[owner])
    lists.key[position], lists.value[position] = key, value
    lists.size[owner] += 1
    return position


@step
def reserve(lists: Lists, owner: int, capacity: int) -> None:
    """Move a list to the pool's free end."""
    first, end = span(lists, owner)
    lists.start[owner], lists.capacity[owner] = lists.used[0], capacity
    for position in range(first, end):
        copy(lists, position, lists.used[0] + position - first)
    lists.used[0] += capacity


@step
def copy(lists: Lists, source: int, target: int) -> None:
    lists.key[target], lists.value[target] = lists.key[source], lists.value[source]
    if len(lists.tag):
        lists.tag[target] = lists.tag[source]


@kernel
def _close_gaps(lists: Lists, owners_by_start: Int64s) -> None:
    lists.used[0] = 0
    for owner in owners_by_start:
        reserve(lists, owner, lists.capacity[owner])


@kernel
def _pack(start: Int64s, first: Int64s, column: Integers, packed: Integers) -> None:
    for owner in range(len(start)):
        source, target = column[start[owner] :], packed[first[owner] : first[owner + 1]]
        for index in range(len(target)):
            target[index] = source[index]
