"""The graph between the chains, which the separator labels cover, and new weights for it."""

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Bools, Int32s, Int64s, freeze
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import Spread
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.moves import (
    key_room,
    length_of,
    links_of,
    node_in_row,
    row_count,
    sort_keys,
    take,
    weight_of,
)
from oracle_core.graph.turns import Expansion
from oracle_core.graph.walk import find_between, item
from oracle_core.indexes.chains.ends import along
from oracle_core.indexes.chains.index import Chains, Net
from oracle_core.indexes.separators import build as separators
from oracle_core.indexes.separators.customization import Version
from oracle_core.indexes.separators.shortcuts import Weighted, weighted


def graph_of(net: Net, links: Expansion | None = None) -> Weighted:
    """The graph of chains. An arc weighs as much as its link and the whole chain that it enters.

    Its arcs are the same for any weights. If `links` allow more turns, those are closed arcs.
    """
    expansion, count = links or net.turns.expansion, len(net.chains.first) - 1
    first_out, head = np.zeros(count + 1, np.int64), np.empty(len(expansion.code.low), np.int32)
    _list_arcs(expansion, net.chains, key_room(expansion), first_out, head)
    return _weighed(net, first_out, head[: first_out[-1]].copy())


def shape_of(net: Net, graph: Weighted) -> separators.Shape:
    chains, vertex = net.chains, net.turns.expansion.vertex
    node, entry = chains.node[chains.first[:-1]], chains.entry[chains.first[:-1]]
    is_shared = (entry == NONE) | (node == vertex[node])
    start = np.where(is_shared, vertex[node], net.tail[entry])
    end = vertex[chains.node[chains.first[1:] - 1]]
    return separators.bundled_shape(Adjacency(graph.first_out, graph.head, graph.head), start, end)


def update(
    old: Version,
    was: Net,
    now: Net,
    budget: separators.Budget,
    spread: Spread,
    vertices: Int32s | None = None,
) -> Version:
    """The labels for new weights. `vertices`, if known, has the tails of all changed entries."""
    before = old.workspace.graph = old.workspace.graph or graph_of(was)
    if vertices is None:
        graph, suspects = _weighed(now, before.first_out, before.head), None
    else:
        suspects = suspects_of(now, vertices)
        graph = _weighed(now, before.first_out, before.head, before, suspects)
    new = separators.update(old, before, graph, budget, spread, suspects)
    assert new is not None  # No arc is new.
    new.workspace.graph = graph
    return new


def suspects_of(net: Net, vertices: Int32s) -> Int32s:
    """The chains whose arcs may take an entry that leaves one of the vertices."""
    is_suspect = np.zeros(len(net.chains.first) - 1, np.bool_)
    _mark_suspects(net, vertices, is_suspect)
    return np.flatnonzero(is_suspect).astype(np.int32)


def _weighed(
    net: Net,
    first_out: Int64s,
    head: Int32s,
    old: Weighted | None = None,
    tails: Int32s | None = None,
) -> Weighted:
    """The arcs with their weights. Given the `old` ones, only those from `tails` are computed."""
    if old is None or tails is None:
        weight, length = np.empty(len(head), np.int64), np.empty(len(head), np.int64)
        tails = np.arange(len(first_out) - 1, dtype=np.int32)
        length, heaviest = length if len(net.turns.length.low) else np.empty(0, np.int64), 0
    else:
        weight, length = old.weight.large.copy(), old.length.large.copy()
        heaviest = old.heaviest_leaf
    _weigh_arcs(net, tails, first_out, head, weight, length)
    heaviest = max(heaviest, _heaviest_leaf(net, tails))
    return freeze(weighted(Adjacency(first_out, head, weight), length, heaviest))


@kernel
def _list_arcs(
    expansion: Expansion, chains: Chains, keys: Int64s, first_out: Int64s, head: Int32s
) -> None:
    count = 0
    for chain in range(len(first_out) - 1):
        link, first, degree = links_of(expansion, chains.node[chains.first[chain + 1] - 1])
        for column in range(degree):
            onward, _ = take(expansion, link + column, expansion.exit[first + column])
            keys[column] = chain if onward == NONE else chains.chain[chains.position[onward]]
        sort_keys(keys, degree)
        for column in range(degree):
            if keys[column] != chain and (column == 0 or keys[column] != keys[column - 1]):
                head[count] = keys[column]
                count += 1
        first_out[chain + 1] = count


@kernel
def _weigh_arcs(
    net: Net, tails: Int32s, first_out: Int64s, head: Int32s, weight: Int64s, length: Int64s
) -> None:
    """Of parallel links, the first of the lightest counts."""
    turns, chains, expansion = net.turns, net.chains, net.turns.expansion
    for tail in tails:
        for arc in range(first_out[tail], first_out[tail + 1]):
            weight[arc] = INFINITY
            if len(length):
                length[arc] = 0
        link, first, degree = links_of(expansion, chains.node[chains.first[tail + 1] - 1])
        for column in range(degree):
            entry = expansion.exit[first + column]
            onward, code = take(expansion, link + column, entry)
            chain = NONE if onward == NONE else chains.chain[chains.position[onward]]
            arc = find_between(head, first_out[tail], first_out[tail + 1], chain)
            if arc != NONE:
                inner, metres = along(net, chains.first[chain], chains.first[chain + 1] - 1)
                total = inner + weight_of(turns, entry, code)
                if total < weight[arc]:
                    weight[arc] = total
                    if len(length):
                        length[arc] = metres + length_of(turns, entry)


@kernel
def _mark_suspects(net: Net, vertices: Int32s, is_suspect: Bools) -> None:
    chains, expansion = net.chains, net.turns.expansion
    for vertex in vertices:
        for row in range(row_count(expansion, vertex)):
            at = chains.position[node_in_row(expansion, vertex, row)]
            if at == NONE:
                continue
            chain = chains.chain[at]
            is_suspect[chain] = True
            if at + 1 < chains.first[chain + 1]:
                start = net.tail[chains.entry[chains.first[chain]]]
                for earlier in range(row_count(expansion, start)):
                    before = chains.position[node_in_row(expansion, start, earlier)]
                    is_suspect[chains.chain[at if before == NONE else before]] = True


@kernel
def _heaviest_leaf(net: Net, some: Int32s) -> int:
    """A bound on the weight of a link and a part of any chain in `some`.

    It is twice the heavier of the two, so the greater of an old and a new bound holds for all.
    """
    turns, chains = net.turns, net.chains
    # INFINITY is all ones, so this makes 0 of a closed entry's weight, and adds 1 to the others.
    heaviest = 0
    for weight in turns.weight:
        heaviest = max(heaviest, weight + 1 & INFINITY)
    for chain in some:
        total = 0
        for at in range(chains.first[chain] + 1, chains.first[chain + 1]):
            weight = weight_of(turns, max(chains.entry[at], 0), item(chains.code, at))
            total += weight + 1 & INFINITY
        heaviest = max(heaviest, total)
    return int(2 * heaviest + turns.cost[len(turns.cost) - 1])
