"""An inverted index of some targets' labels: for each hub, a *bucket* of the targets that have it.

A source then visits only the targets that it shares a hub with, and no two labels are merged.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, offsets_of
from oracle_core.base.grouping import order_within_groups
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.labels.index import END, FIRST, Labels, slot_count
from oracle_core.indexes.labels.query import fetch_label, label_span, to_hub


class BucketCounts(NamedTuple):
    """The buckets that some targets fill, and their sizes. Bucket 0 stays empty."""

    number: Int32s
    """By key, its bucket."""
    size: Int32s
    bucket_of: Int32s
    """For each target in turn: the bucket of each of its entries, then its own."""


class Buckets(NamedTuple):
    number: Int32s
    first: Int64s
    column: Int32s
    """A position among the targets."""
    distance: Int64s
    """The distance from the hub to the target, with its tie bits."""
    entry: Int64s
    """The entry in the labels that this came from, or NONE in a target's own bucket."""


@step
def own_key(labels: Labels, vertex: int) -> int:
    """The key of a vertex's own bucket.

    It needs one because a leaf is not a hub, even of itself.
    """
    return len(labels.record) - labels.mirror + vertex


@step
def outgoing_entry(labels: Labels, source: int, entry: int, end: int) -> tuple[int, int]:
    """The bucket key and distance of a source's entry. `entry == end` means the source itself."""
    if entry == end:
        return own_key(labels, source), 0
    distance = to_hub(labels, source, entry)
    return int(np.int64(labels.hub[np.uint64(entry)])), distance >> labels.tie_bits


@step
def bucket_span(buckets: Buckets, key: int) -> tuple[int, int]:
    bucket = buckets.number[key]
    return buckets.first[bucket], buckets.first[bucket + 1]


def count_buckets(labels: Labels, targets: Int32s) -> BucketCounts:
    records = labels.record.take(targets + labels.mirror, axis=0)
    total = int((records[:, END] - records[:, FIRST]).sum()) + len(targets)
    number = np.zeros(2 * (slot_count(labels) - labels.mirror), np.int32)
    counts = BucketCounts(number, np.zeros(total + 1, np.int32), np.empty(total, np.int32))
    return counts._replace(size=counts.size[: _count(labels, targets, counts)])


def invert(labels: Labels, targets: Int32s) -> Buckets:
    counts = count_buckets(labels, targets)
    first, total = offsets_of(counts.size), len(counts.bucket_of)
    distance, entry = np.empty((2, total), np.int64)
    buckets = Buckets(counts.number, first, np.empty(total, np.int32), distance, entry)
    _fill(labels, targets, counts.bucket_of, first.copy(), buckets)
    return buckets


def nearest_first(buckets: Buckets, tie_bits: int) -> Buckets:
    """Sort each bucket by distance, and then by column. The tie bits are dropped."""
    distance = buckets.distance >> tie_bits
    order = order_within_groups(buckets.first, distance)
    return buckets._replace(
        column=buckets.column[order], distance=distance[order], entry=buckets.entry[order]
    )


@kernel
def _count(labels: Labels, targets: Int32s, counts: BucketCounts) -> int:
    buckets, seen = 1, 0
    for column, target in enumerate(targets):
        fetch_label(labels, targets[min(column + 2, len(targets) - 1)] + labels.mirror)
        first, end = label_span(labels, target + labels.mirror)
        for hub in labels.hub[first:end]:
            buckets = _tally(counts, hub, seen, buckets)
            seen += 1
        buckets = _tally(counts, own_key(labels, target), seen, buckets)
        seen += 1
    return buckets


@step
def _tally(counts: BucketCounts, key: int, seen: int, buckets: int) -> int:
    known = counts.number[np.uint64(key)]
    bucket = known + (known == 0) * buckets
    counts.number[np.uint64(key)] = counts.bucket_of[np.uint64(seen)] = bucket
    counts.size[np.uint64(bucket)] += 1
    return buckets + (1 if known == 0 else 0)


@kernel
def _fill(
    labels: Labels, targets: Int32s, bucket_of: Int32s, cursor: Int64s, buckets: Buckets
) -> None:
    seen = 0
    for column, target in enumerate(targets):
        slot = target + labels.mirror
        first, end = label_span(labels, slot)
        for entry in range(first, end + 1):
            place = cursor[bucket_of[seen]]
            cursor[bucket_of[seen]] += 1
            buckets.column[place] = column
            buckets.distance[place] = to_hub(labels, slot, entry) if entry < end else 0
            buckets.entry[place] = entry if entry < end else NONE
            seen += 1
