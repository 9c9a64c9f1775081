"""`Edits`: what some changes do to the weights that count, once the layers are worked out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Int32s, Int64s, Integers, freeze, narrow
from oracle_core.base.jit.kernel import kernel
from oracle_core.contents import Contents
from oracle_core.graph.topology import Topology, Written, rows_of
from oracle_core.graph.walk import find_between
from oracle_core.graph.weights import Locate
from oracle_core.updates.change import Change, Growth


class Edits(NamedTuple):
    entry: Int32s
    """Ascending. It includes the new edges."""
    weight: Written
    growth: Growth = Growth()


def by_row(contents: Contents) -> Locate:
    return lambda entry: f"edge {rows_of(contents.topology)[entry]}"


def merged(changes: Sequence[Change]) -> Edits:
    """The last weight that some changes give each entry, as if none were in a layer."""
    if len(changes) == 1:
        return Edits(changes[0].entry, changes[0].weight, changes[0].growth)
    entry = np.concatenate([change.entry for change in reversed(changes)])
    given = [change.weight for change in reversed(changes) if len(change.weight)]
    entry, last = np.unique(entry, return_index=True)
    return Edits(entry, np.concatenate(given or [np.empty(0)])[last], growth_of(changes))


def growth_of(changes: Sequence[Change]) -> Growth:
    ids, *columns = zip(*(change.growth for change in changes), strict=True)
    return Growth([id for some in ids for id in some], *map(np.concatenate, columns))


def with_weights(stored: Written, count: int, entry: Integers, weight: Written) -> Written:
    """A column of `count` weights, as a build would store it. New entries must be among `entry`."""
    if len(entry) == count:
        return freeze(as_compact(weight))
    column = np.empty(count, np.result_type(stored, as_compact(weight)))
    column[: len(stored)] = stored
    column[entry] = weight
    return freeze(as_compact(column))


def as_compact(weights: Written) -> Written:
    """As narrow integers, if all are whole."""
    if weights.dtype.kind == "f":
        few = weights[:64]
        if (few != np.floor(few)).any() or weights.max(initial=0) > 2**53:
            return weights
        whole = weights.astype(np.int64)
        return narrow(whole) if np.array_equal(whole, weights) else weights
    return narrow(weights)


def pair_keys(tail: Int32s, head: Int32s, directed: bool) -> Int64s:
    """One integer for each pair of vertices. If undirected, (a, b) and (b, a) get the same."""
    if not directed:
        tail, head = np.minimum(tail, head), np.maximum(tail, head)
    return tail.astype(np.int64) << 32 | head


def entries_between(contents: Contents, keys: Int64s) -> tuple[Int64s, Int64s]:
    """The entries that join any of some pairs, and which pair each joins. `keys` is sorted."""
    ends = np.append(keys >> 32, keys & (2**32 - 1))
    is_end = np.zeros(max(contents.facts.vertices, int(ends.max(initial=0)) + 1), np.bool_)
    is_end[ends] = True
    found = np.empty((2, len(contents.topology.tail)), np.int64)
    count = _match(contents.topology, contents.facts.directed, is_end, keys, found)
    return found[0, :count].copy(), found[1, :count].copy()


@kernel
def _match(topology: Topology, directed: bool, is_end: Bools, keys: Int64s, found: Int64s) -> int:
    count = 0
    for index in range(len(topology.tail)):
        tail, head = topology.tail[index], topology.head[index]
        if is_end[np.uint32(tail)] and is_end[np.uint32(head)]:
            if head < tail and not directed:
                tail, head = head, tail
            pair = find_between(keys, 0, len(keys), int(np.int64(tail)) << 32 | head)
            found[0, count], found[1, count] = index, pair
            count += pair != NONE
    return count
