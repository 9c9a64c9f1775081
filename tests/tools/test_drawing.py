"""Drawings, clicks and names, against brute force."""

import numpy as np
import osmium
import pytest
from scipy.sparse import coo_array, csgraph
from scipy.spatial.distance import pdist

from oracle_core import Graph, Oracle, build, example_graph, read_graph
from oracle_core.base.arrays import INFINITY
from oracle_core.graph.adjacency import tails
from oracle_core.tools import Drawing
from oracle_core.tools.drawing.lines import project
from oracle_core.tools.drawing.scene import Scene
from oracle_core.tools.drawing.spatial_index import RankedIndex, Window
from oracle_core.tools.drawing.survey import Surveyor
from tests.support.families import SHAPES, sample, samples
from tests.support.maps import at, map_oracle, node, osm, town, way
from tests.support.oracles import oracle_of, true_distances


def scene_of(oracle):
    return Scene(oracle, Drawing(oracle).plane)


def vertices_of(scene, case):
    return np.array([scene.ids.vertex(id) for id in range(case.count)], np.int32)


def places_of(case):
    return Drawing(oracle_of(case)).points(range(case.count))


def whole_picture(drawing, **options):
    left, top, right, bottom = drawing.plane.bounds
    scale = 3000 / max(right - left, bottom - top, 1e-3)
    return drawing.picture(left - 1 / scale, top - 1 / scale, scale, 3002, 3002, **options)


@pytest.mark.parametrize("count", [0, 1, 129, 30_000])
def test_the_index_gives_the_foremost_items_in_a_window(count):
    rng = np.random.default_rng(count)
    low = rng.integers(1000, size=(count, 2)).astype(float)
    high = low + rng.integers(30, size=(count, 2))
    ranked = rng.permutation(count)
    index = RankedIndex(ranked, low[ranked], high[ranked])
    for size, limit in [(0, 10), (20, 5), (100, 10_000), (500, 700), (2000, 9000), (2000, 30_000)]:
        corner = rng.integers(1000, size=2) - size // 2
        inside = ((low <= corner + size) & (high >= corner)).all(axis=1)
        found = index.find(Window(*corner, *corner + size), limit)
        assert found.items.tolist() == ranked[inside[ranked]][:limit].tolist()
        assert found.is_all == (inside.sum() <= limit)


def test_an_edge_of_a_tree_is_as_busy_as_its_smaller_side_is_large():
    case = sample("tree", "uniform", 60)
    graph = case.adjacency
    traffic, pivots = Surveyor(graph).survey(keep_distances=True)
    for tail, head, busy in zip(tails(graph), graph.head, traffic, strict=True):
        side = (case.truth[tail] < case.truth[head]).sum()
        expected = pivots.vertex.size * min(side, 60 - side) ** 0.5
        assert busy == pytest.approx(expected if tail < head else 0)
    assert (pivots.distance == case.truth[:, pivots.vertex[0]]).all()


@pytest.mark.parametrize(("shape", "least"), [("path", 0.99), ("grid", 0.95), ("cycle", 0.95)])
def test_the_layout_keeps_distances(shape, least):
    case = sample(shape, "unit", 144)
    truth = case.truth[np.triu_indices(case.count, 1)]
    assert np.corrcoef(pdist(places_of(case)), truth)[0, 1] > least


def test_components_lie_apart_and_leaves_do_not_coincide():
    case = sample("islands", "tied", 200)
    points, joined = places_of(case), case.truth < INFINITY
    centre = joined @ points / joined.sum(axis=1, keepdims=True)
    radius = (joined * np.hypot(*(points - centre).T)).max(axis=1)
    gap = np.linalg.norm(centre - centre[:, None], axis=2) - radius - radius[:, None]
    assert gap[~joined].min() > 0
    assert pdist(places_of(sample("star", "unit", 200))).min() > 0.01


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_view_of_every_small_graph_is_true(shape, directed):
    for case in samples(shape, counts=(1, 2, 24), directed=directed):
        oracle, truth = oracle_of(case), true_distances(case)
        drawing = Drawing(oracle)
        assert np.isfinite(drawing.plane.points).all(), case
        source, target = map(int, drawing.overview["ends"])
        joined = np.triu(np.minimum(case.lightest, case.lightest.T) < INFINITY, 1)
        assert truth[source, target] < np.inf, case
        assert source != target or not joined.any(), case

        near, picture = truth[source] <= truth[source, target] / 2, whole_picture(drawing)
        picture.shade_range(oracle, source, truth[source, target] / 2)
        dots, lines = picture.parts["dots"], picture.parts["lines"]
        shaded = np.array(dots["names"], int)[dots["shades"] >= 0]
        assert set(shaded) == set(np.flatnonzero(near)), case
        assert len(lines["counts"]) == joined.sum(), case
        assert (lines["shades"] >= 0).sum() == joined[near][:, near].sum(), case
        if not directed:
            scene = Scene(oracle, drawing.plane)
            assert_clusters_nest_and_are_narrow(scene, case, drawing.levels())
            assert_tree_is_the_one_that_answers(scene, case, target, drawing.home(target)["tree"])


