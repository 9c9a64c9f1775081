"""What the server is serving, and how it is doing."""

import asyncio

from fastapi.responses import PlainTextResponse

from service.api.v1.schemas import InfoReply, StatusReply
from service.http.context import Context
from service.http.errors import draining
from service.http.metrics import MEDIA_TYPE, exposition
from service.http.openapi import described
from service.http.replies import Reply, json_reply
from service.http.routing import Group

group = Group(tag="Operations")


@group.get("/v1/info", described(InfoReply, failures=(401, 404, 503)))
async def info(context: Context) -> Reply:
    """The graph's size, the build's options and their guarantees, and the file's id and bytes."""
    return json_reply(context.served.info)


@group.get("/health", described(StatusReply, failures=()), access="public", needs_graph=False)
async def health(context: Context) -> Reply:
    """The worker is alive."""
    return json_reply({"status": "ok"})


@group.get("/ready", described(StatusReply, failures=(503,)), access="public", needs_graph=False)
async def ready(context: Context) -> Reply:
    """The file is checked, its kernels are warm, and the server has not been told to stop."""
    if context.scope["draining"]:
        raise draining()
    return json_reply({"status": "ok"})


@group.get(
    "/metrics",
    described(None, failures=(401,)) | {"response_class": PlainTextResponse},
    needs_graph=False,
)
async def metrics(context: Context) -> Reply:
    """Prometheus metrics, summed over the workers."""
    return Reply(await asyncio.to_thread(exposition, list(context.graphs)), MEDIA_TYPE)
