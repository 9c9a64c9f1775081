"""One process that answers. It accepts no connection until its kernels are warm."""

import gc
import logging
import threading
import time
import weakref
from functools import partial
from pathlib import Path
from typing import Any

from starlette.types import ASGIApp

from oracle_core import Oracle
from service.app import GROUPS, create_api, with_cors
from service.http import metrics
from service.http.dispatch import Dispatcher, error_reply
from service.http.keys import Keys
from service.runtime.watch import Watch
from service.runtime.webserver.protocol import GuardedProtocol
from service.served import Served, load, require_method
from service.settings import Settings

_log = logging.getLogger("service")


def create_app(path: Path, settings: Settings, keys: Keys | None) -> ASGIApp:
    api, watch = create_api(keys is not None), Watch(path)
    # All that is here by now stays for good, so the collector need never pause to look at it.
    gc.freeze()
    dispatcher = Dispatcher(api, GROUPS, _load(path, settings), settings, keys)

    def reload() -> None:
        old = weakref.ref(dispatcher.served.oracle)
        dispatcher.served = _load(path, settings)
        threading.Thread(target=_unmap, args=(old,), daemon=True).start()
        metrics.count_reload("loaded")
        _log.info("Serving a new file", extra={"fields": {"id": dispatcher.served.info["id"]}})

    watch.start(reload, settings.reload_seconds)
    return with_cors(dispatcher, settings)


def create_protocol(settings: Settings, **rest: Any) -> GuardedProtocol:
    return GuardedProtocol(settings, partial(error_reply, GROUPS), **rest)


def _load(path: Path, settings: Settings) -> Served:
    served = load(path, [group.warm for group in GROUPS if group.warm])
    require_method(served.info, settings.default_method)
    return served


def _unmap(old: weakref.ref[Oracle]) -> None:
    """An oracle's parts refer to each other, so its file stays mapped until a collection."""
    for seconds in 0.25, 1, 4, 16, 64, 256:
        time.sleep(seconds)
        gc.collect()
        if old() is None:
            return
