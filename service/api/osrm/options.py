"""From a URL to its points and options. An option is honoured or refused, and never ignored."""

import functools
import math
import re
from typing import Annotated, Any, Literal, TypeAlias, TypeVar
from urllib.parse import unquote

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from oracle_core.base.arrays import Floats
from oracle_core.errors import shorten
from oracle_core.indexes.geo import polyline
from service.api.osrm.errors import refusal, unsupported
from service.http.errors import invalid
from service.http.parsing import parse_query

DEFAULT_RADIUS = 35_000.0
"""Metres. OSRM has no limit, and so answers Ok when latitude and longitude are swapped."""
MOST_NEAREST = 1000

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_INDICES = r"[0-9]{1,9}(?:;[0-9]{1,9})*"
_ANY_BEARING = re.compile(r"(?:[0-9]{1,3},180)?")

Switch: TypeAlias = Literal["true", "false"]
Selection: TypeAlias = Annotated[str, Field(pattern=f"^(?:all|{_INDICES})$")]
Factor: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]


class CommonOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    radiuses: str | None = Field(
        None,
        pattern=f"^(?:unlimited|{NUMBER})?(?:;(?:unlimited|{NUMBER})?)*$",
        description=f"How far each point may move, in metres; {DEFAULT_RADIUS:,.0f} if empty.",
    )
    snapping: Literal["default", "any"] = Field(
        "default", description="`any` snaps outside the largest strongly connected part too."
    )
    skip_waypoints: Switch = "false"
    generate_hints: Switch = Field("true", description="A hint is always empty.")
    hints: str | None = Field(None, description="Only empty ones.")
    bearings: str | None = Field(None, description="Only empty ones, or with a range of 180.")
    approaches: str | None = Field(None, description="Only empty ones, or `unrestricted`.")
    exclude: str | None = Field(None, description="Refused.")

    def check(self, count: int) -> None:
        """Refuse what cannot be done, or does not suit `count` coordinates."""
        if self.exclude is not None:
            raise unsupported("exclude", "the file has no classes of road")
        if self.hints is self.bearings is self.approaches is None:
            return
        if any(self._each("hints", count)):
            raise unsupported("hints", "this server gives only empty ones")
        if not all(map(_ANY_BEARING.fullmatch, self._each("bearings", count))):
            raise unsupported("bearings", "points snap to vertices, which have no direction")
        if set(self._each("approaches", count)) - {"", "unrestricted"}:
            raise unsupported("approaches", "points snap to vertices, which have no kerb")

    def radii(self, count: int) -> list[float]:
        if self.radiuses is None:
            return [DEFAULT_RADIUS] * count
        named = {"": DEFAULT_RADIUS, "unlimited": math.inf}
        return [named.get(text) or float(text) for text in self._each("radiuses", count)]

    def _each(self, name: str, count: int) -> list[str]:
        """The entries of an option that has one for each coordinate, or none if it is absent."""
        if (text := getattr(self, name)) is None:
            return []
        entries: list[str] = text.split(";")
        if len(entries) != count:
            message = f"{name} has {len(entries):,} entries, for {count:,} coordinates"
            raise refusal("InvalidOptions", message)
        return entries


class RouteOptions(CommonOptions):
    overview: Literal["simplified", "full", "false"] = "simplified"
    geometries: Literal["polyline", "polyline6", "geojson"] = "polyline"
    waypoints: str | None = Field(
        None, pattern=f"^{_INDICES}$", description="The coordinates at which legs start and end."
    )
    continue_straight: Literal["default", "true", "false"] = Field(
        "default", description="`true` is refused for over two coordinates."
    )
    steps: Switch = Field("false", description="Only `false`.")
    alternatives: str = Field("false", description="Only `false` or 0.")
    annotations: str = Field("false", description="Only `false`.")

    def check(self, count: int) -> None:
        super().check(count)
        _require_two(count)
        if self.steps == "true":
            raise unsupported("steps=true", "the file has no street names or turn instructions")
        if self.alternatives not in ("false", "0"):
            raise unsupported("alternatives", "only the best route is known")
        if self.annotations != "false":
            raise unsupported("annotations", "the file has no ids or times between its vertices")
        if self.continue_straight == "true" and count > 2:
            raise unsupported("continue_straight=true", "a route may turn round at any waypoint")

    def leg_ends(self, count: int) -> list[int]:
        if self.waypoints is None:
            return list(range(count))
        ends = _indices("waypoints", self.waypoints, count)
        if (ends[0], ends[-1]) != (0, count - 1) or ends != sorted(set(ends)):
            raise refusal("InvalidValue", "waypoints must rise from the first index to the last")
        return ends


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
            message = f"number must be from 1 to {MOST_NEAREST:,}, not {shorten(str(self.number))}"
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


SomeOptions = TypeVar("SomeOptions", bound=CommonOptions)

_POINT = re.compile(f"([-+]?{NUMBER}),([-+]?{NUMBER})")
_POLYLINE = re.compile(r"polyline(6?)\((.*)\)")
_SHORT_QUERY = 200
# A client sends the same few options time after time.
_parse_short: Any = functools.lru_cache(maxsize=64)(parse_query)


def parse_url(
    coordinates: str, query: bytes, model: type[SomeOptions]
) -> tuple[Floats, SomeOptions]:
    if coordinates.startswith("polyline") and ")" not in coordinates:
        # A question mark is one of a polyline's letters, and OSRM takes it unescaped.
        rest, bracket, query = query.partition(b")")
        suffix, _, query = query.partition(b"?")
        coordinates += "?" + unquote(rest + bracket + suffix)
    points = _points(coordinates.removesuffix(".json"))
    for index, (lon, lat) in enumerate(points):
        if abs(lon) > 180 or abs(lat) > 90:
            message = f"coordinate {index} is not on the globe; longitude comes first"
            raise refusal("InvalidValue", message)
    options = (_parse_short if len(query) <= _SHORT_QUERY else parse_query)(query, model)
    options.check(len(points))
    return np.array(points), options


def _points(text: str) -> list[Any]:
    if encoded := _POLYLINE.fullmatch(text):
        return list(polyline.decode(encoded[2], int(encoded[1] or 5)).tolist())
    points = []
    for index, point in enumerate(text.split(";")):
        if not (numbers := _POINT.fullmatch(point)):
            raise invalid(f"coordinate {index} must be longitude,latitude, not {shorten(point)}")
        points.append((float(numbers[1]), float(numbers[2])))
    return points
