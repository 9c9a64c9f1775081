"""From pairs of OpenStreetMap nodes to the segments that they name."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Int64s
from oracle_core.contents import Contents
from oracle_core.engine.segments import on_the_map, segments_of
from oracle_core.graph.ids.columns import IdColumn
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.ids.numbering import build_table
from oracle_core.graph.streets import SIDE, osm_nodes
from oracle_core.graph.topology import rows_of
from oracle_core.indexes.geo.segments import Segments, at_points


class Matches(NamedTuple):
    """The segments of the entries that some pairs of nodes may lie on."""

    segments: Segments
    along: Int64s
    """By segment: the last pair that names it, or NONE."""
    against: Int64s
    """The same for the other direction. All are NONE on a directed map."""
    is_matched: Bools
    """By pair."""


def as_nodes(column: IdColumn) -> Int64s:
    """Ids as OpenStreetMap's nodes. Text that is no integer becomes one that no node has."""
    if isinstance(column, np.ndarray):
        return column
    texts = column.to_pylist()
    is_plain = (len(text) < 19 and text.removeprefix("-").isdecimal() for text in texts)
    return np.array(
        [int(t) if ok else SIDE for t, ok in zip(texts, is_plain, strict=True)], np.int64
    )


def between_nodes(contents: Contents, nodes: Int64s) -> Matches:
    """Match two rows of nodes. Beyond one look-up for each point, it costs what the pairs touch."""
    streets, topology, geography = contents.streets, contents.topology, contents.geography
    assert streets is not None
    assert geography is not None
    distinct, position = np.unique(nodes, return_inverse=True)
    named, (starts, ends) = Ids(build_table(distinct)), position.reshape(2, -1)
    at_vertex = named.find_all(osm_nodes(contents.ids.numbers))
    at_bend = named.find_all(streets.bend_nodes)

    is_bent = np.zeros(contents.row_count, np.bool_)
    is_bent[geography.first_bend.searchsorted(np.flatnonzero(at_bend != NONE), "right") - 1] = True
    is_named = at_vertex != NONE
    is_near = is_named.take(topology.tail) & is_named.take(topology.head)
    segments = segments_of(
        contents, on_the_map(contents, is_near | is_bent.take(rows_of(topology)))
    )

    one, other = (at_points(at_vertex, at_bend, side).astype(np.int64) for side in segments.ends)
    keys = starts.astype(np.int64) << 32 | ends
    along, is_matched = last_match(keys, one << 32 | other)
    if contents.facts.directed:
        return Matches(segments, along, np.full(len(along), NONE), is_matched)
    against, is_matched_against = last_match(keys, other << 32 | one)
    return Matches(segments, along, against, is_matched | is_matched_against)


def last_match(keys: Int64s, wanted: Int64s) -> tuple[Int64s, Bools]:
    """For each of `wanted`, the last equal one of `keys` or NONE; and which keys are wanted."""
    distinct, position = np.unique(keys, return_inverse=True)
    found = Ids(build_table(distinct)).find_all(wanted)
    # The cell past the end is for NONE.
    last, is_wanted = np.full(len(distinct) + 1, NONE), np.zeros(len(distinct) + 1, np.bool_)
    np.maximum.at(last, position, np.arange(len(keys)))
    is_wanted[found] = True
    return last[found], is_wanted[position]
