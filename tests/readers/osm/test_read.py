"""Tag rules and the shape of the network, on small maps."""

import itertools
import math
import random

import networkx as nx
import pytest

from oracle_core import ArgumentError
from oracle_core.graph.streets import Road
from oracle_core.readers.osm import values
from tests.readers.views import arcs_of, bends_of, distances_of, ids_of, lengths_of, places_of
from tests.support.maps import METRES_PER_DEGREE, node, osm, way

ELSEWHERE = node(98, 0, 500), node(99, 50, 500), way(99, [98, 99])


@pytest.mark.parametrize(
    ("profile", "tagged", "forward", "backward"),
    [
        ("car", "highway=primary", 65, 65),
        ("car", "highway=primary maxspeed=50", 40, 40),
        ("car", "highway=primary maxspeed=30~mph", 38.624, 38.624),
        ("car", "highway=primary maxspeed=DE:urban", 40, 40),
        ("car", "highway=primary maxspeed=signals", 65, 65),
        ("car", "highway=primary maxspeed=0", 65, 65),
        ("car", "highway=primary maxspeed=50 maxspeed:backward=30", 40, 24),
        ("car", "highway=primary surface=gravel", 40, 40),
        ("car", "highway=primary smoothness=impassable", 0, 0),
        ("car", "highway=primary oneway=yes", 65, 0),
        ("car", "highway=primary oneway=Yes~", 65, 0),
        ("car", "highway=primary oneway=-1", 0, 65),
        ("car", "highway=primary oneway=reversible", 0, 0),
        ("car", "highway=primary oneway=alternating", 65, 65),
        ("car", "highway=primary junction=roundabout", 65, 0),
        ("car", "highway=motorway", 90, 0),
        ("car", "highway=motorway oneway=no", 90, 90),
        ("car", "highway=primary access=private", 65, 65),
        ("car", "highway=primary access=destination", 65, 65),
        ("car", "highway=primary access=no motorcar=yes", 65, 65),
        ("car", "highway=primary access=yes motor_vehicle=agricultural;forestry", 0, 0),
        ("car", "highway=primary motor_vehicle:backward=no", 65, 0),
        ("car", "highway=service area=yes", 0, 0),
        ("car", "highway=footway", 0, 0),
        ("car", "highway=construction motorcar=yes", 0, 0),
        ("car", "highway=primary construction=primary motor_vehicle=yes", 0, 0),
        ("car", "highway=primary construction=minor", 65, 65),
        ("car", "highway=track", 0, 0),
        ("car", "highway=track motor_vehicle=yes", 10, 10),
        ("car", "route=ferry", 5, 5),
        ("car", "route=ferry duration=00:03", 20, 20),
        ("car", "route=ferry duration=3", 20, 20),
        ("car", "route=ferry duration=00:01:30", 40, 40),
        ("car", "route=ferry duration=PT1H", 1, 1),
        ("car", "route=ferry motor_vehicle=no", 0, 0),
        ("car", "route=bus", 0, 0),
        ("car", "highway=primary access=hov", 0, 0),
        ("car", "highway=primary motor_vehicle=taxi", 0, 0),
        ("car", "highway=primary motorcar=delivery", 0, 0),
        ("car", "highway=primary hov=designated", 0, 0),
        ("car", "highway=primary access=unknown", 65, 65),
        ("car", "highway=primary access=bus;motorcar", 65, 65),
        ("car", "highway=pedestrian motor_vehicle=destination", 10, 10),
        ("car", "highway=track motor_vehicle=destination", 10, 10),
        ("car", "highway=track access=destination", 10, 10),
        ("car", "highway=track access=private", 0, 0),
        ("car", "highway=cycleway motor_vehicle=yes", 10, 10),
        ("car", "highway=cycleway motorcar:forward=yes maxspeed=30", 24, 0),
        ("car", "highway=cycleway access=yes", 0, 0),
        ("car", "highway=steps motorcar=yes", 0, 0),
        ("bike", "highway=motorway bicycle=yes", 15, 0),
        ("truck", "highway=path hgv=designated", 7, 7),
        ("car", "highway=primary est_width=1.2", 0, 0),
        ("car", "highway=primary est_width=1.2 width=3", 65, 65),
        ("car", "highway=primary source:maxspeed=2019", 65, 65),
        ("car", "highway=primary source:maxspeed=30", 65, 65),
        ("car", "highway=primary maxspeed=2019", 65, 65),
        ("car", "highway=primary zone:maxspeed=30", 24, 24),
        ("car", "highway=primary maxspeed=RS:rural", 64, 64),
        ("car", "highway=primary maxspeed=HU:living_street", 16, 16),
        ("foot", "highway=steps conveying=forward", 2.5, 0),
        ("foot", "highway=footway conveying=backward", 0, 5),
        ("foot", "highway=steps conveying=yes oneway=yes", 2.5, 0),
        ("foot", "highway=steps conveying=yes", 2.5, 2.5),
        ("car", "highway=pedestrian access=yes", 0, 0),
        ("car", "highway=track access=permissive", 10, 10),
        ("car", "highway=track access=yes motorcar=no", 0, 0),
        ("car", "highway=primary impassable=yes", 0, 0),
        ("car", "highway=primary status=impassable", 0, 0),
        ("car", "highway=primary maxheight=1.8", 0, 0),
        ("car", "highway=primary maxheight=6'2\"", 0, 0),
        ("car", "highway=primary maxheight=7'", 65, 65),
        ("car", "highway=primary maxheight:backward=1,9~m", 65, 0),
        ("car", "highway=primary maxheight=default", 65, 65),
        ("car", "highway=primary maxwidth=1.5", 0, 0),
        ("car", "highway=primary maxspeed=GB:nsl_single", 77.249, 77.249),
        ("car", "highway=primary maxspeed:type=GB:nsl_dual", 90.123, 90.123),
        ("car", "highway=primary source:maxspeed=FR:rural", 64, 64),
        ("car", "highway=primary maxspeed=BE-VLG:rural", 56, 56),
        ("car", "highway=primary maxspeed=DE:zone:30", 24, 24),
        ("car", "highway=primary maxspeed:type=GB:zone20", 25.749, 25.749),
        ("car", "highway=primary maxspeed=70 maxspeed:type=DE:rural", 56, 56),
        ("car", "highway=primary maxspeed=80 maxspeed:advisory=40", 32, 32),
        ("car", "highway=primary maxspeed=80 maxspeed:advisory=130", 64, 64),
        ("car", "highway=primary junction=roundabout oneway=unknown", 65, 0),
        ("car", "route=ferry foot=yes bicycle=yes", 0, 0),
        ("car", "route=ferry ferry=footway", 0, 0),
        ("car", "route=ferry foot=yes motorcar=yes", 5, 5),
        ("car", "route=ferry foot=no", 5, 5),
        ("car", "route=ferry duration=P1DT1H", 0.04, 0.04),
        ("car", "route=ferry duration=25:00", 0.04, 0.04),
        ("car", "route=shuttle_train railway=rail", 10, 10),
        ("truck", "highway=motorway maxspeed=130", 85, 0),
        ("truck", "highway=primary maxspeed=100 maxspeed:hgv=60", 48, 48),
        ("truck", "highway=primary hgv=no", 0, 0),
        ("truck", "highway=primary motorcar=no", 0, 0),
        ("truck", "highway=primary motor_vehicle=no hgv=designated", 55, 55),
        ("truck", "highway=primary maxheight=3.8", 0, 0),
        ("truck", "highway=primary maxheight=4", 55, 55),
        ("truck", "highway=primary maxheight:physical=12~ft", 0, 0),
        ("truck", "highway=primary maxweight=7.5", 0, 0),
        ("truck", "highway=primary maxweight=7500~kg", 0, 0),
        ("truck", "highway=primary maxweight=30~st", 55, 55),
        ("truck", "highway=primary maxweightrating:hgv=12", 0, 0),
        ("truck", "highway=primary maxweight=7.5 maxweight:conditional=none~@~destination", 55, 55),
        ("truck", "highway=primary maxaxleload=8", 0, 0),
        ("truck", "highway=primary maxlength=10", 0, 0),
        ("wheelchair", "highway=footway", 4, 4),
        ("wheelchair", "highway=footway wheelchair=no foot=yes", 0, 0),
        ("wheelchair", "highway=steps foot=yes", 0, 0),
        ("wheelchair", "highway=steps ramp:wheelchair=yes", 2, 2),
        ("wheelchair", "highway=footway incline=-12%", 0, 0),
        ("wheelchair", "highway=footway incline=4°", 4, 4),
        ("wheelchair", "highway=footway width=0.5", 0, 0),
        ("wheelchair", "highway=path surface=sand", 0, 0),
        ("foot", "man_made=pier", 5, 5),
        ("foot", "man_made=pier access=private", 0, 0),
        ("foot", "railway=platform", 5, 5),
        ("foot", "public_transport=platform", 5, 5),
        ("foot", "route=ferry foot=yes", 5, 5),
        ("foot", "route=shuttle_train", 0, 0),
        ("bike", "highway=residential oneway=yes cycleway:left:oneway=-1", 15, 15),
        ("bike", "highway=residential oneway=yes cycleway:right:oneway=no", 15, 15),
        ("bike", "highway=residential oneway=yes cycleway:right=lane", 15, 0),
        ("bike", "highway=residential oneway=-1 cycleway:right:oneway=yes", 15, 15),
        ("bike", "highway=primary maxspeed=80", 15, 15),
        ("bike", "highway=motorway", 0, 0),
        ("bike", "highway=trunk motorroad=yes", 0, 0),
        ("bike", "highway=residential oneway=yes", 15, 0),
        ("bike", "highway=residential oneway=yes oneway:bicycle=no", 15, 15),
        ("bike", "highway=residential oneway=yes cycleway=opposite_lane", 15, 15),
        ("bike", "highway=residential vehicle=no", 0, 0),
        ("bike", "highway=footway", 0, 0),
        ("bike", "highway=footway bicycle=yes", 10, 10),
        ("bike", "highway=footway bicycle=dismount", 4, 4),
        ("foot", "highway=residential oneway=yes junction=roundabout", 5, 5),
        ("foot", "highway=footway oneway:foot=yes", 5, 0),
        ("foot", "highway=steps", 2.5, 2.5),
        ("foot", "highway=motorway", 0, 0),
        ("foot", "highway=path foot=no", 0, 0),
        ("foot", "highway=service access=private foot=yes", 5, 5),
    ],
)
def test_speeds_by_tags(read, profile, tagged, forward, backward):
    text = osm(node(1, 0), node(2, 1000), way(1, [1, 2], tagged), *ELSEWHERE)
    seconds = arcs_of(read(text, profile=profile))
    speeds = [3600 / seconds.get(arc, math.inf) for arc in (("1", "2"), ("2", "1"))]
    assert speeds == pytest.approx([forward, backward], rel=1e-3)


