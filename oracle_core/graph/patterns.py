"""From the windows of a schedule to its patterns, each of which is stored once."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s, Integers, offsets_of, spans
from oracle_core.errors import InputError
from oracle_core.graph.schedule import DAY, WEEK, Patterns
from oracle_core.graph.weights import Locate


class Windows(NamedTuple):
    """Times within one week at which an edge has some value."""

    edge: Int64s
    start: Int64s
    end: Int64s
    value: Floats
    line: Int64s
    """The row of the table that it comes from."""

    def take(self, index: Integers) -> "Windows":
        return Windows._make(column[index] for column in self)


def models_of(entry: Int64s, name: Int64s) -> Int64s:
    """By entry, up to the last that is listed: the first that has the same set of names."""
    sums = np.zeros(entry.max() + 1, np.uint64)
    np.add.at(sums, entry, _mixed(name))
    _, first, number = np.unique(sums, return_index=True, return_inverse=True)
    return np.asarray(first[number])


def each_day(daily: Windows, days: Int64s) -> Windows:
    """Windows in seconds of the day, repeated on some days. Monday is the lowest bit of `days`.

    One that ends no later than it starts goes on into the next day.
    """
    which, day = np.nonzero(days[:, None] >> np.arange(7) & 1)
    edge, start, end, value, line = daily.take(which)
    start, end = start + day * DAY, end + (day + (end <= start)) * DAY
    wraps = np.flatnonzero(end > WEEK)
    before = Windows(edge, start, np.minimum(end, WEEK), value, line)
    after = before.take(wraps)._replace(start=np.zeros_like(wraps), end=end[wraps] - WEEK)
    return Windows._make(map(np.concatenate, zip(before, after, strict=True)))


def disjoint(windows: Windows, locate: Locate, hint: str) -> Windows:
    """In order and without exact repeats. Raises InputError if two of one edge overlap."""
    windows = windows.take(np.argsort(windows.edge * WEEK + windows.start, kind="stable"))
    is_repeat = np.logical_and.reduce([column[1:] == column[:-1] for column in windows[:4]])
    windows = windows.take(np.flatnonzero(np.append(True, ~is_repeat)[: len(windows.edge)]))
    edge, start, end, _, line = windows
    if len(clashes := np.flatnonzero((edge[1:] == edge[:-1]) & (start[1:] < end[:-1]))):
        clash = clashes[np.maximum(line[clashes], line[clashes + 1]).argmin()]
        one, other = sorted(line[clash : clash + 2].tolist())
        day, minute = divmod(int(start[clash + 1]) // 60, DAY // 60)
        when = f"{'MoTuWeThFrSaSu'[2 * day : 2 * day + 2]} {minute // 60:02}:{minute % 60:02}"
        raise InputError(
            f"{locate(other)}: this window overlaps that of {locate(one)} for the same edge, "
            f"from {when}{hint}"
        )
    return windows


def summed(parts: Windows, usual_part: Floats, usual: Floats) -> Windows:
    """The windows of entries, from those of their segments, whose values are seconds.

    `usual_part` has the usual seconds for each window, and `usual` those for each entry.
    """
    is_closed = parts.value == np.inf
    delay = np.rint(1e6 * np.where(is_closed, 0, parts.value - usual_part)).astype(np.int64)
    edge, time = np.tile(parts.edge, 2), np.append(parts.start, parts.end)
    order = np.lexsort((time, edge))
    delay, closed, count = (
        np.cumsum(np.append(change, -change)[order])
        for change in (delay, is_closed.astype(np.int64), np.ones_like(delay))
    )
    edge, time = edge[order], time[order]
    at = np.flatnonzero((count[:-1] > 0) & (np.diff(time) > 0))
    seconds = np.maximum(np.rint(100 * usual[edge[at]] + delay[at] / 1e4), 1) / 100
    value = np.where(closed[at] > 0, np.inf, seconds)
    return Windows(edge[at], time[at], time[at + 1], value, np.tile(parts.line, 2)[order[at]])


def patterns_of(windows: Windows, per_second: int) -> Patterns:
    """`windows` are those of entries, sorted by entry and time, and none overlap."""
    edge, start, end, value, _ = windows
    is_first = np.diff(edge, prepend=NONE) != 0
    first, owner = np.flatnonzero(is_first), np.cumsum(is_first) - 1

    # An entry's distinct values get their slots in the order in which they first hold.
    order = np.lexsort((value, edge))
    is_new = is_first | (value[order] != np.roll(value[order], 1))
    earliest = np.empty_like(order)
    earliest[order] = order[is_new][np.cumsum(is_new) - 1]
    is_earliest = earliest == np.arange(len(edge))
    number = np.cumsum(is_earliest) - 1
    slot = number[earliest] - number[first][owner]

    times = _mixed((start * (WEEK + 1) + end) * WEEK + slot)
    _, model, timetable = np.unique(np.add.reduceat(times, first), True, True)
    everything = np.add.reduceat(_mixed(times ^ _mixed(value)), first)
    _, example, pattern = np.unique(everything, True, True)
    of_entry = np.full(edge[-1] + 1, NONE, np.int32)
    of_entry[edge[first]] = pattern
    slots = np.add.reduceat(is_earliest.astype(np.int64), first)[example]
    values = value[is_earliest][spans(number[first[example]], slots)[1]]

    table, at = spans(first[model], np.diff(first, append=len(edge))[model])
    gaps = np.append(np.arange(len(model)) * WEEK, (table * WEEK + end[at])[end[at] < WEEK])
    keys, kept = np.unique(np.append(table * WEEK + start[at], gaps), return_index=True)
    return Patterns(
        of_entry,
        timetable[example].astype(np.int32),
        offsets_of(slots),
        values,
        offsets_of(np.bincount(keys // WEEK)),
        (keys % WEEK).astype(np.int32),
        np.append(slot[at], np.full(len(gaps), NONE))[kept].astype(np.int32),
        per_second,
    )


def _mixed(values: Integers) -> Integers:
    """A hash of each 64-bit value, by SplitMix64. Their sum stands for a set of values."""
    bits = values.view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)))
