"""The page and `/docs` on a server with several graphs and a key, and behind a proxy."""

import http.server
import re
import threading

import numpy as np
import pytest
from playwright.sync_api import expect

from oracle_core import Graph, build
from tests.support.server import serving
from tests.support.stage import assert_problem, oracle_of

KEY = "sésame-42"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployed")
    places = {"vertices": ["a", "b"], "coordinates": np.array([[7.42, 43.73], [7.43, 43.74]])}
    oracles = {
        "car": build(Graph.from_edges(["a"], ["b"], [1], **places)),
        "bike": oracle_of("a-b:2"),
        "boat": oracle_of("x-y:3"),
    }
    for name, oracle in oracles.items():
        oracle.save(folder / f"{name}.oracle")
    (keys := folder / "keys").write_text(KEY, encoding="utf-8")
    files = (folder / f"{name}.oracle" for name in oracles)
    with serving(*files, "--api-key-file", keys) as server:
        yield server


@pytest.fixture(scope="module")
def proxied(server):
    """The address of the server under the prefix /maps/. The proxy adds the key."""

    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            path = self.path.removeprefix("/maps") if self.path.startswith("/maps/") else "/nothing"
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {"X-API-Key": KEY.encode(), "Accept-Encoding": "identity"}
            headers |= {n: self.headers[n] for n in ("Accept", "Content-Type") if n in self.headers}
            reply = server.client.request(self.command, path, content=body, headers=headers)
            self.send_response_only(reply.status_code)
            for header in reply.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(reply.content)

        do_POST = do_GET  # noqa: N815

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_port}/maps/"
        proxy.shutdown()


def test_the_key_is_asked_for_and_kept_out_of_links(visit, server):
    for route in "overview", "viewport", "pair", "reach", "end", "edge", "suggestions":
        assert_problem(server.client.get(f"/explorer/{route}"), 401, "unauthorized")
    tab = visit(f"{server.url}/#graph=bike&source=a&target=b")
    tab.type(key="wrong")
    assert "refused" in tab.text("key-note")
    tab.press("Escape")
    tab.click("#retry")
    tab.type(key=KEY)
    assert (tab.shows("key-dialog"), tab.distance()) == (False, 2)
    assert tab.run_command(API_KEY=KEY)["distance"] == 2
    assert "same-42" not in " ".join([*tab.requests, tab.copied("link"), tab.text("command")])
    tab.page.reload()
    assert tab.settled().distance() == 2


def test_the_graph_is_picked_behind_a_proxy_with_a_prefix(visit, proxied):
    tab = visit(f"{proxied}#source=b&target=a")
    tab.page.select_option("#graph", "bike")
    assert (tab.settled().ends(), tab.distance()) == (("b", "a"), 2)
    assert tab.run_command()["distance"] == 2

    # A large graph takes a while to open.
    held = []
    tab.page.route("**/overview?*", lambda route: held.append(route))
    with tab.page.expect_request("**/overview?*"):
        tab.page.select_option("#graph", "boat")
    assert (tab.page.input_value("#graph"), tab.text("facts")) == ("boat", "Reading the graph…")
    assert tab.distance() is None
    held[0].continue_()
    assert (set(tab.settled().ends()), tab.distance()) == ({"x", "y"}, 3)
    tab.page.unroute("**/overview?*")
    tab.page.go_back()
    assert (tab.settled().page.input_value("#graph"), tab.distance()) == ("bike", 2)


def test_a_link_to_an_unknown_graph_shows_the_first(visit, proxied):
    tab = visit(f"{proxied}#graph=train&source=x")
    assert (tab.page.input_value("#graph"), tab.distance()) == ("car", 1)
    assert "no graph named “train”" in tab.text("notice")


def test_the_docs_work_at_the_first_click(visit, proxied):
    """One route of each shape. `test_docs.py` sends the example of every route."""
    page = visit(proxied).page
    page.click("header a")
    expected = {
        "/v1/distance": ("distance", 1),
        "/v1/distances": ("distances", [1, 1]),
        "/table/v1/{profile}/{coordinates}": ("durations", [[0, 1], [1, 0]]),
    }
    for path, (name, value) in expected.items():
        route = page.locator(".opblock", has=page.locator(f"[data-path='{path}']"))
        route.locator(".opblock-summary-control").click()
        example = route.locator("tr:has(.required) input, textarea").last
        expect(example).not_to_have_value("", timeout=90_000)
        with page.expect_response(re.compile(re.escape(proxied) + "(table/)?v1/")) as answered:
            route.locator(".execute").click()
        assert answered.value.json()[name] == value