@pytest.mark.parametrize(
    ("profile", "tagged", "passes"),
    [
        ("car", "barrier=bollard", False),
        ("car", "barrier=bollard bollard=rising", True),
        ("car", "barrier=bollard motorcar=yes", True),
        ("car", "barrier=toll_booth", True),
        ("car", "barrier=gate", True),
        ("car", "barrier=gate access=no", False),
        ("car", "barrier=bollard access=private", False),
        ("car", "barrier=bollard highway=crossing", False),
        ("car", "barrier=bollard kerb=lowered", False),
        ("car", "barrier=kerb highway=crossing", True),
        ("car", "barrier=kerb", False),
        ("truck", "barrier=gate motorcar=no", False),
        ("truck", "barrier=gate motorcar=no access=yes", False),
        ("truck", "barrier=gate motorcar=no hgv=yes", True),
        ("foot", "barrier=gate access=private", False),
        ("car", "barrier=gate locked=yes", False),
        ("car", "barrier=yes", False),
        ("car", "barrier=something_new", False),
        ("car", "barrier=kerb kerb=lowered", True),
        ("car", "access=no", False),
        ("car", "barrier=height_restrictor maxheight=1.9", False),
        ("car", "barrier=height_restrictor maxheight=2.2", True),
        ("truck", "barrier=height_restrictor maxheight=2.2 access=yes", False),
        ("bike", "highway=crossing bicycle=no", True),
        ("wheelchair", "barrier=kerb kerb=raised", False),
        ("wheelchair", "barrier=kerb kerb=flush", True),
        ("wheelchair", "barrier=turnstile", False),
        ("bike", "barrier=bollard", True),
        ("bike", "barrier=stile", False),
        ("foot", "barrier=stile", True),
        ("foot", "barrier=gate access=no foot=yes", True),
    ],
)
def test_barriers(read, profile, tagged, passes):
    nodes = [node(n, 10 * n, tagged=tagged if n == 3 else "") for n in range(1, 6)]
    distance = distances_of(read(osm(*nodes, way(1, range(1, 6))), profile=profile))
    assert math.isfinite(distance(1, 5)) == passes


