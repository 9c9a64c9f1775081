"""Building the bunches level by level, in little more memory than the result takes.

The first vertex of each component is in every level. That adds at most one entry to a bunch, and
gives every vertex all k pivots, so that no component needs a k of its own.
"""

from collections.abc import Iterator

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Bools, Int32s, Int64s, freeze
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import Tick, part_of
from oracle_core.errors import LimitError
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.components import Quotient, components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.indexes.bunches.clusters import Batch, grow_clusters
from oracle_core.indexes.bunches.index import BunchIndex, Tables
from oracle_core.indexes.bunches.samples import root_above, small_samples
from oracle_core.indexes.bunches.stages import plan_stages
from oracle_core.indexes.ramsey.index import stored_groups

MOST_ENTRIES = 10**9
"""About ten gigabytes."""


def build(quotient: Quotient, k: int, copies: int, tick: Tick) -> BunchIndex:
    """The bunches for a Ramsey oracle with the same k and the given number of copies."""
    graph, count = quotient.graph, vertex_count(quotient.graph)
    component = components(count, tails(graph), graph.head)
    _refuse_if_too_large(np.bincount(component), k)
    roots = np.unique(component, return_index=True)[1].astype(np.int32)

    pivot, radius = np.empty((count, k), np.int32), np.zeros((count, k), np.int64)
    pivot[:, 0] = np.arange(count)
    sampled = np.delete(pivot[:, 0], roots)
    batches: list[Batch] = []
    for i in range(1, k):
        samples = small_samples(sampled, root_above(count ** (k - i), k), count, i)
        level_tick = part_of(tick, (i - 1) / (k + 1), i / (k + 1))
        sampled, pivot[:, i], radius[:, i] = _first_good_level(
            graph, roots, sampled, samples, batches, level_tick
        )
    # The top level has no level above it, so its clusters are whole components.
    top, unbounded = np.concatenate((roots, sampled)), np.full(count, INFINITY)
    top_tick = part_of(tick, (k - 1) / (k + 1), k / (k + 1))
    grow_clusters(graph, top, unbounded, INFINITY, batches, top_tick)

    tables = _join(count, batches)
    first_stage, next_stage = plan_stages(radius, part_of(tick, k / (k + 1), 1))
    half_stretch = -(-4 * k * (copies + 1) // copies)
    tick(1)
    group = stored_groups(quotient.group)
    return freeze(BunchIndex(group, tables, pivot, radius, first_stage, next_stage, half_stretch))


def expected_entries(component_sizes: Int64s, k: int) -> int:
    """The estimated total size: k·n^(1/k) for each vertex, but at most its component's size."""
    per_vertex = k * root_above(int(component_sizes.sum()), k)
    return int(component_sizes @ np.minimum(component_sizes, per_vertex))


def _refuse_if_too_large(component_sizes: Int64s, k: int) -> None:
    entries = expected_entries(component_sizes, k)
    if entries <= MOST_ENTRIES:
        return
    fitting = [
        other for other in range(1, 65) if expected_entries(component_sizes, other) <= MOST_ENTRIES
    ]
    advice = "leave out --bunches"
    if fitting:
        advice = f"use --k {min(fitting, key=lambda other: abs(other - k))}, or {advice}"
    raise LimitError(
        f"at k = {k} the bunches would hold about {entries:,} distances,"
        f" and the limit is {MOST_ENTRIES:,}: {advice}"
    )


def _first_good_level(
    graph: Adjacency,
    roots: Int32s,
    below: Int32s,
    samples: Iterator[tuple[Bools, int]],
    batches: list[Batch],
    tick: Tick,
) -> tuple[Int32s, Int32s, Int64s]:
    """Try samples until one gives small enough clusters. Returns it, with its pivots and radii.

    The clusters of the vertices that it leaves out are added to `batches`.
    """
    while True:
        chosen, limit = next(samples)
        search, settled = shortest_paths(graph, np.concatenate((roots, below[chosen])))
        if grow_clusters(graph, below[~chosen], search.distance, limit, batches, tick):
            _follow_to_sources(settled, search.parent)
            return below[chosen], search.parent, search.distance


@kernel
def _follow_to_sources(settled: Int32s, parent: Int32s) -> None:
    """Replace each vertex's parent by the source that its path starts from."""
    for vertex in settled:
        parent[vertex] = vertex if parent[vertex] == NONE else parent[parent[vertex]]


def _join(count: int, batches: list[Batch]) -> Tables:
    """Join the batches into one set of tables, freeing each in turn to save memory."""
    end = sum(len(batch.member) for batch in batches)
    width = np.result_type(np.uint8, *{batch.distance.dtype for batch in batches})
    tables = Tables(np.empty((count, 2), np.int64), np.empty(end, np.int32), np.empty(end, width))
    while batches:
        centres, sizes, member, distance = batches.pop()
        begin = end - len(member)
        tables.member[begin:end], tables.distance[begin:end] = member, distance
        ends = begin + np.cumsum(sizes)
        tables.span[centres] = np.column_stack((ends - sizes, ends))
        end = begin
    return tables
