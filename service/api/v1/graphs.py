"""The graphs that are served, and their vertices."""

import contextlib
from typing import Annotated, Any

from fastapi import Query, Request, Response

from service.api.context import Context, CurrentContext, service_of
from service.api.routing import guarded_router
from service.api.v1 import queries, replies
from service.http.admission import SEARCH
from service.http.errors import ProblemError
from service.http.replies import json_reply

router = guarded_router("Graphs")


@router.get("/v1/info", response_model=replies.InfoReply)
async def info(context: CurrentContext) -> Response:
    """The graph's size, the build's options and their guarantees, and the file's id and bytes."""
    return json_reply(await context.info())


@router.get("/v1/graphs", response_model=replies.GraphsReply)
async def graphs(request: Request) -> Response:
    """Each graph's name, and what `/v1/info` says of it. The first is the default."""
    listing = []
    for name, graph in service_of(request).graphs.items():
        served = None
        with contextlib.suppress(ProblemError):
            served = await graph.latest()
        info = served and await Context(request, graph, served).info()
        listing.append({"name": name, "info": info})
    return json_reply({"graphs": listing})


@router.get("/v1/vertices", response_model=replies.VerticesReply)
async def vertices(
    query: Annotated[queries.VerticesParameters, Query()], context: CurrentContext
) -> Response:
    """Ids in rising order: integers by value, text by code point. Page on with `after`."""
    context.check(query.limit, "vertices", "max_pairs")

    def page() -> Response:
        found = context.oracle.list_ids(query.prefix, query.after, query.limit + 1)
        shown = found[: query.limit]
        document: dict[str, Any] = {
            "vertices": list(map(str, shown)),
            "more": len(found) > len(shown),
        }
        if context.served.info["has_coordinates"]:
            document["coordinates"] = context.oracle.coordinates(shown)
        return json_reply(document)

    return await context.run(page, SEARCH + query.limit)
