"""Loading the ways, nodes and restrictions that a profile needs from PBF or XML, with osmium.

Only the latest version of each object is used, and deleted objects are left out.
"""

from array import array
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.errors import InputError, missing_extra
from oracle_core.graph.streets import TOWN_KINDS, Towns
from oracle_core.readers.formats import is_pbf
from oracle_core.readers.osm.conditional import Timing, timed_passage
from oracle_core.readers.osm.looks import NAME_KEYS, Look, lanes_of, look_of, names_of
from oracle_core.readers.osm.profile import Profile, Tags
from oracle_core.readers.osm.rules import Obstacle, Passage, Rules
from oracle_core.readers.osm.xml_file import Deleted, none_deleted, prepared
from oracle_core.readers.tables.crs import are_degrees
from oracle_core.readers.tables.source import Source

try:
    import osmium
except ImportError as error:
    raise missing_extra("Reading OpenStreetMap", "osm") from error

_UNITS_PER_DEGREE = 10_000_000
_NOWHERE = 2**31 - 1
"""Osmium's coordinate for a node with no position."""
_KINDS_KEPT = 2**16

T = TypeVar("T")


class Kind(NamedTuple):
    """What a way's tags mean, apart from its names. Many ways share one."""

    passage: Passage
    look: Look
    is_reversed: bool
    """True if the way was open only backwards, so that its nodes and `passage` were reversed."""
    has_unreadable_limit: bool
    timing: tuple[Timing, ...]
    """Forward and backward."""


class Relation(NamedTuple):
    tags: Tags
    members: list[tuple[str, str, int]]
    """The role, the type ("n", "w" or "r") and the id of each."""


class Extract(NamedTuple):
    """The ways that the profile may use, with all of their nodes in one array."""

    way_ids: Int64s
    way_kind: Int32s
    """A position in `kinds`."""
    way_names: Int32s
    """Rows of its name, road numbers, destinations and lanes each way, as positions in `texts`."""
    kinds: list[Kind]
    texts: list[str]
    way: Int32s
    """For each element of `nodes`, the position of its way."""
    nodes: Int64s
    points: Floats
    """NaN for a node that the extract lacks."""
    obstacles: dict[int, Obstacle]
    restrictions: list[Relation]
    towns: Towns

    def by_way(self, value: Callable[[Kind], Any], kind: type = np.bool_) -> NDArray[Any]:
        return np.array([value(each) for each in self.kinds], kind)[self.way_kind]


class _Latest(Generic[T]):
    """A value for the latest version of each object. Of equal versions, the first is kept."""

    def __init__(self, deleted: set[int]) -> None:
        self.found: dict[int, T] = {}
        self._versions: dict[int, int] = {}
        self._deleted = deleted

    def is_newer(self, entity: Any) -> bool:
        """Whether to use this version of an object. Drops any older version from `found`."""
        id, version = entity.id, entity.version
        if id in self._versions:
            if version <= self._versions[id]:
                return False
            self.found.pop(id, None)
        self._versions[id] = version
        return not entity.deleted and id not in self._deleted

    def is_current(self, entity: Any) -> bool:
        return bool(entity.version == self._versions[entity.id])


