"""Which stage a query tries, given a length λ that is at most twice the distance.

Let K be the last stage. A stage is allowed if its radius exceeds the first stage's by at most K·λ,
since a hit there keeps the stretch. If the last stage is allowed it is taken, because it always
hits. Otherwise the allowed stage with the widest gap is taken. That gap exceeds λ, and a miss there
proves that it can serve as the next λ.
"""

import numpy as np

from oracle_core.base.arrays import Bytes, Int64s
from oracle_core.base.tasks import Tick


def plan_stages(radius: Int64s, tick: Tick) -> tuple[Bytes, Bytes]:
    """An index's `first_stage` and `next_stage`."""
    count, k = radius.shape
    last = k // 2 - 1
    if last < 1:
        return np.zeros((count, 1), np.uint8), np.zeros((count, k // 2), np.uint8)
    climb = np.ascontiguousarray(radius.T[k % 2 :: 2] - radius[:, k % 2])
    gaps = np.diff(climb, axis=0)

    widest = np.zeros((last + 1, count), np.uint8)
    widest_gap = np.maximum.accumulate(gaps)
    for stage in range(1, last):
        widest[stage] = np.where(gaps[stage] > widest_gap[stage - 1], stage, widest[stage - 1])
    widest[last] = last

    powers = [1 << exponent for exponent in range(int(climb.max(initial=0)).bit_length() + 1)]
    lengths = [*powers, *gaps]
    picked = np.full((count, len(lengths) + 1), last, np.uint8)
    for column, length in enumerate(lengths):
        tick(column / len(lengths))
        highest_allowed = (climb[1:] <= last * length).sum(axis=0)
        picked[:, column] = widest[highest_allowed, np.arange(count)]
    return picked[:, : len(powers)].copy(), picked[:, len(powers) :].copy()
