"""What every request passes through: its id, its key, its route, errors, metrics and the log."""

import asyncio
import inspect
import itertools
import logging
import re
import secrets
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from fastapi import APIRouter
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.http import metrics
from service.http.admission import Admission
from service.http.context import Context
from service.http.errors import ProblemError, as_problem, problem_reply, unauthorized
from service.http.keys import Keys
from service.served import Served
from service.settings import Settings


@dataclass(frozen=True)
class Group:
    """Each route takes the `Request` and calls `Context.of` on it, and is `async def`.

    Keys, limits, queues, metrics and the Oracle-Id header then apply with no more code. A route
    that has a fixed path and no other argument is called directly, past FastAPI's routing, so it
    must return a `Response`.
    """

    router: APIRouter
    public_paths: tuple[str, ...] = ()
    """These need no key."""
    public_prefixes: tuple[str, ...] = ()
    error_prefixes: tuple[str, ...] = ()
    """Any failure under these, be it a missing key or a long URL, goes to `error_reply`."""
    error_reply: Callable[[ProblemError], Response] = problem_reply
    warm: Callable[[Served], None] | None = None
    """Run on each new file before it is served."""


_Endpoint: TypeAlias = Callable[[Request], Awaitable[Response]]

_log = logging.getLogger("service")
_REQUEST_ID = re.compile(rb"[\w.:=-]{1,128}")


class Dispatcher:
    def __init__(
        self,
        api: ASGIApp,
        groups: Sequence[Group],
        served: Served,
        settings: Settings,
        keys: Keys | None,
    ) -> None:
        self.served = served
        self._api, self._groups, self._settings, self._keys = api, groups, settings, keys
        self._admission = Admission(settings)
        self._direct = dict(_direct_routes(groups))
        self._public_paths = {path for group in groups for path in group.public_paths}
        self._public_prefixes = tuple(p for group in groups for p in group.public_prefixes)
        self._id_prefix, self._id_numbers = secrets.token_hex(6).encode(), itertools.count(1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, served, path = time.perf_counter(), self.served, scope["path"]
        request_id = self._request_id(scope)
        headers = [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]
        status = 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if not status:
                status = message["status"]
                context.begin_reply()
                message["headers"] = [*message.get("headers", ()), *headers]
            await send(message)

        endpoint = self._direct.get((scope["method"], path))
        context = scope["context"] = Context(
            scope, receive, served, self._settings, self._admission
        )
        try:
            if self._keys is None or self._keys.admit(scope["headers"]):
                headers.append((b"oracle-id", served.id))
            elif path not in self._public_paths and not path.startswith(self._public_prefixes):
                raise unauthorized()
            reply = self._api if endpoint is None else await endpoint(Request(scope, receive))
            await reply(scope, receive, send_with_headers)
        except (Exception, asyncio.CancelledError) as error:
            problem = as_problem(error) or _log_failure(request_id)
            if not status:
                await error_reply(self._groups, path, problem)(scope, receive, send_with_headers)
        finally:
            context.close()
            # An idle connection keeps its scope, which must not keep an old file mapped.
            del scope["context"]
            route = path if endpoint else getattr(scope.get("route"), "path", "other")
            self._record(scope, route, status or 499, time.perf_counter() - started, request_id)

    def _request_id(self, scope: Scope) -> bytes:
        for name, value in scope["headers"]:
            if name == b"x-request-id" and _REQUEST_ID.fullmatch(value):
                return bytes(value)
        return b"%s-%x" % (self._id_prefix, next(self._id_numbers))

    def _record(self, scope: Scope, route: str, status: int, seconds: float, id: bytes) -> None:
        metrics.count_request(route, status, seconds)
        if self._settings.access_log:
            # The route and not the URL, which holds users' ids and places, or a misplaced key.
            fields = {
                "request_id": id.decode(),
                "client": (scope["client"] or [None])[0],
                "method": scope["method"],
                "route": route,
                "status": status,
                "seconds": round(seconds, 6),
            }
            _log.info("request", extra={"fields": fields})


def error_reply(groups: Sequence[Group], path: str, problem: ProblemError) -> Response:
    for group in groups:
        if path.startswith(group.error_prefixes):
            return group.error_reply(problem)
    return problem_reply(problem)


def _log_failure(request_id: bytes) -> ProblemError:
    _log.exception("A request failed", extra={"fields": {"request_id": request_id.decode()}})
    return ProblemError(500, "internal_error", "the server's log has this under the X-Request-Id")


def _direct_routes(groups: Sequence[Group]) -> Iterator[tuple[tuple[str, str], _Endpoint]]:
    """FastAPI's way to a route costs more than a distance does, and these need none of it."""
    for group in groups:
        for route in group.router.routes:
            if not isinstance(route, APIRoute) or route.param_convertors or route.dependencies:
                continue
            if list(inspect.signature(route.endpoint).parameters) == ["request"]:
                methods = set(route.methods or ())
                for method in methods | ({"HEAD"} if "GET" in methods else set()):
                    yield (method, route.path), route.endpoint
