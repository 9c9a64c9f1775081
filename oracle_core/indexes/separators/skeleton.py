"""The graph without weights or directions, and the removal of its vertices of low degree.

Eliminating a vertex joins its neighbours to each other. With at most three neighbours, that adds no
more edges than it removes, and makes no separator larger. Two thirds of a road network are removed
this way, before any cut is looked for.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s
from oracle_core.base.grouping import neighbours_both_ways
from oracle_core.base.jit.kernel import kernel
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.indexes.separators.index import Indices

_LOW_DEGREE = 3
_WORTH_A_ROUND = 50
"""Peeling stops once a round removes fewer than one in this many vertices."""


class Skeleton(NamedTuple):
    """Vertex v's neighbours are `head[first[v]:first[v + 1]]`, each of them once."""

    first: Indices
    head: Indices
    mass: Int32s
    """By vertex: how many of the graph's vertices it stands for."""


def new_skeleton(count: int, arcs: int) -> Skeleton:
    return Skeleton(
        np.zeros(count + 1, np.uint32), np.empty(arcs, np.uint32), np.zeros(count, np.int32)
    )


def skeleton_of(graph: Adjacency, directed: bool) -> Skeleton:
    count = vertex_count(graph)
    if directed:
        return skeleton_between(count, tails(graph), graph.head)
    first, head = graph.first_out.astype(np.uint32), graph.head.view(np.uint32)
    return Skeleton(first, head, np.ones(count, np.int32))


def skeleton_between(count: int, tail: Int32s, head: Int32s) -> Skeleton:
    """The skeleton of a list of edges, which may include loops and repeats."""
    first, neighbour = neighbours_both_ways(count, tail, head)
    listed = Skeleton(first.astype(np.uint32), neighbour.view(np.uint32), np.ones(count, np.int32))
    return _without(listed, np.arange(count, dtype=np.int32), count)


def peel(graph: Skeleton) -> tuple[Skeleton, Int32s, list[Int32s]]:
    """Remove vertices of low degree in rounds.

    Returns the remaining core, the original number of each of its vertices, and the vertices
    removed in each round. Those of one round are not neighbours, so a round adds at most one to any
    depth.
    """
    names, rounds = np.arange(len(graph.mass), dtype=np.int32), []
    while len(names):
        number = np.zeros(len(names), np.int32)
        kept = _choose_round(graph, number)
        if (len(names) - kept) * _WORTH_A_ROUND < len(names):
            break
        rounds.append(names[number == NONE])
        graph, names = _without(graph, number, kept), names[number != NONE]
    return graph, names, rounds


def is_small_world(graph: Skeleton) -> bool:
    """Whether most vertices lie within log n hops of the one with the most neighbours."""
    count = len(graph.mass)
    hops, queue = np.empty(count, np.int32), np.empty(count, np.uint32)
    reached = count_hops(graph, count, int(np.diff(graph.first).argmax()), hops, queue)
    return 2 * reached > count and hops[queue[reached * 9 // 10]] <= count.bit_length()


@kernel
def count_hops(graph: Skeleton, count: int, source: int, hops: Int32s, queue: Indices) -> int:
    """A breadth-first search of the first `count` vertices. Returns how many it reaches."""
    for vertex in range(count):
        hops[vertex] = NONE
    hops[source], queue[0] = 0, source
    done, listed = 0, 1
    while done < listed:
        tail = queue[np.uint32(done)]
        done += 1
        for arc in range(graph.first[tail], graph.first[tail + 1]):
            head = graph.head[arc]
            if hops[head] == NONE:
                hops[head], queue[np.uint32(listed)] = hops[tail] + 1, head
                listed += 1
    return listed


def _without(graph: Skeleton, number: Int32s, kept: int) -> Skeleton:
    rest = new_skeleton(kept, len(graph.head) + 1)
    _eliminate(graph, number, np.full(kept, NONE, np.int32), rest)
    return rest._replace(head=rest.head[: rest.first[-1]].copy())


@kernel
def _choose_round(graph: Skeleton, number: Int32s) -> int:
    """Mark vertices to remove with NONE, lowest degree first. Number the rest, and count them."""
    for degree in range(1, _LOW_DEGREE + 1):
        for vertex in range(len(number)):
            first, end = graph.first[vertex], graph.first[vertex + 1]
            if number[vertex] == 0 and end <= first + degree:
                number[vertex] = NONE
                for arc in range(first, end):
                    number[graph.head[arc]] = 1
    kept = 0
    for vertex in range(len(number)):
        if number[vertex] != NONE:
            number[vertex] = kept
            kept += 1
    return kept


@kernel
def _eliminate(graph: Skeleton, number: Int32s, listed_by: Int32s, rest: Skeleton) -> None:
    """Build the graph without the removed vertices. Each leaves its mass to its first neighbour."""
    size = 0
    for vertex in range(len(number)):
        own = number[vertex]
        if own == NONE:
            continue
        listed_by[own] = own
        rest.mass[own] = graph.mass[vertex]
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            head = graph.head[arc]
            first, end = np.uint32(arc), np.uint32(arc + 1)
            if number[head] == NONE:
                first, end = graph.first[head], graph.first[head + 1]
                rest.mass[own] += graph.mass[head] * (graph.head[first] == vertex)
            for onward in range(first, end):
                neighbour = np.uint32(number[graph.head[onward]])
                rest.head[size] = neighbour
                size += listed_by[neighbour] != own
                listed_by[neighbour] = own
        rest.first[own + 1] = size
