"""Choosing the next hubs: those on the most shortest paths that no hub covers yet.

The idea is from Delling, Goldberg, Pajor and Werneck (2014). The paths come from a sample of pruned
shortest-path trees. In each tree, a vertex covers one path for each node of its subtree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s, scrambled
from oracle_core.base.grouping import group_by
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.heap import Heap, least_key, new_heap, pop, push
from oracle_core.indexes.labels.batches import PARTS, Batches
from oracle_core.indexes.labels.pruning import NO_HUB, UNTHINNED, Labeller, Searcher, pruned_search

NODES_PER_VERTEX = 36
_NODES_PER_CHUNK = 200_000
_FEWEST_TREES = 4


class _Trees(NamedTuple):
    """Nodes in preorder, tree after tree."""

    vertex: Int32s
    climb: Int32s
    """How many positions before a node its parent is; 0 at a root."""
    extent: Int32s
    """The size of the node's subtree."""
    uncovered: Int32s
    """How many nodes of that subtree are not covered by a chosen hub yet."""


class _Occurrences(NamedTuple):
    """Each vertex's nodes."""

    first: Int64s
    node: Int64s


def choose_hubs(batches: Batches, count: int, pause: Callable[[], None]) -> Int32s:
    """The best `count` of the vertices that are not hubs yet, best first."""
    labeller = batches.labeller
    vertex_count = len(labeller.hub) - labeller.mirror
    left = np.flatnonzero(labeller.hub[:vertex_count] == NO_HUB).astype(np.int32)
    trees = _sample_trees(batches, left[scrambled(len(left), seed=count)], pause)
    nodes = np.arange(len(trees.vertex), dtype=np.int64)
    occurrences = _Occurrences(*group_by(vertex_count, trees.vertex, nodes))
    chosen = np.empty(min(count, len(left)), np.int32)
    _choose(trees, occurrences, new_heap(vertex_count), left, chosen)
    return chosen


def _sample_trees(batches: Batches, roots: Int32s, pause: Callable[[], None]) -> _Trees:
    """Grow a tree from each root in turn, until the trees have enough nodes."""
    wanted = NODES_PER_VERTEX * len(roots)
    # A directed graph is sampled both ways in turn.
    roots[1::2] += batches.labeller.mirror
    chunks: list[_Trees] = []
    started = nodes = 0
    while started < len(roots) and nodes < wanted:
        # Grow half as many as the mean size so far suggests, so that few trees are wasted.
        count = _FEWEST_TREES + min((wanted - nodes) * started // (2 * nodes + 1), 4 * started)
        some = roots[started : started + count]
        parts = np.array_split(some, min(PARTS, len(some)))
        for grown in batches.spread(lambda part: _grow_trees(batches, part, pause), parts):
            chunks += grown
        started, nodes = started + len(some), sum(len(chunk.vertex) for chunk in chunks)
    trees = _Trees._make(map(np.concatenate, zip(*chunks, strict=True)))
    surplus = wanted + np.flatnonzero(trees.climb[wanted:] == 0)
    return _Trees._make(column[: surplus.min(initial=nodes)] for column in trees)


def _grow_trees(batches: Batches, roots: Int32s, pause: Callable[[], None]) -> list[_Trees]:
    searcher, chunks = batches.searchers.borrow(), []
    slots = len(searcher.kept)
    out = _Trees._make(np.empty((4, _NODES_PER_CHUNK + slots), np.int32))
    scratch = np.empty((2, slots), np.int64)
    while len(roots):
        started, nodes = _write_trees(batches.labeller, searcher, roots, scratch, out)
        chunks.append(_Trees._make(column[:nodes].copy() for column in out))
        roots = roots[started:]
        pause()
    batches.searchers.give_back(searcher)
    return chunks


@kernel
def _write_trees(
    labeller: Labeller, searcher: Searcher, roots: Int32s, scratch: Int64s, trees: _Trees
) -> tuple[int, int]:
    parent, size, node_of = searcher.search.parent, scratch[0], scratch[1]
    started = nodes = 0
    while started < len(roots) and nodes < _NODES_PER_CHUNK:
        root = int(np.int64(roots[started]))
        side = labeller.mirror * (root >= labeller.mirror)
        kept = searcher.kept[: pruned_search(labeller, searcher, root, UNTHINNED)]
        for slot in kept:
            size[slot] = 1
        for index in range(len(kept) - 1, 0, -1):
            size[parent[kept[index]]] += size[kept[index]]
        for index, slot in enumerate(kept):
            # From here on `size` is where a node's next child goes.
            node = size[parent[slot]] if index else nodes
            if index:
                size[parent[slot]] += size[slot]
            trees.vertex[node] = slot - side
            trees.climb[node] = node - node_of[parent[slot]] if index else 0
            trees.extent[node] = trees.uncovered[node] = size[slot]
            node_of[slot], size[slot] = node, node + 1
        started, nodes = started + 1, nodes + len(kept)
    return started, nodes


@kernel
def _choose(
    trees: _Trees, occurrences: _Occurrences, queue: Heap, left: Int32s, chosen: Int32s
) -> None:
    for vertex in left:
        push(queue, vertex, -_score(trees, occurrences, vertex))
    count = 0
    while count < len(chosen):
        # Scores only fall, so a vertex that is still first after an update is the best.
        vertex, _ = pop(queue)
        key = -_score(trees, occurrences, vertex)
        if key > least_key(queue):
            push(queue, vertex, key)
            continue
        chosen[count] = vertex
        count += 1
        for node in occurrences.node[occurrences.first[vertex] : occurrences.first[vertex + 1]]:
            _cover(trees, node)


@step
def _score(trees: _Trees, occurrences: _Occurrences, vertex: int) -> int:
    """The paths that a vertex covers. Its two largest subtrees are left out, or roots would win."""
    total = largest = second = 0
    for node in occurrences.node[occurrences.first[vertex] : occurrences.first[vertex + 1]]:
        size = trees.uncovered[node]
        total += size
        largest, second = max(largest, size), max(second, min(largest, size))
    # They still break ties.
    return (total - largest - second) << 16 | min(total, 2**16 - 1)


@step
def _cover(trees: _Trees, node: int) -> None:
    """Mark a node's subtree as covered, and take it off its ancestors' counts."""
    size, above = trees.uncovered[node], node
    while size and trees.climb[above]:
        above -= trees.climb[above]
        trees.uncovered[above] -= size
    end = node + trees.extent[node]
    while node < end:
        covered = trees.uncovered[node] == 0
        trees.uncovered[node] = 0
        node += trees.extent[node] if covered else 1
