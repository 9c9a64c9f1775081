"""Bounded queues, so that a crowd of large requests neither fills memory nor delays small ones.

A request's cost is counted in look-ups of one pair. It decides where the work runs: on the event
loop, or on a thread of the small or the large queue.
"""

import asyncio
import contextlib
import ctypes
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.types import Receive

from oracle_core.base.chunks import Deadline, TimeLimitError, time_limit
from service.http.errors import client_left, overloaded, timeout
from service.settings import Settings

T = TypeVar("T")

THREADED = 1_000
"""Work below this cost runs on the event loop: handing it to a thread would take longer."""
SEARCH = 10_000
"""The cost of one search of the graph."""
LARGE = 20_001
"""From this cost on, a request queues with the large ones."""
_TRIM_AFTER_SECONDS = 0.5


class Queue:
    """A bounded queue. A few requests run on threads, a few more wait, and the rest get a 503."""

    def __init__(self, name: str, running: int, waiting: int) -> None:
        self.threads = ThreadPoolExecutor(running, thread_name_prefix=name)
        self._places, self._taken = running + waiting, 0
        self._trim: asyncio.TimerHandle | None = None

    def refuse_if_full(self) -> None:
        if self._taken == self._places:
            raise overloaded()

    def enter(self) -> None:
        self.refuse_if_full()
        self._taken += 1
        if self._trim is not None:
            self._trim.cancel()

    def leave(self) -> None:
        self._taken -= 1
        if not self._taken:
            loop = asyncio.get_running_loop()
            self._trim = loop.call_later(_TRIM_AFTER_SECONDS, self.threads.submit, trim_memory)


class Admission:
    """One worker's queues."""

    def __init__(self, settings: Settings) -> None:
        self.small = Queue("small", running=4, waiting=256)
        self.large = Queue("large", settings.max_running, settings.max_waiting)
        self.updates = Queue("updates", running=2, waiting=256)
        # An upload takes no place in a queue until it is whole, so stalled ones block nobody.
        self.upload_room = (settings.max_running + settings.max_waiting) * settings.max_body_bytes


class Ticket:
    """One request's place in a queue. Make it once the body has been read.

    A thread is held only while it computes. A large request keeps its place until its reply is
    sent, since until then it holds the memory: slow readers can fill the places, which makes for
    quick refusals, but cannot make anybody wait.
    """

    def __init__(self, admission: Admission, settings: Settings, receive: Receive) -> None:
        self._admission, self._settings = admission, settings
        self._queue: Queue | None = None
        self._job: asyncio.Future[Any] | None = None
        self._deadline: Deadline | None = None
        self._is_closed = False
        self._departure = asyncio.create_task(_until_client_leaves(receive))

    async def run(self, work: Callable[[], T], cost: int) -> T:
        """Run the work on a thread. Its time limit starts when it does."""
        admission, seconds = self._admission, self._settings.search_seconds
        is_large = cost >= LARGE or self._queue is admission.large
        self._deadline = None

        def timed() -> T:
            self._deadline = Deadline(seconds)
            self.heed_client()
            with time_limit(self._deadline):
                return work()

        job = self._submit(admission.large if is_large else admission.small, timed)
        # The reply is on time even if a kernel is slow to come back and see the deadline.
        while not job.done() and (left := self._seconds_left()) > 0:
            await asyncio.wait((job, self._departure), timeout=left, return_when="FIRST_COMPLETED")
            self.heed_client()
        with contextlib.suppress(TimeLimitError):
            if job.done():
                return job.result()
        raise timeout("the query", self._settings, "search_seconds")

    async def run_update(self, work: Callable[[], T]) -> T:
        """Run an update. It has no time limit, so that one which has begun always finishes."""

        def unless_abandoned() -> T:
            self.heed_client()
            return work()

        return await asyncio.shield(self._submit(self._admission.updates, unless_abandoned))

    def heed_client(self) -> None:
        if self._is_closed or self._departure.done():
            raise client_left()

    def begin_reply(self) -> None:
        if self._queue is not self._admission.large:
            self._leave()

    def close(self) -> None:
        self._is_closed = True
        self._departure.cancel()
        self._leave()

    def _submit(self, queue: Queue, work: Callable[[], T]) -> "asyncio.Future[T]":
        if queue is not self._queue:
            self._leave()
            queue.enter()
            self._queue = queue
        job = self._job = asyncio.get_running_loop().run_in_executor(queue.threads, work)
        return job

    def _seconds_left(self) -> float:
        if self._deadline is None:
            return self._settings.search_seconds
        return self._deadline.at - time.monotonic()

    def _leave(self) -> None:
        """Give up the place. Running work is told to stop, and holds the place until it does."""
        queue, job, self._queue, self._job = self._queue, self._job, None, None
        if queue is None or job is None:
            return
        if self._deadline is not None:
            self._deadline.expire()

        def leave(_: object = None) -> None:
            # An error's frames hold the work's arrays, and only a collection would free them.
            if not job.cancelled() and (error := job.exception()):
                traceback.clear_frames(error.__traceback__)
            queue.leave()

        if job.done():
            leave()
        else:
            job.add_done_callback(leave)


async def _until_client_leaves(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


def trim_memory() -> None:
    """Return freed memory to the system. glibc would keep a large query's hundreds of MB."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
