"""Copying finished labels from their pool into the arrays that the file holds."""

from typing import Any

import numpy as np

from oracle_core.base.arrays import Bytes, Int32s, Int64s, Integers, freeze, offsets_of
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.jit.simd import BLOCK
from oracle_core.base.tasks import Spread
from oracle_core.indexes.labels.index import COUNT_BITS, COUNT_MASK, LONGEST_ENTRY, Labels
from oracle_core.indexes.labels.lists import Lists, drain
from oracle_core.indexes.labels.slots import Slotted

TOP_HUBS = COUNT_MASK
REGIONS = 64 - COUNT_BITS


def assemble(graph: Slotted, order: Int32s, pool: Lists, spread: Spread) -> Labels:
    """Make `Labels` from a pool, which is emptied on the way."""
    longest = int(pool.value.max(initial=0)) + int(graph.stem.max())
    first, sketch = offsets_of(pool.size), np.empty(len(pool.size), np.int64)
    hub = drain(pool, pool.key, hub_type(len(order)), spread)
    distance = drain(pool, pool.value, distance_type(longest), spread)
    _sketch(first, hub, distance, order, np.empty(len(order), np.uint8), sketch)
    anchor = graph.anchor
    record = np.stack([first[anchor], first[anchor + 1], graph.stem, sketch[anchor]], axis=1)
    return freeze(Labels(record, hub, distance, longest, graph.mirror, graph.tie_bits))


def hub_type(hub_count: int) -> np.dtype[Any]:
    return np.dtype(np.uint16 if hub_count <= 2**16 else np.uint32)


def distance_type(longest: int) -> np.dtype[Any]:
    return next((t for t, most in LONGEST_ENTRY.items() if longest <= most), np.dtype(np.int64))


@kernel
def _sketch(
    first: Int64s, hub: Integers, distance: Integers, order: Int32s, region: Bytes, sketch: Int64s
) -> None:
    """Compute each slot's SKETCH.

    A hub's region is the nearest of the first REGIONS hubs. Any other choice would be correct too,
    but slower.
    """
    for number, vertex in enumerate(order):
        nearest = entry = first[vertex]
        while entry < first[vertex + 1] and hub[entry] < REGIONS:
            nearest = entry if distance[entry] < distance[nearest] else nearest
            entry += 1
        region[number] = COUNT_BITS + hub[nearest] % REGIONS
    for slot in range(len(sketch)):
        hubs = hub[first[slot] : first[slot + 1]]
        count = bits = 0
        for number in hubs:
            count += number < TOP_HUBS
            bits |= (number >= TOP_HUBS) << int(np.int64(region[number]))
        # Rounding the count up to one SIMD block does no harm.
        sketch[slot] = bits | min(max(count, BLOCK), len(hubs))
