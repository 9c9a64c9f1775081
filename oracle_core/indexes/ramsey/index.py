"""The Ramsey oracle as it is stored: O(n^(1+1/k)) words for each of its copies."""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Bytes, Int32s, Int64s, Integers
from oracle_core.base.checks import require, require_offsets, require_range

APART = 59
"""The level at which different components meet: one above that of any cluster."""

BLOCK_BITS = 6
BLOCK = 1 << BLOCK_BITS
"""Positions in a block of `Levels`: one cache line."""


class Levels(NamedTuple):
    """The hierarchies of all rounds and copies, end to end, ready for constant-time LCA.

    A round lists its set U depth first, so two vertices' least common ancestor has the highest
    level that occurs between their positions.
    """

    with_next: Bytes
    """The level of the least common ancestor of each position and the next."""
    before: Bytes
    """The highest of `with_next` from the start of the block up to, but not at, this position."""
    onward: Bytes
    """The highest of `with_next` from this position to the end of the block."""
    of_blocks: Bytes
    """At [p, b], the highest in 2^p blocks from block b on."""


class RamseyIndex(NamedTuple):
    group: Int32s
    """Each real vertex's number once zero-weight edges are contracted. Empty if there are none."""
    first_position: Integers
    """Where in `position` the run of vertex v in copy c starts, at v * copies + c."""
    position: Integers
    """A run holds a vertex's positions in `levels`, one for each round up to its home."""
    levels: Levels
    upper: Int64s
    """At [copy, level], an upper bound on the distance of a pair that meets at that level."""
    lower: Int64s
    """At [copy, level], a lower bound."""


def copy_count(epsilon: float) -> int:
    return math.ceil(1 / epsilon)


def stored_groups(group: Int32s) -> Int32s:
    """A quotient's groups, or none if they would change no vertex's number."""
    return np.empty(0, np.int32) if np.array_equal(group, np.arange(len(group))) else group


def check_groups(group: Int32s, vertex_count: int, what: str) -> int:
    """Check stored groups, and count them."""
    require(group.shape in ((0,), (vertex_count,)), f"{what} do not match the vertices")
    require_range(group, 0, vertex_count, what)
    return int(group.max()) + 1 if len(group) else vertex_count


def check(index: RamseyIndex, vertex_count: int) -> None:
    upper, lower, position = index.upper, index.lower, index.position
    require(
        upper.ndim == 2
        and len(upper) > 0
        and upper.shape == lower.shape == (len(upper), APART + 1),
        "Ramsey bounds do not cover every level",
    )
    require_range(upper, 0, INFINITY + 1, "Ramsey upper bounds")
    require_range(lower, 0, INFINITY + 1, "Ramsey lower bounds")

    groups = check_groups(index.group, vertex_count, "Ramsey groups")
    require(
        position.ndim == 1 and position.dtype.kind == index.first_position.dtype.kind == "i",
        "Ramsey positions are not a list of integers",
    )
    require_offsets(index.first_position, groups * len(upper), len(position), "Ramsey offsets")
    require(np.diff(index.first_position).all(), "a vertex has no home in the Ramsey oracle")
    require_range(position, 0, len(index.levels.with_next), "Ramsey positions")
    _check_levels(index.levels)


def _check_levels(levels: Levels) -> None:
    blocks = levels.with_next.size // BLOCK
    require(
        levels.with_next.shape == levels.before.shape == levels.onward.shape == (blocks * BLOCK,)
        and levels.of_blocks.shape == (blocks.bit_length(), blocks),
        "Ramsey levels do not fill their blocks",
    )
    for table in levels:
        require_range(table, 0, APART + 1, "Ramsey levels")
