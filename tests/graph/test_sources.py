import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph, csr_array
from scipy.spatial.distance import cdist

from oracle_core import ArgumentError, Graph, InputError, build
from tests.support.families import SHAPES, samples


def all_distances(graph):
    oracle = build(graph)
    return oracle.matrix(oracle.ids)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_summary_counts_what_networkx_counts(shape, directed):
    for sample in samples(shape, directed=directed):
        expected = nx.empty_graph(sample.count, nx.DiGraph if directed else nx.Graph)
        expected.add_edges_from(zip(sample.sources, sample.targets, strict=True))
        expected.remove_edges_from(list(nx.selfloop_edges(expected)))
        loops = np.count_nonzero(sample.sources == sample.targets)
        summary = Graph.from_edges(
            sample.sources, sample.targets, vertices=range(sample.count), directed=directed
        ).summary
        assert summary["edges"] == expected.number_of_edges()
        assert summary["components"] == nx.number_connected_components(expected.to_undirected())
        assert summary["loops_dropped"] == loops
        assert summary["parallel_edges_merged"] == len(sample.sources) - loops - summary["edges"]


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_matrix_means_what_it_means_to_scipy(symmetric):
    rows, columns, weights = [0, 0, 1, 2, 0], [1, 1, 2, 3, 3], [1.0, 2.0, 0.0, 4.0, 9.0]
    if symmetric:
        rows, columns, weights = rows + columns, columns + rows, weights * 2
    matrix = coo_array((weights, (rows, columns)), (5, 5))
    graph = Graph.from_scipy(matrix)
    assert graph.summary["directed"] is not symmetric
    assert np.array_equal(all_distances(graph), csgraph.dijkstra(csr_array(matrix)))
    assert matrix.nnz == len(weights)


def test_a_metric_comes_back_as_it_went_in():
    points = np.random.default_rng(0).integers(0, 9, (40, 2))
    distances = cdist(points, points, "cityblock")
    assert np.array_equal(all_distances(Graph.from_metric(distances)), distances)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[0, 1], [2, 0]], "symmetric"),
        ([[1, 1], [1, 0]], "diagonal"),
        ([[0, -1], [-1, 0]], "row 0, column 1"),
        ([[0, 1, 1], [1, 0, 1]], "square"),
        ([1, 2, 3], "square"),
        ([["0", "1"], ["1", "0"]], "numbers"),
    ],
)
def test_what_is_no_metric_is_refused(matrix, cause):
    with pytest.raises((InputError, ArgumentError), match=cause):
        Graph.from_metric(matrix)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_graphs_give_networkx_distances(kind):
    network, rng = nx.empty_graph(30, kind), np.random.default_rng(0)
    network.add_weighted_edges_from(rng.integers(0, 29, (90, 3)).tolist(), "length")
    expected = nx.floyd_warshall_numpy(network, weight="length")
    assert np.array_equal(all_distances(Graph.from_networkx(network, weight="length")), expected)


def test_networkx_nodes_may_be_tuples_and_edges_bare():
    assert build(Graph.from_networkx(nx.grid_2d_graph(3, 3))).distance("(0, 0)", "(2, 2)") == 4


def test_a_missing_networkx_weight_is_never_taken_for_one():
    network = nx.Graph([(0, 1, {"length": 5})])
    for options in ({}, {"weight": "lenght"}):
        with pytest.raises(InputError, match=r"only \['length'\]"):
            Graph.from_networkx(network, **options)
    assert build(Graph.from_networkx(network, weight=None)).distance(0, 1) == 1


def test_networkx_nodes_that_print_alike_are_refused():
    with pytest.raises(InputError, match="same id"):
        Graph.from_networkx(nx.Graph([(1, "1")]))


def test_an_osmnx_graph_brings_its_coordinates():
    network = nx.MultiDiGraph([(5, 6, {"length": 2})], crs="epsg:4326")
    network.add_nodes_from([(5, {"x": 1.5, "y": 42.5}), (6, {"x": 1.6, "y": 42.4})])
    route = build(Graph.from_networkx(network, "length")).route(5, 6)
    assert route.coordinates.tolist() == [[1.5, 42.5], [1.6, 42.4]]


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (([], []), {}, "no vertices"),
        (([1], [2, 3]), {}, "1 sources, 2 targets"),
        (([1], [2], [1, 2]), {}, "2 weights"),
        (([1], [2], ["1"]), {}, "numbers"),
        (([1], [2]), {"coordinates": [[0, 0], [0, 0]]}, "each of `vertices`"),
        (([1], [2]), {"vertices": [1], "coordinates": [[0, 0]]}, "no coordinates, such as '2'"),
        (([1], [1]), {"vertices": [1], "coordinates": [[0, 95]]}, "longitude and latitude"),
        (([1], [1]), {"vertices": [1, 1], "coordinates": [[0, 0], [0, 1]]}, "'1' has two"),
    ],
)
def test_bad_columns_are_refused(arguments, options, cause):
    with pytest.raises((InputError, ArgumentError), match=cause):
        Graph.from_edges(*arguments, **options)


def test_a_missing_length_names_its_own_keyword():
    with pytest.raises(InputError, match=r"no attribute 'metres'.*length="):
        Graph.from_networkx(nx.path_graph(2), length="metres")
