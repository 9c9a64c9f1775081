import functools
import itertools
import time

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from oracle_core.base.arrays import INFINITY, LONGEST_PATH, NONE
from oracle_core.base.chunks import TimeLimitError, time_limit
from oracle_core.base.tasks import ignore
from oracle_core.engine.search import many_to_many, pair
from oracle_core.engine.search.graph import Mask, for_masks, search_graph_of
from oracle_core.engine.search.many_to_many import ManyToMany
from oracle_core.engine.search.pair import PairSearch
from oracle_core.graph.adjacency import tails
from oracle_core.graph.dijkstra import new_search
from oracle_core.graph.layout import reverse
from oracle_core.indexes.landmarks import guides
from tests.indexes.trees.checks import landmarks_of, length_of, stored
from tests.support.families import SHAPES, sample, sample_of, samples

with_and_without_landmarks = pytest.mark.parametrize("guided", [False, True])
both_directions = pytest.mark.parametrize("directed", [False, True])


def searcher(graph, guided):
    return PairSearch(search_graph(graph, guided))


def search_graph(graph, guided):
    arcs = stored(graph)
    incoming = reverse(arcs)[0] if graph.directed else None
    if not guided:
        return search_graph_of(arcs, incoming)
    if graph.directed:
        rank, potential = guides.build(graph.adjacency, ignore)
    else:
        rank, potential = None, landmarks_of(arcs).distance
    guided_graph = search_graph_of(arcs, incoming, potential, rank)
    return guided_graph._replace(long_path=guided_graph.long_path // 6 + 1)


def assert_exact(graph, guided):
    search, out = searcher(graph, guided), np.empty(graph.count, np.int32)
    for source, target in itertools.product(range(graph.count), range(0, graph.count, 13)):
        truth = int(graph.truth[source, target])
        for upper in {truth, min(truth + truth // 3 + 1, INFINITY), INFINITY}:
            assert search.distance(source, target, upper) == truth, graph
            route = out[: search.route(source, target, out, upper)].tolist()
            if truth == INFINITY:
                assert route == [], graph
            else:
                assert (route[0], route[-1]) == (source, target), graph
                assert len(set(route)) == len(route), graph
                assert length_of(graph, route) == truth, graph
    lengths = np.full(graph.truth.size, INFINITY)
    search.lower_distances(*np.indices(graph.truth.shape, np.int32).reshape(2, -1), lengths)
    assert np.array_equal(lengths, graph.truth.ravel()), graph


@both_directions
@with_and_without_landmarks
@pytest.mark.parametrize("shape", SHAPES)
def test_distances_and_routes_are_exact_under_any_upper_bound(shape, guided, directed):
    for graph in samples(shape, directed=directed):
        assert_exact(graph, guided)


@both_directions
@with_and_without_landmarks
@pytest.mark.parametrize("shape", ["grid", "expander", "islands"])
def test_searches_resume_where_they_paused(monkeypatch, shape, guided, directed):
    monkeypatch.setattr(pair, "_ARCS_PER_CHUNK", 1)
    for graph in samples(shape, counts=(70,), directed=directed):
        assert_exact(graph, guided)


@with_and_without_landmarks
def test_the_longest_paths_do_not_overflow(guided):
    ring = [(v, (v + 1) % 4, LONGEST_PATH // 2) for v in range(4)]
    assert_exact(sample_of("ring and a lone vertex", 5, [*ring, (0, 2, LONGEST_PATH)]), guided)
    assert_exact(sample_of("ring of equal weights", 5, ring), guided)


@both_directions
@pytest.mark.parametrize("shape", SHAPES)
def test_sweeps_and_single_searches_give_the_rows_of_a_matrix(monkeypatch, shape, directed):
    monkeypatch.setattr(many_to_many, "_VERTICES_PER_CHUNK", 16)
    monkeypatch.setattr(many_to_many, "_ARCS_PER_CHUNK", 5)
    rng = np.random.default_rng(0)
    for graph in samples(shape, counts=(1, 7, 100), directed=directed):
        rows = ManyToMany(graph.adjacency, np.arange(graph.count, dtype=np.int32))
        for height in (3, 9, 70):
            origins, ends = (
                rng.integers(graph.count, size=n, dtype=np.int32) for n in (height, 20)
            )
            cells = np.empty((20, height), np.int64).T
            rows.fill(new_search(graph.count), origins, ends, cells)
            assert np.array_equal(cells, graph.truth[np.ix_(origins, ends)]), graph


def farthest_pair(graph):
    lengths = np.where(graph.truth < INFINITY, graph.truth, 0)
    return np.unravel_index(lengths.argmax(), lengths.shape)


@both_directions
def test_landmarks_keep_a_search_near_the_path(directed):
    graph = sample("grid", "uniform", 400, directed=directed)
    ends, reached = farthest_pair(graph), []
    for guided in (False, True):
        search = searcher(graph, guided)
        search.distance(*ends)
        reached.append(sum(side.reached_count[0] for side in search.scratch[:2]))
    assert 2 * reached[1] < reached[0]


@pytest.mark.parametrize("weights", ["unit", "uniform"])
def test_a_search_cut_short_leaves_its_scratch_fit_to_serve_again(monkeypatch, weights):
    graph = sample("path", weights, 300)
    source, target = farthest_pair(graph)
    search, out = searcher(graph, guided=False), np.empty(300, np.int32)
    assert search.route(source, target, out, arcs=100) == NONE
    assert search.distance(source, target, arcs=100) == NONE
    assert search.route(source, target, out, arcs=1000) == 300
    ends, row = np.arange(300, dtype=np.int32), np.full(300, INFINITY)
    monkeypatch.setattr(pair, "_ARCS_PER_CHUNK", 1)
    for work in [
        functools.partial(search.distance, source, target),
        functools.partial(search.route, source, target, out),
        functools.partial(search.lower_distances, ends, ends[::-1].copy(), row),
        functools.partial(
            ManyToMany(graph.adjacency, ends).fill,
            *(new_search(300), ends, ends, np.empty((300, 300), np.int64)),
        ),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", itertools.count().__next__)
            with time_limit(3), pytest.raises(TimeLimitError):
                work()
        assert search.distance(target, source) == graph.truth[source, target]


@both_directions
@with_and_without_landmarks
@pytest.mark.parametrize("weights", ["unit", "zeros", "uniform"])
def test_a_masked_search_uses_nothing_that_is_closed(monkeypatch, weights, guided, directed):
    monkeypatch.setattr(pair, "_ARCS_PER_CHUNK", 7)
    graph, rng = sample("grid", weights, 64, directed=directed), np.random.default_rng(0)
    arcs, out = stored(graph), np.empty(64, np.int32)
    search = PairSearch(for_masks(search_graph(graph, guided), *reverse(arcs)))
    mask, tail = Mask(rng.random(len(arcs.head)) < 0.1, rng.random(64) < 0.05), tails(arcs)
    is_open = ~(mask.arc | mask.node[tail] | mask.node[arcs.head])
    left = arcs.weight[is_open].astype(float), (tail[is_open], arcs.head[is_open])
    truth = csgraph.dijkstra(csr_array(left, (64, 64)))
    open_arcs = set(zip(*left[1], strict=True))
    for source, target in rng.choice(np.flatnonzero(~mask.node), (100, 2)).tolist():
        route = out[: search.route(source, target, out, mask=mask)].tolist()
        assert search.route_weight == min(truth[source, target], INFINITY)
        assert bool(route) == (truth[source, target] < np.inf)
        if route:
            assert (route[0], route[-1], len(set(route))) == (source, target, len(route))
            assert set(itertools.pairwise(route)) <= open_arcs
            assert length_of(graph, route) == truth[source, target]
