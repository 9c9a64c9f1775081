"""Choosing the order of the hubs, by estimating the size of the labels for three candidates.

By degree costs nothing, and suits social networks.

By traffic, the number of paths through a vertex in a few shortest-path trees, finds bottlenecks of
low degree.

By contraction, with the core ordered by many more trees, is slow but much the best for roads and
meshes. It is tried only if shortest paths are long enough to gain from shortcuts.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Int32s, freeze, offsets_of, scrambled
from oracle_core.base.tasks import Spread, Tick, part_of
from oracle_core.graph.adjacency import Adjacency, tails
from oracle_core.indexes.labels.batches import Batches
from oracle_core.indexes.labels.contraction import Overlay, contract, uncontracted
from oracle_core.indexes.labels.lists import entry_count
from oracle_core.indexes.labels.pruning import new_labeller
from oracle_core.indexes.labels.sampling import choose_hubs
from oracle_core.indexes.labels.slots import Slotted, slots_of
from oracle_core.indexes.labels.survey import CLOSE_LOOK, FIRST_LOOK, Survey

_FIRST_CHOICE = 4
_GROWTH = 2
"""A new sample of trees is taken each time the number of hubs has grown by this factor."""


class Plan(NamedTuple):
    overlay: Overlay
    core_order: Int32s
    """The core's vertices by importance, as positions in `overlay.core`."""
    order: Int32s
    """By hub, its vertex: the core, then the fringe."""
    batches: Batches
    """The labelling of the core. Ordering it by samples has already labelled some or all of it."""
    entries: int = 0
    """The forecast number of entries, or 0 if there is no budget to compare it with."""


def first_survey(graph: Slotted, tick: Tick) -> Survey:
    survey = Survey(graph)
    survey.look(FIRST_LOOK, tick)
    return survey


def make_plan(
    graph: Slotted, survey: Survey, budget: int, spread: Spread, tick: Tick, precise: bool = False
) -> Plan:
    """Choose an order, and forecast its size.

    `budget` is for all entries together. A forecast well below it is rough unless `precise`.
    """
    by_degree = _by_degree(graph.arcs, graph.mirror, graph.inner)
    plan, measuring = None, part_of(tick, 0.9 if survey.has_long_paths else 0, 0.95)
    if survey.has_long_paths:
        plan = _contracted(graph, budget, spread, part_of(tick, 0, 0.9))
    if plan is None or survey.entries(plan.order) > survey.entries(by_degree):
        survey.look(CLOSE_LOOK, measuring)
        order, entries = _better_plain_order(survey, by_degree)
        # Contraction builds faster, so keep it unless another order saves a third of the entries.
        if plan is None or 3 * entries < 2 * survey.entries(plan.order):
            overlay = uncontracted(graph)
            core_order = np.searchsorted(overlay.core, order).astype(np.int32)
            plan = Plan(overlay, core_order, freeze(order), _core_batches(graph, overlay, spread))
    if budget == INFINITY and not precise:
        return plan
    ample = 0 if precise else budget
    if len(plan.overlay.fringe):
        # Labels in a hierarchy differ little in size, so the first trees may be enough.
        if 2 * (entries := survey.entries(plan.order)) < ample:
            return plan._replace(entries=entries)
    elif plan.order is not by_degree:
        survey.forget()
    return plan._replace(entries=survey.forecast(plan.order, ample, part_of(tick, 0.95, 1)))


def _better_plain_order(survey: Survey, by_degree: Int32s) -> tuple[Int32s, int]:
    """The order by degree or by traffic, and its entries.

    Traffic is noisy, so must win by a third.
    """
    entries, (by_traffic, fewer) = survey.entries(by_degree), survey.by_traffic(by_degree)
    return (by_traffic, fewer) if 3 * fewer < 2 * entries else (by_degree, entries)


def _by_degree(arcs: Adjacency, mirror: int, vertices: Int32s) -> Int32s:
    """Sort vertices by arcs in times arcs out, since a path through one needs one of each."""
    ways = np.diff(arcs.first_out) + 1
    # Break ties at random. In their own order, the vertices of a chain would get quadratic labels.
    shuffled = vertices[scrambled(len(vertices))]
    return shuffled[np.argsort(-ways[shuffled] * ways[shuffled + mirror], kind="stable")]


def _contracted(graph: Slotted, budget: int, spread: Spread, tick: Tick) -> Plan:
    overlay = contract(graph, part_of(tick, 0, 0.6))
    batches = _core_batches(graph, overlay, spread)
    if graph.mirror and budget < INFINITY:
        # Over the budget, a directed graph keeps only its first hubs, so stop ordering early.
        budget = budget * len(overlay.core) // len(graph.inner)
    chosen = _choose_by_samples(batches, budget, part_of(tick, 0.6, 1))
    core, mirror = np.arange(len(overlay.core), dtype=np.int32), batches.labeller.mirror
    rest = _by_degree(batches.labeller.arcs, mirror, core[~batches.ranked(core)])
    core_order = np.concatenate([chosen, rest])
    order = freeze(np.concatenate([overlay.core[core_order], overlay.fringe]))
    return Plan(overlay, core_order, order, batches)


def _core_batches(graph: Slotted, overlay: Overlay, spread: Spread) -> Batches:
    core = _induced(overlay.arcs, slots_of(overlay.core, graph.mirror))
    mirror = len(overlay.core) if graph.mirror else 0
    return Batches(new_labeller(core, mirror, graph.longest), spread)


def _choose_by_samples(batches: Batches, budget: int, tick: Tick) -> Int32s:
    """Order and label the core by sampled trees, until the budget is, or will be, exceeded."""
    labeller = batches.labeller
    count, order = len(labeller.hub) - labeller.mirror, np.empty(0, np.int32)
    totals = [0, 0]

    def progress() -> None:
        tick(batches.done.bit_length() / count.bit_length())

    while batches.done < count and (used := entry_count(labeller.labels)) <= budget:
        if batches.done == len(order):
            # If each round adds more than the last, the rest will add at least twice as much.
            earlier, added = totals[-1] - totals[-2], used - totals[-1]
            if labeller.mirror and added > earlier and used + 2 * added > budget:
                break
            totals.append(used)
            more = max((_GROWTH - 1) * len(order), _FIRST_CHOICE)
            order = np.concatenate([order, choose_hubs(batches, more, progress)])
        batches.add(order, progress)
    return order[: batches.done]


def _induced(arcs: Adjacency, slots: Int32s) -> Adjacency:
    """The subgraph of some sorted slots, renumbered. Their arcs must lead only to each other."""
    number = np.full(len(arcs.first_out) - 1, -1, np.int32)
    number[slots] = np.arange(len(slots))
    keep = number[tails(arcs)] >= 0
    first_out = offsets_of(np.diff(arcs.first_out)[slots])
    return freeze(Adjacency(first_out, number[arcs.head[keep]], arcs.weight[keep]))