@pytest.mark.parametrize(
    ("parse", "texts", "size"),
    [
        (values.metres, "3.5|3,5 m|3.5 meters|3.5 Metres|3.5m.|350 cm|4;3.5", 3.5),
        (
            values.metres,
            "12'6\"|12'-6\"|12' 6''|12′6″|12 ft 6 in|12 feet 6 inches|12.5'|150\"",
            3.81,
        ),
        (values.metres, "none|default|unsigned|", math.inf),
        (values.metres, "low|380|0|3.5 t|4;low", math.nan),
        (values.tonnes, "7.5|7,5t|7.5 tonnes|7.5 T|7500 kg|7,500 kg|7.500kg|7,500", 7.5),
        (values.tonnes, "10,000 lbs|10 000 LB|10000 pounds|5 st|5 tons", 4.5359),
        (values.tonnes, "heavy|7500|7 m", math.nan),
    ],
)
def test_limits_as_people_type_them(parse, texts, size):
    for text in texts.split("|"):
        assert parse(text) == pytest.approx(size, abs=1e-4, nan_ok=True), text


@pytest.mark.parametrize(
    ("profile", "tagged", "is_toll"),
    [
        ("truck", "toll:hgv=yes", True),
        ("car", "toll:hgv=yes", False),
        ("car", "toll=yes toll:motorcar=no", False),
        ("truck", "toll=yes toll:motorcar=no", True),
    ],
)
def test_a_toll_may_be_for_some_vehicles(read, profile, tagged, is_toll):
    text = osm(node(1, 0), node(2, 90), way(1, [1, 2], f"highway=primary {tagged}"))
    assert bool(read(text, profile=profile)._simple.streets.flags[0] & Road.TOLL) == is_toll


