"""Estimates a build's file size and memory, at a fraction of the build's cost.

Labels are most of a file, so their vertex order is really computed. That gives the size of
separator labels, and hub labels are then sampled. The paper's sections and the working memory are
rules of thumb, which `benchmarks/scale.py` compares with real builds.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from oracle_core.base.arrays import narrow
from oracle_core.base.tasks import ignore, in_turn
from oracle_core.builder import check_buildable, check_size, unindexed
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count, widen
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.graph import Graph
from oracle_core.indexes.builds import hub_budget
from oracle_core.indexes.bunches.build import expected_entries
from oracle_core.indexes.geo import build as geography
from oracle_core.indexes.labels.forecast import forecast_labels
from oracle_core.indexes.landmarks.bounds import LANDMARKS
from oracle_core.indexes.landmarks.index import RANKS
from oracle_core.indexes.ramsey.index import copy_count
from oracle_core.indexes.separators import build as separators
from oracle_core.indexing import dissection_of
from oracle_core.options import Options
from oracle_core.store.sizes import room_for_index, size_of

_INTERPRETER_BYTES = 230e6
_WORK_BYTES_PER_VERTEX, _WORK_BYTES_PER_ARC = 250, 70
_WORK_BYTES_PER_ENTRY, _WORK_BYTES_PER_SHORTCUT, _WORK_BYTES_PER_NODE = 60, 4.5, 270
"""For a graph with turns. The last is for one with no labels."""
_FOREST_BYTES_PER_VERTEX = 14
_BUNCH_BYTES_PER_ENTRY = 9


@dataclass(frozen=True)
class Forecast:
    file_bytes: int
    memory_bytes: int
    exact_budget: int | None
    """If the labels would not be complete, a budget at which they would, where that is known."""
    searches: bool
    labels: str | None
    """Which kind, as `Oracle.info` has it."""


def forecast(graph: Graph, options: Options) -> Forecast:
    """Raises the same errors as the build would."""
    check_buildable(graph, options)
    contents, positions = unindexed(graph, options)
    facts, streets = contents.facts, widen(contents.graph.arcs)
    directed, count, longest = facts.directed, contents.nodes, _rough_diameter(streets)
    depth_bytes = narrow(np.array([longest])).itemsize
    if positions is not None:
        contents = replace(contents, geography=geography.build(positions, contents.graph.arcs))
    others = float(size_of(contents))
    keeps_paper = not directed and not options.live
    paper = _paper_bytes(streets, options, False, depth_bytes) if keeps_paper else 0
    limit = options.max_size
    if limit is not None and not keeps_paper:
        check_size(int(others), limit)
    room = limit and int(room_for_index(contents, limit) - paper)

    def work_for(vertices: int, arcs: int) -> float:
        by_side = _WORK_BYTES_PER_VERTEX * vertices + _WORK_BYTES_PER_ARC * arcs
        return _INTERPRETER_BYTES + (1 + directed) * by_side

    if (dissection := dissection_of(contents)) is not None:
        shape, weighted, entries, chains = dissection
        beside = size_of(replace(contents, chains=chains)) - size_of(contents)
        budget = separators.Budget(entries, room and room - beside)
        if plan := separators.plan(shape, weighted, budget, in_turn, ignore):
            index = beside + separators.expected_bytes(plan, weighted, longest, budget.bytes)
            fits = room is None or index <= room
            size = int(others + paper + index * fits)
            work = work_for(facts.vertices, len(streets.head))
            if chains is not None:
                work = _INTERPRETER_BYTES + _WORK_BYTES_PER_SHORTCUT * len(plan.upward.head)
                work += _WORK_BYTES_PER_ENTRY * contents.entry_count
            return Forecast(size, int(work + size), None, not fits, "separators" if fits else None)

    arcs, slots = widen(contents.network.arcs), count * (1 + directed)
    each = hub_budget(options, facts.vertices, slots, room)
    labels = forecast_labels(arcs, directed, longest, facts.length_exponent is not None, each)
    if room is not None and labels.file_bytes > room:
        labels, each = replace(labels, complete=False), 0
    has_labels = each != 0 and (labels.complete or directed or options.thins)
    if not has_labels:
        labels = replace(labels, file_bytes=0, pool_bytes=0)
    if not directed and not (options.live and labels.complete):
        others += _paper_bytes(arcs, options, labels.short_paths, depth_bytes)
    aids = 0
    if directed and not labels.complete:
        aids = (4 * RANKS + LANDMARKS * depth_bytes) * count
    elif labels.exact_budget is not None:
        aids = LANDMARKS * (_FOREST_BYTES_PER_VERTEX + 2 * depth_bytes) * count
    others += aids * (room is None or labels.file_bytes + aids <= room)
    work = work_for(count, len(arcs.head)) + labels.pool_bytes + labels.file_bytes / 2
    if contents.turns is not None and not has_labels:
        work = _INTERPRETER_BYTES + _WORK_BYTES_PER_NODE * count
    return Forecast(
        file_bytes=int(others) + labels.file_bytes,
        memory_bytes=int(work + others),
        exact_budget=labels.exact_budget and -(-labels.exact_budget * slots // facts.vertices),
        searches=not labels.complete,
        labels="hubs" if has_labels else None,
    )


def _rough_diameter(arcs: Adjacency) -> int:
    search, settled = shortest_paths(arcs, np.array([np.diff(arcs.first_out).argmax()]))
    return 3 * int(search.distance[settled[-1]]) // 2


def _paper_bytes(arcs: Adjacency, options: Options, small_world: bool, depth_bytes: int) -> float:
    count, k = vertex_count(arcs), options.k
    # The rounds that a vertex stays in U, on average.
    rounds = 1 if small_world and k >= 4 else 1 + 0.67 * math.log2(count) / k**1.5
    size = copy_count(options.epsilon) * (4 + 7.3 * rounds) * count
    size += (1 if small_world else 2) * (_FOREST_BYTES_PER_VERTEX + depth_bytes) * count
    if options.bunches:
        sizes = np.bincount(components(count, tails(arcs), arcs.head))
        size += _BUNCH_BYTES_PER_ENTRY * expected_entries(sizes, k)
    return size
