"""Dijkstra's algorithm: its scratch space, the steps that searches share, and plain searches."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, Integers
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.graph.heap import Heap, clear, is_empty, least_key, new_heap, pop, push


class Search(NamedTuple):
    """The state of one search. It is reusable: a reset touches only the vertices last reached."""

    heap: Heap
    distance: Int64s
    """INFINITY where not reached."""
    parent: Int32s
    """Meaningful only where reached."""
    reached: Int32s
    reached_count: Int64s
    """The number of vertices in `reached`, as an array of one element."""


def new_search(count: int) -> Search:
    return Search(
        heap=new_heap(count),
        distance=np.full(count, INFINITY, np.int64),
        parent=np.full(count, NONE, np.int32),
        reached=np.empty(count, np.int32),
        reached_count=np.zeros(1, np.int64),
    )


@step
def reset(search: Search) -> None:
    for index in range(search.reached_count[0]):
        search.distance[search.reached[index]] = INFINITY
    search.reached_count[0] = 0
    clear(search.heap)


@step
def offer(search: Search, vertex: int, distance: int, parent: int) -> bool:
    """Take this path to a vertex if it is the shortest so far."""
    if distance >= search.distance[vertex]:
        return False
    note(search, vertex, distance)
    search.parent[vertex] = parent
    push(search.heap, vertex, distance)
    return True


@step
def note(search: Search, vertex: int, distance: int) -> None:
    """Record a distance, so that no longer path is taken, but do not queue the vertex."""
    if search.distance[vertex] == INFINITY:
        search.reached[search.reached_count[0]] = vertex
        search.reached_count[0] += 1
    search.distance[vertex] = distance


@step
def start(search: Search, source: int) -> None:
    reset(search)
    offer(search, source, 0, NONE)


@step
def is_done(search: Search) -> bool:
    return is_empty(search.heap)


@step
def settle(search: Search) -> tuple[int, int]:
    """Remove the nearest vertex from the queue, and return it with its final distance."""
    return pop(search.heap)


@step
def relax(search: Search, graph: Adjacency, vertex: int, distance: int) -> None:
    for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
        offer(search, graph.head[arc], distance + graph.weight[arc], vertex)


@kernel
def explore(search: Search, graph: Adjacency, sources: Int32s, settled: Int32s) -> int:
    """Settle all that the sources reach, and list it in `settled`, nearest first.

    Returns the count.
    """
    reset(search)
    for source in sources:
        offer(search, source, 0, NONE)
    count = 0
    while not is_done(search):
        vertex, distance = settle(search)
        settled[count] = vertex
        count += 1
        relax(search, graph, vertex, distance)
    return count


def shortest_paths(graph: Adjacency, sources: Integers) -> tuple[Search, Int32s]:
    """A full search from several sources at once, and the vertices it reached, nearest first."""
    search = new_search(vertex_count(graph))
    settled = np.empty(vertex_count(graph), np.int32)
    return search, settled[: explore(search, graph, np.array(sources, np.int32), settled)]


class Found(NamedTuple):
    """The results of a range query: a source's position, a target and their distance."""

    source: Int64s
    target: Int32s
    distance: Int64s


def new_found(size: int) -> Found:
    return Found(np.empty(size, np.int64), np.empty(size, np.int32), np.empty(size, np.int64))


@kernel
def reach(
    graph: Adjacency, search: Search, sources: Int32s, limit: int, out: Found
) -> tuple[int, int]:
    """List the vertices within `limit` of each source. Returns how many sources and results.

    It stops early when `out` may not have room for the next source's results.
    """
    count = 0
    for row, source in enumerate(sources):
        if count + len(search.distance) > len(out.source):
            return row, count
        start(search, source)
        while least_key(search.heap) <= limit:
            vertex, distance = settle(search)
            out.source[count], out.target[count], out.distance[count] = row, vertex, distance
            count += 1
            relax(search, graph, vertex, distance)
    return len(sources), count
