"""Answers the two single look-ups without a handler, which costs far more than they do.

Anything unusual goes to the ordinary route, which gives the same reply.
"""

import re
import time
from collections.abc import Callable
from typing import Any

from orjson import dumps
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from oracle_core import OracleError
from service.api.context import Service
from service.api.v1.documents import distance_document, next_hop_document
from service.middleware.visits import NO_SNIFFING, is_traced, record, request_id, route_path
from service.served import Served

_DOCUMENTS: dict[str, Callable[..., Any]] = {
    "/v1/distance": distance_document,
    "/v1/next-hop": next_hop_document,
}
_PLAIN_QUERY = re.compile(r"source=([\w.~-]*)&target=([\w.~-]*)(?:&graph=([\w.~-]+))?", re.ASCII)


class Shortcut:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service, self._method = app, service, service.settings.default_method
        self._graphs = {"": service.graph(), **service.graphs}
        self._needs_key = service.keys.guard_queries

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "GET" and (reply := self._reply(scope)):
            await send({"type": "http.response.start", "status": 200, "headers": reply[0]})
            await send({"type": "http.response.body", "body": reply[1]})
        else:
            await self._app(scope, receive, send)

    def _reply(self, scope: Scope) -> tuple[list[tuple[bytes, bytes]], bytes] | None:
        started, path = time.perf_counter(), route_path(scope)
        if path not in _DOCUMENTS or is_traced(scope):
            return None
        query = _PLAIN_QUERY.fullmatch(scope["query_string"].decode("latin-1"))
        if query is None or b"if-none-match" in (headers := dict(scope["headers"])):
            return None
        source, target, name = query.groups("")
        if (graph := self._graphs.get(name)) is None or (served := graph.current()) is None:
            return None
        if (path, None) not in served.answered or not (shared := served.derived(self._headers)):
            return None
        if self._needs_key and not self._service.keys.allow_query(Headers(scope=scope)):
            return None
        try:
            body = dumps(_DOCUMENTS[path](served.oracle, source, target, self._method))
        except OracleError:
            return None
        id = request_id(headers.get(b"x-request-id"))
        record(self._service, scope, id, graph.name, path, 200, started)
        return [(b"content-length", b"%d" % len(body)), (b"x-request-id", id), *shared], body

    def _headers(self, served: Served) -> list[tuple[bytes, bytes]] | None:
        """Those that all of a version's replies share. None if its look-ups are searches."""
        if served.oracle.guarantee(self._method).searches:
            return None
        return [
            (b"content-type", b"application/json"),
            (b"etag", self._service.entity_tag(served.id).encode()),
            (b"cache-control", b"no-cache"),
            (b"oracle-id", served.id.encode()),
            NO_SNIFFING,
        ]
