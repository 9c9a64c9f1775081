"""`create_app`: the routers, the middleware and the error handlers, put together."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request, Response, params
from fastapi.middleware.cors import CORSMiddleware
from fastapi.telemetry import TelemetryConfig
from starlette.routing import Match

from service.api import docs
from service.api.context import VISIT, Service
from service.api.explorer import page
from service.api.explorer import routes as explorer
from service.api.osrm import errors as osrm_errors
from service.api.osrm import routes as osrm
from service.api.osrm.requests import posts as osrm_posts
from service.api.v1 import (
    batches,
    fleet,
    graphs,
    isochrones,
    operations,
    pairs,
    routes,
    ties,
    updates,
    warming,
)
from service.graphs.graph import ServedGraph, Warming
from service.graphs.sources import Source, by_name, example, prepared
from service.http.access import Keys, cors_options
from service.http.admission import Admission
from service.http.bodies import Uploads
from service.http.errors import CLIENT_ERRORS, ProblemError, as_problem, problem_reply
from service.http.metrics import Metrics
from service.middleware.direct import Direct
from service.middleware.shortcut import Shortcut
from service.middleware.visits import Visits, headers_of, route_path
from service.served import Query, Served
from service.settings import Settings, files_in_environment, settings_from

# Routes are tried in this order, so those that are asked most often come first.
_GUARDED = (
    osrm.router,
    pairs.router,
    updates.router,
    batches.router,
    routes.router,
    isochrones.router,
    osrm_posts,
    ties.router,
    fleet.router,
    graphs.router,
    updates.listing,
    operations.router,
    explorer.router,
    docs.guarded,
    osrm.wrong_paths,
)
_PUBLIC = operations.probes, docs.router, page.router
_METHODS = "GET", "POST", "PUT", "DELETE"

_log = logging.getLogger("service")


def create_app(
    *sources: "Source | Mapping[str, Source]",
    dependencies: Sequence[params.Depends] = (),
    telemetry: TelemetryConfig | None = None,
    **settings: Any,
) -> FastAPI:
    """An app that answers queries. It needs no lifespan events, so it can be mounted.

        app = create_app("car.oracle", "bike.oracle", dependencies=[Depends(user)], max_pairs=1000)

    Each source is the path of an oracle file or a graph file, an `Oracle`, or a dict of those by
    name. The first is the default graph. With none, it serves the files in RAMSEY_ORACLE_FILE, or
    else the example city.

    `dependencies` guard every route that an API key guards, and `telemetry` is FastAPI's. The other
    keywords are the flags of `ramsey-oracle serve`. Any that is left out comes from its
    RAMSEY_ORACLE_* variable.
    """
    service = _start(sources, settings_from(settings), dependencies)
    app = docs.DescribedApp(redirect_slashes=False, telemetry=telemetry)
    app.state.service = service

    for router in _GUARDED:
        if router is not updates.router or service.settings.update_key_file:
            app.include_router(router, dependencies=dependencies)
    for router in _PUBLIC:
        app.include_router(router)

    for kind in CLIENT_ERRORS:
        app.add_exception_handler(kind, _refuse)
    app.add_exception_handler(Exception, _fail)

    # Each wraps the ones before it, and the caller's own middleware wraps them all.
    if not dependencies:
        app.add_middleware(Direct, [osrm.router, pairs.router])
    app.add_middleware(Visits, service, error_reply)
    if not dependencies:
        app.add_middleware(Shortcut, service)
    if service.settings.cors_origins:
        app.add_middleware(CORSMiddleware, **cors_options(service.settings))
    return app


def error_reply(path: str, problem: ProblemError) -> Response:
    """Any failure under OSRM's paths has OSRM's form, be it a missing key or a long URL."""
    is_osrm = path.startswith(osrm.PREFIXES)
    return osrm_errors.error_reply(problem) if is_osrm else problem_reply(problem)


def all_queries(served: Served) -> Iterator[Query]:
    """Together these use every kernel that any request to this file could."""
    for queries in warming.all_queries, osrm.warming, explorer.warming:
        yield from queries(served)


def _start(
    sources: Sequence["Source | Mapping[str, Source]"],
    settings: Settings,
    dependencies: Sequence[params.Depends],
) -> Service:
    """Return once the default method is warm. A bad file is not fatal if another can be served."""
    keys = Keys.read(settings)
    named = by_name(sources or files_in_environment()) or {"example": example()}
    metrics = Metrics(named)
    queries = Warming(warming.basic_queries, all_queries, warming.after_updates)
    served = {
        name: ServedGraph(name, prepared(source), settings, metrics, queries)
        for name, source in named.items()
    }
    failures = {graph: error for graph in served.values() if (error := graph.start())}
    if len(failures) == len(served):
        raise next(iter(failures.values()))
    for graph, error in failures.items():
        graph.refuse(error)
    # Not a daemon: a process that exits while LLVM runs may crash.
    threading.Thread(target=_warm_the_rest, args=[list(served.values())]).start()
    return Service(
        settings=settings,
        graphs=served,
        keys=keys,
        metrics=metrics,
        admission=Admission(settings),
        uploads=Uploads(settings, "max_body_bytes", settings.max_running + settings.max_waiting),
        table_uploads=Uploads(settings, "max_table_bytes", settings.max_running),
        is_guarded=bool(dependencies),
        guard_parameters=docs.query_parameters_of(dependencies),
    )


def _warm_the_rest(graphs: Sequence[ServedGraph]) -> None:
    for graph in graphs:
        graph.warm_the_rest()
    if threading.main_thread().is_alive():
        _log.info("Every method is warm")


async def _refuse(request: Request, error: Exception) -> Response:
    problem = as_problem(error)
    if problem.status == 405:
        # Starlette names only the methods of the first route that has this path.
        allowed = ", ".join(method for method in _METHODS if _has_route(request, method))
        problem.headers = {"Allow": allowed.replace("GET", "GET, HEAD")}
    return error_reply(route_path(request.scope), problem)


def _has_route(request: Request, method: str) -> bool:
    scope = {**request.scope, "method": method}
    return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)


async def _fail(request: Request, error: Exception) -> Response:
    """Starlette calls this outside all middleware, and then raises the error again."""
    reply, visit = await _refuse(request, error), request.scope.get(VISIT)
    fields = {"request_id": visit.request_id.decode()} if visit else {}
    _log.error("A request failed", exc_info=error, extra={"fields": fields})
    reply.raw_headers += headers_of(visit) if visit else []
    return reply
