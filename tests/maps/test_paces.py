"""Places partway along an edge whose segments have speeds of their own."""

import itertools
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import shapely

from oracle_core import Graph, build
from tests.support.maps import METRES_PER_DEGREE, at, locate, map_oracle, node, way

pytestmark = pytest.mark.filterwarnings("ignore:the map is undirected")

METRES = [0, 100, 200, 300, 400, 500, 600]
SPOTS = [30, 150, 190, 260, 340, 470, 580]
USUAL, EASTWARD, WESTWARD = [25] * 6, [25, 4, 25, 50, 25, 2], [25, 25, 3, 25, 60, 25]
KINDS = {"directed": {}, "undirected": {"directed": False, "no_turns": True}}


def seconds_between(start, end, eastward, westward):
    sums = np.append(0, np.cumsum(360 / np.array(eastward if end > start else westward)))
    return abs(np.interp(end, METRES, sums) - np.interp(start, METRES, sums))


def table_of(*speeds):
    cells = [[seconds_between(one, other, *speeds) for other in SPOTS] for one in SPOTS]
    return pytest.approx(np.array(cells), abs=0.06)


def street(folder, **options):
    """Two edges in a line, of four segments and of two."""
    nodes = [node(number, east) for number, east in enumerate(METRES, 1)]
    named = way(2, [5, 6, 7], "highway=residential name=East")
    side = node(8, 400, 500), way(3, [5, 8])
    return map_oracle(folder, *nodes, way(1, range(1, 6)), named, *side, **options)


def slowed(oracle, **options):
    """An undirected map has one speed for both directions."""
    tails, heads, speeds = [*range(1, 7)], [*range(2, 8)], EASTWARD
    if oracle.info["directed"]:
        tails, heads, speeds = tails + heads, heads + tails, EASTWARD + WESTWARD
    both = EASTWARD, WESTWARD if oracle.info["directed"] else EASTWARD
    return oracle.update_speeds(tails, heads, speeds, **options), both


@pytest.fixture(params=itertools.product(KINDS, [None, "feed"]), ids=str)
def jam(request, tmp_path):
    kind, layer = request.param
    oracle, speeds = slowed(street(tmp_path, **KINDS[kind]), layer=layer)
    return oracle, locate(oracle, *zip(SPOTS, strict=True)), speeds


@pytest.mark.parametrize("condition", ["", "depart_at", "at", "minimize", "avoid_vertices"])
def test_a_place_pays_only_for_the_segments_that_it_travels(jam, condition):
    oracle, places, speeds = jam
    given = {"minimize": "length", "avoid_vertices": [8]}.get(condition, "2026-03-02T08:00")
    if condition:
        oracle = oracle.at(given) if condition == "at" else oracle.under(**{condition: given})
    expected, metres = table_of(*speeds), np.abs(np.subtract.outer(SPOTS, SPOTS))
    for _ in range(3):  # Later rounds have guides, and labels of the shortest ways.
        weights, lengths = oracle.matrices(places)
        assert (weights, lengths) == (expected, pytest.approx(metres, abs=0.2))
    assert oracle.matrix(places) == expected
    rows, columns = np.indices(metres.shape).reshape(2, -1)
    assert oracle.distances(places[rows], places[columns]).reshape(metres.shape) == expected
    routes = np.array([[oracle.route(one, other) for other in places] for one in places])
    assert np.vectorize(lambda route: route.distance)(routes) == expected
    assert np.vectorize(lambda route: route.length)(routes) == pytest.approx(metres, abs=0.2)
    first = [seconds_between(*ends, *speeds) for ends in [(340, 300), (300, 200), (200, 150)]]
    assert routes[4, 1].segments.distances == pytest.approx(first, abs=0.06)


def test_legs_ties_and_arrivals_agree(jam):
    oracle, places, speeds = jam
    legs = [seconds_between(*ends, *speeds) for ends in itertools.pairwise(SPOTS)]
    assert [leg.distance for leg in oracle.legs(places)] == pytest.approx(legs, abs=0.06)
    for (one, other), seconds in zip(itertools.pairwise(places), legs, strict=True):
        routes = *oracle.all_routes(one, other), oracle.shortest_routes(one, other, 1)[0]
        routes += (oracle.route(one, other, arrive_by="2026-03-02T08:00"),)
        assert [route.distance for route in routes] == pytest.approx([seconds] * 3, abs=0.06)


