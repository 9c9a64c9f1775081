"""From base weights and layers to the weights that count.

A layer's weight counts in place of the base weight, and where layers meet, the slowest does. On a
map that holds for each segment, and an edge's weight is the sum over its segments.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.contents import Contents
from oracle_core.engine.segments import UNSET, Timed, positions_among, stated_weights, timed
from oracle_core.graph import segment_times
from oracle_core.graph.layers import Layer, Layers, Settings, by_name, joined, stacked
from oracle_core.graph.schedule import Schedule, opened, without_shut
from oracle_core.graph.segment_times import SegmentTimes
from oracle_core.graph.topology import Written
from oracle_core.updates.change import Change
from oracle_core.updates.edits import Edits, as_compact, growth_of, merged, with_weights


class Weighed(NamedTuple):
    edits: Edits
    layers: Layers | None
    segment_times: SegmentTimes | None
    """Those of the base weights."""
    schedule: Schedule | None


def weighed(contents: Contents, changes: Sequence[Change]) -> Weighed:
    """What some changes come to, in their order."""
    times, schedule = contents.segment_times, contents.schedule
    if contents.layers is None and all(map(_is_plain, changes)):
        edits = merged(changes)
        times = times and segment_times.replaced(times, edits.entry, None)
        return Weighed(edits, None, times, schedule and without_shut(schedule, edits.entry))
    layers, growth = by_name(contents.layers), growth_of(changes)
    base = contents.metric.weight if contents.layers is None else contents.layers.base
    is_touched = np.zeros(len(base) + len(growth.tail), np.bool_)
    if len(growth.tail):  # An edge that a layer adds is closed without it.
        base = np.append(base, np.full(len(growth.tail), np.inf))
    for change in _with_runs_merged(changes):
        is_touched[change.entry] = is_touched[change.segments.entry] = True
        if change.layer is None:
            base, times, schedule = _rebased(contents, base, times, schedule, change)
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
        weights = layered(contents, stack, times, entries)
    return Weighed(Edits(entries, as_compact(weights), growth), stack, times, schedule)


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
    contents: Contents,
    base: Written,
    times: SegmentTimes | None,
    schedule: Schedule | None,
    change: Change,
) -> tuple[Written, SegmentTimes | None, Schedule | None]:
    """A weight opens a road that a timed rule shuts. A speed is only for when that is open."""
    if len(change.entry):
        base = with_weights(base, len(base), change.entry, change.weight)
        times = times and segment_times.replaced(times, change.entry, None)
        schedule = schedule and without_shut(schedule, change.entry)
    if len(change.segments.entry):
        entries = np.unique(change.segments.entry)
        each = timed(contents, base := opened(schedule, base), times, entries, change.segments)
        base = with_weights(base, len(base), entries, _sums(contents, each))
        if schedule is not None and len(shut := schedule.shut):
            schedule = schedule._replace(shut_weight=base[shut].astype(np.float64))
            base = with_weights(base, len(base), shut, np.full(len(shut), np.inf))
        times = segment_times.replaced(times, entries, each.stored())
    return base, times, schedule


def layered(
    contents: Contents, layers: Layers, times: SegmentTimes | None, entries: Int32s
) -> Written:
    """The weights that count for some ascending entries."""
    mask = np.zeros(len(layers.base), np.bool_)
    mask[entries] = True
    if not (is_chosen := mask.take(layers.settings.entry)).any():
        return layers.base[entries]
    whole, parts = stated_weights(layers.settings, is_chosen, entries)
    weights = np.where(whole == UNSET, layers.base[entries], whole)
    if len(parts.entry):
        split = np.flatnonzero(np.bincount(positions_among(entries, parts.entry)))
        each = timed(contents, layers.base, times, entries[split], parts, whole[split])
        stays_closed = (weights[split] == np.inf) & (whole[split] == UNSET)
        weights[split] = np.where(stays_closed, np.inf, _sums(contents, each))
    return weights


def _sums(contents: Contents, each: Timed) -> Floats:
    units = min(contents.resolution.divisor, 100) if contents.facts.resolution_is_given else 100
    return np.maximum(np.rint(units * np.bincount(each.segments.owner, each.seconds)), 1) / units
