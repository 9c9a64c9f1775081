"""Queries about the whole graph, and batches of routes and hops."""

import numpy as np
import pytest

from oracle_core import export
from oracle_core.engine import sweeps
from tests.support.families import Sample, sample
from tests.support.kinds import COUNT, built, by_scipy, every_kind
from tests.support.oracles import oracle_of, some_pairs


@every_kind
def test_every_vertex_finds_the_first_of_its_nearest(kind):
    graph, oracle = built(kind)
    truth, chosen = by_scipy(graph), [7, 21, 7, 2]
    limit = np.median(truth[truth < np.inf]) / 2
    for query, table in (oracle.distances_from, truth), (oracle.distances_to, truth.T):
        for most in None, limit:
            least = table[chosen].min(axis=0)
            least[least > (np.inf if most is None else most)] = np.inf
            found = query(chosen, most)
            assert np.array_equal(found.distances, least)
            assert np.array_equal(
                found.indices, np.where(least < np.inf, table[chosen].argmin(0), -1)
            )
    assert (oracle.distances_from([]).indices == -1).all()


def test_a_sweep_goes_on_after_a_pause():
    count = 2 * sweeps.NODES_PER_CHUNK + 5
    ends = np.arange(count - 1), np.arange(1, count)
    for weights in np.ones(count - 1, np.int64), ends[0] % 2 + 1:
        path = Sample("path", count, *ends, weights)
        distances, _ = sweeps.Sweeper(path.adjacency).nearest(np.zeros(1, np.int32))
        assert np.array_equal(distances[1:], np.cumsum(weights))


@every_kind
def test_batches_answer_as_single_calls_do(kind):
    graph, oracle = built(kind)
    pairs = some_pairs(graph, 300)
    sides = np.transpose(pairs)
    assert oracle.next_hops(*sides, threads=2) == [oracle.next_hop(*pair) for pair in pairs]
    routes = oracle.routes(*sides, threads=2)
    assert [r.edges for r in routes] == [oracle.route(*pair).edges for pair in pairs]
    lengths = oracle.distances(*sides, along="length", method="exact")
    assert lengths.tolist() == [r.length for r in oracle.routes(*sides, method="exact")]


@every_kind
def test_neighbors_are_the_lightest_edges_out(kind):
    graph, oracle = built(kind)
    for vertex in range(COUNT):
        found = oracle.neighbors(vertex)
        heads = [v for v in range(COUNT) if v != vertex and graph.lightest[vertex, v] < 2**61]
        assert found.vertices.tolist() == heads
        assert found.weights.tolist() == graph.lightest[vertex, heads].tolist()
        assert found.weights.tolist() == graph.weights[found.edges].tolist()


@every_kind
def test_an_exact_forwarding_table_depends_on_the_graph_alone(kind):
    graph, oracle = built(kind)
    truth, order = by_scipy(graph), np.random.default_rng(0).permutation(len(graph.weights))
    columns = graph.sources[order], graph.targets[order], graph.weights[order]
    shuffled = dict(export.forwarding(oracle_of(Sample("", COUNT, *columns, graph.directed))))
    for target, hops in export.forwarding(oracle, method="exact"):
        assert np.array_equal(hops, shuffled[target])
        for source in range(COUNT):
            here, walked = source, []
            while hops[here] != -1:
                walked.append(graph.lightest[here, hops[here]])
                here = hops[here]
                assert len(walked) < COUNT
            assert (sum(walked) if here == target else np.inf) == truth[source, target]
            if graph.weights.all() and walked:
                tight = graph.lightest[source] + truth[:, target] == truth[source, target]
                assert hops[source] == tight.argmax()


@pytest.mark.parametrize("sources", [1, 32, 33])
def test_few_sources_and_many_find_the_same_nearest(sources):
    graph = sample("grid", "tied", 100)
    oracle, candidates = oracle_of(graph), np.arange(300) * 7 % 100
    table = graph.truth[:sources, candidates]
    found = oracle.nearest(range(sources), candidates, 5)
    assert np.array_equal(found.indices, np.argsort(table, kind="stable")[:, :5])
