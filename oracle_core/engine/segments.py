"""The seconds that a map's segments take, by its base weights and its layers."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s, Integers, offsets_of
from oracle_core.base.checks import require
from oracle_core.contents import Contents
from oracle_core.graph.layers import NO_SETTINGS, Settings
from oracle_core.graph.segment_times import SegmentTimes
from oracle_core.graph.topology import Written, rows_of
from oracle_core.indexes.geo.index import Positions
from oracle_core.indexes.geo.segments import Segments, list_segments, shares_by_length

UNSET = -1.0
_FEW_TO_SEARCH = 1000


class Timed(NamedTuple):
    segments: Segments
    share: Floats
    seconds: Floats

    def stored(self) -> SegmentTimes:
        """For the entries that have several segments."""
        owner, entry = self.segments.owner, self.segments.entry
        has_several = (np.bincount(owner) > 1)[owner]
        return SegmentTimes(entry[has_several], self.seconds[has_several])


def has_segments(contents: Contents) -> bool:
    return contents.streets is not None and contents.geography is not None


def on_the_map(contents: Contents, is_wanted: Bools) -> Int64s:
    """The entries of a mask, less those that an update has added, which have no segments."""
    assert contents.geography is not None
    entries = np.flatnonzero(is_wanted)
    return entries[rows_of(contents.topology)[entries] < len(contents.geography.bend_start)]


def segments_of(contents: Contents, entries: Integers) -> Segments:
    return list_segments(contents.topology, _positions(contents), entries)


def shares_of(contents: Contents, segments: Segments) -> Floats:
    return shares_by_length(_positions(contents), segments)


def _positions(contents: Contents) -> Positions:
    assert contents.geography is not None
    return Positions._make(contents.geography[:4])


def times_now(contents: Contents) -> Timed | None:
    """With the layers, for each edge whose segments have times of their own."""
    layers, times = contents.layers, contents.segment_times
    if layers is None and times is None:
        return None
    settings = NO_SETTINGS if layers is None else layers.settings
    is_split = np.zeros(contents.entry_count, np.bool_)
    is_split[settings.entry[settings.segment != NONE]] = True
    if times is not None:
        is_split[times.entry] = True
    if not len(entries := np.flatnonzero(is_split).astype(np.int32)):
        return None
    whole, parts = stated_weights(settings, is_split.take(settings.entry), entries)
    base = contents.metric.weight if layers is None else layers.base
    return timed(contents, base, times, entries, parts, whole)


def stated_weights(
    settings: Settings, is_chosen: Bools, entries: Int32s
) -> tuple[Floats, Settings]:
    """From some entries' settings: each one's slowest whole weight, and those for segments."""
    is_whole, whole = settings.segment == NONE, np.full(len(entries), UNSET)
    wholes, parts = np.flatnonzero(is_chosen & is_whole), np.flatnonzero(is_chosen & ~is_whole)
    np.maximum.at(whole, positions_among(entries, settings.entry[wholes]), settings.weight[wholes])
    return whole, Settings._make(column[parts] for column in settings)


def timed(
    contents: Contents,
    base: Written,
    times: SegmentTimes | None,
    entries: Int32s,
    settings: Settings,
    whole: Floats | None = None,
) -> Timed:
    """The segments of some entries, with settings for them, and for all of an entry in `whole`."""
    found = segments_of(contents, entries)
    share, first = shares_of(contents, found), offsets_of(np.bincount(found.owner))
    seconds = share * base[found.entry]
    if times is not None:
        start, end = (times.entry.searchsorted(entries, side) for side in ("left", "right"))
        position = start[found.owner] + found.place
        is_known = position < end[found.owner]
        seconds[is_known] = times.seconds[position[is_known]]
    stated = np.full(len(share), UNSET) if whole is None else share * whole[found.owner]
    owner = positions_among(entries, settings.entry)
    require(np.all(settings.segment < np.diff(first)[owner]), "an edge lacks a segment")
    if whole is not None:  # A feed knows nothing of closures, so its speeds must not open them.
        stated[(stated < 0) & (seconds == np.inf)] = np.inf
    np.maximum.at(stated, first[owner] + settings.segment, settings.weight)
    return Timed(found, share, np.where(stated < 0, seconds, stated))


def positions_among(entries: Int32s, wanted: Int32s) -> Int32s:
    """Where some entries are among the ascending `entries`."""
    if len(wanted) < _FEW_TO_SEARCH:
        return entries.searchsorted(wanted).astype(np.int32)
    position = np.empty(int(entries[-1]) + 1, np.int32)
    position[entries] = np.arange(len(entries), dtype=np.int32)
    return position[wanted]
