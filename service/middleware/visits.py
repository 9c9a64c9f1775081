"""Gives each request an id, answers HEAD as GET, and counts and logs the request when it ends."""

import asyncio
import itertools
import logging
import re
import secrets
import time
from collections.abc import Callable

from fastapi import Response
from fastapi.routing import APIRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.context import VISIT, Service, Visit
from service.http.admission import Ticket
from service.http.errors import ProblemError, draining

NO_SNIFFING = b"x-content-type-options", b"nosniff"

_log = logging.getLogger("service")
_PLAIN_ID = re.compile(rb"[\w.:=-]{1,128}")
_ID_FORMAT, _id_numbers = secrets.token_hex(6).encode() + b"-%x", itertools.count(1)


class Visits:
    def __init__(
        self, app: ASGIApp, service: Service, error_reply: Callable[[str, ProblemError], Response]
    ) -> None:
        self._app, self._service, self._error_reply = app, service, error_reply

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, service, status = time.perf_counter(), self._service, None
        id = request_id(dict(scope["headers"]).get(b"x-request-id"))
        visit = scope[VISIT] = Visit(service, id, Ticket(service.admission))
        # The server goes by the scope that it made, and so leaves the body out.
        inner = {**scope, "method": "GET"} if scope["method"] == "HEAD" else scope

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), *headers_of(visit)]
            await send(message)

        try:
            await self._app(inner, receive, send_with_headers)
        except asyncio.CancelledError:
            if not service.is_draining:
                status = status or 499
                raise
            # The time to shut down is over.
            if status is None:
                reply = self._error_reply(route_path(scope), draining())
                await reply(scope, receive, send_with_headers)
        finally:
            visit.ticket.close()
            route = inner.get("route")
            # An app that mounts this one may have left its own route there.
            path = route.path if isinstance(route, APIRoute) else "other"
            record(service, scope, id, visit.graph, path, status or 500, started)


def request_id(offered: bytes | None) -> bytes:
    if offered is not None and _PLAIN_ID.fullmatch(offered):
        return offered
    return _ID_FORMAT % next(_id_numbers)


def headers_of(visit: Visit) -> list[tuple[bytes, bytes]]:
    headers = [(b"x-request-id", visit.request_id), NO_SNIFFING]
    if visit.oracle_id is not None:
        headers.append((b"oracle-id", visit.oracle_id.encode()))
    return headers


def route_path(scope: Scope) -> str:
    """The request's path, less the prefix at which the app is mounted."""
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", ""))


def is_traced(scope: Scope) -> bool:
    """Such a request must pass the routers, since its span is named for the route they choose."""
    return "fastapi.telemetry" in scope


def record(
    service: Service, scope: Scope, id: bytes, graph: str, route: str, status: int, started: float
) -> None:
    seconds = time.perf_counter() - started
    service.metrics.count_request(graph, route, status, seconds)
    if service.settings.access_log:
        # The route and not the URL, which holds users' ids and places, or a misplaced key.
        fields = {
            "request_id": id.decode(),
            "client": (scope.get("client") or [None])[0],
            "method": scope["method"],
            "route": route,
            "graph": graph or None,
            "status": status,
            "seconds": round(seconds, 6),
        }
        _log.info("request", extra={"fields": fields})
