"""From a date and time to a search's `Clock`: time zones, their changes, and a map's rules."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np

from oracle_core.base.arrays import Bools, Floats, freeze, offsets_of
from oracle_core.errors import ArgumentError, OracleFileError, shorten
from oracle_core.graph.schedule import DAY, OPEN, WEEK, Rule
from oracle_core.travel.crossing import Clock, RuleWeek

Site: TypeAlias = tuple[float, float]
"""A latitude and a longitude."""

_YEARS = range(1900, 9000)
_LOST_PLUS = re.compile(r"(:[\d.]+) (?=\d\d:?\d\d$)")
"""A URL reads the plus sign of an offset as a space."""
_MINUTES = WEEK // 60


def parsed(value: object, name: str) -> datetime:
    """`name` is what an error calls it."""
    given = value
    if isinstance(value, str | np.datetime64):
        try:
            value = datetime.fromisoformat(_LOST_PLUS.sub(r"\1+", str(value).strip()))
        except ValueError:
            value = None
    if not isinstance(value, datetime) or value.year not in _YEARS:
        raise ArgumentError(
            f"{name} must be a date and time such as 2026-03-02T08:00, not {shorten(str(given))}"
        )
    # A subclass, such as pandas's, has other rules for arithmetic.
    return datetime.combine(value.date(), value.timetz())


def later(moment: datetime, seconds: float) -> datetime:
    """Python adds to the time on the clock, which is wrong when the clocks change."""
    if moment.tzinfo is None:
        return moment + timedelta(seconds=seconds)
    return (moment.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(moment.tzinfo)


def second_of_week(moment: datetime) -> float:
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    return moment.weekday() * DAY + seconds


def clock_at(moment: datetime, sign: float, expiries: Floats, rules: RuleWeek) -> Clock:
    """`expiries` are those of the layers, sorted, in seconds since 1970."""
    zone, origin = moment.tzinfo, second_of_week(moment)
    if zone is None:
        return Clock(np.array([np.inf]), np.array([origin]), np.zeros(1, np.int64), rules, sign)
    now, (changes, offsets) = moment.timestamp(), _changes(zone, moment.year)
    ahead = np.unique((np.concatenate([changes, expiries]) - now) * sign)
    until = np.append(ahead[ahead > 0], np.inf)
    within = now + sign * (np.append(0, until[:-1]) + 1e-4)
    shift = offsets[changes.searchsorted(within)] - offsets[changes.searchsorted(now, "right")]
    return Clock(until, origin + shift, expiries.searchsorted(within), rules, sign)


def mirrored(clock: Clock, end: float) -> Clock:
    """A clock that runs the other way, from what this one calls `end`."""
    eras = slice(int(clock.until.searchsorted(end)), None, -1)
    until, origin = end - clock.until[eras], clock.origin[eras] + clock.sign * end
    until[:-1], until[-1] = until[1:], np.inf
    return Clock(until, origin, clock.phase[eras].copy(), clock.rules, -clock.sign)


def without_bans(clock: Clock) -> Clock:
    return clock._replace(rules=clock.rules._replace(state=np.full_like(clock.rules.state, OPEN)))


@lru_cache(32)
def _changes(zone: tzinfo, year: int) -> tuple[Floats, Floats]:
    """When the clocks change in a year and those on either side, and the offsets in between."""

    def offset(second: int) -> float:
        at = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=second)
        return (at.astimezone(zone).utcoffset() or timedelta()).total_seconds()

    first = int(datetime(year - 1, 1, 1, tzinfo=UTC).timestamp())
    changes, offsets = [], [offset(first)]
    for day in range(first, first + 3 * 366 * DAY, DAY):
        if offset(day + DAY) != offsets[-1]:
            low, high = day, day + DAY
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == offsets[-1] else (low, middle)
            changes.append(high)
            offsets.append(offset(high))
    return freeze((np.array(changes, np.float64), np.array(offsets)))


def is_local(condition: str) -> bool:
    """Whether it depends on the place, by public holidays or the sun."""
    return re.search("(?i)PH|sun[rs]|dawn|dusk", condition) is not None


def rule_week(rules: list[Rule], sites: dict[int, Site], first_day: date) -> RuleWeek:
    """What some rules say on seven days. `sites` has the places of some, by their numbers."""
    holds = lru_cache(2**10)(partial(_minutes, first_day))
    starts, states, factors = [], list[int](), list[float]()
    for number, rule in enumerate(rules):
        outcome = np.zeros(_MINUTES, np.int16)
        for bit, text in enumerate(rule.conditions):
            outcome[holds(text, sites.get(number) if is_local(text) else None)] += 1 << bit
        starts.append(np.flatnonzero(np.diff(outcome, prepend=-1)))
        states += [rule.states[each] for each in outcome[starts[-1]]]
        factors += [rule.factors[each] for each in outcome[starts[-1]]]
    first = offsets_of(np.array([*map(len, starts)], np.int64))
    start = 60 * np.concatenate([first[:0], *starts]).astype(np.int32)
    return freeze(RuleWeek(first, start, np.array(states, np.int32), np.array(factors, np.float64)))


def _minutes(first_day: date, condition: str, site: Site | None) -> Bools:
    """By minute of the week: whether a condition holds then, in seven days from one."""
    from opening_hours import State

    start, minute = datetime.combine(first_day, time()), timedelta(minutes=1)
    holds = np.zeros(_MINUTES, np.bool_)
    for *ends, state, _ in _hours(condition, site).intervals(start, start + timedelta(days=7)):
        first, end = ((each.replace(tzinfo=None) - start) // minute for each in ends)
        holds[first:end] = state == State.OPEN
    return np.roll(holds, first_day.weekday() * DAY // 60)


@lru_cache(2**14)
def _hours(condition: str, site: Site | None) -> Any:
    from opening_hours import OpeningHours, validate

    if not validate(condition):
        raise OracleFileError(f"the oracle has a rule that cannot be read: {shorten(condition)}")
    return OpeningHours(condition, coords=site, max_interval_days=8)
