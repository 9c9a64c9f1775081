"""The state of a petal decomposition, and its two searches: of a cluster, and of a petal.

One cluster is open at a time. Its central piece is fully decomposed before any of its petals is
opened, so one search from its centre is enough: a petal holds all descendants of its vertices in
that search's tree, so removing it changes no other distance. The same tree decides which of several
shortest paths is "the" shortest path.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import INFINITY, NONE, Bools, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.graph.dijkstra import Search, is_done, new_search, offer, reset, settle
from oracle_core.indexes.trees.index import log_log
from oracle_core.indexes.trees.radius import survivor_quotas

SCALE = 16
"""Lengths are in sixteenths of a weight, so that an eighth of a halved path is still whole."""

_STATE = np.dtype(
    [
        # The open cluster X, less the petals that it has lost.
        ("centre", np.int64),
        ("target", np.int64),
        ("radius", np.int64),
        ("marked", np.int64),
        ("listed", np.int64),  # how much of `by_distance` may still belong to it
        ("allowance", np.int64),  # arcs that its petals may scan before the cap applies
        ("cap", np.int64),  # how far past lo its next petal looks first
        # The whole tree.
        ("waiting", np.int64),
        ("scanned", np.int64),
    ]
)


class Clusters(NamedTuple):
    graph: Adjacency
    """With positive weights."""
    state: NDArray[Any]
    """One record of `_STATE`."""
    centre_of: Int32s
    """Each vertex's cluster, which is identified by its centre."""
    marked: Bools
    highway: Int32s
    """The neighbour towards the centre if the edge to it is halved, else NONE."""
    waiting: Int32s
    """A stack of the targets of the clusters yet to be opened."""
    radial: Search
    """The search from the open cluster's centre.

    Its `parent` array is kept, and becomes the tree.
    """
    by_distance: Int32s


class Petals(NamedTuple):
    """The rules for cutting a petal, and scratch for growing one."""

    k: int
    paper_rules: bool
    windows: int
    """2Lk: a window of unmarked keys is at least (hi - lo)/windows wide."""
    quota: Floats
    cone: Search
    """Its distances are keys: the least r at which W_r holds each vertex."""
    by_key: Int32s
    fences: Int64s


def new_clusters(graph: Adjacency, root_of: Int32s, marked: Bools) -> Clusters:
    """Each component as one waiting cluster, whose centre and target are its root."""
    count = vertex_count(graph)
    roots = np.flatnonzero(root_of == np.arange(count))
    clusters = Clusters(
        graph=graph,
        state=np.zeros(1, _STATE),
        centre_of=root_of.astype(np.int32),
        marked=marked.copy(),
        highway=np.full(count, NONE, np.int32),
        waiting=np.empty(count, np.int32),
        radial=new_search(count),
        by_distance=np.empty(count, np.int32),
    )
    clusters.waiting[: len(roots)] = roots
    clusters.state["waiting"] = len(roots)
    return clusters


def new_petals(count: int, k: int, paper_rules: bool) -> Petals:
    return Petals(
        k=k,
        paper_rules=paper_rules,
        windows=2 * log_log(count) * k,
        quota=survivor_quotas(count, k),
        cone=new_search(count),
        by_key=np.empty(count, np.int32),
        fences=np.empty(count + 2, np.int64),
    )


@step
def open_next(clusters: Clusters) -> None:
    state = clusters.state[0]
    state["waiting"] -= 1
    state["target"] = clusters.waiting[state["waiting"]]
    centre = state["centre"] = clusters.centre_of[state["target"]]
    state["marked"] = state["listed"] = state["allowance"] = 0
    state["cap"] = INFINITY
    reset(clusters.radial)
    # The centre keeps its parent: that is the edge (x_j, y_j) which joins the petal to the rest.
    offer(clusters.radial, centre, 0, clusters.radial.parent[centre])


@step
def measure(clusters: Clusters, pause_at: int) -> None:
    """Go on with the search from the open cluster's centre, which finds its radius Δ."""
    graph, state = clusters.graph, clusters.state[0]
    while not is_done(clusters.radial) and state["scanned"] < pause_at:
        vertex, distance = settle(clusters.radial)
        clusters.by_distance[state["listed"]] = vertex
        state["listed"] += 1
        state["radius"] = distance
        state["marked"] += clusters.marked[vertex]
        state["scanned"] += scan_cost(graph, vertex)
        state["allowance"] += 8 * scan_cost(graph, vertex)
        for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
            head = graph.head[arc]
            if clusters.centre_of[head] == state["centre"]:
                length = _length(clusters.highway, vertex, head, graph.weight[arc])
                offer(clusters.radial, head, distance + length, vertex)


@step
def farthest(clusters: Clusters) -> int:
    """The vertex left in the open cluster that lies farthest from its centre."""
    state = clusters.state[0]
    while clusters.centre_of[clusters.by_distance[state["listed"] - 1]] != state["centre"]:
        state["listed"] -= 1
    return int(clusters.by_distance[state["listed"] - 1])


@kernel
def grow_petal(clusters: Clusters, petals: Petals, target: int, lo: int, hi: int) -> int:
    """List W_hi in `petals.by_key`, fill `petals.fences`, and return the number of fences.

    W_r is the union of the cone balls of radius (r - d(p, t))/2 about the vertices p of the path to
    the target t. So one search finds every W_r: it starts each p at d(p, t), and an arc costs twice
    the detour that it makes on the way out from the centre.
    """
    graph, state, cone = clusters.graph, clusters.state[0], petals.cone
    distance = clusters.radial.distance
    reset(cone)
    on_path = target
    while distance[target] - distance[on_path] <= hi:
        offer(cone, on_path, distance[target] - distance[on_path], NONE)
        on_path = clusters.radial.parent[on_path]

    petals.fences[0] = lo
    listed, fences = 0, 1
    while not is_done(cone):
        vertex, key = settle(cone)
        petals.by_key[listed] = vertex
        listed += 1
        petals.fences[fences] = max(lo, key)
        fences += clusters.marked[vertex]
        state["scanned"] += scan_cost(graph, vertex)
        for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
            head = graph.head[arc]
            if clusters.centre_of[head] == state["centre"]:
                length = _length(clusters.highway, vertex, head, graph.weight[arc])
                detour = distance[vertex] + length - distance[head]
                if detour <= (hi - key) >> 1:
                    offer(cone, head, key + 2 * detour, vertex)
    petals.fences[fences] = hi
    return fences + 1


@step
def scan_cost(graph: Adjacency, vertex: int) -> int:
    return int(1 + graph.first_out[vertex + 1] - graph.first_out[vertex])


@step
def _length(highway: Int32s, tail: int, head: int, weight: int) -> int:
    halved = highway[tail] == head or highway[head] == tail
    return weight * (SCALE // 2 if halved else SCALE)
