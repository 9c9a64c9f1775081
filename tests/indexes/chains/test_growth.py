"""New edges on a graph with turns, which cut its chains and keep the order of its labels."""

from functools import partial

import numpy as np
import pytest

from oracle_core import Graph, Oracle, OracleFile, build, oracle_file, read_graph
from oracle_core.graph.expansion import with_entries
from oracle_core.graph.turns import all_links, links_taken, turns_of
from oracle_core.indexes.chains import unfolding
from oracle_core.indexes.separators import growth
from oracle_core.oracle import engine_of
from tests.indexes.chains.test_chains import assert_agrees, town
from tests.support import maps


@pytest.fixture(autouse=True)
def never_built_again(monkeypatch):
    """So that every answer comes from labels that were patched."""
    monkeypatch.setattr(unfolding, "MOST_ENTRIES", 0)
    monkeypatch.setattr(growth, "is_too_deep", lambda *_: False)


def with_new_edges(oracle, rng, weights):
    """Between any two vertices, or twice to one, or one after another. An old edge may change."""
    a, b, c, d = rng.choice(oracle.ids, 4, replace=False).tolist()
    old = oracle.route(c, d).vertices[:2]
    pairs = [[(a, b)], [(a, b), (b, a)], [(a, b), (c, b)], [(a, b), (b, c), (c, d)]]
    pairs = sorted({*pairs[rng.integers(len(pairs))], *[tuple(old)] * (len(old) == 2)})
    lengths = {"lengths": rng.integers(1, 99, len(pairs))}
    return oracle.update(
        *zip(*pairs, strict=True), rng.choice(weights, len(pairs)), add=True, threads=1, **lengths
    )


def few_rules(seed):
    """Most vertices are a single node here, which a new edge enters as the old ones do."""
    rng, cells = np.random.default_rng(seed), np.arange(100).reshape(10, 10)
    arcs = np.concatenate(
        [np.stack([c[:, :-1], c[:, 1:]], -1).reshape(-1, 2) for c in (cells, cells.T)]
    )
    arcs = np.concatenate([arcs, arcs[:, ::-1]])
    arcs = np.concatenate([[(0, 1), (1, 2)], arcs[2:][rng.random(len(arcs) - 2) < 0.5]])
    weights, lengths = rng.integers(1, 9, (2, len(arcs)))
    return Graph.from_edges(*arcs.T, weights, lengths=lengths, directed=True, turns=[(0, 1, 2, 5)])


def assert_same_links(one, other):
    for name in one._fields:
        if name not in ("code", "costs", "shift"):
            assert np.array_equal(getattr(one, name), getattr(other, name)), name
    for _, link, entry in all_links(one):
        (here, code), (there, other_code) = (links_taken(e, link, entry) for e in (one, other))
        assert np.array_equal(here, there)
        assert np.array_equal(one.costs[code], other.costs[other_code])


@pytest.mark.parametrize("budget", [None, 3])
@pytest.mark.parametrize(
    ("graph", "weights"),
    [
        (lambda: town(0, side=4), [1, 2, 9, np.inf]),
        (lambda: town(1, side=4, weights=(0, 1)), [0, 1, 10**10]),
        (lambda: few_rules(0), [1, 2, 9]),
        (lambda: few_rules(1), [1, 30, np.inf]),
    ],
)
def test_new_edges_keep_the_order_and_every_answer_exact(graph, weights, budget, tmp_path):
    rng, oracle = np.random.default_rng(budget or 0), build(graph(), label_budget=budget, threads=1)
    first, depth = oracle, engine_of(oracle).contents.separators.dissected_depth
    for step in range(12):
        old, oracle = engine_of(oracle).contents, with_new_edges(oracle, rng, weights)
        new = engine_of(oracle).contents
        assert new.separators.dissected_depth == depth
        assert budget is None or oracle.info["label_entries"] <= budget * len(oracle.ids)
        again = with_entries(old.turns.expansion, new.topology, len(oracle.ids))
        assert_same_links(new.turns.expansion, again)
        units = turns_of(new.turns.expansion, new.metric, new.resolution, new.length_resolution)
        np.testing.assert_equal(new.turns, units)
        assert_agrees(oracle, rng, routes=60)
        if step % 4 == 1:
            oracle = oracle.update(edges=[new.row_count - 1, step], weights=[np.inf, 4], threads=1)
            assert_agrees(oracle, rng, routes=20)
        if step % 2:
            oracle.save(tmp_path / "grown.oracle")
            oracle = Oracle.open(tmp_path / "grown.oracle")
    assert_agrees(first, rng, routes=10)