def test_a_matched_trace_pays_the_same(jam):
    oracle, _, speeds = jam
    for spots in SPOTS[1:], SPOTS[:0:-1]:
        matched = oracle.match(*np.transpose([at(east) for east in spots]))
        expected = [seconds_between(spots[0], east, *speeds) for east in spots]
        assert matched.distances == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("how", [{}, {"reverse": True}, {"depart_at": "2026-03-02T08:00"}])
def test_an_isochrone_ends_where_the_time_runs_out(jam, how):
    oracle, places, speeds = jam
    # The outline is drawn on a grid, some way outside what is reached. A range of 0 shows how far.
    margin = None
    for goal in 190, 100, 500:
        ends = (goal, 190) if how.get("reverse") else (190, goal)
        area = oracle.isochrone(places[2], seconds_between(*ends, *speeds) + 1e-3, **how)
        left, _, right, _ = np.array(shapely.geometry.shape(area).bounds) * METRES_PER_DEGREE
        margin = margin or (right - left) / 2
        assert (left + margin if goal < 190 else right - margin) == pytest.approx(goal, abs=20)


def test_a_trip_after_a_feed_expires_has_the_usual_speeds(tmp_path):
    oracle, speeds = slowed(street(tmp_path), layer="feed", expires_in=3600)
    places, now = locate(oracle, *zip(SPOTS, strict=True)), datetime.now(UTC)
    for when, expected in (now, speeds), (now + timedelta(hours=2), (USUAL, USUAL)):
        assert oracle.matrix(places, depart_at=when) == table_of(*expected)
        assert oracle.at(when).matrix(places) == table_of(*expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("minimize", ["weight", "length"])
def test_each_end_has_the_speeds_of_the_time_when_the_trip_is_there(tmp_path, kind, minimize):
    """The feed expires while a trip is on the long side street, which it does not name."""
    usual = street(tmp_path, **KINDS[kind])
    oracle, speeds = slowed(usual, layer="feed", expires_in=3600)
    oracle, end = oracle.under(minimize=minimize), oracle.layers["feed"].expires_at
    places, spare = locate(oracle, *zip(SPOTS, strict=True)), timedelta(seconds=30)

    calm = [usual.distance(8, place) for place in places]
    leaving = oracle.under(depart_at=end - spare)
    for _ in range(3):  # Later rounds have guides.
        assert [leaving.route(8, place).distance for place in places] == pytest.approx(calm)
        assert leaving.matrix([8], places)[0] == pytest.approx(calm)
    for count in 1, 3, 7:
        found = leaving.nearest([8], places, count=count).distances[0]
        assert found == pytest.approx(sorted(calm)[:count])
    limit = sorted(calm)[4] + 0.01
    assert leaving.within([8], limit, places).distances == pytest.approx(sorted(calm)[:5])
    assert leaving.legs([8, places[1], 1])[0].distance == pytest.approx(calm[1])

    for place, spot in zip(places, SPOTS, strict=True):
        delay = seconds_between(spot, 400, *speeds) - seconds_between(spot, 400, USUAL, USUAL)
        route = oracle.route(place, 8, arrive_by=end + spare)
        assert route.distance == pytest.approx(usual.distance(place, 8) + delay, abs=0.06)


@pytest.mark.filterwarnings("ignore:rounding")
def test_a_place_pays_its_part_of_the_rounded_weight():
    points = {"vertices": [0, 1, 2], "coordinates": [at(0), at(100), at(200)]}
    turns = [(0, 1, 2, 1.4)]
    graph = Graph.from_edges(
        [0, 1], [1, 2], [2.4, 9.6], directed=True, turns=turns, resolution=1, **points
    )
    oracle = build(graph, threads=1)
    near, far = locate(oracle, (95, 0), (150, 0))
    assert oracle.matrix([0], [near, 1, far, 2])[0] == pytest.approx([1.9, 2, 8, 13], abs=1e-3)
    assert oracle.route(0, far).segments.distances == pytest.approx([2, 5], abs=1e-3)
