"""A traffic feed: from speeds on a map's segments, or on its ways, to new weights for its edges."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import NONE, Floats, Int64s, spans
from oracle_core.contents import Contents
from oracle_core.errors import ArgumentError
from oracle_core.graph.ids.lookup import Ids
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.readers.tables.columns import Column, Locate, as_integers, as_numbers, refuse_cell
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.source import FileName, Source, open_source
from oracle_core.readers.tables.table import Table

_FASTEST = 1000
_OSRM_ROW = re.compile(rb"\s*-?\d+, ?-?\d+, ?[\d.]+ ?[,\r\n]")
_NAMES = {
    "way": r"(osm)?way(id)?|osmid",
    "from": r"(from|source|start|u)(osm)?(node)?(id)?",
    "to": r"(to|target|end|v)(osm)?(node)?(id)?",
    "speed": r"(edge)?speed(in)?(kmh|kph)?|kmh|kph",
}


class Feed(NamedTuple):
    entries: Int64s
    """Of the topology."""
    weights: Floats
    rows: int
    unmatched: int
    """The rows that name no road of the map."""


class _Segments(NamedTuple):
    """The straight pieces of every arc of the map, in the direction of travel."""

    entry: Int64s
    nodes: Int64s
    """The OpenStreetMap nodes at their starts, and at their ends."""
    share: Floats
    """Of its arc's length."""


def read_speeds(path: FileName, contents: Contents, decimal: str | None = None) -> Feed:
    """Rows of `from_node,to_node,km/h` or of `way,speed`. 0 closes, and the last row prevails.

    The segments of a named edge that the file does not name take the profile's speed again, so
    the same file always gives the same weights.
    """
    streets, topology, metric = contents.streets, contents.topology, contents.metric
    if streets is None or topology is None or metric is None or contents.facts.unit != "s":
        raise ArgumentError(
            "--speeds needs a file that this version built from OpenStreetMap, with its times"
        )
    segments = _segments(contents)
    with open_source(path) as source:
        keys, speeds, locate = _read(source, decimal)
        if len(keys) == 1:
            named, is_known = _last_match(keys, streets.way[topology.row[segments.entry]][None])
        else:
            named, is_known = _last_match(keys, segments.nodes)
            if not contents.facts.directed:
                named = _both_ways(
                    named, _last_match(keys, segments.nodes[::-1])[0], speeds, source
                )
        if len(speeds) and not is_known.any():
            raise source.error(f"none of its {len(speeds):,} rows names a road of this map")
        if unmatched := int(np.count_nonzero(~is_known)):
            source.warn(
                f"{unmatched:,} of {len(speeds):,} rows match no road, and were skipped; "
                f"the first is at {locate(int(is_known.argmin()))}"
            )

    entries = np.unique(segments.entry[named != NONE])
    is_changed = np.isin(segments.entry, entries)
    entry, share, named = segments.entry[is_changed], segments.share[is_changed], named[is_changed]
    row = topology.row[entry]
    assert contents.geography is not None
    usual = streets.seconds[row, (topology.tail[entry] != contents.geography.bend_start[row]) * 1]
    speed = np.append(speeds, 1)[named]
    stated = 3.6 * metric.length[entry] / np.maximum(speed, 1e-3)
    seconds = np.where(speed == 0, np.inf, share * np.where(named == NONE, usual, stated))
    sums = np.bincount(entries.searchsorted(entry), seconds, len(entries))
    units = min(contents.resolution.divisor, 100) if contents.facts.resolution_is_given else 100
    return Feed(entries, np.maximum(np.rint(units * sums), 1) / units, len(speeds), unmatched)


def _read(source: Source, decimal: str | None) -> tuple[Int64s, Floats, Locate]:
    """A row of ways or two of nodes, and the speeds."""
    if _OSRM_ROW.match(source.head):
        (*ids, column), locate = _first_three_cells(source)
        speeds = as_numbers(column, locate, "speed").astype(np.float64)
    else:
        table = open_table(source, lambda cells: bool(_named_columns(cells)))
        if not table.names:
            return np.empty((1, 0), np.int64), np.empty(0), str
        (*ids, column), locate = table.read(_columns(table))
        speeds = table.numbers(column, locate, "speed", decimal).astype(np.float64)
    cause = f"the speed <> is not from 0 to {_FASTEST:,} km/h"
    refuse_cell(speeds, ~((speeds >= 0) & (speeds <= _FASTEST)), locate, cause)
    what = "way" if len(ids) == 1 else "node"
    return np.stack([as_integers(each, locate, what) for each in ids]), speeds, locate


