"""What a route gets: its input, the graph that it asked for, and a place to do its work."""

import asyncio
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from starlette.types import Receive, Scope

from oracle_core import Oracle
from oracle_core.options import MethodName
from service.http.admission import LARGE, THREADED, Admission, Ticket
from service.http.errors import client_left, overloaded, timeout, too_large
from service.http.parsing import Model, parse_body, parse_query
from service.served import Served, ServedGraph
from service.settings import Settings

T = TypeVar("T")

_THREADED_BODY, _LARGE_BODY = 2**14, 2**18


class Shared(NamedTuple):
    """What all requests of one worker share."""

    settings: Settings
    admission: Admission
    graphs: Mapping[str, ServedGraph]
    """By name. The first is the default."""


class Context:
    """One request. The dispatcher makes it, and closes it when the reply has been sent."""

    route_path: str
    graph: ServedGraph
    served: Served
    oracle: Oracle
    """The dispatcher sets these four, for every route that needs a graph."""
    path_parameters: Mapping[str, str] = {}
    oracle_id: bytes | None = None
    """For the reply's Oracle-Id header."""
    is_authorized = False
    ticket: Ticket | None = None
    """The request's place in a queue. None as long as all its work has run on the event loop."""
    _uploaded = 0
    _is_warm = False

    def __init__(self, scope: Scope, receive: Receive, shared: Shared) -> None:
        self.scope, self._receive = scope, receive
        self.settings, self._admission, self.graphs = shared
        self.headers: dict[bytes, bytes] = dict(scope["headers"])
        self.query_string: bytes = scope["query_string"]
        """The query string, without the parameter `graph`."""

    def header_list(self, name: bytes) -> str:
        """A header that holds a list, which may be spread over several lines."""
        if name not in self.headers:
            return ""
        return b",".join(v for n, v in self.scope["headers"] if n == name).decode("latin-1")

    def query(self, model: type[Model]) -> Model:
        return parse_query(self.query_string, model)

    async def body(self, model: type[Model], most_entries: int = 0) -> Model:
        """Parse the body as JSON, whatever its Content-Type. `most_entries` allows longer lists."""
        try:
            async with asyncio.timeout(self.settings.body_seconds):
                body = await self._upload()
        except TimeoutError:
            raise timeout("the body", self.settings, "body_seconds") from None
        if len(body) <= _THREADED_BODY:
            return parse_body(body, model, self.settings, most_entries)
        return await self._ticket().run(
            lambda: parse_body(body, model, self.settings, most_entries),
            LARGE if len(body) > _LARGE_BODY else THREADED,
        )

    def method(self, asked: MethodName | None = None, is_basic: bool = True) -> MethodName:
        """The method to use. It also notes whether this query is warm from the start."""
        default = self.settings.default_method
        self._is_warm = is_basic and (asked is None or asked == default)
        return asked or default

    def is_instant(self, method: MethodName) -> bool:
        """Whether one pair is a warm look-up, which can skip `run` and the cost of calling it."""
        return self._is_warm and not self.served.offer(method).searches

    def check(self, count: int, unit: str, limit: str) -> None:
        """Refuse a count above the setting that `limit` names."""
        if count > getattr(self.settings, limit):
            raise too_large(f"the request is for {count:,} {unit}", self.settings, limit)

    async def run(self, work: Callable[[], T], cost: int) -> T:
        """Do work here, or on a thread under the time limit, as its cost calls for.

        Read the body first. Just after the start, this waits for kernels that are still cold.
        """
        if not self._is_warm:
            if not self.graph.warm.is_set():
                await self.graph.warm.wait()
            if self.route_path not in self.served.used_routes:
                # A route's first query may build a structure over the whole graph.
                result = await self._ticket().run(work, cost)
                self.served.used_routes.add(self.route_path)
                return result
        return work() if cost < THREADED else await self._ticket().run(work, cost)

    async def run_update(self, work: Callable[[], T]) -> T:
        return await self._ticket().run_update(work)

    def close(self) -> None:
        self._admission.upload_room += self._uploaded
        if self.ticket is not None:
            self.ticket.close()

    def _ticket(self) -> Ticket:
        if self.ticket is None:
            self.ticket = Ticket(self._admission, self.settings, self._receive)
        return self.ticket

    async def _upload(self) -> bytes:
        declared = int(self.headers.get(b"content-length", 0))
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
