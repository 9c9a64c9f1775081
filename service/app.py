"""The routes, put together behind the dispatcher."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from service.api.explorer import routes as explorer
from service.api.osrm import routes as osrm
from service.api.v1 import batches, operations, pairs
from service.http import openapi
from service.settings import Settings

GROUPS = (
    pairs.group,
    batches.group,
    osrm.group,
    operations.group,
    explorer.group,
)


def create_api(has_keys: bool = False) -> FastAPI:
    api = FastAPIOffline(
        title="ramsey-oracle",
        summary="Distances and routes: exact where they fit in memory, else a proven interval.",
        version="1",
        redoc_url=None,
        static_url=operations.DOCS_ASSETS,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        # The dispatcher measures every request, and looking for OpenTelemetry slows each.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        exception_handlers=dict.fromkeys(
            (Exception, HTTPException, RequestValidationError), _pass_on
        ),
    )
    for group in GROUPS:
        api.include_router(group.router)
    api.add_middleware(osrm.Shortcut)
    openapi.complete(api, has_keys)
    return api


def with_cors(app: ASGIApp, settings: Settings) -> ASGIApp:
    origins = [origin.rstrip("/") for origin in settings.cors_origins.replace(",", " ").split()]
    if not origins:
        return app
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=["GET", "POST"],
        allow_headers=["Authorization", "X-API-Key", "X-Request-Id"],
        expose_headers=["Oracle-Id", "X-Request-Id", "Retry-After"],
    )


async def _pass_on(_: Request, error: Exception) -> Response:
    """The dispatcher answers all errors, whichever way the request took."""
    raise error
