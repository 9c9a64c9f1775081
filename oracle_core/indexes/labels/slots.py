"""The graph as the labels see it: in slots, with no zero weights, and with its leaves set aside."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bools, Int32s, Int64s, Integers, freeze, offsets_of
from oracle_core.base.grouping import group_by, neighbours_both_ways
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.weights import LONGEST_TIED_PATH, tie_bits


class Slotted(NamedTuple):
    arcs: Adjacency
    """By slot, less the arcs of leaves."""
    mirror: int
    tie_bits: int
    is_leaf: Bools
    """By vertex. A leaf has one neighbour, whose label serves for both."""
    anchor: Int32s
    stem: Int64s
    longest: int
    """No shortest path is longer."""
    small_world: bool
    """Whether most vertices lie within log n hops of a central one."""


def to_slots(graph: Adjacency, directed: bool) -> Slotted:
    count = vertex_count(graph)
    mirror = count if directed else 0
    zero = graph.weight == 0
    bits = tie_bits(int(np.count_nonzero(zero)) // (1 if directed else 2), count)
    if bits:
        graph = freeze(graph._replace(weight=graph.weight << bits | zero))
    longest, small_world = _extent(graph, directed)
    arcs = _with_reverse(graph) if directed else graph

    tail = tails(arcs)
    is_leaf = _leaves(count, tail % count, arcs.head % count)
    from_leaf, to_leaf = is_leaf[tail % count], is_leaf[arcs.head % count]
    anchor, stem = np.arange(count + mirror, dtype=np.int32), np.zeros(count + mirror, np.int64)
    anchor[tail[from_leaf]], stem[tail[from_leaf]] = arcs.head[from_leaf], arcs.weight[from_leaf]
    keep = ~(from_leaf | to_leaf)
    first_out = offsets_of(np.bincount(tail[keep], minlength=count + mirror))
    inner = Adjacency(first_out, arcs.head[keep], arcs.weight[keep])
    return freeze(Slotted(inner, mirror, bits, is_leaf, anchor, stem, longest, small_world))


def slots_of(vertices: Int32s, mirror: int) -> Int32s:
    return np.concatenate([vertices, vertices + mirror]) if mirror else vertices


def degrees(arcs: Adjacency, mirror: int) -> Int64s:
    """By vertex, its arcs out and in."""
    by_slot = np.diff(arcs.first_out)
    return by_slot[: len(by_slot) - mirror] + by_slot[mirror:]


def _with_reverse(graph: Adjacency) -> Adjacency:
    count, arc_count = vertex_count(graph), len(graph.head)
    first_in, order = group_by(count, graph.head, np.arange(arc_count, dtype=np.int64))
    return Adjacency(
        np.concatenate([graph.first_out, first_in[1:] + arc_count]),
        np.concatenate([graph.head, tails(graph)[order] + count]),
        np.concatenate([graph.weight, graph.weight[order]]),
    )


def _leaves(count: int, tail: Integers, head: Integers) -> Bools:
    lowest, highest = np.full(count, count, np.int32), np.full(count, -1, np.int32)
    np.minimum.at(lowest, tail, head)
    np.maximum.at(highest, tail, head)
    lone = lowest == highest
    # Of two that have only each other, the first is the anchor.
    return np.asarray(lone & ~(lone[highest] & (highest > np.arange(count))))


def _extent(graph: Adjacency, directed: bool) -> tuple[int, bool]:
    count, tail = vertex_count(graph), tails(graph)
    first_out, head = graph.first_out, graph.head
    if directed:
        first_out, head = neighbours_both_ways(count, tail, head)
    hops = freeze(Adjacency(first_out, head, np.ones(len(head), np.int64)))
    component = components(count, tail, graph.head)
    by_degree = np.argsort(-np.diff(hops.first_out), kind="stable").astype(np.int32)
    centres = by_degree[np.unique(component[by_degree], return_index=True)[1]]
    search, settled = shortest_paths(hops, centres)
    small_world = bool(search.distance[settled[count * 9 // 10]] <= count.bit_length())
    if directed:
        leaving = np.zeros(count, np.int64)
        np.maximum.at(leaving, tail, graph.weight)
        # Summed in halves, which cannot overflow.
        longest = (int((leaving >> 31).sum()) << 31) + int((leaving & (2**31 - 1)).sum())
        return min(longest, LONGEST_TIED_PATH), small_world
    if not (graph.weight == 1).all():
        search, _ = shortest_paths(graph, centres)
    return min(2 * int(search.distance.max()), LONGEST_TIED_PATH), small_world
