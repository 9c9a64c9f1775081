"""Hub labels as a file holds them.

A directed graph has two *slots* for a vertex v: slot v has its outgoing arcs and label, and slot
v + mirror its incoming ones. An undirected graph has a mirror of 0, so that one slot is both, and
one body of code serves the two kinds.
"""

from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bytes, Int32s, Int64s, Integers
from oracle_core.base.checks import require, require_offsets, require_range

FIRST, END, STEM, SKETCH = range(4)
"""A slot uses the entries from FIRST up to END. A leaf has no label: it uses that of its one
neighbour, its *anchor*, which is STEM away.

The low byte of SKETCH counts the leading entries whose hubs are among the few most important. Each
bit above stands for a region of the graph that holds one of the other hubs. Labels that share no
region can meet only in those leading entries, and the rest stays unread.
"""

COUNT_BITS = 8
COUNT_MASK = 2**COUNT_BITS - 1

HALF_BITS = 4

TABLE_WIDTH = 256
"""The hubs in `LabelIndex.table`, which include all that SKETCH counts."""

WIDE = 255
"""In `Paths.via`, an arc whose position does not fit a byte."""

LONGEST_ENTRY: dict[np.dtype[Any], int] = {
    np.dtype(np.uint8): 255,
    np.dtype(np.int32): 2**28,
    np.dtype(np.int64): 2**60,
}
"""The types of `Labels.distance`, each with what it may hold and still be summed in a lane."""


class Labels(NamedTuple):
    """The distance from s to t is the least sum over the hubs in both of their labels.

    Hubs are numbered by falling importance. Lengths are shifted left by `tie_bits`, and the bits
    below count the arcs of weightless cycles, so that no shortest path can go round one.
    """

    record: Int64s
    """By slot, a row of FIRST, END, STEM and SKETCH: all that a query needs, in one cache line."""
    hub: Integers
    """Rising within each label, whose last is its own vertex."""
    distance: Integers
    longest: int
    """No stem and entry add up to more."""
    mirror: int
    tie_bits: int


class Paths(NamedTuple):
    """What turns complete labels into routes. All empty where the labels are not complete."""

    anchor: Int32s
    """By slot: itself, unless it is a leaf's."""
    first_out: Int64s
    """By slot: the arcs that it had when it was contracted, or that it has in the core."""
    head: Int32s
    middle: Int32s
    """The vertex that a shortcut passes, or NONE for an arc of the graph. Empty if all are."""
    halves: Bytes
    """Which of the middle's arcs lead to the shortcut's owner and head, in HALF_BITS each."""
    via: Bytes
    """By entry: which of its slot's arcs leads towards the hub."""
    wide_entry: Int64s
    """The entries whose `via` is WIDE, rising."""
    wide_via: Int32s


class Lengths(NamedTuple):
    """The second weight along the routes that `Paths` gives. Empty if there is none."""

    to_hub: Integers
    stem: Integers


class LabelIndex(NamedTuple):
    labels: Labels
    paths: Paths
    lengths: Lengths
    complete: int
    table: Bytes
    """By slot and top hub: the same distances again. It has no rows where it would not pay."""
    covered: Int32s
    """Where a directed graph's labels are partial: the vertices whose paths they all know."""


def from_version_1(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {
        "table": np.empty((0, TABLE_WIDTH), np.uint8),
        "covered": np.empty(0, np.int32),
    }


def slot_count(labels: Labels) -> int:
    return len(labels.record)


def check(index: LabelIndex, vertex_count: int) -> None:
    labels, paths, lengths, complete, table, covered = index
    require(labels.mirror in (0, vertex_count) and 0 <= labels.tie_bits < 32, "label layout")
    slots, entries = vertex_count + labels.mirror, labels.hub.size
    require(labels.hub.dtype in (np.uint16, np.uint32), "hubs are of an unknown type")
    require(labels.distance.dtype in LONGEST_ENTRY, "label distances are of an unknown type")
    require(labels.hub.shape == labels.distance.shape == (entries,), "label entries are uneven")
    require(labels.hub.max(initial=0) < vertex_count, "hubs out of range")
    require(labels.record.shape == (slots, 4), "labels and slots differ in number")
    first, end, _, sketch = labels.record.T
    require_range(labels.record[:, :STEM], 0, entries + 1, "label offsets")
    require((first + (sketch & COUNT_MASK) <= end).all(), "a label ends before it starts")
    shapes = lengths.to_hub.shape, lengths.stem.shape
    require(shapes in (((0,), (0,)), ((entries,), (slots,))), "label lengths are uneven")
    require(table.shape in ((0, TABLE_WIDTH), (slots, TABLE_WIDTH)), "the hub table is uneven")
    require(covered.ndim == 1, "covered vertices are uneven")
    require_range(covered, 0, vertex_count, "covered vertices")
    if complete:
        _check_paths(paths, vertex_count, labels.mirror, entries)


def _check_paths(paths: Paths, vertex_count: int, mirror: int, entries: int) -> None:
    """Whether `via` leads anywhere is too dear to check here, so the route kernels do."""
    slots, first_out = vertex_count + mirror, paths.first_out
    require_offsets(first_out, slots, len(paths.head), "shortcut offsets")
    require(paths.anchor.shape == (slots,), "anchors and slots differ in number")
    for side in {0, mirror}:
        end = side + vertex_count
        require_range(paths.anchor[side:end], side, end, "anchors")
        require_range(paths.head[first_out[side] : first_out[end]], side, end, "shortcuts")
    require(paths.middle.shape in (paths.head.shape, (0,)), "shortcuts are uneven")
    require(paths.halves.shape == paths.middle.shape, "shortcuts are uneven")
    require_range(paths.middle, NONE, vertex_count, "shortcut middles")
    require(paths.via.shape == (entries,), "label entries are uneven")
    require(paths.wide_entry.shape == paths.wide_via.shape, "wide entries are uneven")
