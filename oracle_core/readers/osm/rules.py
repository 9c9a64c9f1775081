"""What the tags of a way or a node mean under a profile."""

import math
import re
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from oracle_core.readers.osm import values
from oracle_core.readers.osm.profile import Profile, Tags, has_any

_DIRECTIONS = "forward", "backward"
_CYCLEWAYS = "cycleway", "cycleway:left", "cycleway:right", "cycleway:both"
_LIMIT_SOURCES = {
    "maxspeed:type": values.implied_limit,
    "source:maxspeed": values.implied_limit,
    "zone:maxspeed": values.speed_limit,
    "zone:traffic": values.speed_limit,
}
_MEASURED = "width", "est_width"
"""These describe a way, and are no sign. One that cannot be read sets no limit."""
_SIZE_KEYS = {
    "height": ("maxheight", "maxheight:physical"),
    "width": ("maxwidth", "maxwidth:physical", *_MEASURED),
    "length": ("maxlength",),
    "weight": ("maxweight", "maxweightrating", "maxgcweight"),
    "axle_load": ("maxaxleload",),
}
_MAY_BE_OPENED = frozenset(
    [
        *("motorway", "motorway_link", "trunk", "trunk_link", "busway", "pedestrian", "track"),
        *("path", "footway", "cycleway", "bridleway", "corridor", "services", "rest_area"),
    ]
)
"""The classes of road that a permission opens, even if the profile does not list them."""
_EXCEPT_FOR_ACCESS = re.compile(r"none ?@ ?\(?(destination|delivery)")


class AccessLevel(IntEnum):
    """How far access is allowed. Where two rules apply, the lower value wins."""

    CLOSED = 0
    PRIVATE = 1
    """Like LOCAL, but closed where through traffic cannot be told from the rest."""
    LOCAL = 2
    """Only to start or end a journey."""
    OPEN = 3


class Passage(NamedTuple):
    """Speeds along a way and against it, in km/h. A direction that is closed has 0."""

    forward: float
    backward: float
    forward_right: AccessLevel
    backward_right: AccessLevel
    is_ferry: bool
    duration: float
    """In seconds. If set, it replaces the speeds."""

    def reversed(self) -> "Passage":
        rights = self.backward_right, self.forward_right
        return Passage(self.backward, self.forward, *rights, self.is_ferry, self.duration)


class Obstacle(NamedTuple):
    """The effect of a node, such as a gate or a signal, on traffic."""

    right: AccessLevel
    forward: float = 0
    """Seconds lost when passing it in the direction of its way."""
    backward: float = 0
    has_unreadable_limit: bool = False


