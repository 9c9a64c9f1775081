"""The collection of Ramsey spanning trees as a file holds it, and what it promises."""

from typing import NamedTuple

from oracle_core.base.arrays import Integers
from oracle_core.base.checks import require, require_range
from oracle_core.graph import forest
from oracle_core.graph.forest import Forests


class TreeIndex(NamedTuple):
    forests: Forests
    """Each spans every component with one tree."""
    home: Integers
    """Each vertex's home: the forest in which all paths to it are within `stretch_bound`."""


def tree_count(index: TreeIndex) -> int:
    """The number of spanning forests, which is at most k·n^(1/k)."""
    return forest.forest_count(index.forests)


def stretch_bound(tree_k: int, vertex_count: int) -> int:
    """The paper's O(k log log n) with its constant: 8ρ, for a padding of ρ = 2^7·L·k."""
    return 1024 * tree_k * log_log(vertex_count)


def log_log(count: int) -> int:
    """The paper's L = ⌈1 + log log m⌉, to base 2.

    It is at least 2 here. The printed formula is undefined below m = 2, and at m = 2 gives an L
    for which `create-petal` may find no interval [a, b].
    """
    levels = 2
    while count > 1 << (1 << (levels - 1)):
        levels += 1
    return levels


def check(index: TreeIndex, vertex_count: int) -> None:
    forest.check(index.forests, vertex_count)
    require(index.home.shape == (vertex_count,), "homes and vertices differ in number")
    require_range(index.home, 0, tree_count(index), "home trees")
