"""Serves the page and its data. These routes may change, so the API's document leaves them out."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources
from typing import TypeVar

from service.api.explorer import answers, ends, queries
from service.api.explorer.scene import Scene, scene_of, warm_kernels
from service.api.explorer.viewport import viewport
from service.http.admission import LARGE, SEARCH
from service.http.context import Context
from service.http.replies import Reply, json_reply
from service.http.routing import Group
from service.http.static import StaticFiles
from service.served import Query, Served

T = TypeVar("T")

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_FILES = StaticFiles(
    resources.files("service.api.explorer") / "static",
    {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"},
)


def _warming(served: Served) -> Iterator[Query]:
    """Queries that load the kernels which only the page needs."""
    yield partial(warm_kernels, served)
    if served.info["has_coordinates"] and len(served.engine.contents.graph.row):
        oracle, (vertex, _) = served.oracle, served.some_edge()
        lon, lat = oracle.coordinates(served.some_edge()).mean(axis=0)
        place = oracle.locate(lon, lat, None)[0]
        for query in oracle.estimate, oracle.route:
            yield partial(query, place, vertex)
        yield partial(oracle.matrix, [place], [vertex], threads=1)


group = Group(warming=_warming)
# The page's own files hold nothing of the graph, so they need no key.
_file = partial(group.get, access="public", needs_graph=False)
# Replies include timings and may change with any release, so they are never cached.
_data = partial(group.get, is_cacheable=False)


@_file("/")
async def page(context: Context) -> Reply:
    return _FILES.reply(context, "index.html")


@_file("/assets/{name:path}")
async def asset(context: Context) -> Reply:
    return _FILES.reply(context, context.path_parameters["name"])


@_data("/explorer/overview")
async def overview(context: Context) -> Reply:
    return await _reply(context, answers.overview, context.settings)


@_data("/explorer/viewport")
async def draw(context: Context) -> Reply:
    query = context.query(queries.ViewportQuery)
    cost = LARGE if query.layer == "tree" else SEARCH
    return await _reply(context, viewport, query, cost)


@_data("/explorer/pair")
async def pair(context: Context) -> Reply:
    return await _reply(context, answers.pair, context.query(queries.EndsQuery))


@_data("/explorer/reach")
async def reach(context: Context) -> Reply:
    return await _reply(context, answers.reach, context.query(queries.RangeQuery))


@_data("/explorer/edge")
async def edge(context: Context) -> Reply:
    return await _reply(context, answers.edge, context.query(queries.EdgeQuery))


@_data("/explorer/end")
async def end(context: Context) -> Reply:
    click = context.query(queries.PointQuery)
    return await _reply(context, lambda scene, _, at: {"end": ends.end_at(scene, at)}, click)


@_data("/explorer/suggestions")
async def suggestions(context: Context) -> Reply:
    return await _reply(context, ends.suggestions, context.query(queries.TextQuery).text)


async def _reply(
    context: Context, work: Callable[[Scene, Served, T], object], query: T, cost: int = SEARCH
) -> Reply:
    """The scene is made in a separate step, so that it does not count against the time limit."""
    served = context.served
    scene = await context.run(lambda: scene_of(served), 0 if served.has_derived(Scene) else LARGE)
    return await context.run(lambda: json_reply(work(scene, served, query)), cost)
