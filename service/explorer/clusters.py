"""The first hierarchy of the Ramsey oracle. It is the one in which every vertex takes part."""

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s
from oracle_core.indexes.ramsey.index import APART, RamseyIndex


class Clusters:
    """A cluster is a run of positions, which ends where the next meets it at a higher level."""

    def __init__(self, index: RamseyIndex) -> None:
        copies = len(index.upper)
        runs = index.first_position[:-1:copies]
        group = index.group if len(index.group) else np.arange(len(runs))
        self._position = index.position[runs][group]
        self.padded_count = int((np.diff(index.first_position)[::copies] == 1)[group].sum())
        """The vertices whose home this hierarchy is."""
        with_next = index.levels.with_next[: len(runs) - 1]
        self._starts = {
            level: np.flatnonzero(with_next == level).astype(np.int32) + 1
            for level in np.unique(with_next).tolist()
        }

    def counts(self) -> dict[int, int]:
        """The clusters at each level where some split, from the top down to single vertices."""
        counts, count = {}, 1
        for level in sorted(self._starts, reverse=True):
            if level != APART:
                counts[level] = count
            count += len(self._starts[level])
        return counts | {min(counts, default=0) - 1: count}

    def of(self, vertices: Int32s, level: int) -> Int64s:
        """Each vertex's cluster, named by its first position: its first child keeps the name."""
        position, cluster = self._position[vertices], np.zeros(len(vertices), np.int64)
        for meeting, starts in self._starts.items():
            if meeting > level:
                before = np.searchsorted(starts, position, "right")
                np.maximum(cluster, np.where(before, starts[before - 1], 0), out=cluster)
        return cluster
