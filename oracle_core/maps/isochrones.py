"""Isochrones: how far along each road a source reaches, and the area that this covers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.engine.places import Ends, Positions, as_stops
from oracle_core.engine.ranges import nearest_ends
from oracle_core.maps.access import fill_open_entries
from oracle_core.maps.contours import Reach, area_of
from oracle_core.maps.roadmap import RoadMap
from oracle_core.maps.stretches import sides_from


def areas_within(
    roadmap: RoadMap,
    source: int | Positions,
    origin: Floats,
    limits: Sequence[float],
    reverse: bool,
) -> list[dict[str, Any]]:
    """A GeoJSON geometry for each limit, from one search. `origin` is where the source lies."""
    engine, stretches = roadmap.engine, roadmap.atlas.stretches
    method, travel = engine.method("exact"), engine.travel
    roads = (travel or engine).roads
    ends = roads.ends(engine.plain.method("exact"), as_stops(source), reverse)
    if not len(ends.node):
        return [{"type": "MultiPolygon", "coordinates": []} for _ in limits]
    nodes = np.arange(engine.contents.nodes, dtype=np.int32)
    if travel is None:
        reached, _ = nearest_ends(method, ends, nodes, max(limits), reverse)
    else:
        reached, _ = travel.sweep(as_stops(source), max(limits), reverse)
    vertices = np.unique(engine.vertex_of(nodes[reached < np.inf]))
    at_vertex = reached[vertices if reverse else engine.sinks(vertices)]
    side, start, cost, way = _departures(roadmap, vertices, ends, reached, reverse)
    entry = (way >> 1).astype(np.int32)
    weight = roadmap.locator().access.weight[entry]
    areas = []
    for limit in limits:
        taken = np.flatnonzero((cost <= limit) & (cost < np.inf))
        left = np.divide(
            limit - cost[taken], weight[taken], out=np.ones(len(taken)), where=weight[taken] > 0
        )
        if travel is not None:
            left = travel.covered(entry[taken], cost[taken], limit)
        progress = start[taken], np.minimum(start[taken] + left, 1)
        shares = np.stack([roads.paces.shares_at(way[taken], each) for each in progress], axis=1)
        shares = np.where(side[taken, None] & 1, 1 - shares[:, ::-1], shares)
        in_range = vertices[(at_vertex <= limit * (1 + 1e-12)) & (at_vertex < np.inf)]
        reach = Reach(side[taken] >> 1, shares, in_range, origin)
        areas.append(area_of(roadmap.geography, stretches, reach))
    return areas


def _departures(
    roadmap: RoadMap, vertices: Int32s, own: Ends, reached: Floats, reverse: bool
) -> list[Any]:
    """Every way to set out along a stretch, from some vertices or from the source's `own` edge.

    The four columns are the side, the start's progress on it, the cost so far, and the way in the
    side's direction. With `reverse`, the traffic on each comes the other way.
    """
    engine, stretches, access = roadmap.engine, roadmap.atlas.stretches, roadmap.locator().access
    topology, is_on_edge = access.topology, own.way != NONE
    own_way, behind = own.way[is_on_edge], own.progress[is_on_edge]
    around = np.append(topology.tail[own_way >> 1], topology.head[own_way >> 1])
    side = sides_from(stretches, np.union1d(vertices, around))
    entry = np.empty_like(side)
    fill_open_entries(stretches, access, side ^ np.int32(reverse), entry)
    side, entry = side[entry != NONE], entry[entry != NONE]

    # Each is a place at the very start of its edge, whose ends have the costs of turning into it.
    is_flipped = np.zeros(len(side), np.bool_)
    if not access.is_directed:
        is_flipped = (side & 1 != reverse) != (topology.tail[entry] != stretches.tail[side >> 1])
    along, against = (np.where(is_flipped == which, entry, np.int32(NONE)) for which in (0, 1))
    places = Positions(along, against, 1.0 * (is_flipped != reverse), np.full_like(entry, NONE))
    if engine.travel is None:
        ends = engine.roads.ends(engine.method("exact"), places, arriving=not reverse)
        cost, owner = np.full(len(side), np.inf), np.arange(len(side)).repeat(np.diff(ends.first))
        np.minimum.at(cost, owner, reached[ends.node] + ends.cost)
    else:
        cost = engine.travel.entering(places, reached)

    way = 2 * entry + is_flipped
    at, which = np.nonzero(way[:, None] == own_way)
    start = np.append(np.zeros(len(side)), 1 - behind[which] if reverse else behind[which])
    side, way = np.append(side, side[at]), np.append(way, way[at])
    return [side, start, np.append(cost, np.zeros(len(at))), way ^ int(reverse)]
