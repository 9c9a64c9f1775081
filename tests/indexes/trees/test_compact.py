"""A network in which each router holds only its table, and each packet only its label."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest

from oracle_core.base.arrays import NONE
from oracle_core.errors import ArgumentError
from oracle_core.indexes.trees.compact import RoutingScheme
from oracle_core.indexes.trees.index import tree_count
from oracle_core.routing import forward
from tests.indexes.trees.checks import crowded, parents_in, trees_of
from tests.support.families import SHAPES, sample, sample_of


def words(data):
    if isinstance(data, dict):
        data = list(data.values())
    return sum(map(words, data)) if isinstance(data, list) else 1


def hops_towards(parent, target):
    """Each vertex's next vertex on its tree path to the target, or NONE."""
    neighbours = [[] for _ in parent]
    for child in np.flatnonzero(parent != NONE).tolist():
        neighbours[child].append(int(parent[child]))
        neighbours[parent[child]].append(child)
    hop, reached = [NONE] * len(parent), [target]
    for vertex in reached:
        for neighbour in neighbours[vertex]:
            if neighbour != hop[vertex]:
                hop[neighbour] = vertex
                reached.append(neighbour)
    return hop


def simulate(graph, names, k, branchings):
    """Forwarding is stateless, so if every router makes the right hop, every packet arrives."""
    index = trees_of(graph.adjacency, k)
    parents = [parents_in(index.forests, tree) for tree in range(tree_count(index))]
    expected = [
        [None if hop == NONE else names[hop] for hop in hops_towards(parents[home], target)]
        for target, home in enumerate(index.home)
    ]
    for b in branchings:
        scheme = RoutingScheme(index, b, names)
        tables = json.loads(json.dumps([scheme.table(v) for v in range(graph.count)]))
        labels = json.loads(json.dumps([scheme.label(v) for v in range(graph.count)]))
        assert [table["router"] for table in tables] == names
        assert [label["destination"] for label in labels] == names
        assert max(map(words, tables)) <= 1 + tree_count(index) * (3 * b + 6)
        assert b ** (max(map(words, labels)) - 3) <= graph.count
        for label, hops in zip(labels, expected, strict=True):
            assert [forward(table, label) for table in tables] == hops, (b, graph)
    return index


@pytest.mark.parametrize("shape", SHAPES)
def test_all_packets_follow_the_home_tree(shape):
    for weights, count in itertools.product(["unit", "wide", "zeros"], [1, 2, 45]):
        simulate(sample(shape, weights, count), list(range(count))[::-1], 1, [2, 3, 5, 16, 100])


def test_every_branching_serves_a_graph_with_several_homes():
    graph = crowded(60, seed=0)
    index = simulate(graph, [f"r{v}" for v in range(60)], 1, [*range(2, 101), 10**30])
    assert tree_count(index) > 1


def test_rocketfuel_delivers_all_pairs(shared_data):
    text = (shared_data / "graphs" / "rocketfuel-1239.latencies.intra").read_text()
    links = [line.split() for line in text.splitlines()]
    names = sorted({name for link in links for name in link[:2]})
    edges = [(names.index(u), names.index(v), int(latency)) for u, v, latency in links]
    assert len(names) == 315
    simulate(sample_of("Rocketfuel", 315, edges), names, 2, [2, 3, 4, 7, 10, 32, 100])


@pytest.mark.parametrize("branching", [1, 0, -2, 2.5, "3", True])
def test_a_branching_that_is_no_whole_number_from_two_is_refused(branching):
    with pytest.raises(ArgumentError, match="branching"):
        RoutingScheme(trees_of(sample("path", "unit", 2).adjacency), branching, [0, 1])


def test_a_router_needs_no_numba():
    code = "import sys, oracle_core.routing; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
