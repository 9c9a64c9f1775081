"""A manoeuvre in English."""

from oracle_core.maps.directions import Manoeuvre, mode_of

_COMPASS = "north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest"
_ACTIONS = {
    "exit roundabout": "Leave the roundabout",
    "exit rotary": "Leave the roundabout",
    "new name": "Continue",
    "notification": "Continue",
    "end of road": "At the end of the road, turn %s",
    "fork": "Keep %s",
    "merge": "Merge %s",
    "on ramp": "Take the slip road on the %s",
    "off ramp": "Take the exit on the %s",
}


def in_words(made: Manoeuvre) -> str:
    """One sentence of English, with no full stop."""
    kind, modifier, (name, ref, destination, _) = made.type, made.modifier or "", made.street
    label = f"{name} ({ref})" if name and ref else name or ref
    if kind == "arrive":
        return f"Arrive on {label}" if label else "Arrive"
    if kind == "depart":
        heading = f"Head {_COMPASS[round(made.bearing_after / 45) % 8]}"
        return f"{heading} on {label}" if label else heading
    if kind == "notification" and (mode := mode_of(made.street)) in ("ferry", "train"):
        return f"Take the {mode} {label}".rstrip()
    if modifier == "uturn":
        action = "Make a U-turn"
    elif kind in ("roundabout", "rotary"):
        place = made.rotary
        if "roundabout" not in place.casefold():
            place = f"the {place} roundabout" if place else "the roundabout"
        if made.exit is None:
            return f"Enter {place}"
        action = f"At {place}, take the {_ordinal(made.exit)} exit"
    elif kind == "on ramp" and modifier == "straight":
        action = "Take the slip road ahead"
    elif kind in _ACTIONS:
        action = _ACTIONS[kind].replace("%s", modifier.rpartition(" ")[2])
    else:
        action = "Go straight" if modifier == "straight" else f"Turn {modifier}"
        if kind == "continue" and label:
            return f"{action} to stay on {label}"
    action = f"{action} onto {label}" if label else action
    return f"{action} towards {destination}" if destination else action


def _ordinal(number: int) -> str:
    endings = {} if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"
