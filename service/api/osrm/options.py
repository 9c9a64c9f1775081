"""Parses a URL's points and options. Each option is either honoured or refused, never ignored."""

import re
import reprlib
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from oracle_core.maps import decode_polyline
from service.api.osrm.errors import refusal
from service.http.errors import invalid

DEFAULT_RADIUS = 35_000.0
"""How far a point may snap, in metres. With no limit, swapped coordinates would get an Ok."""
MOST_NEAREST = 1000
MOST_ALTERNATIVES = 10
ANNOTATIONS = "nodes", "distance", "duration", "weight", "speed", "datasources"

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_INDICES = r"[0-9]{1,9}(?:;[0-9]{1,9})*"
_AS_USUAL = "minimize", "weight"

Point: TypeAlias = tuple[float, float]
Switch: TypeAlias = Literal["true", "false"]
Selection: TypeAlias = Annotated[str, Field(pattern=f"^(?:all|{_INDICES})$")]
Factor: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]


def one_each(entry: str) -> str:
    return f"^(?:{entry})?(?:;(?:{entry})?)*$"


class CommonOptions(BaseModel):
    model_config = ConfigDict(frozen=True)

    radiuses: str | None = Field(
        None,
        pattern=one_each(f"unlimited|{NUMBER}"),
        description=f"How far each point may move, in metres. If empty: {DEFAULT_RADIUS:,.0f}, "
        "beyond which a table has null cells.",
    )
    snapping: Literal["default", "any"] = Field(
        "default", description="`any` takes the nearest road, even one that is cut off."
    )
    skip_waypoints: Switch = "false"
    generate_hints: Switch = Field("true", description="A hint is always empty.")
    hints: str | None = Field(None, description="Accepted, but not needed.")
    bearings: str | None = Field(
        None,
        pattern=one_each("[0-9]{1,3},[0-9]{1,3}"),
        description="For each point, the direction of travel and a tolerance, in degrees.",
    )
    approaches: str | None = Field(
        None,
        pattern=one_each("unrestricted|curb|opposite"),
        description="For each point, `unrestricted`, `curb` or `opposite`.",
    )
    exclude: str | None = Field(None, description="Any of `toll`, `motorway` and `ferry`.")
    depart_at: str | None = Field(None, description="Not OSRM's: leave then, in ISO 8601.")
    arrive_by: str | None = Field(None, description="Not OSRM's: arrive by then, for two points.")
    at: str | None = Field(None, description="Not OSRM's: hold that moment's weights still.")
    minimize: Literal["weight", "length"] | None = Field(
        None, description="Not OSRM's: `length` takes the shortest way in place of the fastest."
    )

    @cached_property
    def conditions(self) -> dict[str, str]:
        """The options that call for a view, in the order in which they apply."""
        names = "at", "exclude", "depart_at", "arrive_by", "minimize"
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        return {name: value for name, value in given.items() if (name, value) != _AS_USUAL}

    @property
    def follows_trips(self) -> bool:
        """Whether each answer is a search of its own, which finds no alternatives."""
        return self.depart_at is not None or self.arrive_by is not None or self.minimize == "length"

    def check(self, count: int) -> None:
        """Raises if an option is unsupported, or does not fit `count` coordinates."""
        if self.hints is not None:
            self._each("hints", count)

    def kind(self) -> Hashable:
        """Requests of one kind need the same indexes of the map."""
        return type(self)

    def radii(self, count: int) -> list[float | None] | float:
        """The `max_distance` of `Oracle.locate`."""
        if self.radiuses is None:
            return DEFAULT_RADIUS
        named = {"": DEFAULT_RADIUS, "unlimited": None}
        entries = self._each("radiuses", count)
        return [named[entry] if entry in named else float(entry) for entry in entries]

    def have_radius(self, count: int) -> list[bool]:
        return list(map(bool, self._each("radiuses", count)))

    def directions(self, count: int) -> dict[str, Any]:
        """The `bearings` and `approaches` of `Oracle.locate`."""
        given: dict[str, Any] = {}
        if self.approaches is not None:
            given["approaches"] = [entry or None for entry in self._each("approaches", count)]
        if self.bearings is not None:
            entries = self._each("bearings", count)
            pairs = [[*map(int, entry.split(","))] if entry else None for entry in entries]
            if any(pair and (pair[0] > 360 or pair[1] > 180) for pair in pairs):
                raise refusal("InvalidOptions", "bearings go up to 360, and their ranges up to 180")
            given["bearings"] = pairs
        return given

    def _each(self, name: str, count: int) -> list[str]:
        """The entries of an option that has one for each coordinate."""
        if (text := getattr(self, name)) is None:
            return [""] * count
        entries: list[str] = text.split(";")
        if len(entries) != count:
            message = f"{name} has {len(entries):,} entries, for {count:,} coordinates"
            raise refusal("InvalidOptions", message)
        return entries


class LegOptions(CommonOptions):
    """Of the services that reply with routes."""

    overview: Literal["simplified", "full", "false", "by_legs"] = "simplified"
    geometries: Literal["polyline", "polyline6", "geojson"] = "polyline"
    steps: Switch = Field("false", description="`true` adds directions to each leg.")
    annotations: str = Field(
        "false",
        pattern=f"^(?:true|false|(?:{'|'.join(ANNOTATIONS)})(?:,(?:{'|'.join(ANNOTATIONS)}))*)$",
        description=f"`true`, or any of {', '.join(ANNOTATIONS)}.",
    )

    def check(self, count: int) -> None:
        super().check(count)
        _require_two(count)

    @property
    def describes_legs(self) -> bool:
        return self.steps == "true" or self.annotations != "false" or self.overview == "by_legs"

    def annotated(self) -> Sequence[str]:
        named = {"true": ANNOTATIONS, "false": ()}
        return named[self.annotations] if self.annotations in named else self.annotations.split(",")


