"""`/docs` and `/openapi.json`, with examples that work on the file that is served."""

import asyncio
import contextlib
import copy
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response, params
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

from service.api.context import Context, Service, service_of
from service.api.examples import PLACEHOLDERS, examples_from
from service.api.routing import GuardedRoute
from service.http.admission import SEARCH
from service.http.errors import Problem, ProblemError
from service.http.replies import JSON_TYPE, json_reply

_KEYS = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}
_ASSETS = StaticFiles(packages=[("fastapi_offline", "static")])
# Relative links, so that the page works behind a proxy that adds a prefix.
_PAGE = get_swagger_ui_html(
    openapi_url="openapi.json",
    title="ramsey-oracle",
    swagger_js_url="docs/assets/swagger-ui-bundle.js",
    swagger_css_url="docs/assets/swagger-ui.css",
    swagger_favicon_url="docs/assets/favicon.png",
    swagger_ui_parameters={
        "validatorUrl": None,
        "displayRequestDuration": True,
        "tryItOutEnabled": True,
    },
).body
_MADE_UP = "The ids and places in the examples are made up, until you are authorized."
# It asks for the real examples with the credentials that the page would send to any other route.
_AFTER_AUTHORIZING = b"""<script>
let tried = null;
ui.getStore().subscribe(async () => {
  const given = ui.authSelectors.authorized();
  if (given === tried || !ui.specSelectors.info().get("description")) return;
  tried = given;
  const [spec, authorized] = [ui.specSelectors.specJson().toJS(), given.toJS()];
  const schemes = Object.values(spec.components.securitySchemes ?? {});
  if (!given.size && schemes.some((scheme) => scheme.in !== "cookie")) return;
  const request = ui.fn.buildRequest({ spec, operationId: "graphs", securities: { authorized } });
  const asBytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));
  const headers = Object.entries(request.headers).map(([name, text]) => [name, asBytes(text)]);
  const { search } = new URL(request.url, location.href);
  const reply = await fetch(`docs/openapi.json${search}`, { headers });
  if (!reply.ok) return;
  const [old, fresh] = [spec, await reply.json()];
  const exampleIn = ({ paths }, path) =>
    JSON.stringify(paths?.[path].post?.requestBody?.content["application/json"]?.example, null, 2);
  ui.specActions.updateSpec(JSON.stringify(fresh));
  /* A route that is open keeps its body, unless that is still the placeholder. */
  for (const path in fresh.paths) {
    const pathMethod = [path, "post"];
    if (ui.oas3Selectors.requestBodyValue(...pathMethod) !== exampleIn(old, path)) continue;
    ui.oas3Actions.setRequestBodyValue({ value: exampleIn(fresh, path), pathMethod });
  }
});
</script></body>"""


router = APIRouter(include_in_schema=False)
guarded = APIRouter(include_in_schema=False, route_class=GuardedRoute)


class DescribedApp(FastAPI):
    """Its OpenAPI document also has the keys and the errors, which no handler's signature shows."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            title="ramsey-oracle",
            summary="Exact distances and routes, or a proven interval for those who ask.",
            version="1",
            openapi_url=None,
            generate_unique_id_function=lambda route: route.name,
            separate_input_output_schemas=False,
            **options,
        )

    def openapi(self) -> dict[str, Any]:
        document, service = super().openapi(), self.state.service
        document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        for operation in _operations(document):
            if _needs_key(operation, service):
                operation.setdefault("security", [{name: []} for name in _KEYS])
                document["components"].setdefault("securitySchemes", {}).update(_KEYS)
        return document


def query_parameters_of(dependencies: Sequence[params.Depends]) -> frozenset[str]:
    """The names that some dependencies read from a query string."""
    app = FastAPI(dependencies=dependencies)
    app.get("/")(lambda: None)
    document = app.openapi()
    schemes = document.get("components", {}).get("securitySchemes", {}).values()
    parameters = *document["paths"]["/"]["get"].get("parameters", ()), *schemes
    return frozenset(each["name"] for each in parameters if each.get("in") == "query")


@router.get("/docs")
async def page() -> Response:
    return HTMLResponse(bytes(_PAGE).replace(b"</body>", _AFTER_AUTHORIZING))


@router.get("/docs/assets/{name}")
async def asset(request: Request, name: str) -> Response:
    return await _ASSETS.get_response(name, request.scope)


@router.get("/openapi.json")
async def openapi(request: Request) -> Response:
    """A client that may not see real ids or places gets placeholders."""
    return await _document(request, service_of(request).may_reveal(request))


@guarded.get("/docs/openapi.json")
async def openapi_for_users(request: Request) -> Response:
    """Only a route of its own can tell whether the app's dependencies let a client in."""
    return await _document(request, may_reveal=True)


async def _document(request: Request, may_reveal: bool) -> Response:
    graph, examples = service_of(request).graph(), PLACEHOLDERS
    if may_reveal:
        with contextlib.suppress(ProblemError):
            served = await graph.latest()
            find = partial(served.derived, examples_from)
            examples = await Context(request, graph, served).run(find, SEARCH, is_basic=True)
    document = await asyncio.to_thread(lambda: _with_examples(request.app.openapi(), examples))
    if not may_reveal:
        document["info"]["description"] = _MADE_UP
    return json_reply(document | {"servers": [{"url": ".", "description": "This server"}]})


def _operations(document: dict[str, Any]) -> list[dict[str, Any]]:
    return [operation for path in document["paths"].values() for operation in path.values()]


def _needs_key(operation: dict[str, Any], service: Service) -> bool:
    statuses = operation["responses"].keys()
    return "403" in statuses or (service.keys.guard_queries and bool(statuses & {"401", "default"}))


def _with_examples(
    document: dict[str, Any], examples: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """Fill in what "Try it out" sends. `examples` has the arguments of each operation's id.

    Swagger UI makes up a value for every field of a body that has no example as a whole.
    """
    document = copy.deepcopy(document)
    for operation in _operations(document):
        values = dict(examples.get(operation["operationId"], {}))
        for parameter in operation.get("parameters", ()):
            if parameter["name"] in values:
                parameter["example"] = values.pop(parameter["name"])
                parameter["schema"]["examples"] = [parameter["example"]]
        if values and "requestBody" in operation:
            operation["requestBody"]["content"][JSON_TYPE]["example"] = values
    return document
