"""What a build would come to, for a fraction of its cost.

The labels, which are most of a file, are ordered for real and then sampled. The paper's sections
and the working memory are rules of thumb, which `benchmarks/scale.py` holds against real builds.
"""

import math
from dataclasses import dataclass

import numpy as np

from oracle_core.base.arrays import narrow
from oracle_core.builder import check_buildable
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count, widen
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.graph import Graph, simple_of
from oracle_core.graph.layout import lay_out
from oracle_core.indexes.bunches.build import expected_entries
from oracle_core.indexes.labels.forecast import forecast_labels
from oracle_core.indexes.landmarks.bounds import LANDMARKS
from oracle_core.indexes.landmarks.index import RANKS
from oracle_core.indexes.ramsey.index import copy_count
from oracle_core.options import Options
from oracle_core.store.container import Section
from oracle_core.store.fields import flatten

_INTERPRETER_BYTES = 230e6
_WORK_BYTES_PER_VERTEX, _WORK_BYTES_PER_ARC = 250, 70
_FOREST_BYTES_PER_VERTEX = 14
_MAP_BYTES_PER_VERTEX = 26
_BUNCH_BYTES_PER_ENTRY = 9


@dataclass(frozen=True)
class Forecast:
    file_bytes: int
    memory_bytes: int
    exact: bool
    exact_budget: int | None
    """If the labels would not be complete, a budget at which they would, where that is known."""
    searches: bool = False


def forecast(graph: Graph, options: Options) -> Forecast:
    """It raises what the build would be expected to raise."""
    check_buildable(graph, options)
    simple = simple_of(graph)
    network, _ = lay_out(simple)
    arcs, count = widen(network.arcs), len(simple.ids)
    longest, has_lengths = _rough_diameter(arcs), simple.length is not None
    labels = forecast_labels(arcs, simple.directed, longest, has_lengths, options.label_budget)
    searches = simple.directed and not labels.complete
    stored = network, simple.topology, simple.metric
    others = float(sum(Section(1, flatten(part)).size for part in stored))
    if simple.points is not None:
        others += _MAP_BYTES_PER_VERTEX * count + sum(part.nbytes for part in simple.bends or ())
    depth_bytes = narrow(np.array([longest])).itemsize
    if not simple.directed:
        others += _paper_bytes(arcs, options, labels.short_paths, depth_bytes)
    if searches:
        others += (4 * RANKS + LANDMARKS * depth_bytes) * count
    elif labels.exact_budget is not None:
        others += LANDMARKS * (_FOREST_BYTES_PER_VERTEX + 2 * depth_bytes) * count
    slots = 2 if simple.directed else 1
    work = slots * (_WORK_BYTES_PER_VERTEX * count + _WORK_BYTES_PER_ARC * len(arcs.head))
    memory = _INTERPRETER_BYTES + work + others + labels.pool_bytes + labels.file_bytes / 2
    file_bytes = int(others) + labels.file_bytes
    return Forecast(
        file_bytes, int(memory), labels.complete or searches, labels.exact_budget, searches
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
