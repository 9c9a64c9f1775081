"""How long an edge takes, from the moment at which a trip gets there.

A traveller covers 1/weight of an edge each second, by the weight in force at that second. So to
leave later is never to arrive earlier. Times are seconds since the start of a search, and one that
runs backwards from a deadline counts them backwards.
"""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.schedule import LOCAL, OPEN, WEEK, Patterns
from oracle_core.graph.walk import last_at_most

ANY_ESTATE = -2
NUDGE = 1e-6
"""A time is looked up this much ahead, so that rounding cannot leave it before a boundary."""
_BEFORE_A_BAN = 1e-3
HORIZON = 1e9
"""After 31 years every edge has its usual weight, which bounds the work for a huge one."""


class Costs(NamedTuple):
    """What holds whenever a trip is made."""

    usual: Floats
    """By entry: its weight without layers, windows or rules. inf closes it in its windows too."""
    metres: Floats
    length: Floats
    """In the units of the second weight, whose sums are then exact."""
    varies: Bools
    """Whether an entry has a pattern, a rule or a layer."""
    patterns: Patterns
    rule: Int32s
    estate: Int32s
    """Entries that are LOCAL at times have the number of the connected group that they form."""
    layered: Int32s
    """A row of the next, or NONE. These three may be shorter than the entries."""
    live: Floats
    """The layers' weight in each phase between expiries, or -1 once no layer sets it."""
    turn_cost: Floats
    turn_rule: Int32s
    """By kind of link."""


class RuleWeek(NamedTuple):
    """What each rule says in the seven days around a trip, by time of the week."""

    first: Int64s
    start: Int32s
    state: Int32s
    factor: Floats


class Clock(NamedTuple):
    """An *era* lasts until the clocks change or a layer expires."""

    until: Floats
    origin: Floats
    """The time of the week at time 0, by that era's clock."""
    phase: Int64s
    rules: RuleWeek
    sign: float
    """-1 if it runs backwards."""


class Leave(NamedTuple):
    """How one search may treat bans."""

    estates: Int64s
    """The two whose LOCAL roads it may take, and then 1 if it may go back to before a ban."""
    met: Bools
    """By estate: whether it was kept out of it."""


@step
def _item(column: Int32s, index: int) -> int:
    return int(np.int64(column[index])) if index < len(column) else NONE


@step
def _era(clock: Clock, time: float) -> tuple[int, float]:
    """The era of a time, and the time of the week."""
    era = 0
    while clock.until[era] <= time:
        era += 1
    second = clock.origin[era] + clock.sign * time
    return era, second if 0 <= second < WEEK else second % WEEK


@step
def _piece(first: Int64s, start: Int32s, row: int, second: float, sign: float) -> tuple[int, float]:
    """The piece of a timetable that holds at a time of the week, and for how much longer."""
    piece = last_at_most(start, first[row], first[row + 1], int(second))
    end = start[piece + 1] if piece + 1 < first[row + 1] else WEEK
    return piece, float(end - second if sign > 0 else second - start[piece])


@step
def _weight_at(costs: Costs, clock: Clock, entry: int, time: float) -> tuple[float, float]:
    """An entry's weight at a time, and until when it holds."""
    time += NUDGE
    era, second = _era(clock, time)
    weight, left = costs.usual[entry], clock.until[era] - time
    row = _item(costs.layered, entry)
    if row != NONE and costs.live[row, clock.phase[era]] >= 0:
        return costs.live[row, clock.phase[era]], clock.until[era]
    if weight == math.inf or time > HORIZON:
        return weight, clock.until[era]
    rule, patterns = _item(costs.rule, entry), costs.patterns
    if rule != NONE:
        piece, lasts = _piece(clock.rules.first, clock.rules.start, rule, second, clock.sign)
        weight, left = weight * clock.rules.factor[piece], min(left, lasts)
    pattern = _item(patterns.of_entry, entry)
    if pattern != NONE:
        timetable = patterns.timetable[pattern]
        piece, lasts = _piece(patterns.first_piece, patterns.start, timetable, second, clock.sign)
        left = min(left, lasts)
        if patterns.slot[piece] != NONE:
            weight = patterns.value[patterns.first_value[pattern] + patterns.slot[piece]]
            if weight < 0:
                ticks = np.rint(-weight * costs.metres[entry] * patterns.per_second)
                weight = max(ticks, 1.0) / patterns.per_second
    return weight, time + left


