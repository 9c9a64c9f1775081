import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY
from oracle_core.graph.adjacency import tails
from oracle_core.graph.components import components, contract_zero_edges
from oracle_core.graph.dijkstra import shortest_paths
from tests.support.families import SHAPES, samples


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_search_settles_true_distances_in_order(shape, directed):
    for sample in samples(shape, directed=directed):
        for source in range(sample.count):
            search, settled = shortest_paths(sample.adjacency, [source])
            truth = sample.truth[source]
            assert search.distance.tolist() == truth.tolist(), sample
            assert truth[settled].tolist() == sorted(truth[truth < INFINITY]), sample


@pytest.mark.parametrize("shape", SHAPES)
def test_components_and_zero_groups_match_the_distances(shape):
    for sample in samples(shape):
        graph = sample.adjacency
        component = components(sample.count, tails(graph), graph.head)
        assert np.array_equal(component[:, None] == component, sample.truth < INFINITY), sample
        quotient, group = contract_zero_edges(graph)
        assert (quotient.weight > 0).all()
        search, _ = shortest_paths(quotient, group[:1])
        assert search.distance[group].tolist() == sample.truth[0].tolist(), sample
