"""The graph that a trip's search walks: every entry with the turn into it, parallel ones too.

The routing graph will not do, since the lighter of two parallel edges may be the slower at times.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s, freeze
from oracle_core.base.grouping import group_by
from oracle_core.base.jit.kernel import kernel
from oracle_core.contents import Contents
from oracle_core.engine.places import Ends
from oracle_core.graph.moves import links_of, take
from oracle_core.graph.turns import Expansion


class Links(NamedTuple):
    first: Int64s
    head: Int32s
    entry: Int32s
    """NONE for the step into a sink."""
    kind: Int32s


class Pieces(NamedTuple):
    """How some stops join the nodes: each by a part of an entry, or by none at a vertex."""

    stop: Int32s
    node: Int32s
    way: Int64s
    share: Floats
    progress: Floats
    """These three are as in `Ends`."""
    part: Floats
    extent: Floats
    """How much of the entry it takes, by weight and by length."""
    kind: Int32s
    """Of the turn into it."""


PiecesAt: TypeAlias = Callable[[float], Pieces]
"""By the time of a search. When a layer's speeds expire, a place gets another `progress`."""


def forward_links(contents: Contents) -> Links:
    if contents.turns is not None:
        expansion = contents.turns.expansion
        room = len(expansion.code.low) + len(expansion.vertex)
        links = Links(np.zeros(contents.nodes + 1, np.int64), *np.empty((3, room), np.int32))
        _list_links(expansion, links)
        return freeze(Links._make([links.first, *(each[: links.first[-1]] for each in links[1:])]))
    tail, head, _ = contents.topology
    entry = np.arange(len(tail), dtype=np.int32)
    if not contents.facts.directed:
        tail, head, entry = np.append(tail, head), np.append(head, tail), np.tile(entry, 2)
    return _grouped(contents.nodes, tail, head, entry, np.zeros_like(entry))


def backward_links(links: Links) -> Links:
    count = len(links.first) - 1
    tail = np.arange(count, dtype=np.int32).repeat(np.diff(links.first))
    return _grouped(count, links.head, tail, links.entry, links.kind)


def pieces_of(ends: Ends, arriving: bool, links: Links | None) -> Pieces:
    """`links` are the forward ones, if the graph has turns."""
    stop = np.arange(len(ends.first) - 1, dtype=np.int32).repeat(ends.first[1:] - ends.first[:-1])
    taken = (ends.progress, ends.share) if arriving else (1 - ends.progress, 1 - ends.share)
    kind = np.zeros(len(stop), np.int32)
    if arriving and links is not None:
        _find_kinds(links, ends.node, ends.way, kind)
    return Pieces(stop, ends.node, ends.way, ends.share, ends.progress, *taken, kind)


def moved(near: Pieces, far: Pieces, later: Pieces) -> Pieces | None:
    """`far` as it is `later`, or None if that is the same. One way must keep one measure."""
    if not (differs := (later.progress != far.progress) & ~np.isin(far.way, near.way)).any():
        return None
    progress = np.where(differs, later.progress, far.progress)
    return far._replace(progress=progress, part=np.where(differs, later.part, far.part))


def at_node(node: int) -> Pieces:
    none, zero = np.zeros(1, np.int32), np.zeros(1)
    return Pieces(none, np.array([node], np.int32), np.array([NONE]), zero, zero, zero, zero, none)


def _grouped(count: int, tail: Int32s, *columns: Int32s) -> Links:
    first, order = group_by(count, tail, np.arange(len(tail), dtype=np.int64))
    return freeze(Links._make([first, *(column[order] for column in columns)]))


@kernel
def _list_links(expansion: Expansion, links: Links) -> None:
    count = 0
    for node in range(len(expansion.vertex)):
        link, first, degree = links_of(expansion, node)
        for column in range(degree):
            entry = expansion.exit[first + column]
            onward, code = take(expansion, link + column, entry)
            if onward != NONE:
                links.head[count], links.entry[count], links.kind[count] = onward, entry, code
                count += 1
        if expansion.is_end[node]:
            links.head[count] = expansion.sink[expansion.vertex[node]]
            links.entry[count], links.kind[count] = NONE, 0
            count += 1
        links.first[node + 1] = count


@kernel
def _find_kinds(links: Links, nodes: Int32s, ways: Int64s, kinds: Int32s) -> None:
    for at, node in enumerate(nodes):
        for link in range(links.first[node], links.first[node + 1]):
            if links.entry[link] == ways[at] >> 1:
                kinds[at] = links.kind[link]
