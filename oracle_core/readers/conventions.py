"""The column names and cell values that files use to give an edge's direction."""

import re
from collections.abc import Collection, Sequence
from enum import Enum, IntEnum, auto

from oracle_core.readers.tables.dialect import is_number
from oracle_core.readers.tables.names import is_bookkeeping, is_weight, words


class Way(IntEnum):
    """The directions in which a row can be travelled.

    In the first four values, bit 0 means forward and bit 1 means backward.
    """

    CLOSED = 0
    FORWARD = 1
    BACKWARD = 2
    BOTH = 3
    UNSTATED = 4
    UNKNOWN = 5


class Convention(Enum):
    """The kinds of direction column. If a table has several, the kind listed first is used."""

    DIRECTED = auto()
    UNDIRECTED = auto()
    WORDS = auto()
    """A column of any name that holds words such as "directed", like Gephi's `Type`."""
    ONE_WAY = auto()
    TWO_WAY = auto()
    DIRECTION = auto()
    UNKNOWN = auto()
    """A column that may hold directions, but in a form that is not recognised."""

    @property
    def is_of_streets(self) -> bool:
        """Whether the column describes a whole street, which may have a row for each direction."""
        return self in (Convention.ONE_WAY, Convention.TWO_WAY)


def _each(meaning: Way, text: str) -> dict[str, Way]:
    return dict.fromkeys(text.split(), meaning)


_NAMES = {
    Convention.DIRECTED: "directed",
    Convention.UNDIRECTED: "undirected symmetric mutual",
    Convention.ONE_WAY: "oneway unidirectional einbahn einbahnstrasse sensunique sentidounico",
    Convention.TWO_WAY: "twoway bothways bidirectional bidirected bidir",
    Convention.DIRECTION: (
        "direction dir directionality dirtravel traveldir traveldirection directionoftravel "
        "trafdir trafficdir trafficdirection flowdir flowdirection onewaydir sens richtung sentido"
    ),
}
_BY_NAME = {name: convention for convention, names in _NAMES.items() for name in names.split()}
_FILLERS = {"is", "edge", "link", "flag", "yn", "ind", "code", "cd", "type", "street", "boolean"}
_HINTS = re.compile(
    r"one ?way|two ?way|both ?ways|direct(ed|ion)|dire[cçz]{1,2}[iã]|dir\b|richt(ung|ng)|kierun"
    r"|orientation|\barrows?\b|\brevers|\b(for|back)wards?\b|\bsentido\b|\bsenso?\b|contraflow"
    r"|^(is arc|return|back)$"
)
_OF_THE_WAY_BACK = re.compile(r"\b(reverse|backward|ba|tf)\b")
_SIGNED = re.compile(r"sign|polarity|effect|layer|level|\bz|rating|trust|vote|score|^[\d ]*$")
_OF_AN_ADDRESS = re.compile(r"^(st ?)?(pre|post?|suf|prefix|suffix) ?dir|dir\w* ?(pre|suf|post)")

# Gephi writes the first two in the user's language.
_DIRECTED = (
    "directed orienté orientée dirigé gerichtet dirigida dirigido direcionado direcionada "
    "orientato diretto gericht skierowany skierowana orientovaná ориентированное ориентированный "
    "направленное irányított yönlü orientat 有向 有向的"
)
_UNDIRECTED = "irányítatlan yönsüz 無向 无向 无向的 無向的 " + " ".join(
    prefix + word
    for prefix in ("un", "non", "no", "não", "on", "nie", "ne", "не")
    for word in _DIRECTED.split()
)
_PLAIN_WORDS = (
    _each(Way.FORWARD, f"{_DIRECTED} oneway unidirectional -> --> => → sensdirect indirection")
    | _each(Way.BACKWARD, "<- <-- <= ← sensinverse inoppositedirection")
    | _each(Way.BOTH, f"{_UNDIRECTED} twoway bidirectional <-> <--> <=> ↔ doublesens")
    | _each(Way.BOTH, "bothways bothdirections")
)
"""Words that mean direction in any column."""
_WORDS = (
    _PLAIN_WORDS
    | _each(Way.FORWARD, "forward forwards fwd ft ab fromto")
    | _each(Way.BACKWARD, "backward backwards bwd reverse reversed tf ba tofrom")
    | _each(Way.BOTH, "both mutual alternating --")
    | _each(Way.CLOSED, "closed")
    | dict.fromkeys(["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"], Way.UNSTATED)
    | _each(Way.UNSTATED, r"\n unknown")
)
_YES, _NO = "yes y true t 1 ja oui si sí wahr vrai", "no n false f 0 nein non falsch faux"
_YES_IS_ONE_WAY = _WORDS | _each(Way.FORWARD, _YES) | _each(Way.BOTH, _NO)
_YES_IS_TWO_WAY = _WORDS | _each(Way.BOTH, _YES) | _each(Way.FORWARD, _NO)
_SIGNS = {"1": Way.FORWARD, "0": Way.BOTH, "-1": Way.BACKWARD}
_FROM_AND_TO = {"f": Way.FORWARD, "t": Way.BACKWARD, "b": Way.BOTH}
_MEANINGS = {
    Convention.DIRECTED: _YES_IS_ONE_WAY,
    Convention.UNDIRECTED: _YES_IS_TWO_WAY,
    Convention.WORDS: _WORDS,
    Convention.ONE_WAY: _YES_IS_ONE_WAY | _SIGNS | {"b": Way.BOTH},
    Convention.TWO_WAY: _YES_IS_TWO_WAY,
    Convention.DIRECTION: _WORDS | _SIGNS | _FROM_AND_TO,
    Convention.UNKNOWN: _WORDS,
}
_FEW_VALUES = 8

