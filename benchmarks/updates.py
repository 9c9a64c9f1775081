"""Updates beside RoutingKit's customisation, doors on a game map, and a state on a small budget."""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph

from benchmarks import region
from benchmarks.measuring import apart, duration, figure, print_table, timed
from benchmarks.real_graphs import Arrays, load
from oracle_core import Oracle, build, read_graph
from oracle_core.graph.graph import simple_of

UPDATES, PAIRS, SIDE, CHECKED = 1000, 200_000, 1000, 3
MAP_SIDE, DOORS = 512, 100
SMALL_BUDGET, TURN_CHANGES = 16, 9


def check(oracle: Oracle, graph: Arrays, weight: np.ndarray) -> None:
    """From a few vertices to all, against SciPy. Closed edges are left out."""
    is_open = weight < np.inf
    now = Arrays(graph.ids, graph.tail[is_open], graph.head[is_open], weight[is_open], False)
    sources = np.random.default_rng(1).choice(graph.main_part(), CHECKED)
    truth = csgraph.dijkstra(now.matrix, indices=sources)
    assert np.allclose(oracle.matrix(graph.ids[sources], graph.ids), truth, rtol=1e-12, atol=0)


def reopened(oracle: Oracle, folder: str) -> Oracle:
    oracle.save(path := Path(folder) / oracle.info["id"])
    return Oracle.open(path)


def answered(oracle: Oracle, pair: list, *ends, **changes) -> tuple[float, Oracle]:
    """The CPU time of an update and its first answer."""
    start = time.process_time()
    oracle = oracle.update(*ends, **changes, threads=1)
    oracle.distance(*pair)
    return time.process_time() - start, oracle


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096


def new_york() -> None:
    import pyroutingkit
    import routingkit_cch

    graph, rng = load("NY"), np.random.default_rng(0)
    ids, count = graph.ids, len(graph.ids)
    sources, targets = rng.choice(graph.main_part(), (2, PAIRS))
    pairs = list(zip(sources[:SIDE].tolist(), targets[:SIDE].tolist(), strict=True))
    named, ends = ids[np.array(pairs)].tolist(), (ids[sources], ids[targets])
    traffic = (graph.weight * rng.uniform(1, 3, len(graph.weight))).astype(np.int64)

    tail, head, weight = (column.astype(np.uint32) for column in graph.arcs())
    lon, lat = np.ascontiguousarray(graph.points.T, np.float32)
    topology = pyroutingkit.CCHTopology()
    their_build, _ = timed(lambda: topology.build(tail, head, lat, lon, count), runs=1)
    metric = pyroutingkit.CCHMetric(topology)
    customizing, _ = timed(partial(metric.customize, weight))
    sides = sources[:SIDE].astype(np.uint32), targets[:SIDE].astype(np.uint32)
    their_matrix, cells = timed(lambda: metric.distances_many_to_many(*sides))
    their_route, _ = timed(lambda: [metric.query(*pair) for pair in pairs])
    arcs = tail.tolist(), head.tolist()
    order = routingkit_cch.compute_order_inertial(count, *arcs, lat.tolist(), lon.tolist())
    hierarchy = routingkit_cch.CCH(order, *arcs, False)
    run = routingkit_cch.CCHQuery(routingkit_cch.CCHMetric(hierarchy, weight.tolist())).run
    their_pair, answers = timed(lambda: [run(*pair).distance for pair in pairs])

    with tempfile.TemporaryDirectory() as folder:
        live = reopened(build(graph.graph(), live=True), folder)
        build(graph.graph())
        building, plain = timed(lambda: build(graph.graph(), threads=2), time.perf_counter, 2)
        plain = reopened(plain, folder)
        plain.route(*named[0]), plain.matrix(ids[:9]), plain.distances(ids[:9], ids[:9])
        pair, found = timed(partial(plain.distances, *ends, threads=1))
        matrix, ours = timed(partial(plain.matrix, ends[0][:SIDE], ends[1][:SIDE], threads=1))
        route, routes = timed(lambda: [plain.route(*pair) for pair in named])
        assert np.array_equal(ours, cells)
        assert found[:SIDE].tolist() == answers == [route.distance for route in routes]

        answered(live, named[0], weights=traffic)
        everything, (_, live) = timed(partial(answered, live, named[0], weights=traffic))
        check(live, graph, traffic)
        seconds, memory = [], []
        for row in rng.integers(len(traffic), size=UPDATES).tolist():
            traffic[row] = traffic[row] * rng.choice([0.5, 2]) + 1
            edge = ids[graph.tail[[row]]], ids[graph.head[[row]]], traffic[[row]]
            spent, live = answered(live, named[0], *edge)
            seconds.append(spent), memory.append(resident_bytes())
        check(live, graph, traffic)
        later_pair, _ = timed(partial(live.distances, *ends, threads=1))

    rows = [
        ("All new weights", everything, customizing),
        ("One changed edge, median", np.median(seconds), customizing),
        ("One changed edge, mean", np.mean(seconds), customizing),
        ("A pair in a batch", pair / PAIRS, their_pair / SIDE),
        (f"The same after {UPDATES:,} updates", later_pair / PAIRS, their_pair / SIDE),
        ("A 1000×1000 matrix", matrix, their_matrix),
        ("A route", route / SIDE, their_route / SIDE),
        ("The default build, two threads", building, their_build + customizing),
    ]
    print_table(
        ["NY", "ramsey-oracle", "RoutingKit", "Ratio"],
        [[task, duration(own), duration(other), ratio(own, other)] for task, own, other in rows],
    )
    peaks = " and ".join(megabytes(max(half)) for half in np.split(np.array(memory), 2))
    print(f"The default file has {megabytes(plain.info['bytes']['total'])}.")
    print(f"The process peaked at {peaks} in the two halves of the updates.\n")


