import itertools
from fractions import Fraction

import numpy as np
import pytest

from oracle_core.indexes.trees.index import log_log
from oracle_core.indexes.trees.radius import paper_cut, sparsest_cut, survivor_quotas, widest_band

LO, HI = 1000, 101_003


def petals(seed):
    """Marked vertices' keys, bunched in many ways, some of them outside the range."""
    rng = np.random.default_rng(seed)
    for count, bend, tie in itertools.product([1, 2, 3, 17, 200], [0.1, 0.5, 1, 4], [1, 5000]):
        keys = (rng.random(count) ** bend * HI * rng.choice([0.4, 1, 1.3])).astype(np.int64)
        keys = np.sort(keys // tie * tie)
        yield keys, np.array([LO, *np.maximum(keys[keys <= HI], LO), HI])


def printed_radii(keys, k):
    """Every r that `create-petal` may pick on its grid, in exact arithmetic."""
    m, span = len(keys), Fraction(HI - LO)
    levels = log_log(m)
    interval = span / (2 * levels)

    def w(r):
        return int((keys <= r // 1).sum())

    def q(r):
        return m - w(r)

    held, end, way = (w, LO, 1) if 2 * w(LO + span / 2) <= m else (q, HI, -1)
    if held(end + way * interval) == 0:
        yield end + way * interval / 2
        return
    for i, j in itertools.product(range(levels), range(k)):
        a, b = end + way * i * interval, end + way * (i + 1) * interval
        half = (b - a) / (2 * k)
        r = a + (2 * j + 1) * half
        slow = held(r + half) ** k * held(a) <= held(r - half) ** k * held(b)
        if held(a) * m >= held(b) ** 2 and slow:
            yield r


def assert_enough_are_left(keys, cut, k):
    left = [int((keys <= cut.inner).sum()), int((keys >= cut.outer).sum())]
    assert sum(count ** (1 - 1 / k) for count in left if count) >= len(keys) ** (1 - 1 / k)


@pytest.mark.parametrize("k", [1, 2, 3, 8, 64])
def test_the_paper_rule_picks_a_radius_that_the_printed_algorithm_allows(k):
    for keys, fences in petals(k):
        cut = paper_cut(fences, len(keys), k)
        half = Fraction(HI - LO, 4 * log_log(len(keys)) * k)
        allowed = [((r - half) // 1, r // 1, (r + half) // 1 + 1) for r in printed_radii(keys, k)]
        assert cut in allowed, keys
        assert_enough_are_left(keys, cut, k)


@pytest.mark.parametrize("k", [1, 2, 3, 8, 64])
def test_the_sparsest_window_is_as_wide_as_the_papers_and_leaves_enough(k):
    for keys, fences in petals(k):
        width = -(-(HI - LO) // (2 * log_log(len(keys)) * k))
        first, last = widest_band(fences, len(keys), survivor_quotas(len(keys), k))
        band = fences[first : last + 1]
        cut = sparsest_cut(band, width)
        assert LO <= cut.inner <= cut.radius < cut.outer <= HI
        assert cut.outer - cut.inner >= width
        assert_enough_are_left(keys, cut, k)

        def unmarked(inner, outer, keys=keys):
            return ((inner < keys) & (keys < outer)).sum()

        starts = band[band + width <= band[-1]]
        assert unmarked(cut.inner, cut.outer) == min(unmarked(a, a + width) for a in starts)


@pytest.mark.parametrize("k", [2, 3, 8, 64])
def test_no_wider_band_leaves_enough(k):
    for keys, fences in petals(k):
        first, last = widest_band(fences, len(keys), survivor_quotas(len(keys), k))
        inside = (keys <= fences[:, None]).sum(axis=1)[:, None]
        outside = (keys >= fences[:, None]).sum(axis=1)
        power = 1 - 1 / k
        enough = inside**power + outside**power > len(keys) ** power * (1 + 1e-12)
        widths = (fences - fences[:, None])[enough | (inside + outside == len(keys))]
        assert fences[last] - fences[first] == widths.max(), keys


@pytest.mark.parametrize("k", [1, 2, 7, 64])
def test_quotas_are_far_more_precise_than_the_margin_allowed_for_them(k):
    quota = survivor_quotas(100_000, k)
    assert quota[0] == 0
    np.testing.assert_allclose(quota[1:], np.arange(1, 100_001) ** (1 - 1 / k), rtol=1e-14)
