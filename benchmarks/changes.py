"""What a change costs: on social graphs beside a build, and over HTTP beside a save and OSRM.

python -m benchmarks.changes [Enron] [Twitter] [one-edge] [clients] [--feed MAP.osm.pbf ENVIRONMENT]
"""

import argparse
import asyncio
import contextlib
import itertools
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph

from benchmarks.measuring import apart, duration, figure, print_table, timed
from benchmarks.real_graphs import Arrays, load
from oracle_core import Oracle, build, read_graph
from oracle_core.engine import segments
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.streets import osm_nodes
from oracle_core.oracle import engine_of
from tests.support.server import serving

ADDED, REMOVED, PAIRS, CHECKED = 1000, 100, 200_000, 5
CLIENTS, ASKERS, SECONDS, WORKERS = 16, 2, 10, 2
KEY = {"X-API-Key": "key"}


def check(oracle: Oracle, graph: Arrays) -> None:
    sources = np.random.default_rng(1).choice(graph.main_part(), CHECKED)
    truth = csgraph.dijkstra(graph.matrix, indices=sources)
    everyone = np.tile(graph.ids, CHECKED)
    found = oracle.distances(np.repeat(graph.ids[sources], len(graph.ids)), everyone)
    assert np.array_equal(found, truth.ravel())


def new_pairs(graph: Arrays, count: int, rng: np.random.Generator) -> np.ndarray:
    """Two rows of random vertices with no edge between them."""
    pairs = np.unique(np.sort(rng.integers(len(graph.ids), size=(2 * count, 2))), axis=0)
    is_new = (graph.matrix[pairs[:, 0], pairs[:, 1]] == 0) & (pairs[:, 0] != pairs[:, 1])
    return rng.permutation(pairs[is_new])[:count].T


def one_by_one(oracle: Oracle, ends: np.ndarray, weight: float) -> tuple[list[float], Oracle]:
    """The CPU time of each update with its first answer."""
    seconds = []
    for source, target in ends.T.tolist():
        start = time.process_time()
        oracle = oracle.update([source], [target], [weight], add=True, threads=1)
        oracle.distance(source, target)
        seconds.append(time.process_time() - start)
    return seconds, oracle


def social(name: str) -> None:
    graph, rng = load(name), np.random.default_rng(0)
    ids, made = graph.ids, graph.graph()
    build(made, threads=1)
    building, fresh = timed(lambda: build(made, threads=1), runs=3)
    ends = ids[rng.choice(graph.main_part(), (2, PAIRS))]
    tail, head = new = new_pairs(graph, ADDED, rng)
    gone = rng.choice(len(graph.tail), REMOVED, replace=False)
    columns = (
        np.append(graph.tail, tail),
        np.append(graph.head, head),
        np.ones(len(graph.tail) + ADDED),
    )

    def batch(oracle: Oracle) -> float:
        """Each run is on a new version, which has neither built nor prepared anything."""
        versions = (oracle.update([], [], [], layer=f"run {run}") for run in itertools.count())
        return timed(lambda: next(versions).distances(*ends, threads=1), runs=5)[0] / PAIRS

    def matrix(oracle: Oracle) -> float:
        return timed(lambda: oracle.matrix(*ends[:, :1000], threads=1), runs=2)[0]

    before = batch(fresh), matrix(fresh)
    adding, grown = one_by_one(fresh, ids[new], 1)
    joining, _ = one_by_one(grown, np.stack([ids[tail], ids.max() + 1 + np.arange(ADDED)]), 1)
    after_adding = batch(grown), matrix(grown)
    check(grown, Arrays(ids, *columns, False))
    removing, thinned = one_by_one(
        grown, ids[np.stack([graph.tail[gone], graph.head[gone]])], np.inf
    )
    after_removing = batch(thinned), matrix(thinned)
    check(thinned, Arrays(ids, *(np.delete(column, gone) for column in columns), False))

    rows = [
        [
            task,
            duration(spent := float(average(seconds))),
            f"1/{figure(building / spent)} of a build",
        ]
        for task, seconds, average in [
            ("A new edge, median", adding, np.median),
            ("A new edge, mean", adding, np.mean),
            ("A new vertex with an edge, median", joining, np.median),
            ("A removed edge, median", removing, np.median),
        ]
    ]
    for at, task in enumerate(["A pair in a batch", "A 1000×1000 matrix"]):
        for when, now in (f"{ADDED:,} new", after_adding), (f"{REMOVED} removed", after_removing):
            ratio = f"{figure(now[at] / before[at])}× a fresh build's"
            rows.append([f"{task}, after {when}", duration(now[at]), ratio])
    print_table([f"{name}, built in {duration(building)}", "Time", "Ratio"], rows)


