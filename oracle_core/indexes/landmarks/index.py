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
    """The distances from the landmarks, by vertex and forest: the depths, transposed for locality.
    """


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
    """The arrays that speed up searches of a directed graph. Both are by vertex."""

    rank: Int32s
    """RANKS numbers that never rise along an arc.

    If one is higher at the target, there is no path.
    """
    potential: Integers
    """Distances from landmarks, and negated distances to them, shifted to be non-negative.

    Along an arc, none rises by more than the arc's weight. So the largest rise from a source to a
    target is a lower bound on their distance.
    """


def check_guides(guides: Guides, vertex_count: int) -> None:
    require(guides.rank.shape == (vertex_count, RANKS), "ranks and vertices differ in number")
    require(
        guides.potential.ndim == 2 and len(guides.potential) == vertex_count,
        "potentials and vertices differ in number",
    )
    require_range(guides.potential, 0, LONGEST_PATH + 1, "potentials")
