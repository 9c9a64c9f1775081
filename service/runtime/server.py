"""`serve` from start to end: the socket, the files, and one worker or several.

The supervisor of several workers imports neither Numba nor the app, unless it has to build.
"""

import logging
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

from starlette.types import ASGIApp

import oracle_core
from oracle_core.base.arguments import thread_count
from oracle_core.base.tasks import Progress
from oracle_core.errors import ArgumentError, InputError, OracleError
from service.http import metrics
from service.http.access import Keys
from service.http.errors import ProblemError
from service.http.replies import Reply
from service.runtime import logs
from service.runtime.files import GraphFile, id_in
from service.runtime.webserver import processes
from service.runtime.workspace import workspace
from service.settings import Settings

_Showing: TypeAlias = Callable[[], AbstractContextManager[Progress]]
"""Opens a display of progress."""

_log = logging.getLogger("service")
_SWITCH_SECONDS = 0.0005
"""How long a query's thread may keep the GIL from the event loop. Python's default is 5 ms."""


def run(paths: Sequence[Path], settings: Settings, showing: _Showing) -> None:
    logs.configure(settings)
    keys, named = Keys.read(settings), _by_name(paths)
    with (
        processes.exiting_on_sigterm(),
        _bind(settings) as listener,
        workspace(settings.cache_dir) as folder,
    ):
        metrics.keep_in(folder / "metrics")
        files = _prepare(named, folder, settings, showing)
        host, port = listener.getsockname()[:2]
        if settings.api_key_file is None and not host.startswith(("127.", "::1")):
            _log.warning("Anyone who can reach this address may query it: see --api-key-file")
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        processes.serve(_Application(files, folder, settings, keys, url), listener, settings)


def _by_name(paths: Sequence[Path]) -> dict[str, Path | None]:
    named: dict[str, Path | None] = {}
    for path in paths:
        name = path.stem.encode(errors="replace").decode()
        if name in named:
            raise ArgumentError(f"{named[name]} and {path} would both be served as {name!r}")
        if not path.exists():
            raise InputError(f"cannot read {path}: there is no such file")
        named[name] = path
    return named or {"example": None}


def _bind(settings: Settings) -> socket.socket:
    """Bind the port before any long build, so as to fail early. A worker listens on it later."""
    listener = socket.socket(socket.AF_INET6 if ":" in settings.host else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((settings.host, settings.port))
    except (OSError, TypeError) as error:
        listener.close()
        reason = getattr(error, "strerror", error)
        raise OracleError(f"cannot listen on {settings.host}:{settings.port}: {reason}") from None
    return listener


def _prepare(
    named: dict[str, Path | None], folder: Path, settings: Settings, showing: _Showing
) -> list[GraphFile]:
    """Build or copy each graph's file. A bad file is not fatal if another can be served."""
    files: list[GraphFile] = []
    failures = 0
    for number, (name, path) in enumerate(named.items()):
        source = path.absolute() if path and _is_oracle_file(path) else None
        private = folder / f"{number}.oracle"
        files.append(GraphFile(name, source, private, settings.in_place, settings.default_method))
        try:
            if source is None:
                _build(path, private, showing)
            files[-1].refresh()
        except (OracleError, OSError) as error:
            if (failures := failures + 1) == len(named):
                raise
            files[-1].refuse(error)
    for file in files:
        file.watch(settings.reload_seconds)
        if settings.update_key_file and file.source is None:
            _log.warning("Only an oracle file takes updates: build one", extra=file.log_fields())
    return files


def _is_oracle_file(path: Path) -> bool:
    return path.is_file() and (path.suffix == ".oracle" or id_in(path) is not None)


def _build(path: Path | None, output: Path, showing: _Showing) -> None:
    if path is None:
        _log.info("No file was given: building the example, a synthetic city")
        _compile_for_example(showing)
        # On more threads, a build would first compile for every other graph too.
        oracle = oracle_core.build(oracle_core.example_graph(), threads=1)
    else:
        _log.info("Building %s. To do that once, or with options, use `ramsey-oracle build`", path)
        graph = oracle_core.read_graph(path)
        with showing() as progress:
            oracle = oracle_core.build(graph, progress=progress)
    oracle.save(output)


def _compile_for_example(showing: _Showing) -> None:
    """Compile what the example needs, and then, on idle cores, what the user's own graphs will."""
    from oracle_core.base.jit import ahead

    if ahead.missing(ahead.for_example()):
        with showing() as progress:
            ahead.compile_ahead(ahead.for_example(), thread_count(None), progress)
        behind = partial(ahead.compile_ahead, ahead.for_builds(), 1, gently=True)
        threading.Thread(target=behind, daemon=True).start()


@dataclass(frozen=True)
class _Application:
    files: list[GraphFile]
    folder: Path
    settings: Settings
    keys: Keys
    url: str

    def load(self) -> ASGIApp:
        from service.runtime import worker

        sys.setswitchinterval(_SWITCH_SECONDS)
        metrics.keep_in(self.folder / "metrics")
        return worker.start(self.files, self.settings, self.keys)

    def error_reply(self, path: str, problem: ProblemError) -> Reply:
        from service.app import GROUPS
        from service.http.routing import error_reply

        return error_reply(GROUPS, path, problem)

    def announce(self) -> None:
        graphs = [file.name for file in self.files]
        _log.info("Ready", extra={"fields": {"url": self.url, "graphs": graphs}})
