"""Loading the ways, nodes and restrictions that a profile needs from PBF or XML, with osmium.

Only the latest version of each object is used, and deleted objects are left out.
"""

import re
from array import array
from collections.abc import Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from defusedxml.ElementTree import iterparse

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.errors import missing_extra
from oracle_core.readers.formats import is_pbf
from oracle_core.readers.osm.profile import Profile, Tags
from oracle_core.readers.osm.rules import Obstacle, Passage, Rules
from oracle_core.readers.tables.crs import are_degrees
from oracle_core.readers.tables.source import Source

try:
    import osmium
except ImportError as error:
    raise missing_extra("Reading OpenStreetMap", "osm") from error

_UNITS_PER_DEGREE = 10_000_000
_NOWHERE = 2**31 - 1
"""Osmium's coordinate for a node with no position."""
_DESCRIPTIVE = frozenset(
    [
        *("name", "ref", "destination", "destination:ref", "highway", "junction"),
        *("route", "toll", "tunnel", "driving_side"),
    ]
)
_DELETION = re.compile(rb"""action\s*=\s*["']delete""")

T = TypeVar("T")


class Way(NamedTuple):
    id: int
    passage: Passage
    tags: Tags
    """Only the tags that name and describe the road."""
    nodes: "array[int]"
    """The id, x and y of each node, in one flat array."""
    is_reversed: bool
    """True if the way was open only backwards, so that its nodes and `passage` were reversed."""


class Relation(NamedTuple):
    tags: Tags
    members: list[tuple[str, str, int]]
    """The role, the type ("n", "w" or "r") and the id of each."""


class Extract(NamedTuple):
    """The ways that the profile may use, with all of their nodes in one array."""

    ways: list[Way]
    way: Int64s
    """For each element of `nodes`, the position of its way in `ways`."""
    nodes: Int64s
    points: Floats
    """NaN for a node that the extract lacks."""
    obstacles: dict[int, Obstacle]
    restrictions: list[Relation]


class _Latest(Generic[T]):
    """A value for the latest version of each object. Of equal versions, the first is kept."""

    def __init__(self, deleted: set[int]) -> None:
        self.found: dict[int, T] = {}
        self.has_repeats = False
        self._versions: dict[int, int] = {}
        self._deleted = deleted

    def is_newer(self, entity: Any) -> bool:
        """Whether to use this version of an object. Drops any older version from `found`."""
        id, version = entity.id, entity.version
        if id in self._versions:
            self.has_repeats = True
            if version <= self._versions[id]:
                return False
            self.found.pop(id, None)
        self._versions[id] = version
        return not entity.deleted and id not in self._deleted

    def is_current(self, entity: Any) -> bool:
        return bool(entity.version == self._versions[entity.id])

    def supersede(self, ids: Int64s, versions: Int64s) -> None:
        """Drop the objects that have a later version among these, such as a way that is no longer a
        road."""
        is_known = np.isin(ids, np.fromiter(self.found, np.int64))
        for id, version in zip(ids[is_known].tolist(), versions[is_known].tolist(), strict=True):
            self.has_repeats = True
            if version > self._versions[id]:
                self.found.pop(id, None)


class _OtherWays:
    """An osmium handler that notes the ways that are not roads. One may replace an older road."""

    def __init__(self) -> None:
        self.versions = array("q")

    def way(self, way: Any) -> None:
        self.versions.extend((way.id, way.version))


def load(source: Source, profile: Profile) -> Extract:
    is_binary = is_pbf(source)
    file = osmium.io.File(source.unpacked_path.absolute(), "pbf" if is_binary else "osm")
    try:
        deleted = _marked_deleted(source, is_binary)
        return _load(file, profile, deleted, is_binary and _is_plain(file))
    except (
        RuntimeError,
        ValueError,
        IndexError,
        SyntaxError,
        osmium.InvalidLocationError,
    ) as error:
        raise source.error(f"is cut short or is not OpenStreetMap data ({error})") from error


def _load(file: Any, profile: Profile, deleted: dict[str, set[int]], is_plain: bool) -> Extract:
    """Read each type of object in its own pass, since Overpass writes ways before their nodes.

    For a plain file, osmium's index supplies the node positions. It cannot handle several versions,
    the negative ids that editors assign, or positions stored on ways, so such files take a slower
    pass.
    """
    rules, handlers, obstacles = Rules(profile), [], {}
    if is_plain:
        handlers.append(osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem")))
        handlers[0].ignore_errors()
        tagged = _scan(file, osmium.osm.NODE, *handlers, osmium.filter.KeyFilter(*rules.node_keys))
        obstacles = {node.id: found for node in tagged if (found := rules.obstacle(_tags(node)))}

    latest, others = _Latest[Way](deleted["way"]), _OtherWays()
    roads = _scan(file, osmium.osm.WAY, osmium.filter.KeyFilter(*profile.speeds), *handlers)
    for way in roads.handler_for_filtered(others):
        if latest.is_newer(way) and (passage := rules.passage(tags := _tags(way))):
            latest.found[way.id] = _as_way(way, passage, tags)
    latest.supersede(*np.array(others.versions, np.int64).reshape(-1, 2).T)
    ways = list(latest.found.values())
    table = np.frombuffer(bytearray().join(way.nodes for way in ways), np.int64).reshape(-1, 3)
    numbers = np.repeat(np.arange(len(ways)), [len(way.nodes) // 3 for way in ways])
    if not is_plain or latest.has_repeats or (table[:, 0] < 0).any():
        obstacles = _place_nodes(file, table, rules, deleted["node"])
    table, numbers = _join_at_180(table, numbers)
    points = table[:, 1:] / _UNITS_PER_DEGREE
    points[~are_degrees(points)] = np.nan
    restrictions = [] if profile.turns is None else _restrictions(file, deleted["relation"])
    return Extract(ways, numbers, table[:, 0], points, obstacles, restrictions)


def _as_way(way: Any, passage: Passage, tags: Tags) -> Way:
    is_reversed, run = not passage.forward, array("q")
    for node in list(way.nodes)[::-1] if is_reversed else way.nodes:
        location = node.location
        run.extend((node.ref, location.x, location.y))
    described = {key: tags[key] for key in _DESCRIPTIVE.intersection(tags)}
    return Way(way.id, passage.reversed() if is_reversed else passage, described, run, is_reversed)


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


def _join_at_180(table: Int64s, numbers: Int64s) -> tuple[Int64s, Int64s]:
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


def _marked_deleted(source: Source, is_binary: bool) -> dict[str, set[int]]:
    """JOSM saves what a user has deleted with action="delete", which osmium does not read."""
    deleted: dict[str, set[int]] = {"node": set(), "way": set(), "relation": set()}
    if not is_binary and any(map(_DELETION.search, _overlapping(source.chunks()))):
        for _, element in iterparse(source.unpacked_path):
            if element.tag in deleted and element.get("action") == "delete":
                deleted[element.tag].add(int(element.get("id", "")))
            element.clear()
    return deleted


def _overlapping(chunks: Iterator[bytes]) -> Iterator[bytes]:
    tail = b""
    for chunk in chunks:
        yield tail + chunk
        tail = chunk[-64:]


def _scan(file: Any, kind: Any, *handlers: Any) -> Any:
    processor = osmium.FileProcessor(file, kind)
    for handler in handlers:
        processor.with_filter(handler)
    return processor


def _tags(entity: Any) -> dict[str, str]:
    return dict(iter(entity.tags))