def rooms(size: int) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """Which cells are free, and the doors: four walls in five have one."""
    rng, free, doors = np.random.default_rng(0), np.ones((MAP_SIDE, MAP_SIDE), np.bool_), []
    free[::size] = free[:, ::size] = False
    for y, x in np.ndindex(MAP_SIDE // size, MAP_SIDE // size):
        west, north = rng.integers(1, size, 2).tolist()
        doors += [(x * size, y * size + west)] * int(x and rng.random() < 0.8)
        doors += [(x * size + north, y * size)] * int(y and rng.random() < 0.8)
    for x, y in doors:
        free[y, x] = True
    return free, doors


def game_map(size: int) -> list[str]:
    free, doors = rooms(size)
    with tempfile.TemporaryDirectory() as folder:
        lines = ["".join(row) for row in np.where(free, ".", "@")]
        header = f"type octile\nheight {MAP_SIDE}\nwidth {MAP_SIDE}\nmap\n"
        (path := Path(folder) / "rooms.map").write_text(header + "\n".join(lines))
        cells = read_graph(path)
    simple = simple_of(cells)
    ids, weight = np.array(simple.ids.to_pylist()), simple.resolution.to_floats(simple.weight)
    graph, rng = Arrays(ids, simple.tail, simple.head, weight, False), np.random.default_rng(1)
    source = rng.choice(graph.main_part())
    searching, _ = timed(partial(csgraph.dijkstra, graph.matrix, indices=source), runs=5)
    live_build, live = timed(partial(build, cells, live=True, threads=1), runs=2)
    plain_build, _ = timed(partial(build, cells, threads=1), runs=1)

    seconds, pair = [], ids[:2].tolist()
    for x, y in rng.permutation(doors)[:DOORS].tolist():
        (door,) = np.flatnonzero(ids == f"{x},{y}")
        rows = np.flatnonzero((graph.tail == door) | (graph.head == door))
        # Every other door opens again.
        for step in [np.inf, 1][: 1 + rng.integers(2)]:
            weight[rows] = step
            ends = ids[graph.tail[rows]].tolist(), ids[graph.head[rows]].tolist()
            spent, live = answered(live, pair, *ends, weight[rows])
            seconds.append(spent)
    check(live, graph, weight)
    times = plain_build, live_build, np.median(seconds)
    return [f"{size}×{size}", *(f"{duration(t)}, or {figure(t / searching)}" for t in times)]


def florida() -> None:
    graph, rng = load("Florida"), np.random.default_rng(0)
    ends, rows = graph.ids[rng.choice(graph.main_part(), (2, PAIRS))], []
    traffic = rng.integers(1, 100, len(graph.weight))
    for budget in (None, 64, SMALL_BUDGET, 0):
        with tempfile.TemporaryDirectory() as folder:
            live = reopened(build(graph.graph(), live=True, label_budget=budget), folder)
            check(live, graph, graph.weight)
            pair, _ = timed(partial(live.distances, *ends, threads=1), runs=5)
            update = partial(answered, live, ends[:, 0].tolist(), weights=traffic)
            everything, _ = timed(update, runs=3)
        size = megabytes(live.info["bytes"]["total"])
        rows.append([str(budget), size, duration(pair / PAIRS), duration(everything)])
    print_table(["Florida, label budget", "File", "A pair in a batch", "All new weights"], rows)


def turns(map_file: Path) -> None:
    """Single changes to a map, one after another. The new roads are two-way."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        building, oracle = timed(partial(build, read_graph(map_file), threads=1), runs=1)
        oracle = reopened(oracle, folder)
        routes = oracle.routes(*rng.choice(oracle.ids, (2, 4 * TURN_CHANGES)))
        ways = [route.vertices for route in routes if len(route.vertices) > 20][:TURN_CHANGES]
        edges = [([way[9]], [way[10]]) for way in ways]
        kinds = {
            "A new weight": [(*edge, [99]) for edge in edges],
            "Closing an edge": [(*edge, [np.inf]) for edge in edges],
            "Opening it again": [(*edge, [9]) for edge in edges],
            "A new road nearby": [([way[0], way[9]], [way[9], way[0]], [9, 9]) for way in ways],
            "A new road across the map": [([w[1], w[-1]], [w[-1], w[1]], [99, 99]) for w in ways],
        }
        rows, pair = [["The indexes of a build", duration(building), ""]], ways[0][:2]
        for name, changes in kinds.items():
            seconds = []
            for change in changes:
                spent, oracle = answered(oracle, pair, *change, add=True)
                seconds.append(spent)
            region.check(oracle, rng)
            rows.append([name, duration(np.median(seconds)), duration(max(seconds))])
    print_table([map_file.name, "Median", "Slowest"], rows)


def games() -> None:
    header = ["Rooms", "Default build, in Dijkstras", "Live build", "A door, median"]
    print_table(header, map(game_map, (16, 32)))


def ratio(own: float, other: float) -> str:
    return f"{figure(other / own)}× faster" if own <= other else f"{figure(own / other)}× slower"


def megabytes(size: int) -> str:
    return f"{figure(size / 1e6)} MB"


PARTS = {"NY": new_york, "games": games, "Florida": florida}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--map", type=Path, help="an OpenStreetMap file, to change with its turns")
    arguments = parser.parse_args()
    if arguments.map:
        apart(turns, arguments.map)
    for part in arguments.parts or ([] if arguments.map else PARTS):
        apart(PARTS[part])
