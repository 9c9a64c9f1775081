"""Finding the chains among the links of a graph with turns."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Int32s, freeze, split
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.moves import (
    links_of,
    node_in_row,
    row_count,
    take,
)
from oracle_core.graph.turns import Expansion
from oracle_core.indexes.chains.index import Chains

_LONGEST = 64
"""The most nodes in a chain. A query walks from its ends to those of their chains."""
_SEVERAL = -2


class _Degrees(NamedTuple):
    """By node. Only the links from nodes that a link enters are counted."""

    entry: Int32s
    """The entry that enters it, or NONE, or _SEVERAL."""
    entering: Int32s
    onward: Int32s
    """The node that its one link leads to, or NONE, or _SEVERAL."""
    code: Int32s
    """That link's."""


def find_chains(expansion: Expansion, tail: Int32s, last: Int32s) -> Chains:
    """Each node in `last` ends its chain."""
    count = len(expansion.vertex)
    degrees = _Degrees(*(np.full(count, value, np.int32) for value in (NONE, 0, NONE, 0)))
    _count_links(expansion, degrees)
    degrees.onward[last] = _SEVERAL
    size = int(np.count_nonzero(degrees.entry != NONE))
    first, node, chain, entry, code = (np.zeros(size + more, np.int32) for more in (1, 0, 0, 0, 0))
    position = np.full(count, NONE, np.int32)
    chains = Chains(position, first, node, chain, entry, split(code[:0], np.uint16), 0)
    found = _join(expansion, degrees, np.zeros(count, np.bool_), chains, code)
    chains = chains._replace(first=first[: found + 1].copy(), code=split(code, np.uint16))
    return freeze(with_most_ends(chains, expansion, tail))


def with_most_ends(chains: Chains, expansion: Expansion, tail: Int32s) -> Chains:
    return chains._replace(most_ends=_most_ends(expansion, chains, tail))


@kernel
def _count_links(expansion: Expansion, degrees: _Degrees) -> None:
    for knows_entries in range(2):
        for node in range(len(expansion.vertex)):
            link, first, degree = links_of(expansion, node)
            for column in range(degree):
                entry = expansion.exit[first + column]
                onward, code = take(expansion, link + column, entry)
                if onward in (NONE, node):
                    continue
                if not knows_entries:
                    is_only = degrees.entry[onward] in (NONE, np.int64(entry))
                    degrees.entry[onward] = entry if is_only else _SEVERAL
                elif degrees.entry[node] != NONE:
                    degrees.entering[onward] += 1
                    degrees.onward[node] = onward if degrees.onward[node] == NONE else _SEVERAL
                    degrees.code[node] = code


@step
def _follower(degrees: _Degrees, node: int) -> int:
    """The next node, if it can be on the same chain. Else NONE."""
    onward = int(np.int64(degrees.onward[node]))
    if onward < 0 or degrees.entry[node] < 0 or degrees.entering[onward] != 1:
        return NONE
    return onward if degrees.entry[onward] >= 0 else NONE


@kernel
def _join(
    expansion: Expansion, degrees: _Degrees, follows: Bools, chains: Chains, codes: Int32s
) -> int:
    """Lay out the chains, and count them. The second round finds the rings, which have no start."""
    for each in range(len(follows)):
        if _follower(degrees, each) != NONE:
            follows[_follower(degrees, each)] = True
    count = size = 0
    for for_rings in range(2):
        for vertex in range(len(expansion.sink)):
            for row in range(expansion.first_node[vertex + 1] - expansion.first_node[vertex] + 1):
                node, code, start = node_in_row(expansion, vertex, row), 0, size
                if degrees.entry[node] == NONE or (follows[node] and not for_rings):
                    continue
                while node != NONE and chains.position[node] == NONE:
                    if (size - start) % _LONGEST == 0:
                        chains.first[count] = size
                        count += 1
                    chains.position[node], chains.node[size] = size, node
                    chains.chain[size], codes[size] = count - 1, code
                    chains.entry[size] = max(degrees.entry[node], NONE)
                    size += 1
                    code, node = degrees.code[node], _follower(degrees, node)
    chains.first[count] = size
    return count


@kernel
def _most_ends(expansion: Expansion, chains: Chains, tail: Int32s) -> int:
    most = 0
    for vertex in range(len(expansion.sink)):
        count = expansion.first_exit[vertex + 1] - expansion.first_exit[vertex] + 1
        for row in range(expansion.first_node[vertex + 1] - expansion.first_node[vertex] + 1):
            at = chains.position[node_in_row(expansion, vertex, row)]
            count += 1
            if at != NONE and at + 1 < chains.first[chains.chain[at] + 1]:
                count += row_count(expansion, tail[chains.entry[chains.first[chains.chain[at]]]])
        most = max(most, count)
    return most
