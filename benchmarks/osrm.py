"""The OSRM routes beside OSRM itself, on one map and the same stops: route lengths and server CPU.

    python -m benchmarks.osrm MAP.osm.pbf [--osrm ENVIRONMENT | --python python3.12]

OSRM comes from the osrm-bindings wheel, which needs Python 3.12 or later. Name a virtual
environment that has it, or a Python with which to make a temporary one.
"""

import argparse
import contextlib
import http.client
import resource
import socket
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
import psutil
from scipy.spatial import KDTree

from oracle_core import build, read_graph
from oracle_core.indexes.geo.snap import metres_between
from tests.support.server import serving, wait_for

WHEEL = "osrm-bindings==26.10.0"
MEMORY_CAP = 4 * 2**30
ROUNDS, PAIRS, SCATTER_DEGREES = 5, 1000, 0.0003
REQUESTS_PER_CONNECTION = 500  # OSRM hangs up after 512.


class Peer(NamedTuple):
    process: psutil.Process
    port: int

    def get(self, paths):
        """Yield the bodies, which come uncompressed over a kept-alive connection."""
        for first in range(0, len(paths), REQUESTS_PER_CONNECTION):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as client:
                for path in paths[first : first + REQUESTS_PER_CONNECTION]:
                    client.request("GET", path)
                    reply = client.getresponse()
                    body = reply.read()
                    assert reply.status == 200, body
                    yield body

    def cpu_each(self, paths):
        before = sum(self.process.cpu_times()[:2])
        count = sum(1 for _ in self.get(paths))
        return (sum(self.process.cpu_times()[:2]) - before) / count

    def routes(self, pairs):
        paths = [path_of("route", pair, "overview=full&geometries=geojson") for pair in pairs]
        return [orjson.loads(body)["routes"][0] for body in self.get(paths)]


def path_of(service, points, query=""):
    coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points)
    return f"/{service}/v1/driving/{coordinates}?{query}".removesuffix("?")


def install(python, folder):
    subprocess.run([python, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", WHEEL], check=True)
    return folder


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))


@contextlib.contextmanager
def real_osrm(environment, map_file, folder):
    """Its car profile and contraction hierarchy, on one thread."""
    (package,) = environment.glob("lib/python*/site-packages/osrm")
    (folder / "map.osm.pbf").symlink_to(map_file.absolute())
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def start(program, *arguments):
        command = [package.absolute() / "bin" / program, "-t", "1", "-l", "ERROR", *arguments]
        return subprocess.Popen(command, cwd=folder, preexec_fn=cap_memory)

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    car = package.absolute() / "share/profiles/car.lua"
    assert start("osrm-extract", "-p", car, "map.osm.pbf").wait() == 0
    assert start("osrm-contract", "map.osrm").wait() == 0
    flags = "-i", "127.0.0.1", "-p", str(port), "--max-table-size", "1000"
    with start("osrm-routed", *flags, "map.osrm") as process:
        try:
            wait_for(listens)
            yield Peer(psutil.Process(process.pid), port)
        finally:
            process.terminate()


def random_stops(oracle, count):
    """Beside the roads and not on them, as addresses are."""
    random = np.random.default_rng(0)
    places = [oracle.route(v, v).coordinates[0] for v in random.choice(oracle.ids, count)]
    return places + random.uniform(-SCATTER_DEGREES, SCATTER_DEGREES, (count, 2))


def line_of(route):
    return np.array(route["geometry"]["coordinates"])


def metres_apart(route, other):
    """How much of a route runs between points that the other does not pass."""
    line = line_of(route)
    is_off = KDTree(line_of(other)).query(line)[0] > 3e-6
    return metres_between(line[:-1], line[1:])[is_off[:-1] | is_off[1:]].sum()


def compare_routes(ours, osrm, pairs):
    mine, theirs = ours.routes(pairs), osrm.routes(pairs)

    def differences(key):
        both = np.array([(a[key], b[key]) for a, b in zip(mine, theirs, strict=True)])
        return (both[:, 0] - both[:, 1]) / np.maximum(both[:, 1], 1)

    print("| Difference from OSRM | Median | 90% | 99% | Worst | Signed median |")
    print("|---|---|---|---|---|---|")
    for key in "distance", "duration":
        shares = [*np.quantile(abs(differences(key)), [0.5, 0.9, 0.99, 1])]
        shares.append(np.median(differences(key)))
        print(f"| {key} | " + " | ".join(f"{share:.2%}" for share in shares) + " |")

    print("\n| Stops | Ours, m | OSRM, m | Ends apart, m | OSRM from our ends, m | Off ours, m |")
    print("|---|---|---|---|---|---|")
    for index in np.argsort(-abs(differences("distance")), kind="stable")[:10]:
        ends = line_of(mine[index])[[0, -1]]
        gaps = metres_between(ends, line_of(theirs[index])[[0, -1]])
        (again,) = osrm.routes([ends])
        stops = path_of("route", pairs[index]).rpartition("/")[2]
        print(
            f"| {stops} | {mine[index]['distance']:,.0f} | {theirs[index]['distance']:,.0f} "
            f"| {gaps[0]:.0f}, {gaps[1]:.0f} | {again['distance']:,.0f} "
            f"| {metres_apart(again, mine[index]):,.0f} |"
        )


def compare_cpu(ours, osrm, stops):
    pairs, both = stops.reshape(-1, 2, 2), "annotations=duration,distance"
    requests = {"nearest": [path_of("nearest", [stop]) for stop in stops]}
    for overview in "false", "full", "simplified":
        query = f"overview={overview}"
        requests[f"route, {query}"] = [path_of("route", pair, query) for pair in pairs]
    for size, repeats in (100, 4), (1000, 2):
        for name, query in ("durations", ""), ("and distances", both):
            paths = [path_of("table", side, query) for side in stops.reshape(-1, size, 2)]
            requests[f"table {size}×{size}, {name}"] = paths * repeats
    print("\n| Request | Our CPU, ms | OSRM's, ms | Ratio |\n|---|---|---|---|")
    for name, paths in requests.items():
        rounds = [(ours.cpu_each(paths), osrm.cpu_each(paths)) for _ in range(ROUNDS)]
        mine, theirs = (1000 * statistics.median(side) for side in zip(*rounds, strict=True))
        print(f"| {name} | {mine:.3g} | {theirs:.3g} | {mine / theirs:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path, help="an .osm.pbf file")
    parser.add_argument("--osrm", type=Path, metavar="ENVIRONMENT")
    parser.add_argument("--python", default="python3.12")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = arguments.osrm or install(arguments.python, folder / "environment")
        oracle = build(read_graph(arguments.map, profile="car"), exact=True)
        oracle.save(folder / "map.oracle")
        stops = random_stops(oracle, 2 * PAIRS)
        with (
            real_osrm(environment, arguments.map, folder) as osrm,
            serving(folder / "map.oracle") as server,
        ):
            ours = Peer(server.workers()[0], server.port)
            compare_routes(ours, osrm, stops.reshape(-1, 2, 2))
            compare_cpu(ours, osrm, stops)


if __name__ == "__main__":
    main()
