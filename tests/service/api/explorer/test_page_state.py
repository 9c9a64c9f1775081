"""The page never shows an answer to another question, and says plainly what has gone wrong."""

from itertools import pairwise

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe

from oracle_core import Graph, build
from tests.support.server import paused
from tests.support.stage import oracle_of


def test_the_answer_follows_typing_or_is_withdrawn(stage, visit, city):
    tab = visit("source=1&target=2")
    tab.page.fill("#source", "100")
    tab.page.fill("#target", "200")
    assert tab.settled().distance() == city.distance(100, 200)

    tab.page.clock.install()
    with paused(stage.server.workers()[0]):
        with tab.page.expect_request("**/explorer/end?*"):
            tab.page.fill("#target", "300")
        assert (tab.distance(), tab.shows("proof"), tab.shows("command")) == (None, False, False)
        tab.page.clock.fast_forward(16_000)
        tab.page.wait_for_selector("#problem:has-text('did not answer in time')")
    tab.page.clock.fast_forward(5000)
    tab.page.wait_for_selector("#problem", state="hidden")
    assert tab.settled().distance() == city.distance(100, 300)


def test_a_new_file_keeps_the_ends_and_loses_no_click(stage, visit):
    stage.show(oracle_of("a-b:1 b-c:2"))
    # The page's regular check runs when the test says so, and can hide no missing request.
    tab = visit("source=a&target=c", script="setInterval = (check) => window.checkServer = check")
    stage.show(oracle_of("a-b:10 b-c:20"))
    tab.page.focus("#target")
    tab.press("Enter")
    assert (tab.distance(), "new file" in tab.text("notice")) == (30, True)
    stage.show(oracle_of("a-b:3 b-c:4"))
    tab.choose_method("auto")
    assert tab.distance() == 7
    stage.show(oracle_of("a-b:3 b-c:5"))
    tab.click("#zoom-in")
    assert tab.distance() == 8

    stage.show(oracle_of("a-b:5"))
    tab.page.evaluate("checkServer()")
    tab.page.wait_for_selector("#problem")
    assert (tab.settled().ends(), tab.text("problem")) == (
        ("a", "c"),
        "B, “c”, is not in this graph.",
    )
    stage.show(oracle_of("a-a:1"))
    tab.click("#map")
    assert (tab.ends(), tab.distance()) == (("a", "a"), 0)


def test_the_banner_stays_while_the_server_is_down_and_the_click_is_retried(visit, city):
    tab = visit("source=0&target=1")
    tab.page.route("**/*", lambda route: route.abort())
    tab.click("#map")
    tab.click("#retry")
    assert (tab.ends(), "cannot be reached" in tab.text("problem")) == (("0", "1"), True)
    tab.page.unroute("**/*")
    tab.click("#zoom-in")
    assert (tab.ends()[0] != "0", tab.shows("problem"), tab.distance() > 0) == (True, False, True)


def test_back_undoes_each_step_and_the_radius_stays(visit, city):
    tab = visit("source=1000&target=3000")
    for target in "12", "1x", "13":
        tab.page.fill("#target", target)
        tab.settled()
    tab.choose_view("within")
    radius = tab.page.input_value("#radius")
    tab.click("#map")
    assert (tab.ends()[0] != "1000", tab.page.input_value("#radius")) == (True, radius)
    tab.click("#zoom-in")
    tab.page.go_back()
    assert (tab.settled().ends()[0], tab.page.input_value("#radius")) == ("1000", radius)
    for target in 13, 12, 3000:
        tab.page.go_back()
        assert tab.settled().distance() == city.distance(1000, target)


def test_the_range_follows_its_field_and_its_slider_follows_back(visit, city):
    tab = visit("source=1000&target=3000&view=within")
    minutes, step = (int(tab.page.input_value(id)) for id in ("#radius", "#slider"))
    assert tab.text("measure") == f"Within {minutes} min of A"
    tab.page.fill("#radius", "-1")
    assert tab.page.get_attribute("#radius", "aria-invalid") == "true"
    assert f"The answer is for {minutes} min" in tab.text("radius-problem")
    tab.page.fill("#radius", "20")
    assert tab.settled().distance() == len(city.within([1000], 1200).vertices)
    tab.page.select_option("#radius-unit", "s")
    count = len(city.within([1000], 20).vertices)
    assert tab.settled().text("story-title") == f"{count} vertices within 20 s of A"
    assert (tab.shows("radius-problem"), tab.camera()[2] < 0.01) == (False, True), "a small area"
    tab.page.focus("#slider")
    for _ in range(2):
        tab.page.go_back()
    assert int(tab.settled().page.input_value("#slider")) == step


def test_ids_are_forgiven_and_suggested(stage, visit):
    stage.show(oracle_of("São_Paulo-Santos:2 Santos-Rio:3 Rio-rio:4 rio-Pisão:1"))
    tab = visit("source=&target=Rio&radius=-1&level=x&method=fast")
    assert (tab.shows("problem"), tab.text("hint")[:11]) == (False, "A is empty.")
    assert all(f"link’s {name}" in tab.text("notice") for name in ("radius", "level", "method"))
    tab.click("#dismiss")
    assert not tab.shows("notice")
    tab.type(source=" sao_paulo ")
    assert (tab.distance(), tab.text("hint")) == (5, "A is read as “São_Paulo”.")
    assert tab.run_command()["source"] == "São_Paulo"
    tab.type(source="Rio ")
    assert tab.text("details") == "A and B are the same vertex."
    tab.type(source="RIO")
    assert tab.text("problem") == "A, “RIO”, fits 2 ids: “Rio”, “rio”. Choose one."
    tab.page.fill("#source", "SAO")
    assert tab.settled().text("suggestions").split() == ["São_Paulo", "Pisão"]
    assert (tab.shows("problem"), tab.page.locator("[aria-invalid=true]").count()) == (False, 0)
    tab.press("Escape")
    assert (
        tab.text("problem") == "A, “SAO”, is only part of a name: “São_Paulo”, “Pisão”. Choose one."
    )
    tab.page.fill("#source", "sao")
    tab.settled()
    tab.press("ArrowUp", "Enter")
    assert (tab.ends(), tab.distance(), tab.shows("suggestions")) == (("Pisão", "Rio"), 5, False)
    tab.page.fill("#source", "")
    tab.page.focus("#target")
    tab.click("#map", position={"x": 300, "y": 300})
    assert (tab.ends()[0] != "", tab.ends()[1]) == (True, "Rio")


