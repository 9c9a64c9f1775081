"""The quantities in tags: speed limits, durations, sizes, weights and slopes."""

import math
import re

_NUMBER = r"(\d{1,6}(?:[.,]\d{1,6})?)"
_QUANTITY = re.compile(rf"{_NUMBER} ?([a-z/]*)")
_FEET_AND_INCHES = re.compile(rf"{_NUMBER} ?(?:'|’|ft) ?{_NUMBER} ?(?:\"|''|”|in)?")
_SLOPE = re.compile(rf"[-+]?{_NUMBER} ?(%|°)?")
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4})(?::(\d\d))?")
_ISO_DURATION = re.compile(
    rf"P(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?", re.IGNORECASE
)
_ZONE = re.compile(r"(?:([a-z]{2})(-[a-z]{1,3})?:)?(?:zone:?)?(.*)")

_MPH, _FOOT = 1.609344, 0.3048
_KMH = {"": 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": _MPH, "knots": 1.852}
_METRES = {"": 1, "m": 1, "cm": 0.01, "ft": _FOOT, "in": _FOOT / 12}
_TONNES = {"": 1, "t": 1, "kg": 0.001, "st": 0.907185, "lt": 1.016047, "lbs": 0.000453592}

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
    "living_street": {7: "de", 20: "be by ch cz fr lv pl ru ua"},
    "urban": {30: "be-bru", 40: "ar ph", 60: "by kz ru za", 30 * _MPH: "gb uk"},
    "rural": {
        70: "be-bru be-vlg se",
        80: "ca-on ch dk fi fr ie nl no ph",
        100: "at au de nz za",
        110: "ar",
        60 * _MPH: "gb uk",
    },
    "trunk": {90: "es", 100: "at ch nl pt ro"},
    "expressway": {120: "pl"},
    "motorway": {
        100: "ph",
        110: "by no ru se",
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
        return posted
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


def metres(text: str) -> float:
    """A height, width or length; inf for `none`, `default` and whatever else sets no limit."""
    if text == "below_default":
        return 3.5  # No sign gives the height, but a lorry of full size does not fit.
    text = text.partition(";")[0].strip().lower()
    if imperial := _FEET_AND_INCHES.fullmatch(text):
        return _FOOT * (_number(imperial[1]) + _number(imperial[2]) / 12)
    return _quantity(text.replace("'", "ft"), _METRES) or math.inf


def tonnes(text: str) -> float:
    return _quantity(text.partition(";")[0].strip().lower(), _TONNES) or math.inf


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
