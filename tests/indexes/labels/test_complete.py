import numpy as np
import pytest

from oracle_core import Graph, build
from tests.support.families import SHAPES, Sample, sample, sample_of, samples
from tests.support.oracles import (
    all_pairs,
    assert_route_is_real,
    length_by_hops,
    oracle_of,
    some_pairs,
    true_distances,
)

every_shape = pytest.mark.parametrize("shape", SHAPES)
both_directions = pytest.mark.parametrize("directed", [False, True])


def assert_exact(graph):
    lengths = np.random.default_rng(1).integers(0, 1000, len(graph.weights))
    oracle, truth = oracle_of(graph, lengths, exact=True), true_distances(graph)
    assert oracle.info["exact"]
    assert np.array_equal(oracle.distances(*all_pairs(graph)), truth.ravel()), graph
    assert np.array_equal(oracle.matrix(range(graph.count)), truth), graph
    metres = oracle.matrix(range(graph.count), along="length")
    for source, target in some_pairs(graph):
        distance, route = truth[source, target], oracle.route(source, target)
        assert oracle.distance(source, target) == route.distance == distance, graph
        assert_route_is_real(graph, route, source, target)
        assert length_by_hops(graph, oracle, source, target) == distance, graph
        length = lengths[route.edges].sum() if route.vertices else np.inf
        assert route.length == metres[source, target] == length, graph


@every_shape
@both_directions
def test_every_answer_is_the_true_one(shape, directed):
    for graph in samples(shape, counts=(1, 2, 7, 40, 130), directed=directed):
        assert_exact(graph)


@both_directions
@pytest.mark.parametrize("weights", ["unit", "uniform", "zeros"])
def test_labels_that_reach_past_the_top_hubs(weights, directed):
    assert_exact(sample("grid", weights, 600, directed=directed))


@both_directions
def test_a_small_world_gets_a_table_of_its_top_hubs(directed):
    expander, islands = (
        sample(shape, "unit", n) for shape, n in (("expander", 600), ("islands", 40))
    )
    tail = np.concatenate([expander.sources, islands.sources + 600, np.arange(640, 650)])
    head = np.concatenate([expander.targets, islands.targets + 600, np.arange(10)])
    graph = Sample("small world", 650, tail, head, np.ones_like(tail), directed)
    assert len(oracle_of(graph)._contents.labels.table) == (1 + directed) * 650
    assert_exact(graph)


@pytest.mark.parametrize("shape", SHAPES)
def test_weightless_arcs_on_no_cycle_take_no_tie_bits(shape):
    graph = sample(shape, "zeros", 70, directed=True)
    weights = np.where(graph.sources < graph.targets, graph.weights // 20, graph.weights + 1)
    graph = Sample(graph.name, 70, graph.sources, graph.targets, weights, directed=True)
    assert oracle_of(graph)._contents.labels.labels.tie_bits == 0
    assert_exact(graph)


def test_an_arc_beyond_the_255th_leads_to_the_hub():
    spokes = [(0, v, 1 + v % 7) for v in range(2, 330)]
    rim = [(1, v, 400 - v) for v in range(2, 330)]
    heavier = [(1, v, 50) for v in range(330, 340)] + [(v, v + 1, 1) for v in range(330, 339)]
    graph = sample_of("two hubs", 340, spokes + rim + heavier)
    oracle = oracle_of(graph)
    assert len(oracle._contents.labels.paths.wide_entry) > 0
    for target in range(graph.count):
        assert oracle.route(0, target).distance == graph.truth[0, target]
    assert_exact(graph)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_one_way_chain_is_no_small_world(backwards):
    ends = range(1, 5000), range(4999)
    oracle = build(Graph.from_edges(*ends[:: -1 if backwards else 1], directed=True))
    assert oracle.info["label_entries"] < 2 * 15 * 5000
    assert sorted([oracle.distance(0, 4999), oracle.distance(4999, 0)]) == [4999, np.inf]


def test_a_long_tail_on_a_small_world_gets_small_labels():
    tail = range(30_000, 32_000)
    oracle = build(Graph.from_edges([0] * 30_000 + [*tail], range(1, 32_001)))
    assert oracle.info["label_entries"] < 30 * len(tail)
    assert oracle.distance(1, 32_000) == 2002
