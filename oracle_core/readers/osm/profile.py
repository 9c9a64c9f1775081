"""Routing profiles, which say who may use which road and how fast, and loading them from TOML."""

import difflib
import os
import tomllib
from collections.abc import Collection, Mapping
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from oracle_core.errors import ArgumentError, InputError, shorten

BUILT_IN = ("car", "bike", "foot", "truck", "wheelchair")

Tags: TypeAlias = Mapping[str, str]
Values: TypeAlias = dict[str, list[str]]
"""For each tag, the values that match. "*" matches any value."""

_Speed: TypeAlias = Annotated[float, Field(ge=0, le=1000)]
_Seconds: TypeAlias = Annotated[float, Field(ge=0, le=86_400)]
_Size: TypeAlias = Annotated[float, Field(gt=0, le=1000)]
_ByAngle: TypeAlias = Annotated[list[_Seconds], Field(min_length=2, max_length=181)]

_LARGEST_FILE = 1 << 20
_ROAD_KEYS = (
    "highway route man_made railway public_transport amenity leisure aeroway aerialway waterway"
)
_HIGHWAYS = (
    "motorway motorway_link trunk trunk_link primary primary_link secondary secondary_link "
    "tertiary tertiary_link unclassified residential living_street service pedestrian track road "
    "busway bus_guideway escape raceway footway bridleway steps corridor path via_ferrata cycleway "
    "platform elevator ladder construction proposed services rest_area winter_road ice_road"
)
_MODES = (
    "foot dog ski inline_skates horse vehicle bicycle electric_bicycle cargo_bike mtb carriage "
    "trailer caravan motor_vehicle motorcycle moped mofa speed_pedelec small_electric_vehicle "
    "motorcar motorhome tourist_bus coach goods hgv hgv_articulated bdouble agricultural "
    "auto_rickshaw nev golf_cart atv ohv snowmobile psv bus taxi minibus share_taxi hov "
    "carpool car_sharing emergency hazmat disabled wheelchair"
)
_COMMON_KEYS = (
    "highway surface smoothness tracktype barrier service sac_scale wheelchair bicycle "
    "access oneway junction toll bridge tunnel route"
)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Access(_Table):
    modes: list[str]
    """The access tags other than `access`, the most specific first."""
    open: list[str]
    local: list[str] = []
    """The values that allow no through traffic. A value in no list closes the road."""
    private: list[str] = []
    """The same, but without turns they open only the roads that lead nowhere else."""


class Oneway(_Table):
    keys: list[str] = []
    """The one-way tags. The first one that a road has decides."""
    implied_by: Values = {}
    contraflow_lanes: bool = False


class Limits(_Table):
    share: Annotated[float, Field(gt=0, le=2)] | None = None
    """If set, this share of a speed limit replaces the speed of the road's class."""
    top_speed: _Size | None = None
    steepest: _Size | None = None
    """In per cent."""


class Vehicle(_Table):
    """In metres and tonnes."""

    height: _Size | None = None
    width: _Size | None = None
    length: _Size | None = None
    weight: _Size | None = None
    axle_load: _Size | None = None


class Rule(_Table):
    when: Annotated[Values, Field(min_length=1)]
    unless: Values = {}
    unless_allowed: bool = False

    def applies(self, tags: Tags, is_allowed: bool) -> bool:
        for key, values in self.when.items():
            if key not in tags or not (tags[key] in values or "*" in values):
                return False
        return not (is_allowed and self.unless_allowed) and not has_any(tags, self.unless)


class TurnTimes(_Table):
    """The lists hold seconds at evenly spaced angles, from straight on to 180 degrees."""

    kerb_side: _ByAngle
    across_traffic: _ByAngle
    u_turn: _Seconds
    dead_end: _Seconds


class Profile(_Table):
    """docs/profiles.md describes each key. Speeds are in km/h, and 0 closes a road."""

    travel: Literal["driving", "cycling", "walking"]
    side: Literal["auto", "right", "left"] = "auto"
    access: Access
    oneway: Oneway = Oneway()
    limits: Limits = Limits()
    vehicle: Vehicle = Vehicle()
    speeds: Annotated[dict[str, dict[str, _Speed]], Field(min_length=1)]
    caps: dict[str, dict[str, _Speed]] = {}
    closed: list[Rule] = []
    blocked: list[Rule] = []
    delays: dict[str, dict[str, _Seconds]] = {}
    turns: TurnTimes | None = None
    """If None, turns take no time and turn restrictions are ignored."""

    @property
    def way_keys(self) -> set[str]:
        """The tags of ways that the user's own rules name."""
        conditions = (table for rule in self.closed for table in (rule.when, rule.unless))
        return set().union(self.caps, self.oneway.keys, self.oneway.implied_by, *conditions)


