"""The graph as the labelling needs it: in slots, with no zero-weight cycles and without leaves."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bools, Int32s, Int64s, Integers, freeze, offsets_of
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.components import components
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.layout import reverse
from oracle_core.graph.strong import strong_components
from oracle_core.graph.weights import LONGEST_TIED_PATH, tie_bits


class Slotted(NamedTuple):
    arcs: Adjacency
    """The arcs of each slot, except those to and from leaves."""
    mirror: int
    tie_bits: int
    inner: Int32s
    """All vertices but the leaves. A leaf has one neighbour, whose label serves for both."""
    anchor: Int32s
    stem: Int64s
    longest: int
    """No shortest path is longer."""


def to_slots(graph: Adjacency, directed: bool) -> Slotted:
    count = vertex_count(graph)
    mirror = count if directed else 0
    tied = _on_weightless_cycles(graph) if directed else graph.weight == 0
    bits = tie_bits(int(np.count_nonzero(tied)) // (1 if directed else 2), count)
    if bits:
        graph = freeze(graph._replace(weight=graph.weight << bits | tied))
    arcs = _with_reverse(graph) if directed else graph

    tail = tails(arcs)
    is_leaf = _leaves(count, tail % count, arcs.head % count)
    from_leaf, to_leaf = is_leaf[tail % count], is_leaf[arcs.head % count]
    anchor, stem = np.arange(count + mirror, dtype=np.int32), np.zeros(count + mirror, np.int64)
    anchor[tail[from_leaf]], stem[tail[from_leaf]] = arcs.head[from_leaf], arcs.weight[from_leaf]
    keep = ~(from_leaf | to_leaf)
    first_out = offsets_of(np.bincount(tail[keep], minlength=count + mirror))
    kept = Adjacency(first_out, arcs.head[keep], arcs.weight[keep])
    inner = np.flatnonzero(~is_leaf).astype(np.int32)
    return freeze(Slotted(kept, mirror, bits, inner, anchor, stem, _longest(graph, directed)))


def slots_of(vertices: Int32s, mirror: int) -> Int32s:
    return np.concatenate([vertices, vertices + mirror]) if mirror else vertices


def degrees(arcs: Adjacency, mirror: int) -> Int64s:
    """By vertex, its arcs out and in."""
    by_slot = np.diff(arcs.first_out)
    return by_slot[: len(by_slot) - mirror] + by_slot[mirror:]


def _on_weightless_cycles(graph: Adjacency) -> Bools:
    """Which arcs lie on a zero-weight cycle.

    Only those can make a route loop, and need tie bits.
    """
    zero: Bools = graph.weight == 0
    if zero.any():
        tail, head = tails(graph)[zero], graph.head[zero]
        first_out = offsets_of(np.bincount(tail, minlength=vertex_count(graph)))
        component = strong_components(first_out, head)
        zero[zero.copy()] = component[tail] == component[head]
    return zero


def _with_reverse(graph: Adjacency) -> Adjacency:
    count, arc_count = vertex_count(graph), len(graph.head)
    incoming, _ = reverse(graph)
    return Adjacency(
        np.concatenate([graph.first_out, incoming.first_out[1:] + arc_count]),
        np.concatenate([graph.head, incoming.head + count]),
        np.concatenate([graph.weight, incoming.weight]),
    )


def _leaves(count: int, tail: Integers, head: Integers) -> Bools:
    lowest, highest = np.full(count, count, np.int32), np.full(count, -1, np.int32)
    np.minimum.at(lowest, tail, head)
    np.maximum.at(highest, tail, head)
    lone = lowest == highest
    # If two vertices have only each other as neighbours, the first is the anchor.
    return np.asarray(lone & ~(lone[highest] & (highest > np.arange(count))))


def _longest(graph: Adjacency, directed: bool) -> int:
    count, tail = vertex_count(graph), tails(graph)
    if directed:
        leaving = np.zeros(count, np.int64)
        np.maximum.at(leaving, tail, graph.weight)
        # Summed in halves, which cannot overflow.
        longest = (int((leaving >> 31).sum()) << 31) + int((leaving & (2**31 - 1)).sum())
        return min(longest, LONGEST_TIED_PATH)
    component = components(count, tail, graph.head)
    by_degree = np.argsort(-np.diff(graph.first_out), kind="stable").astype(np.int32)
    centres = by_degree[np.unique(component[by_degree], return_index=True)[1]]
    return min(2 * int(shortest_paths(graph, centres)[0].distance.max()), LONGEST_TIED_PATH)
