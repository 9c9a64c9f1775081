"""Separator labels over chains, against SciPy on the whole routing graph.

That graph is itself held against a search over whole routes in tests/engine/test_turns.py.
"""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from oracle_core import Graph, Oracle, OracleFileError, build
from oracle_core.base.arrays import INFINITY
from oracle_core.graph.edges import Edges, TurnRules
from oracle_core.graph.graph import clean
from oracle_core.indexes.chains import unfolding
from oracle_core.indexes.separators import customization, hierarchy
from oracle_core.oracle import engine_of
from oracle_core.store import container
from tests.engine.test_batches import assert_ranges_follow


def town(seed, side=5, weights=(1, 2, 3), longest=4):
    """A grid of roads of several edges, with dead ends, one-way roads, twins and a ring.

    No route turns round between junctions, and some turns cost or are banned.
    """
    rng, cells = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    roads = [pair for line in (*cells, *cells.T) for pair in itertools.pairwise(line.tolist())]
    roads = [road for road in roads if rng.random() < 0.8] + [roads[0], (3, 3)]
    count, arcs = side * side + 2, []
    for start, end in [*roads, (1, count - 2), (count - 1, count - 1)]:
        inner = rng.integers(2 * (start == end), longest + 1)
        line, count = [start, *range(count, count + inner), end], count + inner
        arcs += itertools.pairwise(line)
        arcs += itertools.pairwise(line[::-1] * (rng.random() < 0.7 and start < side * side))
    rules = []
    for (one, (u, v)), (other, (w, x)) in itertools.product(enumerate(arcs), repeat=2):
        if v == w and u == x and v > side * side:
            rules.append((one, other, np.inf))
        elif v == w and rng.random() < (0.5 if v < side * side else 0.1):
            rules.append((one, other, rng.choice([*weights, *[np.inf] * (v < side * side)])))
    *pairs, costs = np.array(rules).T
    edges = Edges(
        sources=np.array(arcs)[:, 0],
        targets=np.array(arcs)[:, 1],
        weights=rng.choice(weights, len(arcs)),
        lengths=rng.integers(1, 1000, len(arcs)) * max(weights) + 1,
        vertices=np.arange(count),
        declares_arcs=True,
        turns=TurnRules(2 * np.arange(len(costs) + 1), np.int32(pairs).T.ravel(), costs),
    )
    return clean(edges, directed=True, id_type="int", resolution=None, origin={})


def by_scipy(network):
    first_out, head, weight = network.arcs
    shape = (len(first_out) - 1,) * 2
    return csgraph.dijkstra(csr_array((weight.astype(float), head.copy(), first_out.copy()), shape))


def assert_nodes_agree(method, network, rng, routes=300):
    """From every node to every node, which takes in every place and every vertex."""
    truth = by_scipy(network)
    nodes = np.arange(len(truth), dtype=np.int32)
    weights, lengths = np.empty((2, len(nodes), len(nodes)))
    method.prepare_distances(nodes, len(nodes))(nodes, weights, 0)
    method.prepare_lengths(nodes, len(nodes))(nodes, lengths, 0)
    assert np.array_equal(weights, truth)
    sources, targets = np.repeat(nodes, len(nodes)), np.tile(nodes, len(nodes))
    for pairs in np.arange(truth.size), rng.permutation(truth.size)[:5000]:
        units = np.empty(len(pairs), np.int64)
        method.fill_distances(sources[pairs], targets[pairs], units)
        assert np.array_equal(np.where(units < 2**61, units, np.inf), truth.ravel()[pairs])
    seeds, start = rng.choice(nodes, 5), rng.integers(3, size=5)
    for sweeper, rows in (method.forward, truth[seeds]), (method.backward, truth.T[seeds]):
        (units, seed), totals = sweeper.nearest(seeds, start), rows + start[:, None]
        assert np.array_equal(np.where(units < 2**61, units, np.inf), totals.min(axis=0))
        assert np.array_equal(seed, np.where(units < 2**61, totals.argmin(axis=0), -1))
    route, taken = np.empty(len(nodes) + 1, np.int32), np.empty(len(nodes), np.int64)
    near = np.argwhere(truth < 6)
    for ends in [*rng.choice(nodes, (routes, 2)).tolist(), *rng.choice(near, routes).tolist()]:
        count = method.write_route(*ends, route)
        assert (count > 0) == (truth[*ends] < np.inf)
        sums = (truth[*ends], lengths[*ends]) if count else (INFINITY, INFINITY)
        assert method.sums(*ends) == sums
        if count:
            assert [route[0], route[count - 1]] == ends
            assert len(set(route[:count])) == count
            assert method.trace(route, count, taken) == sums


