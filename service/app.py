"""The routes, put together behind the dispatcher."""

from collections.abc import Iterator, Mapping

from fastapi import FastAPI
from starlette.types import ASGIApp

from oracle_core.options import MethodName
from service.api import docs
from service.api.explorer import routes as explorer
from service.api.osrm import routes as osrm
from service.api.v1 import batches, graphs, operations, pairs, routes
from service.http.access import Keys, with_cors
from service.http.dispatch import Dispatcher
from service.http.openapi import api_of
from service.http.routing import Group
from service.served import Query, Served, ServedGraph
from service.settings import Settings

GROUPS = (
    pairs.group,
    batches.group,
    routes.group,
    osrm.group,
    operations.group,
    graphs.group,
    graphs.updates,
    explorer.group,
)


def create_app(served: Mapping[str, ServedGraph], settings: Settings, keys: Keys) -> ASGIApp:
    has_keys, has_updates = bool(settings.api_key_file), bool(settings.update_key_file)
    pages = docs.group_for(lambda: create_api(has_keys, has_updates).openapi())
    return with_cors(Dispatcher([*_groups(has_updates), pages], served, settings, keys), settings)


def create_api(has_keys: bool = False, has_updates: bool = True) -> FastAPI:
    """The source of the OpenAPI document."""
    return api_of((route for group in _groups(has_updates) for route in group.routes), has_keys)


def basic_queries(served: Served, method: MethodName) -> Iterator[Query]:
    """The queries that must be compiled and loaded before a file is first served."""
    yield from pairs.basic_queries(served, method)
    yield from batches.basic_queries(served, method)


def all_queries(served: Served) -> Iterator[Query]:
    """Together these use every kernel that any request to this file could."""
    for method in served.engine.offers:
        yield from basic_queries(served, method)
    for group in GROUPS:
        yield from group.warming(served)


def _groups(has_updates: bool) -> list[Group]:
    return [group for group in GROUPS if has_updates or group is not graphs.updates]
