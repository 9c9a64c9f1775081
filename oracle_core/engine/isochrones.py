"""How far along each road one gets from a source, and the area that this covers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Floats
from oracle_core.engine.engine import Engine
from oracle_core.engine.methods.base import Method
from oracle_core.engine.places import Ends, Positions, as_stops
from oracle_core.engine.sweeps import Sweeper
from oracle_core.indexes.geo.area import Reach, area_of
from oracle_core.indexes.geo.stretches import Stretches


def areas_within(
    engine: Engine, source: int | Positions, origin: Floats, limits: Sequence[float]
) -> list[dict[str, Any]]:
    """A GeoJSON geometry for each limit, from one search. `origin` is where the source lies."""
    contents, stretches = engine.contents, engine.map.locator().stretches
    method = engine.method("exact")
    ends = engine.roads.ends(method, as_stops(source), arriving=False)
    reached = _by_node(method, ends, max(limits))
    at_vertex = (
        reached[: contents.facts.vertices]
        if contents.turns is None
        else reached[contents.turns.expansion.sink]
    )
    stretch, is_against, start, cost, weight = _departures(engine, stretches, ends, reached)
    areas = []
    for limit in limits:
        taken = np.flatnonzero(cost <= limit if limit < np.inf else cost < limit)
        left = np.divide(
            limit - cost[taken], weight[taken], out=np.ones(len(taken)), where=weight[taken] > 0
        )
        shares = np.stack([start[taken], np.minimum(start[taken] + left, 1)], axis=1)
        shares = np.where(is_against[taken, None], 1 - shares[:, ::-1], shares)
        vertices = (at_vertex <= limit * (1 + 1e-12)) & (at_vertex < np.inf)
        areas.append(
            area_of(engine.geography, stretches, Reach(stretch[taken], shares, vertices, origin))
        )
    return areas


def _by_node(method: Method, ends: Ends, limit: float) -> Floats:
    """The distance to each node, or less by under a unit; inf past the limit."""
    resolution = method.contents.resolution
    seeds = (ends.cost / resolution.value).astype(np.int64)
    units, _ = Sweeper(method.network.arcs).nearest(
        ends.node, seeds, resolution.units_within(limit)
    )
    return resolution.to_floats(units)


def _departures(engine: Engine, stretches: Stretches, ends: Ends, reached: Floats) -> list[Any]:
    """Columns of each start on a stretch: which, whether against it, the share, cost and weight."""
    count, turns = len(stretches.along), engine.contents.turns
    entry, stretch = np.append(stretches.along, stretches.against), np.tile(np.arange(count), 2)
    is_against, weights = (
        np.arange(2 * count) >= count,
        np.append(engine.roads.metric.weight, np.inf),
    )
    if turns is None:
        cost = reached[np.append(stretches.tail, stretches.head)]
    else:
        links, by_entry = turns.expansion.links, np.full(len(weights), np.inf)
        np.minimum.at(by_entry, links.entry, reached[links.tail] + links.cost)
        cost = by_entry[entry]
    cost[entry == NONE] = np.inf
    columns = [stretch, is_against, np.zeros(2 * count), cost, weights[entry]]
    # A source partway along an edge sets out on that edge at no cost.
    way = 2 * entry.astype(np.int64) + (is_against & (not engine.contents.facts.directed))
    for own, share in zip(ends.way[ends.way != NONE], ends.share[ends.way != NONE], strict=True):
        for at in np.flatnonzero(way == own):
            more = stretch[at], is_against[at], share, 0.0, weights[entry[at]]
            columns = [np.append(*parts) for parts in zip(columns, more, strict=True)]
    return columns
