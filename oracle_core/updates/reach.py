"""What still reaches what, once edges have closed or opened."""

from dataclasses import replace

import numpy as np

from oracle_core.base.arrays import Int32s, freeze
from oracle_core.base.jit.kernel import kernel
from oracle_core.contents import Contents
from oracle_core.graph.adjacency import Adjacency, tails, unweighted
from oracle_core.graph.components import components
from oracle_core.graph.network import Network
from oracle_core.indexes.geo.build import main_part

_NEARBY = 2**14
"""How many vertices to search for a way round closed edges, before recounting the components."""


def with_graph(contents: Contents, graph: Network, reaches_as_before: bool) -> Contents:
    """`reaches_as_before` says that the same pairs of vertices are known to have a path."""
    facts, geography, arcs = contents.facts, contents.geography, graph.arcs
    facts = replace(facts, edges=len(arcs.head) // (1 if facts.directed else 2))
    if not reaches_as_before:
        parts = components(facts.vertices, tails(arcs), arcs.head)
        facts = replace(facts, components=int(parts.max()) + 1)
        geography = geography and geography._replace(is_main=freeze(main_part(arcs)))
    return replace(contents, facts=facts, graph=graph, geography=geography)


def have_detours(graph: Adjacency, tail: Int32s, head: Int32s) -> bool:
    if not len(tail):
        return True
    seen_by = np.zeros(len(graph.first_out), np.int32)
    return _search_for_detours(unweighted(graph), tail, head, seen_by, np.empty(_NEARBY, np.int32))


@kernel
def _search_for_detours(
    graph: Adjacency, tail: Int32s, head: Int32s, seen_by: Int32s, queue: Int32s
) -> bool:
    """Whether each tail reaches its head, by breadth-first searches that share one short queue."""
    listed = 0
    for pair in range(len(tail)):
        if listed == len(queue):
            return False
        queue[listed], done = tail[pair], listed
        listed += 1
        while seen_by[head[pair]] != pair + 1:
            if done == listed:
                return False
            for arc in range(graph.first_out[queue[done]], graph.first_out[queue[done] + 1]):
                if seen_by[graph.head[arc]] != pair + 1 and listed < len(queue):
                    queue[listed], seen_by[graph.head[arc]] = graph.head[arc], pair + 1
                    listed += 1
            done += 1
    return True
