"""What the name of a column says about it."""

import re
from collections.abc import Mapping, Sequence


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SOURCES = _set(
    "source sources src from origin origins orig start begin init tail u von subject pickup"
)
_TARGETS = _set(
    "target targets tgt trg dst dest destination destinations to end term sink head v nach object "
    "dropoff"
)
_TWINS = {"1": "2", "a": "b", "i": "j", "s": "t", "o": "d", "f": "t", "parent": "child"}
_VERTEX = _set("id ids node nodes vertex vertices vid osmid")
_WEIGHT = _set(
    "weight weights w wt cost costs length len distance dist time traveltime duration latency "
    "delay rtt impedance metric value km miles meters metres minutes mins min seconds secs ms"
)
_LENGTH = _set("length len distance dist km miles meters metres")
_BOOKKEEPING = _set(
    "id fid gid eid suid osmid objectid key index idx row unnamed timestamp date flag"
)
_GEOMETRY = _set("geometry geom wkt wkb ewkt coordinates coords polyline")
_FLAGS = _set("closed closure blocked open allowed permitted banned prohibited restriction")
_RELATION = _set("relation relationship rel predicate interaction verb type")

_SPEED = re.compile(r"\w*speed\w*|\b((km|miles) (per )?(h|hr|hour)|kmh|kph|mph)\b")
_LONGEST_NAME = 100
"""A wrong separator makes one name of a whole line."""

LONGITUDE = _set("lon lng long longitude x")
LATITUDE = _set("lat latitude y")


def words(name: str) -> tuple[str, ...]:
    """FromNodeId, from_node_id and "From node ID" all give from, node, id."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=^AB|^BA|^FT|^TF)(?=[A-Z][a-z])", " ", name[:_LONGEST_NAME]
    )
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def roles_of(names: Sequence[str], patterns: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that fit each role: those whose letters, in lower case, match its pattern."""
    plain = [re.sub("[^a-z]", "", name.lower()) for name in names]
    return {
        role: found
        for role, pattern in patterns.items()
        if (found := [at for at, name in enumerate(plain) if re.fullmatch(pattern, name)])
    }


def end_columns(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose names best match source and target. Several pairs mean a tie."""
    # The initials of a knowledge graph's triples, and the names that R makes up.
    if (start := ",".join(names[:3])).lower() in ("h,r,t", "s,p,o") or start in (
        ",V1,V2",
        ",X1,X2",
    ):
        return [(0, 2) if names[0] else (1, 2)]
    split = list(enumerate(map(_end_words, names)))
    sources, targets = (
        [(at, name) for at, name in split if not vocabulary.isdisjoint(name)][:50]
        for vocabulary in (_SOURCES.union(_TWINS), _TARGETS.union(_TWINS.values()))
    )
    ranked = [
        (rank, (first, second))
        for first, source in sources
        for second, target in targets
        if (rank := _rank_as_ends(source, target)) is not None
    ]
    best = min((rank for rank, _ in ranked), default=0)
    pairs = [pair for rank, pair in ranked if rank == best]
    # An arc runs from its tail to its head, but a knowledge graph's triple runs from the head.
    has_relation = any(map(is_relation, names))
    return [
        (b, a) if "head" in words(names[b]) and b < a and (has_relation or b + 2 == a) else (a, b)
        for a, b in pairs
    ]


def trip_columns(names: Sequence[str]) -> list[tuple[int, int]]:
    """The longitude and latitude of a trip's start and of its end, if the names tell them."""
    places = place_columns(names)
    ends = [" ".join(w for w in words(names[at]) if w not in LONGITUDE) for at, _ in places]
    pairs = end_columns([f"{name} node" for name in ends])
    return [places[at] for at in pairs[0]] if len(pairs) == 1 else []


def is_flag(name: str) -> bool:
    """Whether a name says that its column opens or closes something."""
    return not _FLAGS.isdisjoint(words(name))


def is_relation(name: str) -> bool:
    return not _RELATION.isdisjoint(words(name))


def names_a_vertex(name: str) -> bool:
    """Whether an end column's name means a vertex, as `from_node_id` does and `from_street` not."""
    return set(_end_words(name)) <= _SOURCES | _TARGETS | _VERTEX | {*_TWINS, *_TWINS.values()}


def _end_words(name: str) -> tuple[str, ...]:
    joined = r"(?i)^(from|to|source|target|start|end|[abft](?=node))(?=node|id)(node)?"
    return words(re.sub(joined, r"\1 \2 ", name))


def _rank_as_ends(source: tuple[str, ...], target: tuple[str, ...]) -> int | None:
    """How well two names match source and target: 0 is best, and None is no match."""
    if len(source) != len(target):
        return None
    differing = [pair for pair in zip(source, target, strict=True) if pair[0] != pair[1]]
    shared = set(source) & set(target)
    if len(differing) != 1 or shared & (_WEIGHT | LONGITUDE | LATITUDE | {"date"}):
        return None
    first, second = differing[0]
    if first in _SOURCES and second in _TARGETS:
        is_standard = (first, second) == ("source", "target")
        return 0 if is_standard and not shared else 1 if shared <= _VERTEX else 2
    # On their own, "a" and "b" are more likely an edge than a header.
    if _TWINS.get(first) == second and (shared & _VERTEX or first == "parent"):
        return 3
    return None


def is_weight(name: str) -> bool:
    without_speed = _SPEED.sub("", " ".join(words(name))).split()
    return not _WEIGHT.isdisjoint(without_speed) and not is_bookkeeping(name)


def is_speed(name: str) -> bool:
    return _SPEED.search(" ".join(words(name))) is not None


def are_twins(first: str, second: str) -> bool:
    """Whether two names form a pair, such as A and B, or gene1 and gene2.

    Use it only on a known header, since ids can form such pairs too.
    """
    one, other = words(first), words(second)
    return bool(one) and (*one[:-1], _TWINS.get(one[-1])) == other


def is_length(name: str) -> bool:
    return not _LENGTH.isdisjoint(words(name))


def is_bookkeeping(name: str) -> bool:
    """Whether a name means row numbers, keys, dates or coordinates, which are never weights."""
    parts = words(name)
    return not parts or not (_BOOKKEEPING | LONGITUDE | LATITUDE).isdisjoint(parts)


def vertex_columns(names: Sequence[str], also: str = "") -> list[int]:
    """The columns named like `id` or `node`. If there are none, those named by a word in `also`."""
    for vocabulary in (_VERTEX, _VERTEX | _set(also)):
        found = [
            at for at, name in enumerate(names) if words(name) and {*words(name)} <= vocabulary
        ]
        if found:
            return found
    return []


def place_columns(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns named as longitude and latitude, or else as x and y."""
    split = [set(words(name)) for name in names]
    for longitude, latitude in ((LONGITUDE - {"x"}, LATITUDE - {"y"}), (LONGITUDE, LATITUDE)):
        pairs = [
            (east, north)
            for east in [at for at in range(len(names)) if split[at] & longitude][:50]
            for north in range(len(names))
            if split[north] & latitude and split[north] - latitude == split[east] - longitude
        ]
        if pairs:
            return pairs
    return []


def is_geometry(name: str) -> bool:
    parts = set(words(name)) - {"the", "st", "as", "text", "astext"}
    return bool(parts) and parts <= _GEOMETRY
