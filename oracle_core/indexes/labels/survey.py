"""Estimating the size of the labels for an order of hubs, without building them.

A vertex h is a hub of v exactly when no vertex on any shortest path between them is more important
than h. So one search from v gives the size of its label, under any number of orders.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, scrambled
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import Tick
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.graph.dijkstra import explore, new_search
from oracle_core.indexes.labels.slots import Slotted, slots_of

FIRST_LOOK, CLOSE_LOOK, FULL_LOOK = 2, 8, 64
"""Levels of effort, as multiples of the graph's size that the searches may visit in all."""

_TREES_PER_LOOK = 16
"""The most searches for each unit of effort, for graphs in which a search reaches little."""

_ACCURACY = 16
"""A forecast is accurate enough once it is this many times its standard error."""

_MOST_TRAFFIC = 2**31 - 1


class _Tree(NamedTuple):
    """One search's slots, nearest first."""

    slot: Int32s
    distance: Int64s
    traffic: Int32s
    """How many of the tree's paths pass or end there."""


class Survey:
    """Searches from a fixed sample of slots. An order is of the graph's inner vertices."""

    def __init__(self, graph: Slotted) -> None:
        self._arcs, self._whole = graph.arcs, len(graph.inner)
        self._vertex_count = len(graph.anchor) - graph.mirror
        slots = slots_of(graph.inner, graph.mirror)
        # Not the seed that breaks an order's ties, or the roots would be the winners of those.
        self._roots = slots[scrambled(len(slots), seed=1)]
        self._unseen = self._search()
        self._trees: list[_Tree] = []
        self._measured: tuple[Int32s | None, list[int]] = None, []
        self._scratch = np.empty((2, len(graph.anchor)), np.int64)

    def look(self, effort: int, tick: Tick) -> None:
        """Search on until the trees add up to `effort` whole graphs."""
        self._trees += self._more(self._trees, effort, tick)

    def forget(self) -> None:
        """Drop the trees so far. An order that was derived from them must be measured on others."""
        self._trees, self._measured = [], (None, [])

    @property
    def has_long_paths(self) -> bool:
        """Whether shortest paths have more than log n arcs, so that shortcuts might pay."""
        passed = sum(int(tree.traffic[1:].sum()) for tree in self._trees)
        return passed > sum(len(tree.slot) for tree in self._trees) * self._whole.bit_length()

    def entries(self, order: Int32s) -> int:
        """The estimated number of entries in all labels, from the trees so far."""
        return self._scaled(self._known_sizes(order))

    def forecast(self, order: Int32s, ample: int, tick: Tick) -> int:
        """Like `entries`, but adds trees until the estimate is accurate or surely below `ample`."""
        self.look(CLOSE_LOOK, lambda _: tick(0))
        importance, sizes = self._importance(order), self._known_sizes(order)
        more = self._more(self._trees, FULL_LOOK, tick)
        while True:
            entries, error = self._scaled(sizes), self._standard_error(sizes)
            if entries + 2 * error < ample or _ACCURACY * error <= entries:
                return entries
            if (tree := next(more, None)) is None:
                return entries
            sizes += self._sizes([tree], importance)

    def by_traffic(self, fallback: Int32s) -> tuple[Int32s, int]:
        """The order by how many of the trees' paths pass a vertex, and its estimated entries.

        A vertex's busiest tree is left out, or vertices near a root would win. To avoid bias, each
        tree measures the order that the other trees give.
        """
        total, most, second = np.zeros((3, self._vertex_count), np.int64)
        vertices = [tree.slot % self._vertex_count for tree in self._trees]
        for tree, vertex in zip(self._trees, vertices, strict=True):
            total[vertex] += tree.traffic
            second[vertex] = np.maximum(second[vertex], np.minimum(most[vertex], tree.traffic))
            most[vertex] = np.maximum(most[vertex], tree.traffic)
        tie_break, sizes = self._importance(fallback), []
        for tree, vertex in zip(self._trees, vertices, strict=True):
            busiest = np.where(tree.traffic == most[vertex], second[vertex], most[vertex])
            others = np.minimum(total[vertex] - tree.traffic - busiest, _MOST_TRAFFIC)
            sizes.append(self._size(tree, others << 31 | tie_break[vertex]))
        return fallback[np.argsort((most - total)[fallback], kind="stable")], self._scaled(sizes)

    def _search(self) -> Iterator[_Tree]:
        slots = vertex_count(self._arcs)
        search, (settled, traffic) = new_search(slots), np.zeros((2, slots), np.int32)
        for root in itertools.cycle(self._roots.reshape(-1, 1)):
            slot = settled[: explore(search, self._arcs, root, settled)].copy()
            _count_traffic(slot, search.parent, traffic)
            yield _Tree(slot, search.distance[slot], traffic[slot])

    def _more(self, known: list[_Tree], effort: int, tick: Tick) -> Iterator[_Tree]:
        # Most graphs have a few small components, which are not worth another search.
        seen, goal = sum(len(tree.slot) for tree in known), (4 * effort - 3) * self._whole // 4
        for _ in range(len(known), min(effort * _TREES_PER_LOOK, len(self._roots))):
            if seen > goal:
                return
            tree = next(self._unseen)
            seen += len(tree.slot)
            tick(min(seen / (goal + 1), 1))
            yield tree

    def _importance(self, order: Int32s) -> Int64s:
        importance = np.zeros(self._vertex_count, np.int64)
        importance[order] = np.arange(len(order), 0, -1)
        return importance

    def _known_sizes(self, order: Int32s) -> list[int]:
        """The label size of each tree's root.

        It is cached for the last order, which is often reused.
        """
        last, sizes = self._measured
        sizes = sizes if last is order else []
        sizes += self._sizes(self._trees[len(sizes) :], self._importance(order))
        self._measured = order, sizes
        return sizes.copy()

    def _sizes(self, trees: Iterable[_Tree], importance: Int64s) -> list[int]:
        return [self._size(tree, importance.take(tree.slot, mode="wrap")) for tree in trees]

    def _size(self, tree: _Tree, importance: Int64s) -> int:
        return _label_size(self._arcs, tree, importance, *self._scratch)

    def _scaled(self, sizes: list[int]) -> int:
        return sum(sizes) * len(self._roots) // len(sizes)

    def _standard_error(self, sizes: list[int]) -> int:
        count = len(sizes)
        spread = count * sum(size * size for size in sizes) - sum(sizes) ** 2
        return math.isqrt(spread * len(self._roots) ** 2 // (count * count * max(count - 1, 1)))


@kernel
def _count_traffic(settled: Int32s, parent: Int32s, traffic: Int32s) -> None:
    for slot in settled:
        traffic[slot] = 1
    for index in range(len(settled) - 1, 0, -1):
        traffic[parent[settled[index]]] += traffic[settled[index]]


@kernel
def _label_size(
    arcs: Adjacency, tree: _Tree, importance: Int64s, distance: Int64s, passed: Int64s
) -> int:
    """The size of the label of a tree's root. `importance` is in the order of the tree's slots.

    `passed` is scratch for the greatest importance on any shortest path to each slot.
    """
    for index, slot in enumerate(tree.slot):
        distance[slot], passed[slot] = tree.distance[index], NONE
    size = 0
    for index, slot in enumerate(tree.slot):
        size += importance[index] > passed[slot]
        greatest, here = max(importance[index], passed[slot]), distance[slot]
        for arc in range(np.uint64(arcs.first_out[slot]), np.uint64(arcs.first_out[slot + 1])):
            head = np.uint32(arcs.head[arc])
            passed[head] = max(passed[head], greatest * (here + arcs.weight[arc] == distance[head]))
    return size
