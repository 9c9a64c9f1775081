"""The OpenAPI document. Routes parse their own input, so they declare it with `described`."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, Field

from service.http.errors import PROBLEM_TYPE
from service.http.replies import JSON_TYPE

_FAILURES = {
    401: "`unauthorized`: the key is missing or wrong.",
    404: "`unknown_vertex`: the graph has no such id.",
    408: "`timeout`: the request, or its search, took too long.",
    413: "`too_large`: over the limit that the reply names.",
    422: "`invalid_request`, or `method_unavailable` if the file was built without it.",
    431: "`too_large`: the URL and the headers are too long.",
    503: "`overloaded`, or `draining`: try again after Retry-After seconds.",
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
) -> dict[str, Any]:
    """Keywords for a route's decorator. `also` is a further media type that it can return."""
    problem = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    responses = {code: {"description": _FAILURES[code], "content": problem} for code in failures}
    extra: dict[str, Any] = {} if 401 in failures else {"security": []}
    if also is not None:
        responses[200] = {"content": {also: {}}}
    if query is not None:
        extra["parameters"] = _parameters(query)
    if body is not None:
        content = {JSON_TYPE: {"schema": body.model_json_schema()}}
        extra["requestBody"] = {"required": True, "content": content}
    return {"response_model": reply, "responses": responses, "openapi_extra": extra}


def complete(api: FastAPI, has_keys: bool) -> None:
    """Add what the routes refer to. FastAPI keeps the document that it has made once."""
    document = api.openapi()
    document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
    if has_keys:
        document["components"]["securitySchemes"] = _SECURITY
        document["security"] = [{name: []} for name in _SECURITY]


def _parameters(query: type[BaseModel]) -> list[dict[str, Any]]:
    schema = query.model_json_schema()
    parameters = []
    for name, field in schema["properties"].items():
        # A query string has no null: an optional parameter is left out instead.
        plain = field["anyOf"][0] if field.get("default", ...) is None else field
        required = name in schema.get("required", ())
        parameters.append({"name": name, "in": "query", "required": required, "schema": plain})
    return sorted(parameters, key=lambda parameter: not parameter["required"])
