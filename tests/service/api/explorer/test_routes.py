"""The page's files and data, over HTTP."""

import re
from pathlib import Path

import pytest

import service.api.explorer
from tests.support.stage import assert_problem

STATIC = Path(service.api.explorer.__file__).parent / "static"
VIEWPORT = {"x": 0, "y": -0.05, "scale": 10_000, "width": 800, "height": 600}


def test_the_api_document_has_none_of_the_routes(stage):
    paths = stage.client.get("/openapi.json").json()["paths"]
    assert "/v1/distance" in paths
    assert [path for path in paths if re.match("/$|/explorer|/assets", path)] == []


def test_every_file_is_served_under_the_policy_and_can_be_cached(stage):
    files = {"/": STATIC / "index.html"} | {f"/assets/{f.name}": f for f in STATIC.iterdir()}
    for path, file in files.items():
        reply = stage.client.get(path)
        assert reply.content == file.read_bytes()
        policy = reply.headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert not re.search(r"unsafe|\*|:", policy)
        again = stage.client.get(path, headers={"If-None-Match": reply.headers["etag"]})
        assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["nothing.js", "..%2Fpage.py", "..%2F..%2Fexplorer%2Foverview"])
def test_there_are_no_other_files(stage, name):
    assert_problem(stage.client.get(f"/assets/{name}"), 404, "not_found")


@pytest.mark.parametrize(
    ("route", "parameters", "status", "code"),
    [
        ("viewport", VIEWPORT | {"limit": 10**6}, 422, "invalid_request"),
        ("viewport", VIEWPORT | {"scale": 0}, 422, "invalid_request"),
        ("viewport", VIEWPORT | {"x": "nan"}, 422, "invalid_request"),
        ("viewport", VIEWPORT | {"layer": "tree", "end": "x"}, 404, "unknown_vertex"),
        ("end", {"x": "inf", "y": 0, "scale": 1}, 422, "invalid_request"),
        ("pair", {"source": 0}, 422, "invalid_request"),
        ("pair", {"source": 0, "target": 0, "closed": "[1]"}, 422, "invalid_request"),
        ("reach", {"source": "00"}, 404, "unknown_vertex"),
        ("reach", {"source": 0, "radius": -1}, 422, "invalid_request"),
        ("reach", {"source": 0, "method": "bunches"}, 422, "method_unavailable"),
    ],
)
def test_bad_requests_are_problems(stage, city, route, parameters, status, code):
    assert_problem(stage.client.get(f"/explorer/{route}", params=parameters), status, code)


@pytest.mark.parametrize("layer", ["route", "tree", "clusters", "within"])
def test_a_window_with_nothing_in_it_is_an_empty_viewport(stage, city, layer):
    parameters = VIEWPORT | {"x": 100_000, "scale": 1e10, "layer": layer, "end": 0}
    drawn = stage.client.get("/explorer/viewport", params=parameters).json()
    assert drawn["lines"]["points"] == drawn["dots"]["points"] == []
