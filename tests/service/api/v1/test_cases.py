"""Small inputs, of kinds that have tripped other tools, with their right answers."""

import numpy as np
import pytest

from oracle_core import Graph, build, read_graph
from tests.support.stage import assert_problem, oracle_of

METHODS = ["auto", "ramsey", "tree", "exact"]


def built(folder, text, name="graph.csv", nodes=None, **reading):
    (folder / name).write_text(text)
    if nodes is not None:
        reading["coordinates"] = folder / "nodes.csv"
        reading["coordinates"].write_text(nodes)
    return build(read_graph(folder / name, **reading))


def assert_distance(stage, source, target, expected, methods=METHODS):
    for method in methods:
        pair = {"source": source, "target": target, "method": method}
        reply, route = stage.get("distance", **pair), stage.get("route", **pair)
        cells = stage.post("matrix", sources=[source], targets=[target], method=method)
        assert (reply["source"], reply["target"]) == (source, target)
        assert reply["lower_bound"] <= expected <= reply["distance"] == cells["distances"][0][0]
        if method in ("auto", "exact"):
            assert reply["distance"] == route["distance"] == expected


def hops(stage, source, target, method):
    seen = [source]
    while hop := stage.get("next-hop", source=seen[-1], target=target, method=method)["next_hop"]:
        assert hop not in seen
        seen.append(hop)
    return seen


@pytest.mark.parametrize(
    ("edges", "source", "target", "expected"),
    [
        ("a-b:7 b-a:2 a-b:5 b-c:1", "a", "c", 3),
        ("a-b:0 b-c:0 c-a:0 c-d:3 a-d:9", "a", "b", 0),
        ("a-b:0 b-c:0 c-a:0 c-d:3 a-d:9", "a", "d", 3),
        ("a-b:1e-9 b-c:1e-9 a-c:5e-9", "a", "c", 2e-9),
        ("a-b:2000000000 b-c:2000000000 c-d:2000000001", "a", "d", 6000000001),
        ("a-b:0.1 b-c:0.2 a-c:0.3 c-d:1e16", "a", "c", 0.3),
        ("007-7:1 7-NA:2 NA-null:3 null-1e5:4 1e5-100000:5", "007", "100000", 15),
        ("a-b:2 b-c:2 a-c:5", "a", "c", 4),
    ],
)
def test_distances_and_hops_that_end(stage, edges, source, target, expected):
    oracle = oracle_of(edges)
    stage.show(oracle)
    assert_distance(stage, source, target, expected)
    last = oracle.ids[-1]
    for method in METHODS:
        for vertex in oracle.ids:
            assert hops(stage, vertex, last, method)[-1] == last
            assert hops(stage, last, vertex, method)[-1] == vertex


@pytest.mark.parametrize("method", METHODS)
def test_no_path_loops_and_lone_vertices(stage, method):
    stage.show(oracle_of("a-a:4 a-b:1 c-d:1 z-z:2"))
    for source, target in ("a", "d"), ("z", "a"):
        for route, field in (
            ("distance", "distance"),
            ("route", "vertices"),
            ("next-hop", "next_hop"),
        ):
            reply = stage.get(route, source=source, target=target, method=method)
            assert (reply["reachable"], reply[field]) == (False, None)
    rows = stage.post("matrix", sources=["a"], targets=["a", "d"], method=method)["distances"]
    assert rows == [[0, None]]
    stay = stage.get("route", source="a", target="a", method=method)
    assert (stay["distance"], stay["vertices"], stay["edges"]) == (0, ["a"], [])
    assert stage.get("next-hop", source="a", target="a", method=method)["reachable"]


def test_holes_are_not_cast_to_integers(stage):
    stage.show(oracle_of("a-b:1 c-d:1"))
    body = {"sources": ["a"], "targets": ["b", "d"], "dtype": "int64"}
    assert_problem(
        stage.client.post("/v1/matrix", json=body), 422, "invalid_request", "unreachable"
    )
    reply = stage.client.post("/v1/matrix", json=body | {"unreachable": 2**63 - 1})
    assert reply.text == '{"distances":[[1,9223372036854775807]],"exact":true}'