def _first_three_cells(source: Source) -> tuple[list[Column], Locate]:
    """Any row of OSRM's file may add a rate and a comment, so it is no regular table."""
    text = b"".join(source.chunks()).decode(errors="replace")
    lines = pc.utf8_trim_whitespace(
        pc.split_pattern(pa.array([text], pa.large_string()), "\n")[0].values
    )
    numbers = np.flatnonzero(np.asarray(pc.utf8_length(lines)))
    cells = pc.split_pattern(lines.take(numbers), ",", max_splits=3)
    if (short := np.asarray(pc.list_value_length(cells)) < 3).any():
        raise source.error("expected from_node,to_node,speed", int(numbers[short.argmax()]) + 1)
    columns = [pc.utf8_trim_whitespace(pc.list_element(cells, place)) for place in range(3)]
    return columns, lambda row: source.at(int(numbers[row]) + 1)


def _named_columns(names: Sequence[str]) -> dict[str, int]:
    plain = [re.sub("[^a-z]", "", name.lower()) for name in names]
    return {
        role: position
        for position, name in reversed(list(enumerate(plain)))
        for role, pattern in _NAMES.items()
        if re.fullmatch(pattern, name)
    }


def _columns(table: Table) -> list[int]:
    if not table.has_header and len(table.names) > 1:
        return list(range(min(len(table.names), 3)))
    named = _named_columns(table.names)
    for roles in ("from", "to", "speed"), ("way", "speed"):
        if all(role in named for role in roles):
            return [named[role] for role in roles]
    raise table.source.error(
        f"has the columns {table.listing()}, where from_node,to_node,speed or way,speed were "
        "expected, in km/h"
    )


def _segments(contents: Contents) -> _Segments:
    streets, topology, geography = contents.streets, contents.topology, contents.geography
    assert streets is not None
    assert topology is not None
    assert geography is not None
    entries = np.flatnonzero(topology.row < len(streets.way))
    tail, head, row = (column[entries] for column in topology)
    first, bends = geography.first_bend[row], np.diff(geography.first_bend)[row]
    owner, place = spans(np.zeros(len(row), np.int64), bends + 1)

    # Number the vertices and then the bends as one list of nodes.
    vertices = np.arange(contents.facts.vertices, dtype=np.int32)
    nodes = np.append(Ids(contents.graph.ids).ids_of(vertices).astype(np.int64), streets.bend_nodes)
    points = np.concatenate([geography.points, geography.bends])
    is_reversed = (geography.bend_start[row] != tail)[owner]

    def node_at(place: Int64s) -> Int64s:
        bend = len(vertices) + first[owner] + np.where(is_reversed, bends[owner] - place, place - 1)
        return np.where(place == 0, tail[owner], np.where(place > bends[owner], head[owner], bend))

    ends = np.stack([node_at(place), node_at(place + 1)])
    metres = np.rint(1000 * metres_between(*points[ends])) + 1e-6
    return _Segments(entries[owner], nodes[ends], metres / np.bincount(owner, metres)[owner])


def _last_match(keys: Int64s, wanted: Int64s) -> tuple[Int64s, Any]:
    """For each column of `wanted`, the last equal one of `keys` or NONE; and which keys occur."""
    both = np.concatenate([keys, wanted], axis=1)
    number = np.zeros(both.shape[1], np.int64)
    for side in both:
        distinct, position = np.unique(side, return_inverse=True)
        number = number * len(distinct) + position
    number, count = np.unique(number, return_inverse=True)[1], keys.shape[1]
    last = np.full(len(number), NONE)
    np.maximum.at(last, number[:count], np.arange(count))
    return last[number[count:]], np.isin(number[:count], number[count:])


def _both_ways(along: Int64s, against: Int64s, speeds: Floats, source: Source) -> Int64s:
    """An undirected map has one speed for both directions: the lower."""
    forward, backward = (np.append(speeds, np.inf)[named] for named in (along, against))
    if (forward != backward).any():
        source.warn(
            "the map is undirected, so a speed holds both ways, and the lower of two counts. "
            "Build it with --directed to keep them apart"
        )
    return np.where(forward <= backward, along, against)
