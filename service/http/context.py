"""What a route gets: the oracle, the settings, its input, and a place to do its work."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

from starlette.requests import Request
from starlette.types import Receive, Scope

from oracle_core.base.chunks import TimeLimitError, heed_deadline, time_limit
from oracle_core.options import MethodName
from service.http.admission import Admission, Queue
from service.http.errors import client_left, overloaded, timeout, too_large
from service.http.parsing import Model, parse_body, parse_query
from service.served import Served
from service.settings import Settings

T = TypeVar("T")

SEARCH = 10_000
"""The cost of one search of the graph, where a pair's look-up costs 1."""
LARGE = 20_001
"""From this cost on, a request queues with the large ones."""
_THREADED = 1_000
"""Below this cost, the work is quicker than the way to a thread and back."""
_THREADED_BODY, _LARGE_BODY = 2**14, 2**18
_FIRST_SLICE_COST = 2**20
_SLICE_SECONDS = 0.25


class Context:
    """One request. The dispatcher makes it, and closes it when the reply has been sent."""

    def __init__(
        self,
        scope: Scope,
        receive: Receive,
        served: Served,
        settings: Settings,
        admission: Admission,
    ) -> None:
        self.served, self.oracle, self.settings = served, served.oracle, settings
        self._scope, self._receive, self._admission = scope, receive, admission
        self._queue: Queue | None = None
        self._uploaded = 0
        self._departure: asyncio.Task[None] | None = None

    @staticmethod
    def of(request: Request) -> "Context":
        context: Context = request.scope["context"]
        return context

    def method(self, asked: MethodName | None = None) -> MethodName:
        return asked or self.settings.default_method

    def check(self, count: int, unit: str, limit: str) -> None:
        """Refuse a count above the setting that `limit` names."""
        if count > getattr(self.settings, limit):
            raise too_large(f"the request is for {count:,} {unit}", self.settings, limit)

    def query(self, model: type[Model]) -> Model:
        return parse_query(self._scope["query_string"], model)

    async def body(self, model: type[Model]) -> Model:
        """The body as JSON, whatever its Content-Type says."""
        try:
            async with asyncio.timeout(self.settings.body_seconds):
                body = await self._upload()
        except TimeoutError:
            raise timeout("the body", self.settings, "body_seconds") from None
        cost = LARGE if len(body) > _LARGE_BODY else _THREADED * (len(body) > _THREADED_BODY)
        return await self.run(lambda: parse_body(body, model, self.settings), cost)

    async def run(self, work: Callable[[], T], cost: int) -> T:
        """Do work here, or on a thread under the time limit, as its cost in look-ups calls for.

        A large request keeps its turn until its reply is sent, since until then it holds the
        memory. Read the body first.
        """
        if cost < _THREADED:
            return work()
        if self._departure is None:
            self._departure = asyncio.create_task(self._until_client_leaves())
        queue = await self._take_turn(
            self._admission.large if cost >= LARGE else self._admission.small
        )
        return await asyncio.get_running_loop().run_in_executor(queue.threads, self._timed, work)

    async def run_slices(self, work: Callable[[slice], T], count: int, cost_each: int) -> list[T]:
        """`run` on one or more slices of range(count), and stop if the client leaves."""

        def all_slices() -> list[T]:
            results: list[T] = []
            first, size = 0, max(1, _FIRST_SLICE_COST // max(cost_each, 1))
            while first < count or not results:
                self._heed_client()
                heed_deadline()
                started = time.monotonic()
                results.append(work(slice(first, first + size)))
                first += size
                # Each slice prepares its targets anew, so they grow while they are quick.
                size *= 4 if time.monotonic() - started < _SLICE_SECONDS else 1
            return results

        return await self.run(all_slices, max(count, 1) * max(cost_each, 1))

    def begin_reply(self) -> None:
        """A small reply holds little, and a client that is slow to take it must hold up nobody."""
        if self._queue is self._admission.small:
            self._leave_queue()

    def close(self) -> None:
        self._admission.upload_room += self._uploaded
        self._leave_queue()
        if self._departure is not None:
            self._departure.cancel()

    async def _upload(self) -> bytes:
        declared = int(dict(self._scope["headers"]).get(b"content-length", 0))
        self.check(declared, "bytes", "max_body_bytes")
        if declared > _LARGE_BODY:
            self._admission.large.refuse_if_full()
        parts: list[bytes] = []
        while True:
            message = await self._receive()
            if message["type"] == "http.disconnect":
                raise client_left()
            parts.append(message["body"])
            self._uploaded += len(parts[-1])
            self._admission.upload_room -= len(parts[-1])
            if self._uploaded > self.settings.max_body_bytes:
                raise too_large("the body has too many bytes", self.settings, "max_body_bytes")
            if self._uploaded > _THREADED_BODY and self._admission.upload_room < 0:
                raise overloaded()
            if not message["more_body"]:
                return b"".join(parts)

    async def _take_turn(self, queue: Queue) -> Queue:
        if self._queue is not None and self._queue in (queue, self._admission.large):
            return self._queue
        self._leave_queue()
        await queue.enter()
        self._queue = queue
        return queue

    def _leave_queue(self) -> None:
        if self._queue is not None:
            self._queue.leave()
            self._queue = None

    def _timed(self, work: Callable[[], T]) -> T:
        self._heed_client()
        try:
            with time_limit(self.settings.search_seconds):
                return work()
        except TimeLimitError:
            raise timeout("the query", self.settings, "search_seconds") from None

    async def _until_client_leaves(self) -> None:
        while (await self._receive())["type"] != "http.disconnect":
            pass

    def _heed_client(self) -> None:
        if self._departure is not None and self._departure.done():
            raise client_left()
