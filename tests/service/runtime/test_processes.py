"""Starting, stopping and being killed."""

import contextlib
import re
import resource
import select
import signal
import socket
import subprocess
import sys
import time

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from oracle_core.store.container import peek_id
from service.runtime.workspace import workspace
from tests.support.server import (
    ROOT,
    is_running,
    parse_reply,
    paused,
    read_to_end,
    run_command,
    serving,
    wait_for,
)

DISTANCE = "/v1/distance?source=a&target=b"
BODY = b'{"sources":["a"],"targets":["b"]}'
UPLOAD = b"POST /v1/distances HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % len(BODY)


def ask_anew(server, path=DISTANCE):
    return server.client.get(path, headers={"Connection": "close"})


def requests_counted(server):
    families = text_string_to_metric_families(ask_anew(server, "/metrics").text)
    (family,) = [family for family in families if family.name == "ramsey_oracle_requests"]
    return {(s.labels["route"], s.labels["status"]): s.value for s in family.samples}


def test_no_file_serves_the_example_on_loopback_whatever_kubernetes_sets():
    link = {"RAMSEY_ORACLE_PORT": "tcp://127.0.0.1:1", "RAMSEY_ORACLE_SERVICE_HOST": "127.0.0.1"}
    with serving(env=link) as server:
        assert "synthetic" in server.log_text()
        assert server.client.get("/v1/info").json()["vertices"] == 3456
    script = (
        "import sys, service.runtime.server as s; from service.cli.main import run;"
        "s.run = lambda file, settings, _: print(settings.host, settings.port); run(['serve'])"
    )
    result = subprocess.run([sys.executable, "-c", script], env=link, cwd=ROOT, capture_output=True)
    assert result.stdout == b"127.0.0.1 8000\n"


def test_the_default_method_answers_while_requests_for_others_wait_to_be_warm(pair_file, tmp_path):
    go, url = tmp_path / "go", "/v1/distance?source=a&target=b"
    how = {"module": "tests.support.slow_warming", "env": {"GO": str(go)}, "fully_warm": False}
    with serving(pair_file, **how) as server, server.connect() as waiting:
        waiting.sendall(f"GET {url}&method=tree HTTP/1.1\r\nConnection: close\r\n\r\n".encode())
        for _ in range(20):
            assert server.client.get(url).json()["distance"] == 1
        assert select.select([waiting], [], [], 0)[0] == []
        go.touch()
        assert b'"distance":1.0' in read_to_end(waiting)


def test_a_graph_file_is_built_first(tmp_path):
    (tmp_path / "graph.csv").write_text("source,target,weight\na,b,7\nb,c,1\n")
    with serving(tmp_path / "graph.csv") as server:
        assert server.client.get("/v1/distance?source=a&target=c").json()["distance"] == 8


def test_what_cannot_be_served_gets_a_message(pair_file, tmp_path):
    (tmp_path / "cut.oracle").write_bytes(pair_file.read_bytes()[:-10])
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, status, message in [
            ([tmp_path / "cut.oracle"], 1, f"{tmp_path}/cut.oracle is cut short"),
            ([tmp_path / "missing.oracle"], 1, "missing.oracle"),
            ([pair_file, "--default-method", "bunches"], 1, "--bunches"),
            ([pair_file, "--port", taken.getsockname()[1]], 1, "cannot listen"),
            ([pair_file, "--workers", 2, "--cache-dir", pair_file], 1, "--cache-dir"),
            ([pair_file, "--workers", 0], 2, "--workers"),
            ([pair_file, "--search-seconds", "nan"], 2, "--search-seconds"),
        ]:
            result = run_command(
                "serve", "--port", 0, "--cache-dir", tmp_path / "cache", *arguments
            )
            assert (result.returncode, result.stdout) == (status, "")
            assert message in result.stderr
            assert "Traceback" not in result.stderr
    assert not list(tmp_path.glob("cache/*"))


def test_of_two_servers_that_bind_one_port_the_second_to_listen_fails(pair_file):
    script = (
        "import sys, service.app as app; from service.cli.main import main;"
        "create = app.create_app;"
        "app.create_app = lambda *a, **k: [print(flush=True), input(), create(*a, **k)][-1]; main()"
    )
    with socket.socket() as winner:
        winner.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        winner.bind(("127.0.0.1", 0))
        port = str(winner.getsockname()[1])
        command = [sys.executable, "-c", script, "serve", pair_file, "--port", port]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as loser:
            try:
                loser.stdout.readline()
                winner.listen()
                log = loser.communicate("\n", timeout=250)[1]
            finally:
                loser.kill()
    assert loser.returncode == 1
    assert "cannot listen" in log
    assert "Ready" not in log


def test_the_command_line_loads_nothing_heavy():
    script = "import sys, service.cli.serve; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert not {"numba", "fastapi", "uvicorn"} & set(loaded)


