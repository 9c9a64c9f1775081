"""A real `ramsey-oracle serve` process on a free loopback port.

    with serving(path, "--max-pairs", "10") as server:
        server.client.get("/v1/info")

Starting one takes seconds, so share it through a fixture of module or session scope.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).resolve().parents[2]
_START_SECONDS = 400  # Long enough to compile every kernel on a busy machine.


class Server:
    def __init__(self, process, folder):
        self.process = process
        self.cache_dir = folder / "cache"
        self._log = folder / "log"

    def wait_until_ready(self, workers, fully_warm):
        def ready():
            assert self.process.poll() is None, f"the server has ended:\n{self.log_text()}"
            messages = ["Ready", "Every method is warm"] if fully_warm else ["Ready"]
            return all(len(self.logged(message)) >= workers for message in messages)

        wait_for(ready, _START_SECONDS)
        self.url = self.logged("Ready")[0]["url"]
        self.port = httpx.URL(self.url).port
        self.client = self.new_client()

    def wait_for_file(self, id):
        refusals = len(self.logged("Keeping"))

        def swapped():
            assert not self.logged("Keeping")[refusals:], self.log_text()[-2000:]
            return self.client.get("/v1/info").json()["id"] == id

        wait_for(swapped, _START_SECONDS)

    def new_client(self, **options):
        return httpx.Client(base_url=self.url, trust_env=False, timeout=60, **options)

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), timeout=30)

    def exchange(self, request):
        """Send bytes over a plain socket, and return all that comes until it is closed."""
        with self.connect() as connection:
            connection.sendall(request)
            return read_to_end(connection)

    def log_text(self):
        return self._log.read_text()

    def logged(self, message):
        """The log's records whose message begins so."""
        lines = self.log_text().split("\n")[:-1]
        records = [json.loads(line) for line in lines if line.startswith("{") and message in line]
        return [record for record in records if record["message"].startswith(message)]

    def workers(self):
        """The processes that have been ready and still run."""
        pids = [record["pid"] for record in self.logged("Ready")]
        return [psutil.Process(pid) for pid in pids if is_running(pid)]


@contextlib.contextmanager
def serving(file=None, *flags, workers=1, env=None, module="service", root=ROOT, fully_warm=True):
    """`file` is an oracle file, a graph file, or None for the example. `flags` may name more."""
    with tempfile.TemporaryDirectory() as name, (Path(name) / "log").open("wb") as log:
        folder = Path(name)
        command = [sys.executable, "-m", module, "serve", *([file] if file else [])]
        command += ["--host", "127.0.0.1", "--port", 0, "--workers", workers]
        command += ["--cache-dir", folder / "cache", *flags]
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=root,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        server = Server(process, folder)
        try:
            server.wait_until_ready(workers, fully_warm)
            with contextlib.closing(server.client):
                yield server
            assert "Traceback" not in server.log_text(), server.log_text()
            # CI runs `warm` first.
            assert not (os.environ.get("CI") and "Compiling" in server.log_text())
        finally:
            # The group is this server's own, and holds its workers too.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@contextlib.contextmanager
def paused(worker):
    worker.suspend()
    try:
        yield
    finally:
        worker.resume()


def run_command(*arguments, **options):
    """For a command that ends by itself."""
    command = [sys.executable, "-m", "service", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300, **options)


def parse_reply(raw):
    """The status and the JSON body of a reply that is not chunked."""
    head, _, body = raw.partition(b"\r\n\r\n")
    return int(head.split()[1]), json.loads(body)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)
    return result


def read_to_end(connection):
    return b"".join(iter(lambda: connection.recv(2**16), b""))


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
