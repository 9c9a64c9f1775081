import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from oracle_core.base.arrays import INFINITY, NONE
from oracle_core.graph import forest
from oracle_core.graph.forest import BLOCK
from oracle_core.graph.forest_paths import build_forests
from oracle_core.indexes.trees import query
from oracle_core.indexes.trees.index import TreeIndex
from tests.support.families import sample_of

PARENT_OF = {
    "path": lambda v, rng: v - 1,
    "star": lambda v, rng: 0,
    "bushy": lambda v, rng: rng.integers(v),
    "deep": lambda v, rng: rng.integers(max(0, v - 3), v),
    "several": lambda v, rng: NONE if rng.random() < 0.02 else rng.integers(max(0, v - 3), v),
}


def random_forest(shape, count, heaviest=1000):
    rng = np.random.default_rng(count)
    name = rng.permutation(count)
    parent = np.full(count, NONE, np.int32)
    for v in range(1, count):
        if (above := PARENT_OF[shape](v, rng)) != NONE:
            parent[name[v]] = name[above]
    edges = [(v, p, rng.integers(1, heaviest + 1)) for v, p in enumerate(parent) if p != NONE]
    sample = sample_of(shape, count, edges)
    index = TreeIndex(build_forests(sample.adjacency, [parent]), np.zeros(count, np.uint8))
    index.home.setflags(write=False)
    return sample, index


@pytest.mark.parametrize("count", [1, 2, BLOCK - 1, BLOCK, BLOCK + 1, 4 * BLOCK, 9 * BLOCK + 5])
@pytest.mark.parametrize("shape", PARENT_OF)
def test_lengths_hops_and_paths_match_scipy(shape, count):
    sample, index = random_forest(shape, count)
    forest.check(index.forests, count)
    matrix = csr_array((sample.weights, (sample.sources, sample.targets)), shape=(count, count))
    length, towards = dijkstra(matrix, directed=False, return_predecessors=True)
    out = np.empty(count, np.int32)
    for target, source in itertools.product(range(0, count, 1 + count // 40), range(count)):
        if np.isinf(length[target, source]):
            expected, path = INFINITY, []
        else:
            expected, path = length[target, source], [source]
            while path[-1] != target:
                path.append(towards[target, path[-1]])
        assert query.distance(index, source, target) == expected
        assert query.next_hop(index, source, target) == (path[1] if len(path) > 1 else NONE)
        assert out[: query.route(index, source, target, out)].tolist() == path


def test_depths_of_one_byte_add_up_past_it():
    sample, index = random_forest("star", 20, heaviest=255)
    assert index.forests.depth.dtype == np.uint8
    assert sample.truth.max() > 255
    for source, target in itertools.product(range(20), repeat=2):
        assert query.distance(index, source, target) == sample.truth[source, target]
