"""The page on real graphs, odd files and a server in trouble."""

import itertools

import pytest

from oracle_core import Graph, build, read_graph
from tests.support import families, oracles
from tests.support.server import serving
from tests.support.stage import assert_problem, oracle_of

MARKUP = [
    "<img src=x onerror=alert(1)>",
    "</script><b>bold</b>",
    'it\'s "$(echo quoted)" `too`',
    " a&b=c#d+e%20/[0-9] ",
    "São Paulo 東京 שלום",
    "007",
    "7",
    "long" * 100,
]


def test_andorra_is_a_directed_map(stage, visit, shared_data):
    oracle = build(read_graph(shared_data / "graphs" / "andorra.osm.pbf"))
    stage.show(oracle)
    tab = visit("view=clusters&method=ramsey")
    assert tab.distance() == oracle.distance(*tab.ends()) > 600
    assert tab.page.locator("#methods label").all_inner_texts() == ["auto", "exact"]
    assert tab.text("views").split() == ["Route", "Alternatives", "Within"]
    assert "is not one of this graph’s: auto, exact" in tab.text("notice")
    tab.click("#steps-title")
    assert "Carretera" in tab.text("steps-list")
    assert tab.pixels_in("route-exact")[0] > 1000
    tab.choose_view("within")
    assert sum(tab.pixels_in("bands")) > 300
    refused = {"x": 0, "y": 0, "scale": 1, "width": 9, "height": 9, "layer": "clusters"}
    assert_problem(
        stage.client.get("/explorer/viewport", params=refused), 422, "method_unavailable"
    )


def test_enron_is_laid_out_with_its_thousand_components(stage, visit, shared_data):
    oracle = build(read_graph(shared_data / "graphs" / "email-Enron.txt.gz"))
    stage.show(oracle)
    tab = visit()
    assert "1,065\xa0components" in tab.text("facts")
    assert tab.text("caption") == "Laid out by distance. Zoom in for more edges."
    assert tab.distance() == oracle.distance(*tab.ends()) > 2
    assert tab.pixels_in("route-exact")[0] > 300
    tab.choose_view("clusters")
    assert min(tab.pixels_in("clusters")) > 0
    tab.click("#map", position={"x": 10, "y": 300})
    assert (tab.text("distance"), oracle.distance(*tab.ends())) == ("No path", float("inf"))


def test_ids_that_hold_markup_stay_text(stage, visit):
    stage.show(build(Graph.from_edges(MARKUP[:-1], MARKUP[1:])))
    tab = visit()
    tab.type(source=MARKUP[0], target=MARKUP[-1])
    assert tab.page.locator("#stops-list li").all_text_contents() == MARKUP
    tab.click("#stops-title")
    assert tab.page.evaluate("panel.scrollWidth === panel.clientWidth")
    assert tab.page.locator("#panel img, #panel b, #panel script").count() == 0
    for source, target in itertools.pairwise(MARKUP[1:5]):
        tab.type(source=source, target=target)
        reply = tab.run_command()
        assert (reply["source"], reply["target"], reply["distance"]) == (source, target, 1)
    tab.type(source=MARKUP[2], target=MARKUP[3])
    tab.choose_view("within")
    tab.type(radius=0)
    assert tab.run_command()["vertices"] == [MARKUP[2]]
    assert visit(tab.copied("link")).ends() == (MARKUP[2], MARKUP[3])
    tab.type(target="<i>nobody</i>")
    assert "<i>nobody</i>" in tab.text("problem")


@pytest.mark.parametrize("options", [{"label_budget": 2, "bunches": True}, {"label_budget": 0}])
def test_an_approximate_file_shows_intervals_that_hold_the_truth(stage, visit, options):
    case = families.sample("expander", "uniform", 150)
    oracle = oracles.oracle_of(case, **options)
    loosest = (oracle.matrix([0], range(150)) - case.truth[0]).argmax()
    stage.show(oracle)
    tab = visit(f"source=0&target={loosest}")
    assert tab.text("proof") == "Upper bound"
    methods = tab.page.locator("#methods label").all_inner_texts()
    assert ("bunches" in methods) == ("bunches" in options)
    for method in methods:
        lower, upper = tab.interval(method)
        assert lower <= case.truth[0, loosest] <= upper
    tab.choose_method("exact")
    tab.choose_view("within")
    tab.type(radius=700)
    assert tab.text("story-title").startswith(f"{(case.truth[0] <= 700).sum()} vertices")


def test_a_lone_vertex_has_every_view(stage, visit):
    stage.show(oracle_of("a-a:1"))
    tab = visit()
    for view in "tree", "clusters", "within":
        tab.choose_view(view)
        assert (tab.distance(), tab.shows("problem")) == (0, False)


def test_a_new_file_is_noticed(stage, visit):
    stage.show(oracle_of("a-b:1 b-c:2"))
    tab = visit("source=a&target=c")
    stage.show(oracle_of("a-b:10 b-c:20"))
    tab.click("#zoom-in")
    assert (tab.ends(), tab.distance()) == (("a", "c"), 30)
    assert "new file" in tab.text("notice")
    stage.show(oracle_of("x-y:5"))
    tab.click("#swap")
    assert (tab.ends(), tab.distance()) == (("c", "a"), None)


def test_an_unknown_id_is_named_and_withdraws_the_answer(visit, city):
    tab = visit("source=1&target=nowhere")
    assert tab.text("problem") == "B, “nowhere”, is not in this graph."
    assert tab.page.locator("[aria-invalid=true]").input_value() == "nowhere"
    tab.type(target=50)
    assert (tab.shows("problem"), tab.distance()) == (False, city.distance(1, 50))
    tab.type(source=3456)
    assert (tab.shows("problem"), tab.distance()) == (True, None)
    assert tab.pixels_in("route-exact") == [0]


def test_a_failed_request_can_be_tried_again(visit, city):
    tab = visit("source=1&target=2")
    failures = {
        "cannot be reached": lambda route: route.abort(),
        "502": lambda route: route.fulfill(status=502, body="<h1>Bad Gateway</h1>"),
    }
    for target, (words, fail) in enumerate(failures.items(), 3):
        tab.page.route("**/explorer/**", fail)
        tab.type(target=target)
        assert words in tab.text("problem")
        tab.page.unroute("**/explorer/**")
        tab.click("#retry")
        assert (tab.shows("problem"), tab.distance()) == (False, city.distance(1, target))


def test_the_key_is_asked_for_and_kept_out_of_links(visit, city, city_file, tmp_path):
    key = "sésame-42"
    (tmp_path / "keys").write_text(key, encoding="utf-8")
    with serving(city_file, "--api-key-file", tmp_path / "keys") as server:
        for route in "overview", "viewport", "pair", "reach", "end", "edge", "suggestions":
            assert_problem(server.client.get(f"/explorer/{route}"), 401, "unauthorized")
        tab = visit(f"{server.url}/#source=1&target=50")
        tab.type(key="wrong")
        assert "refused" in tab.text("key-note")
        tab.press("Escape")
        tab.click("#retry")
        tab.type(key=key)
        assert (tab.shows("key-dialog"), tab.distance()) == (False, city.distance(1, 50))
        assert tab.run_command(API_KEY=key)["distance"] == tab.distance()
        assert "same-42" not in " ".join([*tab.requests, tab.copied("link"), tab.text("command")])
        tab.page.reload()
        assert tab.settled().distance() == city.distance(1, 50)
