"""`create_app` as an ordinary FastAPI app: mounted, guarded, traced, and under plain uvicorn."""

import os
import re
import socket
import subprocess
import sys
import threading
from typing import Annotated

import httpx
import pytest
from fastapi import Depends, FastAPI, HTTPException, Response
from fastapi.routing import iter_route_contexts
from fastapi.security import APIKeyQuery
from fastapi.testclient import TestClient
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

from oracle_core import ArgumentError, InputError, Oracle, UnknownVertexError
from service import create_app
from service.served import Served
from tests.support.manual import follow
from tests.support.server import ROOT
from tests.support.stage import assert_problem, oracle_of

DISTANCE = "/v1/distance?source=a&target=b"
OPEN = {"/", "/assets/{name}", "/docs", "/docs/assets/{name}", "/openapi.json", "/health", "/ready"}


def test_mounted_with_no_lifespan_it_serves_all_under_the_prefix(city_file):
    site = FastAPI()
    site.mount("/a/b", create_app(city_file, max_pairs=3))
    client = TestClient(site)
    for _ in range(2):
        assert client.get("/a/b/v1/distance?source=0&target=3455").json()["distance"] == 877.3
    assert client.get("/a/b/route/v1/x/0.01,0.01;0.06,0.04").json()["code"] == "Ok"
    assert client.get("/a/b/route/v2/x/0,0").json()["code"] == "InvalidVersion"
    assert client.get("/a/b/explorer/overview").json()["info"]["vertices"] == 3456
    assert_problem(client.post("/a/b/v1/matrix", json={"sources": [0] * 4}), 413, "too_large")
    assert_problem(client.get("/a/b/nothing"), 404, "not_found")
    assert client.put("/a/b/v1/route").headers["allow"] == "GET, HEAD, POST"
    for page in "/a/b", "/a/b/docs":
        reply = client.get(page)
        links = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", reply.text)
        assert len(links) > 3
        assert [link for link in links if not client.get(reply.url.join(link)).is_success] == []
    metrics = client.get("/a/b/metrics").text
    assert '{graph="city",route="/v1/distance",status="200"} 2.0' in metrics


@pytest.mark.parametrize("guard", ["dependency", "key"])
def test_a_guard_covers_every_route_that_reveals_data(pair_file, tmp_path, guard):
    async def check(token: Annotated[str, Depends(APIKeyQuery(name="token"))]):
        if token != "good":
            raise HTTPException(403, "not you")

    (keys := tmp_path / "keys").write_text("key")
    how = {"api_key_file": keys} if guard == "key" else {"dependencies": [Depends(check)]}
    app = create_app(pair_file, update_key_file=keys, cache_dir=tmp_path, **how)
    client = TestClient(app)
    credentials = {"headers": {"X-API-Key": "key"}} if guard == "key" else {}
    url = DISTANCE + "&token=good" * (guard != "key")
    for _ in range(2):
        assert client.get(url, **credentials).json()["distance"] == 1
    assert_problem(client.get(DISTANCE), 401, "unauthorized")
    assert_problem(client.get(f"{url}&tokne=1", **credentials), 422, "invalid_request", "tokne")
    for route in iter_route_contexts(app.routes):
        for method in route.methods:
            reply = client.request(method, route.path, json={} if method != "GET" else None)
            assert (reply.status_code == 401) == (route.path not in OPEN), route.path
            assert "oracle-id" not in reply.headers
    assert '"a"' not in client.get("/openapi.json").text
    assert '"a"' in client.get("/docs/openapi.json?token=good", **credentials).text
    if guard == "dependency":
        assert_problem(client.get(f"{DISTANCE}&token=bad"), 403, "forbidden", "not you")


@pytest.mark.parametrize("method", ["auto", "approximate", "tree"])
def test_the_shortcut_replies_as_the_route_does_and_inside_the_users_middleware(method):
    app, seen = create_app(oracle_of("a-b:1 b-c:2 d-e:1"), default_method=method), []

    @app.middleware("http")
    async def note(request, call_next):
        reply = await call_next(request)
        seen.append("route" in request.scope)
        return reply

    client = TestClient(app, headers={"X-Request-Id": "same"})
    for route in "distance", "next-hop":
        for target in "c", "a", "e", "unknown":
            routed = client.get(f"/v1/{route}?target={target}&source=a")
            direct = client.get(f"/v1/{route}?source=a&target={target}&graph=graph1")
            assert (direct.content, dict(direct.headers)) == (routed.content, dict(routed.headers))
            assert seen[-2:] == [True, target == "unknown"]


