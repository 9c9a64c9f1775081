"""Noticing that a file has changed. Polling works on every file system, and through links."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from oracle_core.errors import OracleError
from service.http import metrics

_log = logging.getLogger("service")
_RETRY_SECONDS = 30


class Watch:
    """Make it before the file is first read, so that no change falls in between."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._loaded = self._stamp()

    def start(self, reload: Callable[[], None], seconds: float) -> None:
        """Call `reload` on a thread after each change, once the file has stopped changing."""
        if seconds:
            threading.Thread(target=self._poll, args=(reload, seconds), daemon=True).start()

    def _poll(self, reload: Callable[[], None], seconds: float) -> None:
        while True:
            time.sleep(seconds)
            if (stamp := self._stamp()) in (self._loaded, None):
                continue
            time.sleep(seconds / 4)
            if stamp == self._stamp():
                self._loaded = stamp
                self._try(reload)

    def _try(self, reload: Callable[[], None]) -> None:
        try:
            reload()
        except Exception as error:
            expected = isinstance(error, OracleError | OSError)
            _log.error("Keeping the old file: %s", error, exc_info=not expected)
            metrics.count_reload("refused")
            if isinstance(error, OSError):
                # A full disk may be mended with no change to the file.
                self._loaded = None
                time.sleep(_RETRY_SECONDS)

    def _stamp(self) -> tuple[int, ...] | None:
        try:
            stat = self._path.stat()
        except OSError:
            return None
        return stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
