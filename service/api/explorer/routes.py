"""The page, and its data. These routes change with the page, so they are in no API document."""

from collections.abc import Callable
from functools import partial
from importlib import resources

from service.api.explorer import answers, queries
from service.api.explorer.scene import Scene, scene_of, warm_kernels
from service.api.explorer.viewport import viewport
from service.http.admission import LARGE, SEARCH
from service.http.context import Context
from service.http.replies import Reply, json_reply
from service.http.routing import Group
from service.http.static import StaticFiles

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_FILES = StaticFiles(
    resources.files("service.api.explorer") / "static",
    {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"},
)

group = Group(warming=lambda served: [partial(warm_kernels, served)])
# The page's own files hold nothing of the graph, so they need no key.
_file = partial(group.get, access="public", needs_graph=False)
# The data hold timings, and change from one release to the next.
_data = partial(group.get, is_cacheable=False)


@_file("/")
async def page(context: Context) -> Reply:
    return _FILES.reply(context, "index.html")


@_file("/assets/{name:path}")
async def asset(context: Context) -> Reply:
    return _FILES.reply(context, context.path_parameters["name"])


@_data("/explorer/overview")
async def overview(context: Context) -> Reply:
    method = context.settings.default_method
    return await _reply(context, lambda scene: answers.overview(scene, context.served, method))


@_data("/explorer/viewport")
async def draw(context: Context) -> Reply:
    query = context.query(queries.ViewportQuery)
    cost = LARGE if query.layer == "tree" else SEARCH
    return await _reply(context, lambda scene: viewport(scene, query), cost)


@_data("/explorer/pair")
async def pair(context: Context) -> Reply:
    ends = context.query(queries.EndsQuery)
    return await _reply(context, lambda scene: answers.pair(scene, context.served, ends))


@_data("/explorer/reach")
async def reach(context: Context) -> Reply:
    query = context.query(queries.RangeQuery)
    return await _reply(context, lambda scene: answers.reach(scene, query))


@_data("/explorer/nearest")
async def nearest(context: Context) -> Reply:
    point = context.query(queries.PointQuery)
    return await _reply(context, lambda s: {"id": s.ids([s.nearest(point.x, point.y)])[0]})


async def _reply(context: Context, work: Callable[[Scene], object], cost: int = SEARCH) -> Reply:
    """Making the scene is a step of its own, so that it uses up none of the answer's time."""
    served = context.served
    scene = await context.run(lambda: scene_of(served), 0 if served.has_derived(Scene) else LARGE)
    return await context.run(lambda: json_reply(work(scene)), cost)
