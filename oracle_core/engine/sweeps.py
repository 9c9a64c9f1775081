"""Searches that cover the whole graph: the nearest of a set, and forwarding tables."""

from abc import ABC, abstractmethod

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import kernel
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.graph.dijkstra import Search, new_search, note, offer, settle
from oracle_core.graph.heap import least_key, push
from oracle_core.graph.weights import tie_bits

NODES_PER_CHUNK = 2**17
_NO_RANKS = np.empty(0, np.int32)


class Sweeping(ABC):
    def nearest(
        self, seeds: Int32s, start: Int64s | None = None, limit: int = INFINITY - 1
    ) -> tuple[Int64s, Int32s]:
        """For each node, the distance from the nearest seed and its position. Ties go to the first.

        `start` is each seed's initial distance. Nodes past the limit get INFINITY and NONE.
        """
        start = np.zeros(len(seeds), np.int64) if start is None else start
        search = self._run(seeds, start, limit)
        if limit < INFINITY - 1:
            beyond = search.distance > limit
            search.distance[beyond], search.parent[beyond] = INFINITY, NONE
        return search.distance, search.parent

    @abstractmethod
    def _run(self, seeds: Int32s, start: Int64s, limit: int) -> Search: ...


class Sweeper(Sweeping):
    """Runs Dijkstra over a whole graph. Give it the incoming arcs for distances *to* a set."""

    def __init__(self, graph: Adjacency) -> None:
        self._graph = graph
        weight = graph.weight
        self._is_uniform = bool(len(weight)) and 0 < weight.min() == weight.max()

    def lowest_parents(self, root: int, rank: Int32s) -> Int32s:
        """For each node, the least `rank` among the nodes just before it on shortest paths.

        The weights must be positive: see `without_zeros`.
        """
        search = self._run(np.array([root], np.int32), np.zeros(1, np.int64), INFINITY - 1, rank)
        search.parent[root] = NONE
        return search.parent

    def _run(self, seeds: Int32s, start: Int64s, limit: int, rank: Int32s = _NO_RANKS) -> Search:
        search, done = new_search(vertex_count(self._graph)), 0
        by_levels = self._is_uniform and not start.any()
        _seed(search, seeds, start)
        while done != NONE:
            heed_deadline()
            done = _sweep(self._graph, search, rank, by_levels, limit, done)
        return search


def without_zeros(graph: Adjacency) -> Adjacency:
    """The graph with positive weights: zeros become 1, and the others are scaled far above that.

    Shortest paths stay shortest, and every step along one comes closer, so next hops cannot loop.
    """
    zero = graph.weight == 0
    if not zero.any():
        return graph
    bits = tie_bits(int(np.count_nonzero(zero)), vertex_count(graph))
    return graph._replace(weight=graph.weight.astype(np.int64) << bits | zero)


@kernel
def _seed(search: Search, seeds: Int32s, start: Int64s) -> None:
    for index, seed in enumerate(seeds):
        offer(search, seed, start[index], index)


@kernel
def _sweep(
    graph: Adjacency, search: Search, rank: Int32s, by_levels: bool, limit: int, done: int
) -> int:
    """Settle one chunk of nodes. Returns how many are settled so far, or NONE when finished.

    `search.parent` holds a tag for each node: the least rank of its parents or, if `rank` is empty,
    the least tag of its parents.
    """
    tags = search.parent
    for index in range(done, done + NODES_PER_CHUNK):
        if by_levels:
            # Equal weights need no heap: nodes are reached in order of distance.
            if index == search.reached_count[0] or search.distance[search.reached[index]] > limit:
                return NONE
            node = int(np.int64(search.reached[index]))
            distance = search.distance[node]
        elif least_key(search.heap) <= limit:
            node, distance = settle(search)
        else:
            return NONE
        tag = rank[node] if len(rank) else tags[node]
        for arc in range(np.uint64(graph.first_out[node]), np.uint64(graph.first_out[node + 1])):
            head, length = int(np.uint32(graph.head[arc])), distance + graph.weight[arc]
            known = search.distance[head]
            if length < known or (length == known and tag < tags[head]):
                note(search, head, length)
                tags[head] = tag
                if not by_levels:
                    push(search.heap, head, length)
    return done + NODES_PER_CHUNK