def assert_clusters_nest_and_are_narrow(scene, case, levels):
    together = case.truth < INFINITY
    for level in levels:
        cluster = scene.clusters.of(vertices_of(scene, case), level["level"])
        before, together = together, cluster == cluster[:, None]
        assert len(set(cluster)) == level["clusters"], case
        assert (together <= before).all(), case
        assert true_distances(case)[together].max() <= level["diameter"], case
    assert (together == (case.truth == 0)).all(), case


def assert_tree_is_the_one_that_answers(scene, case, target, number):
    lines = scene.tree(number).find(scene.plane.bounds, 1000).items
    ends = [np.array(scene.names(end[lines]), int) for end in (scene.lines.start, scene.lines.end)]
    tree = coo_array((case.lightest[*ends].astype(float), ends), (case.count,) * 2)
    along_lines = csgraph.dijkstra(tree, directed=False, indices=target)
    answered = scene.oracle.matrix(range(case.count), [target], method="tree")[:, 0]
    assert along_lines.tolist() == answered.tolist(), case


def test_a_large_graph_is_drawn_within_the_limit_and_whole_from_near():
    ids = np.arange(100 * 100).reshape(100, 100)
    sources, targets = np.append(ids[:-1], ids[:, :-1]), np.append(ids[1:], ids[:, 1:])
    places = np.stack(np.divmod(ids.ravel(), 100), axis=1) / 1000
    graph = Graph.from_edges(sources, targets, vertices=ids.ravel(), coordinates=places)
    drawing = Drawing(build(graph, label_budget=0, threads=1))
    far = whole_picture(drawing, limit=500).parts
    assert (len(far["lines"]["counts"]), far["lines"]["complete"]) == (500, False)
    assert len(far["dots"]["points"]) == 2 * 500
    near = drawing.picture(0.0105, -0.0205, 1e5, 1000, 1000).parts
    assert (len(near["lines"]["counts"]), near["lines"]["complete"]) == (2 * 10 * 11, True)
    for point in np.random.default_rng(0).uniform(-0.2, 0.2, (50, 2)):
        assert drawing.plane.nearest(*point) == np.hypot(*(drawing.plane.points - point).T).argmin()


def test_clusters_that_touch_differ_in_colour():
    scene = scene_of(build(example_graph()))
    ends = scene.lines.start, scene.lines.end
    for level in scene.clusters.counts():
        one, other = (scene.clusters.of(end, level) for end in ends)
        colours = scene.colours(level)
        assert ((colours[ends[0]] == colours[ends[1]]) == (one == other)).all()


@pytest.fixture(scope="module")
def spur():
    """A one-way spur leaves a two-way street. Nothing leads back from its end."""
    points = np.array([[0, 0], [10, 0], [5, 0], [5, 1]]) / 1000
    places = {"vertices": ["west", "east", "middle", "spur"], "coordinates": points}
    tails, heads = "west middle middle east middle", "middle west east middle spur"
    return build(Graph.from_edges(tails.split(), heads.split(), directed=True, **places))


def test_a_click_prefers_a_road_that_has_routes(spur):
    def clicked(lon, lat, scale):
        return Drawing(spur).end_at(lon, -lat, scale)

    assert clicked(0.005, 0.001, scale=1e4) == "middle"
    assert clicked(0.005, 0.001, scale=1e6) == "spur"
    assert clicked(0.005, 0.0005, scale=1e6) == "0.005000,0.000500"
    assert clicked(0.006, 0.002, scale=1e6) == "0.006000,0.000000"


def test_a_click_takes_the_nearest_edge_and_a_route_is_wider(spur):
    drawing, beside_the_spur = Drawing(spur), (0.00501, -0.00003, 1e5)
    assert set(drawing.edge_at(*beside_the_spur)) == {"middle", "spur"}
    assert set(drawing.edge_at(*beside_the_spur, ["middle", "east"])) == {"middle", "east"}
    assert drawing.edge_at(0.002, -0.001, 1e5) is None
    assert drawing.edge("spur", "middle")["directions"] == [["middle", "spur"]]
    assert len(drawing.edge("west", "middle")["directions"]) == 2
    for ends in ("west", "east"), ("west", "nowhere"):
        assert drawing.edge(*ends) == {"lines": [], "directions": []}


def test_a_map_keeps_its_plane_through_new_weights_and_shows_what_is_closed(spur):
    plane = Drawing(spur).plane
    shut = Drawing(spur.update(["middle", "middle"], ["spur", "east"], [np.inf] * 2), plane)
    assert shut.plane is plane
    assert len(whole_picture(shut).parts["changes"]["closed"]["counts"]) == 1
    assert Drawing(spur.update(["spur"], ["east"], [1], add=True), plane).plane is not plane
    layered = spur.update(["west", "middle"], ["middle", "east"], [9, np.inf], layer="works")
    changes = whole_picture(Drawing(layered, plane)).parts["changes"]
    counts = {name: len(lines["counts"]) for name, lines in changes.items()}
    assert counts == {"closed": 1, "slower": 1, "faster": 0}


