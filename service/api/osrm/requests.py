"""The two forms of a request to one of OSRM's services: a GET, and a POST with a JSON body."""

import reprlib
from collections.abc import Awaitable, Callable
from functools import lru_cache
from typing import Annotated, Any, TypeAlias, TypeVar
from urllib.parse import unquote

from fastapi import APIRouter, Depends, Path, Request, Response
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from service.api.context import Context, GraphName, Service, current_context, service_of
from service.api.osrm import schemas
from service.api.osrm.errors import refusal
from service.api.osrm.options import CommonOptions, Point, parse_points
from service.api.routing import QUERIES_KEPT, GuardedRoute, described, parameters_in, validated
from service.http.errors import invalid

Options = TypeVar("Options", bound=CommonOptions)
Answer: TypeAlias = Callable[[Context, list[Point], Options], Awaitable[Response]]
_Pair: TypeAlias = Annotated[list[FiniteFloat], Field(min_length=2, max_length=2)]

_PROFILE = "A graph's name, or driving for the first."
_GRAPH = "One of /v1/graphs, in place of the profile."
_COORDINATES = "lon,lat;lon,lat or polyline(…)"
_SPLIT_BY_COMMAS = "annotations", "exclude"


class OsrmBody(BaseModel):
    """The options of the GET are further fields. Where that has a list, give an array."""

    model_config = ConfigDict(extra="allow", strict=True)

    coordinates: Annotated[list[_Pair], Field(fail_fast=True)] | str = Field(
        description="Pairs of longitude and latitude, or polyline(…) or polyline6(…)"
    )


class _OsrmRoute(GuardedRoute):
    # Leaflet Routing Machine appends a user's parameters to its own.
    allows_repeats = True

    def check_parameters(self, request: Request, service: Service) -> None:
        coordinates, scope = request.path_params.get("coordinates", ""), request.scope
        if coordinates.startswith("polyline") and ")" not in coordinates:
            # A question mark can occur in a polyline, and OSRM accepts it unescaped.
            rest, bracket, query = scope["query_string"].partition(b")")
            suffix, _, scope["query_string"] = query.partition(b"?")
            request.path_params["coordinates"] += "?" + unquote(rest + bracket + suffix)
        super().check_parameters(request, service)


def osrm_router() -> APIRouter:
    failure = {"model": schemas.OsrmError, "description": "400, or else 401, 408 or 503."}
    return APIRouter(
        tags=["OSRM's protocol"], route_class=_OsrmRoute, responses={"default": failure}
    )


posts = osrm_router()
"""Kept apart, so that the GETs, which are far commoner, have fewer routes to pass."""


def service(
    router: APIRouter, name: str, model: type[Options], reply: type[BaseModel]
) -> Callable[[Answer[Options]], Answer[Options]]:
    """Add both routes of a service. Its function gets the points, and options that fit them."""

    def add(answer: Answer[Options]) -> Answer[Options]:
        async def checked(context: Context, coordinates: Any, options: Options) -> Response:
            points = parse_points(coordinates)
            context.check(len(points), "coordinates", "max_pairs")
            options.check(len(points))
            return await answer(context, points, options)

        @lru_cache(QUERIES_KEPT)
        def read(query: bytes) -> tuple[str | None, Options]:
            given = dict(parameters_in(query))
            return given.get("graph"), validated(model, given)

        async def get(request: Request) -> Response:
            given, (graph, options) = request.path_params, read(request.scope["query_string"])
            context = await _context_of_profile(request, given["profile"], graph)
            return await checked(context, given["coordinates"], options)

        async def post(
            body: OsrmBody, context: Annotated[Context, Depends(_context_of_profile)]
        ) -> Response:
            if unknown := context.request.query_params.keys() & model.model_fields.keys():
                raise invalid(f"a POST takes {min(unknown)} in its body, and not in its URL")
            return await checked(context, body.coordinates, _options_of(body, model))

        path, operation = f"/{name}/v1/{{profile}}", answer.__name__
        how: dict[str, Any] = {"response_model": reply, "description": answer.__doc__}
        extra = described(model, _GRAPH, profile=_PROFILE, coordinates=_COORDINATES)
        router.get(path + "/{coordinates}", name=operation, openapi_extra=extra, **how)(get)
        posts.post(path, name=f"post_{operation}", **how)(post)
        return answer

    return add


async def _context_of_profile(
    request: Request,
    profile: Annotated[str, Path(description=_PROFILE)],
    graph: GraphName = None,
) -> Context:
    """Clients send `driving` unless told otherwise, so it stands for the default graph."""
    names = service_of(request).graphs
    if profile in names:
        if graph not in (None, profile):
            raise invalid("the path and the parameter graph name different graphs")
        graph = profile
    elif profile != "driving" and len(names) > 1:
        offered = ", ".join(map(reprlib.repr, names))
        raise refusal(
            "InvalidValue", f"unknown profile {reprlib.repr(profile)}: there are {offered}"
        )
    return await current_context(request, graph)


def _options_of(body: OsrmBody, model: type[Options]) -> Options:
    given = body.model_extra or {}
    if unknown := given.keys() - model.model_fields.keys():
        raise invalid(f"unknown option {reprlib.repr(min(unknown))}")
    texts = {
        name: _as_in_url(value, "," if name in _SPLIT_BY_COMMAS else ";")
        for name, value in given.items()
        if value not in (None, [])
    }
    return validated(model, texts)


def _as_in_url(value: object, separator: str) -> str:
    if isinstance(value, list):
        return separator.join(_as_in_url(entry, ",") for entry in value)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
