"""Leaflet Routing Machine, from npm and unchanged, in Chromium against our server. Needs npm.

    python -m benchmarks.leaflet MAP.osm.pbf [--screenshot FILE.png]

It must draw a route and list its instructions, and again after a waypoint is dragged. The page has
no tile layer, and may ask nothing of any other host.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

from benchmarks.osrm import buildings
from oracle_core import build, read_graph
from tests.support.browser import chromium
from tests.support.server import serving

PACKAGES = "leaflet@1.9.4", "leaflet-routing-machine@3.2.12"
PAGE = """<!doctype html><meta charset="utf-8">
<link rel="stylesheet" href="node_modules/leaflet/dist/leaflet.css">
<link rel="stylesheet" href="node_modules/leaflet-routing-machine/dist/leaflet-routing-machine.css">
<script src="node_modules/leaflet/dist/leaflet.js"></script>
<script src="node_modules/leaflet-routing-machine/dist/leaflet-routing-machine.js"></script>
<div id="map" style="position: absolute; inset: 0"></div>
<script>
  const found = [], errors = [], waypoints = WAYPOINTS.map(([lon, lat]) => L.latLng(lat, lon));
  const map = L.map("map").fitBounds(L.latLngBounds(waypoints).pad(1));
  L.Routing.control({waypoints, serviceUrl: "SERVER/route/v1", fitSelectedRoutes: false})
    .on("routesfound", event => found.push(event.routes))
    .on("routingerror", event => errors.push(event.error.message))
    .addTo(map);
</script>"""


def shown(page, count):
    """The length of the latest route, and the instructions on the page."""
    page.wait_for_function(f"found.length >= {count} || errors.length")
    assert page.evaluate("errors") == []
    page.wait_for_selector("path.leaflet-interactive", state="attached")
    rows = page.locator(".leaflet-routing-alt").first.locator("tr").all_inner_texts()
    assert len(rows) == page.evaluate("found.at(-1)[0].instructions.length") > 2
    return page.evaluate("found.at(-1)[0].summary.totalDistance"), [
        " ".join(r.split()) for r in rows
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    parser.add_argument("--screenshot", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        install = "npm", "install", "--silent", "--ignore-scripts", "--prefix", folder, *PACKAGES
        subprocess.run(install, check=True)
        build(read_graph(arguments.map)).save(folder / "map.oracle")
        waypoints = json.dumps(buildings(arguments.map, 2).tolist())
        with serving(folder / "map.oracle", "--cors-origins", "*") as server, chromium() as browser:
            text = PAGE.replace("WAYPOINTS", waypoints).replace("SERVER", server.url)
            (folder / "index.html").write_text(text)
            page, requests = browser.new_page(), []
            page.on("request", lambda request: requests.append(request.url))
            page.goto((folder / "index.html").as_uri())
            before, instructions = shown(page, 1)
            print(f"{before:,.0f} m", *instructions, sep="\n  ")

            marker = page.locator(".leaflet-marker-draggable").first
            marker.hover()
            page.mouse.down()
            page.mouse.move(
                marker.bounding_box()["x"] - 40, marker.bounding_box()["y"] - 20, steps=5
            )
            page.mouse.up()
            after, instructions = shown(page, 2)
            print(f"After dragging: {after:,.0f} m", *instructions, sep="\n  ")
            assert after != before
            assert all(url.startswith(("file:", "data:", server.url)) for url in requests)
            if arguments.screenshot:
                page.screenshot(path=arguments.screenshot)


if __name__ == "__main__":
    main()