@step
def _cross(costs: Costs, clock: Clock, entry: int, part: float, time: float) -> float:
    while part > 0 and time < math.inf:
        weight, until = _weight_at(costs, clock, entry, time)
        if time + part * weight <= until + NUDGE:
            return time + part * weight
        part -= (until - time) / weight
        time = until
    return time


@step
def _permitted(clock: Clock, leave: Leave, rule: int, estate: int, time: float) -> float:
    """The time itself if a rule lets a trip in then, or else inf.

    A search that may go back gets the last time before the ban.
    """
    rules, began = clock.rules, time
    while rule != NONE and time < HORIZON:
        second = (_era(clock, time)[1] + NUDGE) % WEEK
        piece, lasts = _piece(rules.first, rules.start, rule, second, -1.0)
        if rules.state[piece] == OPEN:
            break
        if rules.state[piece] == LOCAL and estate != NONE:
            if leave.estates[0] == ANY_ESTATE or estate in (leave.estates[0], leave.estates[1]):
                break
            leave.met[estate] = True
        time += lasts + _BEFORE_A_BAN
        if not leave.estates[2] or time > began + WEEK:
            return math.inf
    return time


@kernel
def timed_travel(
    costs: Costs, clock: Clock, leave: Leave, entry: int, kind: int, part: float, time: float
) -> float:
    """The time after a turn and then a part of an entry, or inf if either is banned."""
    rule, estate = _item(costs.rule, entry) if part > 0 else NONE, _item(costs.estate, entry)
    for stage in range(3):
        order = stage if clock.sign > 0 else 2 - stage
        if order == 0:
            time += costs.turn_cost[kind] * (clock.sign < 0)
            time = _permitted(clock, leave, costs.turn_rule[kind], NONE, time)
            time += costs.turn_cost[kind] * (clock.sign > 0)
        elif order == 1:
            time = _permitted(clock, leave, rule, estate, time)
        else:
            time = _cross(costs, clock, entry, part, time)
    return time


@step
def travel(costs: Costs, clock: Clock, leave: Leave, entry: int, kind: int, time: float) -> float:
    """`timed_travel` for a whole entry, without its cost where no rule applies."""
    turn, varies = costs.turn_cost[np.uint32(kind)], costs.varies[np.uint32(entry)]
    if costs.turn_rule[np.uint32(kind)] != NONE or (varies and _item(costs.rule, entry) != NONE):
        return timed_travel(costs, clock, leave, entry, kind, 1.0, time)
    if not varies:
        return float(time + turn + costs.usual[np.uint32(entry)])
    before = turn * (clock.sign > 0)
    return float(_cross(costs, clock, entry, 1.0, time + before) + (turn - before))


@kernel
def cross_each(
    costs: Costs,
    clock: Clock,
    leave: Leave,
    entries: Int32s,
    kinds: Int32s,
    parts: Floats,
    times: Floats,
) -> None:
    """Replace each time by that after its entry."""
    for at, entry in enumerate(entries):
        if entry != NONE and times[at] < math.inf:
            times[at] = timed_travel(costs, clock, leave, entry, kinds[at], parts[at], times[at])


@kernel
def retrace(
    costs: Costs,
    clock: Clock,
    leave: Leave,
    entries: Int32s,
    kinds: Int32s,
    first: tuple[float, float],
    last: tuple[float, float],
    time: float,
    out: Floats,
) -> tuple[float, float]:
    """Travel some entries in a row. Returns the time at the end, and the metres.

    `first` and `last` have how much of those two is taken, by weight and by length. `out` gets a
    column for each: its seconds with the turn, its metres, and its seconds alone.
    """
    metres = 0.0
    for at, entry in enumerate(entries):
        part, extent = first if at == 0 else (1.0, 1.0)
        if at == len(entries) - 1:
            part, extent = part * last[0], extent * last[1]
        if part == 1:
            then = travel(costs, clock, leave, entry, kinds[at], time)
        else:
            then = timed_travel(costs, clock, leave, entry, kinds[at], part, time)
        if then == math.inf:
            return then, metres
        out[0, at], out[1, at] = then - time, extent * costs.metres[entry]
        out[2, at], time = then - time - costs.turn_cost[kinds[at]], then
        metres += out[1, at]
    return time, metres
