"""Puts new entries and weights into the tables of turns, without deriving the rest again."""

import numpy as np

from oracle_core.base.arrays import (
    INFINITY,
    Int32s,
    Integers,
    Split,
    freeze,
    offsets_of,
    spans,
    split,
)
from oracle_core.contents import Contents
from oracle_core.graph.expansion import with_entries
from oracle_core.graph.topology import Topology, as_written
from oracle_core.graph.turns import MOST_LINKS, Expansion, Turns
from oracle_core.graph.weights import in_units, validated
from oracle_core.updates import rounding
from oracle_core.updates.edits import Edits


def extended(old: Expansion, topology: Topology, count: int) -> Expansion:
    """The expansion after entries, and perhaps vertices, were appended to the topology."""
    return (count == len(old.sink) and _spliced(old, topology)) or with_entries(
        old, topology, count
    )


def _spliced(old: Expansion, topology: Topology) -> Expansion | None:
    """Each entry becomes the last column of its tail's table.

    None if a kind of link is lacking, for a loop, or past MOST_LINKS.
    """
    known, count = len(old.arrival), len(old.sink)
    order = np.argsort(topology.tail[known:], kind="stable")
    tail, head = topology.tail[known:][order], topology.head[known:]
    free = np.flatnonzero((old.costs == 0) & (old.shift == 0))
    banned = np.flatnonzero(old.shift < -len(old.vertex))
    rows = np.maximum(old.first_node[tail + 1] - old.first_node[tail], 1)
    is_too_large = int(old.first_link[-1]) + int(rows.sum()) > MOST_LINKS
    if is_too_large or (tail == head[order]).any() or not (len(free) and len(banned)):
        return None
    owner, row = spans(np.zeros_like(rows), rows)
    in_order = np.lexsort((row, tail[owner]))
    vertex, row = tail[owner][in_order], row[in_order]
    degree = old.first_exit[vertex + 1] - old.first_exit[vertex]
    at = old.first_link[vertex] + (row + 1) * degree
    code = np.where((row > 0) & np.isin(vertex, old.zones), banned[0], free[0])
    arrival = np.where(np.isin(head, old.zones), old.sink[head], head)
    return freeze(
        old._replace(
            first_exit=_with_more(old.first_exit, tail, count),
            first_link=_with_more(old.first_link, vertex, count),
            exit=np.insert(old.exit, old.first_exit[tail + 1], known + order),
            code=_inserted(old.code, at, code),
            arrival=np.append(old.arrival, arrival),
        )
    )


def with_edits(contents: Contents, turns: Turns, edits: Edits) -> Turns | None:
    """The turns with new weights, or None if the resolution may have to change.

    Every entry counts, and not only the lightest of its pair.
    """
    weights, resolution = as_written(contents.metric.weight[edits.entry]), contents.resolution
    is_open, steps = weights < np.inf, 2 * contents.nodes
    error = rounding.error_of(weights[is_open], resolution)
    if edits.growth.ids or error > rounding.TOLERANCE:
        return None
    if added := len(edits.growth.tail):  # The kinds of link may have new numbers.
        cost, length = in_units(validated(turns.expansion.costs, str), resolution), turns.length
        if (metres := contents.length_resolution) is not None:
            lengths = as_written(contents.metric.length[-added:])
            if rounding.error_of(lengths, metres) > rounding.TOLERANCE:
                return None
            length = _inserted(length, np.full(added, len(turns.weight)), in_units(lengths, metres))
        turns = freeze(turns._replace(length=length, cost=cost))
    weight = np.pad(turns.weight, (0, added))
    weight[edits.entry] = INFINITY
    weight[edits.entry[is_open]] = in_units(weights[is_open], resolution)
    if (heaviest := weight.max()) == INFINITY:
        heaviest = weight[weight < INFINITY].max(initial=0)
    zeros = sum(len(units) - int(np.count_nonzero(units)) for units in (weight, turns.cost))
    load = rounding.Load(float(heaviest + turns.cost.max()) * steps, zeros)
    if not rounding.resolution_stands(contents, steps, load, error):
        return None
    return turns._replace(weight=freeze(weight))


def _inserted(numbers: Split, at: Integers, values: Integers) -> Split:
    """`np.insert`, for numbers in two halves."""
    low, high = split(values, numbers.low.dtype.type)
    if len(numbers.high) or len(high):
        was = numbers.high if len(numbers.high) else np.zeros_like(numbers.low)
        high = np.insert(was, at, high if len(high) else 0)
    return Split(np.insert(numbers.low, at, low), high)


def _with_more(first: Int32s, owner: Int32s, count: int) -> Int32s:
    return first + offsets_of(np.bincount(owner, minlength=count)).astype(np.int32)
