"""A traffic feed: from speeds on a map's segments, or on its ways, to new weights for its edges."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s, spans
from oracle_core.contents import Contents
from oracle_core.errors import ArgumentError
from oracle_core.graph.ids.lookup import Ids
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.readers.tables.columns import (
    Batch,
    Locate,
    as_integers,
    as_numbers,
    join,
    locate_lines,
    refuse_cell,
)
from oracle_core.readers.tables.delimited import DelimitedTable
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.rows import split_rows
from oracle_core.readers.tables.source import FileName, Source, open_source
from oracle_core.readers.tables.table import Table
from oracle_core.readers.tables.text import head_text

_FASTEST = 1000
_OSRM_ROW = re.compile(r"\s*-?\d+, ?-?\d+, ?[^\s,\"]")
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
    """The segment's fraction of its arc's length."""


def read_speeds(path: FileName, contents: Contents, decimal: str | None = None) -> Feed:
    """Read rows of `from_node,to_node,km/h` or of `way,speed`. 0 closes, and a later row wins.

    If the file names only some segments of an edge, the others go back to the profile's speed, so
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
    """The ids (one row of ways, or two of nodes), the speeds, and the line of each."""
    if _OSRM_ROW.match(head_text(source)):
        (*ids, column), locate = join(_first_three_cells(source), 3)
        speeds = as_numbers(column, locate, "speed").astype(np.float64)
    else:
        table = open_table(source, lambda cells: bool(_named_columns(cells)))
        if not table.names:
            return np.empty((1, 0), np.int64), np.empty(0), str
        positions = _columns(table)
        if isinstance(table, DelimitedTable) and not table.has_header and len(positions) == 3:
            table = table.with_ragged_rows()  # OSRM's rows again, as a spreadsheet saves them.
        (*ids, column), locate = table.read(positions)
        speeds = table.numbers(column, locate, "speed", decimal).astype(np.float64)
    cause = f"the speed <> is not from 0 to {_FASTEST:,} km/h"
    refuse_cell(speeds, ~((speeds >= 0) & (speeds <= _FASTEST)), locate, cause)
    what = "way" if len(ids) == 1 else "node"
    return np.stack([as_integers(each, locate, what) for each in ids]), speeds, locate


def _first_three_cells(source: Source) -> Iterator[Batch]:
    """Read OSRM's speed file, in which any row may add a rate and a free-text comment."""
    for rows in split_rows(source, ","):
        rows = rows.where(rows.width > 0)
        rows.require(source, rows.width >= 3, "expected from_node,to_node,speed")
        yield Batch([rows.column(at) for at in range(3)], locate_lines(source.name, rows.line))


def _named_columns(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns whose names fit each role."""
    plain = [re.sub("[^a-z]", "", name.lower()) for name in names]
    return {
        role: found
        for role, pattern in _NAMES.items()
        if (found := [at for at, name in enumerate(plain) if re.fullmatch(pattern, name)])
    }


def _columns(table: Table) -> list[int]:
    if not table.has_header and len(table.names) > 1:
        return list(range(min(len(table.names), 3)))
    named = _named_columns(table.names)
    if len(speeds := named.get("speed", [])) > 1:
        raise table.source.error(
            f"any of {table.listing(speeds)} could be the speed; keep only one"
        )
    for roles in ("from", "to", "speed"), ("way", "speed"):
        if all(role in named for role in roles):
            return [named[role][0] for role in roles]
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
    """For each column of `wanted`, the last equal one of `keys` or NONE; and which keys match."""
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