def test_a_direct_call_replies_as_the_routers_do(city_file, tmp_path):
    (keys := tmp_path / "keys").write_text("key")
    how = {"api_key_file": keys, "max_pairs": 3, "cache_dir": tmp_path}
    guards = [], [Depends(lambda: None)]  # Any dependency sends every request through the routers.
    apps = [create_app(city_file, dependencies=each, **how) for each in guards]
    for app in apps:
        app.add_exception_handler(UnknownVertexError, lambda *_: Response("mine", 418))
    clients = [TestClient(app, headers={"X-Request-Id": "same"}) for app in apps]
    key, route = {"X-API-Key": "key"}, "/route/v1/driving/0.01,0.01;0.06,0.04"
    tag = clients[0].get(route, headers=key).headers["etag"]
    clients[1].get(route, headers=key)
    cases = [
        (200, "GET", f"{route}?steps=true", key),
        (200, "HEAD", f"{route}?overview=false", key),
        (200, "GET", "/nearest/v1/city/0.01,0.01", key),
        (200, "GET", "/v1/route?source=0&target=9", key),
        (304, "GET", route, key | {"If-None-Match": tag}),
        (401, "GET", route, {}),
        (400, "GET", f"{route};0.01,0.01;0.06,0.04", key),
        (400, "GET", f"{route}?step=true", key),
        (400, "GET", "/route/v1/driving/0.01,0.01/more", key),
        (405, "PUT", route, key),
        (418, "GET", "/v1/route?source=0&target=x", key),
        (422, "GET", "/v1/route?source=0&target=%ff", key),
    ]
    for status, method, url, headers in cases:
        direct, routed = (client.request(method, url, headers=headers) for client in clients)
        assert direct.status_code == routed.status_code == status, url
        assert (direct.content, dict(direct.headers)) == (routed.content, dict(routed.headers))
    texts = (client.get("/metrics", headers=key).text for client in clients)
    direct, routed = (re.findall("ramsey_oracle_requests_total{.*", text) for text in texts)
    assert direct == routed != []


def test_a_new_version_is_described_off_the_event_loop(monkeypatch):
    client, threads, info = TestClient(create_app(oracle_of("a-b:1"))), [], Served.info.func

    def noted(served):
        threads.append(threading.current_thread().name)
        return info(served)

    assert client.get("/v1/vertices").is_success  # It waits for the warming, which reads info too.
    monkeypatch.setattr(Served, "info", property(noted))
    assert client.get("/v1/graphs").json()["graphs"][0]["info"]["vertices"] == 2
    assert [name.partition("_")[0] for name in threads] == ["small"]


def test_each_request_is_a_span_that_is_named_for_its_route():
    provider, exporter = TracerProvider(), InMemorySpanExporter()
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    app = create_app(oracle_of("a-b:1"), telemetry={"tracer_provider": provider})
    with TestClient(app) as client:
        for _ in range(3):
            client.get(DISTANCE)
    roots = [span.name for span in exporter.get_finished_spans() if span.parent is None]
    assert roots == ["GET /v1/distance"] * 3


def test_a_bug_is_a_500_that_the_log_has_under_the_requests_id(monkeypatch, caplog):
    client = TestClient(create_app(oracle_of("a-b:1")), raise_server_exceptions=False)
    monkeypatch.setattr(Oracle, "estimate", lambda *_, **__: 1 / 0)
    assert_problem(reply := client.get(DISTANCE), 500, "internal_error")
    (record,) = [record for record in caplog.records if record.message == "A request failed"]
    assert record.fields["request_id"] == reply.headers["x-request-id"]
    assert record.exc_info[0] is ZeroDivisionError


def test_graphs_and_settings_come_from_arguments_or_else_variables(pair_file, monkeypatch):
    monkeypatch.setenv("RAMSEY_ORACLE_MAX_PAIRS", "1")
    monkeypatch.setenv("RAMSEY_ORACLE_MAX_MATRIX_CELLS", "1")
    app = create_app({"slow": oracle_of("a-b:5")}, str(pair_file), max_pairs=2)
    client = TestClient(app)
    assert [client.get(DISTANCE + q).json()["distance"] for q in ("", "&graph=pair")] == [5, 1]
    reply = client.post("/v1/matrix", json={"sources": ["a", "b"]})
    assert_problem(reply, 413, "too_large", "--max-matrix-cells")
    for wrong in {"max_pears": 1}, {"max_pairs": 0}, {"search_seconds": float("nan")}:
        with pytest.raises(ArgumentError, match=next(iter(wrong))):
            create_app(pair_file, **wrong)
    with pytest.raises(InputError, match="no such file"):
        create_app("missing.oracle")


def test_plain_uvicorn_runs_it(pair_file):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-m", "uvicorn", "--factory", "service:create_app"]
        command += ["--fd", str(listener.fileno())]
        env = os.environ | {"RAMSEY_ORACLE_FILE": str(pair_file)}
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with (
            subprocess.Popen(command, cwd=ROOT, env=env, pass_fds=[listener.fileno()]) as process,
            httpx.Client(base_url=url, trust_env=False, timeout=250) as client,
        ):
            try:
                assert client.get("/ready").json() == {"status": "ok"}
                assert client.get(DISTANCE).json()["distance"] == 1
            finally:
                process.kill()


def test_the_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(follow("guides/fastapi.md").printed) == 3
