"""Labels for every node of a small map, so that a pair is one scan of two stored labels.

They are several times as large as those of the chains, and take only milliseconds to build. So a
file never holds them.
"""

from oracle_core.base.arrays import NONE
from oracle_core.base.tasks import ignore, in_turn
from oracle_core.graph.adjacency import Adjacency
from oracle_core.indexes.chains.index import Net
from oracle_core.indexes.separators import build
from oracle_core.indexes.separators.index import SeparatorIndex
from oracle_core.indexes.separators.shortcuts import weighted

MOST_ENTRIES = 2**24
"""64 MB, unless distances need 64 bits."""


def may_unfold(net: Net, index: SeparatorIndex) -> bool:
    """A node's label is about as long as a chain's. A budget that left out labels rules it out."""
    entries = 2 * index.dissected_depth * len(net.chains.position) // len(index.tree.rank)
    return index.least_size == 1 and entries <= MOST_ENTRIES


def unfolded(net: Net, arcs: Adjacency) -> SeparatorIndex | None:
    """The labels of the routing graph, without lengths. None if they would be too large."""
    chains, vertex = net.chains, net.turns.expansion.vertex
    before, has_entry = vertex.copy(), chains.entry != NONE
    before[chains.node[has_entry]] = net.tail[chains.entry[has_entry]]
    shape = build.bundled_shape(arcs, before, vertex)
    # Any leaf gives the entries the widths of the chains' own, for which kernels are listed.
    graph, budget = weighted(arcs, None, heaviest_leaf=0), build.Budget(MOST_ENTRIES, None)
    version = build.build(shape, graph, budget, in_turn, ignore)
    return version.separators if version and version.separators.least_size == 1 else None
