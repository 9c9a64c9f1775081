"""What the page needs to draw a graph, and to read clicks and names. Its answers come from /v1.

These routes may change, so the API's document leaves them out.
"""

import contextlib
import math
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, get_args
from weakref import WeakKeyDictionary

from fastapi import APIRouter, Query, Request, Response

from oracle_core import ArgumentError, MethodName, MethodUnavailableError, Oracle
from oracle_core.tools import Drawing
from service.api.context import Context, CurrentContext
from service.api.explorer import queries
from service.api.routing import GuardedRoute
from service.api.v1.queries import PairQuery
from service.api.v1.questions import Question
from service.graphs.graph import ServedGraph
from service.http.admission import LARGE, SEARCH
from service.http.replies import json_reply
from service.served import Served

_TIMED_CALLS = 25

_drawings = WeakKeyDictionary[Served, Drawing]()
_planes = WeakKeyDictionary[ServedGraph, Any]()
"""The last of each graph, which an update of a map's weights leaves as it is."""
_making = threading.Lock()


class _UncachedRoute(GuardedRoute):
    """Replies may change with any release, so they get no ETag."""

    def conditional(self, request: Request, reply: Response) -> Response:
        return reply


router = APIRouter(prefix="/explorer", route_class=_UncachedRoute, include_in_schema=False)


@router.get("/overview")
async def overview(context: CurrentContext) -> Response:
    settings, methods = context.settings, {}
    for name in get_args(MethodName):
        with contextlib.suppress(MethodUnavailableError):
            promise = context.oracle.guarantee(name)
            methods[name] = {"stretch": promise.stretch, "searches": promise.searches}
    about = {"info": await context.info(), "methods": methods}
    limits = "default_method", "search_seconds", "max_results", "max_pairs", "max_matrix_cells"
    about["settings"] = {name: getattr(settings, name) for name in limits}
    return await _reply(context, lambda drawing: drawing.overview | about)


@router.post("/viewport")
async def viewport(query: queries.ViewportQuery, context: CurrentContext) -> Response:
    drawing, within = await _drawing_of(context), query.within

    def draw(view: Oracle | None = None, sources: Any = None) -> Response:
        size = query.width, query.height, query.limit
        picture = drawing.picture(query.x, query.y, query.scale, *size)
        if query.tree is not None:
            picture.add_tree(query.tree)
        if query.level is not None:
            picture.shade_clusters(query.level)
        if view is not None and within is not None:
            picture.shade_range(view, sources[0], within.max_distance, within.along)
        return json_reply(picture.parts)

    if within is not None:
        return await Question(context, within, [within.source]).ask(draw, SEARCH)
    return await context.run(draw, SEARCH if query.tree is None and query.level is None else LARGE)


@router.get("/end")
async def end(
    query: Annotated[queries.TextParameters, Query()], context: CurrentContext
) -> Response:
    """What a user has typed. `end` is as /v1 takes it, or null unless just one thing matches."""
    return await _reply(context, partial(_end, context.oracle, query.text))


@router.get("/levels")
async def levels(context: CurrentContext) -> Response:
    """This and the next may have to build the paper's structures again, after an update."""
    return await _reply(context, Drawing.levels, LARGE)


@router.post("/home")
async def home(query: queries.EndQuery, context: CurrentContext) -> Response:
    drawing, question = await _drawing_of(context), Question(context, query, [query.source])
    return await question.ask(lambda _, ends: json_reply(drawing.home(ends[0])), LARGE)


@router.get("/suggestions")
async def suggestions(
    query: Annotated[queries.TextParameters, Query()], context: CurrentContext
) -> Response:
    return await _reply(context, lambda drawing: [m[:2] for m in drawing.suggest(query.text)])


@router.get("/edge")
async def edge(
    query: Annotated[queries.EdgeParameters, Query()], context: CurrentContext
) -> Response:
    return await _reply(context, lambda drawing: drawing.edge(query.one, query.other))


@router.post("/points")
async def points(query: queries.IdsQuery, context: CurrentContext) -> Response:
    return await _reply(context, lambda drawing: drawing.points(query.ids))


@router.post("/end-at")
async def end_at(click: queries.PointQuery, context: CurrentContext) -> Response:
    return await _reply(context, lambda drawing: {"text": drawing.end_at(**vars(click))})


@router.post("/edge-at")
async def edge_at(click: queries.EdgeClickQuery, context: CurrentContext) -> Response:
    return await _reply(context, lambda drawing: {"ends": drawing.edge_at(**vars(click))})


@router.post("/timing")
async def timing(query: PairQuery, context: CurrentContext) -> Response:
    """The seconds that /v1/distance spends in the library: a median, or one call if it searches."""
    question = Question(context, query, [query.source], [query.target])

    def measure(oracle: Oracle, sources: Any, targets: Any) -> Response:
        source, target, seconds = sources[0], targets[0], []
        for _ in range(1 if question.searches else _TIMED_CALLS):
            started = time.perf_counter()
            oracle.estimate(source, target, method=question.method)
            seconds.append(time.perf_counter() - started)
        return json_reply({"seconds": statistics.median(seconds)})

    return await question.ask(measure, SEARCH)


def warming(served: Served) -> Iterator[Callable[[], object]]:
    """The graph itself is drawn only if the page is opened."""
    yield partial(Drawing.warm, served.oracle)


def _end(oracle: Oracle, text: str, drawing: Drawing) -> dict[str, Any]:
    matches = drawing.find(text)
    document: dict[str, Any] = {"end": None, "matches": [match[:2] for match in matches]}
    document["similar"] = [] if matches else [match[:2] for match in drawing.suggest(text)]
    if len(matches) != 1:
        return document
    name, _, position = matches[0]
    if position is None:
        document |= {"end": name, "point": drawing.points([name])[0]}
        with contextlib.suppress(MethodUnavailableError):
            document["position"] = oracle.coordinates(name)
        return document
    with contextlib.suppress(ArgumentError):
        (place,) = oracle.locate(*position, unknown="nan", threads=1)
        if not math.isnan(place.distance):
            document["end"] = dict(zip(("lon", "lat"), position, strict=True))
            document["position"] = place.lon, place.lat
    return document


async def _reply(
    context: Context, work: Callable[[Drawing], object], cost: int = SEARCH
) -> Response:
    drawing = await _drawing_of(context)
    return await context.run(lambda: json_reply(work(drawing)), cost)


async def _drawing_of(context: Context) -> Drawing:
    """It is made in a step of its own, so that it does not count against the next's time limit."""

    def make() -> Drawing:
        with _making:
            if context.served not in _drawings:
                drawing = Drawing(context.oracle, _planes.get(context.graph))
                _drawings[context.served], _planes[context.graph] = drawing, drawing.plane
            return _drawings[context.served]

    return _drawings.get(context.served) or await context.run(make, LARGE)
