"""Guides, on graphs that are large enough for cells, with trips that cross many periods."""

import itertools
from datetime import UTC, datetime, timedelta
from functools import cache
from math import inf

import numpy as np
import pytest

from oracle_core.travel import finder, guides, relay, reweighing
from oracle_core.travel.kept import Kept
from tests.support.maps import locate, map_oracle, restriction, town
from tests.support.timed_model import TimedModel
from tests.travel.scenes import Scene, close, when

SIDE, SEVEN = 9, 7 * 3600
JUNCTIONS = SIDE * SIDE


class Grid(Scene):
    """Each road between two junctions has a bend. The weights change every quarter of an hour."""

    count = JUNCTIONS + 2 * SIDE * (SIDE - 1)

    @staticmethod
    def _ends(rng, directed):
        roads = [(v, v + 1) for v in range(JUNCTIONS) if (v + 1) % SIDE]
        roads += [(v, v + SIDE) for v in range(JUNCTIONS - SIDE)]
        ends = []
        for bend, (a, b) in enumerate(roads, JUNCTIONS):
            ends += [(a, bend), (bend, b)]
            ends += [(b, bend), (bend, a)] * (directed and rng.random() < 0.9)
        return ends

    @staticmethod
    def _windows(rng, usual):
        weights = rng.choice([usual / 2, 2 * usual, 3 * usual + 7, 2000, inf], 8, p=_ODDS)
        starts = SEVEN + 900 * np.arange(8)
        return [([0], int(t), int(t) + 900, w) for t, w in zip(starts, weights, strict=True)]

    def pairs(self, seed):
        rng = np.random.default_rng(seed)
        for source in rng.integers(self.count, size=3).tolist():
            yield source, rng.integers(self.count, size=12).tolist()


_ODDS = 0.2, 0.35, 0.35, 0.05, 0.05


@pytest.fixture(autouse=True)
def _guides_at_once(monkeypatch):
    monkeypatch.setattr(guides, "_SWEEPS_A_GUIDE", 0)


@pytest.fixture(scope="module")
def grids(tmp_path_factory):
    return cache(lambda seed: Grid(seed, {"live": True}, tmp_path_factory.mktemp("grid")))


@pytest.fixture(params=range(3), ids=["undirected", "directed", "turns"])
def grid(request, grids):
    return grids(request.param)


@pytest.fixture
def searches(monkeypatch):
    """The number of legs of each search, and of the nodes that it settled."""
    found, run = [], finder.Scratch.run

    def counted(scratch, *arguments):
        before, outcome = scratch.settled, run(scratch, *arguments)
        found.append((len(arguments) - 4, scratch.settled - before))
        return outcome

    monkeypatch.setattr(finder.Scratch, "run", counted)
    return found


def test_a_trip_across_periods_is_searched_once_and_narrowly(grid, searches):
    for seed, time in enumerate([SEVEN - 300, SEVEN + 850, SEVEN + 2700, SEVEN + 6500]):
        for source, targets in grid.pairs(seed):
            found = grid.oracle.distances([source] * 12, targets, depart_at=when(time))
            assert found == close(grid.timed.durations(source, targets, time))
    relayed = [nodes for legs, nodes in searches if legs > 1]
    assert max(legs for legs, _ in searches) > 3
    assert len(searches) - len(relayed) == 4 * 3 * 12 > len(relayed) > 70
    assert np.median(relayed) < 70


def test_the_latest_departure_across_periods(grid, searches):
    for time, (source, targets) in itertools.product([SEVEN + 1000, SEVEN + 3600], grid.pairs(5)):
        for target in targets[:6]:
            route = grid.oracle.route(source, target, arrive_by=when(time))
            if route.distance == inf:
                assert grid.oracle.distance(source, target) == inf
                continue
            in_time, late = (
                more + grid.oracle.nearest([source], [target], 1, 1e6, depart_at=moment).distances
                for more in (0, 0.01)
                for moment in [route.departure + timedelta(seconds=more - 1e-5)]
            )
            assert in_time - 1e-3 <= (when(time) - route.departure).total_seconds() < late
    assert max(legs for legs, _ in searches) > 2


@pytest.mark.parametrize("has_own_guides", [False, True])
def test_a_view_across_periods(grid, monkeypatch, has_own_guides):
    if not has_own_guides:  # The deadlines must then allow for the detours.
        monkeypatch.setattr(guides.Guides, "_accounts", lambda self, _: [self._plain])
        monkeypatch.setattr(relay, "_DELAYS", (0, 0.01, 0.1, 0.3, 1, 3))
    avoided = {"rows": list(range(3, len(grid.timed.model.ends), 11)), "vertices": [40, 100]}
    timed = TimedModel(grid.timed.model.without(**avoided), grid.timed.windows, grid.timed.lengths)
    view = grid.oracle.without(**avoided)
    for seed, time in enumerate([SEVEN - 300, SEVEN + 1750]):
        for source, targets in grid.pairs(seed):
            found = view.distances([source] * 12, targets, depart_at=when(time))
            assert found == close(timed.durations(source, targets, time))


def test_a_trip_that_outlasts_its_guides(grid, monkeypatch):
    monkeypatch.setattr(guides, "_MOST_PERIODS", 2)
    oracle = grid.oracle.update(edges=[0], weights=[33])
    timed = TimedModel(grid.timed.model.with_rows({0: 33}), grid.timed.windows, grid.timed.lengths)
    for source, targets in grid.pairs(7):
        found = oracle.distances([source] * 12, targets, depart_at=when(SEVEN + 800))
        assert found == close(timed.durations(source, targets, SEVEN + 800))


