"""An OpenStreetMap extract as a graph: its edges, their streets, and the rules for turning."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from oracle_core.base.arrays import Bools, Floats, Int32s, Int64s, offsets_of
from oracle_core.graph.edges import Bends, Edges, Places, TurnRules
from oracle_core.graph.streets import Road, Streets
from oracle_core.readers.osm import turns
from oracle_core.readers.osm.extract import Extract, Way, load
from oracle_core.readers.osm.profile import Profile, load_profile
from oracle_core.readers.osm.restrictions import ELSEWHERE, USED, Run, read_restrictions
from oracle_core.readers.osm.roads import Roads, keeps_left, to_roads
from oracle_core.readers.reading import Reading, ReadOptions
from oracle_core.readers.tables.source import Source

_CLASSES = (
    "motorway trunk primary secondary tertiary unclassified residential living_street service"
)
_RANKS = {name: rank for rank, name in enumerate(_CLASSES.split())}
_TRAVEL = {"driving": Road(0), "cycling": Road.CYCLING, "walking": Road.WALKING}


def read(source: Source, options: ReadOptions) -> Reading:
    choice = "car" if options.profile is None else options.profile
    profile, name = load_profile(choice), Path(os.fspath(choice)).name
    has_turns = (
        profile.turns is not None and options.turns is not False and options.directed is not False
    )
    extract = load(source, profile if has_turns else _without_turns(profile))
    roads = to_roads(extract) if len(extract.nodes) else None
    if roads is None or not len(roads.way):
        raise source.error(f"holds no road that the {name} profile may use, or lacks its nodes")
    origin = {"format": "osm", "profile": name if options.profile else "car (the default)"}
    if missing := len(np.unique(extract.nodes[np.isnan(extract.points[:, 0])])):
        origin["missing nodes"] = f"{missing:,}, at which roads were cut"

    arcs, flags = turns.arcs_of(roads), _flags(extract, roads, profile)
    rules = local = None
    if profile.turns is not None and not has_turns:
        origin["turns"] = "ignored"
    else:
        banned, counts = read_restrictions(extract, roads, arcs, profile.access.modes)
        lost, local = turns.delays(extract, roads, arcs), turns.local_zones(roads, arcs)
        is_directed = options.directed or (roads.seconds[:, 0] != roads.seconds[:, 1]).any()
        if profile.turns is not None:
            origin["turn restrictions"] = _describe_counts(counts)
        if profile.turns is not None and (is_directed or banned or local.any()):
            sides, rings = (flags & Road.LEFT_HAND) != 0, (flags & Road.ROUNDABOUT) != 0
            pairs, seconds = turns.timed_turns(roads, arcs, profile.turns, lost, sides, rings)
            # A cost in seconds cannot be added to hops.
            timed = 0 if options.unweighted else len(pairs)
            rules = _turn_rules(pairs[:timed], seconds[:timed], banned)
            flags[arcs.row[local]] |= Road.LOCAL
        else:
            roads = _with_delays(roads, arcs, lost)
            if profile.turns is not None:
                origin["turns"] = "take no time, so that the map stays undirected"
    edges = _edges(extract, roads, arcs, flags)
    if rules is not None and local is not None:
        edges = replace(edges, turns=rules, local=local if local.any() else None)
    return Reading(edges, origin)


def _without_turns(profile: Profile) -> Profile:
    return (
        profile
        if profile.turns is None
        else profile.model_copy(update={"turns": None, "delays": {}})
    )


def _describe_counts(counts: Counter[str]) -> str:
    used, elsewhere = counts.pop(USED, 0), counts.pop(ELSEWHERE, 0)
    text = f"{used:,} used, {counts.total():,} skipped"
    if counts:
        text += f" ({', '.join(f'{count:,} {reason}' for reason, count in counts.most_common())})"
    return f"{text}, {elsewhere:,} {ELSEWHERE}" if elsewhere else text


def _turn_rules(pairs: Int64s, seconds: Floats, banned: list[Run]) -> TurnRules:
    sizes = np.append(np.full(len(pairs), 2), [len(run) for run in banned]).astype(np.int64)
    entries = np.append(pairs, [arc for run in banned for arc in run]).astype(np.int32)
    return TurnRules(offsets_of(sizes), entries, np.append(seconds, np.full(len(banned), np.inf)))


def _with_delays(roads: Roads, arcs: turns.Arcs, lost: Floats) -> Roads:
    """Without turn costs, charge half of a node's delay to the road on either side of it."""
    halves = np.bincount(arcs.row, lost, len(roads.way)) / np.bincount(arcs.row)
    return roads._replace(seconds=np.rint(100 * (roads.seconds + halves[:, None])) / 100)