def test_a_closed_edge_is_driven_round_until_it_is_opened(visit, city):
    route = city.route(1000, 1003)
    lon, lat = city.coordinates(route.vertices[1:3]).mean(axis=0)
    tab = visit(f"source=1000&target=1003&at={lon},{-lat},0.01")
    tab.click("#close-edge")
    tab.click_at(lon, lat)
    detour = city.distance(1000, 1003, avoid_edges=[route.vertices[1:3]])
    assert tab.distance() == tab.run_command()["distance"] == detour > route.distance
    assert tab.pixels_in("bad")[0] > 100
    assert visit(tab.copied("link")).distance() == detour
    tab.click_at(lon, lat)
    assert (tab.distance(), tab.pixels_in("bad")) == (route.distance, [0])

    # Close to the first, but on the next edge.
    tab.click_at(lon, lat)
    tab.click_at(*np.array([0.9, 0.1]) @ city.coordinates(route.vertices[2:4]))
    assert tab.text("reopen") == "Open 2 closed edges"
    tab.click("#reopen")
    assert (tab.distance(), tab.page.evaluate("document.activeElement.id")) == (
        route.distance,
        "close-edge",
    )


def test_a_short_detour_is_brought_close(visit, city):
    route = city.route(0, 3455).vertices
    edge = min(pairwise(route), key=lambda edge: city.distance(0, 3455, avoid_edges=[edge]))
    tab = visit("source=0&target=3455&at=0.035,-0.025,0.25")
    tab.click("#close-edge")
    tab.click_at(*city.coordinates(edge).mean(axis=0))
    assert (tab.text("reopen"), tab.camera()[2] < 0.1) == ("Open 1 closed edge", True)


def test_a_live_file_with_turns_and_a_closed_edge(stage, visit):
    places = {
        "vertices": list("abcd"),
        "coordinates": np.array([[0, 0], [1, 0], [2, 0], [1, 1]]) / 1e3,
    }
    banned = [("a", "b", "c", None)]
    graph = Graph.from_edges(list("abbda"), list("bcdcc"), directed=True, turns=banned, **places)
    stage.show(build(graph, live=True).update(["a"], ["c"], [np.inf]))
    tab = visit("source=a&target=c")
    assert (tab.text("measure"), tab.text("distance")) == ("Hops from A to B", "3 hops")
    tab.choose_view("alternatives")
    assert tab.text("story-title") == "No good alternative"
    tab.choose_view("within")
    tab.type(radius=2)
    assert tab.text("story-title") == "3 vertices within 2 hops of A"


@pytest.mark.parametrize("size", [(390, 720), (667, 375)])
def test_a_phone_keeps_the_ends_and_any_error_in_sight(visit, city, size):
    screen = dict(zip(("width", "height"), size, strict=True))
    tab = visit("source=0&target=3455", viewport=screen, is_mobile=True, has_touch=True)
    # Pin B is a disc of the text's colour, and A a ring. Any control over either would hide some.
    covered = tab.pixels_in("text")[0]
    tab.page.evaluate("zoom.style.visibility = views.style.visibility = 'hidden'")
    picture = abs(tab.picture() - tab.colours("text")[0]).max(axis=2) < 30
    assert covered >= picture.sum() > 300
    assert not picture[[0, -1]].any()
    assert not picture[:, [0, -1]].any()
    box, zoom = (tab.page.locator(part).bounding_box() for part in ("#map", "#zoom"))
    assert box["y"] + box["height"] <= screen["height"]
    assert not picture[:, int(zoom["x"] - box["x"]) :].any()
    assert not picture[int(tab.page.locator("#scale").bounding_box()["y"] - box["y"]) :].any()
    tab.type(source="0.0612,0.0401" if size[0] > size[1] else "3000")
    assert tab.page.evaluate("source.scrollWidth <= source.clientWidth")
    tab.page.locator("#copy-link").scroll_into_view_if_needed()
    height = tab.page.evaluate("legend.offsetHeight")
    tab.type(target="nowhere")
    assert (tab.shows("story-title"), tab.page.evaluate("legend.offsetHeight")) == (True, height)
    problem = tab.page.locator("#problem").bounding_box()
    assert 0 <= problem["y"] <= screen["height"] - problem["height"]


def test_axe_finds_no_barrier(visit, city):
    tab = visit("source=0&target=3455", bypass_csp=True)
    for act in lambda: None, lambda: tab.choose_view("within"), lambda: tab.type(source="x"):
        act()
        for scheme in "light", "dark":
            tab.page.emulate_media(color_scheme=scheme)
            only = {"runOnly": ["color-contrast"]} if scheme == "dark" else {}
            results = Axe().run(tab.page, options={"resultTypes": ["violations"], **only})
            assert results.violations_count == 0, results.generate_report()
