"""A traffic feed: from speeds on a map's segments, or on its ways, to the times of segments."""

import warnings
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int64s
from oracle_core.contents import Contents
from oracle_core.engine import segments
from oracle_core.errors import ArgumentError, InputError, OracleWarning, UnmatchedWarning
from oracle_core.graph.layers import Settings
from oracle_core.graph.sources import as_weights
from oracle_core.graph.topology import rows_of
from oracle_core.graph.weights import Locate
from oracle_core.indexes.geo.segments import Segments
from oracle_core.updates.change import Change
from oracle_core.updates.segments import between_nodes, last_match

_FASTEST = 1000


def resolve(
    contents: Contents, keys: dict[str, list[Any]], kmh: Any, locate: Locate | None
) -> Change:
    """`keys` has the columns of nodes, ways and edges. A speed of 0 closes; a later row wins."""
    if not segments.has_segments(contents) or contents.facts.unit != "s":
        raise ArgumentError("speeds need a file that was built from OpenStreetMap, with its times")
    by, *others = [key for key, given in keys.items() if any(c is not None for c in given)] or [
        "ways"
    ]
    if others:
        raise ArgumentError(
            f"name the roads either by their {by} or by their {others[0]}, not both"
        )
    locate = locate or "speed {}".format
    ids, speeds = _checked(keys[by], kmh, locate)
    if not len(speeds):
        return Change()
    if by == "nodes":
        found, named, against, is_known = between_nodes(contents, ids)
        if not contents.facts.directed:
            named = _both_ways(named, against, speeds)
    else:
        found, named, is_known = _on_whole_edges(contents, ids[0], by == "ways")
    if unmatched := int(np.count_nonzero(~is_known)):
        first = locate(int(is_known.argmin()))
        if unmatched == len(speeds):
            raise InputError(f"{first}: none of the {unmatched:,} rows names a road of this map")
        message = f"{unmatched:,} of {len(speeds):,} rows match no road, and were skipped"
        warnings.warn(UnmatchedWarning(f"{message}; the first is {first}", unmatched), stacklevel=3)
    chosen = np.flatnonzero(named != NONE)
    entry, speed = found.entry[chosen], speeds[named[chosen]]
    metres = segments.shares_of(contents, found)[chosen] * contents.metric.length[entry]
    seconds = np.where(speed == 0, np.inf, 3.6 * metres / np.maximum(speed, 1e-3))
    return Change(segments=Settings(entry, found.place[chosen], seconds))


def _on_whole_edges(
    contents: Contents, keys: Int64s, are_ways: bool
) -> tuple[Segments, Int64s, Bools]:
    assert contents.streets is not None
    rows = rows_of(contents.topology)
    entries = segments.on_the_map(contents, np.ones(len(rows), np.bool_))
    own = contents.streets.way[rows[entries]] if are_ways else rows[entries].astype(np.int64)
    named, is_known = last_match(keys, own)
    found = segments.segments_of(contents, entries[named != NONE])
    return found, named[named != NONE][found.owner], is_known


def _checked(keys: list[Any], kmh: Any, locate: Locate) -> tuple[Int64s, Floats]:
    if kmh is None or any(column is None for column in keys):
        raise ArgumentError("give from_nodes, to_nodes and kmh, or else ways and speeds")
    speeds = as_weights(kmh, 1).astype(np.float64)
    for row in np.flatnonzero(~((speeds >= 0) & (speeds <= _FASTEST)))[:1].tolist():
        raise InputError(
            f"{locate(row)}: the speed {speeds[row]:g} is not from 0 to {_FASTEST:,} km/h"
        )
    try:
        given = [np.asarray(column) for column in keys]
        with np.errstate(invalid="ignore"):
            ids = np.stack([column.astype(np.int64) for column in given])
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentError(f"nodes and ways must be columns of whole numbers: {error}") from None
    if ids.shape[1:] != speeds.shape:
        raise ArgumentError(f"there are {len(speeds):,} speeds, but {ids[0].size:,} roads")
    for column, whole in zip(given, ids, strict=True):
        if column.dtype.kind == "f" and (column != whole).any():
            row = int(np.argmax(column != whole))
            raise InputError(f"{locate(row)}: {column[row]} is no OpenStreetMap id")
    return ids, speeds


def _both_ways(along: Int64s, against: Int64s, speeds: Floats) -> Int64s:
    """An undirected map has one speed for both directions: the lower."""
    forward, backward = (np.append(speeds, np.inf)[named] for named in (along, against))
    if (forward != backward).any():
        warnings.warn(
            "the map is undirected, so a speed holds both ways, and the lower of two counts. "
            "Build it with --directed to keep them apart",
            OracleWarning,
            stacklevel=4,
        )
    return np.where(forward <= backward, along, against)
