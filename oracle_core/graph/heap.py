"""The priority queue that all searches use: a 4-ary heap of items 0..n-1, with decrease-key."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.jit.kernel import step


class Heap(NamedTuple):
    key: Int64s
    """By slot. Slots past the end hold the largest key, so every slot has four children."""
    item: Int32s
    slot: Int32s
    """Each item's slot, or NONE if it is not in the heap."""
    size: Int64s
    """The number of items, as an array of one element."""


_EMPTY = 2 * INFINITY + 1


def new_heap(capacity: int) -> Heap:
    return Heap(
        key=np.full(capacity + 4, _EMPTY, np.int64),
        item=np.zeros(capacity + 4, np.int32),
        slot=np.full(capacity, NONE, np.int32),
        size=np.zeros(1, np.int64),
    )


@step
def is_empty(heap: Heap) -> bool:
    return bool(heap.size[0] == 0)


@step
def least_key(heap: Heap) -> int:
    """Above INFINITY when the heap is empty."""
    return int(heap.key[0])


@step
def push(heap: Heap, item: int, key: int) -> None:
    """Add an item, or lower the key of one that is there."""
    hole = int(heap.slot[item])
    if hole == NONE:
        hole = heap.size[0]
        heap.size[0] = hole + 1
    while hole > 0:
        above = (hole - 1) >> 2
        if heap.key[above] <= key:
            break
        _place(heap, hole, heap.item[above], heap.key[above])
        hole = above
    _place(heap, hole, item, key)


@step
def pop(heap: Heap) -> tuple[int, int]:
    """Remove the item with the least key, and return the two."""
    top, top_key = int(heap.item[0]), heap.key[0]
    size = heap.size[0] - 1
    heap.size[0] = size
    item, key = heap.item[size], heap.key[size]
    heap.key[size] = _EMPTY
    hole = 0
    while 4 * hole + 1 < size:
        # Arithmetic instead of branches, which would be mispredicted half of the time.
        first = 4 * hole + 1
        left = first + (heap.key[first + 1] < heap.key[first])
        right = first + 2 + (heap.key[first + 3] < heap.key[first + 2])
        child = left + (right - left) * (heap.key[right] < heap.key[left])
        if heap.key[child] >= key:
            break
        _place(heap, hole, heap.item[child], heap.key[child])
        hole = child
    if size > 0:
        _place(heap, hole, item, key)
    heap.slot[top] = NONE
    return top, top_key


@step
def clear(heap: Heap) -> None:
    for slot in range(heap.size[0]):
        heap.slot[heap.item[slot]] = NONE
        heap.key[slot] = _EMPTY
    heap.size[0] = 0


@step
def _place(heap: Heap, slot: int, item: int, key: int) -> None:
    heap.key[slot] = key
    heap.item[slot] = item
    heap.slot[item] = slot
