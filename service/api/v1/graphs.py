"""The graphs that are served: their names, their vertices, and changes to them."""

import bisect
import contextlib
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from oracle_core.base.arrays import Int32s
from oracle_core.graph.ids.lookup import Ids
from oracle_core.updates.changes import Changes
from service.api.v1 import schemas
from service.http.admission import SEARCH
from service.http.context import Context
from service.http.errors import ProblemError, invalid
from service.http.openapi import described
from service.http.replies import Reply, json_reply
from service.http.routing import Group

group = Group(tag="Graphs")
updates = Group(tag="Graphs")

_MOST_DIGITS = 19


@group.get("/v1/graphs", described(schemas.GraphsReply, failures=(401,)), needs_graph=False)
async def graphs(context: Context) -> Reply:
    """Each graph's name, and what `/v1/info` says of it. The first is the default."""
    listing = []
    for name, graph in context.graphs.items():
        info = None
        with contextlib.suppress(ProblemError):
            info = (graph.current() or await graph.catch_up()).info
        listing.append({"name": name, "info": info})
    return json_reply({"graphs": listing})


@group.get("/v1/vertices", described(schemas.VerticesReply, query=schemas.VerticesQuery))
async def vertices(context: Context) -> Reply:
    """Ids in rising order: integers by value, text by code point. Page on with `after`."""
    query, engine = context.query(schemas.VerticesQuery), context.served.engine
    context.check(query.limit, "vertices", "max_pairs")

    def page() -> Reply:
        found = find_vertices(engine.ids, query.prefix, query.after, query.limit + 1)
        shown = found[: query.limit]
        document: dict[str, Any] = {
            "vertices": list(map(str, engine.ids.ids_of(shown).tolist())),
            "more": len(found) > len(shown),
        }
        if (geography := engine.contents.geography) is not None:
            document["coordinates"] = geography.points[shown]
        return json_reply(document)

    return await context.run(page, SEARCH + query.limit)


@updates.post(
    "/v1/update",
    described(schemas.UpdateReply, body=schemas.UpdateQuery, also_fails=(403, 409, 507)),
    access="update key",
)
async def update(context: Context) -> Reply:
    """Change, close or add edges. A 200 means that the file is stored and all workers use it."""
    # A weight for every input row may be more than --max-pairs. The body's size still bounds it.
    query = await context.body(schemas.UpdateQuery, most_entries=context.settings.max_body_bytes)

    changes = Changes(
        weights=[math.inf if weight is None else weight for weight in query.weights],
        sources=query.sources,
        targets=query.targets,
        edges=query.edges,
    )
    id, warnings = await context.run_update(lambda: context.graph.update(changes))
    context.oracle_id = id.encode()
    return json_reply({"id": id, "warnings": warnings} if warnings else {"id": id})


def find_vertices(ids: Ids, prefix: str, after: str | None, count: int) -> Int32s:
    """The first `count` vertices whose ids begin with `prefix` and come after `after`."""
    order = ids.sorted_vertices

    def position(id: Any, side: Any = bisect.bisect_left, key: Any = ids.id_of) -> int:
        return int(side(order, id, key=key))

    if ids.are_text:
        end = position(prefix, bisect.bisect_right, lambda v: str(ids.id_of(v))[: len(prefix)])
        spans = [(position(prefix), end)]
    else:
        spans = [(position(low), position(high)) for low, high in _numbers_beginning(prefix)]
    start = 0
    if after is not None:
        if not ids.are_text and not re.fullmatch("-?[0-9]{1,20}", after):
            raise invalid("after: this graph's ids are integers")
        start = position(after if ids.are_text else int(after), bisect.bisect_right)
    parts = [order[max(first, start) : end][:count] for first, end in spans]
    return np.concatenate([order[:0], *parts])[:count]


def _numbers_beginning(prefix: str) -> Iterator[tuple[int, int]]:
    """Rising half-open ranges of the integers whose digits begin so: 12, 120 to 129, and so on."""
    scales = [10**digits for digits in range(_MOST_DIGITS)]
    if prefix in ("", "-"):
        yield -(2**63), 0 if prefix else 2**63
    elif prefix == "0":
        yield 0, 1
    elif re.fullmatch("[1-9][0-9]{0,18}", prefix):
        yield from ((int(prefix) * scale, (int(prefix) + 1) * scale) for scale in scales)
    elif re.fullmatch("-[1-9][0-9]{0,18}", prefix):
        yield from (((int(prefix) - 1) * s + 1, int(prefix) * s + 1) for s in reversed(scales))
