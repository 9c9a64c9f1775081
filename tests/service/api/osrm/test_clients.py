"""routingpy as it is, and VROOM's requests byte for byte."""

import itertools
import json

import numpy as np
import pytest
from routingpy import OSRM
from routingpy.exceptions import RouterApiError
from routingpy.utils import decode_polyline5

from oracle_core import build, read_graph
from tests.support.places import metres_apart

LANDMARKS = {
    "monaco": [(7.4206, 43.7315), (7.4276, 43.7395), (7.4155, 43.7277), (7.4371, 43.7480)],
    "andorra": [(1.5218, 42.5063), (1.7334, 42.5428), (1.4912, 42.4637), (1.5332, 42.5562)],
}
VROOM_QUERIES = {
    "table": "annotations=duration,distance",
    "route": "alternatives=false&steps=false&overview=full&continue_straight=false",
}


@pytest.mark.parametrize("country", LANDMARKS)
def test_routingpy_gets_directions_and_matrices(osrm, shared_data, country):
    oracle = build(read_graph(shared_data / f"graphs/{country}.osm.pbf", profile="car"))
    osrm.show(oracle)
    stops, client = LANDMARKS[country], OSRM(base_url=osrm.server.url)
    matrix, crow = client.matrix(stops), metres_apart(stops, stops)
    seconds = oracle.matrix(oracle.locate(*np.transpose(stops)))
    np.testing.assert_allclose(matrix.durations, seconds, atol=0.00501)
    for row, column in itertools.permutations(range(4), 2):
        ends = [stops[row], stops[column]]
        seconds, metres = matrix.durations[row][column], matrix.distances[row][column]
        assert crow[row, column] - 200 < metres < 4 * crow[row, column]
        assert 20 < 3.6 * metres / seconds < 90
        simple = client.directions(ends)
        assert (simple.duration, simple.distance) == (int(seconds), int(metres))
        assert metres_apart([simple.geometry[0], simple.geometry[-1]], ends).trace() < 200
        for geometries in "polyline6", "geojson":
            full = client.directions(ends, overview="full", geometries=geometries)
            (route,) = full.raw["routes"]
            assert (route["duration"], route["distance"]) == (seconds, metres)
            drawn = metres_apart(full.geometry[:-1], full.geometry[1:]).trace()
            assert drawn == pytest.approx(metres, rel=1e-3)
            assert len(full.geometry) > len(simple.geometry)
    part = client.matrix(stops, sources=[2, 0], destinations=[1], radiuses=[500] * 4)
    assert part.distances == [[matrix.distances[2][1]], [matrix.distances[0][1]]]
    with pytest.raises(RouterApiError, match="swapped"):
        client.directions([stop[::-1] for stop in stops])
    (leg,) = client.directions(stops[:2], steps=True, annotations=True).raw["routes"][0]["legs"]
    assert any(step["name"] for step in leg["steps"])


def _as_vroom(server, service, points):
    coordinates = ";".join(f"{lon:f},{lat:f}" for lon, lat in points)
    radiuses = ";".join(["35000"] * len(points))
    request = (
        f"GET /{service}/v1/car/{coordinates}?{VROOM_QUERIES[service]}&radiuses={radiuses}"
        " HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: */*\r\nConnection: close\r\n\r\n"
    )
    raw = server.exchange(request.encode())
    return json.loads(raw[raw.index(b"{") : raw.rindex(b"}") + 1])


def test_vroom_gets_a_table_of_a_thousand_stops_and_the_route_through_them(osrm, city):
    points = np.random.default_rng(0).uniform((0, 0), (0.07, 0.047), (1000, 2)).round(6)
    places = city.locate(*points.T)
    table = _as_vroom(osrm.server, "table", points)
    assert table["code"] == "Ok"
    for name, along in ("durations", "weight"), ("distances", "length"):
        np.testing.assert_allclose(table[name], city.matrix(places, along=along), atol=0.0501)

    reply = _as_vroom(osrm.server, "route", points)
    assert reply["code"] == "Ok"
    route = reply["routes"][0]
    for name in "duration", "distance":
        assert [leg[name] for leg in route["legs"]] == np.diagonal(table[f"{name}s"], 1).tolist()
    assert metres_apart(decode_polyline5(route["geometry"])[-1:], points[-1:]) < 400


def test_vroom_can_tell_which_stop_is_off_the_map(osrm, city):
    error = _as_vroom(osrm.server, "table", [(0.01, 0.01), (0.02, 0.02), (3, 3)])
    assert error["code"] == "NoSegment"
    assert error["message"] == "Could not find a matching segment for coordinate 2"
