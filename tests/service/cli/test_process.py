"""What only a real process shows: signals, pipes, terminals and imports."""

import contextlib
import os
import pty
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.server import wait_for


@pytest.mark.parametrize("command", ["--help", "build --help", "--version", "info {}", "verify {}"])
def test_light_commands_import_nothing_heavy(cli, city, command):
    process = cli.start(*command.format(city).split(), python=["-X", "importtime"])
    out, imports = process.communicate()
    assert process.returncode == 0
    assert "ramsey-oracle" in out or "id" in out
    modules = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "typer" in modules
    assert not modules & {"numba", "fastapi", "pyarrow", "scipy"}


def test_a_query_imports_neither_the_builder_nor_the_server(cli, city):
    process = cli.start("route", city, 0, 9, "--json", python=["-X", "importtime"])
    modules = {line.split("|")[-1].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "numba" in modules
    assert not modules & {
        "oracle_core.indexes.labels.build",
        "oracle_core.builder",
        "fastapi",
        "dask",
    }


def test_ctrl_c_stops_a_build_and_its_bars_and_keeps_the_old_file(cli, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    old = Path(cli.oracle("a-b:1")).read_bytes()
    np.savetxt("large.txt", np.random.default_rng(0).integers(1, 50_000, (200_000, 3)), "%d")
    screen, terminal = pty.openpty()
    command = "build", "large.txt", "-o", "graph.oracle", "--exact", "--undirected"
    with cli.start(*command, stderr=terminal) as process, open(screen, "rb", 0) as reader:  # noqa: PTH123
        os.close(terminal)
        shown = b""
        try:
            while b"Hub labels" not in shown:
                shown += reader.read(4096)
            process.send_signal(signal.SIGINT)
            with contextlib.suppress(OSError):  # How Linux says that the other end has closed.
                while more := reader.read(4096):
                    shown += more
            assert process.wait() == 130
        finally:
            process.kill()
    assert shown.endswith(b"Interrupted.\r\n")
    assert b"Traceback" not in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l"), "the cursor stays hidden"
    assert Path("graph.oracle").read_bytes() == old
    assert {path.name for path in Path().iterdir()} == {"graph.csv", "graph.oracle", "large.txt"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_half_written_file(cli, city, number):
    ids = cli.file("ids.txt", *list(range(3456)) * 3)
    with cli.start("matrix", city, "--sources", ids, "-o", "out.csv") as process:

        def is_writing():
            with contextlib.suppress(FileNotFoundError):
                return any(draft.stat().st_size for draft in Path().glob(".out.csv.*"))

        try:
            wait_for(is_writing, 300)
        finally:
            process.send_signal(number)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + number
    assert [path.name for path in Path().iterdir()] == [ids]


@pytest.mark.parametrize("command", ["info {}", "matrix {} --sources ids.txt -o -"])
def test_a_closed_pipe_ends_quietly(cli, city, command):
    cli.file("ids.txt", *range(500))
    cli.ok(*command.format(city).split())
    reader, writer = os.pipe()
    os.close(reader)
    process = cli.start(*command.format(city).split(), stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 141)


def test_a_full_disk_is_one_line(cli, city):
    with Path("/dev/full").open("wb") as full:
        process = cli.start("info", city, stdout=full)
    assert process.communicate()[1] == "error: No space left on device\n"
    assert process.returncode == 1


def test_pairs_through_a_pipe(cli):
    process = cli.start("distance", cli.oracle("a-b:1"), "--pairs", "-", stdin=subprocess.PIPE)
    assert process.communicate("a,b\nb,b\n")[0].split()[1:] == ["a,b,1,1", "b,b,0,0"]
