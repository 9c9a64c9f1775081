"""Distances from the Ramsey oracle, in O(1/ε).

The answer departs from the printed one, and is never larger. A copy in which two vertices meet at
level i proves them less than 2·c·2^i apart, where c is its scale. The paper answers with the
largest c'·2^i, where c' is the next copy's scale; this takes the least of the proven diameters.
No two copies share a scale, so the largest c'·2^i is at least twice the least c·2^i, and the
paper's stretch of 8(1+ε)k carries over.
"""

import numpy as np

from oracle_core.base.arrays import INFINITY, Int32s, Int64s
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.ramsey.index import RamseyIndex
from oracle_core.indexes.ramsey.lca import lca_level

_AHEAD = 8
"""A batch is limited by memory latency, so it prefetches this many pairs ahead."""


@kernel
def bounds(index: RamseyIndex, source: int, target: int) -> tuple[int, int]:
    """An upper and a lower bound on the distance. Both are INFINITY where there is no path."""
    return _bounds(index, source, target)


@kernel
def bounds_of_pairs(
    index: RamseyIndex, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s
) -> None:
    for pair in range(len(sources)):
        if pair + 2 * _AHEAD < len(sources):
            _fetch_ahead(index, sources, pair)
            _fetch_ahead(index, targets, pair)
        upper[pair], lower[pair] = _bounds(index, sources[pair], targets[pair])


@step
def _bounds(index: RamseyIndex, source: int, target: int) -> tuple[int, int]:
    source, target = group_of(index.group, source), group_of(index.group, target)
    if source == target:
        return 0, 0
    upper, lower = INFINITY, 0
    for copy in range(len(index.upper)):
        source_run, source_home = _run_and_home(index, source, copy)
        target_run, target_home = _run_and_home(index, target, copy)
        # In the earlier of the two homes, one vertex is padded and the other still in U.
        home = min(source_home, target_home)
        level = lca_level(
            index.levels,
            index.position[np.uint64(source_run + home)],
            index.position[np.uint64(target_run + home)],
        )
        upper = min(upper, index.upper[copy, level])
        lower = max(lower, index.lower[copy, level])
    return upper, lower


@step
def _run_and_home(index: RamseyIndex, vertex: int, copy: int) -> tuple[int, int]:
    at = vertex * len(index.upper) + copy
    first, end = index.first_position[np.uint64(at)], index.first_position[np.uint64(at + 1)]
    return first, end - first - 1


@step
def _fetch_ahead(index: RamseyIndex, ends: Int32s, pair: int) -> None:
    later = group_of(index.group, ends[pair + 2 * _AHEAD])
    sooner = group_of(index.group, ends[pair + _AHEAD])
    prefetch(index.first_position, later * len(index.upper))
    prefetch(index.position, _run_and_home(index, sooner, 0)[0])


@step
def group_of(stored_groups: Int32s, vertex: int) -> int:
    return int(stored_groups[vertex]) if len(stored_groups) else vertex
