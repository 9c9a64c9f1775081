"""A map's *segments*: the straight pieces of its edges, from one OpenStreetMap node to the next."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s, Integers, spans
from oracle_core.graph.topology import Topology, rows_of
from oracle_core.indexes.geo.index import Positions
from oracle_core.indexes.geo.snap import metres_between


class Segments(NamedTuple):
    """All the segments of some entries, in the direction of travel."""

    owner: Int64s
    """A position among those entries."""
    entry: Int32s
    place: Int32s
    """Counted from the entry's tail."""
    ends: Int64s
    """Two rows of points. A point is a vertex, or the number of vertices plus a bend."""


def list_segments(topology: Topology, geography: Positions, entries: Integers) -> Segments:
    tail, head, row = topology.tail[entries], topology.head[entries], rows_of(topology)[entries]
    first, bends = (
        geography.first_bend[row],
        geography.first_bend[row + 1] - geography.first_bend[row],
    )
    owner, place = spans(np.zeros(len(row), np.int64), bends + 1)
    is_reversed = geography.bend_start[row] != tail
    # The bend at which an entry's first segment ends, and the step to the next.
    start, step = np.where(is_reversed, first + bends - 1, first), np.where(is_reversed, -1, 1)
    ends = np.empty((2, len(owner)), np.int64)
    ends[1] = len(geography.points) + start[owner] + step[owner] * place
    ends[0, 1:] = ends[1, :-1]
    last = np.cumsum(bends + 1) - 1
    ends[0, last - bends], ends[1, last] = tail, head
    return Segments(owner, entries[owner].astype(np.int32), place.astype(np.int32), ends)


def shares_by_length(geography: Positions, segments: Segments) -> Floats:
    """Each segment's fraction of its entry's length."""
    points, bends = geography.points, geography.bends
    starts, ends = (at_points(points, bends, side) for side in segments.ends)
    metres = np.rint(1000 * metres_between(starts, ends)) + 1e-6
    return np.asarray(metres / np.bincount(segments.owner, metres)[segments.owner])


def at_points(of_vertices: Integers, of_bends: Integers, points: Int64s) -> Integers:
    values = of_vertices.take(points, axis=0, mode="clip")
    bends = np.flatnonzero(points >= len(of_vertices))
    values[bends] = of_bends.take(points[bends] - len(of_vertices), axis=0)
    return values
