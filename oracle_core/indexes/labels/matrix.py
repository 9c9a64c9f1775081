"""Distance matrices from hub labels. A hub that many targets share gets a dense row, for SIMD."""

import math
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Floats, Int32s, Int64s, Integers, offsets_of
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.labels.buckets import (
    Buckets,
    bucket_span,
    count_buckets,
    outgoing_entry,
    own_key,
)
from oracle_core.indexes.labels.index import Labels, Lengths
from oracle_core.indexes.labels.query import fetch_label, label_span, to_hub

_DENSE_SHARE = 32
_LANES = 32
"""Rows are padded to a multiple of this, so that SIMD loops have no scalar remainder."""


class Tile(NamedTuple):
    """The buckets of some targets, with distances in the narrowest type that holds them."""

    number: Int32s
    first: Int64s
    """Each bucket's start in `distance`. A bucket of `width` elements is a dense row."""
    column: Integers
    """Unused in dense rows, where it would count up from 0."""
    distance: Integers
    target_count: int
    width: int
    far: int
    """A cell at or above this has no path."""


def make_tile(labels: Labels, targets: Int32s) -> Tile:
    counts, width = count_buckets(labels, targets), -(-len(targets) // _LANES) * _LANES
    cell = _cell_type(labels)
    far = np.iinfo(cell).max // 2 + 1
    first = offsets_of(np.where(counts.size > width // _DENSE_SHARE, width, counts.size))
    column, distance = np.empty(first[-1], np.uint32), np.full(first[-1], far, cell)
    tile = Tile(counts.number, first, column, distance, len(targets), width, far)
    _fill_tile(labels, targets, counts.bucket_of, first.copy(), tile)
    return tile


def _cell_type(labels: Labels) -> str:
    """The narrowest type in which a sum of two distances stays in the lower half of the range."""
    if labels.distance.itemsize == 1:
        return "uint8" if labels.longest < 2**6 else "int16"
    return labels.distance.dtype.name


def new_scratch(tile: Tile) -> tuple[Integers, Int64s, Int64s]:
    """A row of cells, and room to list each bucket as dense or as sparse."""
    dense, sparse = np.empty((2, len(tile.first), 3), np.int64)
    return np.empty(tile.width, tile.distance.dtype), dense, sparse


@kernel
def _fill_tile(
    labels: Labels, targets: Int32s, bucket_of: Int32s, cursor: Int64s, tile: Tile
) -> None:
    seen = 0
    for column, target in enumerate(targets):
        slot = target + labels.mirror
        first, end = label_span(labels, slot)
        for entry in range(first, end + 1):
            bucket = np.uint32(bucket_of[np.uint64(seen)])
            distance = to_hub(labels, slot, entry) >> labels.tie_bits if entry < end else 0
            start, stop = _span(tile, bucket)
            if stop - start == tile.width:
                tile.distance[np.uint64(start + column)] = distance
            else:
                place = np.uint64(cursor[bucket])
                tile.column[place], tile.distance[place] = column, distance
                cursor[bucket] += 1
            seen += 1


@step
def _span(tile: Tile, bucket: Any) -> tuple[int, int]:
    bounds = tile.first[np.uint32(bucket) :]
    return bounds[0], bounds[1]


@kernel
def fill_rows(
    labels: Labels,
    tile: Tile,
    sources: Int32s,
    scratch: tuple[Integers, Int64s, Int64s],
    scale: tuple[float, float],
    rows: Floats,
    column: int,
) -> None:
    """`scale` is the resolution's multiplier and divisor."""
    best, dense, sparse = scratch
    cell = best.dtype.type
    for row, source in enumerate(sources):
        fetch_label(labels, sources[min(row + 1, len(sources) - 1)])
        dense_count, sparse_count = _list_buckets(labels, tile, source, dense, sparse)
        for index in range(len(best)):
            best[index] = tile.far
        for first in range(0, dense_count, 4):
            _lower_by_dense_rows(best, tile.distance, dense[first : min(first + 4, dense_count)])
        for bucket in sparse[:sparse_count]:
            outward = bucket[2]
            for place in range(np.uint64(bucket[0]), np.uint64(bucket[1])):
                target = tile.column[place]
                best[target] = min(best[target], cell(outward + tile.distance[place]))
        _write_row(best, cell(tile.far), scale, rows[row, column : column + tile.target_count])


@step
def _list_buckets(
    labels: Labels, tile: Tile, source: int, dense: Int64s, sparse: Int64s
) -> tuple[int, int]:
    """List the source's buckets as dense or sparse, without a branch, and count both lists.

    Each is a row of its start, its end and the distance from the source to its hub.
    """
    dense_count = sparse_count = 0
    first, end = label_span(labels, source)
    for entry in range(first, end + 1):
        key, outward = outgoing_entry(labels, source, entry, end)
        start, stop = _span(tile, tile.number[np.uint64(key)])
        for listed in (dense[np.uint64(dense_count)], sparse[np.uint64(sparse_count)]):
            listed[0], listed[1], listed[2] = start, stop, outward
        # The limits only guard against a damaged label that lists a hub twice.
        dense_count = min(dense_count + (stop - start == tile.width), len(dense) - 1)
        sparse_count = min(
            sparse_count + ((start < stop) & (stop - start < tile.width)), len(sparse) - 1
        )
    return dense_count, sparse_count


@step
def _lower_by_dense_rows(best: Integers, distance: Integers, buckets: Int64s) -> None:
    """Apply up to four dense rows at once, to save passes over `best`. With fewer, some repeat."""
    cell, count = best.dtype.type, len(buckets)
    p, q, r, s = buckets[0], buckets[min(1, count - 1)], buckets[count // 2], buckets[count - 1]
    row_p, row_q = distance[p[0] :], distance[q[0] :]
    row_r, row_s = distance[r[0] :], distance[s[0] :]
    to_p, to_q, to_r, to_s = cell(p[2]), cell(q[2]), cell(r[2]), cell(s[2])
    for index in range(len(best)):
        one = min(cell(to_p + row_p[index]), cell(to_q + row_q[index]))
        other = min(cell(to_r + row_r[index]), cell(to_s + row_s[index]))
        best[index] = min(best[index], min(one, other))


@step
def _write_row(best: Integers, far: Any, scale: tuple[float, float], out: Floats) -> None:
    multiplier, divisor = scale
    for index in range(len(out)):
        out[index] = best[index] * multiplier if best[index] < far else math.inf
    if divisor != 1:
        for index in range(len(out)):
            out[index] /= divisor


@kernel
def fill_lengths(
    labels: Labels,
    lengths: Lengths,
    buckets: Buckets,
    from_hub: Int64s,
    sources: Int32s,
    best: Int64s,
    rows: Int64s,
) -> None:
    """Fill rows of a matrix of lengths. `from_hub` has the length for each bucket element.

    Of equally short paths, the one through the most important hub wins, as it does for a route.
    """
    for row, source in enumerate(sources):
        out = rows[row]
        best[:] = INFINITY
        out[:] = INFINITY
        first, end = label_span(labels, source)
        for entry in range(first, end):
            to_hub = int(np.int64(labels.distance[entry]))
            length = int(np.int64(lengths.to_hub[entry])) + lengths.stem[source]
            start, stop = bucket_span(buckets, labels.hub[entry])
            columns, distances = buckets.column[start:stop], buckets.distance[start:stop]
            onward = from_hub[start:stop]
            for index in range(len(columns)):
                target, total = np.uint32(columns[index]), to_hub + distances[index]
                out[target] += (length + onward[index] - out[target]) * (total < best[target])
                best[target] = min(best[target], total)
        first, end = bucket_span(buckets, own_key(labels, source))
        for target in buckets.column[first:end]:
            out[target] = 0
