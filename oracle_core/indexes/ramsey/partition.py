"""Algorithm 1: the fully padded hierarchical partial partition of a graph, for a set U.

Departures from the printed text, none of which weakens properties (i) to (iv):

- Each component is a root, at the lowest level at which its least ball holds all of it.
- Levels at which a cluster stays whole cost nothing, so time does not grow with log(diameter).
- A cluster with one vertex of U is not split further: it stands for all of its descendants.
- Unless the paper's rules are asked for, centres and shells follow cheap rules. The survivors are
  counted, and where they are too few the work is redone by the rules that prove their number.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Bytes, Int32s, Int64s, offsets_of
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Tick, part_of
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.heap import Heap, new_heap
from oracle_core.indexes.ramsey.balls import (
    Arcs,
    Ball,
    cheapest_shell,
    first_cheap_shell,
    grow_ball,
    lightest_first,
    new_ball,
)
from oracle_core.indexes.ramsey.centres import (
    LARGEST,
    LARGEST_OF_MARKED,
    NEAREST,
    is_largest,
    next_nearest,
    next_nominee,
    nominate_all,
)
from oracle_core.indexes.ramsey.clusters import (
    END,
    LEVEL,
    MARKED,
    WAITING,
    WORK,
    Hierarchy,
    Remainder,
    add_cluster,
    induce_next_cluster,
    leave_as_leaves,
    new_remainder,
    remove,
    unmark,
)
from oracle_core.indexes.ramsey.index import APART
from oracle_core.indexes.ramsey.radii import TOP, ball_radii

_WORK_BETWEEN_TICKS = 2**22


class Roots(NamedTuple):
    """The trivial partition, one cluster for each component, from which every round starts."""

    k: int
    arcs: Arcs
    radii: Int64s
    first_slot: Int64s
    """Where each component starts, and where the last ends. The rest is as in `Hierarchy`."""
    vertex: Int32s
    depth: Int64s
    level: Bytes


@kernel
def _algorithm_1(
    arcs: Arcs,
    radii: Int64s,
    rule: int,
    hierarchy: Hierarchy,
    rest: Remainder,
    ball: Ball,
    candidates: Heap,
) -> bool:
    """Split clusters for a limited time, and return whether all are done. `rest` is the paper's H.

    The paper's loops over levels, clusters and centres are one loop here, so that it can pause.
    """
    state, fast = rest.state, rule == NEAREST
    state[WORK] = 0
    while state[WORK] < _WORK_BETWEEN_TICKS:
        if state[MARKED] == 0:
            if state[WAITING] == 0:
                return True
            induce_next_cluster(hierarchy, rest)
            if not fast:
                nominate_all(candidates, rest)
        level_radii = radii[state[LEVEL]]

        # Pick a centre v, and count the marked within 2^(i−1) + 2jρ of it for each j.
        centre = _pick_centre(arcs, level_radii, rule, hierarchy, rest, ball, candidates)
        if centre == NONE:
            continue
        shells = grow_ball(arcs, hierarchy, rest, ball, centre, level_radii, fast)
        if ball.marked[0] == 0:
            continue

        # Choose j(v). The three balls are one padding ρ apart.
        j = cheapest_shell(ball, shells) if fast else first_cheap_shell(ball)
        interior = ball.end[2 * j]
        cluster = ball.end[2 * j + 1]
        responsibility = ball.end[2 * j + 2]

        add_cluster(hierarchy, rest, radii, cluster)
        unmark(hierarchy, interior, responsibility)
        remove(hierarchy, rest, cluster)

        state[MARKED] -= ball.marked[j + 1]
        if state[MARKED] == 0:
            leave_as_leaves(hierarchy, rest)
    return False


@step
def _pick_centre(
    arcs: Arcs,
    radii: Int64s,
    rule: int,
    hierarchy: Hierarchy,
    rest: Remainder,
    ball: Ball,
    candidates: Heap,
) -> int:
    """The next centre, or NONE if a candidate was ruled out and the caller must try again."""
    fast = rule == NEAREST
    if fast:
        return next_nearest(hierarchy, rest)
    nominee = next_nominee(candidates, hierarchy, rest, rule)
    if nominee == NONE:
        return NONE
    grow_ball(arcs, hierarchy, rest, ball, nominee, radii[:1], fast)
    return nominee if is_largest(candidates, rest, ball.marked[0]) else NONE


def plant_roots(graph: Adjacency, k: int, copy: int, copies: int, tick: Tick) -> Roots:
    """The root clusters: one for each component, centred on a vertex of the highest degree."""
    arcs = lightest_first(graph, part_of(tick, 0, 0.5))
    radii = ball_radii(k, copy, copies)
    component = components(vertex_count(graph), tails(graph), graph.head)
    first_slot = offsets_of(np.bincount(component))
    by_degree = np.lexsort((-np.diff(graph.first_out), component)).astype(np.int32)
    tick(0.7)
    search, settled = shortest_paths(graph, by_degree[first_slot[:-1]])
    vertex = settled[np.argsort(component[settled], kind="stable")]
    depth, last_slot = search.distance[vertex], first_slot[1:] - 1
    root_level = np.searchsorted(radii[: TOP + 1, 0], depth[last_slot])
    level = np.repeat(root_level.astype(np.uint8), np.diff(first_slot))
    level[last_slot] = APART
    return Roots(k, arcs, radii, first_slot, vertex, depth, level)


def padded_partition(roots: Roots, u: Int32s, paper_rules: bool, tick: Tick) -> Hierarchy:
    """A hierarchy in which at least |U|^(1−1/k) points stay marked, and so are padded throughout.

    `u` tells how many points of U each vertex stands for.
    """
    if paper_rules:
        return partition(roots, u, LARGEST, tick)
    hierarchy = partition(roots, u, NEAREST, part_of(tick, 0, 0.9))
    if int(hierarchy.marked.sum()) ** roots.k >= int(u.sum()) ** (roots.k - 1):
        return hierarchy
    return partition(roots, u, LARGEST_OF_MARKED, part_of(tick, 0.9, 1))


def partition(roots: Roots, u: Int32s, rule: int, tick: Tick) -> Hierarchy:
    """One run of Algorithm 1, with one of the rules for centres."""
    count, in_u = len(u), u > 0
    hierarchy = Hierarchy(
        roots.vertex.copy(), roots.depth.copy(), roots.level.copy(), in_u, u.copy()
    )
    begin, end = roots.first_slot[:-1], roots.first_slot[1:]
    to_split = np.add.reduceat(in_u[roots.vertex], begin) > 1
    rest = new_remainder(count, np.column_stack((begin[to_split], end[to_split])))
    ball, candidates = new_ball(roots.k), new_heap(0 if rule == NEAREST else count)
    while not _algorithm_1(roots.arcs, roots.radii, rule, hierarchy, rest, ball, candidates):
        # Clusters are taken from the last slot to the first.
        tick(1 - int(rest.state[END]) / count)
    return hierarchy


def list_depth_first(hierarchy: Hierarchy, chosen: Bools) -> tuple[Int32s, Bytes]:
    """Some vertices in depth-first order, and the level at which each meets the next."""
    slots = np.flatnonzero(chosen[hierarchy.vertex])
    return hierarchy.vertex[slots], np.maximum.reduceat(hierarchy.level, slots)
