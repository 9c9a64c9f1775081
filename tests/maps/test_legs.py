"""Routes through via points."""

import itertools
from math import inf

import numpy as np
import pytest

from oracle_core import ArgumentError, Graph, LimitError, build
from tests.support.maps import locate, map_oracle, node, restriction, town, way
from tests.support.model import Model, arcs_of

BAN = restriction(1, "from:w2122 via:n22 to:w2232", "restriction=no_left_turn")


@pytest.mark.parametrize("continue_straight", [None, False, True])
def test_a_via_point_on_a_junction_permits_no_banned_turn(tmp_path, continue_straight):
    oracle = map_oracle(tmp_path, *town(), BAN)
    for stops in [21, 22, 32], locate(oracle, (0, 200), (200, 200), (200, 400)):
        first, second = oracle.legs(stops, continue_straight=continue_straight)
        assert first.vertices[-1] == second.vertices[0] == 22
        assert (first.vertices[-2], second.vertices[1]) != (21, 32)
        assert [first.steps[-1].type, second.steps[0].type] == ["arrive", "depart"]
        assert len(second.edges) == len(second.vertices) - 1


@pytest.mark.parametrize(
    ("profile", "turns_round"), [("car", False), ("bike", True), ("foot", True)]
)
def test_only_cars_continue_straight_by_default(tmp_path, profile, turns_round):
    oracle = map_oracle(tmp_path, *town(), profile=profile)
    stops = locate(oracle, (50, 0), (150, 0), (60, 0))
    assert (sum(leg.length for leg in oracle.legs(stops)) < 200) == turns_round
    assert sum(leg.length for leg in oracle.legs(stops, continue_straight=False)) == pytest.approx(
        190, abs=0.1
    )


@pytest.mark.parametrize("continue_straight", [False, True])
@pytest.mark.parametrize(
    "vias", [[(300, 200)], [(400, 200)], [(250, 200), (350, 200)], [(200, 200), (400, 200)]]
)
def test_a_via_point_does_not_undo_a_ban_via_a_way(tmp_path, vias, continue_straight):
    ban = restriction(1, "from:w2122 via:w2223 to:w2333", "restriction=no_left_turn")
    oracle = map_oracle(tmp_path, *town(), ban)
    for start, is_bound in ((100, 200), True), ((200, 100), False):
        stops = locate(oracle, start, *vias, (400, 300))
        (leg,) = oracle.legs(
            stops, continue_straight=continue_straight, leg_ends=[0, len(vias) + 1]
        )
        assert leg.ways[:3] != [2122, 2223, 2333]
        assert (leg.ways[1:] != [2223, 2333]) == is_bound
        assert sum(step.distance for step in leg.steps) == pytest.approx(leg.distance)


def test_a_route_goes_on_from_a_stop_on_a_road_for_access_only(tmp_path):
    oracle = map_oracle(tmp_path, *town({2223: "access=destination"}))
    (leg,) = oracle.legs(locate(oracle, (100, 200), (300, 200), (500, 200)), leg_ends=[0, 2])
    assert leg.ways == [2122, 2223, 2324]


def shortest_through(model, stops, continue_straight):
    """A state is the arc just taken and the number of stops reached."""

    def reached(count, vertex):
        while count < len(stops) and stops[count] == vertex:
            count += 1
        return count

    best, work = {}, [(None, reached(0, stops[0]), False, 0)]
    while work:
        before, count, is_at_stop, cost = work.pop()
        if cost >= best.get((before, count, is_at_stop), inf):
            continue
        best[before, count, is_at_stop] = cost
        for arc in model.arcs():
            if arc.tail == (before.head if before else stops[0]):
                is_free = is_at_stop and not continue_straight and arc.head == before.tail
                total = cost + model.weights[arc] + (0 if is_free else model.cost(before, arc))
                further = reached(count, arc.head)
                work += [(arc, further, further > count, total), (arc, count, False, total)]
    return min((cost for (_, count, _), cost in best.items() if count == len(stops)), default=inf)


