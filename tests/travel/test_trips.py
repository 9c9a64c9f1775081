"""Random graphs and schedules, held against a plain Dijkstra with a clock."""

import itertools
from datetime import timedelta
from functools import cache
from math import inf

import numpy as np
import pytest

from oracle_core.travel import guides, periods
from tests.support.model import Model
from tests.support.timed_model import TimedModel
from tests.travel.scenes import COUNT, EVERYONE, Scene, close, when

KINDS = {"hubs": {}, "separators": {"live": True}, "no index": {"label_budget": 0}}
CASES = [(seed, kind) for seed in range(6) for kind in KINDS if seed < 3 or kind == "separators"]


@pytest.fixture(autouse=True)
def _guides_at_once(monkeypatch):
    monkeypatch.setattr(guides, "_SWEEPS_A_GUIDE", 0)
    monkeypatch.setattr(periods, "_SHORTEST", 120)


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    return cache(lambda seed, kind: Scene(seed, KINDS[kind], tmp_path_factory.mktemp("timed")))


@pytest.fixture(params=CASES, ids=str)
def scene(request, scenes):
    return scenes(*request.param)


def test_every_query_gives_the_earliest_arrival(scene):
    for time in scene.times:
        view, expected = scene.oracle.under(depart_at=when(time)), np.array(scene.matrix(time))
        assert view.matrix(EVERYONE) == close(expected)
        assert view.matrix([3], EVERYONE * 2) == close([[*expected[3]] * 2])
        assert view.distance(2, 9) == close(expected[2, 9])
        assert view.nearest([4], EVERYONE * 2, 5).distances[0] == close(
            np.sort(expected[4]).repeat(2)[:5]
        )
        towards = view.nearest([4], EVERYONE, 3, reverse=True)
        assert towards.distances[0] == close(np.sort(expected[:, 4])[:3])
        found = view.within([5], 301.7)
        assert sorted(found.vertices) == np.flatnonzero(expected[5] <= 301.7).tolist()
        assert found.distances == close(expected[5, found.vertices])
        reach = view.distances_from([1, 8])
        assert reach.distances == close(expected[[1, 8]].min(axis=0))
        is_reached = reach.indices >= 0
        origins = np.array([1, 8])[reach.indices[is_reached]]
        assert expected[origins, is_reached] == close(reach.distances[is_reached])


def test_a_route_takes_as_long_as_it_says(scene):
    model = scene.timed.model
    for time, source, target in itertools.product(scene.times[:3], (0, 6), (3, 11)):
        route, now, before = scene.oracle.route(source, target, depart_at=when(time)), time, None
        if route.distance == inf:
            assert route.departure is None
            continue
        for row, ends in zip(route.edges, itertools.pairwise(route.vertices), strict=True):
            (arc,) = (arc for arc in model.arcs() if arc == (row, *ends))
            now, before = scene.timed.cross(arc, now + model.cost(before, arc)), arc
        assert route.distance == close(now - time)
        assert sum(step.distance for step in route.steps) == close(route.distance)
        assert route.length == sum(scene.timed.lengths[row] for row in route.edges)
        assert (route.departure, route.arrival) == (when(time), when(time + route.distance))
        assert scene.oracle.next_hop(source, target, depart_at=when(time)) == route.vertices[1]


def test_places(scene):
    spots, places = map(list, zip(*scene.places(), (2, 2), strict=True))
    for time, by_length in itertools.product(scene.times[:3], (False, True)):
        view = scene.oracle.under(depart_at=when(time), minimize="length" if by_length else None)
        expected = [scene.timed.durations(spot, spots, time, by_length) for spot in spots]
        expected = pytest.approx(np.array(expected), abs=0.05)
        assert view.matrix(places) == expected
        weights, lengths = view.matrices(places, places * 6)
        assert weights[:, : len(places)] == expected
        if by_length:
            assert lengths[:, : len(places)] == close(view.matrix(places, along="length"))


def test_leaving_later_never_arrives_earlier(scene):
    times = 7 * 3600 + np.arange(-400, 1600, 37)
    for source, target in (0, 7), (12, 4):
        arrivals = [
            t + scene.oracle.distance(source, target, depart_at=when(int(t))) for t in times
        ]
        assert all(early <= late + 1e-5 for early, late in itertools.pairwise(arrivals))


