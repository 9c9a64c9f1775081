"""Batches of routes and next hops, alternatives, avoiding and unknown ids, against NetworkX."""

import itertools

import networkx as nx
import numpy as np
import pytest
import shapely

from oracle_core import Graph, Oracle, build
from service.api.v1.replies import Step
from tests.support.stage import assert_problem, oracle_of

COUNT = 14
TRIANGLE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}
PAIRS = list(itertools.product(range(COUNT), repeat=2))
BODY = {"sources": [u for u, _ in PAIRS], "targets": [str(v) for _, v in PAIRS]}


@pytest.fixture(scope="class", params=["exact", "directed", "approximate"])
def peer(stage, request):
    directed = request.param == "directed"
    peer = nx.gnm_random_graph(COUNT, 30 if directed else 20, seed=3, directed=directed)
    weights = np.random.default_rng(0).integers(1, 4, len(peer.edges)).tolist()
    nx.set_edge_attributes(peer, dict(zip(peer.edges, weights, strict=True)), "weight")
    ends = map(list, zip(*peer.edges, strict=True))
    graph = Graph.from_edges(*ends, weights, vertices=list(peer), directed=directed)
    stage.show(build(graph, **({"label_budget": 0} if request.param == "approximate" else {})))
    return peer


def weight_of(peer, route):
    return nx.path_weight(peer, list(map(int, route["vertices"])), "weight")


class TestAgainstNetworkX:
    def test_several_routes(self, stage, peer):
        for (u, v), routes in zip(
            PAIRS, stage.post("routes", count=3, **BODY)["routes"], strict=True
        ):
            paths = (
                nx.shortest_simple_paths(peer, u, v, "weight") if nx.has_path(peer, u, v) else ()
            )
            expected = [nx.path_weight(peer, path, "weight") for path in itertools.islice(paths, 3)]
            assert [route["distance"] for route in routes] == expected
            assert [weight_of(peer, route) for route in routes] == expected

    def test_a_batch_says_what_single_requests_do(self, stage, peer):
        routes, hops = stage.post("routes", **BODY)["routes"], stage.post("next-hops", **BODY)
        for index, (u, v) in list(enumerate(PAIRS))[::7]:
            single = stage.get("route", source=u, target=v)
            assert routes[index] == ([single] if single["reachable"] else [])
            assert hops["next_hops"][index] == stage.get("next-hop", source=u, target=v)["next_hop"]

    def test_all_next_hops(self, stage, peer):
        found = stage.post("next-hops", all=True, **BODY)["next_hops"]
        for (u, v), hops in zip(PAIRS, found, strict=True):
            paths = nx.all_shortest_paths(peer, u, v, "weight") if nx.has_path(peer, u, v) else ()
            assert hops == list(map(str, sorted({path[1] for path in paths if u != v})))

    def test_avoiding(self, stage, peer):
        avoid = {"avoid_edges": list(peer.edges)[::5], "avoid_vertices": ["4"]}
        rest = nx.restricted_view(peer, [4], avoid["avoid_edges"])
        known = dict(nx.all_pairs_dijkstra_path_length(rest))
        expected = [known.get(u, {}).get(v) for u, v in PAIRS]
        pairs = stage.post("distances", **BODY, **avoid)
        matrix = stage.post("matrix", sources=list(range(COUNT)), **avoid)
        assert pairs["distances"] == list(itertools.chain(*matrix["distances"])) == expected
        assert pairs["exact"] is matrix["exact"] is True
        routes = stage.post("routes", **BODY, **avoid)["routes"]
        assert [weight_of(rest, some[0]) if some else None for some in routes] == expected
        hops = stage.post("next-hops", **BODY, **avoid)["next_hops"]
        for (u, v), hop, distance in zip(PAIRS, hops, expected, strict=True):
            assert (rest[u][int(hop)]["weight"] + known[int(hop)][v] if hop else 0) == (
                distance or 0
            )


