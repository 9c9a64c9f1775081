import functools
import itertools

import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY
from oracle_core.indexes.trees import greedy, query
from tests.indexes.trees.checks import (
    landmarks_of,
    length_of,
    parents_in,
    stored,
    tree_sample,
    trees_of,
    walk,
)
from tests.support.families import SHAPES, Sample, sample, sample_of


def indexes_of(graph):
    trees = trees_of(graph.adjacency, k=1, paper_rules=True)
    return graph.adjacency, trees, landmarks_of(graph.adjacency)


def routes(graph, indexes, targets):
    """Yield each reachable pair with its route's length, having checked it against the hops."""
    out = np.empty(graph.count, np.int32)
    for source, target in itertools.product(range(graph.count), targets):
        hops = walk(functools.partial(greedy.next_hop, *indexes), source, target, graph.count)
        route = out[: greedy.route(*indexes, source, target, out)].tolist()
        if graph.truth[source, target] == INFINITY:
            assert (hops, route) == ([source], []), graph
        else:
            assert hops == route, graph
            assert route[-1] == target, graph
            yield source, target, length_of(graph, route)


def best_tree_paths(graph, *indexes):
    trees = [
        tree_sample(graph, parents_in(index.forests, forest)).truth
        for index in indexes
        for forest in range(len(index.forests.vertex))
    ]
    return np.min(trees, axis=0)


def scaled(graph):
    """Weights that give all graphs depths of one width, so that the kernels compile once."""
    return Sample(graph.name, graph.count, graph.sources, graph.targets, graph.weights << 31)


@pytest.mark.parametrize("weights", ["unit", "uniform", "powers", "zeros"])
@pytest.mark.parametrize("shape", SHAPES)
def test_routes_arrive_and_are_no_longer_than_any_tree_path(shape, weights):
    graph = scaled(sample(shape, weights, 60))
    _, trees, landmarks = indexes = indexes_of(graph)
    best = best_tree_paths(graph, trees, landmarks)
    for source, target, length in routes(graph, indexes, range(0, 60, 7)):
        assert length <= best[source, target] <= query.distance(trees, source, target), graph


def test_weighing_neighbours_beats_the_best_tree():
    graph = scaled(sample("expander", "unit", 200))
    indexes = indexes_of(graph)
    best = best_tree_paths(graph, *indexes[1:])
    found = list(routes(graph, indexes, range(5)))
    assert sum(length for *_, length in found) < sum(best[s, t] for s, t, _ in found)


def test_hubs_forward_without_loops_and_use_their_edge_to_the_target():
    count = greedy.HUB_DEGREE + 12
    pairs = itertools.combinations(range(count), 2)
    graph = scaled(sample_of("nearly a clique", count, [(u, v, 1) for u, v in pairs if v - u > 1]))
    for source, target, length in routes(graph, indexes_of(graph), range(0, count, 9)):
        assert length == graph.truth[source, target] or abs(source - target) == 1


def test_weights_and_depths_of_one_byte_serve_too():
    graph = sample("grid", "zeros", 50)
    _, trees, landmarks = indexes_of(graph)
    assert landmarks.distance.dtype == stored(graph).weight.dtype == np.uint8
    best = best_tree_paths(graph, trees, landmarks)
    for source, target, length in routes(graph, (stored(graph), trees, landmarks), range(50)):
        assert length <= best[source, target], graph
