"""Shortest-path trees from a few far-flung roots, as a file holds them."""

from typing import NamedTuple

from oracle_core.base.arrays import LONGEST_PATH, Integers
from oracle_core.base.checks import require, require_range
from oracle_core.graph import forest
from oracle_core.graph.forest import Forests


class Landmarks(NamedTuple):
    forests: Forests
    """Each has one root, a landmark, in every component."""
    distance: Integers
    """From the roots, by vertex and forest: the depths again, a vertex's side by side."""


def check(landmarks: Landmarks, vertex_count: int) -> None:
    forest.check(landmarks.forests, vertex_count)
    require(
        landmarks.distance.shape == landmarks.forests.position.shape,
        "landmark distances and trees differ in number",
    )
    require_range(landmarks.distance, 0, LONGEST_PATH + 1, "landmark distances")