def test_arrive_by_inverts_depart_at(scene):
    (_, place), *_, (_, other) = scene.places()
    for time, pair in itertools.product(scene.times, [(0, 7), (12, 4), (place, other), (5, 5)]):
        route = scene.oracle.route(*pair, arrive_by=when(time))
        if route.distance == inf:
            assert scene.oracle.distance(*pair) == inf
            continue
        assert route.arrival <= when(time + 1e-3)
        assert scene.oracle.distance(*pair, arrive_by=when(time)) == route.distance
        assert scene.oracle.route(*pair, depart_at=route.departure).arrival <= when(time + 1e-3)
        later = route.departure + timedelta(seconds=0.01)
        assert scene.oracle.route(*pair, depart_at=later).arrival > when(time)


def test_at_holds_the_weights_still(scene):
    for time in scene.times[::2]:
        held = scene.timed.held_at(time)
        view = scene.oracle.at(when(time))
        assert view.matrix(EVERYONE) == close([held.distances(v, EVERYONE) for v in EVERYONE])
        avoiding = held.without(rows=[1], vertices=[9]).distances(0, EVERYONE)
        assert view.without(rows=[1], vertices=[9]).matrix([0], EVERYONE)[0] == close(avoiding)
        before = scene.oracle.without(rows=[1], vertices=[9]).at(when(time))
        assert before.matrix([0], EVERYONE)[0] == close(avoiding)
    usual = [scene.timed.model.distances(v, EVERYONE) for v in EVERYONE]
    assert scene.oracle.matrix(EVERYONE) == close(usual)


def test_the_shortest_way_has_its_own_weight(scene):
    untimed = TimedModel(scene.timed.model, {}, scene.timed.lengths)
    expected, view = np.array(scene.matrix(0, untimed, True)), scene.oracle.under(minimize="length")
    assert view.matrix(EVERYONE) == close(expected)
    assert view.matrix(EVERYONE, EVERYONE * 2)[:, :COUNT] == close(expected)
    assert sorted(view.within([5], 301.7).vertices) == np.flatnonzero(expected[5] <= 301.7).tolist()
    assert view.nearest([4], EVERYONE * 2, 6).distances[0, ::2] == close(np.sort(expected[4])[:3])
    model = scene.timed.model
    metres = model.with_rows(scene.timed.lengths)
    bans = {turn: cost for turn, cost in model.turns.items() if cost == inf}
    metres = Model(COUNT, model.directed, model.ends, metres.weights, bans)
    assert view.matrix([2], EVERYONE, along="length")[0] == close(metres.distances(2, EVERYONE))


def test_views_and_updates(scene):
    time, model = scene.times[0], scene.timed.model
    changed = scene.oracle.update(edges=[0, 6, 7], weights=[inf, 11, 500])
    model = model.with_rows({0: inf, 6: 11, 7: 500})
    avoided = {"edges": [model.ends[9]], "rows": [3], "vertices": [12]}
    for oracle, expected in [
        (changed, model),
        (changed.without(**avoided), model.without(**avoided)),
    ]:
        timed = TimedModel(expected, scene.timed.windows, scene.timed.lengths)
        assert oracle.matrix(EVERYONE, depart_at=when(time)) == close(scene.matrix(time, timed))
        wide = oracle.under(depart_at=when(time)).matrix(EVERYONE, EVERYONE * 2)
        assert wide[:, :COUNT] == close(scene.matrix(time, timed))

    jammed = scene.oracle.under(depart_at=when(time)).update(
        edges=[1, 2, 4], weights=[5, inf, 900], layer="feed"
    )
    windows = {row: each for row, each in scene.timed.windows.items() if row not in (1, 2, 4)}
    model = scene.timed.model.with_rows({1: 5, 2: inf, 4: 900})
    timed = TimedModel(model, windows, scene.timed.lengths)
    assert jammed.matrix(EVERYONE) == close(scene.matrix(time, timed))
    assert jammed.drop_layer("feed").matrix(EVERYONE) == close(scene.matrix(time))
