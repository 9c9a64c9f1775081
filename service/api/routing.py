"""The route classes. They do what must come before FastAPI reads a body: keys and limits.

To add a route, write a model and a handler on a `guarded_router`:

    @router.post("/v1/things", response_model=ThingsReply)
    async def things(query: ThingsQuery, context: CurrentContext) -> Response:
        return json_reply(await context.run(lambda: context.oracle.things(...), cost))

FastAPI takes longer over a query model and a dependency than the library takes over a route. So the
GETs for one pair or a few points take only the request, call `validated` themselves, and are
documented by `described`. Unless the app has dependencies, `middleware/direct.py` calls them.
"""

import re
from collections.abc import Awaitable, Callable
from functools import cached_property, lru_cache, partial
from typing import Any, TypeAlias, TypeVar
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError

from service.api.context import GRAPH_HELP, Service, service_of, visit_of
from service.http.admission import LARGE_BODY
from service.http.bodies import JsonRequest, declared_size, parse_json
from service.http.errors import PROBLEM_TYPE, explain, invalid, shorten
from service.http.replies import with_length

Model = TypeVar("Model", bound=BaseModel)
Handler: TypeAlias = Callable[[Request], Awaitable[Response]]

QUERIES_KEPT = 32
"""Query strings that stay parsed. A client of OSRM's protocol sends the same options each time."""
TABLE_TYPES = (
    *("text/csv", "application/vnd.apache.parquet", "application/vnd.apache.arrow.stream"),
    *("text/tab-separated-values", "application/x-parquet", "application/parquet"),
    *("application/vnd.apache.arrow.file", "application/octet-stream"),
)
_ENTITY_TAG = re.compile(rb'"[^"]*"')
_FAILURES = {
    401: "`unauthorized`: the key is missing or wrong.",
    403: "`forbidden`: the key is not one for updates.",
    404: "`unknown_vertex`, `unknown_graph` or `unknown_layer`: there is no such id or name.",
    406: "`not_acceptable`: the Accept header refuses every type of reply.",
    408: "`timeout`: the request, or its search, took too long.",
    409: "`conflict`: something else changed the graph's file meanwhile.",
    412: "`precondition_failed`: the graph is not the version that If-Match names.",
    413: "`too_large`: over the limit that the reply names.",
    415: "`unsupported_encoding`: the body is compressed.",
    422: "`invalid_request`, or `method_unavailable` if the file was built without it.",
    431: "`too_large`: the URL and the headers are too long.",
    503: "`overloaded`, `draining` or `graph_unavailable`: try again after Retry-After seconds.",
    507: "`not_stored`: the change could not be written, and nothing has changed.",
}