_OPPOSITES = [
    *(("ab", "ba"), ("ft", "tf"), ("atob", "btoa"), ("fromto", "tofrom"), ("uv", "vu")),
    *(("forward", "backward"), ("forward", "reverse"), ("fwd", "bwd"), ("fwd", "rev")),
    *(("fwd", "back"), ("fw", "bw"), ("ij", "ji")),
]
_REVERSE = ("reverse", "reversed", "rev", "back", "backward", "bwd", "return", "inverse")
_SHAPEFILE_NAME = 10
"""A Shapefile cuts names off at this length."""

_SYMMETRIC_RELATION = re.compile(
    r"pp$|gg$|near|interact|neighbou?r|adjacent|border|connect|link|friend|similar|associat|bind|"
    r"sibling|spouse|married|co(author|occur|express)"
)


def convention_of(name: str, sample: Sequence[str]) -> Convention | None:
    """The kind of direction column that a name and its first cells suggest, or None."""
    parts = words(name)
    if named := _BY_NAME.get("".join(part for part in parts if part not in _FILLERS)):
        return named
    spaced = " ".join(parts)
    is_hinted = _HINTS.search(spaced) is not None and not _OF_AN_ADDRESS.search(spaced)
    values = set(map(_spelling, few)) if len(few := set(sample)) <= _FEW_VALUES else set()
    if not values.isdisjoint(_PLAIN_WORDS):
        # In a column such as `oneway:bicycle`, the words apply only to some traffic.
        is_plain = values <= _WORDS.keys() and not (is_hinted and len(parts) > 1)
        return Convention.WORDS if is_plain else Convention.UNKNOWN
    if is_weight(name) and any(map(is_number, sample)):
        return Convention.UNKNOWN if _OF_THE_WAY_BACK.search(spaced) else None
    values -= {""}
    looks_like_it = (
        (values <= _WORDS.keys() and not values.isdisjoint({"forward", "backward", "tf"}))
        or {"b"} < values <= {*_FROM_AND_TO, "n"}
        or ({"-1"} < values <= _SIGNS.keys() and not _SIGNED.search(spaced))
    )
    return Convention.UNKNOWN if is_hinted or looks_like_it else None


def meanings(
    convention: Convention, values: Collection[str], is_geofabrik: bool
) -> tuple[list[Way], str | None]:
    """The meaning of each distinct value of a column, and a description of any guess made."""
    table, guess = _MEANINGS[convention], None
    spellings = [_spelling(value) for value in values]
    stated = {spelling for spelling in spellings if table.get(spelling) != Way.UNSTATED}
    if convention in (Convention.ONE_WAY, Convention.DIRECTION):
        # F and T are "from" and "to" in GIS data, and false and true in R's.
        if is_geofabrik or "b" in stated or stated & {"ft", "tf"}:
            table = table | _FROM_AND_TO
        elif (
            convention is Convention.ONE_WAY
            and stated <= {"f", "t", "n"}
            and {"F", "T"} & {*values}
        ):
            guess = "T as one-way and F as two-way, not as 'to' and 'from'"
        # In ArcGIS, N closes a street. Elsewhere it stands for "no".
        if "n" in stated and stated & {"ft", "tf", "b"}:
            is_closed = "b" in stated or len(stated) < len(set(spellings))
            table = table | {"n": Way.CLOSED if is_closed else Way.BOTH}
            guess = "N as closed both ways" if is_closed else "N as two-way, not as closed"
    return [table.get(spelling, Way.UNKNOWN) for spelling in spellings], guess


def opposite_columns(names: Sequence[str]) -> dict[int, int]:
    """Map each column such as `cost` or `AB_TIME` to its opposite, `reverse_cost` or `BA_TIME`."""
    position = {"".join(words(name)): at for at, name in enumerate(names)}
    cut_off = {
        "".join(words(name)): at for at, name in enumerate(names) if len(name) == _SHAPEFILE_NAME
    }
    pairs: dict[int, int] = {}
    for at, name in enumerate(names):
        for opposite in [] if is_bookkeeping(name) else _opposite_names(words(name)[:10]):
            # Underscores count towards the length, so up to two letters fewer are left.
            other = position.get(opposite, cut_off.get(opposite[:9], cut_off.get(opposite[:8])))
            if other is not None and other != at:
                pairs[at] = other
                break
    return pairs


def is_symmetric_relation(relation: str) -> bool:
    return _SYMMETRIC_RELATION.match(re.sub(r"^is|[-_ ]", "", relation.casefold())) is not None


def _opposite_names(parts: tuple[str, ...]) -> list[str]:
    whole, found = "".join(parts), ["rcost"] if parts == ("cost",) else []
    for forward, backward in _OPPOSITES:
        if forward in parts:
            found.append("".join(backward if part == forward else part for part in parts))
        if whole.startswith(forward):
            found.append(backward + whole.removeprefix(forward))
        if whole.endswith(forward):
            found.append(whole.removesuffix(forward) + backward)
    splits = [("".join(parts[:at]), "".join(parts[at:])) for at in range(len(parts) + 1)]
    return found + [before + mark + after for mark in _REVERSE for before, after in splits]


def _spelling(value: str) -> str:
    text = re.sub(r"^\+|(?<=\d)[.,]0+$", "", value.strip().casefold().replace("−", "-"))
    return re.sub(r"(?<=\w)[-_ ](?=\w)", "", text)
