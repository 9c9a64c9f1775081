"""Access control: API keys and CORS. Only the keys' digests are kept, so no key can be logged."""

import hashlib
import hmac
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from oracle_core.errors import InputError
from service.http.errors import forbidden, unauthorized
from service.settings import Settings

_TRACING_HEADERS = (
    *("traceparent", "tracestate", "baggage"),
    *("b3", "X-B3-TraceId", "X-B3-SpanId", "X-B3-ParentSpanId", "X-B3-Sampled", "X-B3-Flags"),
    *("sentry-trace", "uber-trace-id", "X-Amzn-Trace-Id", "X-Cloud-Trace-Context"),
    *("X-Datadog-Trace-Id", "X-Datadog-Parent-Id", "X-Datadog-Origin"),
    *("X-Datadog-Sampling-Priority", "Request-Id", "Request-Context"),
)


@dataclass(frozen=True, repr=False)
class Keys:
    _for_queries: tuple[bytes, ...]
    """The digests of the API keys. If there are none, anybody may query."""
    _for_updates: tuple[bytes, ...]
    """The digests of the update keys, which also allow queries."""

    @classmethod
    def read(cls, settings: Settings) -> "Keys":
        return cls(_read_digests(settings.api_key_file), _read_digests(settings.update_key_file))

    def admit(self, headers: Mapping[bytes, bytes], access: str) -> bool:
        """Raise unless the request may use such a route. Return whether it may query."""
        if not self._for_queries and access != "update key":
            return True
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        bearer = token.strip() if scheme.lower() == b"bearer" else b""
        offered = _digest(bearer), _digest(headers.get(b"x-api-key", b""))
        may_query, may_update = (
            # A sum, unlike any(), takes as long whichever key matches.
            sum(hmac.compare_digest(a, b) for a in offered for b in digests) > 0
            for digests in (self._for_queries, self._for_updates)
        )
        if access == "update key" and not may_update:
            raise forbidden() if may_query else unauthorized("update")
        if access != "public" and not (may_query or may_update):
            raise unauthorized("API")
        return may_query or may_update


def with_cors(app: ASGIApp, settings: Settings) -> ASGIApp:
    origins = [origin.rstrip("/") for origin in settings.cors_origins.replace(",", " ").split()]
    if not origins:
        return app
    own_headers = "Authorization", "X-API-Key", "X-Request-Id", "If-None-Match", "Cache-Control"
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=["GET", "HEAD", "POST"],
        allow_headers=[*own_headers, *_TRACING_HEADERS],
        expose_headers=["Oracle-Id", "X-Request-Id", "Retry-After", "ETag"],
    )


def _read_digests(path: Path | None) -> tuple[bytes, ...]:
    """One key a line. Blank lines, and those that begin with #, are skipped."""
    if path is None:
        return ()
    try:
        lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
    except OSError as error:
        raise InputError(f"cannot read the keys in {path}: {error.strerror}") from None
    keys = [key for line in lines if (key := line.strip()) and not key.startswith(b"#")]
    if not keys:
        raise InputError(f"{path} holds no keys: write one a line")
    return tuple(map(_digest, keys))


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
