import numpy as np
import pytest

from oracle_core import LimitError
from tests.support.families import SHAPES, sample, samples
from tests.support.oracles import (
    all_pairs,
    assert_route_is_real,
    length_by_hops,
    oracle_of,
    some_pairs,
    true_distances,
)


@pytest.mark.parametrize("budget", [1, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_interval_holds_the_truth(shape, budget):
    for graph in samples(shape, counts=(7, 60)):
        oracle, truth = oracle_of(graph, label_budget=budget), true_distances(graph)
        assert oracle.info["label_entries"] <= budget * graph.count
        found = oracle.estimates(*all_pairs(graph))
        upper, lower = (field.reshape(truth.shape) for field in (found.distance, found.lower_bound))
        assert (lower <= truth).all(), graph
        assert (truth <= upper).all(), graph
        assert (upper <= oracle.matrix(range(graph.count), method="ramsey")).all(), graph
        assert np.array_equal(found.exact, (upper == lower).ravel()), graph
        assert np.array_equal(upper, upper.T), graph
        assert np.array_equal(upper, oracle.matrix(range(graph.count))), graph
        assert np.array_equal(truth, oracle.matrix(range(graph.count), method="exact")), graph


@pytest.mark.parametrize("shape", SHAPES)
def test_routes_arrive_and_are_shortest_where_that_is_claimed(shape):
    for graph in samples(shape, counts=(60,)):
        oracle, truth = oracle_of(graph, label_budget=2), true_distances(graph)
        for pair in some_pairs(graph, 60):
            route, estimate = oracle.route(*pair), oracle.estimate(*pair)
            assert_route_is_real(graph, route, *pair)
            on_tree = oracle.distance(*pair, method="tree")
            assert max(route.distance, length_by_hops(graph, oracle, *pair)) <= on_tree, graph
            if route.exact or estimate.exact:
                assert route.distance == truth[*pair], graph
            shortest = oracle.route(*pair, method="exact")
            assert_route_is_real(graph, shortest, *pair)
            assert shortest.distance == oracle.distance(*pair, method="exact") == truth[*pair]
            assert length_by_hops(graph, oracle, *pair, "exact") == truth[*pair], graph


@pytest.mark.parametrize("shape", ["expander", "grid"])
def test_the_budget_is_used_and_the_one_that_is_suggested_suffices(shape):
    graph = sample(shape, "uniform", 3000)
    info = oracle_of(graph, label_budget=12).info
    assert not info["exact"]
    assert 0.85 * 12 <= info["label_entries"] / graph.count <= 12
    complete = oracle_of(graph, label_budget=info["exact_budget"]).info
    assert complete["exact"]
    assert complete["exact_budget"] is None
    assert complete["label_entries"] / graph.count > info["exact_budget"] / 2


def test_a_directed_graph_over_the_budget_is_refused_with_the_ways_out():
    graph = sample("expander", "uniform", 300, directed=True)
    with pytest.raises(LimitError, match=r"--exact.*--undirected"):
        oracle_of(graph, label_budget=4)
    assert oracle_of(graph, exact=True).info["exact"]
