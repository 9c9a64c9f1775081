"""From a request's URL to its points and options."""

import functools
import re
from typing import Any, TypeVar
from urllib.parse import unquote

import numpy as np

from oracle_core.base.arrays import Floats
from oracle_core.errors import shorten
from oracle_core.indexes.geo import polyline
from service.errors import invalid
from service.osrm.errors import refusal
from service.osrm.options import NUMBER, Options
from service.parsing import parse_query

SomeOptions = TypeVar("SomeOptions", bound=Options)

_POINT = re.compile(f"([-+]?{NUMBER}),([-+]?{NUMBER})")
_POLYLINE = re.compile(r"polyline(6?)\((.*)\)")
_SHORT_QUERY = 200
# A client sends the same few options time after time.
_parse_short: Any = functools.lru_cache(maxsize=64)(parse_query)


def parse(coordinates: str, query: bytes, model: type[SomeOptions]) -> tuple[Floats, SomeOptions]:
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