@pytest.fixture(scope="module")
def ruled_town(tmp_path_factory):
    """A map with timed rules and a schedule for the small hours too, and some places on it."""
    tmp_path = tmp_path_factory.mktemp("town")
    rng, rules, rows = np.random.default_rng(0), {}, ["way,start,end,speed"]
    tags = [
        "access:conditional=no~@~(07:10-07:35)",
        "access:conditional=destination~@~(07:00-07:50)",
        "maxspeed=30 maxspeed:conditional=10~@~(07:05-08:00)",
        "oneway:conditional=yes~@~(07:20-09:00)",
    ]
    changes = "01:30", "01:50", "02:10", "03:10", "07:00", "07:15", "07:30", "07:45", "08:30"
    nodes = [10 * y + x for y in range(1, 10) for x in range(1, 10)]
    for way in (100 * a + b for a in nodes for b in (a + 1, a + 10) if b in nodes):
        if rng.random() < 0.2:
            rules[way] = tags[rng.integers(4)]
        for start, end in itertools.pairwise(changes):
            rows += [f"{way},{start},{end},{rng.integers(5, 30)}"] * (rng.random() < 0.5)
    (tmp_path / "speeds.csv").write_text("\n".join(rows))
    ban = "restriction:conditional=no_straight_on~@~(07:00-07:40)"
    bans = [
        restriction(v, f"from:w{v - 1}{v} via:n{v} to:w{v}{v + 1}", ban) for v in (23, 45, 56, 74)
    ]
    options = {"schedule": tmp_path / "speeds.csv", "timezone": "Europe/Vaduz"}
    oracle = map_oracle(tmp_path, *town(rules, 9, 900), *bans, **options)
    points = np.stack([rng.integers(7200, size=40), 900 * rng.integers(9, size=40)], axis=1)
    return oracle, locate(oracle, *points)


@pytest.mark.parametrize("name", ["depart_at", "arrive_by"])
def test_bans_layers_and_changing_clocks(ruled_town, monkeypatch, searches, name):
    oracle, places = ruled_town
    now, minutes = datetime.now(UTC), 20 * (name == "arrive_by")
    jammed = oracle.update(edges=range(0, 140, 3), weights=[900] * 47, layer="jam", expires_in=600)
    views = [jammed.under(**{name: now + timedelta(minutes=minutes)})]
    for moment in ("03-02T05:57", "03-02T06:12", "03-02T06:31", "03-29T00:45", "10-25T00:50"):
        utc = datetime.fromisoformat(f"2026-{moment}Z") + timedelta(minutes=minutes)
        views.append(oracle.under(**{name: utc}))
    found = [view.distances(places, places[::-1]) for view in views]
    assert sum(legs > 1 for legs, _ in searches) > 100
    monkeypatch.setattr(guides.Guides, "lasting", lambda *_: None)
    assert np.array(found) == close([view.distances(places, places[::-1]) for view in views])


def test_the_shortest_ways_are_looked_up(grid, searches):
    avoided = {"rows": list(range(3, len(grid.timed.model.ends), 11)), "vertices": [40, 100]}
    model, changes = grid.timed.model, {0: inf, 6: 11, 7: 500}
    spots, places = map(list, zip(*grid.places(), strict=True))
    vertices = [0, 40, 41, 80, 100, 150, 151]
    for oracle, expected in [
        (grid.oracle, model),
        (grid.oracle.without(**avoided), model.without(**avoided)),
        (
            grid.oracle.update(edges=[*changes], weights=[*changes.values()]),
            model.with_rows(changes),
        ),
        (grid.oracle.at(when(SEVEN)), grid.timed.held_at(SEVEN)),
    ]:
        untimed, view = (
            TimedModel(expected, {}, grid.timed.lengths),
            oracle.under(minimize="length"),
        )
        ends, stops = spots + vertices, places + vertices
        del searches[:]
        weights, lengths = view.matrices(stops)
        assert np.array_equal(view.matrix(stops), weights)
        assert np.array_equal(view.matrix(stops, along="length"), lengths)
        assert np.array_equal(view.distances(stops, stops[::-1]), weights[:, ::-1].diagonal())
        assert view.nearest(stops, stops, 3).distances == close(np.sort(weights)[:, :3])
        assert not searches
        assert weights == pytest.approx(
            np.array([untimed.durations(end, ends, 0, True) for end in ends]), abs=0.5
        )
        routes = [view.route(one, other) for one in stops for other in stops]
        assert weights.ravel() == close([route.distance for route in routes])
        is_found = weights.ravel() < inf
        assert lengths.ravel()[is_found] == pytest.approx(
            [route.length for route in itertools.compress(routes, is_found)], abs=0.002
        )


def test_a_guide_is_made_once_searches_have_paid_for_it(grid, monkeypatch):
    monkeypatch.setattr(guides, "_SWEEPS_A_GUIDE", 3)
    made, index = [], reweighing.Reweigher.index
    monkeypatch.setattr(reweighing.Reweigher, "index", lambda *all: made.append(1) or index(*all))
    oracle, counts = grid.oracle.update(edges=[0], weights=[33]), []
    for _ in range(30):
        oracle.route(0, 80, depart_at=when(SEVEN + 100))
        counts.append(len(made))
    assert counts[0] == 0 < counts[15] == counts[-1]


def test_what_is_kept_stays_within_its_room():
    kept = Kept(len, fewest=1, most=3, room=10)
    for key, size, left in [(0, 4, [0]), (1, 4, [0, 1]), (2, 4, [1, 2]), (3, 11, [3]), (4, 1, [4])]:
        kept.made(key, lambda size=size: "x" * size)
        assert [each for each in range(5) if each in kept] == left
