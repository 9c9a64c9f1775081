"""An oracle in OSRM's terms: coordinates for stops, and durations and distances for weights."""

import math
from typing import Any

import numpy as np

from oracle_core import ArgumentError, MethodUnavailableError, Oracle, Places
from service.api.osrm.errors import no_segment, refusal, unsupported
from service.api.osrm.options import CommonOptions, Point
from service.served import Served

_ONE_WEIGHT = "The file has one weight, which is given as both duration and distance."
_METRES = "The file's weight is in metres, and is given as the duration too."


class Roads:
    def __init__(self, served: Served) -> None:
        self.oracle, info = served.oracle, served.info
        self.has_lengths: bool = info["has_lengths"]
        self.per_second = _scale(info["resolution"])
        self.per_metre = _scale(info["length_resolution"] or info["resolution"])
        """Durations are rounded to 1 / `per_second`, and distances to 1 / `per_metre`."""
        self.weight_name = {"s": "duration", "m": "distance"}.get(info["unit"], "weight")
        caveat = _METRES if info["unit"] == "m" else None if self.has_lengths else _ONE_WEIGHT
        self._success = {"code": "Ok"} | ({"message": caveat} if caveat else {})

    def reply(self, **members: object) -> dict[str, Any]:
        """An Ok reply. It has a message if its numbers are not seconds and metres."""
        return self._success | members

    def view(self, options: CommonOptions) -> Oracle:
        """At the request's time, and without the classes of road that it excludes."""
        view = self.oracle
        for name, value in options.conditions.items():
            given: dict[str, Any] = {name: value.split(",") if name == "exclude" else value}
            try:
                view = view.at(value) if name == "at" else view.under(**given)
            except MethodUnavailableError as error:
                raise unsupported(name, str(error)) from None
            except ArgumentError as error:
                raise refusal("InvalidValue", f"{name}: {error}") from None
        return view

    def waypoints(self, places: Places, options: CommonOptions) -> list[dict[str, Any]]:
        hint = {"hint": ""} if options.generate_hints == "true" else {}
        columns = places.lon.tolist(), places.lat.tolist(), places.distances.tolist()
        return [
            {"location": (lon, lat), "distance": metres, "name": name, **hint}
            for lon, lat, metres, name in zip(
                *columns, self.oracle.street_names(places), strict=True
            )
        ]

    def totals(self, weight: float, length: float | None) -> dict[str, Any]:
        duration = round(weight * self.per_second) / self.per_second
        distance = duration if length is None else round(length * self.per_metre) / self.per_metre
        return {"duration": duration, "distance": distance, "weight": duration}


def locate(
    view: Oracle, points: list[Point], options: CommonOptions, roles: Any, may_lack: bool = False
) -> Places:
    """Refuses a point that has no place, unless `may_lack` and it was given no radius."""
    (lon, lat), count = zip(*points, strict=True), len(points)
    radii, directions = options.radii(count), options.directions(count)
    anywhere = options.snapping == "any"
    places = view.locate(
        lon, lat, radii, roles=roles, anywhere=anywhere, unknown="nan", threads=1, **directions
    )
    if math.isnan(sum(places.distances.tolist())):
        is_lost = np.isnan(places.distances)
        for index in np.flatnonzero(is_lost & (options.have_radius(count) if may_lack else True)):
            radius = radii[index] if isinstance(radii, list) else radii
            own: dict[str, Any] = {name: [values[index]] for name, values in directions.items()}
            try:
                view.locate(lon[index], lat[index], radius, anywhere=True, **own)
            except ArgumentError as error:
                raise no_segment(int(index), error) from None
    return places


def _scale(resolution: float) -> float:
    """Values are rounded to the file's resolution, or to a tenth if that is finer."""
    return float(max(round(1 / resolution), 10))
