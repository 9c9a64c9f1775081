"""The one table of combinations: each kind of graph under each kind of index."""

import functools
import itertools

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from tests.support.families import Sample, sample
from tests.support.oracles import oracle_of

INDEXES = {
    "default": {},
    "small budget": {"label_budget": 2},
    "no labels": {"label_budget": 0},
    "live": {"live": True},
    "live, small budget": {"live": True, "label_budget": 2},
}
GRAPHS = [("grid", "uniform"), ("sparse", "zeros"), ("expander", "unit"), ("islands", "tied")]
COUNT = 30


every_kind = pytest.mark.parametrize(
    "kind",
    [
        (*graph, directed, index)
        for graph, directed, index in itertools.product(GRAPHS, (False, True), INDEXES)
    ],
    ids=lambda kind: "-".join(map(str, kind)),
)


@functools.cache
def built(kind):
    """A sample in which a fifth of the edges have a heavier twin, and its oracle."""
    shape, weights, directed, index = kind
    graph = sample(shape, weights, COUNT, directed=directed)
    columns = graph.sources, graph.targets, graph.weights
    twins = graph.sources[::5], graph.targets[::5], graph.weights[::5] + 1
    graph = Sample(graph.name, COUNT, *map(np.append, columns, twins), directed)
    return graph, oracle_of(graph, lengths=lengths_of(graph), **INDEXES[index])


def lengths_of(graph):
    return np.arange(len(graph.weights)) % 7 + 1


def without(graph, edges=(), vertices=()):
    """The sample with those really removed, and the old number of each row that is left."""
    named = {*edges} | (set() if graph.directed else {pair[::-1] for pair in edges})
    pairs = zip(graph.sources.tolist(), graph.targets.tolist(), strict=True)
    rows = [
        row for row, pair in enumerate(pairs) if pair not in named and not {*pair} & {*vertices}
    ]
    columns = graph.sources[rows], graph.targets[rows], graph.weights[rows]
    return Sample(graph.name, graph.count, *columns, graph.directed), np.array(rows, int)


def by_scipy(graph):
    tail, head = np.nonzero(graph.lightest < 2**61)
    weights = graph.lightest[tail, head].astype(float)
    return csgraph.dijkstra(csr_array((weights, (tail, head)), (graph.count, graph.count)))
