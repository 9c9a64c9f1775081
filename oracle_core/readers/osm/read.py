"""OpenStreetMap extracts, as PBF or XML, through osmium."""

from array import array
from typing import Any

import numpy as np

from oracle_core.base.arrays import Int64s
from oracle_core.errors import ArgumentError, missing_extra
from oracle_core.readers.formats import is_pbf
from oracle_core.readers.osm.profiles import PROFILES, Profile
from oracle_core.readers.osm.roads import Ways, to_edges
from oracle_core.readers.osm.rules import is_blocked, passage
from oracle_core.readers.reading import Options, Reading
from oracle_core.readers.tables.points import are_degrees
from oracle_core.readers.tables.source import Source

try:
    import osmium
except ImportError as error:
    raise missing_extra("Reading OpenStreetMap", "osm") from error

_UNITS_PER_DEGREE = 1e7


def read(source: Source, options: Options) -> Reading:
    name = options.profile or "car"
    if name not in PROFILES:
        raise ArgumentError(f"unknown profile {name!r}; choose from {', '.join(PROFILES)}")
    file = osmium.io.File(source.unpacked_path.absolute(), "pbf" if is_pbf(source) else "osm")
    try:
        ways, barriers = _load(file, PROFILES[name])
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise source.error(f"is cut short or is not OpenStreetMap data ({error})") from error
    if len(np.unique(ways.ids)) < len(ways.ids):
        raise source.error("holds several versions of a way; keep the latest: osmium time-filter")
    edges = to_edges(ways, barriers) if len(ways.nodes) else None
    if edges is None or not len(edges.sources):
        raise source.error(f"holds no road, with its nodes, that the {name} profile may use")
    origin = {"format": "osm", "profile": options.profile or "car (the default)"}
    if missing := len(np.unique(ways.nodes[np.isnan(ways.points[:, 0])])):
        origin["missing nodes"] = f"{missing:,}, at which roads were cut"
    return Reading(edges, origin)


def _load(file: Any, profile: Profile) -> tuple[Ways, Int64s]:
    """Nodes first and ways second, in two passes, since Overpass writes them the other way."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    nodes = _scan(file, osmium.osm.NODE, locations, osmium.filter.KeyFilter("barrier"))
    barriers = [node.id for node in nodes if is_blocked(dict(node.tags), profile)]

    ids, passages, sizes, run = [], [], [], array("q")
    for way in _scan(file, osmium.osm.WAY, osmium.filter.KeyFilter("highway", "route"), locations):
        if (found := passage(dict(way.tags), profile)) is not None:
            ids.append(way.id)
            passages.append(found)
            sizes.append(len(way.nodes))
            for node in way.nodes:
                location = node.location
                run.extend((node.ref, location.x, location.y))
    table = np.array(run, np.int64).reshape(-1, 3)
    _place_new_nodes(file, table)
    points = table[:, 1:] / _UNITS_PER_DEGREE
    points[~are_degrees(points)] = np.nan
    way_numbers = np.repeat(np.arange(len(ids)), sizes)
    ways = Ways(np.array(ids, np.int64), np.array(passages), way_numbers, table[:, 0], points)
    return ways, np.array(barriers, np.int64)


def _scan(file: Any, kind: Any, *handlers: Any) -> Any:
    processor = osmium.FileProcessor(file, kind)
    for handler in handlers:
        processor.with_filter(handler)
    return processor


def _place_new_nodes(file: Any, table: Int64s) -> None:
    """Editors number new nodes below zero, which osmium's index of locations does not hold."""
    if len(new := np.flatnonzero(table[:, 0] < 0)):
        nodes = _scan(file, osmium.osm.NODE)
        known = {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
        for row in new:
            table[row, 1:] = known.get(table[row, 0], table[row, 1:])
