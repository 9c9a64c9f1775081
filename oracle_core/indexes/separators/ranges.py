"""Nearest and range queries over candidates, from a sorted bucket of them at each ancestor."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, Integers
from oracle_core.base.chunks import heed_deadline, slices
from oracle_core.base.grouping import group_by
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.jit.vectors import first_lanes, least, lesser, load, repeat
from oracle_core.graph.dijkstra import Found, new_found
from oracle_core.indexes.nearest import admit
from oracle_core.indexes.separators.fill import label_start
from oracle_core.indexes.separators.index import BLOCK, DEPTH, PARENT, TOP
from oracle_core.indexes.separators.query import (
    Leaves,
    Reader,
    fetch_ahead,
    in_units,
    last_side,
    least_sum,
    new_rows,
    read_label,
    read_leaf,
)

_ENTRIES_AT_ONCE = 2**20


class Buckets(NamedTuple):
    first: Int64s
    """Where each rank's bucket starts."""
    closest: Integers
    """By rank: the bucket's smallest distance, encoded as a label entry, or `far` if it is empty.
    """
    column: Int32s
    """A position among the candidates."""
    distance: Int64s


def make_buckets(reader: Reader, leaves: Leaves, owner: Int32s, limit: int) -> Buckets:
    """`owner` has each leaf's position among the candidates, in ascending order."""
    label, longest = new_rows(reader, 1)[0], reader.tree.deepest + 1
    at_once = _ENTRIES_AT_ONCE // longest + 1
    out, parts = new_found(min(at_once, len(owner)) * longest), [new_found(0)]
    for chunk in slices(len(owner), at_once):
        heed_deadline()
        some = leaves._replace(first=leaves.first[chunk.start : chunk.stop + 1])
        count = _list_entries(reader, some, limit, label, out)
        ends = out.source[:count].copy(), owner[chunk][out.target[:count]]
        parts.append(Found(*ends, out.distance[:count].copy()))
    rank, column, distance = map(np.concatenate, zip(*parts, strict=True))
    del parts
    first, order = group_by(len(reader.tree.rank), rank.astype(np.int32), _rising(distance))
    labels, distance, used = reader.labels, distance[order], np.flatnonzero(np.diff(first))
    closest = np.full(len(first) - 1, labels.far, labels.entries.dtype)
    closest[used] = distance[first[used]] << labels.tie_bits
    return Buckets(first, closest, column[order], distance)


def _rising(values: Int64s) -> Int64s:
    """A stable argsort. Sorting each value with its position in the low bits is far quicker."""
    bits = len(values).bit_length()
    if values.max(initial=0) >> 63 - bits:
        return np.argsort(values, kind="stable")
    return np.asarray(np.sort(values << bits | np.arange(len(values))) & (1 << bits) - 1)


@kernel
def _list_entries(reader: Reader, leaves: Leaves, limit: int, label: Integers, out: Found) -> int:
    """List the candidates' bucket entries.

    One is left out if a higher ancestor's path is as short.
    """
    tree, upward, _, labels = reader
    count = 0
    for column in range(len(leaves.first) - 1):
        rank = leaves.rank[leaves.first[column]]
        depth = tree.node[rank, DEPTH]
        read_leaf(reader, last_side(labels), leaves, column, depth + 1, label)
        for level in range(depth, -1, -1):
            distance = in_units(labels, label[level])
            if distance <= limit:
                start = label_start(labels, 0, upward.vertex[rank])
                higher = level if start >= 0 else 0
                if (
                    least_sum(labels.entries, max(start, 0), label, 0, higher, labels.far)
                    > label[level]
                ):
                    out.source[count], out.target[count], out.distance[count] = (
                        rank,
                        column,
                        distance,
                    )
                    count += 1
            rank = tree.node[rank, PARENT]
    return count


def nearest_to(
    reader: Reader, buckets: Buckets, sources: Int32s, limit: int, columns: Int64s
) -> Int64s:
    """Write each source's nearest candidates in its row, which starts as -1. Returns how far."""
    units = np.full(columns.shape, INFINITY, np.int64)
    rows, label = np.argsort(-reader.tree.rank[sources]), new_rows(reader, 1)[0]
    known = np.full((len(label), 2), NONE, np.int64)
    _fill_nearest(reader, buckets, sources[rows], rows, limit, label, known, columns, units)
    return units