def test_letters_with_strokes_and_ligatures_are_forgiven():
    names = ["Søren", "Łukasz", "Strauß", "O’Brien", "Æsir"]
    drawing = Drawing(build(Graph.from_edges(names[:-1], names[1:])))
    for name, typed in zip(names, ["soren", "lukasz", "STRAUSS", "o'brien", "aesir"], strict=True):
        assert drawing.find(typed) == drawing.suggest(typed[:4]) == [(name, "id", None)]


def test_streets_are_found_by_name_and_namesakes_are_told_apart(tmp_path):
    nodes = (node(n, x, 0) for n, x in enumerate([0, 100, 200, 5000, 5100], 1))
    names = "name=Église", "name=EGLISE", "ref=D12", "name=Église"
    ways = (way(n, [n, n + 1], f"highway=residential {name}") for n, name in enumerate(names, 1))
    (tmp_path / "map.osm").write_text(osm(*nodes, *ways))
    drawing = Drawing(build(read_graph(tmp_path / "map.osm")))
    first, second = drawing.find("eglise")
    assert drawing.suggest("glis") == [first, second]
    assert (drawing.find(first.text), drawing.find(second.text.lower())) == ([first], [second])
    assert first.position[0] < at(200, 0)[0]
    assert second.position == pytest.approx(at(5050, 0), abs=1e-6)
    assert drawing.find("d12")[0].position == pytest.approx(at(2600, 0), abs=1e-6)
    assert drawing.find("egl") == drawing.suggest("nowhere") == []
    lines = whole_picture(drawing).parts["lines"]
    drawn = sorted(lines["streets"][street] for street in lines["street"])
    assert drawn == ["D12", "EGLISE", "Église", "Église"]


@pytest.mark.parametrize("suffix", ["osm", "osm.pbf"])
def test_towns_are_found_and_drawn_and_tell_streets_apart(tmp_path, suffix):
    nodes = [node(n, x, 0) for n, x in enumerate([0, 100, 5000, 5100], 1)]
    places = (
        (0, "hamlet name=Ax"),
        (5000, "town name=Brè"),
        (50_000, "city name=Far"),
        (9, "farm name=X"),
    )
    nodes += (node(n, x, 300, f"place={tags}") for n, (x, tags) in enumerate(places, 5))
    streets = (way(n, [n, n + 1], "highway=residential name=Mall") for n in (1, 3))
    (tmp_path / "drawn.osm").write_text(osm(*nodes, *streets, way(4, [2, 3])))
    with osmium.SimpleWriter(path := tmp_path / f"map.{suffix}") as writer:
        for entity in osmium.FileProcessor(tmp_path / "drawn.osm"):
            writer.add(entity)
    build(read_graph(path)).save(tmp_path / "map.oracle")
    drawing = Drawing(Oracle.open(tmp_path / "map.oracle"))
    assert drawing.find("bre") == [("Brè", "town", pytest.approx(at(5000, 0), abs=1e-6))]
    assert [match.text for match in drawing.find("mall")] == ["Mall, Ax", "Mall, Brè"]
    assert drawing.suggest("mall, b") == drawing.find("mall, bre") == drawing.find("mall")[1:]
    assert drawing.find("far") == drawing.find("x") == []
    assert drawing.picture(-0.01, -0.01, 1e4, 1000, 1000).parts["towns"]["names"] == ["Brè", "Ax"]


def test_every_route_lies_on_lines_that_are_drawn(shared_data):
    oracle = build(read_graph(shared_data / "graphs" / "West-Oakland.osm.bz2"), threads=1)
    drawing, bent = Drawing(oracle), 0
    for source in oracle.ids.tolist():
        for target in oracle.neighbors(source).vertices.tolist():
            if len((route := oracle.route(source, target)).edges) == 1:
                line = project(route.coordinates).tolist()
                drawn = [each.tolist() for each in drawing.edge(source, target)["lines"]]
                assert line in drawn or line[::-1] in drawn
                bent += len(line) > 3
    assert bent > 3


def test_the_projection_is_web_mercator():
    # The square world of EPSG:3857 is 20,037,508.34 m from its centre to its side.
    london = project(np.array([[-0.1275, 51.507222]]))[0] * 20_037_508.34 / 180
    assert london == pytest.approx([-14_193.2, -6_711_510.6], abs=1)


def test_an_edge_that_an_update_has_added_to_a_map_has_no_name(tmp_path):
    oracle = map_oracle(tmp_path, *town()).update([11], [44], [60], add=True, lengths=[850])
    drawing = Drawing(oracle)
    lines = whole_picture(drawing).parts["lines"]
    assert [lines["streets"][street] for street in lines["street"]].count("") == 1
    assert [match.text for match in drawing.find("row 1")] == ["Row 1"]
