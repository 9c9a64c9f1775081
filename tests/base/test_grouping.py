import numpy as np
import pytest

from oracle_core.base import grouping
from oracle_core.base.arrays import offsets_of
from oracle_core.base.chunks import TimeLimitError, time_limit


@pytest.mark.parametrize("sizes", [[], [0], [0, 0, 3, 0], [9, 0, 1, 1, 1, 30, 0, 2, 0]])
def test_groups_are_sorted_stably_a_few_at_a_time(sizes, monkeypatch):
    monkeypatch.setattr(grouping, "_SORTED_AT_ONCE", 4)
    values = np.random.default_rng(0).integers(5, size=sum(sizes))
    expected = np.lexsort((values, np.repeat(np.arange(len(sizes)), sizes)))
    order = grouping.order_within_groups(offsets_of(np.array(sizes, int)), values)
    assert order.tolist() == expected.tolist()


def test_sorting_stops_at_the_time_limit():
    with pytest.raises(TimeLimitError), time_limit(-1):
        grouping.order_within_groups(np.array([0, 2]), np.array([1, 0]))
