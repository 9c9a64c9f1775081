"""A route's line piece by piece: the node at each point, and the weight from it to the next."""

from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s
from oracle_core.engine.engine import Engine
from oracle_core.engine.places import weights_of
from oracle_core.graph.streets import NO_STREETS, osm_nodes
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.maps.atlas import Atlas
from oracle_core.maps.trace import END, LENGTH, START, TAIL, TURNED, Trace, Walk
from oracle_core.maps.walks import OWN_COST, entries_of
from oracle_core.results import Segments


def segments_along(engine: Engine, atlas: Atlas, walk: Walk, trace: Trace) -> Segments:
    contents, entries, amounts = engine.contents, entries_of(atlas, walk), walk.amounts
    edge = np.repeat(np.arange(len(entries)), np.diff(trace.first_point))
    metres = metres_between(trace.line[:-1], trace.line[1:]) + 1e-9

    def shared(totals: Floats, parts: Floats) -> Floats:
        return np.asarray(totals[edge] * (parts / np.bincount(edge, parts)[edge]))

    effort, taken = metres, amounts[END] - amounts[START]
    if len((paces := (engine.travel or engine).roads.paces).entry):
        is_back = (atlas.topology.tail[entries] != walk.edges[TAIL]) | (walk.edges[TURNED] > 0)
        ways = 2 * entries + (is_back & (not atlas.is_directed))
        so_far = np.append(0, np.cumsum(shared(taken, metres)))
        offset = (amounts[START] - so_far[trace.first_point[:-1]])[edge]
        before, after = (
            paces.progress_at(ways[edge], offset + s) for s in (so_far[:-1], so_far[1:])
        )
        effort = np.maximum(after - before, 0) + 1e-15
        taken = paces.progress_at(ways, amounts[END]) - paces.progress_at(ways, amounts[START])
    if len(amounts) > OWN_COST:
        costs = amounts[OWN_COST]
    else:
        costs, is_taken = np.zeros(len(entries)), (taken > 0) & (entries != NONE)
        costs[is_taken] = weights_of(contents)[entries[is_taken]] * taken[is_taken]
    return Segments(
        nodes_of(engine, atlas, trace.marks),
        shared(costs, effort),
        None if contents.length_resolution is None else shared(amounts[LENGTH], metres),
    )


def nodes_of(engine: Engine, atlas: Atlas, marks: Int64s) -> list[Any]:
    """The id of each point of a trace. Only bends from OpenStreetMap have ids."""
    ids, is_bend = engine.ids.ids_of(np.maximum(marks, 0)), marks < 0
    if atlas.streets is NO_STREETS:
        return list(np.where(is_bend, np.array(None), ids).tolist())
    ids = osm_nodes(ids.astype(np.int64, copy=False))
    ids[is_bend] = atlas.streets.bend_nodes[~marks[is_bend]]
    return list(ids.tolist())
