"""The OpenAPI document. Routes parse their own input, so they declare it with `described`."""

import inspect
import json
from collections.abc import Iterable, Mapping
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, Field

from service.http.errors import PROBLEM_TYPE
from service.http.replies import JSON_TYPE
from service.http.routing import Route

_GRAPH = {
    "name": "graph",
    "in": "query",
    "required": False,
    "schema": {"type": "string", "description": "One of /v1/graphs. By default, the first."},
}
_FAILURES = {
    401: "`unauthorized`: the key is missing or wrong.",
    404: "`unknown_vertex`: the graph has no such id.",
    408: "`timeout`: the request, or its search, took too long.",
    413: "`too_large`: over the limit that the reply names.",
    422: "`invalid_request`, or `method_unavailable` if the file was built without it.",
    431: "`too_large`: the URL and the headers are too long.",
    503: "`overloaded`, or `draining`: try again after Retry-After seconds.",
}
_RARER_FAILURES = {
    403: "`forbidden`: the key is not one for updates.",
    406: "`not_acceptable`: the Accept header refuses every type of reply.",
    409: "`conflict`: something else changed the graph's file meanwhile.",
    507: "`not_stored`: the new file could not be written, and nothing has changed.",
}
_SECURITY = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}


class Problem(BaseModel):
    """An RFC 9457 problem document."""

    type: str
    title: str
    status: int
    code: str = Field(description="Stable, unlike the detail.")
    detail: str
    vertex: str | None = Field(None, description="The id that is unknown.")
    limit: str | None = Field(None, description="The setting that was passed.")


def described(
    reply: type[BaseModel] | None,
    *,
    query: type[BaseModel] | None = None,
    body: type[BaseModel] | None = None,
    also: str | None = None,
    failures: tuple[int, ...] = tuple(_FAILURES),
    also_fails: tuple[int, ...] = (),
) -> dict[str, Any]:
    """Keywords for a route's decorator. `also` is a further media type that it can return."""
    problem = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    responses = {code: {"description": _FAILURES[code], "content": problem} for code in failures}
    responses |= {c: {"description": _RARER_FAILURES[c], "content": problem} for c in also_fails}
    extra: dict[str, Any] = {} if 401 in failures else {"security": []}
    if also is not None:
        responses[200] = {"content": {also: {}}}
    if query is not None:
        extra["parameters"] = _parameters(query)
    if body is not None:
        content = {JSON_TYPE: {"schema": body.model_json_schema()}}
        extra["requestBody"] = {"required": True, "content": content}
    return {"response_model": reply, "responses": responses, "openapi_extra": extra}


def api_of(routes: Iterable[Route], has_keys: bool) -> FastAPI:
    """An app whose `openapi()` describes the routes. It answers no request."""
    api = FastAPI(
        title="ramsey-oracle",
        summary="Distances and routes: exact where they fit in memory, else a proven interval.",
        version="1",
        generate_unique_id_function=lambda route: route.name,
    )
    routes = [route for route in routes if route.described]
    for route in routes:
        api.add_api_route(
            route.path,
            lambda: None,
            methods=[route.method],
            name=route.handler.__name__,
            description=inspect.getdoc(route.handler),
            tags=[route.group.tag or ""],
            **route.described or {},
        )
    # FastAPI keeps the document that it has made once.
    document = api.openapi()
    document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
    needing_keys = [document] if has_keys else []
    for route in routes:
        methods, method = document["paths"][route.path], route.method.lower()
        if route.needs_graph and "parameters" not in methods[method]:
            methods[method] = {"parameters": []} | methods[method]
        operation = methods[method]
        if route.needs_graph:
            operation["parameters"] = [*operation["parameters"], _GRAPH]
        if route.access == "update key":
            needing_keys.append(operation)
    for part in needing_keys:
        part["security"] = [{name: []} for name in _SECURITY]
        document["components"]["securitySchemes"] = _SECURITY
    return api


def with_examples(
    document: dict[str, Any], examples: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """Fill in what "Try it out" sends. `examples` has the arguments of each operation's id.

    Swagger UI makes up a value for every field of a body that has no example as a whole.
    """
    document = dict(json.loads(json.dumps(document)))  # A copy in which no part is shared.
    for operation in (o for path in document["paths"].values() for o in path.values()):
        values = dict(examples.get(operation["operationId"], {}))
        for parameter in operation.get("parameters", ()):
            if parameter["name"] in values:
                parameter["example"] = values.pop(parameter["name"])
                parameter["schema"]["examples"] = [parameter["example"]]
        if values and "requestBody" in operation:
            operation["requestBody"]["content"][JSON_TYPE]["example"] = values
    return document


def _parameters(query: type[BaseModel]) -> list[dict[str, Any]]:
    schema = query.model_json_schema()
    parameters = []
    for name, field in schema["properties"].items():
        # A query string has no null: an optional parameter is left out instead.
        plain = field["anyOf"][0] if field.get("default", ...) is None else field
        required = name in schema.get("required", ())
        parameters.append({"name": name, "in": "query", "required": required, "schema": plain})
    return sorted(parameters, key=lambda parameter: not parameter["required"])
