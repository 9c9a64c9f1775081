"""The graph as adjacency arrays (CSR), which is what every index is built from."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import LONGEST_PATH, Int32s, Int64s, Integers, freeze, offsets_of
from oracle_core.base.checks import require, require_offsets, require_range


class Adjacency(NamedTuple):
    """Vertex v's arcs are `first_out[v]` up to `first_out[v + 1]`, sorted by head.

    There are no loops and no parallel arcs. An undirected edge is two arcs. Weights are int64
    during a build, and in a file have the narrowest type that holds them.
    """

    first_out: Int64s
    head: Int32s
    weight: Integers


def vertex_count(graph: Adjacency) -> int:
    return len(graph.first_out) - 1


def unweighted(graph: Adjacency) -> Adjacency:
    """The graph with dummy weights, so that a kernel which ignores them is compiled only once."""
    return graph._replace(weight=graph.head)


def tails(graph: Adjacency) -> Int32s:
    return np.repeat(np.arange(vertex_count(graph), dtype=np.int32), np.diff(graph.first_out))


def from_arcs(count: int, tail: Integers, head: Integers, weight: Integers) -> Adjacency:
    """Arcs in any order. Loops are dropped, and of parallel arcs the lightest is kept."""
    order = np.lexsort((weight, head, tail))
    tail, head, weight = tail[order], head[order], weight[order]
    keep = tail != head
    keep[1:] &= (tail[1:] != tail[:-1]) | (head[1:] != head[:-1])
    first_out = offsets_of(np.bincount(tail[keep], minlength=count))
    return freeze(Adjacency(first_out, head[keep].astype(np.int32), weight[keep].astype(np.int64)))


def widen(graph: Adjacency) -> Adjacency:
    """A stored graph with its weights as int64, which builds expect."""
    return freeze(graph._replace(weight=graph.weight.astype(np.int64, copy=False)))


def check(graph: Adjacency) -> None:
    count = vertex_count(graph)
    require_offsets(graph.first_out, count, len(graph.head), "arc offsets")
    require(graph.weight.shape == graph.head.shape, "arcs and weights differ in number")
    require_range(graph.head, 0, count, "arc heads")
    require_range(graph.weight, 0, LONGEST_PATH + 1, "weights")
