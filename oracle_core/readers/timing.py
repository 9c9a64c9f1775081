"""Giving a graph what depends on the time: a table's windows, and a time zone."""

import unicodedata
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s, Integers, freeze, spans
from oracle_core.errors import InputError, UnmatchedWarning, shorten
from oracle_core.graph import patterns
from oracle_core.graph.ids.columns import as_column, entry
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.ids.numbering import build_table
from oracle_core.graph.patterns import Windows
from oracle_core.graph.schedule import (
    NO_SCHEDULE,
    as_bytes,
    opened,
)
from oracle_core.graph.simple import SimpleGraph
from oracle_core.graph.streets import osm_nodes
from oracle_core.graph.topology import rows_of
from oracle_core.indexes.geo.build import positions_of
from oracle_core.indexes.geo.segments import list_segments, shares_by_length
from oracle_core.readers.tables.schedule import Rows, schedule_in
from oracle_core.readers.tables.source import Source

_BOTH_WAYS = ". The graph is undirected, so a row names both directions; --directed parts them"


class _Named(NamedTuple):
    """What the rows of a table name. One row may name several entries."""

    line: Int64s
    entry: Int64s
    segment: Int64s
    """A number that no other segment has, or NONE for the whole entry."""
    share: Floats
    """Of the entry's length."""


def with_zone(graph: SimpleGraph, zone: str) -> SimpleGraph:
    return replace(graph, schedule=(graph.schedule or NO_SCHEDULE)._replace(zone=as_bytes(zone)))


def described(graph: SimpleGraph) -> str:
    found = (graph.schedule or NO_SCHEDULE).patterns
    edges, kinds = np.count_nonzero(found.of_entry != NONE), len(found.timetable)
    return f"for {edges:,} of {len(graph.topology.tail):,} edges; distinct patterns: {kinds:,}"


def with_table(graph: SimpleGraph, source: Source, decimal: str | None) -> SimpleGraph:
    if graph.unit not in (None, "s"):
        raise source.error(f"needs weights in seconds, and the graph's are in {graph.unit}")
    ids = Ids(build_table(graph.ids))
    rows = schedule_in(source, decimal, _Known(ids))
    if rows.are_speeds and not len(graph.metric.length):
        raise source.error("has speeds, which need lengths: build with --length-column")
    if rows.named_by == "way" and graph.streets is None:
        raise source.error("names ways, which only a graph from OpenStreetMap has")
    named = _named(graph, rows, ids)
    _require_matched(graph, rows, named, ids)
    # A way has many entries. One of them is enough to work out the pattern that they share.
    model = patterns.models_of(named.entry, named.line << 32 | named.segment + 1)
    named = _Named._make(column[model[named.entry] == named.entry] for column in named)
    value = rows.amount[named.line]
    if rows.are_speeds:
        value = np.divide(-3.6, value, out=np.full(len(value), np.inf), where=value > 0)
    hint = _BOTH_WAYS if rows.named_by == "ends" and not graph.directed else ""

    def windows_of(chosen: Int64s, edge: Int64s, values: Floats) -> Windows:
        line = named.line[chosen]
        daily = Windows(edge, rows.start[line], rows.end[line], values, line)
        return patterns.disjoint(patterns.each_day(daily, rows.days[line]), rows.locate, hint)

    whole, parts = np.flatnonzero(named.segment == NONE), np.flatnonzero(named.segment != NONE)
    windows = windows_of(whole, named.entry[whole], value[whole])
    if len(parts):
        _, first, number = np.unique(named.segment[parts], True, True)
        entries, share = named.entry[parts], named.share[parts]
        seconds = value[parts] * np.where(
            value[parts] < 0, -share * graph.metric.length[entries], 1
        )
        usual = opened(graph.schedule, graph.metric.weight).astype(np.float64)
        some = windows_of(parts, number, seconds)
        usual_part = (share * usual[entries])[first][some.edge]
        sums = patterns.summed(some._replace(edge=entries[first][some.edge]), usual_part, usual)
        both = Windows._make(map(np.concatenate, zip(windows, sums, strict=True)))
        windows = patterns.disjoint(both, rows.locate, hint)
    found = patterns.patterns_of(windows, 10**6 if graph.streets is None else 100)
    of_entry = np.pad(found.of_entry, (0, len(model) - len(found.of_entry)), constant_values=NONE)
    found = found._replace(of_entry=of_entry[model])
    return replace(graph, schedule=freeze((graph.schedule or NO_SCHEDULE)._replace(patterns=found)))