def test_a_map_gains_roads_under_places_views_times_and_appending(tmp_path):
    """The other oracle has no labels, and searches."""
    path, rng, hours = tmp_path / "map.oracle", np.random.default_rng(0), "~@~(07:00-09:00)"
    rules = (
        maps.restriction(
            1, "from:w2122 via:n22 to:w2232", f"restriction:conditional=no_left_turn{hours}"
        ),
        maps.restriction(2, "from:w3233 via:w3334 to:w3444", "restriction=no_left_turn"),
    )
    tagged = {2223: "access=destination", 4243: "oneway=yes", 24: "barrier=bollard"}
    maps.map_oracle(tmp_path, *maps.town(tagged, size=5, block=450), *rules).save(path)
    plain, file = build(read_graph(tmp_path / "map.osm"), label_budget=0), OracleFile(path)
    points, inode = plain.coordinates(rng.choice(plain.ids, 20)) + 2e-4, path.stat().st_ino
    for a, b in [(22, 55), (32, 21), (34, 23), *rng.choice(plain.ids, (3, 2), replace=False)]:
        grow = partial(Oracle.update, sources=[a, b], targets=[b, a], weights=[9, 14], add=True)
        plain = grow(plain)
        for oracle in file.change(grow), Oracle.open(path):
            for view in (
                lambda each: each,
                lambda each: each.without(rows=[3, 30]),
                lambda each: each.at("2026-03-02T12:00"),
                lambda each: each.under(depart_at="2026-03-02T12:00"),
            ):
                places = plain.locate(*points.T)
                for stops in plain.ids, places:
                    assert np.allclose(view(oracle).matrix(stops), view(plain).matrix(stops))
                route = view(oracle).route(places[0], places[1])
                assert route.distance == pytest.approx(view(plain).distance(places[0], places[1]))
    assert path.stat().st_ino == inode


def test_a_new_loop_leaves_every_answer_exact():
    oracle = build(town(0, side=4), threads=1).update([53], [53], [2], add=True, lengths=[1])
    turns = engine_of(oracle).contents.turns
    assert turns.cost.tolist() == turns.expansion.costs.tolist()
    assert_agrees(oracle, np.random.default_rng(0), routes=20)


def test_many_new_edges_get_a_new_order(monkeypatch):
    monkeypatch.undo()
    rng, oracle = np.random.default_rng(0), build(town(0, side=4), threads=1)
    pairs = rng.permutation(oracle.ids)[:60].reshape(2, 30)
    grown = oracle.update(*pairs, [2] * 30, add=True, lengths=[1] * 30, threads=1)
    old, new = (engine_of(each).contents.separators for each in (oracle, grown))
    assert new.dissected_depth > old.dissected_depth
    assert_agrees(grown, rng, routes=20)


@pytest.mark.parametrize(("head", "is_appended"), [(77, True), (53, False)])
def test_a_change_that_took_a_build_is_not_appended(tmp_path, monkeypatch, head, is_appended):
    """Each reader of the file would build too."""
    monkeypatch.setattr(oracle_file, "_QUICKLY_BUILT", 0)
    build(few_rules(0), threads=1).save(path := tmp_path / "roads.oracle")
    before = path.stat().st_ino
    OracleFile(path).change(lambda old: old.update([53], [head], [2], add=True, lengths=[1]))
    assert (path.stat().st_ino == before) == is_appended