def has_any(tags: Tags, wanted: Values) -> bool:
    return any(
        key in tags and (tags[key] in values or "*" in values) for key, values in wanted.items()
    )


def built_in_text(name: str) -> str:
    if name not in BUILT_IN:
        raise ArgumentError(f"unknown profile {shorten(name)}; choose from {', '.join(BUILT_IN)}")
    return (files(__package__) / "profiles" / f"{name}.toml").read_text("utf-8")


def load_profile(choice: str | os.PathLike[str]) -> Profile:
    """A built-in profile by its name, or a user's by its path."""
    name = os.fspath(choice)
    if name in BUILT_IN:
        return _parse(built_in_text(name), name)
    if not name.lower().endswith(".toml") and not Path(name).is_file():
        raise ArgumentError(
            f"unknown profile {shorten(name)}; choose from {', '.join(BUILT_IN)}, "
            "or name a .toml file"
        )
    try:
        with Path(name).open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        if len(content) > _LARGEST_FILE:
            raise InputError(f"{name}: is over 1 MiB, too large for a profile")
        return _parse(content.decode("utf-8-sig"), name)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{name}: a profile must be UTF-8 text") from error


def _parse(text: str, name: str) -> Profile:
    try:
        profile = Profile.model_validate(tomllib.loads(text))
        _check_words(profile)
    except ValidationError as error:
        # A mistyped key is reported as both unknown and missing. Unknown is the better clue.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(f"{name}: {_explain(first)}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not TOML: {error}") from None
    return profile


def _explain(error: Any) -> str:
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"])[1:]
    if error["type"] == "extra_forbidden":
        keys = {key for table in _Table.__subclasses__() for key in table.model_fields}
        hint = _suggestion(error["loc"][-1], keys - {error["loc"][-1]})
        return f"unknown key {shorten(place)}{hint}"
    if error["type"] == "missing":
        return f"the key {shorten(place)} is missing"
    cause = "should be a table" if error["type"] == "model_type" else error["msg"].lower()
    if error["type"] == "float_type" and isinstance(error["input"], str):
        cause = "should be a number, without quotes"
    return f"{shorten(place)} is {shorten(str(error['input']))}, but {cause.removeprefix('input ')}"


def _check_words(profile: Profile) -> None:
    """Refuse mistyped tags, which would otherwise silently match no road."""
    _require_known("speeds", profile.speeds, _ROAD_KEYS)
    _require_known("speeds.highway", profile.speeds.get("highway", {}), _HIGHWAYS)
    _require_known("access.modes", profile.access.modes, _MODES)
    rights = {name: getattr(profile.access, name) for name in ("open", "local", "private")}
    for one, other in combinations(rights, 2):
        if both := set(rights[one]) & set(rights[other]):
            raise InputError(f"{shorten(min(both))} is in both access.{one} and access.{other}")
    # These may name any tag, so refuse only a near miss of a common one.
    rules = *profile.closed, *profile.blocked
    tables: list[Mapping[str, Collection[str]]] = [
        *({"access": values} for values in rights.values()),
        dict.fromkeys(profile.oneway.keys, ()),
        profile.oneway.implied_by,
        profile.speeds,
        profile.caps,
        profile.delays,
        *(condition for rule in rules for condition in (rule.when, rule.unless)),
    ]
    for table in tables:
        for key, values in table.items():
            _check_tag(key, values)


def _check_tag(key: str, values: Collection[str]) -> None:
    """Tags match letter for letter, and the common ones are always in lower case."""
    if key not in _COMMON_KEYS.split():
        if hint := _suggestion(key.strip().lower(), _COMMON_KEYS.split(), 0.85):
            raise InputError(f"unknown tag {shorten(key)}{hint}")
        values = [value for value in values if value.strip().lower() in ("yes", "no")]
    for value in values:
        if "," in value:
            raise InputError(f"no road has {key}={shorten(value)}; quote each value by itself")
        if value != (usual := value.strip().lower()):
            raise InputError(f"no road has {key}={shorten(value)}; write {shorten(usual)}")


def _require_known(place: str, words: Collection[str], known: str) -> None:
    for word in words:
        if word not in known.split():
            hint = _suggestion(word, known.split()) or f"; choose from {known.replace(' ', ', ')}"
            raise InputError(f"unknown {shorten(word)} in {place}{hint}")


def _suggestion(word: str, known: Collection[str], cutoff: float = 0.7) -> str:
    close = difflib.get_close_matches(word, sorted(known), 1, cutoff)
    return f"; did you mean {close[0]!r}?" if close else ""
