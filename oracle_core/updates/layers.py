"""From base weights and layers to the weights that count.

A layer's weight counts in place of the base weight, and where layers meet, the slowest does. On a
map that holds for each segment, and an edge's weight is the sum over its segments.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, offsets_of
from oracle_core.base.checks import require
from oracle_core.contents import Contents
from oracle_core.graph import segment_times
from oracle_core.graph.layers import NO_SETTINGS, Layer, Layers, Settings, by_name, joined, stacked
from oracle_core.graph.segment_times import SegmentTimes
from oracle_core.graph.topology import Written
from oracle_core.updates.change import Change
from oracle_core.updates.edits import Edits, as_compact, growth_of, merged, with_weights
from oracle_core.updates.segments import segments_of, shares_of

_UNSET = -1.0
_FEW_TO_SEARCH = 1000


class Weighed(NamedTuple):
    edits: Edits
    layers: Layers | None
    segment_times: SegmentTimes | None
    """Those of the base weights."""


def weighed(contents: Contents, changes: Sequence[Change]) -> Weighed:
    """What some changes come to, in their order."""
    times = contents.segment_times
    if contents.layers is None and all(map(_is_plain, changes)):
        edits = merged(changes)
        return Weighed(edits, None, times and segment_times.replaced(times, edits.entry, None))
    layers, growth = by_name(contents.layers), growth_of(changes)
    base = contents.metric.weight if contents.layers is None else contents.layers.base
    is_touched = np.zeros(len(base) + len(growth.tail), np.bool_)
    if len(growth.tail):  # An edge that a layer adds is closed without it.
        base = np.append(base, np.full(len(growth.tail), np.inf))
    for change in _with_runs_merged(changes):
        is_touched[change.entry] = is_touched[change.segments.entry] = True
        if change.layer is None:
            base, times = _rebased(contents, base, times, change)
            continue
        if replaced := layers.pop(change.layer, None):
            is_touched[replaced.settings.entry] = True
        if change.expires:
            whole = np.full(len(change.entry), NONE, np.int32), change.weight.astype(np.float64)
            settings = joined([Settings(change.entry, *whole), change.segments])
            layers[change.layer] = Layer(settings, change.expires)
    stack = stacked(base, layers)
    entries = np.flatnonzero(is_touched).astype(np.int32)
    weights = base[entries]
    if stack is not None:
        weights = _layered(contents, stack, times, entries, is_touched)
    return Weighed(Edits(entries, as_compact(weights), growth), stack, times)


def times_of_segments(contents: Contents, entries: Int32s) -> SegmentTimes:
    """The seconds that count now, for those of some ascending entries that have several."""
    base, parts, whole = contents.metric.weight, NO_SETTINGS, np.full(len(entries), _UNSET)
    if (layers := contents.layers) is not None:
        base, is_chosen = layers.base, np.isin(layers.settings.entry, entries, kind="table")
        whole, parts = _stated(layers.settings, is_chosen, entries)
    return _summed(contents, base, contents.segment_times, entries, parts, whole)[1]


def _is_plain(change: Change) -> bool:
    return change.layer is None and not len(change.segments.entry)


def _with_runs_merged(changes: Sequence[Change]) -> list[Change]:
    """Each change of the base copies it, so plain ones that follow each other are made one."""
    runs: list[list[Change]] = []
    for change in changes:
        if runs and _is_plain(change) and _is_plain(runs[-1][0]):
            runs[-1].append(change)
        else:
            runs.append([change])
    return [Change(*merged(run)[:2]) if len(run) > 1 else run[0] for run in runs]


def _rebased(
    contents: Contents, base: Written, times: SegmentTimes | None, change: Change
) -> tuple[Written, SegmentTimes | None]:
    if len(change.entry):
        base = with_weights(base, len(base), change.entry, change.weight)
        times = times and segment_times.replaced(times, change.entry, None)
    if len(change.segments.entry):
        entries = np.unique(change.segments.entry)
        sums, each = _summed(contents, base, times, entries, change.segments)
        base = with_weights(base, len(base), entries, sums)
        times = segment_times.replaced(times, entries, each)
    return base, times


def _layered(
    contents: Contents, layers: Layers, times: SegmentTimes | None, entries: Int32s, mask: Bools
) -> Written:
    """The weights that count for some entries, which `mask` marks too."""
    if not (is_chosen := mask.take(layers.settings.entry)).any():
        return layers.base[entries]
    whole, parts = _stated(layers.settings, is_chosen, entries)
    weights = np.where(whole == _UNSET, layers.base[entries], whole)
    if len(parts.entry):
        split = np.flatnonzero(np.bincount(_positions(entries, parts.entry)))
        weights[split], _ = _summed(
            contents, layers.base, times, entries[split], parts, whole[split]
        )
    return weights


def _stated(settings: Settings, is_chosen: Bools, entries: Int32s) -> tuple[Floats, Settings]:
    """From some entries' settings: each one's slowest whole weight, and those for segments."""
    is_whole, whole = settings.segment == NONE, np.full(len(entries), _UNSET)
    wholes, parts = np.flatnonzero(is_chosen & is_whole), np.flatnonzero(is_chosen & ~is_whole)
    np.maximum.at(whole, _positions(entries, settings.entry[wholes]), settings.weight[wholes])
    return whole, Settings._make(column[parts] for column in settings)


def _summed(
    contents: Contents,
    base: Written,
    times: SegmentTimes | None,
    entries: Int32s,
    settings: Settings,
    whole: Floats | None = None,
) -> tuple[Floats, SegmentTimes]:
    """The weights of some entries with settings for their segments, and for all of them in `whole`.

    Also returns the time of each segment, for the entries that have several.
    """
    found = segments_of(contents, entries)
    share, first = shares_of(contents, found), offsets_of(np.bincount(found.owner))
    seconds = share * base[found.entry]
    if times is not None:
        start, end = (times.entry.searchsorted(entries, side) for side in ("left", "right"))
        position = start[found.owner] + found.place
        is_known = position < end[found.owner]
        seconds[is_known] = times.seconds[position[is_known]]
    stated = np.full(len(share), _UNSET) if whole is None else share * whole[found.owner]
    owner = _positions(entries, settings.entry)
    require(np.all(settings.segment < np.diff(first)[owner]), "an edge lacks a segment")
    if whole is not None:  # A feed knows nothing of closures, so its speeds must not open them.
        stated[(stated < 0) & (seconds == np.inf)] = np.inf
    np.maximum.at(stated, first[owner] + settings.segment, settings.weight)
    seconds = np.where(stated < 0, seconds, stated)
    units = min(contents.resolution.divisor, 100) if contents.facts.resolution_is_given else 100
    sums = np.maximum(np.rint(units * np.bincount(found.owner, seconds)), 1) / units
    has_several = (np.diff(first) > 1)[found.owner]
    return sums, SegmentTimes(found.entry[has_several], seconds[has_several])


def _positions(entries: Int32s, wanted: Int32s) -> Int32s:
    """Where some entries are among the ascending `entries`."""
    if len(wanted) < _FEW_TO_SEARCH:
        return entries.searchsorted(wanted).astype(np.int32)
    position = np.empty(int(entries[-1]) + 1, np.int32)
    position[entries] = np.arange(len(entries), dtype=np.int32)
    return position[wanted]
