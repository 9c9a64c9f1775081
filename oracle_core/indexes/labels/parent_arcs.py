"""For each entry of complete labels, the arc that leads to its hub."""

import numpy as np

from oracle_core.base.arrays import NONE, Bytes, Int32s, Int64s, freeze
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import Pool, Spread, Tick
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.walk import find_arc
from oracle_core.indexes.labels.contraction import Overlay
from oracle_core.indexes.labels.index import END, FIRST, HALF_BITS, WIDE, Labels, Paths, slot_count
from oracle_core.indexes.labels.query import label_span

_CHUNK = 2048


def find_paths(
    labels: Labels, anchor: Int32s, overlay: Overlay, spread: Spread, tick: Tick
) -> Paths:
    arcs, slots = overlay.arcs, slot_count(labels)
    via, is_busy = np.zeros(len(labels.hub), np.uint8), np.diff(arcs.first_out) > WIDE
    tables = Pool(lambda: (np.zeros(slots, np.int64), np.zeros(slots, np.int32)))

    def find_for_chunk(first: int) -> Int64s:
        end, scratch = min(first + _CHUNK, slots), tables.borrow()
        busy = labels.record[first:end][is_busy[first:end]]
        wide = np.empty(((busy[:, END] - busy[:, FIRST]).sum(), 2), np.int64)
        count = _find_parent_arcs(labels, arcs, first, end, *scratch, via, wide)
        tables.give_back(scratch)
        tick(end / slots)
        return wide[:count]

    wide = np.concatenate(spread(find_for_chunk, range(0, slots, _CHUNK)))
    wide_entry, wide_via = wide[:, 0].copy(), wide[:, 1].astype(np.int32)
    middle = overlay.middle if (overlay.middle != NONE).any() else overlay.middle[:0]
    halves = np.zeros(len(middle), np.uint8)
    if len(middle):
        _locate_halves(arcs, labels.mirror, middle, halves)
    return freeze(
        Paths(anchor, arcs.first_out, arcs.head, middle, halves, via, wide_entry, wide_via)
    )


def no_paths() -> Paths:
    types = np.int32, np.int64, np.int32, np.int32, np.uint8, np.uint8, np.int64, np.int32
    return freeze(Paths._make(np.empty(0, dtype) for dtype in types))


@kernel
def _find_parent_arcs(
    labels: Labels,
    arcs: Adjacency,
    first_slot: int,
    end_slot: int,
    wanted: Int64s,
    found: Int32s,
    via: Bytes,
    wide: Int64s,
) -> int:
    """For each entry, find the first arc that starts a shortest path to its hub.

    Positions that do not fit a byte are listed in `wide`, and their number is returned.
    """
    count = 0
    for slot in range(first_slot, end_slot):
        if arcs.first_out[slot] == arcs.first_out[slot + 1]:
            continue
        first, end = label_span(labels, slot)
        for entry in range(first, end):
            wanted[labels.hub[entry]], found[labels.hub[entry]] = labels.distance[entry], 0
        # Backwards, so that the first arc is the last to write.
        for position in range(arcs.first_out[slot + 1] - arcs.first_out[slot] - 1, -1, -1):
            arc = arcs.first_out[slot] + position
            theirs, their_end = label_span(labels, arcs.head[arc])
            hubs, lengths = labels.hub[theirs:their_end], labels.distance[theirs:their_end]
            weight = arcs.weight[arc]
            for index in range(len(hubs)):
                hub = hubs[index]
                found[hub] += (position - found[hub]) * (wanted[hub] == weight + lengths[index])
        for entry in range(first, end):
            position = found[labels.hub[entry]]
            via[entry] = min(position, WIDE)
            if position >= WIDE:
                wide[count, 0], wide[count, 1] = entry, position
                count += 1
    return count


@kernel
def _locate_halves(arcs: Adjacency, mirror: int, middle: Int32s, halves: Bytes) -> None:
    for slot in range(len(arcs.first_out) - 1):
        side = mirror if slot >= mirror else 0
        for arc in range(arcs.first_out[slot], arcs.first_out[slot + 1]):
            if middle[arc] != NONE:
                same, opposite = middle[arc] + side, middle[arc] + mirror - side
                to_owner = (
                    find_arc(arcs, opposite, slot + mirror - 2 * side) - arcs.first_out[opposite]
                )
                to_head = find_arc(arcs, same, arcs.head[arc]) - arcs.first_out[same]
                halves[arc] = to_owner << HALF_BITS | to_head