class _Known:
    def __init__(self, ids: Ids) -> None:
        self._ids = ids

    def __contains__(self, id: object) -> bool:
        return self._ids.find(id) != NONE


def _named(graph: SimpleGraph, rows: Rows, ids: Ids) -> _Named:
    topology = graph.topology
    if rows.named_by == "ends":
        ends = (ids.find_all(as_column(column, "ids")) for column in rows.keys)
        keys, own = _pairs(graph, *ends), _pairs(graph, topology.tail, topology.head)
    elif rows.named_by == "way" and graph.streets is not None:
        keys, own = rows.keys[0], graph.streets.way[rows_of(topology)]
    else:
        keys, own = rows.keys[0], rows_of(topology).astype(np.int64)
    line, entries = _join(keys, own)
    whole = _Named(line, entries, np.full(len(line), NONE), np.ones(len(line)))
    loose = np.flatnonzero(np.bincount(line, minlength=len(keys)) == 0)
    if rows.named_by != "ends" or graph.streets is None or not len(loose):
        return whole
    if not all(isinstance(column, np.ndarray) for column in rows.keys):
        return whole
    parts = _segments(graph, np.stack([column[loose] for column in rows.keys]))
    parts = parts._replace(line=loose[parts.line])
    return _Named._make(map(np.concatenate, zip(whole, parts, strict=True)))


def _segments(graph: SimpleGraph, nodes: Int64s) -> _Named:
    """The segments between neighbouring nodes of a map. `nodes` has a row for each end."""
    streets, positions = graph.streets, positions_of(graph, None)
    assert streets is not None
    assert positions is not None
    found = list_segments(graph.topology, positions, np.arange(len(graph.topology.tail)))
    node = np.append(osm_nodes(np.asarray(graph.ids, np.int64)), streets.bend_nodes)
    distinct, position = np.unique(nodes, return_inverse=True)
    number = Ids(build_table(distinct)).find_all(node)
    keys = _pairs(graph, *position.reshape(2, -1))
    line, segment = _join(keys, _pairs(graph, *number[found.ends]))
    return _Named(line, found.owner[segment], segment, shares_by_length(positions, found)[segment])


def _pairs(graph: SimpleGraph, one: Integers, other: Integers) -> Int64s:
    """A key for each pair of numbers. It is negative if either is NONE."""
    if not graph.directed:
        one, other = np.minimum(one, other), np.maximum(one, other)
    return np.asarray(one.astype(np.int64) << 32 | other)


def _join(keys: Integers, own: Integers) -> tuple[Int64s, Int64s]:
    """The positions of all pairs of equal items."""
    order = np.argsort(own, kind="stable")
    first, end = own[order].searchsorted(keys), own[order].searchsorted(keys, "right")
    key, position = spans(first, end - first)
    return key, order[position]


def _require_matched(graph: SimpleGraph, rows: Rows, named: _Named, ids: Ids) -> None:
    """As in an update, only a map's speeds may name roads that it lacks."""
    is_lost = np.bincount(named.line, minlength=len(rows.days)) == 0
    if not (lost := int(np.count_nonzero(is_lost))):
        return
    line = int(is_lost.argmax())
    if graph.streets is not None and rows.are_speeds and lost < len(is_lost):
        message = f"{lost:,} of {len(is_lost):,} rows match no road, and were skipped"
        warning = UnmatchedWarning(f"{message}; the first is {rows.locate(line)}", lost)
        warnings.warn(warning, stacklevel=4)
        return
    keys = [entry(as_column(column, "ids"), line) for column in rows.keys]
    if rows.named_by != "ends":
        raise InputError(f"{rows.locate(line)}: there is no {rows.named_by} {shorten(keys[0])}")
    cause = f"no edge leads from {shorten(keys[0])} to {shorten(keys[1])}"
    # On a map, an end may also be a bend.
    if graph.streets is None and (unknown := [key for key in keys if ids.find(key) == NONE]):
        cause += f", since the graph has no vertex {shorten(unknown[0])}"
        if any(ids.find(unicodedata.normalize(f, unknown[0])) != NONE for f in ("NFC", "NFD")):
            cause += "; it has that name in another Unicode form"
    raise InputError(f"{rows.locate(line)}: {cause}")