class WaypointOptions(LegOptions):
    waypoints: str | None = Field(
        None, pattern=f"^{_INDICES}$", description="The coordinates at which legs start and end."
    )

    def leg_ends(self, count: int) -> list[int]:
        if self.waypoints is None:
            return list(range(count))
        ends = _indices("waypoints", self.waypoints, count)
        if (ends[0], ends[-1]) != (0, count - 1) or ends != sorted(set(ends)):
            raise refusal("InvalidValue", "waypoints must rise from the first index to the last")
        return ends


class RouteOptions(WaypointOptions):
    continue_straight: Literal["default", "true", "false"] = Field(
        "default",
        description="`true` forbids turning round at a waypoint. It is the default for cars.",
    )
    alternatives: str = Field(
        "false",
        pattern="^(?:true|false|[0-9]{1,9})$",
        description=f"`true`, or how many to look for, up to {MOST_ALTERNATIVES}.",
    )

    def check(self, count: int) -> None:
        super().check(count)
        if self.alternative_count(2) > MOST_ALTERNATIVES:
            raise refusal("TooBig", f"alternatives may be {MOST_ALTERNATIVES} at most")

    def kind(self) -> Hashable:
        return self.steps, self.alternatives == "false"

    def alternative_count(self, count: int) -> int:
        """As in OSRM, a route through more than two points has no alternatives."""
        if count > 2 or self.alternatives == "false" or self.follows_trips:
            return 0
        return 1 if self.alternatives == "true" else int(self.alternatives)


class TableOptions(CommonOptions):
    sources: Selection = "all"
    destinations: Selection = "all"
    annotations: Literal["duration", "distance", "duration,distance", "distance,duration"] = (
        "duration"
    )
    scale_factor: Factor = Field(1, description="Multiplies the durations.")
    fallback_speed: Factor | None = Field(
        None, description="Metres a second, as the crow flies, where there is no path."
    )
    fallback_coordinate: Literal["input", "snapped"] = "input"

    def check(self, count: int) -> None:
        super().check(count)
        _require_two(count)
        for name in "scale_factor", "fallback_speed":
            # Beyond these a duration could overflow, and would read as no path.
            if (value := getattr(self, name)) is not None and not 1e-9 <= value <= 1e9:
                raise refusal("InvalidOptions", f"{name} must be from 1e-9 to 1e9")

    def sides(self, count: int) -> tuple[list[int], list[int]]:
        rows = _indices("sources", self.sources, count)
        return rows, _indices("destinations", self.destinations, count)


class NearestOptions(CommonOptions):
    number: int = Field(1, description=f"From 1 to {MOST_NEAREST:,}.")

    def check(self, count: int) -> None:
        super().check(count)
        if count != 1:
            raise refusal("InvalidOptions", "nearest takes one coordinate; /v1/snap takes many")
        if not 1 <= self.number <= MOST_NEAREST:
            code = "InvalidOptions" if self.number < 1 else "TooBig"
            message = f"number must be from 1 to {MOST_NEAREST:,}, not {reprlib.repr(self.number)}"
            raise refusal(code, message)


def _require_two(count: int) -> None:
    if count < 2:
        raise refusal("InvalidOptions", "two coordinates or more are needed")


def _indices(name: str, text: str, count: int) -> list[int]:
    indices = list(range(count) if text == "all" else map(int, text.split(";")))
    if max(indices) >= count:
        message = f"{name} has the index {max(indices)}, for {count:,} coordinates counted from 0"
        raise refusal("InvalidOptions", message)
    return indices


_POINT = re.compile(f"([-+]?{NUMBER}),([-+]?{NUMBER})")
_POINTS = re.compile(r"{0},{0}(?:;{0},{0})*+".format(r"-?[0-9]++\.[0-9]++"))
"""The usual spelling, which is quick to parse. Any other is read point by point."""
_POLYLINE = re.compile(r"polyline(6?)\((.*)\)")


def parse_points(coordinates: str | list[list[float]]) -> list[Point]:
    """From a URL's text, or from a body's pairs."""
    if isinstance(coordinates, str):
        points = _points(coordinates.removesuffix(".json"))
    else:
        points = list(map(tuple, coordinates))
    for index, (lon, lat) in enumerate(points):
        if abs(lon) > 180 or abs(lat) > 90:
            message = f"coordinate {index} is not on the globe; longitude comes first"
            raise refusal("InvalidValue", message)
    return points


def _points(text: str) -> list[Any]:
    if encoded := _POLYLINE.fullmatch(text):
        return list(map(tuple, decode_polyline(encoded[2], int(encoded[1] or 5)).tolist()))
    if _POINTS.fullmatch(text):
        numbers = map(float, text.replace(";", ",").split(","))
        return list(zip(numbers, numbers, strict=True))
    points = []
    for index, point in enumerate(text.split(";")):
        if not (pair := _POINT.fullmatch(point)):
            raise invalid(
                f"coordinate {index} must be longitude,latitude, not {reprlib.repr(point)}"
            )
        points.append((float(pair[1]), float(pair[2])))
    return points
