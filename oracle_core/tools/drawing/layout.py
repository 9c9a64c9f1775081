"""Lays out a graph that has no coordinates.

A vertex is placed by its distances to the pivots: classical scaling, then stress majorisation.
"""

import math

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.graph.adjacency import Adjacency
from oracle_core.tools.drawing.kernels import Pivots, lessen_stress

_RADIUS = 100.0
_RIM = 1.8
"""A component's radius, in root mean square distances from its centre. A path needs √3."""
_SCALED_COMPONENTS = 64
"""This many of the largest components start from classical scaling, the rest at random."""
_STRESS_BUDGET = 150_000_000
"""How many pairs of vertices all the sweeps together may compare."""
_MOST_SWEEPS = 200
_ROWS_AT_ONCE = 2**16


def lay_out(graph: Adjacency, pivots: Pivots) -> Floats:
    sizes, random = np.bincount(pivots.component), np.random.default_rng(0)
    positive = graph.weight[graph.weight > 0]
    typical = float(np.median(positive)) if len(positive) else 1.0
    largest_first = np.argsort(-sizes, kind="stable")

    points = random.uniform(-typical, typical, (len(pivots.component), 2))
    for component in largest_first[:_SCALED_COMPONENTS]:
        members = np.flatnonzero(pivots.component == component)
        points[members] = points[members] / 100 + _classical_scaling(pivots, members, component)
    pull = np.sqrt(np.maximum(sizes / pivots.vertex.shape[1], 1))
    for _ in range(min(_STRESS_BUDGET // (pivots.distance.size + len(graph.head)), _MOST_SWEEPS)):
        lessen_stress(graph, pivots, pull, typical / 10, points)
    points += typical * _twin_spread(pivots, random)

    radii = np.sqrt(sizes)
    centres = np.empty((len(radii), 2))
    centres[largest_first] = _rings(radii[largest_first])
    points = _fit_discs(points, pivots.component, radii) + centres[pivots.component]
    return np.asarray(points * _RADIUS / max(np.abs(points).max(), 1))


def _classical_scaling(pivots: Pivots, members: Int64s, component: int) -> Floats:
    """Places the pivots by their distances to each other, then each vertex by its own to them."""
    among = pivots.distance[pivots.vertex[component]].astype(np.float64) ** 2
    mean = among.mean(axis=0)
    values, vectors = np.linalg.eigh(-(among - mean - mean[:, None] + mean.mean()) / 2)
    values, vectors = values[:-3:-1], vectors[:, :-3:-1]
    # A path has one dimension, and a lone vertex none.
    real = values > max(values[0] * 1e-6, 0)
    axes = vectors * real / np.sqrt(np.where(real, values, 1))
    parts = np.split(members, range(_ROWS_AT_ONCE, len(members), _ROWS_AT_ONCE))
    squares = (pivots.distance[part].astype(np.float64) ** 2 for part in parts)
    return np.concatenate([(mean - square) / 2 @ axes for square in squares])


def _twin_spread(pivots: Pivots, random: np.random.Generator) -> Floats:
    """Random offsets that part vertices with equal distances to all pivots, like a hub's leaves."""
    signature = pivots.component * math.pi
    for distances in pivots.distance.T:
        signature += distances * np.float64(random.random())
    _, kind, counts = np.unique(signature, return_inverse=True, return_counts=True)
    twins = counts[kind] - 1
    radius = 0.5 * np.sqrt(random.random(len(kind)) * twins / (twins + 16))
    return _polar(radius, random.uniform(0, math.tau, len(kind)))


def _fit_discs(points: Floats, component: Int32s, radii: Floats) -> Floats:
    """Centre each component on the origin, and scale it to its radius."""
    sizes = np.bincount(component)
    sums = np.stack([np.bincount(component, axis) for axis in points.T], axis=1)
    points = points - (sums / sizes[:, None])[component]
    away = np.maximum(np.hypot(*points.T), 1e-9)
    # A few stragglers would shrink all the rest, so they are pulled inwards.
    rim = _RIM * np.sqrt(np.bincount(component, away**2) / sizes)[component]
    drawn_in = np.minimum(away, rim) + rim / 4 * np.tanh(4 * np.maximum(away / rim - 1, 0))
    reach = np.zeros(len(radii))
    np.maximum.at(reach, component, drawn_in)
    return np.asarray(points * (drawn_in / away * (radii / reach)[component])[:, None])


def _rings(radii: Floats) -> Floats:
    """Centres for discs, given largest first: one in the middle, the others in rings around it."""
    centres, room = np.zeros((len(radii), 2)), radii + 0.5
    placed, filled = 1, room[0]
    while placed < len(radii):
        ring = filled + room[placed]
        count = min(int(math.pi / math.asin(room[placed] / ring)), len(radii) - placed)
        centres[placed : placed + count] = _polar(ring, np.arange(count) * math.tau / count)
        placed, filled = placed + count, ring + room[placed]
    return centres


def _polar(radius: Floats | float, angle: Floats) -> Floats:
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)
