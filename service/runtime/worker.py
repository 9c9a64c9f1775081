"""One process that answers: how it warms up, and how it follows each graph's file."""

import asyncio
import contextlib
import gc
import itertools
import logging
import threading
import time
import weakref
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from starlette.types import ASGIApp

from oracle_core import Oracle, OracleError, OracleFileError
from oracle_core.updates.apply import updated
from oracle_core.updates.changes import Changes
from service.app import all_queries, basic_queries, create_app
from service.http import errors, metrics
from service.http.access import Keys
from service.runtime import logs
from service.runtime.files import (
    PUBLISHED,
    REQUIRED,
    GraphFile,
    SourceChangedError,
    id_in,
    require_method,
)
from service.served import Served, warm_up
from service.settings import Settings

_log = logging.getLogger("service")
_POLL_SECONDS = 0.05
_RETRY_SECONDS = 5


def start(files: Sequence[GraphFile], settings: Settings, keys: Keys) -> ASGIApp:
    """Return once the default method is warm. Threads warm the rest, and follow the files."""
    graphs = {file.name: Follower(file) for file in files}
    app = create_app(graphs, settings, keys)
    # All that is here by now stays for good, so the collector need never pause to look at it.
    gc.freeze()
    for graph in graphs.values():
        graph.start()
    if not any(graph.current() for graph in graphs.values()):
        raise OracleFileError("no file can be served")
    # Not a daemon: a process that exits while LLVM runs may crash.
    arguments = list(graphs.values()), asyncio.get_running_loop()
    threading.Thread(target=_warm_the_rest, args=arguments).start()
    return app


class Follower:
    """One graph in one worker. It is the `ServedGraph` that the routes see."""

    def __init__(self, file: GraphFile) -> None:
        self.name, self.warm = file.name, asyncio.Event()
        self._file, self._counters = file, file.counters
        self._served: Served | None = None
        self._version = self._tried = 0
        self._retry_at = 0.0
        self._loading = threading.Lock()
        self._warm_kinds: set[Hashable] = set()

    def start(self) -> None:
        self._follow(is_starting=True)
        threading.Thread(target=self._poll, daemon=True).start()

    def current(self) -> Served | None:
        return self._served if self._version >= self._counters[REQUIRED] else None

    async def catch_up(self) -> Served:
        required = self._counters[REQUIRED]
        await asyncio.to_thread(self._follow)
        if self._version < required or self._served is None:
            raise errors.graph_unavailable(self.name)
        return self._served

    def update(self, changes: Changes) -> tuple[str, list[str]]:
        file = self._file
        if file.source is None:
            raise errors.not_updatable(self.name)
        with file.lock():
            with logs.collecting_warnings() as warnings:
                container = updated(self._newest().engine.contents, changes).container
            try:
                file.store(container)
            except SourceChangedError as error:
                raise errors.conflict(f"{error}: send it again") from None
            except OracleFileError as error:
                _log.error("An update was not stored: %s", error, extra=file.log_fields())
                raise errors.not_stored() from None
            id, version = container.id, self._counters[PUBLISHED]
            del container
            # The other workers load it meanwhile, so that few requests have to wait for them.
            self._follow()
            self._counters[REQUIRED] = version
            _log.info("Stored an update", extra=file.log_fields(id=id))
        return id, warnings

    def warm_fully(self, served: Served) -> None:
        """Load all of a version's kernels. A live file skips this if it needs no new ones."""
        if (kind := _kind_of(served)) not in self._warm_kinds or not served.info["live"]:
            is_running = threading.main_thread().is_alive
            warm_up(itertools.takewhile(lambda _: is_running(), all_queries(served)))
            self._warm_kinds.add(kind)

    def _newest(self) -> Served:
        """The newest version. An update must start from it, or it would undo another change."""
        try:
            self._file.refresh()
        except (OracleError, OSError) as error:
            _log.error("An update was refused: %s", error, extra=self._file.log_fields())
            raise errors.conflict("the graph's file has changed, and cannot be loaded") from None
        self._follow()
        if self._served is None or self._version < self._counters[PUBLISHED]:
            raise errors.graph_unavailable(self.name)
        return self._served

    def _poll(self) -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            if self._tried < self._counters[PUBLISHED]:
                self._follow()

    def _follow(self, is_starting: bool = False) -> None:
        with self._loading:
            # Read before the file is opened, which is then that version or a later one.
            version = self._counters[PUBLISHED]
            if version == self._version or (
                version == self._tried and time.monotonic() < self._retry_at
            ):
                return
            try:
                if self._served is None or self._served.info["id"] != id_in(self._file.mapped):
                    self._load(is_starting)
                self._version = version
            except Exception as error:
                self._file.refuse(error)
                self._retry_at = time.monotonic() + _RETRY_SECONDS
            self._tried = version

    def _load(self, is_starting: bool) -> None:
        file, served = self._file, Served(Oracle.open(self._file.mapped))
        require_method(served.engine.contents, file.default_method)
        warm_up(basic_queries(served, file.default_method))
        if not is_starting:
            self.warm_fully(served)
        old, self._served = self._served, served
        if old is not None:
            threading.Thread(
                target=_unmap, args=(weakref.ref(old.engine.contents),), daemon=True
            ).start()
        if not is_starting:
            metrics.count_reload(self.name, "loaded")
            _log.info("Serving a new file", extra=file.log_fields(id=served.info["id"]))


def _warm_the_rest(graphs: Sequence[Follower], loop: asyncio.AbstractEventLoop) -> None:
    for graph in graphs:
        try:
            if (served := graph.current()) is not None:
                graph.warm_fully(served)
        except Exception:
            _log.exception("Warming up failed", extra={"fields": {"graph": graph.name}})
        with contextlib.suppress(RuntimeError):  # The server has stopped meanwhile.
            loop.call_soon_threadsafe(graph.warm.set)
    if threading.main_thread().is_alive():
        _log.info("Every method is warm")


def _kind_of(served: Served) -> Hashable:
    arrays = tuple(
        (name, key, field.dtype, field.size > 0)
        for name, section in served.engine.contents.container.sections.items()
        for key, field in section.fields.items()
        if isinstance(field, np.ndarray)
    )
    return arrays, tuple(offer.implementation for offer in served.engine.offers.values())


def _unmap(old: weakref.ref[Any]) -> None:
    """Collect garbage until an old version is freed, since cycles keep its file mapped."""
    for seconds in 1, 4, 16, 64, 256:
        time.sleep(seconds)
        gc.collect()
        if old() is None:
            return