class _Ways:
    """Collects every version of every way in flat arrays. As objects, a country's would not fit."""

    def __init__(self, profile: Profile, rules: Rules) -> None:
        self.kinds: dict[Kind, int] = {}
        self.texts = {"": 0}
        self._has_lanes = profile.travel == "driving"
        self._only_names = NAME_KEYS - profile.way_keys
        self._kind_of = lru_cache(_KINDS_KEPT)(partial(_interpret, profile, rules))
        self._roads, self._others, self._nodes = array("q"), array("q"), array("q")

    def way(self, way: Any) -> None:
        """Osmium calls this for a way that is no road. It may replace an older one that was."""
        self._others.extend((way.id, way.version))

    def add(self, way: Any) -> None:
        tags = _tags(way)
        meaningful = tuple(item for item in tags.items() if item[0] not in self._only_names)
        kind = None if way.deleted else self._kind_of(meaningful)
        if kind is None:
            self.way(way)
            return
        extend, count = self._nodes.extend, len(self._nodes)
        for node in list(way.nodes)[::-1] if kind.is_reversed else way.nodes:
            location = node.location
            extend((node.ref, location.x, location.y))
        number, size = self.kinds.setdefault(kind, len(self.kinds)), (len(self._nodes) - count) // 3
        self._roads.extend((way.id, way.version, number, size))
        is_one_way = not kind.passage.backward
        lanes = lanes_of(tags, is_one_way, kind.is_reversed) if self._has_lanes else ("", "")
        for text in *names_of(tags, is_one_way), *lanes:
            self._roads.append(self.texts.setdefault(text, len(self.texts)))

    def latest(self, deleted: set[int]) -> tuple[Int64s, Int64s, bool]:
        """The ways to use, their nodes, and whether any road has several versions.

        A way's row has its id, version, kind, number of nodes and five texts. A node's has its id,
        x and y. Of equal versions, the first road is kept.
        """
        roads = np.frombuffer(self._roads, np.int64).reshape(-1, 9)
        nodes = np.frombuffer(self._nodes, np.int64).reshape(-1, 3)
        others = np.frombuffer(self._others, np.int64).reshape(-1, 2)
        ids, versions = np.vstack([roads[:, :2], others[np.isin(others[:, 0], roads[:, 0])]]).T
        order = np.lexsort((-versions, ids))
        is_latest = np.ones(len(ids), np.bool_)
        is_latest[order[1:]] = np.diff(ids[order]) != 0
        is_kept = is_latest[: len(roads)] & ~np.isin(roads[:, 0], list(deleted))
        if not is_kept.all():
            roads, nodes = roads[is_kept], nodes[np.repeat(is_kept, roads[:, 3])]
        return roads, nodes, not is_latest.all()


def _interpret(profile: Profile, rules: Rules, items: tuple[tuple[str, str], ...]) -> Kind | None:
    tags = dict(items)
    passage, timing = timed_passage(tags, profile, rules)
    if passage is None:
        return None
    return Kind(
        passage if passage.forward else passage.reversed(),
        look_of(tags, profile, passage.is_ferry),
        not passage.forward,
        rules.has_unreadable_limit(tags),
        timing if passage.forward else timing[::-1],
    )


def load(source: Source, profile: Profile) -> Extract:
    is_binary = is_pbf(source)
    try:
        path, deleted = (source.unpacked_path, none_deleted()) if is_binary else prepared(source)
        file = osmium.io.File(path.absolute(), "pbf" if is_binary else "osm")
        return _load(file, profile, deleted, is_binary and _is_plain(file))
    except InputError:
        raise
    except (
        RuntimeError,
        ValueError,
        IndexError,
        SyntaxError,
        osmium.InvalidLocationError,
    ) as error:
        raise source.error(f"is cut short or is not OpenStreetMap data ({error})") from error


