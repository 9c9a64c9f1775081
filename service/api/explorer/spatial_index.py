"""The foremost items in a window, at a cost that follows the number asked for.

Items come ranked. The first tier holds the foremost, and each further tier twice as many as the
one before. A tier lies along a Z-order curve, in blocks that know their bounding box.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import Bools, Floats, Int64s

_BLOCK = 128
_FIRST_TIER = 32 * _BLOCK
_MOST_BLOCKS = 8192
"""Where long edges make every block meet every window, this ends the search."""
_CURVE_BITS = 16


class Window(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def meets(self, low: NDArray[np.floating], high: NDArray[np.floating]) -> Bools:
        """For boxes, given by rows of their least and their greatest x and y."""
        left, top, right, bottom = np.array(self, low.dtype)
        across = (low[:, 0] <= right) & (high[:, 0] >= left)
        return np.asarray(across & (low[:, 1] <= bottom) & (high[:, 1] >= top))


class Found(NamedTuple):
    items: Int64s
    """The foremost first."""
    standing: Floats
    """The share of all items that rank before each."""
    is_all: bool


class RankedIndex:
    def __init__(self, ranked: NDArray[np.integer], low: Floats, high: Floats) -> None:
        """`ranked` lists the items to hold, the foremost first. Their boxes go by item."""
        tier = _tier_of(np.arange(len(ranked)))
        place = tier << 2 * _CURVE_BITS | _along_curve(low[ranked] + high[ranked])
        self._ranked = ranked.astype(np.int32)
        self._rank = np.argsort(place, kind="stable").astype(np.int32)
        items, starts = ranked[self._rank], np.arange(0, len(ranked), _BLOCK)
        self._low, self._high = low[items].astype(np.float32), high[items].astype(np.float32)
        self._blocks = (
            np.minimum.reduceat(self._low, starts),
            np.maximum.reduceat(self._high, starts),
        )

    def find(
        self, window: Window, limit: int, admit: Callable[[Int64s], Bools] | None = None
    ) -> Found:
        met = np.flatnonzero(window.meets(*self._blocks))
        blocks, ranks = met[:_MOST_BLOCKS], np.empty(0, np.int32)
        for tier in np.split(blocks, np.flatnonzero(np.diff(_tier_of(blocks * _BLOCK))) + 1):
            slots = (tier[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
            slots = slots[slots < len(self._rank)]
            inside = self._rank[slots[window.meets(self._low[slots], self._high[slots])]]
            if admit is not None:
                inside = inside[admit(self._ranked[inside].astype(np.int64))]
            ranks = np.concatenate([ranks, np.sort(inside)])
            if len(ranks) > limit:
                break
        is_all, ranks = len(ranks) <= limit and len(met) == len(blocks), ranks[:limit]
        return Found(self._ranked[ranks].astype(np.int64), ranks / max(len(self._rank), 1), is_all)


def _tier_of(ranks: Int64s) -> Int64s:
    return np.asarray(np.frexp(ranks // _FIRST_TIER + 1)[1], np.int64)


def _along_curve(points: Floats) -> Int64s:
    if len(points) == 0:
        return np.empty(0, np.int64)
    points = points - points.min(axis=0)
    cells = (points * ((2**_CURVE_BITS - 1) / max(points.max(), 1e-12))).astype(np.int64)
    for shift, mask in (8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555):
        cells = (cells | cells << shift) & mask
    return np.asarray(cells[:, 0] | cells[:, 1] << 1)