@kernel
def _fill_nearest(
    reader: Reader,
    buckets: Buckets,
    sources: Int32s,
    rows: Int64s,
    limit: int,
    label: Integers,
    known: Int64s,
    columns: Int64s,
    units: Int64s,
) -> None:
    """Find each source's nearest candidates, in its row of `columns` and `units`.

    `columns` starts as -1. Sources must be sorted by descending rank. If all upward neighbours of a
    source were sources too, their results are reused instead of its label. `known` is scratch by
    level, for the rank and the row of the last source there.
    """
    tree, upward, weight, labels = reader
    for index, source in enumerate(sources):
        fetch_ahead(reader, sources, index)
        found, distances, low = columns[rows[index]], units[rows[index]], tree.rank[source]
        depth, first, end = tree.node[low, DEPTH], upward.first[0, low], upward.first[0, low + 1]
        is_covered = True
        for arc in range(np.uint32(first), np.uint32(end)):
            is_covered &= known[upward.level[arc], 0] == upward.head[arc]
        known[depth, 0], known[depth, 1] = low, rows[index]
        if is_covered:
            _offer_bucket(buckets, low, 0, limit, found, distances)
            for arc in range(np.uint32(first), np.uint32(end)):
                row, outward = known[upward.level[arc], 1], in_units(labels, weight[arc])
                offer(columns[row], units[row], outward, limit, found, distances)
            continue
        read_label(reader, 0, source, depth + 1, label)
        bound = _as_entry(reader, limit)
        # Start with the lowest ancestors. They are the closest, so most others are then skipped.
        while _any_within(label, tree.node[low, DEPTH] + 1, bound):
            root_rank, top = low + tree.node[low, DEPTH], tree.node[low, TOP]
            for rank in range(np.uint32(low), np.uint32(top + 1)):
                entry = label[np.uint32(root_rank - rank)]
                if entry + buckets.closest[rank] <= bound:
                    _offer_bucket(buckets, rank, entry >> labels.tie_bits, limit, found, distances)
                    bound = min(bound, _as_entry(reader, distances[len(distances) - 1]))
            low = tree.node[top, PARENT]


@step
def _offer_bucket(
    buckets: Buckets, rank: int, outward: int, limit: int, found: Int64s, distances: Int64s
) -> None:
    first, end = np.uint64(buckets.first[rank]), np.uint64(buckets.first[rank + 1])
    offer(buckets.column[first:end], buckets.distance[first:end], outward, limit, found, distances)


@step
def offer(
    columns: Integers, onward: Int64s, outward: int, limit: int, found: Int64s, distances: Int64s
) -> None:
    """Offer the sorted candidates of a vertex that is `outward` away from the source."""
    last = np.uint64(len(found) - 1)
    for place in range(len(columns)):
        column, distance = np.int64(columns[place]), outward + onward[place]
        if distance > limit or (distance, column) >= (distances[last], found[last]):
            break
        admit(found, distances, int(column), distance)


@kernel
def find_within(
    reader: Reader,
    buckets: Buckets,
    sources: Int32s,
    limit: int,
    label: Integers,
    best: Int64s,
    out: Found,
) -> tuple[int, int]:
    """List the candidates within `limit` of each source. Returns how many sources and results.

    It stops early when `out` may not have room for the next source's results. `best` is scratch by
    candidate, which starts and ends as INFINITY.
    """
    count = 0
    for index, source in enumerate(sources):
        if count + len(best) > len(out.source):
            return index, count
        fetch_ahead(reader, sources, index)
        before, low = count, reader.tree.rank[source]
        read_label(reader, 0, source, reader.tree.node[low, DEPTH] + 1, label)
        count = scan_within(reader, buckets, low, limit, label, best, out, count)
        close_matches(index, before, count, best, out)
    return len(sources), count


@step
def scan_within(
    reader: Reader,
    buckets: Buckets,
    low: int,
    limit: int,
    label: Integers,
    best: Int64s,
    out: Found,
    count: int,
) -> int:
    """Lower `best` by the label of a rank, and list the new candidates. Returns the new count."""
    node, bound = reader.tree.node, _as_entry(reader, limit)
    while _any_within(label, node[low, DEPTH] + 1, bound):
        root_rank = low + node[low, DEPTH]
        for rank in range(np.uint32(low), np.uint32(node[low, TOP] + 1)):
            entry = np.int64(label[np.uint32(root_rank - rank)])
            if entry + buckets.closest[rank] > bound:
                continue
            outward = entry >> reader.labels.tie_bits
            for place in range(np.uint64(buckets.first[rank]), np.uint64(buckets.first[rank + 1])):
                column, distance = buckets.column[place], outward + buckets.distance[place]
                if distance > limit:
                    break
                if best[column] == INFINITY:
                    out.target[count] = column
                    count += 1
                best[column] = min(best[column], distance)
        low = node[node[low, TOP], PARENT]
    return count


@step
def close_matches(source: int, first: int, end: int, best: Int64s, out: Found) -> None:
    for match in range(first, end):
        out.source[match], out.distance[match] = source, best[out.target[match]]
        best[out.target[match]] = INFINITY


@step
def _any_within(label: Integers, count: int, bound: int) -> bool:
    """Whether any of the first `count` entries is within `bound`. For high separators, few are."""
    above = repeat(label, bound + 1)
    best = first_lanes(load(label, count // BLOCK * BLOCK), count % BLOCK, above)
    for offset in range(0, count - BLOCK + 1, BLOCK):
        best = lesser(best, load(label, offset))
    return bool(least(best) <= bound)


@step
def _as_entry(reader: Reader, units: int) -> int:
    """The largest label entry that stands for a distance of at most `units`."""
    far, bits = reader.labels.far, reader.labels.tie_bits
    return min((min(units, far >> bits) + 1 << bits) - 1, far - 1)
