"""The page, and its data. These routes change with the page, so they are in no API document."""

import functools
from collections.abc import Callable
from importlib import resources
from pathlib import PurePath

import xxhash
from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

from service.api.explorer import answers, queries
from service.api.explorer.scene import Scene, is_ready, scene_of, warm_kernels
from service.api.explorer.viewport import viewport
from service.http.context import LARGE, SEARCH, Context
from service.http.dispatch import Group
from service.http.replies import json_reply

router = APIRouter(include_in_schema=False)
group = Group(router, public_paths=("/",), public_prefixes=("/assets/",), warm=warm_kernels)


@router.get("/")
async def page(request: Request) -> Response:
    return file_reply(request, "index.html")


@router.get("/assets/{name}")
async def asset(request: Request, name: str) -> Response:
    return file_reply(request, name)


@router.get("/explorer/overview")
async def overview(request: Request) -> Response:
    context = Context.of(request)
    return await _reply(context, lambda a: answers.overview(a, context.served, context.method()))


@router.get("/explorer/viewport")
async def draw(request: Request) -> Response:
    context = Context.of(request)
    query = context.query(queries.ViewportQuery)
    cost = LARGE if query.layer == "tree" else SEARCH
    return await _reply(context, lambda scene: viewport(scene, query), cost)


@router.get("/explorer/pair")
async def pair(request: Request) -> Response:
    context = Context.of(request)
    ends = context.query(queries.EndsQuery)
    return await _reply(context, lambda scene: answers.pair(scene, context.served, ends))


@router.get("/explorer/reach")
async def reach(request: Request) -> Response:
    context = Context.of(request)
    query = context.query(queries.RangeQuery)
    return await _reply(context, lambda scene: answers.reach(scene, query))


@router.get("/explorer/nearest")
async def nearest(request: Request) -> Response:
    context = Context.of(request)
    point = context.query(queries.PointQuery)
    return await _reply(context, lambda a: {"id": a.ids([a.nearest(point.x, point.y)])[0]})


async def _reply(context: Context, work: Callable[[Scene], object], cost: int = SEARCH) -> Response:
    """Making the scene is a step of its own, so that it uses up none of the answer's time."""
    served = context.served
    scene = await context.run(lambda: scene_of(served), 0 if is_ready(served) else LARGE)
    return await context.run(lambda: json_reply(work(scene)), cost)


_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)


def file_reply(request: Request, name: str) -> Response:
    if (content := _files().get(name)) is None:
        raise HTTPException(404)
    headers = {
        "Content-Security-Policy": _POLICY,
        "Referrer-Policy": "no-referrer",
        # Browsers ask every time, so that modules of two releases never meet.
        "Cache-Control": "no-cache",
        "ETag": f'"{xxhash.xxh3_64_hexdigest(content)}"',
    }
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[PurePath(name).suffix])


@functools.cache
def _files() -> dict[str, bytes]:
    files = (resources.files("service.api.explorer") / "static").iterdir()
    return {f.name: f.read_bytes() for f in files if PurePath(f.name).suffix in _MEDIA_TYPES}