def test_repeats_in_a_matrix(stage):
    stage.show(oracle_of("a-b:1 b-c:2"))
    rows = stage.post("matrix", sources=list("cac"), targets=list("bba"))["distances"]
    assert rows == [[2, 2, 3], [1, 1, 0], [2, 2, 3]]


def test_long_ids_are_echoed_digit_for_digit(stage):
    ids = ["9007199254740992", "9007199254740993", "18446744073709551615"]
    stage.show(build(Graph.from_edges(ids[:2], ids[1:], [4, 1])))
    assert stage.get("route", source=ids[0], target=ids[2])["vertices"] == ids
    numbers = list(map(int, ids))
    assert stage.post("matrix", sources=numbers[:1], targets=numbers)["distances"] == [[0, 4, 5]]


def test_ids_stay_text(stage, tmp_path):
    rows = "C#,F#,2\nF#,New York,3\nNew York,São Paulo,1\nSão Paulo,a/b&c=+<i>,1\n"
    stage.show(built(tmp_path, "source,target,weight\n" + rows))
    assert_distance(stage, "C#", "New York", 5)
    assert_distance(stage, "São Paulo", "a/b&c=+<i>", 1)


def test_007_is_not_7(stage):
    stage.show(build(Graph.from_edges([7], [8])))
    for vertex in "007", "7.0", " 7", "+7", "", str(2**70):
        reply = stage.client.get("/v1/distance", params={"source": vertex, "target": 8})
        assert_problem(reply, 404, "unknown_vertex", repr(vertex))
        reply = stage.client.post("/v1/matrix", json={"sources": [8, vertex]})
        assert_problem(reply, 404, "unknown_vertex", repr(vertex))


@pytest.mark.parametrize("there", [1, 0])
def test_each_direction_keeps_its_weight(stage, there):
    stage.show(build(Graph.from_edges(["a", "b"], ["b", "a"], [there, 9], directed=True)))
    assert_distance(stage, "a", "b", there, ["auto", "exact"])
    assert_distance(stage, "b", "a", 9, ["auto", "exact"])
    reply = stage.client.get("/v1/distance?source=a&target=b&method=ramsey")
    assert_problem(reply, 422, "method_unavailable", "--undirected")


def test_a_long_path_and_a_large_matrix(stage):
    ids = np.arange(100_001)
    stage.show(build(Graph.from_edges(ids[:-1], ids[1:])))
    assert stage.get("distance", source=0, target=300)["distance"] == 300
    assert stage.get("route", source=0, target=100_000)["vertices"] == list(map(str, ids))
    reply = stage.client.post("/v1/matrix", json={"sources": ids[:3000].tolist()})
    assert_problem(reply, 413, "too_large", "1,000,000 (--max-matrix-cells)")


def test_length_is_along_the_fastest_path(stage, tmp_path):
    text = "source,target,time,metres\na,b,1,50\nb,c,1,50\na,c,5,10\n"
    stage.show(built(tmp_path, text, weight_column="time", length_column="metres"))
    route = stage.get("route", source="a", target="c")
    assert (route["distance"], route["length"]) == (2, 100)
    assert stage.post("matrix", sources=["a"], targets=["c"], along="length")["distances"] == [
        [100]
    ]


def test_snapping_avoids_islands_and_refuses_swapped_coordinates(stage, tmp_path):
    nodes = "id,lon,lat\na,1.50,42.50\nb,1.51,42.50\nstub,1.51,42.501\n"
    text = "source,target,weight\na,b,1\nb,a,1\nb,stub,1\n"
    stage.show(built(tmp_path, text, nodes=nodes, directed=True))
    snapped = stage.post("snap", lon=[1.50, 1.51], lat=[42.50, 42.501])
    assert snapped["vertices"] == ["a", "b"]
    assert snapped["distances"] == pytest.approx([0, 111.2], abs=0.1)
    assert stage.post("snap", lon=1.51, lat=42.501, anywhere=True)["vertices"] == ["stub"]
    reply = stage.client.post("/v1/snap", json={"lon": [42.50], "lat": [1.50]})
    assert_problem(reply, 422, "invalid_request", "swapped")