def _edges(extract: Extract, roads: Roads, arcs: turns.Arcs, flags: Int32s) -> Edges:
    streets = _streets(extract, roads, flags)
    return Edges(
        sources=arcs.nodes[arcs.tail],
        targets=arcs.nodes[arcs.head],
        weights=roads.seconds[arcs.row, arcs.side],
        declares_arcs=True,
        rows=arcs.row,
        locate=lambda entry: f"way {streets.way[arcs.row[entry]]}",
        unit="s",
        lengths=roads.metres[arcs.row],
        places=Places(roads.vertices, roads.vertex_points),
        bends=Bends(roads.first_bend, roads.bend_points),
        streets=streets,
    )


def _streets(extract: Extract, roads: Roads, flags: Int32s) -> Streets:
    numbers = {"": 0}
    names = np.array(
        [[numbers.setdefault(text, len(numbers)) for text in _names(way)] for way in extract.ways],
        np.int32,
    )
    texts = [text.encode() for text in numbers]
    classes = (way.tags.get("highway", "").removesuffix("_link") for way in extract.ways)
    ranks = np.array([_RANKS.get(name, len(_RANKS)) for name in classes], np.uint8)
    return Streets(
        way=np.array([way.id for way in extract.ways], np.int64)[roads.way],
        name=names[roads.way, 0],
        ref=names[roads.way, 1],
        destination=names[roads.way, 2],
        flags=flags,
        rank=ranks[roads.way],
        seconds=roads.seconds,
        bend_nodes=roads.bends,
        first_letter=offsets_of(np.array([len(text) for text in texts])),
        letters=np.frombuffer(b"".join(texts), np.uint8),
    )


def _names(way: Way) -> tuple[str, str, str]:
    """A way's name, its road numbers and, if it is one-way, its destinations, in OSRM's form."""

    def listed(key: str, mark: str) -> str:
        return mark.join(part.strip() for part in way.tags.get(key, "").split(";"))

    signs = (
        []
        if way.passage.backward
        else [listed("destination:ref", ", "), listed("destination", ", ")]
    )
    return way.tags.get("name", ""), listed("ref", "; "), ": ".join(filter(None, signs))


def _flags(extract: Extract, roads: Roads, profile: Profile) -> Int32s:
    side = profile.side if profile.side != "auto" else "left" if keeps_left(extract) else "right"

    def having(key: str, *values: str, default: str = "") -> Bools:
        return np.array([way.tags.get(key, default) in values for way in extract.ways])

    flags = np.full(len(extract.ways), _TRAVEL[profile.travel], np.int32)
    for flag, is_set in {
        Road.TOLL: having("toll", "yes"),
        Road.MOTORWAY: having("highway", "motorway", "motorway_link"),
        Road.FERRY: np.array([way.passage.is_ferry for way in extract.ways]),
        Road.TRAIN: having("route", "shuttle_train"),
        Road.TUNNEL: ~having("tunnel", "", "no", "building_passage"),
        Road.ROUNDABOUT: having("junction", "roundabout", "circular"),
        Road.LINK: having("highway", *(f"{name}_link" for name in _RANKS)),
        Road.LEFT_HAND: having("driving_side", "left", default=side),
    }.items():
        flags[is_set] |= flag
    return flags[roads.way]
