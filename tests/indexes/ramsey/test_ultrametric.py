import itertools

import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, is_monotonic, is_valid_linkage, leaves_list
from scipy.spatial.distance import pdist, squareform

from oracle_core.base.arrays import INFINITY
from oracle_core.graph.components import contract_zero_edges
from oracle_core.indexes.ramsey.ultrametric import build
from tests.indexes.ramsey.cases import DEGREE_TRAP, HUGE
from tests.support.families import SHAPES, sample_of, samples


def ultrametric_of(case, k, paper_rules=False):
    return build(contract_zero_edges(case.adjacency), k, paper_rules)


def assert_theorem(case, paper_rules):
    for k in (1, 2, 3, 8, 64):
        vertices, linkage = ultrametric_of(case, k, paper_rules)
        assert len(set(vertices)) == len(vertices) == len(linkage) + 1, case
        assert len(vertices) ** k >= case.count ** (k - 1), case
        is_valid_linkage(linkage, throw=True)
        assert is_monotonic(linkage), case
        assert leaves_list(linkage).tolist() == list(range(len(vertices))), case
        truth = squareform(case.truth[np.ix_(vertices, vertices)])
        # Python compares its integers with floats exactly.
        for distance, height in zip(truth.tolist(), cophenet(linkage).tolist(), strict=True):
            if distance == INFINITY:
                assert height == np.inf, case
            else:
                assert distance <= height <= (8 * k - 2) * distance, case


@pytest.mark.parametrize("paper_rules", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_graphs(shape, paper_rules):
    for case in samples(shape, counts=(2, 7, 50)):
        assert_theorem(case, paper_rules)


@pytest.mark.parametrize("paper_rules", [False, True])
@pytest.mark.parametrize("metric", ["cityblock", "chebyshev"])
@pytest.mark.parametrize("dimensions", [1, 2, 10])
def test_metrics(metric, dimensions, paper_rules):
    points = np.random.default_rng(dimensions).integers(300, size=(60, dimensions))
    edges = np.column_stack((list(itertools.combinations(range(60), 2)), pdist(points, metric)))
    assert_theorem(sample_of(metric, 60, edges), paper_rules)


@pytest.mark.parametrize("case", [DEGREE_TRAP, *HUGE], ids=lambda case: case.name)
def test_extreme_graphs(case):
    assert_theorem(case, paper_rules=False)


def test_vertices_at_distance_zero_all_count():
    """Counted as one, the crowd would be the cheapest to lose, wherever along the path it is."""
    path = [(v, v + 1, 10) for v in range(29)]
    for place in range(30):
        crowd = [(place, v, 0) for v in range(30, 130)]
        vertices, _ = ultrametric_of(sample_of("crowd", 130, path + crowd), 4)
        assert len(vertices) ** 4 >= 130**3


def test_a_lone_survivor_gains_its_nearest_neighbour():
    vertices, linkage = ultrametric_of(sample_of("fork", 3, [(0, 1, 7), (0, 2, 6)]), 1)
    assert vertices.tolist() == [0, 2]
    assert linkage.tolist() == [[0, 1, 6, 2]]


def test_one_vertex_has_no_merges():
    vertices, linkage = ultrametric_of(sample_of("one", 1, []), 4)
    assert vertices.tolist() == [0]
    assert linkage.shape == (0, 4)