@contextlib.contextmanager
def updatable(oracle: Oracle, workers: int):
    """A server on the oracle, and the time that saving it took."""
    with tempfile.TemporaryDirectory() as folder:
        path, keys = Path(folder) / "served.oracle", Path(folder) / "keys"
        keys.write_text("key")
        oracle.save(path)
        saving, _ = timed(lambda: oracle.save(path), time.perf_counter, 3)
        with serving(path, "--update-key-file", keys, workers=workers) as server:
            yield server, path, saving


def one_edge() -> None:
    graph, rng, rows = load("NY"), np.random.default_rng(0), []
    for options in {}, {"live": True}:
        weight, seconds = graph.weight.copy(), []
        with updatable(build(graph.graph(), **options), 1) as (server, path, saving):
            for row in rng.integers(len(weight), size=200).tolist():
                weight[row] = weight[row] * rng.choice([0.5, 2]) + 1
                ends = graph.ids[[graph.tail[row], graph.head[row]]].tolist()
                body = {"sources": ends[:1], "targets": ends[1:], "weights": [int(weight[row])]}
                start = time.perf_counter()
                server.client.post("/v1/update", json=body, headers=KEY).raise_for_status()
                seconds.append(time.perf_counter() - start)
            check(Oracle.open(path), Arrays(graph.ids, graph.tail, graph.head, weight, False))
        median = float(np.median(seconds))
        name = "Live" if options else "Default"
        rows.append([name, duration(median), duration(saving), figure(median / saving)])
    print_table(["NY", "POST of one edge, median", "A save", "Ratio"], rows)


async def _send_for(port: int, requests, end: float) -> int:
    """One client on one connection, which waits for each reply. Returns how many it got."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    count = 0
    while time.perf_counter() < end:
        writer.write(next(requests))
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
        assert head.startswith(b"HTTP/1.1 200"), body
        count += 1
    writer.close()
    return count


def clients() -> None:
    graph, rng, rows = load("Enron"), np.random.default_rng(0), []
    ids, oracle = graph.ids, build(graph.graph())
    tail, head = new_pairs(graph, 50_000, rng)
    asked = ids[rng.integers(len(ids), size=(1000, 2))].tolist()
    gets = [b"GET /v1/distance?source=%d&target=%d HTTP/1.1\r\n\r\n" % (*pair,) for pair in asked]

    def posts():
        for source, target in zip(ids[tail].tolist(), ids[head].tolist(), strict=True):
            body = json.dumps(
                {"sources": [source], "targets": [target], "weights": [1], "add": True}
            )
            head_lines = (
                f"POST /v1/update HTTP/1.1\r\nX-API-Key: key\r\nContent-Length: {len(body)}"
            )
            yield f"{head_lines}\r\n\r\n{body}".encode()

    async def run(port: int) -> list[int]:
        streams = [posts()] * CLIENTS + [itertools.cycle(gets)] * ASKERS
        end = time.perf_counter() + SECONDS
        return await asyncio.gather(*(_send_for(port, stream, end) for stream in streams))

    for workers in 1, WORKERS:
        with updatable(oracle, workers) as (server, path, _):
            before = cpu_of(server)
            counts = asyncio.run(run(server.port))
            spent, done = cpu_of(server) - before, sum(counts[:CLIENTS])
            ends = np.append(graph.tail, tail[:done]), np.append(graph.head, head[:done])
            check(Oracle.open(path), Arrays(ids, *ends, np.ones(len(ends[0])), False))
            batch = done / len(server.logged("Stored an update"))
        rates = (figure(count / SECONDS) for count in (done, sum(counts[CLIENTS:])))
        rows.append([workers, *rates, figure(batch), duration(spent / done)])
    header = ["Enron, workers", "Updates a second", "Queries a second", "Updates a sync"]
    print_table([*header, "All server CPU, by update"], rows)


def cpu_of(server) -> float:
    return sum(sum(worker.cpu_times()[:2]) for worker in server.workers())


def feed_for(oracle: Oracle, seed: int) -> bytes:
    """OSRM's speed file for a random tenth of the segments."""
    contents, rng = engine_of(oracle).contents, np.random.default_rng(seed)
    ends = segments.segments_of(contents, np.arange(contents.entry_count)).ends
    ids = Ids(contents.ids).ids_of(np.arange(contents.facts.vertices))
    nodes = np.append(osm_nodes(ids), contents.streets.bend_nodes)
    chosen = nodes[ends[:, rng.random(ends.shape[1]) < 0.1]]
    rows = zip(*chosen.tolist(), rng.integers(5, 60, chosen.shape[1]).tolist(), strict=True)
    return "".join(f"{a},{b},{kmh}\n" for a, b, kmh in rows).encode()


