"""The order of importance, and with it the size that complete labels would have.

A few searches tell the size before any label exists: a vertex is a hub of another exactly when
nothing on any shortest path between them outranks it.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Int32s, freeze, offsets_of, scrambled
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import Spread, Tick, part_of
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.dijkstra import Search, is_done, new_search, offer, settle, start
from oracle_core.indexes.labels.batches import Batches
from oracle_core.indexes.labels.contraction import Overlay, contract
from oracle_core.indexes.labels.lists import entry_count
from oracle_core.indexes.labels.pruning import new_labeller
from oracle_core.indexes.labels.sampling import choose_hubs
from oracle_core.indexes.labels.slots import Slotted, degrees, slots_of

_FIRST_CHOICE = 4
_GROWTH = 2
"""A sample of trees serves until there are this many times as many hubs."""


class Plan(NamedTuple):
    overlay: Overlay
    core_order: Int32s
    """As positions in `overlay.core`."""
    order: Int32s
    """By hub, its vertex: the core, then the fringe."""
    batches: Batches
    """Over the core alone. Choosing by samples has already made hubs of some or all of it."""
    entries: int
    """The forecast."""


def make_plan(
    graph: Slotted, budget: int, spread: Spread, tick: Tick, precise: bool = False
) -> Plan:
    """`budget` is for all entries together. A forecast below it is rough unless `precise`."""
    overlay = contract(graph, part_of(tick, 0, 0.55))
    mirror = len(overlay.core) if graph.mirror else 0
    core = _induced(overlay.arcs, slots_of(overlay.core, graph.mirror))
    batches = Batches(new_labeller(core, mirror, graph.longest), spread)
    # Ties at random: in their own order, the vertices of a chain would get quadratic labels.
    shuffled = scrambled(len(overlay.core))
    by_degree = shuffled[np.argsort(-degrees(core, mirror)[shuffled], kind="stable")]
    chosen = by_degree[:0]
    if not graph.small_world:
        chosen = _choose_by_samples(batches, budget, part_of(tick, 0.55, 0.95))
    core_order = np.concatenate([chosen, by_degree[~batches.ranked(by_degree)]])
    order = freeze(np.concatenate([overlay.core[core_order], overlay.fringe]))
    entries = 0
    if precise or budget < INFINITY:
        ample = 0 if precise else budget
        entries = forecast_entries(overlay.arcs, graph.mirror, order, ample, part_of(tick, 0.95, 1))
    return Plan(overlay, core_order, order, batches, entries)


def _choose_by_samples(batches: Batches, budget: int, tick: Tick) -> Int32s:
    """Gives up on the rest of the core once the labels pass the budget."""
    count = len(batches.labeller.hub) - batches.labeller.mirror
    order = np.empty(0, np.int32)

    def progress() -> None:
        tick(batches.done.bit_length() / count.bit_length())

    while batches.done < count and entry_count(batches.labeller.labels) <= budget:
        if batches.done == len(order):
            more = max((_GROWTH - 1) * len(order), _FIRST_CHOICE)
            order = np.concatenate([order, choose_hubs(batches, more, progress)])
        batches.add(order, progress)
    return order[: batches.done]


def _induced(arcs: Adjacency, slots: Int32s) -> Adjacency:
    """The arcs of some rising slots, which lead only to each other, renumbered."""
    number = np.full(len(arcs.first_out) - 1, -1, np.int32)
    number[slots] = np.arange(len(slots))
    keep = number[tails(arcs)] >= 0
    first_out = offsets_of(np.diff(arcs.first_out)[slots])
    return freeze(Adjacency(first_out, number[arcs.head[keep]], arcs.weight[keep]))


_SAMPLES, _FIRST_LOOK = 64, 8


def forecast_entries(arcs: Adjacency, mirror: int, order: Int32s, ample: int, tick: Tick) -> int:
    """The entries of all labels. It settles for a rough figure if that is below `ample`."""
    slots = slots_of(order, mirror)
    hub = np.zeros(vertex_count(arcs), np.int32)
    hub[slots] = np.arange(len(slots)) % len(order)
    search, outranked_by = new_search(len(hub)), np.empty_like(hub)
    total = entries = 0
    for count, slot in enumerate(slots[scrambled(len(slots))[:_SAMPLES]].tolist(), 1):
        total += _label_size(arcs, freeze(hub), search, outranked_by, slot)
        entries = total * len(slots) // count
        tick(count / _SAMPLES)
        if count >= _FIRST_LOOK and entries < ample:
            break
    return entries


@kernel
def _label_size(arcs: Adjacency, hub: Int32s, search: Search, best: Int32s, source: int) -> int:
    """`best` is the most important hub on any shortest path to a slot."""
    start(search, source)
    best[source] = hub[source]
    size = 0
    while not is_done(search):
        slot, distance = settle(search)
        size += hub[slot] <= best[slot]
        passed = min(best[slot], hub[slot])
        for arc in range(arcs.first_out[slot], arcs.first_out[slot + 1]):
            head, length = arcs.head[arc], min(distance + arcs.weight[arc], INFINITY)
            if offer(search, head, length, slot):
                best[head] = passed
            elif length == search.distance[head]:
                best[head] = min(best[head], passed)
    return size
