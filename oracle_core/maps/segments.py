"""A route's line piece by piece: the node at each point, and the weight from it to the next."""

from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s
from oracle_core.contents import Contents
from oracle_core.engine.engine import Engine
from oracle_core.graph.streets import NO_STREETS, osm_nodes
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.maps.atlas import Atlas
from oracle_core.maps.stretches import bend_ranges
from oracle_core.maps.trace import LENGTH, ROW, TAIL, TURNED, Trace, Walk
from oracle_core.maps.walks import entries_of, own_costs
from oracle_core.results import Segments
from oracle_core.updates.layers import times_of_segments
from oracle_core.updates.segments import has_segments, last_match, segments_of, shares_of


def segments_along(engine: Engine, atlas: Atlas, walk: Walk, trace: Trace) -> Segments:
    contents, entries = engine.contents, entries_of(atlas, walk)
    edge = np.repeat(np.arange(len(entries)), np.diff(trace.first_point))
    metres = effort = metres_between(trace.line[:-1], trace.line[1:]) + 1e-9
    if has_segments(contents) and (contents.segment_times or contents.layers):
        effort = metres * _paces(contents, atlas, walk, entries, edge, trace.marks)

    def shared(totals: Floats, parts: Floats) -> Floats:
        return np.asarray(totals[edge] * (parts / np.bincount(edge, parts)[edge]))

    return Segments(
        nodes_of(engine, atlas, trace.marks),
        shared(own_costs(contents.metric.weight, walk, entries), effort),
        None if contents.length_resolution is None else shared(walk.amounts[LENGTH], metres),
    )


def _paces(
    contents: Contents, atlas: Atlas, walk: Walk, entries: Int32s, edge: Int64s, marks: Int64s
) -> Floats:
    """How slow each segment of a walk is, beside the others of its `edge`."""
    first, end = bend_ranges(atlas.geography, walk.edges[ROW])
    if not len(bent := np.unique(entries[(first < end) & (entries != NONE)])):
        return np.ones(len(edge))
    found = segments_of(contents, bent)
    paces = times_of_segments(contents, bent).seconds / shares_of(contents, found) + 1e-9
    # A segment is known by its entry, and by the point that it leads to in the entry's direction.
    points = np.where(marks < 0, contents.facts.vertices + ~marks, marks)
    is_back = (atlas.topology.tail[entries] != walk.edges[TAIL]) | (walk.edges[TURNED] > 0)
    ahead = np.where(is_back[edge] & (not atlas.is_directed), points[:-1], points[1:])
    keys = found.entry.astype(np.int64) << 32 | found.ends[1]
    at, _ = last_match(keys, entries[edge].astype(np.int64) << 32 | ahead)
    # A later trip may take a segment that a layer closes now.
    is_even = np.bincount(edge, (at == NONE) | (paces[at] == np.inf))[edge] > 0
    return np.where(is_even, 1.0, paces[at])


def nodes_of(engine: Engine, atlas: Atlas, marks: Int64s) -> list[Any]:
    """The id of each point of a trace. Only bends from OpenStreetMap have ids."""
    ids, is_bend = engine.ids.ids_of(np.maximum(marks, 0)), marks < 0
    if atlas.streets is NO_STREETS:
        return list(np.where(is_bend, np.array(None), ids).tolist())
    ids = osm_nodes(ids.astype(np.int64, copy=False))
    ids[is_bend] = atlas.streets.bend_nodes[~marks[is_bend]]
    return list(ids.tolist())
