"""The ASGI app. It takes every request through routing, keys, the handler, the reply and metrics.

FastAPI's own routing costs more than ten distance queries, so FastAPI only writes the OpenAPI
document.
"""

import asyncio
import itertools
import logging
import re
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence

from starlette.types import Receive, Scope, Send

from service.http import errors, metrics
from service.http.access import Keys
from service.http.admission import Admission
from service.http.context import Context, Shared
from service.http.errors import ProblemError
from service.http.parsing import parameters, take_graph
from service.http.replies import Reply
from service.http.routing import Group, Route, Router, error_reply
from service.served import ServedGraph
from service.settings import Settings

_log = logging.getLogger("service")
_REQUEST_ID = re.compile(rb"[\w.:=-]{1,128}")
_NO_SNIFFING = b"x-content-type-options", b"nosniff"


class Dispatcher:
    def __init__(
        self,
        groups: Sequence[Group],
        graphs: Mapping[str, ServedGraph],
        settings: Settings,
        keys: Keys,
    ) -> None:
        self._groups, self._router = groups, Router(groups)
        self._graphs, self._default_graph = graphs, next(iter(graphs.values()))
        self._settings, self._keys = settings, keys
        self._shared = Shared(settings, Admission(settings), graphs)
        self._id_format = secrets.token_hex(6).encode() + b"-%x"
        self._id_numbers = itertools.count(1)
        # The same URL and file give another answer under another default.
        method = settings.default_method
        self._tag_format = b'"%s"' if method == "auto" else f'"%s-{method}"'.encode()
        self._encoding = asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        context = Context(scope, receive, self._shared)
        request_id = context.headers.get(b"x-request-id")
        if request_id is None or not _REQUEST_ID.fullmatch(request_id):
            request_id = self._id_format % next(self._id_numbers)
        routes = self._router.find(context)
        route, graph_name, status = routes.get(scope["method"]), "", 499
        try:
            try:
                access = "key" if route is None else route.access
                context.is_authorized = self._keys.admit(context.headers, access)
                if route is None:
                    raise errors.no_route(routes)
                if route.needs_graph:
                    graph = context.graph = self._graph_for(context, route)
                    graph_name, context.route_path = graph.name, route.path
                    served = graph.current() or await graph.catch_up()
                    context.served, context.oracle = served, served.oracle
                    context.oracle_id = served.id
                elif context.is_authorized and (default := self._default_graph.current()):
                    context.oracle_id = default.id
                reply = await route.handler(context)
                if route.is_cacheable:
                    tag = self._tag_format % context.served.id
                    reply.tag(tag, context.header_list(b"if-none-match"))
            except (Exception, asyncio.CancelledError) as error:
                reply = error_reply(self._groups, scope["path"], _problem_of(error, request_id))
            status = reply.status
            reply.headers += (b"x-request-id", request_id), _NO_SNIFFING
            if context.oracle_id is not None:
                reply.headers.append((b"oracle-id", context.oracle_id))
            if context.ticket is not None:
                context.ticket.begin_reply()
            if isinstance(reply.body, bytes):
                await send(
                    {"type": "http.response.start", "status": status, "headers": reply.headers}
                )
                await send({"type": "http.response.body", "body": reply.body})
            else:
                await self._stream(reply, reply.body, context, send)
        except (Exception, asyncio.CancelledError) as error:
            # The reply has begun, so all that is left is to break it off.
            _problem_of(error, request_id)
        finally:
            context.close()
            path, seconds = route.path if route else "other", time.perf_counter() - started
            metrics.count_request(graph_name, path, status, seconds)
            if self._settings.access_log:
                _log_request(scope, request_id, graph_name, path, status, seconds)

    def _graph_for(self, context: Context, route: Route) -> ServedGraph:
        name, context.query_string = take_graph(context.query_string)
        if route.group.graph_in_path is not None:
            in_path = route.group.graph_in_path(context.path_parameters, self._graphs)
            if in_path is not None and name not in (None, in_path):
                raise errors.invalid("the path and the parameter graph name different graphs")
            name = name or in_path
        if route.method == "POST" and len(self._graphs) > 1 and parameters(context.query_string):
            # A misspelt `graph` would otherwise get the default graph's answer.
            raise errors.invalid("a POST takes only graph in its URL, and the rest in its body")
        if name is None:
            return self._default_graph
        if name not in self._graphs:
            raise errors.unknown_graph(name, self._graphs)
        return self._graphs[name]

    async def _stream(
        self, reply: Reply, parts: Iterator[bytes], context: Context, send: Send
    ) -> None:
        if context.scope["http_version"] == "1.0" and not reply.has_length():
            # HTTP/1.0 has no chunks, so the length must be known first.
            whole = []
            while (part := await self._next_part(parts, context)) is not None:
                whole.append(part)
            reply.headers.append((b"content-length", b"%d" % sum(map(len, whole))))
            parts = iter(whole)
        await send(
            {"type": "http.response.start", "status": reply.status, "headers": reply.headers}
        )
        while (part := await self._next_part(parts, context)) is not None:
            await send({"type": "http.response.body", "body": part, "more_body": True})
        await send({"type": "http.response.body"})

    async def _next_part(self, parts: Iterator[bytes], context: Context) -> bytes | None:
        """Encode a reply's next part. One is encoded for each turn of the event loop, over all
        replies.
        """
        async with self._encoding:
            await asyncio.sleep(0)
            if context.ticket is not None:
                context.ticket.heed_client()
            return next(parts, None)


def _problem_of(error: BaseException, request_id: bytes) -> ProblemError:
    if (problem := errors.as_problem(error)) is not None:
        return problem
    _log.exception("A request failed", extra={"fields": {"request_id": request_id.decode()}})
    return ProblemError(500, "internal_error", "the server's log has this under the X-Request-Id")


def _log_request(
    scope: Scope, request_id: bytes, graph: str, route: str, status: int, seconds: float
) -> None:
    # The route and not the URL, which holds users' ids and places, or a misplaced key.
    fields = {
        "request_id": request_id.decode(),
        "client": (scope["client"] or [None])[0],
        "method": scope["method"],
        "route": route,
        "graph": graph or None,
        "status": status,
        "seconds": round(seconds, 6),
    }
    _log.info("request", extra={"fields": fields})
