"""The quantities in tags: speed limits, durations, sizes, weights and slopes."""

import math
import re
from collections.abc import Callable

_NUMBER = r"(\d{1,6}(?:[.,]\d{1,6})?)"
_QUANTITY = re.compile(rf"{_NUMBER} ?([a-z/ ]*)\.?")
_FEET_AND_INCHES = re.compile(
    rf"{_NUMBER} ?(?:ft|feet|foot)\.?[ ,-]*{_NUMBER} ?(?:in|inch|inches)?\.?"
)
_THOUSANDS = re.compile(r"(?<=\d)[,. ](?=\d{3} ?(?:lb|pound|kg|kilo))")
_MARKS = str.maketrans(dict.fromkeys("'’′´`", "ft") | dict.fromkeys('"”″', "in"))
_SLOPE = re.compile(rf"[-+]?{_NUMBER} ?(%|°)?")
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4})(?::(\d\d))?")
_ISO_DURATION = re.compile(
    rf"P(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?", re.IGNORECASE
)
_ZONE = re.compile(r"(?:([a-z]{2})(-[a-z]{1,3})?:)?(?:zone:?)?(.*)")


def _spellings(units: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in units.items() for name in names.split(",")}


_MPH, _FOOT, _POUND = 1.609344, 0.3048, 0.00045359237
_KMH = _spellings({",km/h,kmh,kph": 1, "mph": _MPH, "knots": 1.852})
_METRES = _spellings(
    {
        ",m,meter,meters,metre,metres": 1,
        "cm": 0.01,
        "mm": 0.001,
        "ft,feet,foot": _FOOT,
        "in,inch,inches": _FOOT / 12,
    }
)
_TONNES = _spellings(
    {
        ",t,to,tonne,tonnes,metric ton,metric tons": 1,
        "kg,kgs,kilograms": 0.001,
        "lb,lbs,pounds": _POUND,
        # A plain ton may be any of three. The lightest is the safe reading.
        "st,ton,tons,short ton,short tons": 2000 * _POUND,
        "lt,long ton,long tons": 2240 * _POUND,
    }
)
_NO_LIMIT = "", "none", "no", "default", "unsigned", "no_sign", "no_indications", "unlimited"
_FASTEST, _LARGEST = 300, 250
"""In km/h, and in metres or tonnes. A greater number is a year, or lacks its unit."""

_USUAL_LIMITS = {
    "walk": 6,
    "living_street": 10,
    "bicycle_road": 30,
    "cyclestreet": 30,
    "urban": 50,
    "rural": 90,
    "trunk": 110,
    "expressway": 110,
    "motorway": 130,
    "none": 140,
    "nsl_restricted": 30 * _MPH,
    "nsl_single": 60 * _MPH,
    "nsl_dual": 70 * _MPH,
}
# Where a country's law differs from the above, by kind of road and then by km/h.
_NATIONAL: dict[str, dict[float, str]] = {
    "living_street": {
        5: "at",
        7: "de se",
        15: "dk nl no",
        20: "be bg by ch cz ee es fi fr hu kz lt lu lv pl pt ro ru sk ua",
    },
    "urban": {30: "be-bru", 40: "al ar ph", 60: "by kz ru za", 30 * _MPH: "gb uk"},
    "rural": {
        60: "jp",
        70: "be-bru be-vlg se",
        80: "al ba ca-on ch cy dk fi fr ie il li me mk mt nl no ph rs",
        100: "at au de nz za",
        110: "ar",
        60 * _MPH: "gb uk",
    },
    "trunk": {80: "dk", 90: "es sk", 100: "at ba ch de me nl pt ro rs", 120: "bg"},
    "expressway": {120: "pl"},
    "motorway": {
        100: "cy jp nz ph",
        110: "al au by ee no ru se",
        120: "be ch es fi ie pt za",
        140: "bg de pl",
        70 * _MPH: "gb uk",
    },
}
_NATIONAL_LIMITS = {
    (country, road): limit
    for road, limits in _NATIONAL.items()
    for limit, countries in limits.items()
    for country in countries.split()
}


def speed_limit(text: str) -> float:
    """In km/h, from a number or a zone such as DE:rural or GB:zone20; 0 if the text gives none."""
    text = text.partition(";")[0].strip().lower()
    if (posted := _quantity(text, _KMH)) is not None:
        return posted if posted <= _FASTEST else 0
    if not (zone := _ZONE.fullmatch(text)):
        return 0
    country, region, road = zone[1] or "", zone[2] or "", zone[3]
    if road.isascii() and road.isdigit() and len(road) <= 3:
        return int(road) * (_MPH if country in ("gb", "uk", "us") else 1)
    national = _NATIONAL_LIMITS.get((country + region, road), _NATIONAL_LIMITS.get((country, road)))
    return national or _USUAL_LIMITS.get(road, 0)


def seconds(text: str) -> float:
    """From mm, hh:mm, hh:mm:ss or ISO 8601, or 0."""
    if clock := _CLOCK.fullmatch(text.strip()):
        parts = (None, *clock.groups())
    elif iso := _ISO_DURATION.fullmatch(text.strip()):
        parts = iso.groups()
    else:
        return 0
    units = 86_400, 3600, 60, 1
    return sum(unit * _number(part or "0") for unit, part in zip(units, parts, strict=True))


def implied_limit(text: str) -> float:
    """The same for a tag that says where a limit comes from, in which a bare number is no speed."""
    return 0 if text.strip()[:1].isdigit() or text == "none" else speed_limit(text)


def metres(text: str) -> float:
    """A height, width or length: inf if the text sets no limit, and NaN if it cannot be read."""
    if text == "below_default":
        return 3.5  # No sign gives the height, but a lorry of full size does not fit.
    return _least(text.replace("''", '"').replace("’’", '"').translate(_MARKS), _METRES)


def tonnes(text: str) -> float:
    """A weight, in the same way."""
    return _least(_THOUSANDS.sub("", text.lower()), _TONNES)


def reader_of(size: str) -> Callable[[str], float]:
    """For the name of one of a vehicle's sizes."""
    return tonnes if size in ("weight", "axle_load") else metres


def _least(text: str, units: dict[str, float]) -> float:
    sizes = [_size(part.strip(), units) for part in text.lower().split(";")]
    return math.nan if any(map(math.isnan, sizes)) else min(sizes)


def _size(text: str, units: dict[str, float]) -> float:
    if text in _NO_LIMIT:
        return math.inf
    if "ft" in units and (imperial := _FEET_AND_INCHES.fullmatch(text)):
        return _FOOT * (_number(imperial[1]) + _number(imperial[2]) / 12)
    size = _quantity(text, units)
    return size if size and size <= _LARGEST else math.nan


def per_cent(text: str) -> float:
    """How steep an `incline` is, up or down; 0 if it does not say."""
    if not (slope := _SLOPE.fullmatch(text.strip())):
        return 0
    size = _number(slope[1])
    return 100 * math.tan(math.radians(min(size, 89))) if slope[2] == "°" else size


def _quantity(text: str, units: dict[str, float]) -> float | None:
    found = _QUANTITY.fullmatch(text)
    return _number(found[1]) * units[found[2]] if found and found[2] in units else None


def _number(text: str) -> float:
    return float(text.replace(",", "."))