class GuardedRoute(APIRoute):
    """It needs an API key if the server has any, refuses unknown parameters, and sends ETags."""

    allows_repeats = False
    """Whether a parameter may be given twice. The last one then counts."""

    def get_route_handler(self) -> Callable[[Request], Any]:
        return partial(self.answer, super().get_route_handler())

    async def answer(self, handle: Handler, request: Request) -> Response:
        service = service_of(request)
        self.admit(request, service)
        self.check_parameters(request, service)
        if self.body_field is not None:
            request = await self.read_body(request, service)
        reply = await handle(request)
        if request.scope["http_version"] == "1.0":
            reply = await with_length(reply)
        return self.conditional(request, reply) if request.scope["method"] == "GET" else reply

    def admit(self, request: Request, service: Service) -> None:
        if service.keys.guard_queries:
            service.keys.require_query_key(request.headers)

    def check_parameters(self, request: Request, service: Service) -> None:
        """A misspelt `method` or `graph` must not get the default's answer."""
        if not (query := request.scope["query_string"]):
            return
        is_strict = self._parameters or (self.body_field is not None and len(service.graphs) > 1)
        seen = set()
        for name, _ in parameters_in(query):
            if name in service.guard_parameters:
                continue
            if is_strict and name != "graph" and name not in self._parameters:
                known = ", ".join([*self._parameters, "graph"])
                raise invalid(f"unknown parameter {shorten(name)}: this URL takes {known}")
            if name in seen and not self.allows_repeats:
                raise invalid(f"the parameter {shorten(name)} is given twice")
            seen.add(name)

    async def read_body(self, request: Request, service: Service) -> Request:
        if declared_size(request) in range(LARGE_BODY + 1, service.settings.max_body_bytes + 1):
            service.admission.large.refuse_if_full()
        body = await service.uploads.read(request)
        if len(body) > LARGE_BODY:
            visit_of(request).ticket.enter(service.admission.large)
        return JsonRequest(request, body, parse_json(body, service.settings))

    def conditional(self, request: Request, reply: Response) -> Response:
        """Add an ETag, and answer 304 if the client has this version (RFC 9110, 13.1.2)."""
        if (id := visit_of(request).oracle_id) is None:
            return reply
        tag = service_of(request).entity_tag(id).encode()
        held = [value for name, value in request.scope["headers"] if name == b"if-none-match"]
        if held and (held == [b"*"] or tag in _ENTITY_TAG.findall(b",".join(held))):
            reply = Response(status_code=304)
        # A cache must ask each time: the file may have changed, or the asker may have no key.
        reply.raw_headers += (b"etag", tag), (b"cache-control", b"no-cache")
        return reply

    @cached_property
    def _parameters(self) -> list[str]:
        """The fields of the handler's query model."""
        models = (parameter.field_info.annotation for parameter in self.dependant.query_params)
        names = [name for model in models for name in getattr(model, "model_fields", ())]
        listed = (self.openapi_extra or {}).get("parameters", ())
        names += [each["name"] for each in listed if each["in"] == "query"]
        return [name for name in names if name != "graph"]


class UpdateRoute(GuardedRoute):
    """It needs an update key, and waits apart from the queries."""

    def admit(self, request: Request, service: Service) -> None:
        service.keys.require_update_key(request.headers)

    async def read_body(self, request: Request, service: Service) -> Request:
        kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        uploads = service.table_uploads if kind in TABLE_TYPES else service.uploads
        body, admission = await uploads.read(request), service.admission
        queue = admission.large_updates if len(body) > LARGE_BODY else admission.updates
        visit_of(request).ticket.enter(queue)
        if kind in TABLE_TYPES and not body.startswith(b"{"):
            visit_of(request).table = body
            return JsonRequest(request, b"{}", {})
        # A weight for every input row may be more than --max-pairs.
        return JsonRequest(request, body, parse_json(body, service.settings, limits_lists=False))


def guarded_router(tag: str, route_class: type[GuardedRoute] = GuardedRoute) -> APIRouter:
    responses = failures(401, 404, 408, 413, 415, 422, 431, 503)
    return APIRouter(tags=[tag], route_class=route_class, responses=responses)


@lru_cache(QUERIES_KEPT)
def parameters_in(query: bytes) -> tuple[tuple[str, str], ...]:
    try:
        return tuple(parse_qsl(query.decode(), keep_blank_values=True, errors="strict"))
    except UnicodeDecodeError:
        raise invalid("the query string is not UTF-8") from None


def validated(model: type[Model], texts: dict[str, str]) -> Model:
    try:
        return model.model_validate(texts)
    except ValidationError as error:
        raise explain(error.errors()) from None


def described(model: type[BaseModel], graph: str = GRAPH_HELP, **path: str) -> dict[str, Any]:
    """The `openapi_extra` of a GET that reads its own parameters. The keywords describe others."""
    schema = model.model_json_schema()
    in_path = {name: {"type": "string", "description": text} for name, text in path.items()}
    in_query = schema["properties"] | {"graph": {"type": "string", "description": graph}}
    required = {*path, *schema.get("required", ())}
    parameters = [
        {"name": name, "in": place, "required": name in required, "schema": field}
        | {key: field[key] for key in field.keys() & {"description"}}
        for place, fields in (("path", in_path), ("query", in_query))
        for name, field in fields.items()
    ]
    return {"parameters": parameters}


def failures(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For the `responses` of a route or a router."""
    content = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _FAILURES[status], "content": content} for status in statuses}
