"""What uvicorn's HTTP lacks: limits on a head's size and on time, and declining an upgrade."""

import asyncio
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

import httptools
from uvicorn.protocols.http.httptools_impl import STATUS_LINE

from service.http import metrics
from service.http.errors import ProblemError, timeout, too_large
from service.http.replies import Reply
from service.runtime.webserver.eager import EagerProtocol
from service.settings import Settings

_LONGEST_PARSED_URL = 2**16 - 1


class GuardedProtocol(EagerProtocol):
    def __init__(
        self, settings: Settings, error_reply: Callable[[str, ProblemError], Reply], **rest: Any
    ) -> None:
        super().__init__(**rest)
        self._settings, self._error_reply = settings, error_reply
        self._head_timer: asyncio.TimerHandle | None = None
        self._send_timer: asyncio.TimerHandle | None = None
        self._in_head = self._in_body = self._refused = False
        self._overhead = 0
        """The bytes of headers or trailers since the last head or piece of body ended."""
        self._read_bytes = 0
        """An upper bound on the current head's size: the bytes read since the previous head ended.
        """
        self._last_read = self._requests_in_read = 0
        self._longest_repeat = min(settings.max_header_bytes, _LONGEST_PARSED_URL)
        self._is_upgrade = False
        self._is_held = self._was_eager = False
        """A GET is held until it is known to have no body. The second says that this read ran one.
        """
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
        is_short = len(data) <= self._longest_repeat
        if (self._last_head and is_short and self._repeat(data)) or self._refused:
            return
        self._unset_keepalive_if_required()
        self._last_head, self._requests_in_read = None, int(self._in_head or self._in_body)
        self._last_read, self._was_eager = len(data), False
        self._overhead += self._last_read
        self._read_bytes += self._last_read
        while data and not self._refused:
            try:
                self.parser.feed_data(data)
                break
            except httptools.HttpParserUpgrade as upgrade:
                data = self._decline_upgrade() + data[upgrade.args[0] :]
            except httptools.HttpParserError:
                self._refuse(ProblemError(400, "invalid_request", "the request is not valid HTTP"))
        if self._is_held:
            self._start_as_usual()
        if self._overhead > self._settings.max_header_bytes:
            self._refuse_long_head()
        if self._is_idle():
            if self._in_head or not self._was_eager:
                self._await_head()
            elif self._requests_in_read == 1 and is_short and not self._refused:
                self._remember(data)

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._in_head = True
        self._requests_in_read += 1
        self.scope["draining"] = self.server_state.lame_duck  # type: ignore[typeddict-unknown-key]

    def on_headers_complete(self) -> None:
        self._in_head, self._in_body = False, True
        url, self._overhead = self.url, 0
        if self._read_bytes > self._settings.max_header_bytes // 2:
            size = len(url) + sum(len(name) + len(value) + 4 for name, value in self.headers)
            if size > self._settings.max_header_bytes:
                self._refuse_long_head()
        self._read_bytes, self._is_upgrade = self._last_read, self.parser.should_upgrade()
        if self._refused or self._is_upgrade:
            return
        if self._head_timer is not None:
            self._head_timer.cancel()
            self._head_timer = None
        # One for each read, so that a client which sends thousands in a row holds up nobody.
        if not self._was_eager and len(url) <= _LONGEST_PARSED_URL and self._is_plain_get():
            self._is_held = True
        else:
            self._start_as_usual()

    def on_body(self, body: bytes) -> None:
        self._overhead = 0
        if self._is_held:
            self._start_as_usual()
        if not self._refused:
            super().on_body(body)

    def on_message_complete(self) -> None:
        self._in_body = False
        if self._is_held:
            self._is_held, self._was_eager = False, True
            self._start_eagerly()
        elif not self._refused and not self._is_upgrade:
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

    def _start_as_usual(self) -> None:
        url, self._is_held = self.url, False
        if self._refused:
            return
        if len(url) <= _LONGEST_PARSED_URL:
            super().on_headers_complete()
            return
        # httptools cannot split so long a URL. The app has not yet started when this returns.
        self.url = b"/"
        super().on_headers_complete()
        path, _, query = url.partition(b"?")
        self.scope.update({"path": unquote(path), "raw_path": path, "query_string": query})

    def _decline_upgrade(self) -> bytes:
        """Restart the parser, which would skip the body, and return the head without its Upgrade.

        curl --http2 and Java's client ask for h2c, and a server may ignore that (RFC 9110, 7.8).
        """
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        if method == b"CONNECT":
            self._refuse(ProblemError(400, "invalid_request", "this server is not a proxy"))
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
        kept = (b"%s: %s\r\n" % h for h in self.headers if h[0] != b"upgrade")
        return b"%s %s HTTP/%s\r\n%s\r\n" % (method, self.url, version, b"".join(kept))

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
        """Send an error, and discard what else arrives. Closing with unread bytes would lose the
        reply.
        """
        if self._refused or self.transport.is_closing():
            return
        self._refused = True
        metrics.count_request("", "other", problem.status, 0)
        if not self._is_idle():
            self.transport.close()
            return
        reply = self._error_reply(self.url[:100].decode("latin-1"), problem)
        assert isinstance(reply.body, bytes)
        headers = dict(reply.headers) | {b"connection": b"close"}
        head = b"".join(b"%s: %s\r\n" % header for header in headers.items())
        self.transport.write(STATUS_LINE[reply.status] + head + b"\r\n" + reply.body)
        self.transport.write_eof()
