"""What the server takes from uvicorn's insides. After an upgrade, these say what has moved."""

import asyncio
import inspect

import pytest
import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol
from uvicorn.server import ServerState
from uvicorn.supervisors import Multiprocess

from service.runtime.webserver.protocol import GuardedProtocol

OVERRIDES = [
    name
    for name, member in vars(GuardedProtocol).items()
    if inspect.isfunction(member) and not name.startswith("_")
]


@pytest.mark.parametrize("name", OVERRIDES)
def test_each_override_still_overrides_something(name):
    ours, theirs = (inspect.signature(vars(c)[name]) for c in (GuardedProtocol, HttpToolsProtocol))
    assert list(ours.parameters) == list(theirs.parameters)


def test_the_attributes_that_are_read_exist_and_ours_shadow_none():
    async def make():
        config = uvicorn.Config(lambda *_: None, log_config=None, interface="asgi3")
        arguments = {"config": config, "server_state": ServerState(), "app_state": {}}
        return HttpToolsProtocol(**arguments), GuardedProtocol(None, None, **arguments)

    theirs, ours = asyncio.run(make())
    read = {"cycle", "headers", "loop", "parser", "scope", "server_state", "transport"}
    assert read <= set(vars(theirs))
    assert theirs.server_state.lame_duck is False
    private = {name for name in [*vars(ours), *vars(GuardedProtocol)] if name.startswith("_")}
    assert {name for name in private if hasattr(theirs, name) and "__" not in name} == set()


def test_the_method_that_is_replaced_whole_does_nothing_new():
    assert set(HttpToolsProtocol.data_received.__code__.co_names) == {
        *("_unset_keepalive_if_required", "parser", "feed_data", "httptools", "logger", "warning"),
        *("HttpParserError", "send_400_response", "HttpParserUpgrade", "_should_upgrade"),
        *("handle_websocket_upgrade", "_unsupported_upgrade_warning"),
    }


def test_the_supervisor_keeps_its_processes():
    assert list(inspect.signature(Multiprocess).parameters) == ["config", "sockets"]
    assert "processes" in Multiprocess.__init__.__code__.co_names
