"""Limits on a connection that uvicorn lacks: the size of a head, and time to send and to read."""

import asyncio
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from starlette.responses import Response
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from service.http import metrics
from service.http.errors import ProblemError, timeout, too_large
from service.settings import Settings

_LONGEST_PARSED_URL = 2**16 - 1


class GuardedProtocol(HttpToolsProtocol):
    def __init__(
        self, settings: Settings, error_reply: Callable[[str, ProblemError], Response], **rest: Any
    ) -> None:
        super().__init__(**rest)
        self._settings, self._error_reply = settings, error_reply
        self._head_timer: asyncio.TimerHandle | None = None
        self._send_timer: asyncio.TimerHandle | None = None
        self._in_head = self._in_body = self._refused = False
        self._overhead = 0
        """Bytes that came since a head or a piece of body ended: headers, or trailers."""
        self.url = b""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_head()

    def connection_lost(self, exc: Exception | None) -> None:
        for timer in self._head_timer, self._send_timer:
            if timer is not None:
                timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._refused:
            return
        self._overhead += len(data)
        super().data_received(data)
        if self._overhead > self._settings.max_header_bytes:
            self._refuse_long_head()
        if self._is_idle():
            self._await_head()

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._in_head = True
        self.scope["draining"] = self.server_state.lame_duck  # type: ignore[typeddict-unknown-key]

    def on_headers_complete(self) -> None:
        self._in_head, self._in_body = False, True
        url, self._overhead = self.url, 0
        size = len(url) + sum(len(name) + len(value) + 4 for name, value in self.headers)
        if size > self._settings.max_header_bytes:
            self._refuse_long_head()
        if self._refused:
            return
        if self._head_timer is not None:
            self._head_timer.cancel()
            self._head_timer = None
        if len(url) <= _LONGEST_PARSED_URL:
            super().on_headers_complete()
            return
        # httptools cannot split so long a URL. The app has not yet started when this returns.
        self.url = b"/"
        super().on_headers_complete()
        path, _, query = url.partition(b"?")
        self.scope.update({"path": unquote(path), "raw_path": path, "query_string": query})

    def on_body(self, body: bytes) -> None:
        self._overhead = 0
        if not self._refused:
            super().on_body(body)

    def on_message_complete(self) -> None:
        self._in_body = False
        if not self._refused:
            super().on_message_complete()

    def on_response_complete(self) -> None:
        super().on_response_complete()
        # The rest of a body that was refused is dropped as it comes, but not for ever.
        if (self._in_body or self._in_head) and self._is_idle():
            self._await_head()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._send_timer = self.loop.call_later(self._settings.send_seconds, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._send_timer is not None:
            self._send_timer.cancel()

    def send_400_response(self, msg: str) -> None:
        self._refuse(ProblemError(400, "invalid_request", "the request is not valid HTTP"))

    def _is_idle(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def _await_head(self) -> None:
        if self._head_timer is None:
            self._head_timer = self.loop.call_later(self._settings.header_seconds, self._give_up)

    def _give_up(self) -> None:
        if self._in_head:
            self._refuse(timeout("the headers", self._settings, "header_seconds"))
        self.transport.close()

    def _refuse_long_head(self) -> None:
        what = "the URL and the headers have too many bytes"
        self._refuse(too_large(what, self._settings, "max_header_bytes", 431))

    def _refuse(self, problem: ProblemError) -> None:
        """Answer, and drop what more arrives: to close on unread bytes would lose the answer."""
        if self._refused or self.transport.is_closing():
            return
        self._refused = True
        metrics.count_request("other", problem.status, 0)
        if not self._is_idle():
            self.transport.close()
            return
        reply = self._error_reply(self.url[:100].decode("latin-1"), problem)
        reply.headers["connection"] = "close"
        head = b"".join(b"%s: %s\r\n" % header for header in reply.raw_headers)
        self.transport.write(STATUS_LINE[reply.status_code] + head + b"\r\n" + reply.body)
        self.transport.write_eof()
