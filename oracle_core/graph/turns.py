"""The turns of a graph, as a file holds them. It imports no Numba.

A *node* stands for a vertex and a way of arriving there. Routes from vertex v start at node v, and
so do the arrivals that no rule binds. Each other arrival has an extra node, and then one more is
the vertex's *sink*, at which routes end.

Each vertex has a small table of *links*. It has a row for each node but the sink, and a column for
each entry that leaves the vertex. So a rule costs memory in proportion to its vertex's degree.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import (
    INFINITY,
    NONE,
    Bools,
    Floats,
    Int32s,
    Int64s,
    Integers,
    Split,
    freeze,
    joined,
    offsets_of,
    spans,
    split,
)
from oracle_core.base.checks import require, require_offsets, require_range, require_split
from oracle_core.errors import LimitError
from oracle_core.graph.resolution import Resolution
from oracle_core.graph.topology import Metric, as_written
from oracle_core.graph.weights import in_units, validated

MOST_LINKS = 2**30
_AT_ONCE = 2**16
_BANNED = -(2**31)


class Expansion(NamedTuple):
    """The nodes and links. They do not depend on the weights."""

    vertex: Int32s
    """Each node's vertex. The extra nodes, after one for each vertex, are sorted by vertex."""
    sink: Int32s
    """Each vertex's last extra node, or else its only node."""
    is_end: Bools
    """By node: whether a route may end there, by a step into the sink."""
    first_node: Int32s
    first_exit: Int32s
    first_link: Int32s
    """By vertex: where its extra nodes, its part of `exit` and its table start."""
    exit: Int32s
    """The entries, sorted by tail and then by number."""
    code: Split
    """By link: its *kind*, which is a position in the next two. There are few kinds."""
    costs: Floats
    """The cost of the turn. The last kind is the dearest."""
    shift: Int32s
    """The node that the link leads to, less its entry's `arrival`. That is no node if the turn is
    banned. A link onto a loop leads back to its own node, so it serves only places on the loop."""
    arrival: Int32s
    """By entry: the node that a route reaches if it starts on that entry."""
    zones: Int32s
    """The vertices that no route may pass."""


class Turns(NamedTuple):
    """The expansion, with its weights in the file's units."""

    expansion: Expansion
    weight: Int64s
    """By entry. INFINITY if it is closed."""
    length: Split
    """By entry. Empty if there is no second weight."""
    cost: Int64s
    """The expansion's `costs`."""


def turns_of(
    expansion: Expansion, metric: Metric, resolution: Resolution, metres: Resolution | None
) -> Turns:
    is_open = metric.weight < np.inf
    weight = in_units(np.where(is_open, as_written(metric.weight), 0), resolution)
    weight[~is_open] = INFINITY
    units = np.empty(0, np.int64) if metres is None else in_units(as_written(metric.length), metres)
    length = split(units, np.uint32)
    cost = in_units(validated(expansion.costs, str), resolution)
    return freeze(Turns(expansion, weight, length, cost))


def blank_expansion(count: int, extra: Integers, tail: Int32s) -> Expansion:
    """An expansion whose links are yet to be set. `extra` has the extra nodes' vertices, sorted."""
    extras, degree = (np.bincount(each, minlength=count) for each in (extra, tail))
    first_node, first_link = count + offsets_of(extras), offsets_of(np.maximum(extras, 1) * degree)
    if first_link[-1] > MOST_LINKS:
        raise LimitError(
            f"the rules about turns need a table of {first_link[-1]:,} turns, and the limit is "
            f"{MOST_LINKS:,}. Each edge from which a rule starts needs one for each edge onward"
        )
    return Expansion(
        vertex=np.concatenate([np.arange(count), extra], dtype=np.int32),
        sink=np.where(extras > 0, first_node[1:] - 1, np.arange(count)).astype(np.int32),
        is_end=np.zeros(first_node[-1], np.bool_),
        first_node=first_node.astype(np.int32),
        first_exit=offsets_of(degree).astype(np.int32),
        first_link=first_link.astype(np.int32),
        exit=np.argsort(tail, kind="stable").astype(np.int32),
        code=split(np.empty(0, np.int64), np.uint16),
        costs=np.empty(0),
        shift=np.empty(0, np.int32),
        arrival=np.zeros(len(tail), np.int32),
        zones=np.empty(0, np.int32),
    )


