"""Timed routes on a map whose main roads are two to three times slower at rush hour.

    python -m benchmarks.rush_hour region.osm.pbf --valhalla PYTHON

PYTHON is an interpreter that has pyvalhalla. Times are CPU time, as means over random pairs, and
the best of three rounds.
"""

import argparse
import itertools
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import duration, figure, print_table
from oracle_core import Oracle, build, read_graph
from oracle_core.base.arrays import Floats
from oracle_core.graph.graph import Graph, simple_of
from oracle_core.graph.topology import rows_of
from oracle_core.oracle import engine_of
from oracle_core.readers.tables.source import open_source
from oracle_core.readers.timing import with_table

_PAIRS, _SLOW_PAIRS, _STOPS, _MAIN_SHARE = 100, 10, 1000, 0.13
_CASES = {
    False: [
        *(("depart_at", at) for at in ("08:00", "06:45", "09:00", "23:00")),
        ("arrive_by", "08:00"),
    ],
    True: [
        ("depart_at", "08:00"),
        ("depart_at", "06:45"),
        ("depart_at", "13:20"),
        ("arrive_by", "09:00"),
    ],
}
"""By whether the speeds change every hour."""
_CONGESTION = [0] * 5 + [
    0.1,
    0.4,
    0.85,
    1,
    0.7,
    0.4,
    0.3,
    0.35,
    0.35,
    0.45,
    0.65,
    0.9,
    1,
    0.7,
    0.4,
    0.2,
    0.1,
    0,
    0,
]
"""By hour: the share of a road's worst delay that it has then."""
_NOISE = 0.15
"""Each road's speed in each hour is off from that by about this share."""
_VALHALLA = """
import json, pathlib, subprocess, sys, time, valhalla
source, folder, trips, cases = json.load(sys.stdin)
config = valhalla.get_config(tile_extract="", tile_dir=folder)
config["mjolnir"]["concurrency"] = 1
(path := pathlib.Path(folder) / "valhalla.json").write_text(json.dumps(config))
tool = pathlib.Path(valhalla.__file__).parent / "bin" / "valhalla_build_tiles"
subprocess.run([tool, "-c", path, source], check=True, capture_output=True)
actor = valhalla.Actor(str(path))

def seconds(name, moment, **more):
    started = time.process_time()
    for trip in trips:
        ends = [{"lon": lon, "lat": lat} for lon, lat in trip]
        when = {"type": 1 if name == "depart_at" else 2, "value": moment}
        options = {"costing": "auto", "date_time": when, "directions_type": "none", **more}
        actor.route(json.dumps({"locations": ends, **options}))
    return (time.process_time() - started) / len(trips)

timed = {name: min(seconds(name, moment) for _ in range(3)) for name, moment in cases}
timed["bidirectional"] = min(seconds(*cases[0], prioritize_bidirectional=True) for _ in range(3))
print(json.dumps(timed))
"""


def with_schedule(graph: Graph, is_hourly: bool) -> Graph:
    """The highest classes of road are slowed, up to `_MAIN_SHARE` of the edges or just over."""
    simple, rng = simple_of(graph), np.random.default_rng(0)
    assert simple.streets is not None
    rows = rows_of(simple.topology)
    way, rank = simple.streets.way[rows], simple.streets.rank[rows]
    is_main = rank <= np.quantile(rank, _MAIN_SHARE)
    ways, owner = np.unique(way[is_main], return_inverse=True)
    seconds, metres = (np.bincount(owner, column[is_main]) for column in simple.metric)
    worst = rng.uniform(2, 3, len(ways))
    slower = dict.fromkeys(["07:00,09:30", "16:00,18:30"], worst)
    if is_hourly:
        slower = {
            f"{hour:02}:00,{hour + 1:02}:00": (1 + share * (worst - 1))
            * rng.lognormal(0, _NOISE, len(ways))
            for hour, share in enumerate(_CONGESTION)
        }
    lines = (
        f"{way},Mo-Fr,{hours},{speed:.1f}\n"
        for hours, factor in slower.items()
        for way, speed in zip(
            ways.tolist(), (3.6 * metres / seconds / factor).tolist(), strict=True
        )
    )
    print(f"Slowed {is_main.mean():.0%} of the edges.")
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder) / "speeds.csv").write_text(
            "way,days,start,end,speed\n" + "".join(lines)
        )
        with open_source(table) as source:
            return Graph(with_table(simple, source, None), {})


def mean_seconds(query: Callable[..., Any], pairs: list[Any], rounds: int = 3) -> float:
    seconds = []
    for _ in range(rounds):
        started = time.process_time()
        for pair in pairs:
            query(*pair)
        seconds.append(time.process_time() - started)
    return min(seconds) / len(pairs)


def by_dijkstra(view: Oracle, source: Any, target: Any) -> float:
    """A range query runs the same kernel with no guide, and stops at its one candidate."""
    return float(view.nearest([source], [target], 1, 1e8).distances[0, 0])