@pytest.mark.parametrize("continue_straight", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_legs_are_the_shortest_that_obey_the_turns(seed, continue_straight):
    random = np.random.default_rng(seed)
    pairs = [pair for pair in itertools.permutations(range(7), 2) if random.random() < 0.4]
    weights = random.integers(0, 9, len(pairs)).tolist()
    arcs = {arcs_of(row, *pair, True)[0]: weights[row] for row, pair in enumerate(pairs)}
    corners = [
        (*one, other[1]) for one, other in itertools.product(pairs, pairs) if one[1] == other[0]
    ]
    turns = {corner: float(random.choice([inf, 0, 4, 20])) for corner in corners}
    graph = Graph.from_edges(
        *zip(*pairs, strict=True),
        weights,
        vertices=range(7),
        coordinates=random.random((7, 2)) / 50,
        directed=True,
        turns=[(*corner, cost) for corner, cost in turns.items()],
    )
    oracle, model = build(graph, threads=1), Model(7, True, pairs, arcs, turns)
    for each, truth in (oracle, model), (oracle.without(rows=[0, 5]), model.without(rows=[0, 5])):
        for stops in random.integers(7, size=(25, 4)).tolist():
            legs = each.legs(stops, continue_straight=continue_straight)
            (whole,) = each.legs(stops, continue_straight=continue_straight, leg_ends=[0, 3])
            total = shortest_through(truth, stops, continue_straight)
            assert sum(leg.distance for leg in legs) == whole.distance == total, stops
            if total < inf:
                ends = [(leg.vertices[0], leg.vertices[-1]) for leg in legs]
                assert ends == list(itertools.pairwise(stops))
                assert sum(step.distance for step in whole.steps) == pytest.approx(total)
            if total < inf and continue_straight:
                assert truth.cost_of_route(whole.vertices, whole.edges) == total


def test_bad_legs_are_refused(tmp_path):
    oracle = map_oracle(tmp_path, *town())
    with pytest.raises(ArgumentError, match="two stops"):
        oracle.legs([11])
    for leg_ends in [0, 1], [0, 1, 1, 2], [], 2, [0, 3], [0, 2.0]:
        with pytest.raises(ArgumentError, match="leg_ends"):
            oracle.legs([11, 22, 44], leg_ends=leg_ends)
    with pytest.raises(LimitError, match="max_results"):
        oracle.legs([11, 44] * 50, max_results=100)


def test_segments_and_both_matrices(tmp_path):
    oracle = map_oracle(tmp_path, *town())
    places = locate(oracle, (50, 0), (200, 100), (600, 550))
    segments = oracle.route(*places[:2]).segments
    assert segments.nodes == [11, 12, 22]
    assert segments.lengths == pytest.approx([150, 100], abs=0.02)
    assert segments.distances == pytest.approx(segments.lengths / 25 * 3.6, abs=0.01)
    for stops in places, [11, 44]:
        expected = [oracle.matrix(stops, along=along) for along in ("weight", "length")]
        np.testing.assert_allclose(oracle.matrices(stops), expected)


@pytest.mark.filterwarnings("ignore:the map is undirected")
@pytest.mark.parametrize("layer", [None, "feed"])
@pytest.mark.parametrize("options", [{}, {"directed": False, "no_turns": True}])
def test_each_segment_has_the_speed_that_was_set_for_it(tmp_path, options, layer):
    street = [node(number, 100 * number) for number in range(1, 6)]
    oracle = map_oracle(tmp_path, *street, way(1, range(1, 6)), **options)
    slowed = oracle.update_speeds([2, 3, 4, 5], [3, 2, 5, 4], [5, 5, 50, 50], layer=layer)

    def speeds(route):
        assert route.segments.distances.sum() == pytest.approx(route.distance)
        return pytest.approx(3.6 * route.segments.lengths / route.segments.distances, rel=1e-3)

    assert speeds(slowed.route(1, 5)) == [25, 5, 25, 50]
    assert speeds(slowed.route(5, 1)) == [50, 25, 5, 25]
    assert speeds(oracle.route(1, 5)) == [25] * 4
    if layer:
        works = slowed.update_speeds(ways=[1], speeds=[10], layer="works")
        assert speeds(works.route(5, 1)) == [10, 10, 5, 10]
