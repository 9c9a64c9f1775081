"""Choosing the radius in `create-petal`: the paper's rule, and a faster one with its guarantees.

A vertex's key is the least r whose petal W_r holds it. Both rules see a petal as a sorted list of
*fences*: lo, then the keys of the marked vertices up to hi (raised to at least lo), then hi.

A cut unmarks the vertices whose keys lie in a *window* around the radius. With f(m) = m^(1-1/k),
the paper's induction needs only two things of it. The marked vertices left inside and outside must
satisfy f(inside) + f(outside) ≥ f(m), which bounds the number of trees. And the window must be at
least (hi - lo)/(2Lk) wide, which bounds the stretch. The paper's four cases prove that such a cut
exists.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Floats, Int64s, freeze
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.trees.index import log_log

_log_log = step(log_log)

_ROUNDING = 1 + 1e-13
"""A safety factor: above the error of `survivor_quotas`, and below the slack of the paper's cut."""


class Cut(NamedTuple):
    """The petal is W_radius. Keys strictly between `inner` and `outer` lose their mark."""

    inner: int
    radius: int
    outer: int


@step
def paper_cut(fences: Int64s, marked: int, k: int) -> Cut:
    """The radius rule of Algorithm `create-petal`.

    Its radii all lie on a scale of 4Lk ticks from lo to hi. Cutting backwards mirrors cutting
    forwards, so one body serves both: ticks then count down from hi, and w stands for q.

    Where the paper says "choose", this takes the interval [a, b] nearest to mid, and the r in it
    at which w grows least. That growth is at most (w_b/w_a)^(1/k), and needs no root to find.
    """
    interval = 2 * k
    ticks = 2 * _log_log(marked) * interval
    mid = ticks // 2
    backwards = 2 * _held(fences, marked, mid, ticks, False) > marked

    r = interval // 2
    if _held(fences, marked, interval, ticks, backwards) > 0:
        a = mid - interval
        while a > 0:
            w_a = _held(fences, marked, a, ticks, backwards)
            w_b = _held(fences, marked, a + interval, ticks, backwards)
            if w_a * marked >= w_b * w_b:
                break
            a -= interval
        saved, charged = 0, 1
        for candidate in range(a + 1, a + interval, 2):
            w_before = _held(fences, marked, candidate - 1, ticks, backwards)
            w_after = _held(fences, marked, candidate + 1, ticks, backwards)
            if w_after * saved < charged * w_before:
                r, saved, charged = candidate, w_before, w_after

    if backwards:
        r = ticks - r
    return Cut(_at(fences, r - 1, ticks), _at(fences, r, ticks), _at(fences, r + 1, ticks) + 1)


@step
def _at(fences: Int64s, tick: int, ticks: int) -> int:
    """The radius at a tick. Keys are whole, so rounding it down moves no vertex."""
    span = fences[-1] - fences[0]
    return int(fences[0] + span // ticks * tick + span % ticks * tick // ticks)


@step
def _held(fences: Int64s, marked: int, tick: int, ticks: int, backwards: bool) -> int:
    """The paper's w_r, the marked vertices in W_r; backwards its q_r, those outside."""
    radius = _at(fences, ticks - tick if backwards else tick, ticks)
    inside, most = 0, len(fences) - 2
    while inside < most:
        middle = (inside + most + 1) // 2
        if fences[middle] <= radius:
            inside = middle
        else:
            most = middle - 1
    return marked - inside if backwards else inside


@step
def widest_band(fences: Int64s, marked: int, quota: Floats) -> tuple[int, int]:
    """The widest range of radii in which all marked vertices may be unmarked, as two fence indices.

    "May" means that enough survive on both sides. The paper's window is one such range, so this one
    is at least as wide. It tends to end at hi, whereas the paper's rule carves thin petals and
    searches the same vertices again for each.
    """
    best_first, best_last, last = 0, 0, 0
    for first in range(len(fences) - 1):
        last = max(last, first + 1)
        while (
            last + 1 < len(fences)
            and quota[first] + quota[marked - last] >= _ROUNDING * quota[marked]
        ):
            last += 1
        if fences[last] - fences[first] > fences[best_last] - fences[best_first]:
            best_first, best_last = first, last
    return best_first, best_last


@step
def sparsest_cut(band: Int64s, width: int) -> Cut:
    """Choose the window within a band, and cut in its middle.

    Of the windows at least `width` wide, it takes the one that unmarks the fewest vertices, and the
    widest if several do. Unmarking the whole band would keep the guarantees too, but need several
    times as many trees.
    """
    best_first, best_last, last = 0, len(band) - 1, 0
    for first in range(len(band) - 1):
        while last < len(band) and band[last] - band[first] < width:
            last += 1
        if last == len(band):
            break
        spared = (best_last - best_first) - (last - first)
        wider = band[last] - band[first] > band[best_last] - band[best_first]
        if spared > 0 or (spared == 0 and wider):
            best_first, best_last = first, last
    inner, outer = band[best_first], band[best_last]
    return Cut(inner, (inner + outer) // 2, outer)


def survivor_quotas(count: int, k: int) -> Floats:
    """m^(1-1/k) for m from 0 to `count`: how many of m marked vertices must stay marked."""
    quota = np.zeros(count + 1)
    _fill_quotas(quota, k)
    return freeze(quota)


@kernel
def _fill_quotas(quota: Floats, k: int) -> None:
    # Newton's method, because `pow` differs between machines. Its first step from the previous root
    # overshoots, and later steps descend.
    root = 1.0
    for marked in range(1, len(quota)):
        estimate, root = root, np.inf
        while True:
            power = 1.0
            for _ in range(k):
                power *= estimate
            estimate += estimate * (marked / power - 1) / k
            if estimate >= root:
                break
            root = estimate
        quota[marked] = marked / root
