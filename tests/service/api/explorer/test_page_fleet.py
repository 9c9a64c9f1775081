"""Tours, traces, live layers and times on the page."""

import itertools
import json
from datetime import timedelta

import numpy as np
import pytest

DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_clicks_make_a_tour_in_the_best_order(visit, city):
    stops = [1000, 1300, 1004, 1150]
    tab = visit("source=1000&view=tour&at=0.035,-0.025,0.08")
    assert (tab.distance(), tab.text("hint")) == (None, "Click the graph to add a stop.")
    for stop in stops[1:]:
        tab.click_at(*city.coordinates(stop))

    def best(stops, *last):
        orders = ([stops[0], *order, *last] for order in itertools.permutations(stops[1:]))
        return pytest.approx(min(city.distances(way[:-1], way[1:]).sum() for way in orders))

    assert tab.distance() == tab.run_command()["distance"] == best(stops, 1000)
    assert tab.pixels_in("route-exact")[0] > 500
    tab.click("#returns")
    assert tab.distance() == best(stops)
    tab.click("#drop-stop")
    tab.page.reload()
    assert tab.settled().distance() == best(stops[:-1])
    cut_off = [["1300", str(other)] for other in city.neighbors(1300).vertices]
    tab.follow(f"source=1000&view=tour&via=1004&via=1300&closed={json.dumps(cut_off)}")
    assert (tab.text("distance"), "stop 2" in tab.text("details")) == ("No tour", True)


def test_a_dropped_trace_is_matched(visit, city, tmp_path):
    route = city.route(1000, 1500)
    steps = np.linspace(0, len(route.coordinates) - 1, 600)
    line = (np.interp(steps, range(len(route.coordinates)), axis) for axis in route.coordinates.T)
    fixes = "".join(
        f'<trkpt lat="{lat + 2e-5}" lon="{lon}"/>' for lon, lat in zip(*line, strict=True)
    )
    gpx = (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{fixes}</trkseg></trk></gpx>'
    )
    tab = visit("source=0&target=1")
    tab.page.evaluate(DROP, ["<b>ride.gpx", gpx[:-9]])
    tab.page.wait_for_selector("#notice:has-text('“<b>ride.gpx” is cut short')")
    tab.page.evaluate(DROP, ["ride.gpx", gpx])
    tab.page.wait_for_selector("#story-title:has-text('600 fixes')")
    assert tab.settled().distance() == tab.run_command()["length"]
    assert tab.distance() == pytest.approx(route.length, abs=10)
    assert min(*tab.pixels_in("route-exact"), *tab.pixels_in("route-second")) > 300

    far = '<gpx><rte><rtept lat="50" lon="8"/><rtept lat="50" lon="8.001"/></rte></gpx>'
    (tmp_path / "far.gpx").write_text(far, encoding="utf-16")
    tab.page.set_input_files("#trace-file", tmp_path / "far.gpx")
    tab.page.wait_for_selector("#distance:text('No match')")


def test_live_layers_are_listed_drawn_and_obeyed(stage, visit, city):
    way, (lon, lat) = city.route(1010, 1020).vertices, city.coordinates(1015)
    tab = visit(f"source=1010&target=1020&at={lon},{-lat},0.04", timezone_id="Asia/Tokyo")
    assert (tab.shows("layers"), tab.pixels_in("slower")) == (False, [0])
    jam = city.update(way[:5], way[1:6], [500] * 5, layer="<i>jam", expires_in=3600)
    earlier = len(tab.requests)
    stage.show(jam := jam.update(way[7:8], way[8:9], [np.inf], layer="works"))
    cold = list(stage.cold_kernels)
    tab.click("#zoom-in")
    assert tab.distance() == jam.distance(1010, 1020) > city.distance(1010, 1020)
    listed = tab.page.locator("#layers-list li").all_text_contents()
    assert (listed[0].startswith("<i>jam5 edges, until "), listed[1]) == (True, "works1 edge")
    assert listed[0].endswith(f"{jam.layers['<i>jam'].expires_at + timedelta(hours=9):%H:%M} GMT+9")
    assert min(*tab.pixels_in("slower"), *tab.pixels_in("closed")) > 10
    assert tab.text("caption") == "On the server: red is closed, yellow is slower."
    # The paper's structures are built again only for those who ask.
    assert not [url for url in tab.requests[earlier:] if "method=tree" in url]
    tab.choose_view("tree")
    assert tab.pixels_in("route-tree")[0] > 100
    # The server does not warm up for an update, so what that has loaded is no fault.
    stage.show(city)
    stage.cold_kernels = cold


def test_a_trip_into_the_rush_hour_shows_no_endless_fraction(visit, city):
    tab = visit("source=1800&target=2228&depart_at=2027-01-04T06:55")
    seconds = city.distance(1800, 2228, depart_at="2027-01-04T06:55")
    assert tab.distance() == seconds != round(seconds, 5)
    assert f" {round(seconds, 2):,} s " in tab.text("details")
    assert tab.interval("auto") == [round(seconds, 2)] * 2


def test_a_time_of_departure_holds_in_every_view_that_takes_one(visit, city):
    tab, monday = visit("source=1800&target=2228&radius=300"), "2027-01-04T08:00"
    tab.page.fill("#depart", monday)
    route = city.route(1800, 2228, depart_at=monday)
    assert tab.settled().distance() == tab.run_command()["distance"] == route.distance
    assert route.distance > city.distance(1800, 2228)
    assert f"arrives at {route.arrival:%H:%M}" in tab.text("details")
    tab.choose_view("within")
    assert tab.distance() == len(city.within([1800], 300, depart_at=monday).vertices)
    tab.choose_view("alternatives")
    assert tab.distance() == tab.run_command()["routes"][0][0]["distance"] < route.distance
    assert "ignores the time" in tab.text("when-note")
    tab.choose_view("tour")
    assert "ignores the time" in tab.text("when-note")
    tab.choose_view("route")
    tab.click("#any-time")
    assert tab.distance() == city.distance(1800, 2228)