def by_valhalla(python: str, source: Path, trips: list[Any]) -> dict[str, float]:
    """It has no schedule, so the hour makes no difference to it."""
    cases = [(name, "2026-03-02T08:00") for name in ("depart_at", "arrive_by")]
    with tempfile.TemporaryDirectory() as folder:
        task = json.dumps([str(source.resolve()), folder, trips, cases])
        output = subprocess.check_output([python, "-c", _VALHALLA], input=task, text=True)
    return dict(json.loads(output.splitlines()[-1]))


def timed_routes(oracle: Oracle, points: Floats, name: str, clock: str) -> list[float]:
    """Minutes, and the seconds of the first routes, later ones, those from points, and Dijkstra."""
    when: Any = {name: f"2026-03-02T{clock}"}
    route: Any = partial(oracle.route, **when)
    places = oracle.locate(*points.T)
    pairs = list(zip(places[::2], places[1::2], strict=True))
    first = mean_seconds(route, pairs, 1)  # These pay for the guides.
    routes, plain = [route(*pair) for pair in pairs], 0.0
    for pair, found in zip(pairs[:_SLOW_PAIRS], routes, strict=False):
        view, started = oracle.under(depart_at=found.departure), time.process_time()
        assert abs(by_dijkstra(view, *pair) - found.distance) < 1e-3
        plain += (time.process_time() - started) / _SLOW_PAIRS
    whole = mean_seconds(
        lambda lon, lat: route(*oracle.locate(lon, lat)).coordinates,
        list(points.reshape(-1, 2, 2).swapaxes(1, 2)),
    )
    minutes = float(np.mean([each.distance for each in routes])) / 60
    gain = plain / mean_seconds(route, pairs[:_SLOW_PAIRS])
    return [minutes, first, mean_seconds(route, pairs), whole, gain]


def other_conditions(oracle: Oracle, plain: Oracle, points: Floats) -> None:
    """`plain` is the same map with no schedule."""
    stops = np.random.default_rng(2).choice(oracle.ids, _STOPS)
    places, shortest = oracle.locate(*points.T), oracle.under(minimize="length")
    pairs, many = (
        list(zip(places[::2], places[1::2], strict=True)),
        oracle.locate(*oracle.coordinates(stops).T),
    )
    changed = np.unique(rows_of(engine_of(oracle).contents.topology)[::3])
    once: dict[str, Any] = {
        "New weights, by update": partial(
            oracle.update, edges=changed, weights=np.full(len(changed), 9.99)
        ),
        "The first at": partial(oracle.at, "2026-03-02T08:00"),
        "The first matrix by length": partial(shortest.matrix, many, threads=1),
    }
    print_table(["", "Time"], ([n, duration(mean_seconds(f, [()], 1))] for n, f in once.items()))
    views = {
        "No schedule": plain,
        "No time": oracle,
        "at": oracle.at("2026-03-02T08:00"),
        "minimize=length": shortest,
    }
    ends = list(zip(stops[:_PAIRS].tolist(), stops[-_PAIRS:].tolist(), strict=True))
    best = np.full((len(views), 3), np.inf)
    for _, (row, view) in itertools.product(range(5), enumerate(views.values())):
        matrix = partial(view.matrix, many, threads=1)
        work = (view.distance, ends), (view.route, pairs), (matrix, [()])
        best[row] = np.minimum(best[row], [mean_seconds(*each) for each in work])
    print_table(
        ["", "A distance", "A route", f"{_STOPS}×{_STOPS} places"],
        ([name, *map(duration, row)] for name, row in zip(views, best, strict=True)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--valhalla", metavar="PYTHON")
    given = parser.parse_args()
    plain = build(graph := read_graph(given.source))
    points = plain.coordinates(np.random.default_rng(1).choice(plain.ids, 2 * _PAIRS))
    peer = dict[str, float]()
    if given.valhalla:
        peer = by_valhalla(given.valhalla, given.source, points.reshape(-1, 2, 2).tolist())
        print_table(["Valhalla", "Time"], ([name, duration(each)] for name, each in peer.items()))
    for is_hourly, cases in _CASES.items():
        oracle, rows = build(with_schedule(graph, is_hourly)), []
        contents = engine_of(oracle).contents
        size, own = contents.container.size, contents.bytes_of("schedule")
        print(f"The schedule adds {own / (size - own):.1%} to {(size - own) / 1e6:,.0f} MB.")
        for name, clock in cases:
            minutes, *seconds, gain = timed_routes(oracle, points, name, clock)
            ratio = figure(peer[name] / seconds[-1]) if peer else ""
            rows.append(
                [f"{name} {clock}", figure(minutes), *map(duration, seconds), figure(gain), ratio]
            )
        print_table(
            ["", "Minutes", "First 100", "Route", "From points", "Dijkstra ÷", "Valhalla ÷"], rows
        )
        if not is_hourly:
            other_conditions(oracle, plain, points)


if __name__ == "__main__":
    main()