def test_avoiding_an_area(stage, city_file):
    stage.show(Oracle.open(city_file))
    pair = {"sources": [0], "targets": [3455]}
    ((usual,),) = stage.post("routes", **pair)["routes"]
    x, y = usual["geometry"]["coordinates"][len(usual["vertices"]) // 2]
    ring = [
        [x + dx / 1000, y + dy / 1000] for dx, dy in [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ]
    area = {"type": "Polygon", "coordinates": [ring]}
    ((detour,),) = stage.post("routes", avoid_area=area, **pair)["routes"]
    assert detour["distance"] > usual["distance"]
    assert np.abs(np.subtract(detour["geometry"]["coordinates"], (x, y))).max(axis=1).min() > 1e-3
    assert stage.post("matrix", avoid_area=area, **pair)["distances"] == [[detour["distance"]]]


def test_steps_add_up_to_the_route(stage, city_file):
    stage.show(Oracle.open(city_file))
    route = stage.get("route", source=0, target=3455, steps=True)
    assert stage.post("routes", sources=[0], targets=[3455], steps=True)["routes"] == [[route]]
    steps, line = route.pop("steps"), route["geometry"]["coordinates"]
    assert (route.pop("ways"), route) == (None, stage.get("route", source=0, target=3455))
    assert (steps[0]["type"], steps[-1]["type"]) == ("depart", "arrive")
    assert (steps[0]["location"], steps[-1]["location"]) == (line[0], line[-1])
    assert sum(step["distance"] for step in steps) == pytest.approx(route["distance"])
    assert set(steps[0]) == set(Step.model_fields)


def test_an_isochrone_holds_what_is_in_range_and_grows(stage, city_file):
    stage.show(city := Oracle.open(city_file))
    lon, lat = city.coordinates(1700)
    everywhere, distances = city.coordinates(city.ids), city.matrix([1700], city.ids)[0]
    for start in {"source": 1700}, {"lon": lon, "lat": lat}:
        features = stage.get("isochrone", max_distance="100,2e2", **start)["features"]
        for limit, feature in zip((100, 200), features, strict=True):
            inside = shapely.intersects_xy(shapely.geometry.shape(feature), *everywhere.T)
            assert feature["properties"] == {"max_distance": limit}
            assert inside[distances < limit].all()
            assert not inside[distances > 1.5 * limit].any()
    for query in "", "&lon=0", "&source=1&lon=0&lat=0", "&lon=50&lat=50":
        reply = stage.client.get(f"/v1/isochrone?max_distance=1{query}")
        assert_problem(reply, 422, "invalid_request")


def test_a_banned_turn_is_honoured(stage):
    banned = [("a", "b", "c", None)]
    stage.show(build(Graph.from_edges(list("abbd"), list("bcdc"), directed=True, turns=banned)))
    assert stage.get("route", source="a", target="c")["vertices"] == list("abdc")
    assert stage.get("next-hop", source="b", target="c", previous="a")["next_hop"] == "d"
    hops = stage.post("next-hops", sources=["b", "b"], targets=["c", "c"], previous=[None, "a"])
    assert hops["next_hops"] == ["c", "d"]
    stuck = {"target": "c", "previous": "a", "avoid_vertices": ["d"]}
    assert stage.post("next-hop", source="b", **stuck)["reachable"] is False


def test_alternatives_are_three_unless_counted_and_a_range_may_be_in_metres(stage, city_file):
    stage.show(city := Oracle.open(city_file))
    pair = {"sources": [0], "targets": [3455], "alternatives": True}
    counts = [len(stage.post("routes", **pair, count=count)["routes"][0]) for count in (None, 1)]
    assert counts == [len(city.alternatives(0, 3455)), 1] != [1, 1]
    how = {"max_distance": 500, "along": "length", "minimize": "length"}
    (metres,) = city.matrix([0], city.ids, along="length", minimize="length")
    found = stage.post("within", sources=[0], **how)["distances"]
    assert found == pytest.approx(np.sort(metres[metres <= 500]))
    area = shapely.geometry.shape(
        stage.get("isochrone", source=0, **how)["features"][0]["geometry"]
    )
    is_inside = shapely.intersects_xy(area, *city.coordinates(city.ids).T)
    assert is_inside.tolist() == (metres <= 500).tolist()


def test_unknown_ids_as_null(stage):
    stage.show(oracle_of("a-b:1 c-d:1"))
    body = {"sources": ["a", "x", "a", "a"], "targets": ["b", "b", "c", 7]}
    assert stage.post("distances", unknown="null", **body) == {
        "distances": [1, None, None, None],
        "lower_bounds": [1, None, None, None],
        "exact": True,
        "unknown": [1, 3],
    }
    assert_problem(stage.client.post("/v1/distances", json=body), 404, "unknown_vertex")


@pytest.mark.parametrize(
    ("route", "fields", "status", "code"),
    [
        ("routes", {"steps": True}, 422, "method_unavailable"),
        ("routes", {"count": 0}, 422, "invalid_request"),
        ("routes", {"targets": []}, 422, "invalid_request"),
        ("routes", {"avoid_edges": [["a"]]}, 422, "invalid_request"),
        ("routes", {"avoid_edges": [["a", "x"]]}, 404, "unknown_vertex"),
        (
            "routes",
            {"sources": ["a"] * 101, "targets": ["b"] * 101, "count": 1000},
            413,
            "too_large",
        ),
        ("distances", {"avoid_vertices": ["x"], "unknown": "null"}, 404, "unknown_vertex"),
        ("matrix", {"avoid_area": {"type": "Polygon"}}, 422, "invalid_request"),
        ("matrix", {"avoid_area": TRIANGLE}, 422, "method_unavailable"),
        ("matrix", {"exclude": ["toll"]}, 422, "method_unavailable"),
        ("matrix", {"sources": [{"lon": 0, "lat": 0}]}, 422, "method_unavailable"),
        ("matrix", {"avoid_edges": [["a", "a"]]}, 422, "invalid_request"),
        ("next-hops", {"previous": []}, 422, "invalid_request"),
        ("next-hops", {"previous": ["a"]}, 422, "invalid_request"),
        ("next-hops", {"method": "bunches"}, 422, "method_unavailable"),
    ],
)
def test_refusals(stage, route, fields, status, code):
    stage.show(oracle_of("a-b:1"))
    body = {"sources": ["a"], "targets": ["b"]} | fields
    assert_problem(stage.client.post(f"/v1/{route}", json=body), status, code)
