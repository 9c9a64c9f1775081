"""Turns between roads: their angles and times, and the zones closed to through traffic."""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bools, Floats, Int64s, offsets_of
from oracle_core.graph.strong import strong_parts
from oracle_core.readers.osm.extract import Extract
from oracle_core.readers.osm.profile import TurnTimes
from oracle_core.readers.osm.roads import Roads

_TANGENTS = [math.tan(math.radians(degrees + 0.5)) for degrees in range(90)]


class Arcs(NamedTuple):
    """Each open direction of each road, in the order of the graph's entries."""

    row: Int64s
    side: Int64s
    """0 along the row, and 1 against it."""
    tail: Int64s
    """The vertex at which each arc starts. `head` is where it ends."""
    head: Int64s
    nodes: Int64s
    """The OpenStreetMap id of each vertex, in ascending order."""


def arcs_of(roads: Roads) -> Arcs:
    row, side = np.nonzero(roads.seconds < np.inf)
    nodes, numbers = np.unique(roads.ends, return_inverse=True)
    ends = numbers.reshape(-1, 2)
    return Arcs(row, side, ends[row, side], ends[row, 1 - side], nodes)


def angles(roads: Roads, arcs: Arcs, into: Int64s, onto: Int64s) -> Int64s:
    """The angle of each turn in whole degrees, positive to the right.

    It uses a table, since the last digits of an arctangent differ between machines.
    """
    east, north = -roads.headings[arcs.row[into], 1 - arcs.side[into]].T
    next_east, next_north = roads.headings[arcs.row[onto], arcs.side[onto]].T
    ahead, right = east * next_east + north * next_north, north * next_east - east * next_north
    acute = np.searchsorted(_TANGENTS, np.abs(right) / np.maximum(np.abs(ahead), 1e-300))
    return np.asarray(np.where(ahead < 0, 180 - acute, acute) * np.where(right < 0, -1, 1))


def delays(extract: Extract, roads: Roads, arcs: Arcs) -> Floats:
    """By arc: the seconds lost at a signal, a sign or a gate at its head."""
    by_vertex = np.zeros((len(arcs.nodes), 2))
    for vertex in np.flatnonzero(np.isin(arcs.nodes, list(extract.obstacles))):
        by_vertex[vertex] = extract.obstacles[arcs.nodes[vertex]][1:]
    is_reversed = np.array([way.is_reversed for way in extract.ways])[roads.way[arcs.row]]
    return np.asarray(by_vertex[arcs.head, arcs.side ^ is_reversed])


def timed_turns(
    roads: Roads, arcs: Arcs, times: TurnTimes, lost: Floats, keeps_left: Bools, is_ring: Bools
) -> tuple[Int64s, Floats]:
    """The turns that take time, as pairs of arcs, and their seconds. `lost` comes from `delays`."""
    exits = np.bincount(arcs.tail, minlength=len(arcs.nodes))
    leaving, choices = np.argsort(arcs.tail, kind="stable"), exits[arcs.head]
    into = np.repeat(np.arange(len(choices)), choices)
    place = np.arange(len(into)) - offsets_of(choices)[into]
    onto = leaving[offsets_of(exits)[arcs.head[into]] + place]

    angle, before, after = angles(roads, arcs, into, onto), arcs.row[into], arcs.row[onto]
    crosses = ((angle < 0) != keeps_left[before]) & ~is_ring[before] & ~is_ring[after]
    seconds = np.where(
        crosses, _by_angle(times.across_traffic, angle), _by_angle(times.kerb_side, angle)
    )
    is_first = arcs.side == 0
    meeting = np.bincount(np.append(arcs.tail[is_first], arcs.head[is_first]))
    seconds[meeting[arcs.head[into]] < 3] = 0  # A road that only bends.
    turning_round = np.where(choices[into] == 1, times.dead_end, times.u_turn)
    seconds = np.rint(100 * (np.where(before == after, turning_round, seconds) + lost[into])) / 100
    return np.stack([into, onto], axis=1)[seconds > 0], seconds[seconds > 0]


def _by_angle(seconds: list[float], angle: Int64s) -> Floats:
    """Interpolate in a list of seconds for evenly spaced angles from 0 to 180 degrees."""
    steps = np.diff(seconds, append=0)
    whole, part = divmod(np.abs(angle) * (len(seconds) - 1), 180)
    return np.asarray(np.array(seconds)[whole] + steps[whole] * part / 180)


def local_zones(roads: Roads, arcs: Arcs) -> Bools:
    """By arc: whether it is closed to through traffic, or lies behind such an arc.

    Mappers often tag only the road into an estate. The streets behind it would be out of reach
    if a route could not leave that road again, so they join its zone.
    """
    is_local: Bools = roads.is_local[arcs.row, arcs.side]
    if not is_local.any():
        return is_local
    whole = strong_parts(len(arcs.nodes), arcs.tail, arcs.head)
    public = strong_parts(len(arcs.nodes), arcs.tail[~is_local], arcs.head[~is_local])
    # For each strong component, the first vertex of its largest component of public roads.
    order = np.lexsort((-np.bincount(public)[public], whole))
    leaders = order[np.unique(whole[order], return_index=True)[1]]
    is_behind = public != public[leaders][whole]
    return np.asarray(is_local | is_behind[arcs.tail] | is_behind[arcs.head])
