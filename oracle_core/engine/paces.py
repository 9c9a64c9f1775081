"""Where along an edge its weight lies, if a feed gave its segments speeds of their own.

A place's *share* is the part of its edge's length that lies behind it, and its *progress* the part
of the weight. On any other edge the two are equal.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Floats, Int32s, Int64s, freeze
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.contents import Contents
from oracle_core.engine.segments import times_now
from oracle_core.graph.walk import last_at_most


class Paces(NamedTuple):
    """By segment, in the order of their entries: the share and the progress at its end."""

    entry: Int32s
    share: Floats
    progress: Floats

    def progress_at(self, ways: Int64s, shares: Floats) -> Floats:
        found = shares.astype(np.float64)
        _replace_by_progress(self, ways.astype(np.int64), found)
        return found

    def shares_at(self, ways: Int64s, progress: Floats) -> Floats:
        return Paces(self.entry, self.progress, self.share).progress_at(ways, progress)


def paces_of(contents: Contents) -> Paces:
    if (now := times_now(contents)) is None:
        return freeze(Paces(np.empty(0, np.int32), np.empty(0), np.empty(0)))
    (owner, entry, place, _), share, seconds = now
    whole = np.bincount(owner, seconds)[owner]
    # An edge with a closed segment is closed as a whole, unless a weight for all of it opens it.
    kept = np.flatnonzero((whole > 0) & (whole < np.inf))
    parts = share[kept], seconds[kept] / whole[kept]
    return freeze(Paces(entry[kept], *(_running(each, place[kept]) for each in parts)))


def _running(parts: Floats, place: Int32s) -> Floats:
    """The sums within each entry, of which the last is exactly 1."""
    sums = np.append(0, np.cumsum(parts))
    own = np.minimum(sums[1:] - sums[np.arange(len(place)) - place], 1)
    return np.where(np.roll(place, -1) == 0, 1.0, own)


@step
def progress_of(paces: Paces, way: int, share: float) -> float:
    """A way is twice an entry, plus 1 if both parts are measured from its head."""
    entry, count = way >> 1, len(paces.entry)
    if count == 0 or entry < paces.entry[0] or not 0 < share < 1:
        return share
    at = last_at_most(paces.entry, 0, count, entry)
    if paces.entry[at] != entry:
        return share
    share, start, behind = 1 - share if way & 1 else share, 0.0, 0.0
    while at and paces.entry[at - 1] == entry:
        if paces.share[at - 1] < share:
            start, behind = paces.share[at - 1], paces.progress[at - 1]
            break
        at -= 1
    part = (share - start) / (paces.share[at] - start)
    progress = float(min(behind + part * (paces.progress[at] - behind), paces.progress[at]))
    return 1 - progress if way & 1 else progress


@kernel
def _replace_by_progress(paces: Paces, ways: Int64s, shares: Floats) -> None:
    for at, way in enumerate(ways):
        shares[at] = progress_of(paces, way, shares[at])
