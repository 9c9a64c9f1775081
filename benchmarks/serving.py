"""The server under wrk, beside a bare ASGI app under the same uvicorn.

python -m benchmarks.serving FILE.oracle [--live LIVE.oracle] [--baseline CHECKOUT ITS.oracle]
"""

import argparse
import contextlib
import json
import re
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import psutil

from oracle_core import Oracle
from tests.support.server import serving

ROUNDS, SECONDS, CONNECTIONS = 4, 2, 32

BARE_APP = """
import socket, sys, uvicorn
BODY = b'{"source":"1","target":"2","reachable":true,"distance":1.0,"lower_bound":1.0,"exact":true}'
HEADERS = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(BODY))]

async def app(scope, receive, send):
    await send({"type": "http.response.start", "status": 200, "headers": HEADERS})
    await send({"type": "http.response.body", "body": BODY})

config = uvicorn.Config(
    app, lifespan="off", ws="none", log_level="warning", access_log=False,
    proxy_headers=False, server_header=False,
)
uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
"""

SCRIPT = """
local requests, count = {}, 0
init = function()
  for number, path in ipairs({%s}) do
    table.insert(requests, wrk.format("GET", path, %s and {["X-Request-Id"] = number} or {}))
  end
end
request = function() count = count + 1; return requests[count %% #requests + 1] end
done = function(summary, latency)
  local e = summary.errors
  print("RESULT", summary.requests, summary.duration, latency:percentile(99),
        e.status + e.connect + e.read + e.write + e.timeout)
end
"""


@contextlib.contextmanager
def bare_server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-c", BARE_APP, str(listener.fileno())]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as process:
            try:
                yield psutil.Process(process.pid), listener.getsockname()[1]
            finally:
                process.terminate()


def wrk(process, port, paths, connections=CONNECTIONS, seconds=SECONDS, traced=False):
    """Requests a second; the same for each second of the server's CPU; and the p99 in seconds."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(SCRIPT % (",".join(map(json.dumps, paths)), json.dumps(traced)))
        script.flush()
        command = ["wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "-s", script.name]
        before = sum(process.cpu_times()[:2])
        output = subprocess.check_output([*command, f"http://127.0.0.1:{port}"], text=True)
        cpu = sum(process.cpu_times()[:2]) - before
    count, micros, p99, errors = map(float, re.search("RESULT(.*)", output)[1].split())
    assert not errors, output
    return count / micros * 1e6, count / cpu, p99 / 1e6


def paths_of(route, pairs):
    return [f"/v1/{route}?{urlencode({'source': u, 'target': v})}" for u, v in pairs]


def throughput(server, pairs, baseline):
    """The servers take turns, and each one's best round counts.

    A client that repeats its headers is spared their parsing, so one row varies a header.
    """
    ours = server.workers()[0], server.port
    print("| Route | Requests a second | Beside | Its rate | Ratio | Ratio by CPU time |")
    print("|---|--:|---|--:|--:|--:|")
    with bare_server() as bare:
        rows = [(route, "a bare ASGI app", bare) for route in ("distance", "next-hop", "route")]
        if baseline is not None:
            rows[-1] = "route", "the baseline", (baseline.workers()[0], baseline.port)
        for row, (route, name, peer) in enumerate([*rows, rows[0]]):
            paths, traced = paths_of(route, pairs), row == len(rows)
            rounds = [
                [wrk(*side, paths, traced=traced)[:2] for side in (ours, peer)]
                for _ in range(ROUNDS)
            ]
            note = ", each with its own `X-Request-Id`" * traced
            (rate, by_cpu), (peer_rate, peer_by_cpu) = np.max(rounds, axis=0)
            print(
                f"| `/v1/{route}`{note} | {rate:,.0f} | {name} | {peer_rate:,.0f} "
                f"| {rate / peer_rate:.2f} | {by_cpu / peer_by_cpu:.2f} |"
            )


def fairness(server, pairs):
    """One client asks for distances, while six ask for matrices without pause."""
    sources, targets = zip(*pairs[:1000], strict=True)
    body = json.dumps({"sources": sources, "targets": targets}).encode()
    request = b"POST /v1/matrix HTTP/1.1\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s"

    def matrix():
        started, buffer = time.perf_counter(), bytearray(2**20)
        with server.connect() as connection:
            connection.sendall(request % (len(body), body))
            assert connection.recv(12).endswith(b"200")
            while connection.recv_into(buffer):
                pass
        return time.perf_counter() - started

    def matrices():
        times = []
        while not stop.is_set():
            times.append(matrix())
        return times

    alone, stop = statistics.median(matrix() for _ in range(15)), threading.Event()
    with ThreadPoolExecutor(6) as pool:
        clients = [pool.submit(matrices) for _ in range(6)]
        try:
            *_, p99 = wrk(server.workers()[0], server.port, paths_of("distance", pairs), 1, 6)
        finally:
            stop.set()
    crowded = statistics.median(seconds for client in clients for seconds in client.result())
    print(
        f"\nA 1000×1000 matrix takes {alone * 1e3:.0f} ms alone, and {crowded * 1e3:.0f} ms as one "
        f"of six. Beside those six, a distance's p99 is {p99 * 1e3:.1f} ms: "
        f"{p99 / alone:.2f} of one matrix alone."
    )


def updates(path):
    """On a copy, with two workers. Writing and syncing the same bytes is the least it can take."""
    rng, edges = np.random.default_rng(0), Oracle.open(path).info["edges"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "keys").write_text("key")
        shutil.copy(path, folder / "live.oracle")
        flags = "--update-key-file", folder / "keys"
        with serving(folder / "live.oracle", *flags, workers=2) as server:
            print("\n| Changed edges | POST /v1/update | Saving the file alone |\n|--:|--:|--:|")
            for count in 1, 1000, 100_000:
                posts, saves = [], []
                for _ in range(ROUNDS):
                    rows = rng.choice(edges, min(count, edges), replace=False)
                    body = {"edges": rows.tolist(), "weights": (rows % 999 + 1).tolist()}
                    started = time.perf_counter()
                    reply = server.client.post(
                        "/v1/update", json=body, headers={"X-API-Key": "key"}
                    )
                    posts.append(time.perf_counter() - started)
                    assert reply.status_code == 200, reply.text
                    oracle, started = Oracle.open(path), time.perf_counter()
                    oracle.save(folder / "saved.oracle")
                    saves.append(time.perf_counter() - started)
                print(f"| {count:,} | {np.median(posts):.2f} s | {np.median(saves):.2f} s |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--live", type=Path, help="a file built with --live, to time updates on")
    parser.add_argument(
        "--baseline", type=Path, nargs=2, help="another checkout and its file of the same graph"
    )
    parser.add_argument("--only", choices=["throughput", "fairness", "updates"])
    arguments = parser.parse_args()
    path, only = arguments.file.absolute(), arguments.only
    if only != "updates":
        pairs = np.random.default_rng(0).choice(Oracle.open(path).ids, (2000, 2)).tolist()
        with serving(path) as server, contextlib.ExitStack() as stack:
            if only != "fairness":
                other = arguments.baseline and serving(
                    arguments.baseline[1].absolute(), root=arguments.baseline[0], fully_warm=False
                )
                throughput(server, pairs, other and stack.enter_context(other))
            if only != "throughput":
                fairness(server, pairs)
    if arguments.live and only in (None, "updates"):
        updates(arguments.live)


if __name__ == "__main__":
    main()
