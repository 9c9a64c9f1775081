"""What depends on the time, as a file holds it: weekly weights, and a map's timed rules.

A time of the week is in seconds since Monday 00:00, on the local clock. It imports no Numba.
"""

import json
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from oracle_core.base.arrays import (
    NONE,
    Bools,
    Bytes,
    Floats,
    Int32s,
    Int64s,
    Integers,
    freeze,
    inverse,
    joined,
    offsets_of,
    split,
)
from oracle_core.base.checks import require, require_offsets, require_range
from oracle_core.errors import ArgumentError, shorten
from oracle_core.graph.topology import Written
from oracle_core.graph.turns import NO_TURNS, Expansion, link_offsets

DAY, WEEK = 86_400, 604_800
OPEN, LOCAL, BANNED = range(3)
"""What a rule says of a road or a turn. LOCAL is only for trips that start or end there."""
MOST_CONDITIONS = 8


class Patterns(NamedTuple):
    """Entries share *patterns* of values, and patterns share *timetables* of when each holds."""

    of_entry: Int32s
    """NONE if it has no pattern, as the entries past the end have not."""
    timetable: Int32s
    first_value: Int64s
    """By pattern, as `timetable` is."""
    value: Floats
    """A weight or, if it is negative, minus the seconds that a metre takes."""
    first_piece: Int64s
    """By timetable. Its pieces cover the week."""
    start: Int32s
    slot: Int32s
    """By piece: a position among the pattern's values, or NONE for the usual weight."""
    per_second: int
    """A weight that comes from a speed is rounded to a second divided by this."""


class Rule(NamedTuple):
    """Outcome i holds while just those conditions do whose bits are set in i."""

    conditions: tuple[str, ...]
    """In the syntax of OpenStreetMap's opening hours."""
    states: tuple[int, ...]
    factors: tuple[float, ...]
    """Of the usual weight."""


class TimedTurns(NamedTuple):
    """The links that are banned only at times. In the file's expansion they are always banned."""

    node: Int32s
    entry: Int32s
    onward: Int32s
    cost: Floats
    rule: Int32s


class Schedule(NamedTuple):
    zone: Bytes
    """The name of the time zone. Empty if there is none."""
    patterns: Patterns
    rules: Bytes
    """A list of `Rule`s, in JSON."""
    rule: Int32s
    """By entry, or NONE, as for the entries past the end."""
    shut: Int32s
    """The entries that are closed only because a rule bans them at noon. An update unlists one."""
    shut_weight: Floats
    turns: TimedTurns


class TimedRules(NamedTuple):
    """A map's rules as its reader finds them. Its edges and turns are then all open."""

    rules: list[Rule]
    rule: Int32s
    is_shut: Bools
    """By entry, as `rule` is."""
    runs: list[tuple[tuple[int, ...], Rule]]
    """Consecutive entries, with the rule for taking the last after the others."""
    is_one_way: bool
    """Whether some road's two directions have different rules."""


_NO_INTS, _NO_FLOATS, _AT_ZERO = np.empty(0, np.int32), np.empty(0), np.zeros(1, np.int64)
NO_PATTERNS = Patterns(_NO_INTS, _NO_INTS, _AT_ZERO, _NO_FLOATS, _AT_ZERO, _NO_INTS, _NO_INTS, 1)
NO_SCHEDULE = freeze(
    Schedule(
        np.empty(0, np.uint8),
        NO_PATTERNS,
        np.frombuffer(b"[]", np.uint8),
        _NO_INTS,
        _NO_INTS,
        _NO_FLOATS,
        TimedTurns(_NO_INTS, _NO_INTS, _NO_INTS, _NO_FLOATS, _NO_INTS),
    )
)


def as_bytes(text: str) -> Bytes:
    return np.frombuffer(text.encode(), np.uint8)


def zone_of(schedule: Schedule | None) -> str | None:
    return None if schedule is None else schedule.zone.tobytes().decode() or None


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, OSError, TypeError, ValueError):
        cause = f"there is no time zone {shorten(str(name))}: give a name such as Europe/Vaduz"
        raise ArgumentError(cause) from None


def rules_of(schedule: Schedule) -> list[Rule]:
    return [Rule._make(map(tuple, rule)) for rule in json.loads(schedule.rules.tobytes())]


def varies(schedule: Schedule | None) -> bool:
    if schedule is None:
        return False
    return len(schedule.patterns.value) + len(schedule.rule) + len(schedule.turns.node) > 0


def without_shut(schedule: Schedule, entries: Integers) -> Schedule:
    """The schedule once an update has given some entries their usual weights."""
    if (kept := ~np.isin(schedule.shut, entries)).all():
        return schedule
    return schedule._replace(shut=schedule.shut[kept], shut_weight=schedule.shut_weight[kept])


def opened(schedule: Schedule | None, weights: Written) -> Written:
    """Some weights by entry, with those that the shut entries have while they are open."""
    if schedule is None or not len(schedule.shut):
        return weights
    usual = weights.astype(np.float64)
    usual[schedule.shut] = schedule.shut_weight
    return usual


def pieces_during(patterns: Patterns, start: float, end: float) -> Bools:
    """Which pieces lie in part from `start` up to `end`. That may be past the end of the week."""
    until = np.roll(patterns.start, -1)
    until[patterns.first_piece[1:] - 1] = WEEK
    return np.asarray(((patterns.start < end) & (until > start)) | (patterns.start < end - WEEK))


