"""New edges: the chains are cut where those join them, and the labels keep their order."""

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Integers, Split, freeze, spans
from oracle_core.base.tasks import Spread
from oracle_core.graph.turns import Expansion
from oracle_core.indexes.chains.build import graph_of, suspects_of
from oracle_core.indexes.chains.finding import with_most_ends
from oracle_core.indexes.chains.index import Chains, Net
from oracle_core.indexes.separators import growth as separators
from oracle_core.indexes.separators.build import Budget
from oracle_core.indexes.separators.customization import Version
from oracle_core.indexes.separators.index import SeparatorIndex


def grown(
    old: SeparatorIndex,
    net: Net,
    known: int,
    links: Expansion,
    budget: Budget,
    spread: Spread,
    vertices: Int32s | None,
) -> tuple[Chains, Version] | None:
    """The chains and their labels, or None if those need a new order.

    `net` has the old chains, and the entries from `known` on are new. `links` are as for
    `graph_of`, and `vertices` as for `update`.
    """
    was, arrivals = net.chains, np.unique(links.arrival[known:])
    chains = _cut(was, links, net.tail[known:], arrivals)
    net = net._replace(chains=with_most_ends(chains, links, net.tail))
    origin = np.append(was.chain, np.int32(NONE))[np.minimum(chains.first[:-1], len(was.node))]
    heir, lifted = chains.chain[was.first[1:] - 1], chains.chain[chains.position[arrivals]]
    graph, suspects = graph_of(net, links), None if vertices is None else suspects_of(net, vertices)
    growth = separators.Growth(heir, origin, lifted)
    if (new := separators.grown(old, graph, growth, suspects, budget, spread)) is None:
        return None
    new.workspace.graph = graph
    return net.chains, new


def _cut(old: Chains, expansion: Expansion, tails: Int32s, arrivals: Int32s) -> Chains:
    """Each node at an end of a new entry ends its chain, and each arrival is a whole one."""
    vertices = np.append(tails, expansion.vertex[arrivals])
    extra = expansion.first_node[vertices]
    nodes: Integers = np.append(
        vertices, spans(extra, expansion.first_node[vertices + 1] - extra)[1]
    )
    added, position = arrivals[old.position[arrivals] == NONE], old.position.copy()
    position[added] = len(old.node) + np.arange(len(added))
    node = np.append(old.node, added)
    is_first = np.zeros(len(node) + 1, np.bool_)
    is_first[old.first] = is_first[position[nodes] + 1] = is_first[position[arrivals]] = True
    entry = np.pad(old.entry, (0, len(added)))
    entry[position[arrivals]] = NONE
    code = Split._make(np.pad(half, (0, len(added) * (len(half) > 0))) for half in old.code)
    first, chain = (
        np.flatnonzero(is_first).astype(np.int32),
        np.cumsum(is_first[:-1], dtype=np.int32),
    )
    return freeze(Chains(position, first, node, chain - 1, entry, code, 0))