def _load(file: Any, profile: Profile, deleted: Deleted, is_plain: bool) -> Extract:
    """Read each type of object in its own pass, since Overpass writes ways before their nodes.

    For a plain file, osmium's index supplies the node positions. It cannot handle several versions,
    the negative ids that editors assign, or positions stored on ways, so such files take a slower
    pass.
    """
    rules, handlers, obstacles = Rules(profile), [], {}
    if is_plain:
        handlers.append(osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem")))
        handlers[0].ignore_errors()
    places = _Latest[tuple[str, int, float, float]](deleted["node"])
    keys = osmium.filter.KeyFilter("place", *(rules.node_keys if is_plain else ()))
    for node in _scan(file, osmium.osm.NODE, *handlers, keys):
        if is_plain and (obstacle := rules.obstacle(_tags(node))):
            obstacles[node.id] = obstacle
        kind, name, at = node.tags.get("place"), node.tags.get("name"), node.location
        if kind in TOWN_KINDS and name and at.valid() and places.is_newer(node):
            places.found[node.id] = name, TOWN_KINDS.index(kind), at.lon, at.lat

    found = _Ways(profile, rules)
    roads = _scan(file, osmium.osm.WAY, osmium.filter.KeyFilter(*profile.speeds), *handlers)
    for way in roads.handler_for_filtered(found):
        found.add(way)
    del roads, handlers
    ways, table, has_repeats = found.latest(deleted["way"])
    numbers = np.repeat(np.arange(len(ways), dtype=np.int32), ways[:, 3])
    if not is_plain or has_repeats or (table[:, 0] < 0).any():
        obstacles = _place_nodes(file, table, rules, deleted["node"])
    table, numbers = _join_at_180(table, numbers)
    points = table[:, 1:] / _UNITS_PER_DEGREE
    points[~are_degrees(points)] = np.nan
    listed = [places.found[id] for id in sorted(places.found)]
    towns = Towns(
        np.array([found.texts.setdefault(name, len(found.texts)) for name, *_ in listed], np.int32),
        np.array([rank for _, rank, *_ in listed], np.uint8),
        np.array([town[2:] for town in listed], np.float64).reshape(-1, 2),
    )
    return Extract(
        way_ids=ways[:, 0].copy(),
        way_kind=ways[:, 2].astype(np.int32),
        way_names=ways[:, 4:].astype(np.int32),
        kinds=list(found.kinds),
        texts=list(found.texts),
        way=numbers,
        nodes=table[:, 0].copy(),
        points=points,
        obstacles=obstacles,
        restrictions=[] if profile.turns is None else _restrictions(file, deleted["relation"]),
        towns=towns,
    )


def _place_nodes(file: Any, table: Int64s, rules: Rules, deleted: set[int]) -> dict[int, Obstacle]:
    """Enter the nodes' positions in the table, and return the obstacles among them."""
    wanted, latest = set(table[:, 0].tolist()), _Latest[Obstacle](deleted)
    positions: dict[int, tuple[int, int]] = {}
    for node in _scan(file, osmium.osm.NODE):
        if node.id not in wanted:
            continue
        if latest.is_newer(node):
            location = node.location
            if location.valid():
                positions[node.id] = location.x, location.y
            if len(node.tags) and (obstacle := rules.obstacle(_tags(node))):
                latest.found[node.id] = obstacle
        elif node.id in deleted or (node.deleted and latest.is_current(node)):
            positions[node.id] = _NOWHERE, _NOWHERE
    rows = [row for row, id in enumerate(table[:, 0].tolist()) if id in positions]
    if rows:
        table[rows, 1:] = [positions[id] for id in table[rows, 0].tolist()]
    return latest.found


def _restrictions(file: Any, deleted: set[int]) -> list[Relation]:
    latest = _Latest[Relation](deleted)
    for relation in _scan(file, osmium.osm.RELATION):
        if latest.is_newer(relation) and relation.tags.get("type", "").startswith("restriction"):
            members = [(member.role, member.type, member.ref) for member in relation.members]
            latest.found[relation.id] = Relation(_tags(relation), members)
    return list(latest.found.values())


def _join_at_180(table: Int64s, numbers: Int32s) -> tuple[Int64s, Int32s]:
    """Mappers cut a road at longitude 180, with a node on each side. Join the two."""
    edge = 180 * _UNITS_PER_DEGREE
    western = {int(table[row, 2]): row for row in np.flatnonzero(table[:, 1] == -edge)}
    is_last = np.diff(numbers, append=-1) != 0
    is_end = is_last | (np.diff(numbers, prepend=-1) != 0)
    ends = [
        row for row in np.flatnonzero(is_end & (table[:, 1] == edge)) if table[row, 2] in western
    ]
    if not ends:
        return table, numbers
    places, twins = ends + is_last[ends], table[[western[table[row, 2]] for row in ends]]
    return np.insert(table, places, twins, axis=0), np.insert(numbers, places, numbers[ends])


def _is_plain(file: Any) -> bool:
    with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
        header = reader.header()
    features = [header.get(f"pbf_optional_feature_{number}") for number in range(8)]
    return not header.has_multiple_object_versions and "LocationsOnWays" not in features


def _scan(file: Any, kind: Any, *handlers: Any) -> Any:
    processor = osmium.FileProcessor(file, kind)
    for handler in handlers:
        processor.with_filter(handler)
    return processor


def _tags(entity: Any) -> dict[str, str]:
    return dict(iter(entity.tags))
