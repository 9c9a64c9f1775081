"""Several graphs in one server."""

import shutil

import pytest

from tests.support.server import run_command, serving, wait_for
from tests.support.stage import assert_problem, oracle_of

DISTANCE = "/v1/distance?source=a&target=b"
TRIP = "0.01,0.01;0.06,0.04"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, city_file):
    folder = tmp_path_factory.mktemp("graphs")
    oracle_of("a-b:1").save(folder / "car.oracle")
    oracle_of("a-b:2").save(folder / "on foot.oracle")
    shutil.copy(city_file, folder / "city.oracle")
    (folder / "bike.oracle").write_text("not yet")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    files = [folder / f"{name}.oracle" for name in ("car", "on foot", "city", "bike")]
    with serving(*files, "--reload-seconds", 0.02, "--access-log") as server:
        yield server


def test_each_route_takes_the_graph_and_the_first_is_the_default(server):
    client = server.client
    listed = {graph["name"]: graph["info"] for graph in client.get("/v1/graphs").json()["graphs"]}
    assert list(listed) == ["car", "on foot", "city", "bike"]
    for query, name, expected in (
        ("", "car", 1),
        ("graph=car", "car", 1),
        ("%67raph=on+foot", "on foot", 2),
    ):
        single = client.get(f"{DISTANCE}&{query}".rstrip("&"))
        batch = client.post(f"/v1/matrix?{query}", json={"sources": ["a"], "targets": ["b"]})
        assert single.json()["distance"] == batch.json()["distances"][0][0] == expected
        assert single.headers["oracle-id"] == batch.headers["oracle-id"] == listed[name]["id"]
        assert client.get(f"/v1/info?{query}").json() == listed[name]


def test_no_mistake_gets_the_default_graphs_answer(server):
    client, body = server.client, {"sources": ["a"]}
    assert_problem(client.get(f"{DISTANCE}&graph=bus"), 404, "unknown_graph", "'on foot'")
    assert_problem(client.get(f"{DISTANCE}&graph="), 404, "unknown_graph")
    assert_problem(client.get(f"{DISTANCE}&graph=car&graph=city"), 422, "invalid_request", "twice")
    assert_problem(client.post("/v1/matrix?grahp=city", json=body), 422, "invalid_request", "graph")
    reply = client.post("/v1/matrix", json=body | {"graph": "city"})
    assert_problem(reply, 422, "invalid_request", "graph")


@pytest.mark.parametrize(
    ("profile", "query", "code"),
    [
        ("city", "", "Ok"),
        ("driving", "?graph=city", "Ok"),
        ("driving", "", "InvalidOptions"),  # The default graph has no coordinates.
        ("cycling", "", "InvalidValue"),
        ("car", "?graph=city", "InvalidQuery"),
    ],
)
def test_an_osrm_profile_picks_the_graph(server, profile, query, code):
    assert server.client.get(f"/route/v1/{profile}/{TRIP}{query}").json()["code"] == code


def test_each_reloads_by_itself_and_a_bad_file_harms_no_other(server, folder):
    def ask(name):
        return server.client.get(f"{DISTANCE}&graph={name}")

    def counted(name, outcome, count):
        series = f'ramsey_oracle_reloads_total{{graph="{name}",outcome="{outcome}"}} {count}.0'
        return series in server.client.get("/metrics").text

    assert_problem(ask("bike"), 503, "graph_unavailable", "'bike'")
    assert server.logged("Not serving")[0]["graph"] == "bike"
    assert counted("car", "refused", 0)
    (folder / "damaged").write_text("damaged")
    (folder / "damaged").replace(folder / "car.oracle")
    oracle_of("a-b:3").save(folder / "bike.oracle")
    wait_for(lambda: ask("bike").json().get("distance") == 3)
    wait_for(lambda: counted("car", "refused", 1) and counted("bike", "loaded", 1))
    assert server.logged("Keeping")[0]["graph"] == "car"
    assert ask("car").json()["distance"] == 1
    assert counted("city", "loaded", 0)
    series = 'ramsey_oracle_requests_total{graph="bike",route="/v1/distance",status="200"} 1.0'
    assert series in server.client.get("/metrics").text
    assert {"bike", "car", None} <= {record["graph"] for record in server.logged("request")}


def test_two_files_of_one_name_or_a_missing_one_stop_the_start(pair_file, folder):
    for other, message in (
        (folder / "pair.csv", "both be served as 'pair'"),
        (folder / "x", "no such"),
    ):
        result = run_command("serve", pair_file, other, "--port", 0)
        assert result.returncode
        assert message in result.stderr
