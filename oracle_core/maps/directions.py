"""Turn-by-turn directions: from a route's junctions to OSRM's manoeuvres."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from oracle_core.graph.streets import Road
from oracle_core.maps.choices import Choice
from oracle_core.maps.junctions import Survey

_SHORT_NAME = 105
"""Metres. A new name that lasts for less, as that of a bridge or a square, is not announced."""
_ONE_MANOEUVRE = 30
"""Metres. Two manoeuvres that are closer than this may be merged into one."""
_RING, _MODE = int(Road.ROUNDABOUT), int(Road.FERRY | Road.TRAIN)
# As plain integers, since an enumeration's members take several times as long to work with.
_OBVIOUS, _JOIN, _U_TURN = int(Choice.OBVIOUS), int(Choice.JOIN), int(Choice.U_TURN)
_LEFT_HAND, _TRAIN = int(Road.LEFT_HAND), int(Road.TRAIN)
_TYPES: dict[int, str] = {
    Choice.JOIN: "turn",
    Choice.TURN: "turn",
    Choice.END_OF_ROAD: "end of road",
    Choice.FORK: "fork",
    Choice.ON_RAMP: "on ramp",
    Choice.OFF_RAMP: "off ramp",
    Choice.MERGE: "merge",
    Choice.U_TURN: "continue",
}
_TURNS = "turn", "end of road", "continue"
_SIDES = {-1: "slight left", 0: "straight", 1: "slight right"}


class Street(NamedTuple):
    name: str = ""
    ref: str = ""
    destination: str = ""
    flags: int = 0


@dataclass(slots=True)
class Manoeuvre:
    """The start of a step, which lasts until the next."""

    type: str
    modifier: str | None
    edge: int
    passing: int
    """Its index in `Survey.passings`: -1 for the departure, and their count for the arrival."""
    bearing_before: int
    bearing_after: int
    street: Street
    exit: int | None = None
    rotary: str = ""
    """The name of a roundabout that has one of its own."""


def manoeuvres(
    survey: Survey,
    street_of: Callable[[int], Street],
    ends: tuple[Street, Street],
    metres: list[float],
    bearings: list[float],
) -> list[Manoeuvre]:
    """The manoeuvres along a route.

    `street_of` takes a row. `metres` is the length up to each edge, and then the total.
    `bearings` are those at the two ends.
    """
    street, entered = ends[0], None
    found = [Manoeuvre("depart", None, 0, -1, 0, round(bearings[0]) % 360, street)]
    for number, edge, choice, side, arriving, leaving, exits, row in survey.events:
        before, street = street, street_of(row)
        angle, flags = turn(arriving, leaving), street.flags
        made = Manoeuvre("", _MODIFIERS[angle], edge, number, arriving, leaving, street)
        if flags & ~before.flags & _RING:
            made.type, made.rotary, entered = "roundabout", street.name, made
        elif before.flags & ~flags & _RING:
            made.type, made.exit = "exit roundabout", exits + 1
            if entered is not None:
                _complete_roundabout(entered, made, found[-2].street)
            entered = None
        elif (before.flags ^ street.flags) & _MODE:
            made.type = "notification"
        elif choice == _OBVIOUS or (choice == _JOIN and not _is_new(before, street)):
            if before[:2] == street[:2]:
                continue
            made.type = "new name"
        else:
            _name_turn(made, choice, side, angle, before)
        found.append(made)
    if entered is not None:
        entered.rotary = ""
    passings, bearing = len(survey.passings), round(bearings[1]) % 360
    found.append(Manoeuvre("arrive", None, len(metres) - 1, passings, bearing, 0, ends[1]))
    return _condensed(found, metres)


def _complete_roundabout(entry: Manoeuvre, exit: Manoeuvre, approach: Street) -> None:
    """The step into a roundabout names the road by which to leave it."""
    entry.exit, entry.street = exit.exit, exit.street
    if entry.rotary in ("", approach.name, exit.street.name):
        entry.rotary = ""
    else:
        entry.type, exit.type = "rotary", "exit rotary"


def _name_turn(made: Manoeuvre, choice: int, side: int, angle: int, before: Street) -> None:
    made.type = _TYPES[choice]
    if choice == _U_TURN:
        made.modifier = "uturn"
    elif made.type in ("fork", "merge") or (side and abs(angle) < 45):
        made.modifier = _SIDES[side]
    elif made.type == "off ramp" and made.modifier == "straight":
        is_left = angle < 0 if abs(angle) > 2 else before.flags & _LEFT_HAND
        made.modifier = "slight left" if is_left else "slight right"
    elif made.type == "turn" and before.name and before.name == made.street.name:
        made.type = "continue"


def _condensed(found: list[Manoeuvre], metres: list[float]) -> list[Manoeuvre]:
    """Drop what a traveller would not take for a manoeuvre of its own."""
    kept, known = found[:1], found[0].street
    for made, lasts in zip(found[1:-1], _spans(found, metres), strict=True):
        last = kept[-1]
        is_close = metres[made.edge] - metres[last.edge] <= _ONE_MANOEUVRE
        if made.type == "new name":
            is_news = _is_new(known, made.street) and _differ(last.street, made.street)
            if made.street.name and is_close and last.type in _TURNS:
                known = last.street = made.street
            elif lasts >= _SHORT_NAME:
                known = made.street
                kept += [made] * is_news
            continue
        is_jog = made.type == "turn" and made.modifier == "straight" and lasts <= _ONE_MANOEUVRE
        if is_jog and made is not found[-2]:
            continue
        known = made.street
        if not (is_close and last.type in _TURNS and made.type in _TURNS and _joins(kept, made)):
            kept.append(made)
    return [*kept, found[-1]]


def _spans(found: list[Manoeuvre], metres: list[float]) -> list[float]:
    """For each manoeuvre but the first and last, the metres until the next announcement."""
    spans = [0.0]
    for following, made in pairwise(found[:0:-1]):
        is_silent = following.type == "new name" and not _is_new(made.street, following.street)
        spans.append(metres[following.edge] - metres[made.edge] + spans[-1] * is_silent)
    return spans[:0:-1]


def _joins(kept: list[Manoeuvre], made: Manoeuvre) -> bool:
    """Make a U-turn of two turns across the middle of a dual carriageway."""
    last, origin = kept[-1], kept[-2].street
    if (
        not origin.name
        or origin.name != made.street.name
        or "uturn" in (last.modifier, made.modifier)
    ):
        return False
    if abs(turn(last.bearing_before, made.bearing_after)) < 150:
        return False
    last.type, last.modifier, last.street = "continue", "uturn", made.street
    last.bearing_after = made.bearing_after
    return True


def _differ(one: Street, other: Street) -> bool:
    return (one.name or one.ref) != (other.name or other.ref)


def _is_new(old: Street, new: Street) -> bool:
    """Whether a street is worth announcing. Names are compared, or else road numbers."""
    if old.name and new.name:
        return old.name != new.name
    if old.ref and new.ref:
        return set(old.ref.split("; ")).isdisjoint(new.ref.split("; "))
    return bool(new.name or new.ref)


def turn(before: int, after: int) -> int:
    """The angle between two bearings. Positive is to the right."""
    return (after - before + 180) % 360 - 180


def _modifier(angle: int) -> str:
    size, side = abs(angle), "left" if angle < 0 else "right"
    if size <= 20:
        return "straight"
    return f"slight {side}" if size < 45 else side if size <= 125 else f"sharp {side}"


_MODIFIERS = {angle: _modifier(angle) for angle in range(-180, 180)}


def mode_of(street: Street) -> str:
    if street.flags & _MODE:
        return "train" if street.flags & _TRAIN else "ferry"
    return _MODES[street.flags & _TRAVEL]


_TRAVEL = int(Road.CYCLING | Road.WALKING)
_MODES = {0: "driving", Road.CYCLING: "cycling", Road.WALKING: "walking", _TRAVEL: "walking"}


def driving_side_of(street: Street) -> str:
    return "left" if street.flags & _LEFT_HAND else "right"
