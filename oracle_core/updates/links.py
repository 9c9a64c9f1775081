"""Puts new entries into the tables of links, without deriving the other links again."""

import numpy as np

from oracle_core.base.arrays import Int32s, Integers, Split, freeze, offsets_of, spans, split
from oracle_core.graph.expansion import with_entries
from oracle_core.graph.topology import Topology
from oracle_core.graph.turns import MOST_LINKS, Expansion


def extended(old: Expansion, topology: Topology, count: int) -> Expansion:
    """The expansion after entries, and perhaps vertices, were appended to the topology."""
    return (count == len(old.sink) and _spliced(old, topology)) or with_entries(
        old, topology, count
    )


def _spliced(old: Expansion, topology: Topology) -> Expansion | None:
    """Each entry becomes the last column of its tail's table. None if a kind of link is lacking."""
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
            code=inserted(old.code, at, code),
            arrival=np.append(old.arrival, arrival),
        )
    )


def inserted(numbers: Split, at: Integers, values: Integers) -> Split:
    """`np.insert`, for numbers in two halves."""
    low, high = split(values, numbers.low.dtype.type)
    if len(numbers.high) or len(high):
        was = numbers.high if len(numbers.high) else np.zeros_like(numbers.low)
        high = np.insert(was, at, high if len(high) else 0)
    return Split(np.insert(numbers.low, at, low), high)


def _with_more(first: Int32s, owner: Int32s, count: int) -> Int32s:
    return first + offsets_of(np.bincount(owner, minlength=count)).astype(np.int32)