def test_junctions_are_vertices_and_other_nodes_are_bends(read):
    nodes = node(1, 0), node(2, 10, 10), node(3, 20, 10), node(4, 30), node(5, 40), node(6, 30, 9)
    backwards = way(1, [1, 2, 2, 3, 4, 5], "highway=primary oneway=-1")
    graph = read(osm(*nodes, backwards, way(2, [4, 6]), way(3, [2, 6], "highway=footway")))
    assert sorted(ids_of(graph)) == ["1", "4", "5", "6"]
    metres = [round(lon * METRES_PER_DEGREE) for lon, _ in bends_of(graph)["4", "1"]]
    assert metres == [20, 10]
    assert lengths_of(graph)["4", "1"] == pytest.approx(10 + 2 * math.sqrt(200), abs=0.03)
    assert (graph._simple.unit, graph.summary["profile"]) == ("s", "car (the default)")


def test_long_roads_get_vertices_to_snap_to(read):
    text = osm(*(node(n, 30 * n) for n in range(1, 101)), way(1, range(1, 101)))
    assert max(lengths_of(read(text)).values()) < 130


def test_loops_and_parallel_roads_keep_their_shape(read):
    nodes = node(1, 0), node(2, 20), node(3, 10, 9), node(4, 30, 5), node(5, 40), node(6, 30, -5)
    graph = read(osm(*nodes, way(1, [1, 2]), way(2, [1, 3, 2]), way(3, [2, 4, 5, 6, 2])))
    assert sorted(ids_of(graph)) == ["1", "2", "3", "4", "5", "6"]
    assert (graph.summary["loops_dropped"], graph.summary["parallel_edges_merged"]) == (0, 0)


