"""`serve` from start to end: the socket, the file, and one worker or several.

The supervisor of several workers imports neither Numba nor the app, unless it has to build.
"""

import contextlib
import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

import oracle_core
from oracle_core.errors import OracleError
from oracle_core.store.container import peek_id
from service.http.keys import Keys
from service.runtime import logs
from service.runtime.copies import PrivateCopy, check
from service.runtime.workspace import workspace
from service.settings import Settings

_log = logging.getLogger("service")
_ONLY_ONCE = 10**9
"""uvicorn notifies as soon as it listens, and then after this many seconds."""
_IDLE_SECONDS = 75
"""Longer than load balancers keep an idle connection, so that they are the ones to close it."""
_HUNG_SECONDS = 60
"""A worker that is silent for so long is replaced. Compiling on a busy machine can take long."""


def run(file: Path | None, settings: Settings) -> None:
    logs.configure(settings)
    keys = Keys.read(settings.api_key_file) if settings.api_key_file else None
    with (
        _handling(lambda *_: sys.exit(0), signal.SIGTERM),
        _bind(settings) as listener,
        workspace(settings.cache_dir) as folder,
    ):
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder / "metrics")
        path = _prepare(file, folder / "current.oracle", settings)
        host, port = listener.getsockname()[:2]
        if keys is None and not host.startswith(("127.", "::1")):
            _log.warning("Anyone who can reach this address may query it: see --api-key-file")
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        config = _configure(_Worker(path, settings, keys, url))
        if settings.workers == 1:
            uvicorn.Server(config).run([listener])
            return
        supervisor = Multiprocess(config, [listener])
        supervisor.run()
        if any(worker.exitcode == STARTUP_FAILURE for worker in supervisor.processes):
            raise OracleError("a worker could not start")


def _bind(settings: Settings) -> socket.socket:
    """Before any long build, to fail early. Connections are refused until a worker listens."""
    listener = socket.socket(socket.AF_INET6 if ":" in settings.host else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((settings.host, settings.port))
    except (OSError, TypeError) as error:
        listener.close()
        reason = getattr(error, "strerror", error)
        raise OracleError(f"cannot listen on {settings.host}:{settings.port}: {reason}") from None
    return listener


def _prepare(file: Path | None, private: Path, settings: Settings) -> Path:
    """Return the path that the workers map and watch."""
    if file is None or not _is_oracle_file(file):
        _build(file, private)
        check(private, settings.default_method)
        return private
    if settings.in_place:
        check(file, settings.default_method)
        return file.absolute()

    # This imports the metrics, so it has to wait until their folder is set.
    from service.runtime.watch import Watch

    watch, copy = Watch(file), PrivateCopy(file, private, settings.default_method)
    copy.refresh()
    watch.start(copy.refresh, settings.reload_seconds)
    return private


def _is_oracle_file(file: Path) -> bool:
    return file.is_file() and (file.suffix == ".oracle" or peek_id(file) is not None)


def _build(file: Path | None, output: Path) -> None:
    if file is None:
        _log.info("No file was given: building the example, a synthetic city")
        graph = oracle_core.example_graph()
    else:
        _log.info("Building %s. To do that once, or with options, use `ramsey-oracle build`", file)
        graph = oracle_core.read_graph(file)
    oracle_core.build(graph).save(output)


@dataclass(frozen=True)
class _Worker:
    """What uvicorn pickles for each worker, and calls there."""

    path: Path
    settings: Settings
    keys: Keys | None
    url: str

    def app(self) -> ASGIApp:
        supervisor = multiprocessing.parent_process()
        if supervisor is None:
            # uvicorn would hold these signals back until all compiling is done.
            with (
                _handling(lambda *_: sys.exit(0), signal.SIGTERM),
                _handling(signal.default_int_handler, signal.SIGINT),
            ):
                return self._load()
        logs.configure(self.settings)
        threading.Thread(target=_stop_after, args=(supervisor.join,), daemon=True).start()
        try:
            with (
                _handling(signal.SIG_DFL, signal.SIGTERM),
                _handling(signal.SIG_DFL, signal.SIGINT),
            ):
                return self._load()
        except Exception as error:
            _log.error("%s", error, exc_info=not isinstance(error, OracleError))
            sys.exit(STARTUP_FAILURE)

    def protocol(self, **arguments: Any) -> Any:
        from service.runtime.worker import create_protocol

        return create_protocol(self.settings, **arguments)

    async def announce(self) -> None:
        _log.info("Ready", extra={"fields": {"url": self.url}})

    def _load(self) -> ASGIApp:
        from service.runtime.worker import create_app

        return create_app(self.path, self.settings, self.keys)


def _configure(worker: _Worker) -> uvicorn.Config:
    return uvicorn.Config(
        worker.app,
        factory=True,
        http=worker.protocol,  # type: ignore[arg-type]
        ws="none",
        lifespan="off",
        interface="asgi3",
        workers=worker.settings.workers,
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        callback_notify=worker.announce,
        timeout_notify=_ONLY_ONCE,
        timeout_keep_alive=_IDLE_SECONDS,
        timeout_lame_duck=worker.settings.drain_seconds,
        timeout_graceful_shutdown=worker.settings.shutdown_seconds,
        timeout_worker_healthcheck=_HUNG_SECONDS,
    )


def _stop_after(wait: Callable[[], None]) -> None:
    wait()
    os.kill(os.getpid(), signal.SIGTERM)


@contextlib.contextmanager
def _handling(handler: Any, number: signal.Signals) -> Iterator[None]:
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
