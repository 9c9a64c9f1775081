"""Landmarks as a file holds them: with their trees, or for a directed graph with its ranks."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import LONGEST_PATH, Int32s, Integers
from oracle_core.base.checks import require, require_range
from oracle_core.graph import forest
from oracle_core.graph.forest import Forests

RANKS = 4


class Landmarks(NamedTuple):
    forests: Forests
    """Each has one root, a landmark, in every component."""
    distance: Integers
    """From the roots, by vertex and forest: the depths again, a vertex's side by side."""


def no_landmarks(like: Forests) -> Landmarks:
    position, *by_forest = like
    none = Forests(position[:, :0].copy(), *(array[:0] for array in by_forest))
    return Landmarks(none, np.empty((len(position), 0), like.depth.dtype))


def check(landmarks: Landmarks, vertex_count: int) -> None:
    forest.check(landmarks.forests, vertex_count)
    require(
        landmarks.distance.shape == landmarks.forests.position.shape,
        "landmark distances and trees differ in number",
    )
    require_range(landmarks.distance, 0, LONGEST_PATH + 1, "landmark distances")


class Guides(NamedTuple):
    """What keeps the search of a directed graph short. Both are by vertex."""

    rank: Int32s
    """RANKS numbers, none of which rises along an arc. If one would have to, there is no path."""
    potential: Integers
    """Distances from landmarks, and to them counted backwards. None rises along an arc by more
    than its weight, so the most by which one must rise is a lower bound on a distance."""


def check_guides(guides: Guides, vertex_count: int) -> None:
    require(guides.rank.shape == (vertex_count, RANKS), "ranks and vertices differ in number")
    require(
        guides.potential.ndim == 2 and len(guides.potential) == vertex_count,
        "potentials and vertices differ in number",
    )
    require_range(guides.potential, 0, LONGEST_PATH + 1, "potentials")