def with_links(blank: Expansion, onward: Int32s, cost: Floats) -> Expansion:
    """Set each link's node, or NONE, and its cost. `cost` is used up as scratch."""
    cost[onward == NONE] = 0
    costs, key = _distinct(cost), cost.view(np.int64)
    for _, link, entry in all_links(blank):
        shift = np.where(onward[link] == NONE, _BANNED, onward[link] - blank.arrival[entry])
        key[link] = costs.searchsorted(cost[link]) << 32 | shift.astype(np.int64) - _BANNED
    kinds = _distinct(key)
    for first in range(0, len(key), _AT_ONCE):
        key[first : first + _AT_ONCE] = kinds.searchsorted(key[first : first + _AT_ONCE])
    # Round sums such as 0.1 + 0.2, so that they need no finer resolution than their terms.
    costs = np.array([float(f"{each:.15g}") for each in costs.tolist()])[kinds >> 32]
    shifts = ((kinds & 2**32 - 1) + _BANNED).astype(np.int32)
    return freeze(blank._replace(code=split(key, np.uint16), costs=costs, shift=shifts))


def _distinct(values: Any) -> Any:
    """With 0 among them. It takes a part at a time, to need little memory."""
    parts = (np.unique(values[at : at + _AT_ONCE]) for at in range(0, len(values), _AT_ONCE))
    return np.unique(np.concatenate([np.zeros(1, values.dtype), *parts]))


NO_TURNS = freeze(blank_expansion(0, np.empty(0, np.int32), np.empty(0, np.int32)))
"""What a kernel is given for a graph without turns."""


def links_from(expansion: Expansion, nodes: Integers) -> tuple[Int32s, Int64s, Int32s]:
    """The links of some nodes, banned ones too: the node, the number and the entry of each."""
    vertex = expansion.vertex[nodes]
    first = expansion.first_exit[vertex]
    has_row = (nodes == vertex) | (nodes != expansion.sink[vertex])
    owner, column = spans(first, (expansion.first_exit[vertex + 1] - first) * has_row)
    return nodes[owner], link_offsets(expansion, nodes)[owner] + column, expansion.exit[column]


def links_taken(expansion: Expansion, link: Int64s, entry: Int32s) -> tuple[Int32s, Int64s]:
    """The node that each link leads to, or NONE, and its code."""
    code = joined(expansion.code, link)
    return np.maximum(expansion.arrival[entry] + expansion.shift[code], NONE), code


def all_links(expansion: Expansion) -> Iterator[tuple[Int32s, Int64s, Int32s]]:
    """`links_from` for all nodes, some at a time."""
    for first in range(0, len(expansion.vertex), _AT_ONCE):
        end = min(first + _AT_ONCE, len(expansion.vertex))
        yield links_from(expansion, np.arange(first, end, dtype=np.int32))


def link_offsets(expansion: Expansion, nodes: Integers) -> Int32s:
    """For each node, what to add to an entry's position in `exit` to get the link onto it."""
    vertex = expansion.vertex[nodes]
    first = expansion.first_exit[vertex]
    row = np.where(nodes == vertex, 0, nodes - expansion.first_node[vertex] + 1)
    degree = expansion.first_exit[vertex + 1] - first
    return np.asarray(expansion.first_link[vertex] + row * degree - first)


def check(turns: Turns, entry_count: int) -> None:
    expansion = turns.expansion
    count, nodes, links = len(expansion.sink), len(expansion.vertex), len(expansion.code.low)
    arrays = (part for part in (*expansion, *turns) if isinstance(part, np.ndarray))
    require(all(array.ndim == 1 for array in arrays), "turns are uneven")
    require(0 < count <= nodes == len(expansion.is_end), "nodes are uneven")
    require_offsets(expansion.first_node - count, count, nodes - count, "node offsets")
    require_offsets(expansion.first_exit, count, entry_count, "exit offsets")
    require_offsets(expansion.first_link, count, links, "link offsets")
    extras, own = np.diff(expansion.first_node), np.arange(count, dtype=np.int32)
    sizes = np.maximum(extras, 1).astype(np.int64) * np.diff(expansion.first_exit)
    require(np.array_equal(np.diff(expansion.first_link), sizes), "tables of links are uneven")
    require(np.array_equal(expansion.vertex, np.append(own, own.repeat(extras))), "nodes' vertices")
    sinks = np.where(extras > 0, expansion.first_node[1:] - 1, own)
    require(np.array_equal(expansion.sink, sinks), "sinks are not last")
    by_entry = expansion.exit, expansion.arrival, turns.weight
    require({len(column) for column in by_entry} == {entry_count}, "entries are uneven")
    require_split(turns.length, np.uint32, (0, entry_count), "the entries' lengths")
    require_split(expansion.code, np.uint16, (links,), "the links' codes")
    require(len(turns.cost) == len(expansion.costs) == len(expansion.shift) > 0, "kinds of link")
    code = joined(expansion.code) if len(expansion.code.high) else expansion.code.low
    require_range(code, 0, len(turns.cost), "the links' codes")
    require_range(expansion.exit, 0, entry_count, "exits")
    require_range(expansion.arrival, 0, nodes, "arrivals")
    require_range(expansion.zones, 0, count, "zones")
    for amounts in turns.weight, turns.cost:
        require_range(amounts, 0, INFINITY + 1, "weights of turns")
