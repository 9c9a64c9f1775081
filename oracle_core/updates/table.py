"""Applies edits to the table of edges."""

from dataclasses import replace
from typing import Any

import numpy as np

from oracle_core.base.arrays import freeze
from oracle_core.contents import Contents
from oracle_core.graph.ids.index import IdTable
from oracle_core.graph.streets import Streets
from oracle_core.graph.topology import Topology, Written, as_stored, rows_of
from oracle_core.graph.weights import validated
from oracle_core.updates import links
from oracle_core.updates.edits import Edits, with_weights


def edited(old: Contents, edits: Edits) -> Contents:
    """The contents with the new table of edges, but still the old graph and indexes."""
    topology, metric, (_, tail, head, length) = old.topology, old.metric, edits.growth
    added = len(tail)
    weight = with_weights(metric.weight, old.entry_count + added, edits.entry, edits.weight)
    metric = metric._replace(weight=weight)
    if not added:
        return replace(old, metric=metric, mapped=None)
    first_row, turns, streets = old.row_count, old.turns, old.streets
    if streets is not None:
        streets = _with_streets(streets, first_row + added, metric.weight[-added:])
    if old.facts.length_exponent is not None:
        metric = metric._replace(length=as_stored(validated(np.append(metric.length, length), str)))
    rows = topology.row
    if len(rows) or first_row != len(topology.tail):
        rows = np.append(rows_of(topology), np.arange(added, dtype=np.int32) + first_row)
    ends = np.append(topology.tail, tail), np.append(topology.head, head)
    topology, metric, streets = freeze((Topology(*ends, rows), metric, streets))
    if turns is not None:
        expansion = links.extended(turns.expansion, topology, old.facts.vertices)
        turns = turns._replace(expansion=expansion)
    return replace(old, topology=topology, metric=metric, turns=turns, streets=streets, mapped=None)


def with_vertices(old: Contents, ids: IdTable) -> Contents:
    """The contents with a longer table of ids, whose new vertices have no edges."""
    graph, facts = old.graph, old.facts
    if not (added := len(ids.numbers) + len(ids.texts.offsets) - 1 - facts.vertices):
        return old
    arcs = graph.arcs._replace(first_out=freeze(np.pad(graph.arcs.first_out, (0, added), "edge")))
    facts = replace(facts, vertices=facts.vertices + added, components=facts.components + added)
    return replace(old, graph=graph._replace(arcs=arcs, ids=ids), facts=facts, mapped=None)


def _with_streets(streets: Streets, rows: int, weights: Written) -> Streets:
    """Add new edges as nameless roads of the lowest class, whose travel time is their weight."""
    added = rows - len(streets.way)
    seconds = np.zeros((added, 2))
    seconds[-len(weights) :] = np.where(weights < np.inf, weights, 0)[:, None]
    names = Streets._fields[:5]
    blank: dict[str, Any] = {name: np.pad(getattr(streets, name), (0, added)) for name in names}
    rank = np.pad(streets.rank, (0, added), constant_values=streets.rank.max(initial=0))
    return streets._replace(**blank, rank=rank, seconds=np.vstack([streets.seconds, seconds]))
