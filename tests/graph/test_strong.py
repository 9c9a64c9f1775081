import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY
from oracle_core.graph.strong import strong_components
from tests.support.families import SHAPES, sample


@pytest.mark.parametrize("shape", SHAPES)
def test_components_are_of_those_that_reach_each_other_and_paths_only_lead_down(shape):
    for count in (1, 2, 7, 40, 130):
        graph = sample(shape, "unit", count, directed=True)
        component = strong_components(*graph.adjacency[:2])
        reaches = graph.truth < INFINITY
        assert np.array_equal(component[:, None] == component, reaches & reaches.T), graph
        assert (component[:, None] >= component)[reaches].all(), graph
        assert len(set(component)) == component.max() + 1
