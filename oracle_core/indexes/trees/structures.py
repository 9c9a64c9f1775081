"""The trees as lists of edges: any one tree, and the spanner that is their union."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s
from oracle_core.errors import ArgumentError
from oracle_core.indexes.trees.index import TreeIndex, tree_count


class Subgraph(NamedTuple):
    """Edges of the graph with their true weights, each listed once."""

    tail: Int32s
    head: Int32s
    weight: Int64s


def tree_edges(index: TreeIndex, tree: int) -> Subgraph:
    """One spanning forest, as edges from parent to child in preorder."""
    _check_number(index, tree)
    forests = index.forests
    vertex, depth = forests.vertex[tree], forests.depth[tree].astype(np.int64)
    child = np.flatnonzero(forests.parent[tree] != NONE)
    parent = forests.parent[tree, child]
    return Subgraph(vertex[parent], vertex[child], depth[child] - depth[parent])


def residents(index: TreeIndex, tree: int) -> Int32s:
    """The vertices whose home is this tree. It keeps all of their distances within the bound.

    The first tree is home to at least n^(1-1/k) of a component's n vertices.
    """
    _check_number(index, tree)
    return np.flatnonzero(index.home == tree).astype(np.int32)


def spanner(index: TreeIndex) -> Subgraph:
    """The tree-padding spanner: under k·n^(1+1/k) edges that keep every distance within the bound.

    Its edges run from the lower vertex to the higher, in rising order.
    """
    trees = [tree_edges(index, tree) for tree in range(tree_count(index))]
    one, other, weight = map(np.concatenate, zip(*trees, strict=True))
    tail, head = np.minimum(one, other), np.maximum(one, other)
    _, first = np.unique(tail.astype(np.int64) * len(index.home) + head, return_index=True)
    return Subgraph(tail[first], head[first], weight[first])


def _check_number(index: TreeIndex, tree: int) -> None:
    if not 0 <= tree < tree_count(index):
        raise ArgumentError(f"there is no tree {tree}: they run from 0 to {tree_count(index) - 1}")
