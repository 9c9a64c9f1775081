"""The page and `/docs` of an app that another FastAPI app mounts, behind that app's own guard."""

import contextlib
import re
import socket
import threading
from typing import Annotated

import pytest
import uvicorn
from fastapi import Cookie, Depends, FastAPI, HTTPException
from fastapi.security import APIKeyQuery, HTTPAuthorizationCredentials, HTTPBearer
from playwright.sync_api import expect

from service import create_app
from tests.support.maps import map_oracle, town

TOKEN = "token-of-ann"


def require(token):
    if token != TOKEN:
        raise HTTPException(403, "this token is not known")


async def by_bearer(given: Annotated[HTTPAuthorizationCredentials, Depends(HTTPBearer())]):
    require(given.credentials)


async def by_query(token: Annotated[str, Depends(APIKeyQuery(name="token"))]):
    require(token)


async def by_cookie(session: Annotated[str, Cookie()] = ""):
    require(session)


GUARDS = {"bearer": by_bearer, "query": by_query, "cookie": by_cookie}


@pytest.fixture(scope="module")
def streets(tmp_path_factory):
    return map_oracle(tmp_path_factory.mktemp("mounted"), *town({1112: "highway=primary"}))


@pytest.fixture(scope="module")
def site(streets):
    app = FastAPI()
    for name, guard in GUARDS.items():
        app.mount(f"/maps/{name}", create_app(streets, dependencies=[Depends(guard)]))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener, contextlib.ExitStack() as stack:
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/maps"


def test_the_page_works_under_the_prefix_and_answers_from_public_routes(visit, site, streets):
    tab = visit(f"{site}/bearer#source=12&target=43")
    tab.type(key=TOKEN)
    truth = streets.distance(12, 43)
    assert tab.distance() == tab.run_command(API_KEY=TOKEN)["distance"] == truth
    assert tab.pixels_in("route-exact")[0] > 500
    assert tab.text("keys").startswith("Fastest route")
    tab.click("#close-edge")
    tab.choose_view("tour")
    assert tab.text("hint") == "Click the graph to add a stop."
    for view in "alternatives", "within", "tour":
        tab.follow(f"source=12&target=43&via=33&view={view}")
        assert (tab.distance() > 0, tab.shows("problem")) == (True, False)
        assert tab.text("command").startswith(f"curl '{site}/bearer/v1/")
    assert all(request.startswith(f"{site}/bearer") for request in tab.requests)


def test_a_map_of_times_takes_a_radius_in_kilometres(visit, site):
    tab = visit(f"{site}/bearer/#source=12&view=within&radius=45")
    tab.type(key=TOKEN)
    tab.page.select_option("#radius-unit", "km")
    tab.type(radius=0.45)
    # The blocks are 200 m long: four junctions lie one block from 12 or at it, and four two blocks.
    assert tab.distance() == len(tab.run_command(API_KEY=TOKEN)["vertices"]) == 8
    assert tab.text("story-title") == "8 vertices within 450 m of A, by the shortest way"
    assert "outline" in tab.text("story-text")
    tab.page.reload()
    assert (tab.settled().distance(), tab.page.input_value("#radius")) == (8, "0.45")
    tab.page.select_option("#radius-unit", "min")
    assert "within 27 s of A" in tab.settled().text("story-title")


@pytest.mark.parametrize("guard", GUARDS)
def test_the_docs_get_real_examples_once_the_guard_lets_the_user_in(visit, site, guard):
    page = visit(f"{site}/{guard}/").page
    if guard == "cookie":
        page.context.add_cookies([{"name": "session", "value": TOKEN, "url": site}])
    page.goto(f"{site}/{guard}/docs")
    if guard != "cookie":
        expect(page.locator(".info")).to_contain_text("made up", timeout=90_000)
        page.click(".auth-wrapper .authorize")
        page.locator(".auth-container input").fill(TOKEN)
        page.locator(".auth-container .authorize").click()
        page.locator(".close-modal").click()
    block = page.locator(".opblock", has=page.locator("[data-path='/v1/distance']")).first
    block.locator(".opblock-summary-control").click()
    field = block.locator("tr:has(.required) input").last
    expect(field).to_have_value(re.compile("^[1-4][1-4]$"), timeout=90_000)
    expect(page.locator(".info")).not_to_contain_text("made up")
    with page.expect_response(re.compile("/v1/distance")) as answered:
        block.locator(".execute").click()
    assert answered.value.json()["distance"] > 0