def customizing(path: Path, environment: Path, speeds: bytes) -> tuple[float, float]:
    """The wall time and the CPU time of `osrm-customize` with a speed file, on one thread."""
    package = min(environment.glob("lib/python*/site-packages/osrm")).absolute()
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "map.osm.pbf").symlink_to(path.absolute())
        (Path(folder) / "speeds.csv").write_bytes(speeds)
        for program, *arguments in [
            ("osrm-extract", "-p", package / "share/profiles/car.lua", "map.osm.pbf"),
            ("osrm-partition", "map.osrm"),
            ("osrm-customize", "map.osrm", "--segment-speed-file", "speeds.csv"),
        ]:
            start, cpu = time.perf_counter(), sum(os.times()[2:4])
            command = [package / "bin" / program, "-t", "1", "-l", "ERROR", *arguments]
            subprocess.run(command, cwd=folder, check=True)
        return time.perf_counter() - start, sum(os.times()[2:4]) - cpu


def feed(path: Path, environment: Path) -> None:
    oracle = build(read_graph(path))
    feeds, ours = [feed_for(oracle, seed) for seed in range(3)], []
    points = oracle.coordinates(oracle.list_ids(limit=5000)[::4999])
    trip = "/route/v1/driving/" + ";".join(f"{lon},{lat}" for lon, lat in points)
    with updatable(oracle, 1) as (server, _, _):
        for body in feeds:
            headers = KEY | {"Content-Type": "text/csv"}
            start, cpu = time.perf_counter(), cpu_of(server)
            reply = server.client.put("/v1/layers/feed?speeds=true", content=body, headers=headers)
            reply.raise_for_status()
            server.client.get(trip).raise_for_status()
            ours.append((time.perf_counter() - start, cpu_of(server) - cpu))
    theirs = customizing(path, environment, feeds[0])
    rows = [
        [clock, duration(own), duration(other), figure(own / other)]
        for clock, own, other in zip(["Wall", "CPU"], np.median(ours, axis=0), theirs, strict=True)
    ]
    count = feeds[0].count(b"\n")
    print_table([f"A feed of {count:,} rows", "PUT and a route", "osrm-customize", "Ratio"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--feed", nargs=2, type=Path, metavar=("MAP", "ENVIRONMENT"))
    given, served = parser.parse_args(), {"one-edge": one_edge, "clients": clients}
    for part in given.parts or ([] if given.feed else ["Enron", "Twitter", *served]):
        apart(served[part]) if part in served else apart(social, part)
    if given.feed:
        apart(feed, *given.feed)