def is_unfolded(oracle):
    return engine_of(oracle).method("auto")._unfolded is not None


def assert_agrees(oracle, rng, routes=300):
    engine = engine_of(oracle)
    assert engine.contents.chains is not None
    assert_nodes_agree(engine.method("auto"), engine.contents.network, rng, routes)


@pytest.mark.parametrize(
    ("budget", "unfolds"), [(None, True), (None, False), (4, False), (1, False)]
)
@pytest.mark.parametrize("weights", [(1, 2, 3), (0, 0, 1), (1, 10**11)])
def test_every_query_is_exact_at_any_budget(weights, budget, unfolds, monkeypatch):
    if not (budget or unfolds):
        monkeypatch.setattr(unfolding, "MOST_ENTRIES", 0)
    for seed in range(3):
        rng = np.random.default_rng(seed)
        oracle = build(town(seed, weights=weights), label_budget=budget, threads=1)
        count = oracle.info["vertices"]
        assert budget is None or oracle.info["label_entries"] <= budget * count
        assert_agrees(oracle, rng)
        assert_ranges_follow(oracle, oracle.matrix(range(count)), "auto")
        assert is_unfolded(oracle) == unfolds


def test_a_map_unfolds_only_once_that_pays_and_its_routes_stay():
    oracle = build(town(4, weights=(1,)), threads=1)
    pairs = np.random.default_rng(0).choice(oracle.ids, (2, 60))
    routes, lengths = oracle.routes(*pairs), oracle.matrix(*pairs, along="length")
    weights = oracle.matrix(*pairs)
    assert not is_unfolded(oracle)
    oracle.distances(*np.tile(pairs, 100))
    assert is_unfolded(oracle)
    assert np.array_equal(oracle.matrix(*pairs), weights)
    assert np.array_equal(oracle.matrix(*pairs, along="length"), lengths)
    assert [route.edges for route in oracle.routes(*pairs)] == [route.edges for route in routes]
    assert not is_unfolded(oracle.update(edges=[0], weights=[7]))


def test_a_hub_unfolds_into_short_labels():
    leaves = np.arange(1, 900)
    oracle = build(Graph.from_edges(0 * leaves, leaves, leaves, turns=[(1, 0, 2, None)]))
    sources, targets = np.tile(leaves, 20), np.tile(leaves[::-1], 20)
    assert np.array_equal(oracle.distances(sources, targets), 900 * (sources != targets))
    assert engine_of(oracle).method("auto")._unfolded.contents.separators.tree.deepest < 10


def test_a_build_in_stages_gives_the_same_file(monkeypatch):
    graph = town(0, side=8)
    whole = build(graph, threads=1)
    monkeypatch.setattr(hierarchy, "_ARCS_A_STAGE", 50)
    monkeypatch.setattr(customization, "_GRAIN", 16)
    staged = build(graph, threads=2)
    assert len(hierarchy.stages(engine_of(staged).contents.separators.upward)) > 8
    assert staged.id == whole.id


def test_a_road_between_junctions_is_one_vertex_of_the_index():
    short, long = (engine_of(build(town(0, longest=most))).contents for most in (4, 20))
    assert long.nodes > 3 * short.nodes
    assert len(long.separators.tree.rank) < 1.3 * len(short.separators.tree.rank) < 150


