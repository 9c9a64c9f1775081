import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY, NONE
from oracle_core.errors import OracleFileError
from oracle_core.indexes.landmarks.bounds import LANDMARKS, lower_bound, raise_lower_bounds
from oracle_core.indexes.landmarks.index import check
from tests.indexes.trees.checks import landmarks_of, parents_in, stored, tree_sample
from tests.support.families import SHAPES, sample, samples


@pytest.mark.parametrize("shape", SHAPES)
def test_each_component_gets_shortest_path_trees_from_its_farthest_vertices(shape):
    for graph in samples(shape):
        landmarks = landmarks_of(stored(graph))
        check(landmarks, graph.count)
        same_component = graph.truth < INFINITY
        remoteness = np.full(graph.count, INFINITY)
        for forest in range(LANDMARKS):
            parent = parents_in(landmarks.forests, forest)
            roots = np.flatnonzero(parent == NONE)
            assert (same_component[roots].sum(axis=0) == 1).all(), graph
            assert np.array_equal(tree_sample(graph, parent).truth[roots], graph.truth[roots])
            distance = graph.truth[roots].min(axis=0)
            assert np.array_equal(landmarks.distance[:, forest], distance), graph
            for root in roots:
                assert remoteness[root] == remoteness[same_component[root]].max(), graph
            remoteness = np.minimum(remoteness, distance)


@pytest.mark.parametrize("shape", SHAPES)
def test_lower_bounds_hold_and_are_exact_while_every_vertex_is_a_landmark(shape):
    for graph in samples(shape):
        landmarks = landmarks_of(stored(graph))
        sources, targets = np.indices(graph.truth.shape, np.int32).reshape(2, -1)
        truth = graph.truth.ravel()
        bounds = [lower_bound(landmarks, *pair) for pair in np.ndindex(graph.truth.shape)]
        assert (bounds <= truth).all(), graph
        if graph.count <= LANDMARKS:
            assert ((bounds == truth) | (truth == INFINITY)).all(), graph
        lower = truth // 2
        raise_lower_bounds(landmarks, sources, targets, lower)
        assert np.array_equal(lower, np.maximum(truth // 2, bounds)), graph


@pytest.mark.parametrize("damage", [lambda a: a[1:], lambda a: a[:, 1:], lambda a: -a])
def test_check_refuses_damaged_distances(damage):
    landmarks = landmarks_of(sample("grid", "uniform", 30).adjacency)
    with pytest.raises(OracleFileError, match="landmark distances"):
        check(landmarks._replace(distance=damage(landmarks.distance)), 30)
