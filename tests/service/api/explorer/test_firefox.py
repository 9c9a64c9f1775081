"""A smoke test in Firefox. The other tests of the page run in Chromium."""

from tests.support.firefox import firefox


def test_the_page_draws_and_answers(stage, city, tmp_path):
    with firefox(tmp_path) as tab:
        tab.open(f"{stage.server.url}/#source=0&target=345")
        assert (float(tab.value("distance")), tab.text("proof")) == (city.distance(0, 345), "Exact")
        assert min(*tab.pixels_in("route-exact"), *tab.pixels_in("road")) > 300
        tab.append("target", "5")
        assert float(tab.value("distance")) == city.distance(0, 3455)
        tab.click("#map")
        assert tab.value("target") != "3455"
        tab.click("#views [value=clusters]")
        assert sum(count > 100 for count in tab.pixels_in("clusters")) > 3
        assert tab.text("problem") == ""