def test_a_very_long_road_is_several_chains():
    assert_agrees(build(town(1, side=2, longest=150), threads=1), np.random.default_rng(0))


def test_next_hops_arrive_although_weights_are_zero():
    engine = engine_of(build(town(0, weights=(0, 0, 0, 1)), threads=1))
    method, truth = engine.method("auto"), by_scipy(engine.contents.network)
    for node, target in np.argwhere(truth < np.inf)[::101].tolist():
        passed = set()
        while node != target:
            assert node not in passed
            passed.add(node)
            node = method.next_hop(node, target)


@pytest.mark.parametrize("budget", [None, 2])
def test_an_update_keeps_the_order_and_the_old_oracle(budget, tmp_path):
    rng = np.random.default_rng(1)
    build(town(2), label_budget=budget, threads=1).save(tmp_path / "town.oracle")
    oracle = first = Oracle.open(tmp_path / "town.oracle")
    before = engine_of(first).contents
    for count, weights in [(1, [9]), (3, [np.inf]), (90, [0, 5, np.inf]), (2, [10**9]), (9, [1])]:
        rows = rng.permutation(len(before.topology.tail))[:count]
        oracle = oracle.update(edges=rows, weights=rng.choice(weights, count), threads=1)
        assert engine_of(oracle).contents.separators.upward is before.separators.upward
        assert_agrees(oracle, rng, routes=60)
    grown = oracle.update([0, 30], [24, 7], [2, 1], add=True, lengths=[5, 6], threads=1)
    assert_agrees(grown, rng)
    assert_agrees(first, rng, routes=10)


def test_new_weights_from_a_view():
    oracle, rng = build(town(3), threads=1), np.random.default_rng(0)
    view = engine_of(oracle.without(rows=[0, 5, 40], vertices=[7]))
    method = engine_of(oracle).method("auto").with_network(view.network)
    nodes = np.flatnonzero(~view.method("auto").mask.node).astype(np.int32)
    cells = np.empty((len(nodes), len(nodes)))
    method.prepare_distances(nodes, len(nodes))(nodes, cells, 0)
    assert np.array_equal(cells, by_scipy(view.network)[np.ix_(nodes, nodes)])
    assert_agrees(oracle, rng, routes=10)


def test_one_heavy_edge_leaves_the_entries_narrow():
    oracle = build(town(0), label_budget=1).update(edges=[9], weights=[3 * 10**7])
    assert engine_of(oracle).contents.separators.labels.entries.dtype == np.int32
    assert_agrees(oracle, np.random.default_rng(0), routes=10)


def test_look_ups_and_sweeps_need_no_routing_graph():
    oracle = build(town(0))
    oracle.route(0, 24), oracle.matrix(range(40)), oracle.nearest(range(40), range(9))
    oracle.neighbors(3), oracle.all_next_hops(0, 24), oracle.distances([0], [24], along="length")
    oracle.within([0], 5), oracle.distances_from([0]), oracle.distances_to([0], 5)
    newer = oracle.update(edges=[0], weights=[7])
    assert not any("network" in vars(engine_of(each).contents) for each in (oracle, newer))


NODES = "vertex sink first_node first_exit first_link exit code.low arrival"


@pytest.mark.parametrize(
    ("section", "field"),
    [("chains", name) for name in ("position", "first", "node", "chain", "entry", "code.low")]
    + [("turns", f"expansion.{name}") for name in NODES.split()],
)
def test_arrays_that_would_lead_a_kernel_astray_are_refused(tmp_path, section, field):
    stored = engine_of(build(town(0))).contents.container
    held = stored.sections[section]
    for array in held.fields[field] + 60_000, held.fields[field][1:]:
        sections = stored.sections | {section: replace(held, fields=held.fields | {field: array})}
        container.write(container.pack(stored.facts, sections), tmp_path / "damaged")
        with pytest.raises(OracleFileError, match="is corrupt"):
            Oracle.open(tmp_path / "damaged")
