"""Oracles of sample graphs, and checks of their answers against the truth."""

import itertools

import numpy as np

from oracle_core import Graph, build
from oracle_core.base.arrays import INFINITY


def oracle_of(sample, lengths=None, **options):
    graph = Graph.from_edges(
        sample.sources,
        sample.targets,
        sample.weights,
        vertices=range(sample.count),
        directed=sample.directed,
        lengths=lengths,
    )
    return build(graph, **{"threads": 1} | options)


def true_distances(sample):
    return np.where(sample.truth == INFINITY, np.inf, sample.truth)


def all_pairs(sample):
    return np.divmod(np.arange(sample.count**2), sample.count)


def some_pairs(sample, count=150):
    pairs = np.stack(all_pairs(sample), axis=1)
    return np.random.default_rng(0).permutation(pairs)[:count].tolist()


def assert_route_is_real(sample, route, source, target):
    """It joins the two by the input rows that it names, whose weights add up to its distance."""
    if sample.truth[source, target] == INFINITY:
        assert (route.vertices, route.edges, route.distance) == ([], [], np.inf), sample
        return
    assert (route.vertices[0], route.vertices[-1]) == (source, target), sample
    assert len(set(route.vertices)) == len(route.vertices), sample
    for row, step in zip(route.edges, itertools.pairwise(route.vertices), strict=True):
        ends = sample.sources[row], sample.targets[row]
        assert step == ends or (step == ends[::-1] and not sample.directed), sample
    assert route.distance == sample.weights[route.edges].sum(), sample


def length_by_hops(sample, oracle, source, target, method="auto"):
    """Follow next hops to the target, which must come before any vertex comes twice."""
    seen, length = {source}, 0
    while (hop := oracle.next_hop(source, target, method=method)) is not None:
        assert hop not in seen, sample
        assert sample.lightest[source, hop] < INFINITY, sample
        seen.add(hop)
        source, length = hop, length + sample.lightest[source, hop]
    return length if source == target else np.inf
