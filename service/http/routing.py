"""How routes are declared, and the table that finds one for a request."""

import re
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from starlette.routing import compile_path

from service.http.context import Context
from service.http.errors import ProblemError, problem_reply
from service.http.replies import Reply
from service.served import Query, Served

Handler: TypeAlias = Callable[[Context], Awaitable[Reply]]
Access: TypeAlias = Literal["public", "key", "update key"]


@dataclass(frozen=True, slots=True)
class Route:
    method: str
    path: str
    """It may hold parameters, as `{name}` or `{name:path}`."""
    handler: Handler
    group: "Group"
    described: dict[str, Any] | None
    """From `openapi.described`. None keeps the route out of the API's document."""
    access: Access
    needs_graph: bool
    is_cacheable: bool
    """Whether the URL and the file decide the reply, which then gets an ETag."""


@dataclass(kw_only=True)
class Group:
    """Routes that belong together. To add some, write a `Group` and list it in app.py.

    A handler is `async def`, takes a `Context` and returns a `Reply`. Keys, the choice of graph,
    limits, HEAD, ETags, errors and metrics then apply with no more code.
    """

    tag: str | None = None
    error_prefixes: tuple[str, ...] = ()
    """Any failure under these, be it a missing key or a long URL, goes to `error_reply`."""
    error_reply: Callable[[ProblemError], Reply] = problem_reply
    graph_in_path: Callable[[Mapping[str, str], Collection[str]], str | None] | None = None
    """Given the path's parameters and the graphs' names, the graph that they pick, if any."""
    warming: Callable[[Served], Iterable[Query]] = lambda _: ()
    """Queries that together use every kernel of these routes. Each new file is asked them."""
    routes: list[Route] = field(default_factory=list)

    def get(self, path: str, described: dict[str, Any] | None = None, **how: Any) -> "_Decorator":
        return self.route("GET", path, described, **how)

    def post(self, path: str, described: dict[str, Any] | None = None, **how: Any) -> "_Decorator":
        return self.route("POST", path, described, **how)

    def route(
        self,
        method: str,
        path: str,
        described: dict[str, Any] | None,
        *,
        access: Access = "key",
        needs_graph: bool = True,
        is_cacheable: bool = True,
    ) -> "_Decorator":
        is_cacheable &= needs_graph and method == "GET"

        def add(handler: Handler) -> Handler:
            self.routes.append(
                Route(method, path, handler, self, described, access, needs_graph, is_cacheable)
            )
            return handler

        return add


_Decorator: TypeAlias = Callable[[Handler], Handler]


class Router:
    """Finds a request's route. A fixed path takes one look-up, and patterns are tried in order."""

    def __init__(self, groups: Sequence[Group]) -> None:
        by_path: dict[str, dict[str, Route]] = {}
        for route in (route for group in groups for route in group.routes):
            methods = ("GET", "HEAD") if route.method == "GET" else (route.method,)
            by_path.setdefault(route.path, {}).update(dict.fromkeys(methods, route))
        self._fixed = {path: routes for path, routes in by_path.items() if "{" not in path}
        self._patterns: dict[str, list[tuple[re.Pattern[str], dict[str, Route]]]] = {}
        for path, routes in by_path.items():
            if "{" in path:
                start = path[: path.find("/", 1)]
                self._patterns.setdefault(start, []).append((compile_path(path)[0], routes))

    def find(self, context: Context) -> Mapping[str, Route]:
        """The routes of the request's path, by method. It notes the path's parameters."""
        path = context.scope["path"]
        if routes := self._fixed.get(path):
            return routes
        for pattern, routes in self._patterns.get(path[: path.find("/", 1)], ()):
            if match := pattern.match(path):
                context.path_parameters = match.groupdict()
                return routes
        return {}


def error_reply(groups: Sequence[Group], path: str, problem: ProblemError) -> Reply:
    for group in groups:
        if path.startswith(group.error_prefixes):
            return group.error_reply(problem)
    return problem_reply(problem)
