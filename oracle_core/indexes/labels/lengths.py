"""The second weight (length) of the shortest path from each slot to each of its hubs."""

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, Integers, freeze, narrow
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Tick
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.walk import find_arc
from oracle_core.indexes.labels.contraction import Overlay
from oracle_core.indexes.labels.index import Labels, Lengths, Paths, slot_count
from oracle_core.indexes.labels.query import label_span
from oracle_core.indexes.labels.route import arc_towards_hub, find_entry, halves, is_own, middle_of
from oracle_core.indexes.labels.slots import slots_of

_CHUNK = 16384


def sum_lengths(
    labels: Labels, paths: Paths, overlay: Overlay, graph: Adjacency, length: Integers, tick: Tick
) -> Lengths:
    """`length` is the second weight of each of the graph's arcs."""
    lengthwise = freeze(graph._replace(weight=length.astype(np.int64)))
    slots = slot_count(labels)
    by_arc, stem = np.empty(len(paths.head), np.int64), np.zeros(slots, np.int64)
    upwards = np.concatenate([overlay.fringe[::-1], overlay.core])
    by_vertex = slots_of(upwards, labels.mirror).reshape(-1, len(upwards)).T.ravel()
    _measure_arcs(labels, paths, lengthwise, freeze(by_vertex), by_arc, stem)
    to_hub, stack = np.full(len(labels.hub), NONE, np.int64), np.empty((slots, 2), np.int64)
    for first in range(0, slots, _CHUNK):
        _measure_entries(labels, paths, by_arc, first, min(first + _CHUNK, slots), stack, to_hub)
        tick(first / slots)
    return freeze(Lengths(narrow(to_hub), narrow(stem)))


def no_lengths() -> Lengths:
    return freeze(Lengths(np.empty(0, np.uint8), np.empty(0, np.uint8)))


@kernel
def _measure_arcs(
    labels: Labels, paths: Paths, graph: Adjacency, upwards: Int32s, by_arc: Int64s, stem: Int64s
) -> None:
    """The length of every arc and stem.

    In contraction order, a shortcut's halves come before it.
    """
    for slot in upwards:
        side = labels.mirror if slot >= labels.mirror else 0
        for arc in range(paths.first_out[slot], paths.first_out[slot + 1]):
            middle = middle_of(paths, arc)
            if middle == NONE:
                by_arc[arc] = _real_length(graph, labels.mirror, slot, paths.head[arc])
            else:
                near, far = halves(paths, side, labels.mirror - side, arc, True)
                by_arc[arc] = by_arc[near] + by_arc[far]
    for slot, anchor in enumerate(paths.anchor):
        if anchor != slot:
            stem[slot] = _real_length(graph, labels.mirror, slot, anchor)


@step
def _real_length(graph: Adjacency, mirror: int, slot: int, head: int) -> int:
    if 0 < mirror <= slot:
        return int(graph.weight[find_arc(graph, head - mirror, slot - mirror)])
    return int(graph.weight[find_arc(graph, slot, head)])


@kernel
def _measure_entries(
    labels: Labels,
    paths: Paths,
    by_arc: Int64s,
    first_slot: int,
    end_slot: int,
    stack: Int64s,
    to_hub: Int64s,
) -> None:
    for start in range(first_slot, end_slot):
        first, end = label_span(labels, start)
        for unknown in range(first, end):
            slot, entry, depth = paths.anchor[start], unknown, 0
            while to_hub[entry] == NONE and not is_own(labels, slot, entry):
                arc = arc_towards_hub(paths, slot, entry)
                stack[depth, 0], stack[depth, 1] = entry, by_arc[arc]
                slot, depth = paths.head[arc], depth + 1
                entry = find_entry(labels, slot, labels.hub[unknown])
            total = to_hub[entry] = max(to_hub[entry], 0)
            for level in range(depth - 1, -1, -1):
                total += stack[level, 1]
                to_hub[stack[level, 0]] = total
