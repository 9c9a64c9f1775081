"""Searches that follow the links of a graph with turns as the file holds them.

They need no routing graph, which takes a quarter as much memory as the file for each direction,
and would be derived again after every update.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.engine.sweeps import NODES_PER_CHUNK, Sweeping
from oracle_core.graph.dijkstra import Found, Search, new_search, note, settle, start
from oracle_core.graph.heap import least_key, push
from oracle_core.graph.moves import links_of, links_onto, node_in_row, row_count, take, weight_of
from oracle_core.indexes.chains.index import Net


class _Inward(NamedTuple):
    """What a search needs to go against the links."""

    is_wanted: int
    entries: Int64s
    """A vertex shifted by 32, plus an entry into it, in ascending order. It has only the vertices
    with a node that several entries enter, since the chains know the entry into any other."""


class LinkSweeper(Sweeping):
    """With `head`, which is by entry, it searches towards the seeds."""

    def __init__(self, net: Net, head: Int32s | None = None) -> None:
        self._net, self._inward = net, _Inward(0, np.empty(0, np.int64))
        if head is not None:
            shared = net.turns.expansion.vertex[net.chains.node[net.chains.entry == NONE]]
            entries = np.flatnonzero(np.isin(head, shared, kind="table"))
            self._inward = _Inward(1, np.sort(head[entries].astype(np.int64) << 32 | entries))

    def _run(self, seeds: Int32s, start: Int64s, limit: int) -> Search:
        search = new_search(len(self._net.chains.position))
        while not _sweep(self._net, self._inward, search, seeds, start, limit):
            heed_deadline()
            seeds = seeds[:0]
        return search


@kernel
def _sweep(
    net: Net, inward: _Inward, search: Search, seeds: Int32s, start: Int64s, limit: int
) -> bool:
    """Settle one chunk of nodes, and return whether that was all. A node's tag is its seed."""
    for index, seed in enumerate(seeds):
        _offer(search, seed, start[index], index)
    for _ in range(NODES_PER_CHUNK):
        if least_key(search.heap) > limit:
            return True
        node, distance = settle(search)
        if inward.is_wanted:
            _relax_inward(net, inward.entries, search, node, distance)
        else:
            _relax(net, search, node, distance)
    return False


@kernel
def reach(net: Net, search: Search, sources: Int32s, limit: int, out: Found) -> tuple[int, int]:
    """As Dijkstra's `reach`, but it lists only the nodes at which routes to a vertex end."""
    count, expansion = 0, net.turns.expansion
    for row, source in enumerate(sources):
        if count + len(expansion.sink) > len(out.source):
            return row, count
        start(search, source)
        while least_key(search.heap) <= limit:
            node, distance = settle(search)
            if node == expansion.sink[expansion.vertex[node]]:
                out.source[count], out.target[count], out.distance[count] = row, node, distance
                count += 1
            _relax(net, search, node, distance)
    return len(sources), count


@step
def _relax(net: Net, search: Search, node: int, distance: int) -> None:
    expansion, tag = net.turns.expansion, search.parent[node]
    link, first, degree = links_of(expansion, node)
    for column in range(degree):
        entry = expansion.exit[np.uint32(first + column)]
        onward, code = take(expansion, link + column, entry)
        if onward != NONE:
            _offer(search, onward, distance + weight_of(net.turns, entry, code), tag)
    if expansion.is_end[node]:
        _offer(search, expansion.sink[expansion.vertex[node]], distance, tag)


@step
def _relax_inward(net: Net, entries: Int64s, search: Search, node: int, distance: int) -> None:
    expansion, at = net.turns.expansion, net.chains.position[node]
    vertex = int(np.int64(expansion.vertex[node]))
    for row in range(row_count(expansion, vertex) if node == expansion.sink[vertex] else 0):
        if expansion.is_end[node_in_row(expansion, vertex, row)]:
            _offer(search, node_in_row(expansion, vertex, row), distance, search.parent[node])
    if at == NONE:
        return
    only, first, end = net.chains.entry[at], 0, 1
    if only == NONE:
        first = int(np.searchsorted(entries, vertex << 32))
        end = int(np.searchsorted(entries, vertex + 1 << 32))
    for index in range(first, end):
        entry = int(entries[index] & (2**32 - 1) if only == NONE else np.int64(only))
        tail = net.tail[entry]
        link, stride = links_onto(expansion, tail, entry)
        for row in range(row_count(expansion, tail) if stride else 0):
            onward, code = take(expansion, link + row * stride, entry)
            if onward == node:
                total = distance + weight_of(net.turns, entry, code)
                _offer(search, node_in_row(expansion, tail, row), total, search.parent[node])


@step
def _offer(search: Search, node: int, distance: int, tag: int) -> None:
    """Of equally short paths, that with the least tag is taken."""
    known = search.distance[np.uint32(node)]
    if distance < known or (distance == known < INFINITY and tag < search.parent[node]):
        note(search, node, distance)
        search.parent[node] = tag
        push(search.heap, node, distance)
