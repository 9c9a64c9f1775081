"""Distances within a factor of 2k−1, in a number of look-ups that depends on ε but not on k or n.

Thorup and Zwick's query climbs through up to k levels. Following Chechik, this one starts at the
stage that the Ramsey estimate allows. Each miss proves a larger lower bound, which allows a higher
stage. That bound doubles within three misses, and after ⌈log₂(32(1+ε)/3)⌉ doublings the estimate
itself is good enough. The paper only cites this query; `stages.py` has the rule used here.
"""

from oracle_core.base.arrays import NONE, Int32s, Int64s
from oracle_core.base.jit.instructions import floor_log2, prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.bunches.hashing import look_up
from oracle_core.indexes.bunches.index import BunchIndex
from oracle_core.indexes.ramsey.index import RamseyIndex
from oracle_core.indexes.ramsey.query import bounds as ramsey_bounds
from oracle_core.indexes.ramsey.query import bounds_of_pairs as ramsey_bounds_of_pairs
from oracle_core.indexes.ramsey.query import group_of

_AHEAD = 4


@kernel
def bounds(index: BunchIndex, ramsey: RamseyIndex, source: int, target: int) -> tuple[int, int]:
    """An upper and a lower bound on the distance. Both are INFINITY where there is no path."""
    upper, lower = ramsey_bounds(ramsey, source, target)
    upper, lower, _ = refine(index, source, target, upper, lower)
    return upper, lower


@kernel
def bounds_of_pairs(
    index: BunchIndex,
    ramsey: RamseyIndex,
    sources: Int32s,
    targets: Int32s,
    upper: Int64s,
    lower: Int64s,
) -> None:
    ramsey_bounds_of_pairs(ramsey, sources, targets, upper, lower)
    for pair in range(len(sources)):
        if pair + _AHEAD < len(sources):
            _fetch_rows(index, sources[pair + _AHEAD])
            _fetch_rows(index, targets[pair + _AHEAD])
        upper[pair], lower[pair], _ = refine(
            index, sources[pair], targets[pair], upper[pair], lower[pair]
        )


@kernel
def refine(
    index: BunchIndex, source: int, target: int, upper: int, lower: int
) -> tuple[int, int, int]:
    """Tighten the Ramsey oracle's bounds. Also returns the stages tried, of two look-ups each."""
    if upper == lower:
        return upper, lower, 0
    s, t = group_of(index.group, source), group_of(index.group, target)
    # The query is not symmetric, and the answer has to be.
    s, t = min(s, t), max(s, t)
    tables, pivot, radius = index.tables, index.pivot, index.radius
    stored = look_up(tables, t, s)
    if stored != NONE:
        return stored, stored, 0

    # In a sound file the top level always hits. The limits here only guard against a damaged one.
    k = pivot.shape[1]
    lower = max(lower, radius[s, min(1, k - 1)])
    exponent = floor_log2(max(upper // index.half_stretch, 1))
    stage = index.first_stage[s, min(exponent, index.first_stage.shape[1] - 1)]
    probes = 0
    while probes < k // 2:
        probes += 1
        level = 2 * stage + k % 2
        for near, far, i in ((s, t, level), (t, s, level + 1)):
            onward = look_up(tables, pivot[near, i], far)
            if onward != NONE:
                upper = min(upper, radius[near, i] + onward)
                return upper, max(lower, abs(onward - radius[near, i])), probes
            # A miss proves that this pivot is no nearer to `far` than the next pivot of `far` is.
            lower = max(lower, radius[far, min(i + 1, k - 1)] - radius[near, i])
        if (upper - 1) // (2 * k - 1) < lower:
            break
        stage = index.next_stage[s, stage]
    return upper, lower, probes


@step
def _fetch_rows(index: BunchIndex, vertex: int) -> None:
    row = group_of(index.group, vertex)
    prefetch(index.tables.span, row * 2)
    prefetch(index.pivot, row * index.pivot.shape[1])
    prefetch(index.radius, row * index.radius.shape[1])
    prefetch(index.first_stage, row * index.first_stage.shape[1])
