"""Answering a plain GET at once, within the read that brought it.

For each request uvicorn makes a task, an event and a timer, and checks each header of the reply.
Together those cost three times a distance query. So the app is first run with none of them. If it
has to wait, or does anything but succeed in one piece, uvicorn takes it over where it stands.

A client also tends to send the same headers again and again. A request that differs from the one
before only in its URL is not parsed at all.
"""

import asyncio
import math
import re
import time
import types
from collections.abc import Coroutine, Generator
from typing import Any
from urllib.parse import unquote

from starlette.types import Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

_REQUEST = re.compile(rb"GET (/[\w!$&-/:;=@~]*)(?:\?([!$-~]*))?( .*)", re.DOTALL)
"""The path, the query and all that follows, if the path needs no decoding."""
_OK = STATUS_LINE[200]
_join_header = b": ".join


class EagerProtocol(HttpToolsProtocol):
    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._answered_at = 0.0
        self._idle_timer: asyncio.TimerHandle | None = None
        self._last_head: bytes | None = None
        """What followed the URL, if the last read was one whole GET and was answered at once."""

    def connection_lost(self, exc: Exception | None) -> None:
        if self._idle_timer is not None:
            self._idle_timer.cancel()
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        self._answered_at = time.monotonic()
        super().on_response_complete()

    def _is_idle(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def _is_plain_get(self) -> bool:
        """Whether the request whose head was just read can run at once, if it has no body."""
        parser, url = self.parser, self.url
        return (
            parser.get_method() == b"GET"
            and parser.get_http_version() == "1.1"
            and parser.should_keep_alive()
            and self.deadline == math.inf
            and (self.cycle is None or self.cycle.response_complete)
            and not self.flow.write_paused
            and url.startswith(b"/")
            and url.isascii()
        )

    def _start_eagerly(self) -> None:
        """Run the request. It replaces `on_headers_complete` and `on_message_complete`."""
        scope: Any = self.scope
        path, _, scope["query_string"] = self.url.partition(b"#")[0].partition(b"?")
        scope["method"], scope["raw_path"], text = "GET", path, path.decode()
        scope["path"] = unquote(text) if "%" in text else text
        self._run(scope)

    def _remember(self, request: bytes) -> None:
        """Call this with a read that held one whole request, which was answered at once."""
        parts = _REQUEST.match(request)
        self._last_head = parts and parts[3]

    def _repeat(self, request: bytes) -> bool:
        """Answer a request that has the last one's headers. Return whether it was one."""
        parts = _REQUEST.match(request)
        if parts is None or self.flow.write_paused or self.deadline != math.inf:
            return False
        path, query, head = parts.groups(b"")
        if head != self._last_head:
            return False
        scope: Any = self.scope.copy()
        scope["raw_path"], scope["path"], scope["query_string"] = path, path.decode(), query
        self._run(scope)
        return True

    def _run(self, scope: Scope) -> None:
        exchange = _Exchange(self.transport, self.server_state.default_headers)
        coroutine = self.app(scope, exchange.receive, exchange.send)
        try:
            awaited = coroutine.send(None)
        except StopIteration:
            self._answered_at = time.monotonic()
            if self._idle_timer is None:
                self._close_if_idle()
            return

        async def take_over(_: Scope, receive: Receive, send: Send) -> None:
            exchange.usual = receive, send
            await _resumed(coroutine, awaited)

        # The parser still describes this request, or one that differs only in its URL.
        app, self.app, self._last_head = self.app, take_over, None
        super().on_headers_complete()
        super().on_message_complete()
        self.app = app

    def _close_if_idle(self) -> None:
        """Close a connection that has been idle too long. One timer serves all of its requests."""
        self._idle_timer = None
        if (left := self._answered_at + self.timeout_keep_alive - time.monotonic()) > 0:
            self._idle_timer = self.loop.call_later(left, self._close_if_idle)
        elif self._is_idle():
            self.transport.close()


class _Exchange:
    """`receive` and `send` for one request. They make the app wait if uvicorn has to take over."""

    __slots__ = ("_first_headers", "_start", "_transport", "usual")

    def __init__(self, transport: asyncio.Transport, headers: list[tuple[bytes, bytes]]) -> None:
        self._transport, self._first_headers = transport, headers
        self._start: Message | None = None
        self.usual: tuple[Receive, Send] | None = None

    async def receive(self) -> Message:
        while self.usual is None:
            await asyncio.sleep(0)
        return await self.usual[0]()

    async def send(self, message: Message) -> None:
        start = self._start
        if self.usual is None:
            if start is None:
                self._start = message
                return
            # The app gives every reply that is in one piece its Content-Length.
            if start["status"] == 200 and "more_body" not in message:
                lines = b"\r\n".join(map(_join_header, self._first_headers + start["headers"]))
                self._transport.write(b"".join((_OK, lines, b"\r\n\r\n", message["body"])))
                return
        while self.usual is None:
            await asyncio.sleep(0)
        if start is not None:
            self._start = None
            await self.usual[1](start)
        await self.usual[1](message)


@types.coroutine
def _resumed(coroutine: Coroutine[Any, Any, None], awaited: Any) -> Generator[Any, None, None]:
    """Await a coroutine that has already run as far as waiting for `awaited`."""
    try:
        while True:
            try:
                yield awaited
            except BaseException as error:
                awaited = coroutine.throw(error)
            else:
                awaited = coroutine.send(None)
    except StopIteration:
        return
