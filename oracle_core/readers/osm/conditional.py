"""Tags that hold only at times: those that end in `:conditional`, and a restriction's `hour_on`.

An object with n conditions of time has 2^n sets of plain tags. Each is read as any other object's.
"""

import operator
import re
from collections.abc import Container, Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from opening_hours import OpeningHours

from oracle_core.graph.schedule import BANNED, LOCAL, MOST_CONDITIONS, OPEN, Rule
from oracle_core.readers.osm import values
from oracle_core.readers.osm.hours import opening_hours
from oracle_core.readers.osm.profile import Profile, Tags, Vehicle
from oracle_core.readers.osm.rules import AccessLevel, Passage, Rules

_SUFFIX = ":conditional"
_COMPARISON = re.compile(
    r"(?:max)?(weight|length|width|height|axleload)(?:rating)? *([<>]?=|[<>]) *(.+)"
)
_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
_LIMITS = "maxweight", "maxweightrating", "maxlength", "maxheight", "maxwidth", "maxaxleload"
_WAY_STEMS = "access", "oneway", "maxspeed", *_LIMITS
_BANS_A_TURN = re.compile("(no|only)_")
_ALWAYS = ""
_A_MONDAY_NOON = datetime(2001, 1, 8, 12)


class Timing(NamedTuple):
    """How one direction of a way depends on the time."""

    rule: Rule | None = None
    is_shut: bool = False
    """Whether it is closed when no time is given."""


def outcomes(
    tags: Tags, stems: Container[str], vehicle: Vehicle
) -> tuple[tuple[str, ...], list[Tags]]:
    """The conditions of time, and the tags while just those hold whose bits are set in the index.

    Only keys that begin with one of `stems` count. Of a key's clauses, the last that holds wins.
    """
    clauses = [
        (key.removesuffix(_SUFFIX), value, hours)
        for key in sorted(tags)
        if key.endswith(_SUFFIX) and key.partition(":")[0] in stems
        for value, condition in _clauses(tags[key])
        if (hours := _hours_of(condition, vehicle, value)) is not None
    ]
    conditions = tuple(sorted({hours for *_, hours in clauses} - {_ALWAYS})[:MOST_CONDITIONS])
    found: list[Tags] = []
    for bits in range(2 ** len(conditions)):
        holding = {_ALWAYS, *(each for at, each in enumerate(conditions) if bits >> at & 1)}
        found.append({**tags, **{key: value for key, value, hours in clauses if hours in holding}})
    return conditions, found


def timed_passage(
    tags: Tags, profile: Profile, rules: Rules
) -> tuple[Passage | None, tuple[Timing, Timing]]:
    """A way as at noon, but with each direction open that ever is, and the timing of each."""
    if not any(key.endswith(_SUFFIX) for key in tags):
        return rules.passage(tags), (Timing(), Timing())
    conditions, tag_sets = outcomes(tags, {*_WAY_STEMS, *profile.access.modes}, profile.vehicle)
    passages = [rules.passage(each) for each in tag_sets]
    if (some := next(filter(None, passages), None)) is None:
        return None, (Timing(), Timing())
    noon = at_noon(conditions)
    sides = []
    for side in range(2):
        ways = [
            (p[side], p[2 + side]) if p and p[side] else (0, AccessLevel.CLOSED) for p in passages
        ]
        speed, right = ways[noon] if ways[noon][0] else max(ways, key=lambda way: way[::-1])
        states = states_of([level for _, level in ways], right, profile)
        factors = tuple(round(speed / own, 6) if own else 1.0 for own, _ in ways)
        varies = len({*zip(states, factors, strict=True)}) > 1
        timing = Timing(Rule(conditions, states, factors), states[noon] == BANNED)
        sides.append((speed, AccessLevel(int(right)), timing if varies else Timing()))
    (forward, one, along), (backward, other, against) = sides
    return Passage(forward, backward, one, other, some.is_ferry, some.duration), (along, against)


def states_of(rights: list[float], usual: float, profile: Profile) -> tuple[int, ...]:
    """What a rule says for some levels of access, where the graph has the `usual` one."""
    # Without turns, a road that is only for access counts as open.
    enough = min(usual, AccessLevel.LOCAL if profile.turns is None else AccessLevel.OPEN)
    return tuple(BANNED if not right else LOCAL if right < enough else OPEN for right in rights)


def at_noon(conditions: tuple[str, ...]) -> int:
    """The outcome that counts when no time is given."""
    return sum(_holds_at_noon(each) << at for at, each in enumerate(conditions))


def with_hours_as_condition(tags: Tags) -> Tags:
    """A restriction whose `hour_on`, `day_on` and their like are said by a `:conditional` tag.

    If they cannot be read, it stays as it is, and so always holds.
    """
    parts = []
    for unit in "date", "day", "hour":
        ends = [
            re.split(" *[;,] *", tags.get(f"{unit}_{end}", "").strip()) for end in ("on", "off")
        ]
        if ends == [[""], [""]]:
            continue
        if len(ends[0]) != len(ends[1]):
            return tags
        spans = (f"{_spelt(unit, on)}-{_spelt(unit, off)}" for on, off in zip(*ends, strict=True))
        parts.append(",".join(spans))
    if not parts or (hours := opening_hours(" ".join(parts))) is None:
        return tags
    timed = {key for key in tags if key.startswith("restriction") and not key.endswith(_SUFFIX)}
    return {key: value for key, value in tags.items() if key not in timed} | {
        key + _SUFFIX: f"{tags[key]} @ ({hours})" for key in timed
    }


def _spelt(unit: str, text: str) -> str:
    """As opening hours have it."""
    if unit != "hour":
        return text
    hour, _, minute = text.partition(":")
    return f"{hour:0>2}:{minute or '00'}" if hour else "?"


def _clauses(text: str) -> Iterator[tuple[str, str]]:
    """Each value and its condition. A semicolon parts them, but may also lie within either."""
    value, *rest = text.split("@")
    for at, piece in enumerate(rest, 1):
        condition, following = piece, ""
        if at < len(rest):
            closed = piece.rfind(")")
            cut = piece.find(";", closed) if closed >= 0 else piece.rfind(";")
            condition, following = (piece[:cut], piece[cut + 1 :]) if cut >= 0 else (piece, "")
        yield value.strip(), condition
        value = following


def _hours_of(condition: str, vehicle: Vehicle, value: str) -> str | None:
    """The opening hours at which a condition holds for a vehicle, or None if it never counts.

    A turn is always banned if its hours cannot be read, since the detour is short.
    """
    times = []
    for part in re.split(r"\s+(?:AND|and)\s+", re.sub("[()]", " ", condition).strip(" ;")):
        if found := _COMPARISON.fullmatch(part.strip()):
            name = found[1].replace("axleload", "axle_load")
            parse = values.reader_of(name)
            if not _OPERATORS[found[2]](getattr(vehicle, name) or 0, parse(found[3])):
                return None
        else:
            times.append(" ".join(part.split()))
    if not times:
        return _ALWAYS
    orders = " ".join(times), " ".join(reversed(times))
    is_a_sign = _BANS_A_TURN.match(value) and re.search(r"\d", orders[0])
    return next(filter(None, map(opening_hours, orders)), _ALWAYS if is_a_sign else None)


@lru_cache(2**12)
def _holds_at_noon(condition: str) -> bool:
    """On most weekdays, in every season."""
    hours = OpeningHours(condition)
    weeks = (_A_MONDAY_NOON + timedelta(weeks=week) for week in range(0, 52, 4))
    return all(sum(hours.is_open(week + timedelta(day)) for day in range(5)) > 2 for week in weeks)
