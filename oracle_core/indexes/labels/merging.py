"""Labels for the contracted vertices, from the top down, with no search.

Every shortest path to a hub starts with an arc to a higher neighbour. So a label is the minimum of
the higher neighbours' labels, each plus its arc. Entries are then dropped if a more important hub
gives a path that is as short.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency
from oracle_core.indexes.labels.lists import Lists, make_room, reserve, room, span
from oracle_core.indexes.labels.pruning import is_covered

_CHUNK = 16384


class Merger(NamedTuple):
    arcs: Adjacency
    mirror: int
    order: Int32s
    """By hub, its vertex."""
    labels: Lists
    to_hub: Int64s
    offers: Int32s
    """By hub: how many of the neighbours have it."""
    candidates: Int32s


def new_merger(arcs: Adjacency, mirror: int, order: Int32s, labels: Lists) -> Merger:
    count = len(order)
    scratch = np.full(count, INFINITY, np.int64), np.zeros(count, np.int32)
    return Merger(arcs, mirror, order, labels, *scratch, np.empty(count, np.int32))


def merge_some(merger: Merger, first: int) -> int:
    """Label a chunk of the vertices from `order[first]` on. Returns where the next chunk starts."""
    done, wanted = _merge(merger, first, min(first + _CHUNK, len(merger.order)))
    if wanted:
        make_room(merger.labels, wanted)
    return done


@kernel
def _merge(merger: Merger, first: int, end: int) -> tuple[int, int]:
    labels, mirror = merger.labels, merger.mirror
    for own_hub in range(first, end):
        for side in (0, mirror):
            slot = merger.order[own_hub] + side
            if labels.size[slot]:
                continue
            candidates = merger.candidates[: _gather(merger, slot)]
            fits = len(candidates) < room(labels)
            if fits:
                _keep_needed(merger, slot, mirror - side, candidates, own_hub)
            for hub in candidates:
                merger.to_hub[hub], merger.offers[hub] = INFINITY, 0
            if not fits:
                return own_hub, len(candidates) + 1
    return end, 0


@step
def _gather(merger: Merger, slot: int) -> int:
    arcs, labels = merger.arcs, merger.labels
    count = 0
    for arc in range(arcs.first_out[slot], arcs.first_out[slot + 1]):
        first, end = span(labels, arcs.head[arc])
        hubs, lengths, weight = labels.key[first:end], labels.value[first:end], arcs.weight[arc]
        for index in range(len(hubs)):
            hub = np.uint32(hubs[index])
            merger.candidates[count] = hub
            count += merger.offers[hub] == 0
            merger.offers[hub] += 1
            merger.to_hub[hub] = min(merger.to_hub[hub], weight + lengths[index])
    return count


@step
def _keep_needed(
    merger: Merger, slot: int, other_side: int, candidates: Int32s, own_hub: int
) -> None:
    labels, to_hub = merger.labels, merger.to_hub
    degree = merger.arcs.first_out[slot + 1] - merger.arcs.first_out[slot]
    first = end = labels.used[0]
    for hub in candidates:
        distance = to_hub[hub]
        # If every neighbour has this hub, no path to it passes a more important one.
        if merger.offers[hub] < degree:
            to_hub[hub] = INFINITY
            covered = is_covered(labels, merger.order[hub] + other_side, 0, to_hub, distance)
            to_hub[hub] = distance
            if covered:
                continue
        place = end
        while place > first and labels.key[place - 1] > hub:
            labels.key[place], labels.value[place] = labels.key[place - 1], labels.value[place - 1]
            place -= 1
        labels.key[place], labels.value[place] = hub, distance
        end += 1
    labels.key[end], labels.value[end] = own_hub, 0
    reserve(labels, slot, end + 1 - first)
    labels.size[slot] = end + 1 - first
