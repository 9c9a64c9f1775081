"""The collection of Ramsey spanning trees: one more tree until every vertex has a home."""

from collections.abc import Iterator

import numpy as np

from oracle_core.base.arrays import Bools, Int32s, freeze, inverse, narrow, scrambled
from oracle_core.base.tasks import Tick, part_of
from oracle_core.graph.adjacency import Adjacency, from_arcs, tails, vertex_count
from oracle_core.graph.components import Quotient, components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.forest_paths import build_forests
from oracle_core.indexes.trees.clusters import Petals, new_clusters, new_petals
from oracle_core.indexes.trees.index import TreeIndex
from oracle_core.indexes.trees.petals import hierarchical_petal_decomposition

_ARCS_PER_CHUNK = 2_000_000


def build(graph: Adjacency, quotient: Quotient, k: int, paper_rules: bool, tick: Tick) -> TreeIndex:
    """At most k·n^(1/k) spanning forests of an undirected graph, and each vertex's home."""
    home = np.zeros(vertex_count(quotient.graph), np.int32)

    def parents() -> Iterator[Int32s]:
        for tree, (parent, survivors) in enumerate(cover(quotient.graph, k, paper_rules, tick)):
            home[survivors] = tree
            yield _expand(graph, quotient.group, parent)

    forests = build_forests(graph, parents())
    tick(1)
    return freeze(TreeIndex(forests, narrow(home)[quotient.group]))


def cover(
    graph: Adjacency, k: int, paper_rules: bool, tick: Tick
) -> Iterator[tuple[Int32s, Bools]]:
    """Yield trees and their survivors. Each tree marks the vertices that have no home yet.

    All components are decomposed in the same pass. The paper allows any root, and this takes a
    marked vertex of the highest degree: on a network with hubs, short paths run through them.
    """
    count = vertex_count(graph)
    component = components(count, tails(graph), graph.head)
    shuffled = scrambled(count)
    tick(0)
    degree, lot = np.diff(graph.first_out), inverse(shuffled)
    petals = new_petals(count, k, paper_rules)
    homeless = np.ones(count, np.bool_)
    done = 0.0
    while True:
        best = np.zeros(count, np.int64)
        np.maximum.at(best, component, (homeless * count + degree) * count + lot)
        root_of = shuffled[best[component] % count]
        # The number of trees is not known yet, so each takes half of the remaining progress bar.
        start, done = done, (1 + done) / 2
        parent, survivors = ramsey_tree(
            graph, petals, root_of, homeless, part_of(tick, start, done)
        )
        yield parent, survivors
        homeless &= ~survivors
        if not homeless.any():
            return


def ramsey_tree(
    graph: Adjacency, petals: Petals, root_of: Int32s, marked: Bools, tick: Tick
) -> tuple[Int32s, Bools]:
    """A spanning forest's parents, and survivors: at least m^(1-1/k) of a component's m marked."""
    clusters = new_clusters(graph, root_of, marked)
    typical = 8 * (len(graph.head) + len(marked))
    scanned = 0
    while not hierarchical_petal_decomposition(clusters, petals, scanned + _ARCS_PER_CHUNK):
        scanned = int(clusters.state["scanned"][0])
        tick(scanned / (scanned + typical))
    tick(1)
    return clusters.radial.parent, clusters.marked


def _expand(graph: Adjacency, group: Int32s, group_parent: Int32s) -> Int32s:
    """Turn a forest of the quotient into one of original edges, with paths of the same length."""
    count = vertex_count(graph)
    if len(group_parent) == count:
        return group_parent
    tail, head = tails(graph), graph.head

    # A group is entered by the lightest arc from its parent, or anywhere if it is a root.
    arcs = np.flatnonzero(group_parent[group[head]] == group[tail])
    arcs = arcs[np.argsort(graph.weight[arcs], kind="stable")]
    entered, lightest = np.unique(group[head[arcs]], return_index=True)
    arcs = arcs[lightest]
    entrance = np.unique(group, return_index=True)[1].astype(np.int32)
    entrance[entered] = head[arcs]

    zero = graph.weight == 0
    within, _ = shortest_paths(
        from_arcs(count, tail[zero], head[zero], np.ones(zero.sum())), entrance
    )
    within.parent[head[arcs]] = tail[arcs]
    return within.parent
