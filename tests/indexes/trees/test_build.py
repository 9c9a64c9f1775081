import itertools
import math

import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY, LONGEST_PATH, NONE
from oracle_core.base.tasks import ignore
from oracle_core.errors import OracleFileError
from oracle_core.graph.adjacency import from_arcs
from oracle_core.graph.components import contract_zero_edges
from oracle_core.indexes.trees import build as build_module
from oracle_core.indexes.trees import query
from oracle_core.indexes.trees.build import build, cover
from oracle_core.indexes.trees.index import check, log_log, stretch_bound, tree_count
from tests.indexes.trees.checks import crowded, length_of, parents_in, tree_sample, trees_of, walk
from tests.support.families import SHAPES, Sample, sample, sample_of, samples

both_rules = pytest.mark.parametrize("paper_rules", [False, True])


def assert_promises_kept(graph, k, paper_rules):
    index = trees_of(graph.adjacency, k, paper_rules)
    check(index, graph.count)
    assert tree_count(index) ** k <= k**k * graph.count, graph
    reachable = graph.truth < INFINITY

    along = np.empty_like(graph.truth)
    for forest in range(tree_count(index)):
        parent = parents_in(index.forests, forest)
        tree = tree_sample(graph, parent)
        assert (tree.weights < INFINITY).all(), graph
        assert np.array_equal(tree.truth < INFINITY, reachable), graph
        roots = parent == NONE
        assert (tree.truth[roots] // 4 <= graph.truth[roots]).all(), graph
        along[:, index.home == forest] = tree.truth[:, index.home == forest]

    sources, targets = np.indices(along.shape, np.int32).reshape(2, -1)
    answers = np.empty(len(sources), np.int64)
    query.distances_of_pairs(index, sources, targets, answers)
    assert np.array_equal(answers, along.ravel()), graph
    shortest = graph.truth[reachable].astype(object)
    assert (along[reachable] <= stretch_bound(k, graph.count) * shortest).all(), graph
    return index, along


@both_rules
@pytest.mark.parametrize("k", [1, 2, 8, 64])
@pytest.mark.parametrize("shape", SHAPES)
def test_trees_span_with_real_edges_and_homes_keep_the_stretch(shape, k, paper_rules):
    for graph in samples(shape):
        assert_promises_kept(graph, k, paper_rules)


@both_rules
@pytest.mark.parametrize("shape", SHAPES)
def test_next_hops_and_routes_arrive_along_the_home_tree(shape, paper_rules):
    for graph in samples(shape, counts=(1, 18)):
        index, along = assert_promises_kept(graph, 1, paper_rules)
        out = np.empty(graph.count, np.int32)
        for source, target in itertools.product(range(graph.count), repeat=2):
            hops = walk(lambda *pair, i=index: query.next_hop(i, *pair), source, target, len(out))
            route = out[: query.route(index, source, target, out)].tolist()
            if graph.truth[source, target] == INFINITY:
                assert (hops, route) == ([source], []), graph
            else:
                assert hops == route, graph
                assert route[-1] == target, graph
                assert length_of(graph, route) == along[source, target], graph


def assert_enough_survive(graph, k, paper_rules):
    quotient, group = contract_zero_edges(graph.adjacency)
    component = np.empty(group.max() + 1, np.int64)
    component[group] = (graph.truth < INFINITY).argmax(axis=1)
    marked = np.ones(len(component), bool)
    for _, survivors in cover(quotient, k, paper_rules, ignore):
        assert not (survivors & ~marked).any(), graph
        for one in np.unique(component[marked]):
            before, after = (int(v[component == one].sum()) for v in (marked, survivors))
            assert after**k >= before ** (k - 1), graph
        marked &= ~survivors
    assert not marked.any(), graph


@both_rules
@pytest.mark.parametrize("k", [1, 2, 3, 8])
@pytest.mark.parametrize("shape", SHAPES)
def test_enough_marked_vertices_survive_in_each_component(shape, k, paper_rules):
    for graph in samples(shape, counts=(60,)):
        assert_enough_survive(graph, k, paper_rules)


@both_rules
@pytest.mark.parametrize("k", [1, 2])
def test_crowded_graphs_need_several_trees_and_keep_every_promise(k, paper_rules):
    for seed in range(4):
        graph = crowded(120, seed)
        index, _ = assert_promises_kept(graph, k, paper_rules)
        assert tree_count(index) > 1
        assert_enough_survive(graph, k, paper_rules)


def ring(count):
    return sample_of("ring", count, [(v, (v + 1) % count, 1) for v in range(count)])


@both_rules
def test_a_long_ring_keeps_the_bound_that_any_single_tree_breaks(paper_rules):
    count, k = 30_000, 2
    assert count - 1 > stretch_bound(k, count)
    index = trees_of(ring(count).adjacency, k, paper_rules)
    sources = np.arange(count, dtype=np.int32)
    answers = np.empty(count, np.int64)
    for step in (1, -1, 2, -2):
        query.distances_of_pairs(index, sources, np.roll(sources, step), answers)
        assert answers.max() <= abs(step) * stretch_bound(k, count)


@both_rules
@pytest.mark.parametrize("shape", SHAPES)
def test_distances_up_to_the_longest_allowed_do_not_overflow(shape, paper_rules):
    for small in samples(shape, counts=(2, 7, 30)):
        longest = max(1, small.truth[small.truth < INFINITY].max(), small.weights.max(initial=0))
        weights = small.weights * (LONGEST_PATH // longest)
        graph = Sample(small.name, small.count, small.sources, small.targets, weights)
        assert_promises_kept(graph, 64, paper_rules)


@both_rules
def test_a_path_of_100000_vertices_is_its_own_tree(paper_rules):
    count = 100_000
    index = trees_of(
        sample_of("path", count, [(v, v + 1, 3) for v in range(count - 1)]).adjacency,
        paper_rules=paper_rules,
    )
    out = np.empty(count, np.int32)
    assert query.route(index, count - 1, 0, out) == count
    assert np.array_equal(out, np.arange(count)[::-1])
    assert query.distance(index, 0, count - 1) == 3 * (count - 1)


def test_a_graph_of_no_vertices_has_an_empty_forest():
    check(trees_of(from_arcs(0, *np.empty((3, 0), np.int64))), 0)


@both_rules
def test_pausing_changes_nothing_and_ticks_rise_to_one(monkeypatch, paper_rules):
    graph = sample("grid", "uniform", 900).adjacency
    whole = trees_of(graph, 2, paper_rules)
    monkeypatch.setattr(build_module, "_ARCS_PER_CHUNK", 1)
    ticks = []
    paused = build(graph, contract_zero_edges(graph), 2, paper_rules, ticks.append)
    np.testing.assert_equal(paused, whole)
    assert len(ticks) > 900
    assert ticks == sorted(ticks)
    assert ticks[-1] == 1


def test_stretch_bound_follows_the_formula():
    for count in [*range(2, 300), 65_536, 65_537, 2**31 - 1]:
        assert log_log(count) == max(2, math.ceil(1 + math.log2(math.log2(count))))
    assert stretch_bound(8, 1) == 1024 * 8 * 2
    assert stretch_bound(8, 65_536) == 5120 * 8


def changed(array, value):
    array = array.astype(np.int64 if value >= 2**31 else np.int32)
    array.flat[-1] = value
    return array


@pytest.mark.parametrize(
    ("field", "damage"),
    [
        *itertools.product(
            ["home", "position", "vertex", "parent", "depth", "highest"],
            [lambda a: a[1:], lambda a: a[..., 1:], lambda a: a[None], lambda a: changed(a, -2)],
        ),
        ("home", lambda a: changed(a, 70)),
        ("position", lambda a: changed(a, 70)),
        ("vertex", lambda a: changed(a, 70)),
        ("highest", lambda a: changed(a, 70)),
        ("parent", lambda a: changed(a, 69)),
        ("depth", lambda a: changed(a, INFINITY)),
    ],
)
def test_check_refuses_a_damaged_index(field, damage):
    index = trees_of(sample("grid", "uniform", 70).adjacency)
    if field == "home":
        index = index._replace(home=damage(index.home))
    else:
        forests = index.forests._replace(**{field: damage(getattr(index.forests, field))})
        index = index._replace(forests=forests)
    with pytest.raises(OracleFileError):
        check(index, 70)
