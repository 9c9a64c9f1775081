"""Applies edits to the table of edges. A first-release file has no table, so one is made first."""

import warnings
from dataclasses import replace

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Integers, freeze, spans
from oracle_core.contents import Contents
from oracle_core.errors import InputError, LimitError, MethodUnavailableError, OracleWarning
from oracle_core.graph.adjacency import tails
from oracle_core.graph.layout import reverse
from oracle_core.graph.resolution import Resolution
from oracle_core.graph.simple import MOST_ENTRIES
from oracle_core.graph.streets import Streets
from oracle_core.graph.topology import Metric, Topology, Written, as_stored, rows_of
from oracle_core.graph.turns import Expansion, Links, zones_of
from oracle_core.graph.weights import validated
from oracle_core.indexes.geo.index import EARTH_RADIUS
from oracle_core.updates.changes import Changes, Edits, row_count, with_weights

_BUILD_AGAIN = "Build it again from the graph"


def edited(old: Contents, edits: Edits) -> Contents:
    """The contents with the new table of edges, but still the old graph and indexes."""
    topology, metric, added = old.topology, old.metric, len(edits.new_tail)
    assert topology is not None
    assert metric is not None
    metric = metric._replace(weight=with_weights(metric.weight, edits))
    if not added:
        return replace(old, metric=metric, mapped=None)
    first_row, turns, streets = row_count(old), old.turns, old.streets
    if max(first_row, len(topology.tail)) + added > MOST_ENTRIES:
        raise LimitError(f"a graph may have at most {MOST_ENTRIES:,} edges")
    if turns is not None:
        turns = turns._replace(
            expansion=_with_links(turns.expansion, edits.new_tail, edits.new_head)
        )
    if streets is not None:
        streets = _with_streets(streets, first_row + added, metric.weight[-added:])
    if old.facts.length_exponent is not None:
        lengths = np.append(metric.length, _new_lengths(old, edits.new_tail, edits.new_head))
        metric = metric._replace(length=as_stored(validated(lengths, str)))
    rows = topology.row
    if len(rows) or first_row != len(topology.tail):
        rows = np.append(rows_of(topology), np.arange(added, dtype=np.int32) + first_row)
    ends = np.append(topology.tail, edits.new_tail), np.append(topology.head, edits.new_head)
    topology, metric, turns, streets = freeze((Topology(*ends, rows), metric, turns, streets))
    return replace(old, topology=topology, metric=metric, turns=turns, streets=streets, mapped=None)


def with_table(contents: Contents) -> Contents:
    """Give a first-release file a table of edges, made from its arcs. Other rows are lost."""
    if contents.topology is not None:
        return contents
    graph, facts = contents.graph, contents.facts
    tail, head = tails(graph.arcs), graph.arcs.head
    listed = np.arange(len(head))
    if not facts.directed:
        # An edge has two rows if the input listed it both ways.
        listed = np.flatnonzero((tail < head) | (graph.row != graph.row[reverse(graph.arcs)[1]]))
    listed = listed[np.argsort(graph.row[listed], kind="stable")]
    lengths = None
    if contents.length_resolution is not None:
        lengths = _as_written(graph.length[listed], contents.length_resolution)
    weights = _as_written(graph.arcs.weight[listed], contents.resolution)
    return replace(
        contents,
        facts=replace(facts, lacks_rows=True),
        topology=freeze(Topology(tail[listed], head[listed], graph.row[listed])),
        metric=freeze(Metric(as_stored(weights), as_stored(lengths))),
    )


def require_whole_table(contents: Contents, changes: Changes) -> None:
    if contents.facts.lacks_rows and changes.sources is None and changes.edges is None:
        raise MethodUnavailableError(
            f"the file is of the first release, and does not list every input row. {_BUILD_AGAIN}"
        )


def require_no_hidden_effect(contents: Contents, changes: Changes, edits: Edits) -> None:
    """Refuse a change whose result could depend on rows that a first-release file lacks."""
    if not contents.facts.lacks_rows:
        return
    assert contents.metric is not None
    if len(edits.new_tail):
        doubtful, cause = edits.change[-len(edits.new_tail) :], "which row is free for a new edge"
    elif changes.edges is None:
        return
    elif contents.facts.directed:
        doubtful, cause = edits.change, "whether that row also gave an arc the other way"
    else:
        doubtful = edits.change[edits.weight[edits.change] > contents.metric.weight[edits.entry]]
        cause = "whether a parallel edge would then be lighter"
    if len(doubtful):
        raise InputError(
            f"{changes.where(int(doubtful.min()))}: the file is of the first release, and does "
            f"not say {cause}. {_BUILD_AGAIN}"
        )


def _as_written(units: Integers, resolution: Resolution) -> Written:
    whole = units.astype(np.int64)
    exponent = resolution.exponent
    if exponent >= 0 and int(whole.max(initial=0)) * 10**exponent < 2**63 and exponent < 19:
        return np.asarray(whole * 10**exponent)
    return validated(resolution.to_floats(whole), str)


def _with_links(expansion: Expansion, tail: Int32s, head: Int32s) -> Expansion:
    """Add new arcs to the turn graph. Every turn onto or off them is free, except at a zone."""
    (vertex, sink, arrival, links), zones = expansion, zones_of(expansion)
    low, high = (np.searchsorted(vertex[len(sink) :], tail, side) for side in ("left", "right"))
    arc, node = spans(low + len(sink), np.where(np.isin(tail, zones), 0, high - low))
    arrives = node != sink[tail[arc]]
    arc, node = np.append(np.arange(len(tail)), arc[arrives]), np.append(tail, node[arrives])
    order = np.argsort(arc, kind="stable")
    onward = np.where(np.isin(head, zones), sink[head], head)
    links = Links(
        np.append(links.tail, node[order].astype(np.int32)),
        np.append(links.head, onward[arc[order]]),
        np.append(links.entry, (arc[order] + len(arrival)).astype(np.int32)),
        np.pad(links.cost, (0, len(arc))),
    )
    return Expansion(vertex, sink, np.append(arrival, onward), links)


def _with_streets(streets: Streets, rows: int, weights: Written) -> Streets:
    """Add new edges as nameless roads of the lowest class, whose travel time is their weight."""
    added = rows - len(streets.way)
    seconds = np.zeros((added, 2))
    seconds[-len(weights) :] = np.where(weights < np.inf, weights, 0)[:, None]
    blank = {name: np.pad(getattr(streets, name), (0, added)) for name in Streets._fields[:5]}
    rank = np.pad(streets.rank, (0, added), constant_values=streets.rank.max(initial=0))
    return streets._replace(**blank, rank=rank, seconds=np.vstack([streets.seconds, seconds]))


def _new_lengths(contents: Contents, tail: Int32s, head: Int32s) -> Floats:
    """The great-circle length of new edges. Whole metres, so every machine writes the same file."""
    if contents.geography is None:
        warnings.warn(
            f"the graph has no coordinates, so {len(tail):,} new "
            f"{'edge gets' if len(tail) == 1 else 'edges get'} a length of 0",
            OracleWarning,
            stacklevel=5,
        )
        return np.zeros(len(tail))
    (west, south), (east, north) = (
        np.radians(contents.geography.points[e]).T for e in (tail, head)
    )
    across = np.cos(south) * np.cos(north) * np.sin((east - west) / 2) ** 2
    chord = np.sqrt(np.minimum(np.sin((north - south) / 2) ** 2 + across, 1))
    return np.asarray(np.rint(2 * EARTH_RADIUS * np.arcsin(chord)))
