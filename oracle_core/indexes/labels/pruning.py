"""Pruned searches (Akiba, Iwata and Yoshida, 2013), from each vertex in order of importance.

A search finds the vertices that need its root as a hub. It is pruned wherever the labels so far
already give a distance as short. It changes no label, so many can run at once.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Bytes, Int32s, Int64s
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.graph.dijkstra import Search, is_done, new_search, note, offer, settle, start
from oracle_core.indexes.labels.lists import Lists, new_lists, span

UNTHINNED = 2**31
"""A value of `crowd` that no label reaches, so that nothing is thinned."""

NO_HUB = 2**31 - 1

_TOP_ROW_HUBS = 64
_ABSENT = 127
"""Marks a missing hub in `top_row`. The sum of two still fits a byte."""


class Labeller(NamedTuple):
    arcs: Adjacency
    mirror: int
    longest: int
    labels: Lists
    top_row: Bytes
    """By slot: a dense copy of its entries for the first hubs, if distances fit a byte.

    This one cache line prunes most of what a search finds, before it is queued.
    """
    in_top_row: Bytes
    """By slot: how many of its entries are in `top_row`, and so need no second check."""
    hub: Int32s
    """By slot: its vertex's number as a hub, or NO_HUB so far."""


class Searcher(NamedTuple):
    """One thread's scratch."""

    search: Search
    kept: Int32s
    """The slots that the last search did not prune, parents before children."""
    promising: Int64s
    """The arcs of the current slot that may improve a distance."""
    to_hub: Int64s
    """The root's label as a dense array, by hub."""


def new_labeller(arcs: Adjacency, mirror: int, longest: int) -> Labeller:
    slots = vertex_count(arcs)
    width = np.uint8 if longest < 2**8 else np.int32 if longest < 2**31 else np.int64
    top_row = np.full((slots, _TOP_ROW_HUBS if longest < _ABSENT else 0), _ABSENT, np.uint8)
    hub = np.full(slots, NO_HUB, np.int32)
    labels, in_top_row = new_lists(slots, width), np.zeros(slots, np.uint8)
    return Labeller(arcs, mirror, longest, labels, top_row, in_top_row, hub)


def new_searcher(labeller: Labeller) -> Searcher:
    slots = len(labeller.hub)
    lists = np.empty(slots, np.int32), np.empty(slots, np.int64)
    return Searcher(new_search(slots), *lists, np.full(slots, INFINITY, np.int64))


@step
def flip_of(labeller: Labeller, root: int) -> int:
    """The offset to a slot's twin. Paths out of a root go in incoming labels, and vice versa."""
    return labeller.mirror if root < labeller.mirror else -labeller.mirror


@kernel
def pruned_search(labeller: Labeller, searcher: Searcher, root: int, crowd: int) -> int:
    """One pruned search. It lists the slots that it keeps in `kept`, and returns their number.

    To thin the labels, it also prunes at a vertex that already has `crowd` hubs at least as close.
    """
    labels, search, flip = labeller.labels, searcher.search, flip_of(labeller, root)
    first, end = span(labels, root)
    for entry in range(first, end):
        searcher.to_hub[labels.key[entry]] = labels.value[entry]
    start(search, root)
    count = 0
    while not is_done(search):
        slot, distance = settle(search)
        if not is_done(search):
            _prefetch_label(labeller, search.heap.item[0] + flip)
        if slot != root and (
            _is_crowded(labels, slot + flip, distance, crowd)
            or is_covered(
                labels, slot + flip, labeller.in_top_row[slot + flip], searcher.to_hub, distance
            )
        ):
            continue
        searcher.kept[count] = slot
        count += 1
        _relax(labeller, searcher, root, slot, distance)
    for entry in range(first, end):
        searcher.to_hub[labels.key[entry]] = INFINITY
    return count


@step
def _relax(labeller: Labeller, searcher: Searcher, root: int, slot: int, distance: int) -> None:
    """Relax a slot's arcs in three passes, each of which prefetches for the next."""
    arcs, search, top_row = labeller.arcs, searcher.search, labeller.top_row
    flip, count = flip_of(labeller, root), 0
    for arc in range(np.uint64(arcs.first_out[slot]), np.uint64(arcs.first_out[slot + 1])):
        head, length = np.uint32(arcs.head[arc]), distance + arcs.weight[arc]
        searcher.promising[count] = arc
        shorter = length < min(search.distance[head], labeller.longest + 1)
        count += shorter & (labeller.hub[head] >= labeller.hub[root])
    for arc in searcher.promising[:count]:
        prefetch(top_row, (arcs.head[arc] + flip) * top_row.shape[1])
    for arc in searcher.promising[:count]:
        head, length = arcs.head[arc], distance + arcs.weight[arc]
        if top_row.shape[1] and _least_sum(top_row[root], top_row[head + flip]) <= length:
            note(search, head, length)
        else:
            offer(search, head, length, slot)
            prefetch(labeller.labels.start, head + flip)
            prefetch(labeller.labels.size, head + flip)
            prefetch(arcs.first_out, head)


@step
def _least_sum(one: Bytes, other: Bytes) -> int:
    least = np.uint8(2 * _ABSENT)
    for hub in range(_TOP_ROW_HUBS):
        least = min(least, np.uint8(one[hub] + other[hub]))
    return int(least)


@step
def is_covered(labels: Lists, slot: int, skipped: int, to_hub: Int64s, distance: int) -> bool:
    """Whether `to_hub` and a slot's label, less `skipped` entries, meet within `distance`."""
    first, end = span(labels, slot)
    first += skipped
    hubs, lengths = labels.key[first:end], labels.value[first:end]
    for index in range(len(hubs)):
        if to_hub[np.uint32(hubs[index])] + lengths[index] <= distance:
            return True
    return False


@step
def _is_crowded(labels: Lists, slot: int, distance: int, crowd: int) -> bool:
    first, end = span(labels, slot)
    if end - first < crowd:
        return False
    lengths = labels.value[first:end]
    close = 0
    for index in range(len(lengths)):
        close += lengths[index] <= distance
    return close >= crowd


@step
def _prefetch_label(labeller: Labeller, slot: int) -> None:
    labels, first = labeller.labels, labeller.labels.start[slot] + labeller.in_top_row[slot]
    prefetch(labels.key, first)
    prefetch(labels.key, first + 16)
    prefetch(labels.value, first)
