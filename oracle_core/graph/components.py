"""Connected components, and the graph that is left when zero-weight edges are contracted."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Int32s, freeze
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, from_arcs, tails, vertex_count


class Quotient(NamedTuple):
    """The graph with its zero-weight edges contracted. The paper needs positive weights."""

    graph: Adjacency
    group: Int32s
    """For each real vertex, its vertex in `graph`."""


def components(count: int, tail: Int32s, head: Int32s) -> Int32s:
    """Each vertex's weak component, numbered from 0 in the order of their first vertices."""
    component = np.arange(count, dtype=np.int32)
    _number_components(freeze(tail.view()), freeze(head.view()), component)
    return component


def contract_zero_edges(graph: Adjacency) -> Quotient:
    count = vertex_count(graph)
    zero = graph.weight == 0
    if not zero.any():
        return freeze(Quotient(graph, np.arange(count, dtype=np.int32)))
    tail = tails(graph)
    group = components(count, tail[zero], graph.head[zero])
    quotient = from_arcs(int(group.max()) + 1, group[tail], group[graph.head], graph.weight)
    return freeze(Quotient(quotient, group))


@kernel
def _number_components(tail: Int32s, head: Int32s, leader: Int32s) -> None:
    for arc in range(len(tail)):
        one, other = _find(leader, tail[arc]), _find(leader, head[arc])
        leader[max(one, other)] = min(one, other)
    # Union-find keeps the lowest vertex as leader, so a leader is numbered before its members.
    count = 0
    for vertex in range(len(leader)):
        if leader[vertex] == vertex:
            leader[vertex] = count
            count += 1
        else:
            leader[vertex] = leader[leader[vertex]]


@step
def _find(leader: Int32s, vertex: int) -> int:
    while leader[vertex] != vertex:
        leader[vertex] = leader[leader[vertex]]
        vertex = leader[vertex]
    return vertex
