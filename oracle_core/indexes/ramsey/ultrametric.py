"""The deterministic metric Ramsey theorem: n^(1−1/k) points in an ultrametric of distortion 8k−2.

The points are the survivors of one run of Algorithm 1. Departures from the printed text:

- A cluster of level i is labelled 2^(i+1)·(1 − 1/(2k)), rounded down, where the paper has 1/(4k).
  Survivors lie in the interior, so that is already their diameter, and the distortion is 8k−4.
- Vertices at distance 0 survive together, and a ball counts each of them, so that n is the number
  of real vertices. They merge at height 0.
- Components merge at an infinite height, which is their distance.
- A linkage needs two points. If only one survives, as k = 1 allows, its nearest neighbour joins it.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import Tick, ignore, part_of
from oracle_core.graph.components import Quotient
from oracle_core.indexes.ramsey.index import APART
from oracle_core.indexes.ramsey.partition import (
    Roots,
    list_depth_first,
    padded_partition,
    plant_roots,
)


class Ultrametric(NamedTuple):
    vertices: Int32s
    """The real vertices that it covers, in the order of a dendrogram's leaves."""
    linkage: Floats
    """As SciPy defines it, with `vertices[i]` as observation i and heights in integer units.

    A pair's cophenetic distance is at least its true one, and at most 8k−2 times that. A graph of
    one vertex gives no rows.
    """


def build(quotient: Quotient, k: int, paper_rules: bool, tick: Tick = ignore) -> Ultrametric:
    roots = plant_roots(quotient.graph, k, 0, 1, part_of(tick, 0, 0.3))
    group_size = np.bincount(quotient.group).astype(np.int32)
    hierarchy = padded_partition(roots, group_size, paper_rules, part_of(tick, 0.3, 1))
    groups, levels = list_depth_first(hierarchy, hierarchy.marked > 0)
    labels = 2 * roots.radii[:, 2 * k - 2]
    heights = np.where(levels == APART, np.inf, _floats_above(labels)[levels])
    if hierarchy.marked.sum() == 1 < len(group_size):
        groups, heights = _with_nearest_neighbour(roots, groups[0])

    place = np.full(len(group_size), len(groups))
    place[groups] = np.arange(len(groups))
    ends = np.cumsum(group_size[groups])
    vertices = np.argsort(place[quotient.group], kind="stable")[: group_size[groups].sum()]
    with_next = np.zeros(len(vertices))
    with_next[ends - 1] = heights
    return Ultrametric(vertices.astype(np.int32), _linkage(with_next[:-1]))


def _floats_above(values: Int64s) -> Floats:
    """Convert to floats, rounding up. Past 2^53 the nearest float could be below a distance."""
    nearest = values.astype(np.float64)
    return np.where(nearest.astype(np.int64) < values, np.nextafter(nearest, np.inf), nearest)


def _with_nearest_neighbour(roots: Roots, vertex: int) -> tuple[Int32s, Floats]:
    lightest = roots.arcs.first_out[vertex]
    pair = np.array([vertex, roots.arcs.head[lightest]], np.int32)
    return pair, _floats_above(roots.arcs.weight[[lightest, lightest]])


def _linkage(with_next: Floats) -> Floats:
    """The linkage of points in a row, each of which merges with the next at the given height."""
    linkage = np.empty((len(with_next), 4))
    gaps = np.argsort(with_next, kind="stable")
    linkage[:, 2] = with_next[gaps]
    points = np.arange(len(with_next) + 1)
    _merge_runs(gaps, points.copy(), points, linkage)
    return linkage


@kernel
def _merge_runs(gaps: Int64s, other_end: Int64s, cluster: Int64s, linkage: Floats) -> None:
    """Fill the linkage.

    A cluster is a run of points, whose two ends store its number and each other.
    """
    for row, gap in enumerate(gaps):
        left, right = other_end[gap], other_end[gap + 1]
        linkage[row, 0], linkage[row, 1] = cluster[left], cluster[right]
        linkage[row, 3] = right - left + 1
        other_end[left], other_end[right] = right, left
        cluster[left] = cluster[right] = len(cluster) + row
