"""What a handler gets: the graph that was asked for, and a place to do its work."""

import asyncio
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

from fastapi import Depends, Query, Request

from service.graphs.graph import ServedGraph
from service.http import errors
from service.http.access import Keys
from service.http.admission import THREADED, Admission, Ticket
from service.http.bodies import Uploads
from service.http.metrics import Metrics
from service.served import Served
from service.settings import Settings

T = TypeVar("T")

VISIT = "ramsey_oracle"
"""The key of the `Visit` in a request's scope."""
_WARMING_POLL_SECONDS = 0.02


@dataclass(kw_only=True)
class Service:
    """What all requests to one app share. It is `app.state.service`."""

    settings: Settings
    graphs: Mapping[str, ServedGraph]
    """By name. The first is the default."""
    keys: Keys
    metrics: Metrics
    admission: Admission
    uploads: Uploads
    table_uploads: Uploads
    is_guarded: bool
    """Whether the app was given `dependencies`."""
    guard_parameters: frozenset[str]
    """The query parameters that those read."""
    is_draining: bool = False

    def graph(self, name: str | None = None) -> ServedGraph:
        if name is None:
            return next(iter(self.graphs.values()))
        if name not in self.graphs:
            raise errors.unknown_graph(name, self.graphs)
        return self.graphs[name]

    def may_reveal(self, request: Request) -> bool:
        """Whether a route that needs no key may show this client anything of a graph."""
        return not self.is_guarded and self.keys.allow_query(request.headers)

    def entity_tag(self, id: str) -> str:
        """The same URL and file give another answer under another default method."""
        method = self.settings.default_method
        return f'"{id}"' if method == "auto" else f'"{id}-{method}"'


@dataclass(slots=True)
class Visit:
    """What is known of one request so far, for its reply's headers, the metrics and the log."""

    service: Service
    request_id: bytes
    ticket: Ticket
    graph: str = ""
    oracle_id: str | None = None
    table: bytes | None = None
    """The body of an update that is CSV, Parquet or Arrow."""


def service_of(request: Request) -> Service:
    service: Service = request.scope[VISIT].service
    return service


def visit_of(request: Request) -> Visit:
    visit: Visit = request.scope[VISIT]
    return visit


class Context:
    """One request, and the version of a graph that answers it."""

    def __init__(self, request: Request, graph: ServedGraph, served: Served) -> None:
        self.request, self.graph, self.served = request, graph, served
        self.oracle, self.settings = served.oracle, service_of(request).settings

    def check(self, count: int, unit: str, limit: str) -> None:
        """Refuse a count above the setting that `limit` names."""
        if count > getattr(self.settings, limit):
            raise errors.too_large(f"the request is for {count:,} {unit}", self.settings, limit)

    async def info(self) -> dict[str, Any]:
        return await self.run(lambda: self.served.info, 1, "info", is_basic=True)

    async def run(
        self, work: Callable[[], T], cost: int, kind: Hashable = None, is_basic: bool = False
    ) -> T:
        """Do the work here, or on a thread under the time limit, as its cost calls for.

        `cost` is counted in look-ups of one pair: see `http/admission.py`. The work may be stopped
        and called again. A route's first request of each `kind` always gets a thread, since it may
        build a structure over the whole graph. Just after the start, only what `is_basic` has its
        kernels, and the rest waits for them.
        """
        while not (is_basic or self.graph.is_warm):
            await asyncio.sleep(_WARMING_POLL_SECONDS)
        key = self.request.scope["route"].path, kind
        if cost < THREADED and key in self.served.answered:
            return work()
        result = await visit_of(self.request).ticket.run(work, cost, self.request)
        self.served.answered.add(key)
        return result


GRAPH_HELP = "One of /v1/graphs. By default, the first."
GraphName: TypeAlias = Annotated[str | None, Query(description=GRAPH_HELP)]


async def chosen_graph(request: Request, graph: GraphName = None) -> ServedGraph:
    chosen = service_of(request).graph(graph)
    visit_of(request).graph = chosen.name
    return chosen


async def current_context(request: Request, graph: GraphName = None) -> Context:
    chosen = await chosen_graph(request, graph)
    served = await chosen.latest()
    visit_of(request).oracle_id = served.id
    return Context(request, chosen, served)


ChosenGraph: TypeAlias = Annotated[ServedGraph, Depends(chosen_graph)]
CurrentContext: TypeAlias = Annotated[Context, Depends(current_context)]