def test_metrics_add_up_a_killed_worker_is_replaced_and_none_is_orphaned(pair_file):
    with serving(pair_file, workers=2) as server:
        first, second = server.workers()
        for idle in first, second:
            with paused(idle):
                for number in range(5):
                    ask_anew(server)
                    ask_anew(server, f"/made/up/{number}")
        wait_for(lambda: requests_counted(server)["/v1/distance", "200"] == 10)

        # The replacement waits for a sound file, while the other answers from the old one.
        sound, asked = pair_file.read_bytes(), 0
        pair_file.write_bytes(b"damaged")
        first.kill()
        while len(server.logged("Ready")) < 3:
            if server.logged(str(pair_file)) and pair_file.stat().st_size < len(sound):
                pair_file.write_bytes(sound)
            assert ask_anew(server).json()["distance"] == 1
            asked += 1
            time.sleep(0.02)
        with paused(second):
            assert ask_anew(server).json()["distance"] == 1
        wait_for(lambda: requests_counted(server)["/v1/distance", "200"] == 11 + asked)
        assert {route for route, _ in requests_counted(server)} == {
            "/v1/distance",
            "/metrics",
            "other",
        }

        children = psutil.Process(server.process.pid).children()
        server.process.kill()
        wait_for(lambda: not any(is_running(child.pid) for child in children))
        with pytest.raises(httpx.ConnectError):
            ask_anew(server)
        with (
            workspace(server.cache_dir) as first_folder,
            workspace(server.cache_dir) as next_folder,
        ):
            assert set(server.cache_dir.iterdir()) == {first_folder, next_folder}


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_drains_finishes_what_runs_and_leaves_nothing(pair_file, workers):
    flags = "--drain-seconds", 3, "--shutdown-seconds", 2
    with (
        serving(pair_file, *flags, workers=workers) as server,
        server.connect() as running,
        server.connect() as stalled,
    ):
        running.sendall(UPLOAD)
        stalled.sendall(UPLOAD)
        assert ask_anew(server, "/ready").status_code == 200
        processes = server.workers()
        server.process.terminate()
        wait_for(lambda: ask_anew(server, "/ready").status_code == 503)
        assert ask_anew(server, "/health").status_code == ask_anew(server).status_code == 200

        def listening():
            sockets = []
            for worker in processes:
                with contextlib.suppress(psutil.NoSuchProcess):  # One with no request ends at once.
                    sockets += worker.net_connections()
            return any(s.status == psutil.CONN_LISTEN for s in sockets)

        wait_for(lambda: not listening())
        running.sendall(BODY)
        assert parse_reply(read_to_end(running))[1]["distances"] == [1]
        assert server.process.wait(20) == 0
        assert read_to_end(stalled)[:12] in (b"", b"HTTP/1.1 503")
        assert not any(is_running(process.pid) for process in processes)
        assert not list(server.cache_dir.glob("*"))


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_the_port_is_closed_while_kernels_compile_and_a_signal_ends_that(
    pair_file, tmp_path, number, status
):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "service", "serve", pair_file, "--port", str(port)]
    env = {"NUMBA_CACHE_DIR": tmp_path / "cold", "RAMSEY_ORACLE_CACHE_DIR": tmp_path / "cache"}
    with subprocess.Popen(command, cwd=ROOT, env=env, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "Compiling" in process.stderr.readline()
            with pytest.raises(ConnectionRefusedError):
                socket.create_connection(("127.0.0.1", port))
            process.send_signal(number)
            assert process.wait(20) == status
            assert not re.search("Ready|Traceback", process.stderr.read())
        finally:
            process.kill()
    assert not list(tmp_path.glob("cache/*"))


KILLED_WHILE_WRITING = """
import os, signal, sys
from service.cli.main import run
os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)
run(sys.argv[1:])
"""


def test_a_build_that_is_killed_or_fills_its_disk_leaves_the_old_file(pair_file, tmp_path):
    graph, old = tmp_path / "graph.txt", pair_file.read_bytes()
    graph.write_text("".join(f"a{i} a{i + 1} 2\n" for i in range(5000)) + "a b 2\n")
    arguments = ["build", graph, "-o", pair_file]
    with serving(pair_file, "--reload-seconds", 0.02) as server:
        killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, *arguments], cwd=ROOT)
        assert killed.returncode == -signal.SIGKILL
        assert pair_file.read_bytes() == old

        # The next build also removes what the killed one left.
        full = run_command(
            *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**17, 2**17))
        )
        assert full.returncode == 1
        assert f"cannot write {pair_file}" in full.stderr
        assert (pair_file.read_bytes(), set(tmp_path.iterdir())) == (old, {graph, pair_file})
        assert ask_anew(server).json()["distance"] == 1
        assert not server.logged("Keeping")

        assert run_command(*arguments).returncode == 0
        server.wait_for_file(peek_id(pair_file))
        assert ask_anew(server).json()["distance"] == 2