class Rules:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        modes = profile.access.modes
        self._rights = dict.fromkeys([*modes, *profile.access.open], AccessLevel.OPEN)
        self._rights |= dict.fromkeys(profile.access.local, AccessLevel.LOCAL)
        self._rights |= dict.fromkeys(profile.access.private, AccessLevel.PRIVATE)
        self._own_keys = {
            direction: [key for mode in modes for key in (f"{mode}:{direction}", mode)]
            for direction in _DIRECTIONS
        }
        self._sizes = {
            key: (size, values.reader_of(name))
            for name, size in profile.vehicle
            if size is not None
            for key in _SIZE_KEYS[name]
        }
        conditions = [key for rule in profile.blocked for key in rule.when]
        self.node_keys = {"access", *modes, *self._sizes, *conditions, *profile.delays}
        """A node with none of these tags is no obstacle."""

    def passage(self, tags: Tags) -> Passage | None:
        """None for a way that is closed both ways, or is no road."""
        speeds = self._profile.speeds
        key = next((key for key in speeds if tags.get(key) in speeds[key]), None)
        if key is not None:
            usual = speeds[key][tags[key]]
        elif tags.get("highway") in _MAY_BE_OPENED:
            usual = speeds.get("highway", {}).get("road", 0)
        else:
            return None
        rights = [
            self._right_of_way(tags, direction, key is not None) if is_open else AccessLevel.CLOSED
            for direction, is_open in zip(_DIRECTIONS, self._directions(tags), strict=True)
        ]
        if self._profile.turns is None and max(rights) > AccessLevel.PRIVATE:
            rights = [r if r > AccessLevel.PRIVATE else AccessLevel.CLOSED for r in rights]
        is_ferry = key == "route"
        forward, backward = (
            self._speed(tags, direction, usual, is_ferry) if right and usual else 0
            for direction, right in zip(_DIRECTIONS, rights, strict=True)
        )
        if not forward and not backward:
            return None
        duration = values.seconds(tags.get("duration", "")) if is_ferry else 0
        return Passage(forward, backward, rights[0], rights[1], is_ferry, duration)

    def has_unreadable_limit(self, tags: Tags) -> bool:
        limits = (limit for each in _DIRECTIONS for limit in self._limits(tags, each, False))
        return any(math.isnan(limit) for _, limit, _ in limits)

    def obstacle(self, tags: Tags) -> Obstacle | None:
        # The access tags of a crossing are for those who cross, and not for the road.
        is_crossing = tags.get("highway") == "crossing" and tags.get("barrier", "kerb") == "kerb"
        stated = (
            None if is_crossing else self._stated(tags, [*self._profile.access.modes, "access"])
        )
        right = min(
            AccessLevel.OPEN if stated is None else stated, self._fit(tags, "forward", False)
        )
        if any(rule.applies(tags, _permits(stated)) for rule in self._profile.blocked) or (
            right is AccessLevel.PRIVATE and self._profile.turns is None
        ):
            right = AccessLevel.CLOSED
        delay = sum(
            delays.get(tags.get(key, ""), 0)
            for key, delays in self._profile.delays.items()
            if key != "barrier" or stated is None  # A gate that is known to be open is no delay.
        )
        if right is AccessLevel.OPEN and not delay:
            return None
        facing = tags.get("traffic_signals:direction", tags.get("direction"))
        delays = delay * (facing != "backward"), delay * (facing != "forward")
        return Obstacle(right, *delays, self.has_unreadable_limit(tags))

    def _right_of_way(self, tags: Tags, direction: str, is_listed: bool) -> AccessLevel:
        own = self._stated(tags, self._own_keys[direction])
        right = self._stated(tags, (f"access:{direction}", "access")) if own is None else own
        if not is_listed and not _permits(own):
            return AccessLevel.CLOSED
        if any(rule.applies(tags, _permits(own)) for rule in self._profile.closed):
            return AccessLevel.CLOSED
        steepest = self._profile.limits.steepest
        if steepest is not None and values.per_cent(tags.get("incline", "")) > steepest:
            return AccessLevel.CLOSED
        return min(AccessLevel.OPEN if right is None else right, self._fit(tags, direction, True))

    def _stated(self, tags: Tags, keys: Iterable[str]) -> AccessLevel | None:
        """The access given by the first of `keys` that is set.

        Of several values, the most open wins.
        """
        for key in keys:
            if tags.get(key, "") not in ("", "unknown"):
                words = tags[key].lower().split(";")
                return max(self._rights.get(word.strip(), AccessLevel.CLOSED) for word in words)
        return None

    def _fit(self, tags: Tags, direction: str, is_way: bool) -> AccessLevel:
        """The access that the limits on size and weight leave to this vehicle."""
        right = AccessLevel.OPEN
        for key, limit, size in self._limits(tags, direction, is_way):
            if math.isnan(limit):
                right = min(right, AccessLevel.PRIVATE)
            elif limit < size:
                right = min(right, self._exemption(tags, key))
        return right

    def _limits(
        self, tags: Tags, direction: str, is_way: bool
    ) -> Iterator[tuple[str, float, float]]:
        """Each tag that could stop this vehicle, its limit, and the vehicle's own size."""
        for base in self._sizes.keys() & {key.partition(":")[0] for key in tags}:
            for key in self._sizes.keys() & {base, f"{base}:physical"}:
                size, parse = self._sizes[key]
                limit = parse(self._most_specific(tags, key, direction))
                is_superseded = key == "est_width" and parse(tags.get("width", "")) < math.inf
                if key not in _MEASURED or (is_way and limit < math.inf and not is_superseded):
                    yield key, limit, size

    def _exemption(self, tags: Tags, key: str) -> AccessLevel:
        """LOCAL if a limit that the vehicle exceeds exempts deliveries or destinations, else
        CLOSED."""
        if tags.get(f"{key}:destination") == "none" or tags.get(f"{key}:delivery") == "none":
            return AccessLevel.LOCAL
        conditions = self._most_specific(tags, key, "conditional", or_plain=False)
        return AccessLevel.LOCAL if _EXCEPT_FOR_ACCESS.search(conditions) else AccessLevel.CLOSED

    def _most_specific(self, tags: Tags, key: str, suffix: str, or_plain: bool = True) -> str:
        for stem in *(f"{key}:{mode}" for mode in self._profile.access.modes), key:
            if value := tags.get(f"{stem}:{suffix}") or (or_plain and tags.get(stem)):
                return value
        return ""

    def _speed(self, tags: Tags, direction: str, usual: float, is_ferry: bool) -> float:
        if is_ferry:
            return usual
        limits, speed = self._profile.limits, usual
        if limit := self._limit(tags, direction):
            speed = min(speed, limit) if limits.share is None else limits.share * limit
        caps = (caps.get(tags.get(key, ""), speed) for key, caps in self._profile.caps.items())
        return min(speed, limits.top_speed or math.inf, *caps)

    def _limit(self, tags: Tags, direction: str) -> float:
        """The posted limit, or else the zone's, or an advisory one that is lower; 0 for none."""
        if not any("maxspeed" in key or key == "zone:traffic" for key in tags):
            return 0
        implied = (parse(tags[key]) for key, parse in _LIMIT_SOURCES.items() if key in tags)
        legal = values.speed_limit(self._most_specific(tags, "maxspeed", direction))
        legal = legal or next(filter(None, implied), 0)
        advised = values.speed_limit(self._most_specific(tags, "maxspeed:advisory", direction))
        return min(legal, advised) or legal or advised

    def _directions(self, tags: Tags) -> tuple[bool, bool]:
        """Whether traffic may go along the way, and against it."""
        rules = self._profile.oneway
        key = next((key for key in rules.keys if key in tags), None)
        oneway = _escalator_direction(tags) if key is None else tags[key].strip().lower()
        # A reversible road changes its direction by the clock, so neither can be relied on.
        if oneway == "reversible":
            return False, False
        if oneway in ("-1", "reverse", "backward"):
            directions = False, True
        elif oneway in ("yes", "true", "1", "forward"):
            directions = True, False
        else:
            is_two_way = oneway in ("no", "false", "0", "alternating")
            directions = True, is_two_way or not has_any(tags, rules.implied_by)
        is_for_bicycles = key is not None and key.endswith(":bicycle")
        if rules.contraflow_lanes and not is_for_bicycles and _has_contraflow(tags, directions[0]):
            return True, True
        return directions


def _permits(right: AccessLevel | None) -> bool:
    return right is not None and right >= AccessLevel.LOCAL


def _escalator_direction(tags: Tags) -> str:
    """As a value of `oneway`. It binds walkers too, who ignore that tag on other ways."""
    conveying = tags.get("conveying")
    if conveying == "yes" and tags.get("oneway") in ("yes", "-1"):
        return tags["oneway"]
    return conveying if conveying in _DIRECTIONS else ""


def _has_contraflow(tags: Tags, runs_forward: bool) -> bool:
    against = ("no", "-1") if runs_forward else ("no", "yes")
    for key in _CYCLEWAYS:
        lane = tags.get(key, "")
        if lane.startswith("opposite"):
            return True
        if tags.get(f"{key}:oneway") in against and lane not in ("no", "none", "separate"):
            return True
    return False
