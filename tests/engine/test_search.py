import functools
import itertools
import time

import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY, LONGEST_PATH, NONE
from oracle_core.base.chunks import TimeLimitError, time_limit
from oracle_core.engine.search import exact
from oracle_core.engine.search.bidirectional import new_scratch
from tests.indexes.trees.checks import landmarks_of, length_of, stored, walk
from tests.support.families import SHAPES, Sample, sample, sample_of, samples

with_and_without_landmarks = pytest.mark.parametrize("guided", [False, True])


def searcher(graph, guided):
    adjacency = stored(graph)
    return adjacency, landmarks_of(adjacency) if guided else None, new_scratch(graph.count)


def assert_exact(graph, guided):
    searching, out = searcher(graph, guided), np.empty(graph.count, np.int32)
    for source, target in itertools.product(range(graph.count), range(0, graph.count, 13)):
        truth = int(graph.truth[source, target])
        for upper in {truth, min(truth + truth // 3 + 1, INFINITY), INFINITY}:
            assert exact.distance(*searching, source, target, upper) == truth, graph
            route = out[: exact.route(*searching, source, target, out, upper)].tolist()
            if truth == INFINITY:
                assert route == [], graph
            else:
                assert (route[0], route[-1]) == (source, target), graph
                assert len(set(route)) == len(route), graph
                assert length_of(graph, route) == truth, graph


@with_and_without_landmarks
@pytest.mark.parametrize("shape", SHAPES)
def test_distances_and_routes_are_exact_under_any_upper_bound(shape, guided):
    for graph in samples(shape):
        assert_exact(graph, guided)


@with_and_without_landmarks
@pytest.mark.parametrize("shape", ["grid", "expander", "islands"])
def test_searches_resume_where_they_paused(monkeypatch, shape, guided):
    monkeypatch.setattr(exact, "_ARCS_PER_CHUNK", 1)
    for graph in samples(shape, counts=(120,)):
        assert_exact(graph, guided)


@with_and_without_landmarks
def test_the_longest_paths_do_not_overflow(guided):
    ring = [(v, (v + 1) % 4, LONGEST_PATH // 2) for v in range(4)]
    assert_exact(sample_of("ring and a lone vertex", 5, [*ring, (0, 2, LONGEST_PATH)]), guided)


@with_and_without_landmarks
@pytest.mark.parametrize("shape", SHAPES)
def test_next_hops_follow_a_shortest_path_even_over_zero_weights(shape, guided):
    mostly_zero = sample(shape, "tied", 30)
    ends = mostly_zero.sources, mostly_zero.targets
    mostly_zero = Sample(shape, 30, *ends, mostly_zero.weights // 3)
    for graph in [mostly_zero, *samples(shape, counts=(1, 30))]:
        next_hop = functools.partial(exact.next_hop, *searcher(graph, guided))
        for source, target in itertools.product(range(graph.count), range(0, graph.count, 11)):
            if graph.truth[source, target] == INFINITY:
                assert next_hop(source, target) == NONE, graph
            else:
                hops = walk(next_hop, source, target, graph.count)
                assert hops[-1] == target, graph
                assert length_of(graph, hops) == graph.truth[source, target], graph


@pytest.mark.parametrize("chunk", [1, 1000])
@pytest.mark.parametrize("shape", SHAPES)
def test_one_search_gives_a_row_of_the_matrix(monkeypatch, shape, chunk):
    monkeypatch.setattr(exact, "_ARCS_PER_CHUNK", chunk)
    rng = np.random.default_rng(0)
    for graph in samples(shape):
        adjacency, _, scratch = searcher(graph, guided=False)
        for source in range(graph.count):
            targets = rng.integers(graph.count, size=source % 9, dtype=np.int32)
            row = np.empty(len(targets), np.int64)
            exact.distances_from(adjacency, scratch, source, targets, row)
            assert np.array_equal(row, graph.truth[source, targets]), graph


def test_bounds_keep_a_search_near_the_path():
    graph = sample("grid", "uniform", 400)
    source, target = np.unravel_index(graph.truth.argmax(), graph.truth.shape)
    reached = []
    for guided in (False, True):
        *_, scratch = searching = searcher(graph, guided)
        exact.distance(*searching, source, target, graph.truth[source, target] + 1)
        reached.append(scratch.forward.reached_count[0] + scratch.backward.reached_count[0])
    assert 3 * reached[1] < reached[0]


def test_a_deadline_stops_a_search_midway_and_the_scratch_serves_again(monkeypatch):
    graph = sample("path", "uniform", 300)
    source, target = np.unravel_index(graph.truth.argmax(), graph.truth.shape)
    adjacency, _, scratch = searching = searcher(graph, guided=False)
    everyone, row = np.arange(300, dtype=np.int32), np.empty(300, np.int64)
    monkeypatch.setattr(exact, "_ARCS_PER_CHUNK", 1)
    for search in [
        functools.partial(exact.distance, *searching, source, target),
        functools.partial(exact.route, *searching, source, target, everyone.copy()),
        functools.partial(exact.next_hop, *searching, source, target),
        functools.partial(exact.distances_from, adjacency, scratch, source, everyone, row),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", itertools.count().__next__)
            with time_limit(3), pytest.raises(TimeLimitError):
                search()
        assert exact.distance(*searching, target, source) == graph.truth[source, target]
