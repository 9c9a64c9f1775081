"""Calls the GETs that read their own parameters, without FastAPI's routers and dependencies.

Those cost more than a route on a map does. The handler and its guards are the same either way.
"""

import inspect
from collections.abc import Iterable

from fastapi import APIRouter, Request
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api.routing import GuardedRoute
from service.http.errors import CLIENT_ERRORS
from service.middleware.visits import is_traced, route_path


class Direct:
    def __init__(self, app: ASGIApp, routers: Iterable[APIRouter]) -> None:
        self._app = app
        self._routes = {
            _start_of(route.path): route
            for router in routers
            for route in router.routes
            if isinstance(route, GuardedRoute) and _takes_only_the_request(route)
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_plain = scope.get("method") == "GET" and not is_traced(scope)
        route = self._routes.get(_start_of(route_path(scope))) if is_plain else None
        if route is None or (found := route.matches(scope))[0] is not Match.FULL:
            await self._app(scope, receive, send)
            return
        scope.update(found[1])
        request = Request(scope, receive, send)
        try:
            reply = await route.answer(route.endpoint, request)
        except CLIENT_ERRORS as error:
            handlers = request.app.exception_handlers
            handler = next(handlers[kind] for kind in type(error).__mro__ if kind in handlers)
            reply = await made if inspect.isawaitable(made := handler(request, error)) else made
        await reply(scope, receive, send)


def _start_of(path: str) -> tuple[str, ...]:
    return tuple(path.split("/", 3)[:3])


def _takes_only_the_request(route: GuardedRoute) -> bool:
    names = list(inspect.signature(route.endpoint).parameters)
    return names == ["request"] and inspect.iscoroutinefunction(route.endpoint)
