"""Running an app under uvicorn, in this process or in several that it supervises."""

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
from typing import Any, Protocol

import uvicorn
from starlette.types import ASGIApp
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from oracle_core.errors import OracleError
from service.http.errors import ProblemError
from service.http.replies import Reply
from service.runtime import logs
from service.runtime.webserver.protocol import GuardedProtocol
from service.settings import Settings

_log = logging.getLogger("service")
_ONLY_ONCE = 10**9
"""uvicorn notifies as soon as it listens, and then after this many seconds."""
_IDLE_SECONDS = 75
"""Longer than load balancers keep an idle connection, so that they are the ones to close it."""
_HUNG_SECONDS = 60
"""A worker that is silent for so long is replaced. Compiling on a busy machine can take long."""


class Application(Protocol):
    """What a worker runs. It is pickled, and its methods are called in the worker's process."""

    def load(self) -> ASGIApp: ...

    def error_reply(self, path: str, problem: ProblemError) -> Reply:
        """For a request that is refused before it reaches the app."""

    def announce(self) -> None:
        """The worker has begun to listen."""


def serve(application: Application, listener: socket.socket, settings: Settings) -> None:
    """Return when a signal has stopped the server."""
    worker = _Worker(application, settings)
    config = uvicorn.Config(
        worker.app,
        factory=True,
        http=worker.protocol,  # type: ignore[arg-type]
        ws="none",
        lifespan="off",
        interface="asgi3",
        workers=settings.workers,
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        callback_notify=worker.announce,
        timeout_notify=_ONLY_ONCE,
        timeout_keep_alive=_IDLE_SECONDS,
        timeout_lame_duck=settings.drain_seconds,
        timeout_graceful_shutdown=settings.shutdown_seconds,
        timeout_worker_healthcheck=_HUNG_SECONDS,
    )
    if settings.workers == 1:
        uvicorn.Server(config).run([listener])
        return
    supervisor = Multiprocess(config, [listener])
    supervisor.run()
    if any(process.exitcode == STARTUP_FAILURE for process in supervisor.processes):
        raise OracleError("a worker could not start")


@dataclass(frozen=True)
class _Worker:
    application: Application
    settings: Settings

    def app(self) -> ASGIApp:
        supervisor = multiprocessing.parent_process()
        if supervisor is None:
            # uvicorn would hold these signals back until all compiling is done.
            with exiting_on_sigterm(), _handling(signal.default_int_handler, signal.SIGINT):
                return self.application.load()
        logs.configure(self.settings)
        threading.Thread(target=_stop_after, args=(supervisor.join,), daemon=True).start()
        try:
            with (
                _handling(signal.SIG_DFL, signal.SIGTERM),
                _handling(signal.SIG_DFL, signal.SIGINT),
            ):
                return self.application.load()
        except Exception as error:
            _log.error("%s", error, exc_info=not isinstance(error, OracleError))
            sys.exit(STARTUP_FAILURE)

    def protocol(self, **arguments: Any) -> GuardedProtocol:
        return GuardedProtocol(self.settings, self.application.error_reply, **arguments)

    async def announce(self) -> None:
        self.application.announce()


def exiting_on_sigterm() -> contextlib.AbstractContextManager[None]:
    return _handling(lambda *_: sys.exit(0), signal.SIGTERM)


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
