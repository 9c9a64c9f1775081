"""A graph's file on disk, as the supervisor and all workers share it.

The user's file is the *source*. Workers map a private copy of it, since writing into a mapped file
would kill them. A new version is renamed over that copy and then announced, by a counter in shared
memory. One lock orders all who do so: the supervisor for a new source, a worker for an update.
"""

import contextlib
import logging
import mmap
import os
import shutil
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import xxhash
from filelock import FileLock

from oracle_core.base.publish import publishing
from oracle_core.contents import Contents, open_contents
from oracle_core.engine.offers import offer
from oracle_core.errors import MethodUnavailableError, OracleError, OracleFileError
from oracle_core.options import MethodName
from oracle_core.store.container import Container, peek_id, write_into
from service.http import metrics

_log = logging.getLogger("service")
_RETRY_SECONDS = 30

PUBLISHED, REQUIRED, _STAMP = range(3)
"""The shared counters: the newest version, the oldest one that may still answer, and the stamp of
the source that the newest came from.
"""


class SourceChangedError(OracleError):
    """Somebody else replaced the source while an update of it was being made."""


@dataclass(frozen=True)
class GraphFile:
    name: str
    source: Path | None
    """None for a graph that was built at the start."""
    private: Path
    in_place: bool
    default_method: MethodName

    @property
    def mapped(self) -> Path:
        """The file that the workers open."""
        return self.source if self.in_place and self.source else self.private

    @cached_property
    def counters(self) -> memoryview:
        with self.private.with_suffix(".counters").open("a+b") as file:
            if not file.tell():
                file.write(bytes(mmap.PAGESIZE))
                file.flush()
            return memoryview(mmap.mmap(file.fileno(), mmap.PAGESIZE)).cast("Q")

    def __reduce__(self) -> tuple[object, ...]:
        return GraphFile, (self.name, self.source, self.private, self.in_place, self.default_method)

    def lock(self) -> FileLock:
        """Hold it to call `refresh` or `store`. The system frees it if its holder is killed."""
        return FileLock(self.private.with_suffix(".lock"))

    def refresh(self) -> None:
        """Publish the source, if it has changed and is sound."""
        stamp = self._stamp()
        if self.counters[PUBLISHED] and stamp == self.counters[_STAMP]:
            return
        if self.source is None or self.in_place:
            require_method(open_contents(self.mapped), self.default_method)
        else:
            self._copy(self.source)
        self._publish(stamp)

    def store(self, container: Container) -> None:
        """Put an update in the source's place, durably, and publish it. On failure, do neither."""
        assert self.source is not None
        with self._draft() as draft:
            with publishing(self.source) as file, ThreadPoolExecutor(1) as pool:
                copying = None if self.in_place else pool.submit(_write_copy, container, draft)
                write_into(container, file)
                file.flush()
                os.fsync(file.fileno())
                if copying is not None:
                    copying.result()
                if self._stamp() != self.counters[_STAMP]:
                    raise SourceChangedError("the graph's file was replaced during the update")
                inode = os.fstat(file.fileno()).st_ino
            if not self.in_place:
                draft.replace(self.private)
        self._publish(self._stamp(inode))

    def watch(self, seconds: float) -> None:
        """Refresh on a thread after each change. Polling works on every file system."""
        if seconds and self.source is not None:
            threading.Thread(target=self._poll, args=(seconds,), daemon=True).start()

    def refuse(self, error: Exception) -> None:
        """Log and count a file that will not be served."""
        outcome = "Keeping the old file" if self.counters[PUBLISHED] else "Not serving this graph"
        is_a_bug = not isinstance(error, OracleError | OSError)
        _log.error("%s: %s", outcome, error, exc_info=is_a_bug, extra=self.log_fields())
        metrics.count_reload(self.name, "refused")

    def log_fields(self, **others: object) -> dict[str, object]:
        return {"fields": {"graph": self.name, **others}}

    def _poll(self, seconds: float) -> None:
        refused = 0
        while True:
            time.sleep(seconds)
            if self._stamp() in (0, refused, self.counters[_STAMP]):
                continue
            if self._is_being_written(seconds / 4) or not (stamp := self._stamp()):
                continue
            try:
                with self.lock():
                    self.refresh()
            except OSError as error:
                # A full disk may be mended with no change to the file.
                self.refuse(error)
                time.sleep(_RETRY_SECONDS)
            except Exception as error:
                self.refuse(error)
                refused = stamp

    def _is_being_written(self, seconds: float) -> bool:
        """Whether the source changes meanwhile. Renaming another file over it does not count."""
        assert self.source is not None
        with contextlib.suppress(OSError), self.source.open("rb") as file:
            before = os.fstat(file.fileno())
            time.sleep(seconds)
            after = os.fstat(file.fileno())
            return (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns)
        return False

    def _copy(self, source: Path) -> None:
        """Make the private copy. It is the copy that is checked, since the source may change."""
        with self._draft() as draft:
            try:
                shutil.copyfile(source, draft)
                contents = open_contents(draft)
            except OracleFileError as error:
                raise OracleFileError(str(error).replace(str(draft), str(source))) from None
            except OSError as error:
                raise OSError(
                    f"cannot copy {source} into {draft.parent}: {error.strerror or error}. "
                    "See --cache-dir and --in-place"
                ) from None
            require_method(contents, self.default_method)
            if contents.container.id != id_in(self.private):
                draft.replace(self.private)

    @contextlib.contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = self.private.with_suffix(".draft")
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)

    def _publish(self, stamp: int) -> None:
        self.counters[PUBLISHED] += 1
        self.counters[_STAMP] = stamp

    def _stamp(self, inode: int | None = None) -> int:
        """A number that changes with the source. 0 if there is none, or it is not that inode."""
        with contextlib.suppress(OSError):
            if self.source and inode in (None, (stat := self.source.stat()).st_ino):
                facts = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
                return xxhash.xxh3_64_intdigest(repr(facts).encode())
        return 0


def require_method(contents: Contents, method: MethodName) -> None:
    try:
        offer(contents, method)
    except MethodUnavailableError as error:
        raise MethodUnavailableError(f"--default-method {method}: {error}") from None


def id_in(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        return peek_id(path)
    return None


def _write_copy(container: Container, path: Path) -> None:
    """Write the private copy. It needs no fsync, since a restart copies the source again."""
    try:
        with path.open("wb") as file:
            write_into(container, file)
    except OSError as error:
        reason = error.strerror or error
        raise OracleFileError(f"cannot write in {path.parent}: {reason}. See --cache-dir") from None
