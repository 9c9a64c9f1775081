"""Changes to a served graph, and its layers."""

import math
import re
import time
from dataclasses import asdict
from functools import partial
from typing import Annotated, Any, TypeAlias

from fastapi import Header, Path, Query, Request, Response

from oracle_core import Oracle, tables
from service.api.context import ChosenGraph, CurrentContext, visit_of
from service.api.routing import TABLE_TYPES, UpdateRoute, failures, guarded_router
from service.api.v1 import queries, replies
from service.graphs.graph import ServedGraph
from service.graphs.tables import read_weights
from service.graphs.updates import Change
from service.http.errors import invalid
from service.http.replies import json_reply

IfMatch: TypeAlias = Annotated[
    list[str] | None, Header(description="Change the graph only if this is its Oracle-Id or ETag.")
]
LayerName: TypeAlias = Annotated[str, Path(examples=["feed"])]

router = guarded_router("Graphs", UpdateRoute)
listing = guarded_router("Graphs")

_STORES: dict[str, Any] = {
    "response_model": replies.UpdateReply,
    "responses": failures(403, 409, 412, 507),
}
_TABLE = {"schema": {"type": "string", "format": "binary"}}
_TAKES_TABLES = {"requestBody": {"content": dict.fromkeys(TABLE_TYPES[:3], _TABLE)}}


@router.post("/v1/update", openapi_extra=_TAKES_TABLES, **_STORES)
async def update(
    query: queries.UpdateQuery,
    parameters: Annotated[queries.UpdateParameters, Query()],
    graph: ChosenGraph,
    request: Request,
    if_match: IfMatch = None,
) -> Response:
    """Change, close or add edges. A 200 means that the change is on disk and all workers use it."""
    return await _store(_change(query, parameters, request, {}), graph, request, if_match)


@router.put("/v1/layers/{name}", openapi_extra=_TAKES_TABLES, **_STORES)
async def put_layer(
    name: LayerName,
    query: queries.LayerQuery,
    parameters: Annotated[queries.LayerParameters, Query()],
    graph: ChosenGraph,
    request: Request,
    if_match: IfMatch = None,
) -> Response:
    """Replace a layer. What it no longer names returns to the base weights or to other layers."""
    if query.expires_in and parameters.expires_in:
        raise invalid("give expires_in either in the body or in the URL, not in both")
    options = {"layer": name, "expires_in": query.expires_in or parameters.expires_in}
    return await _store(_change(query, parameters, request, options), graph, request, if_match)


@router.delete("/v1/layers/{name}", **_STORES)
async def delete_layer(
    name: LayerName, graph: ChosenGraph, request: Request, if_match: IfMatch = None
) -> Response:
    """Remove a layer."""
    return await _store(Change(Oracle.drop_layer, {}, {"name": name}), graph, request, if_match)


@listing.get("/v1/layers", response_model=replies.LayersReply)
async def layers(context: CurrentContext) -> Response:
    """The layers that count now, by name."""
    visit_of(context.request).oracle_id = None  # No ETag, since `expires_in` counts down.
    entries = [
        asdict(layer)
        | {"expires_in": layer.expires_at and max(layer.expires_at.timestamp() - time.time(), 0)}
        for layer in context.served.layers.values()
    ]
    return json_reply({"layers": entries})


async def _store(
    change: Change, graph: ServedGraph, request: Request, if_match: list[str] | None
) -> Response:
    stored = await graph.update(change._replace(if_match=_ids(if_match)))
    visit_of(request).oracle_id = stored.id
    return json_reply(stored._asdict() if stored.warnings else {"id": stored.id})


def _change(
    query: queries.UpdateQuery,
    parameters: queries.UpdateParameters,
    request: Request,
    options: dict[str, Any],
) -> Change:
    add = query.add or parameters.add
    if (table := visit_of(request).table) is not None:
        return Change(partial(_by_table, table, parameters.speeds, add), {}, options)
    if parameters.speeds is not None:
        raise invalid("the parameter speeds is for a table: in JSON, send speeds or weights")
    columns = {name: value for name, value in query if isinstance(value, list)}
    if "close_vertices" in columns:
        options["close_vertices"] = columns.pop("close_vertices")
    if query.speeds is None:
        if query.ways is not None:
            raise invalid("ways take speeds, in km/h")
        if query.weights is not None:
            columns["weights"] = [math.inf if each is None else each for each in query.weights]
        return Change(Oracle.update, columns, options | {"add": add})
    if add or query.weights is not None or query.lengths is not None:
        raise invalid("speeds are for the roads of a map, and go without weights, lengths or add")
    columns["speeds"] = [each or 0 for each in query.speeds]
    names = {"sources": "from_nodes", "targets": "to_nodes"}
    columns = {names.get(name, name): column for name, column in columns.items()}
    return Change(Oracle.update_speeds, columns, options)


def _by_table(
    table: bytes, has_speeds: bool | None, add: bool, oracle: Oracle, **options: Any
) -> Oracle:
    """It is read on the thread that applies updates, since that may take seconds."""
    if tables.names_speeds(table) if has_speeds is None else has_speeds:
        if add:
            raise invalid("speeds are for the roads of a map, and go without add")
        return oracle.update_speeds(**tables.read_speeds(table), **options)
    return oracle.update(**read_weights(table, oracle, add, has_speeds is False), **options)


def _ids(if_match: list[str] | None) -> frozenset[str] | None:
    """The ids in If-Match, quoted or not. A weak tag matches nothing (RFC 9110, 13.1.1)."""
    if if_match is None or if_match == ["*"]:
        return None
    tags = (tag.strip() for line in if_match for tag in line.split(","))
    return frozenset(re.sub(r'^"|(-\w+)?"$', "", tag) for tag in tags)
