"""Chains as a file holds them.

A *chain* is a run of nodes that a route can enter only at the first and leave only at the last: one
direction of a road between two junctions. The separator labels have one vertex for each chain,
which stands for its last node. The nodes that no link enters, such as most sources and sinks, are
on no chain.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Split, joined
from oracle_core.base.checks import require, require_offsets, require_range, require_split
from oracle_core.graph.turns import Turns


class Chains(NamedTuple):
    """The nodes of all chains lie end to end, and each has a *position* among them."""

    position: Int32s
    """By node, or NONE."""
    first: Int32s
    """Each chain's first position."""
    node: Int32s
    """By position, as are the next three."""
    chain: Int32s
    entry: Int32s
    """The entry that leads to the node. NONE if several do or a new edge does, and then the node is
    a whole chain."""
    code: Split
    """That of the link onto the entry, unless the node is the first of its chain."""
    most_ends: int
    """The most ways in which a query can join the chains at one node."""


class Net(NamedTuple):
    """All that kernels need to follow the chains."""

    turns: Turns
    chains: Chains
    tail: Int32s
    """By entry."""


def check(chains: Chains, node_count: int) -> None:
    position, first, node, chain, entry, code, most_ends = chains
    require(position.shape == (node_count,) and 0 < most_ends < 2**31, "chains are uneven")
    require(node.shape == chain.shape == entry.shape, "chains are uneven")
    require_split(code, np.uint16, (len(node),), "the chains' codes")
    require_offsets(first, len(first) - 1, len(node), "chain offsets")
    require(np.all(np.diff(first) > 0), "a chain is empty")
    numbers = np.arange(len(first) - 1, dtype=np.int32)
    require(np.array_equal(chain, numbers.repeat(np.diff(first))), "chains do not lie end to end")
    require_range(position, NONE, len(node), "positions on chains")
    require_range(node, 0, node_count, "the chains' nodes")


def check_links(chains: Chains, turns: Turns) -> None:
    require_range(chains.entry, NONE, len(turns.weight), "the chains' entries")
    require_range(joined(chains.code), 0, len(turns.cost), "the chains' turns")