def lowest(patterns: Patterns, pieces: Bools, usual: Floats, length: Floats) -> Floats:
    """Each entry's lowest weight in some pieces. `usual` is its weight outside all windows."""
    if not len(entries := np.flatnonzero(patterns.of_entry != NONE)):
        return usual
    slots = np.maximum.reduceat(patterns.slot, patterns.first_piece[:-1]) + 2
    origin = offsets_of(slots)[:-1] + 1
    is_used = np.zeros(slots.sum(), np.bool_)
    is_used[(origin.repeat(np.diff(patterns.first_piece)) + patterns.slot)[pieces]] = True
    first, own, value = patterns.first_value[:-1], origin[patterns.timetable], patterns.value
    counts = is_used[(own - first).repeat(np.diff(patterns.first_value)) + np.arange(len(value))]
    pattern = patterns.of_entry[entries]
    weight, pace = (
        np.minimum.reduceat(np.where(counts & kind, np.abs(value), np.inf), first)[pattern]
        for kind in (value >= 0, value < 0)
    )
    paced = np.flatnonzero(pace < np.inf)
    ticks = np.rint(pace[paced] * length[entries[paced]] * patterns.per_second)
    weight[paced] = np.minimum(weight[paced], np.maximum(ticks, 1) / patterns.per_second)
    least = usual.copy()
    least[entries] = np.where(is_used[own - 1][pattern], np.minimum(weight, usual[entries]), weight)
    return least


def relinked(expansion: Expansion, turns: TimedTurns, is_open: Bools) -> Expansion:
    """The expansion with each timed turn open or banned. Each has a kind of its own, at the end."""
    link = link_offsets(expansion, turns.node) + inverse(expansion.exit)[turns.entry]
    code = joined(expansion.code)
    code[link] = len(expansion.costs) + np.arange(len(link))
    shift = np.where(is_open, turns.onward - expansion.arrival[turns.entry], -(2**31))
    # The last kind has to be the dearest.
    dearest = max(expansion.costs.max(), turns.cost.max(initial=0))
    return freeze(
        expansion._replace(
            code=split(code, np.uint16),
            costs=np.concatenate([expansion.costs, turns.cost, [dearest]]),
            shift=np.concatenate([expansion.shift, shift, [0]]).astype(np.int32),
        )
    )


def all_open(expansion: Expansion, schedule: Schedule | None) -> Expansion:
    """The expansion with no timed turn banned."""
    if schedule is None or not (count := len(schedule.turns.node)):
        return expansion
    return relinked(expansion, schedule.turns, np.ones(count, np.bool_))


def check(schedule: Schedule, entry_count: int) -> None:
    zone_of(schedule)
    patterns, rules, turns = schedule.patterns, rules_of(schedule), schedule.turns
    arrays = (part for part in (*schedule, *patterns, *turns) if isinstance(part, np.ndarray))
    require(all(array.ndim == 1 for array in arrays), "the schedule is uneven")
    _check_patterns(patterns)
    for conditions, states, factors in rules:
        require(len(conditions) <= MOST_CONDITIONS, "a rule has too many conditions")
        require(all(isinstance(text, str) for text in conditions), "a condition is no text")
        require(len(states) == len(factors) == 2 ** len(conditions), "a rule is uneven")
        require({*states} <= {OPEN, LOCAL, BANNED}, "a rule has an unknown state")
        require(all(0 < factor < np.inf for factor in factors), "a rule's factor is out of range")
    require(max(len(patterns.of_entry), len(schedule.rule)) <= entry_count, "scheduled entries")
    require_range(schedule.rule, NONE, len(rules), "the entries' rules")
    require(schedule.shut.shape == schedule.shut_weight.shape, "shut entries are uneven")
    require(len({len(column) for column in turns}) == 1, "timed turns are uneven")
    require(np.all(schedule.shut_weight >= 0) and np.all(turns.cost >= 0), "a timed weight")
    require_range(np.append(schedule.shut, turns.entry), 0, entry_count, "timed entries")
    require_range(turns.rule, 0, len(rules), "the turns' rules")


def check_schedule(schedule: Schedule, expansion: Expansion | None, tail: Int32s) -> None:
    """Check it against the graph's turns."""
    turns, expansion = schedule.turns, expansion or NO_TURNS
    require_range(np.append(turns.node, turns.onward), 0, len(expansion.vertex), "timed turns")
    vertex = expansion.vertex[turns.node]
    has_links = (turns.node == vertex) | (turns.node != expansion.sink[vertex])
    require(np.all(has_links & (vertex == tail[turns.entry])), "a timed turn is no link")


def _check_patterns(patterns: Patterns) -> None:
    of_entry, timetable, first_value, value, first_piece, start, slot, per_second = patterns
    require_range(of_entry, NONE, len(timetable), "the entries' patterns")
    require_range(timetable, 0, len(first_piece) - 1, "timetables")
    require_offsets(first_value, len(timetable), len(value), "pattern offsets")
    require_offsets(first_piece, len(first_piece) - 1, len(start), "timetable offsets")
    require(start.shape == slot.shape and np.all(np.diff(first_piece) > 0), "pieces are uneven")
    require(per_second > 0 and np.all(value > -np.inf), "a scheduled weight is out of range")
    require_range(start, 0, WEEK, "times of the week")
    if len(start):
        falls = np.flatnonzero(np.diff(start, prepend=WEEK) <= 0)
        require(np.array_equal(falls, first_piece[:-1]) and not start[falls].any(), "timetables")
        slots = np.maximum.reduceat(slot, first_piece[:-1]) + 1
        require(slot.min() >= NONE and slots.min() > 0, "a timetable has no window")
        require(np.array_equal(slots[timetable], np.diff(first_value)), "patterns are uneven")
