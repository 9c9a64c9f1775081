"""From ways to edges: a vertex at each junction and end, and the nodes between as bends."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from oracle_core.base.arrays import Bools, Floats, Int64s, offsets_of
from oracle_core.graph.edges import Bends, Edges, Places
from oracle_core.indexes.geo.index import EARTH_RADIUS
from oracle_core.readers.directions import as_arcs

VERTEX_SPACING = 100
"""Metres. A stop snaps to a vertex, so long roads get one about this often, where they bend."""

_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(12)]
_ARCSINE = [math.comb(2 * k, k) / (4**k * (2 * k + 1)) for k in range(12)]


class Ways(NamedTuple):
    """The open ways, with all of their nodes end to end."""

    ids: Int64s
    passages: Floats
    """For each way, the fields of its `Passage`."""
    way: Int64s
    """For each node in the run, the number of its way."""
    nodes: Int64s
    points: Floats
    """NaN for a node that the extract lacks."""


def to_edges(ways: Ways, barriers: Int64s) -> Edges:
    """Seconds and metres come in hundredths, which keeps a continent's within 32 bits."""
    is_repeat = np.zeros(len(ways.nodes), np.bool_)
    is_repeat[1:] = (ways.nodes[1:] == ways.nodes[:-1]) & (ways.way[1:] == ways.way[:-1])
    way, nodes, points = ways.way[~is_repeat], ways.nodes[~is_repeat], ways.points[~is_repeat]
    forward, backward, is_ferry, duration = ways.passages.T

    # Segment i joins node i to node i + 1.
    is_known = ~np.isnan(points[:, 0])
    is_drawn = (way[:-1] == way[1:]) & is_known[:-1] & is_known[1:]
    millimetres = np.rint(1000 * np.where(is_drawn, _metres(points[:-1], points[1:]), 0))
    is_barrier = np.isin(nodes, barriers)
    is_open = is_drawn & ~is_barrier[:-1] & ~is_barrier[1:]
    travelled = offsets_of(millimetres.astype(np.int64))

    is_vertex = _choose_vertices(nodes, is_open, _spacing_marks(way, travelled, is_ferry[way] > 0))
    first, last = _pieces(is_vertex, is_open)
    metres = (travelled[last] - travelled[first]) / 1000
    piece_way = way[first]
    way_metres = np.bincount(way[:-1], millimetres, len(ways.ids))[piece_way] / 1000
    # A timetable covers the whole crossing, which says little if the extract has only a part.
    is_cut = np.bincount(way[~is_known], minlength=len(ways.ids)) > 0
    timetabled = (duration * ~is_cut)[piece_way] * metres / np.maximum(way_metres, 0.001)

    def seconds(speeds: Floats) -> Floats:
        driven = 3.6 * metres / np.where(speeds > 0, speeds, np.inf)
        hundredths: Floats = np.rint(100 * np.where(timetabled > 0, timetabled, driven))
        return np.maximum(hundredths, 1) / 100

    is_bend = np.append(is_open, False) & ~is_vertex
    edges = Edges(
        sources=nodes[first],
        targets=nodes[last],
        weights=seconds(forward[piece_way]),
        unit="s",
        lengths=np.rint(100 * metres) / 100,
        places=Places(nodes[is_vertex], points[is_vertex]),
        bends=Bends(offsets_of(last - first - 1), points[is_bend]),
        locate=lambda piece: f"way {ways.ids[piece_way[piece]]}",
    )
    directions = forward[piece_way] > 0, backward[piece_way] > 0
    return as_arcs(edges, *directions, seconds(backward[piece_way]))


def _spacing_marks(way: Int64s, travelled: Int64s, is_ferry: Bools) -> Bools:
    """The first node past each multiple of the spacing along a road. Nobody boards at sea."""
    along = travelled - travelled[np.searchsorted(way, way)]
    marks: Bools = (np.diff(along // (1000 * VERTEX_SPACING), prepend=0) > 0) & ~is_ferry
    return marks


def _choose_vertices(nodes: Int64s, is_open: Bools, marks: Bools) -> Bools:
    leaves, arrives = np.append(is_open, False), np.append(False, is_open)
    is_used = leaves | arrives
    _, node, uses = np.unique(nodes[is_used], return_inverse=True, return_counts=True)
    is_vertex: Bools = is_used & (marks | (leaves != arrives))
    is_vertex[is_used] |= uses[node] > 1
    # A graph drops loops and all but one of parallel edges, so those get a vertex in the middle.
    # That makes parallel edges of a loop, hence the second round.
    for _ in range(2):
        first, last = _pieces(is_vertex, is_open)
        low, high = np.minimum(nodes[first], nodes[last]), np.maximum(nodes[first], nodes[last])
        order = np.lexsort((low, high))
        twins = np.flatnonzero((np.diff(low[order]) == 0) & (np.diff(high[order]) == 0))
        doubled = np.concatenate([order[twins], order[twins + 1], np.flatnonzero(low == high)])
        is_vertex[(first[doubled] + last[doubled]) // 2] = True
    return is_vertex


def _pieces(is_vertex: Bools, is_open: Bools) -> tuple[Int64s, Int64s]:
    """Where in the run of nodes each stretch of road between two vertices starts and ends."""
    return np.flatnonzero(is_vertex[:-1] & is_open), np.flatnonzero(is_vertex[1:] & is_open) + 1


def _metres(starts: Floats, ends: Floats) -> Floats:
    """The haversine formula, by power series: NumPy's sine differs between processors."""

    def odd_series(x: Floats, coefficients: list[float]) -> Floats:
        return np.asarray(x * polyval(x * x, coefficients))

    def sine(degrees: Floats) -> Floats:
        return odd_series(degrees * (math.pi / 180), _SINE)

    east, north = sine((ends - starts).T / 2)
    cosines = sine(90 - np.abs(starts[:, 1])) * sine(90 - np.abs(ends[:, 1]))
    return 2 * EARTH_RADIUS * odd_series(np.sqrt(north * north + cosines * east * east), _ARCSINE)
