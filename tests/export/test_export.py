import networkx as nx
import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, is_valid_linkage
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import pdist, squareform

from oracle_core import ArgumentError, Graph, MethodUnavailableError, build, export
from oracle_core.base.arrays import INFINITY
from tests.support.families import SHAPES, sample, samples
from tests.support.newick import leaf_distances
from tests.support.oracles import oracle_of, true_distances


@pytest.mark.parametrize("shape", SHAPES)
def test_trees_and_the_spanner_keep_their_stretch_in_scipy_and_networkx(shape):
    for case in samples(shape, counts=(1, 30)):
        oracle, truth = oracle_of(case, tree_k=2, label_budget=0), true_distances(case)
        trees = [export.tree(oracle, number) for number in range(oracle.info["trees"])]
        spanner = export.spanner(oracle)
        for subgraph in (*trees, spanner):
            assert (subgraph.weights == case.lightest[*subgraph.ends.T]).all(), case
            found, home = dijkstra(subgraph.to_scipy()), subgraph.at_home
            assert (truth <= found).all(), case
            assert (found[home] <= subgraph.stretch_bound * truth[home]).all(), case
            graph = nx.node_link_graph(subgraph.to_node_link())
            assert (nx.floyd_warshall_numpy(graph) == found).all(), case
            assert subgraph is spanner or nx.is_forest(graph), case
        assert spanner.at_home.all()
        assert (sum(tree.at_home for tree in trees) == 1).all(), case
        assert len(spanner.ends) <= 2 * case.count**1.5
        for tree in trees:
            along = oracle.matrix(oracle.ids, oracle.ids[tree.at_home], method="tree")
            assert (along == dijkstra(tree.to_scipy())[:, tree.at_home]).all(), case


def _check_ultrametric(found, truth, k):
    assert found.distortion == 8 * k - 2
    assert len(found.vertices) ** k >= len(truth) ** (k - 1)
    assert is_valid_linkage(found.linkage)
    heights, truth = squareform(cophenet(found.linkage)), truth[found.vertices][:, found.vertices]
    assert ((truth <= heights) & (heights <= found.distortion * truth)).all()
    names = list(map(str, found.vertices))
    np.testing.assert_allclose(leaf_distances(found.to_newick(), names), heights, rtol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_ultrametric_of_a_graph_keeps_its_distortion(shape):
    for case in samples(shape, counts=(2, 30)):
        oracle = oracle_of(case, k=3, label_budget=0)
        _check_ultrametric(export.ultrametric(oracle), true_distances(case), 3)
        _check_ultrametric(export.ultrametric(oracle, k=1), true_distances(case), 1)


def test_the_ultrametric_of_any_metric_is_in_its_own_unit():
    points = np.random.default_rng(0).integers(10_000, size=(120, 3))
    metric = squareform(pdist(points, "cityblock")) / 1000
    oracle = build(Graph.from_metric(metric), label_budget=0)
    for k in (2, 4, 8):
        _check_ultrametric(export.ultrametric(oracle, k), metric, k)


def test_newick_keeps_any_name():
    names = ["it's", "a_b", "New York", "(x,y):1;", "[z]", "São", "-5"]
    oracle = build(Graph.from_edges(names[1:], names[:-1], [0] * 6), label_budget=0)
    text = export.ultrametric(oracle).to_newick()
    assert not leaf_distances(text, names).any()
    assert "'a_b'" in text


def test_one_vertex_is_a_tree_without_merges():
    found = export.ultrametric(build(Graph.from_edges(["a"], ["a"]), label_budget=0))
    assert (found.linkage.shape, found.to_newick()) == ((0, 4), "a;\n")


@pytest.mark.parametrize("directed", [False, True])
def test_forwarding_follows_shortest_paths(directed):
    for shape in ("sparse", "islands"):
        case = sample(shape, "uniform", 40, directed=directed)
        for destination, hops in export.forwarding(oracle_of(case)):
            left, routers = case.truth[:, destination], np.flatnonzero(hops >= 0)
            assert ((hops >= 0) == (left > 0) & (left < INFINITY)).all(), case
            onward = case.lightest[routers, hops[routers]] + left[hops[routers]]
            assert (onward == left[routers]).all(), case


def test_wrong_calls_fail_at_once_and_not_on_the_first_row():
    oracle = build(Graph.from_edges([1], [2]), label_budget=0)
    for call in (
        lambda: export.tree(oracle, 1),
        lambda: export.tree(oracle, 0.0),
        lambda: export.ultrametric(oracle, 0),
        lambda: export.routing(oracle, 1),
        lambda: export.forwarding(oracle, method="fastest"),
    ):
        with pytest.raises(ArgumentError):
            call()
    directed = build(Graph.from_edges([1], [2], directed=True))
    for structure in (export.spanner, export.tree, export.ultrametric, export.routing):
        with pytest.raises(MethodUnavailableError, match="--undirected"):
            structure(directed)
