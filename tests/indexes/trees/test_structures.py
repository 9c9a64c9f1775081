import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY
from oracle_core.errors import ArgumentError
from oracle_core.indexes.trees import query
from oracle_core.indexes.trees.index import stretch_bound, tree_count
from oracle_core.indexes.trees.structures import residents, spanner, tree_edges
from tests.indexes.trees.checks import trees_of
from tests.support.families import SHAPES, Sample, sample, samples


@pytest.mark.parametrize("shape", SHAPES)
def test_trees_and_their_union_are_subgraphs_that_keep_the_stretch(shape):
    for graph in samples(shape, counts=(1, 7, 60)):
        index = trees_of(graph.adjacency, k=1, paper_rules=True)
        reachable = graph.truth < INFINITY
        allowed = stretch_bound(1, graph.count) * graph.truth.astype(object)
        union, homed = set(), []
        for tree in range(tree_count(index)):
            edges = tree_edges(index, tree)
            assert np.array_equal(graph.lightest[edges.tail, edges.head], edges.weight), graph
            assert len(edges.tail) == graph.count - len(np.unique(reachable, axis=0)), graph
            along = Sample("", graph.count, *edges).truth
            for target in residents(index, tree).tolist():
                assert along[0, target] == query.distance(index, 0, target), graph
                assert (along[target] <= allowed[target]).all(), graph
                homed.append(target)
            union |= {(min(u, v), max(u, v), w) for u, v, w in zip(*edges, strict=True)}
        assert sorted(homed) == list(range(graph.count)), graph
        assert list(zip(*spanner(index), strict=True)) == sorted(union), graph


@pytest.mark.parametrize("structure", [tree_edges, residents])
def test_a_tree_that_is_not_there_is_refused(structure):
    index = trees_of(sample("path", "unit", 5).adjacency)
    for tree in (-1, tree_count(index)):
        with pytest.raises(ArgumentError, match=f"no tree {tree}"):
            structure(index, tree)
