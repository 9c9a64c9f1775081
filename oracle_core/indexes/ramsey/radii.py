"""Every radius and bound of section 3, rounded from its exact fraction.

Copy ℓ of C has the scale c = 1 + ℓ/C, and at level i the padding ρ = c·2^i/(4k). Distances are
whole numbers, so a ball is the same with its radius rounded down.
"""

import functools

import numpy as np

from oracle_core.base.arrays import INFINITY, Int64s, freeze
from oracle_core.indexes.ramsey.index import APART

TOP = APART - 1
"""The level at which even the smallest radius reaches LONGEST_PATH."""


@functools.lru_cache
def ball_radii(k: int, copy: int, copies: int) -> Int64s:
    """At [i, h], the radius c·2^(i−1) + h·ρ, for h from 0 to 2k.

    The paper stops at level 0, where a scale above 1 can still leave two vertices together. So
    there is a level −1 too, whose radii are all 0. It is the last row, which the index −1 selects.
    """
    rows = [
        [
            ((copies + copy) * (2 * k + steps) << level) // (4 * k * copies)
            for steps in range(2 * k + 1)
        ]
        for level in range(TOP + 1)
    ]
    return freeze(np.array([*rows, [0] * (2 * k + 1)], np.int64))


def upper_bounds(k: int, copy: int, copies: int) -> list[int]:
    """By level, an upper bound on the distance from a survivor to any vertex of its cluster.

    The path goes from the interior to the centre, and from there to the cluster's edge.
    """
    radii = ball_radii(k, copy, copies)[: TOP + 1]
    return [*(radii[:, 2 * k - 2] + radii[:, 2 * k - 1]).tolist(), INFINITY]


def lower_bounds(k: int, copy: int, copies: int) -> list[int]:
    """By level, a lower bound on the distance from a survivor to a vertex outside its child
    cluster.

    Such a vertex lies beyond the padding of that child.
    """
    paddings = [((copies + copy) << level) // (8 * k * copies) for level in range(TOP + 1)]
    return [*(padding + 1 for padding in paddings), INFINITY]
