"""What the server is serving, and how it is doing."""

import asyncio

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.api.v1.schemas import InfoReply, StatusReply
from service.http.context import Context
from service.http.dispatch import Group
from service.http.errors import draining
from service.http.metrics import exposition
from service.http.openapi import described
from service.http.replies import json_reply

DOCS_ASSETS = "/docs/assets"

router = APIRouter(tags=["Operations"])
group = Group(
    router,
    public_paths=("/health", "/ready", "/docs", "/openapi.json"),
    public_prefixes=(f"{DOCS_ASSETS}/",),
)


@router.get("/v1/info", **described(InfoReply, failures=(401,)))
async def info(request: Request) -> Response:
    """The graph's size, the build's options and their guarantees, and the file's id and bytes."""
    return json_reply(Context.of(request).served.info)


@router.get("/health", **described(StatusReply, failures=()))
async def health(request: Request) -> Response:
    """The worker is alive."""
    return json_reply({"status": "ok"})


@router.get("/ready", **described(StatusReply, failures=(503,)))
async def ready(request: Request) -> Response:
    """The file is checked, its kernels are warm, and the server has not been told to stop."""
    if request.scope["draining"]:
        raise draining()
    return json_reply({"status": "ok"})


@router.get("/metrics", response_class=PlainTextResponse, **described(None, failures=(401,)))
async def metrics(request: Request) -> Response:
    """Prometheus metrics, summed over the workers."""
    return Response(await asyncio.to_thread(exposition), media_type=CONTENT_TYPE_PLAIN_0_0_4)