def test_missing_nodes_cut_a_road(read):
    graph = read(osm(*(node(n, 10 * n) for n in (1, 2, 4, 5, 7)), way(1, range(1, 9))))
    assert set(arcs_of(graph)) == {("1", "2"), ("2", "1"), ("4", "5"), ("5", "4")}
    assert graph.summary["missing nodes"].startswith("3,")


@pytest.mark.parametrize("eastern", [[1, 2], [2, 1]])
def test_a_road_that_is_cut_at_longitude_180_is_whole(read, eastern):
    places = enumerate([179.999, 180, -180, -179.999], 1)
    nodes = [f'<node id="{n}" lon="{lon}" lat="0"/>' for n, lon in places]
    distance = distances_of(read(osm(*nodes, way(1, eastern), way(2, [3, 4]))))
    assert distance(1, 4) == distance(4, 1) == pytest.approx(222.4 * 3.6 / 25, abs=0.03)


def test_lengths_far_north_and_across_the_date_line(read):
    nodes = '<node id="1" lon="179.5" lat="60"/>', '<node id="2" lon="-179.5" lat="60"/>'
    expected = 2 * 6_371_008.8 * math.asin(0.5 * math.sin(math.radians(0.5)))
    assert lengths_of(read(osm(*nodes, way(1, [1, 2]))))["1", "2"] == round(expected, 2)


@pytest.mark.parametrize("seed", range(25))
def test_distances_are_those_of_the_map_node_by_node(read, seed):
    rng = random.Random(seed)
    points = {n: (rng.randrange(200), rng.randrange(200)) for n in range(1, 41)}
    ways, truth = [], nx.DiGraph()
    for number in range(1, 9):
        nodes, oneway = rng.choices(range(1, 43), k=rng.randint(2, 8)), rng.choice(["yes", "no"])
        ways.append(way(number, nodes, f"highway=residential oneway={oneway}"))
        for a, b in itertools.pairwise(nodes):
            if a in points and b in points:
                arcs = [(a, b)] if oneway == "yes" else [(a, b), (b, a)]
                truth.add_edges_from(arcs, weight=3.6 * math.dist(points[a], points[b]) / 25)
    graph = read(osm(*(node(n, *point) for n, point in points.items()), *ways))
    distance, places = distances_of(graph), places_of(graph)
    for source in places:
        seconds = nx.single_source_dijkstra_path_length(truth, int(source))
        expected = [seconds.get(int(target), math.inf) for target in places]
        assert [distance(source, target) for target in places] == pytest.approx(expected, abs=0.1)
    for (tail, head), metres in lengths_of(graph).items():
        line = [places[tail], *bends_of(graph)[tail, head], places[head]]
        degrees = sum(itertools.starmap(math.dist, itertools.pairwise(line)))
        assert degrees * METRES_PER_DEGREE == pytest.approx(metres, abs=0.02)


def test_an_unknown_profile(read):
    with pytest.raises(ArgumentError, match="car, bike, foot"):
        read(osm(*ELSEWHERE), profile="horse")
