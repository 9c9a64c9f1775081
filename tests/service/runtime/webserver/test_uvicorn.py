"""What the server takes from uvicorn's insides. After an upgrade, these say what has moved."""

import asyncio
import inspect
from functools import partial
from unittest import mock

import pytest
import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol
from uvicorn.server import ServerState
from uvicorn.supervisors import Multiprocess

from service.runtime.webserver.eager import EagerProtocol
from service.runtime.webserver.protocol import GuardedProtocol
from service.settings import Settings

OVERRIDES = [
    name
    for name, member in (vars(EagerProtocol) | vars(GuardedProtocol)).items()
    if inspect.isfunction(member) and not name.startswith("_")
]


@pytest.mark.parametrize("name", OVERRIDES)
def test_each_override_still_overrides_something(name):
    ours, theirs = (
        inspect.signature(getattr(c, name)) for c in (GuardedProtocol, HttpToolsProtocol)
    )
    assert list(ours.parameters) == list(theirs.parameters)


def test_the_attributes_that_are_read_exist_and_ours_shadow_none():
    async def make():
        config = uvicorn.Config(lambda *_: None, log_config=None, interface="asgi3")
        arguments = {"config": config, "server_state": ServerState(), "app_state": {}}
        return HttpToolsProtocol(**arguments), GuardedProtocol(Settings(), None, **arguments)

    theirs, ours = asyncio.run(make())
    read = {"cycle", "headers", "loop", "parser", "scope", "server_state", "transport"}
    read |= {"app", "deadline", "flow", "timeout_keep_alive"}
    assert read <= set(vars(theirs))
    assert theirs.server_state.lame_duck is False
    private = {
        name
        for name in [*vars(ours), *vars(GuardedProtocol), *vars(EagerProtocol)]
        if name.startswith("_")
    }
    assert {name for name in private if hasattr(theirs, name) and "__" not in name} == set()


def test_the_method_that_is_replaced_whole_does_nothing_new():
    assert set(HttpToolsProtocol.data_received.__code__.co_names) == {
        *("_unset_keepalive_if_required", "parser", "feed_data", "httptools", "logger", "warning"),
        *("HttpParserError", "send_400_response", "HttpParserUpgrade", "_should_upgrade"),
        *("handle_websocket_upgrade", "_unsupported_upgrade_warning"),
    }


def test_an_eager_request_is_given_the_scope_that_uvicorn_would_make():
    async def scopes():
        seen = []

        async def app(scope, receive, send):
            seen.append({key: value for key, value in scope.items() if key != "draining"})
            await send({"type": "http.response.start", "status": 200, "headers": []})
            await send({"type": "http.response.body", "body": b""})

        config = uvicorn.Config(app, log_config=None, proxy_headers=False)
        arguments = {"config": config, "server_state": ServerState(), "app_state": {}}
        for protocol in (
            GuardedProtocol(Settings(), None, **arguments),
            HttpToolsProtocol(**arguments),
        ):
            protocol.connection_made(mock.Mock(**{"get_extra_info.return_value": None}))
            protocol.data_received(b"GET /a%20b/%C3%A9?c=%20?d#e HTTP/1.1\r\nHost: x\r\n\r\n")
            assert len(seen) == 1
        await asyncio.gather(*arguments["server_state"].tasks)
        return seen

    ours, theirs = asyncio.run(scopes())
    assert ours == theirs


HEAD = b" HTTP/1.1\r\nHost: x\r\n\r\n"
READS = {
    "the same headers": [b"GET /a?1" + HEAD, b"GET /b?%202" + HEAD, b"GET /c" + HEAD],
    "other headers": [b"GET /a" + HEAD, b"GET /b HTTP/1.1\r\nHost: y\r\n\r\n", b"GET /c" + HEAD],
    "a path to decode": [b"GET /a" + HEAD, b"GET /%62#c" + HEAD],
    "two in each read": [(b"GET /a" + HEAD) * 2, b"GET /b" + HEAD + b"GET /a" + HEAD],
    "one that waits": [b"GET /a" + HEAD, b"GET /wait" + HEAD, *[b"GET /c" + HEAD] * 2],
    "a body like a request": [
        b"GET /a" + HEAD,
        b"POST /b HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % (6 + len(HEAD)),
        b"GET /c" + HEAD,
        b"GET /d" + HEAD,
    ],
    "a header like a request": [
        b"GET /a HTTP/1.1\r\nX: ",
        b"GET /b HTTP/1.1\r\n\r\n",
        b"GET /c HTTP/1.1\r\nY: z\r\n\r\n",
    ],
}


@pytest.mark.parametrize("reads", READS.values(), ids=READS)
def test_requests_in_a_row_are_read_and_answered_as_uvicorn_would(reads):
    async def app(scope, receive, send):
        if scope["path"] == "/wait":
            await asyncio.sleep(0)
        body = repr([scope[k] for k in ("method", "path", "raw_path", "query_string", "headers")])
        headers = [(b"content-length", b"%d" % len(body))]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": body.encode()})

    async def written(make):
        state, parts = ServerState(), []
        config = uvicorn.Config(app, log_config=None, proxy_headers=False)
        protocol = make(config=config, server_state=state, app_state={})
        mocked = {"get_extra_info.return_value": None, "is_closing.return_value": False}
        protocol.connection_made(mock.Mock(write=parts.append, **mocked))
        for read in reads:
            protocol.data_received(read)
            while state.tasks:
                await asyncio.sleep(0)
        return b"".join(parts)

    ours = asyncio.run(written(partial(GuardedProtocol, Settings(), None)))
    assert ours.count(b"200 OK") >= 2
    assert ours == asyncio.run(written(HttpToolsProtocol))


def test_a_connection_is_closed_when_idle_after_an_eager_reply():
    async def app(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})
        await send({"type": "http.response.body", "body": b""})

    async def wait_for_close():
        config = uvicorn.Config(app, log_config=None, timeout_keep_alive=0.01)
        arguments = {"config": config, "server_state": ServerState(), "app_state": {}}
        protocol, closed = (
            GuardedProtocol(Settings(header_seconds=999), None, **arguments),
            asyncio.Event(),
        )
        protocol.connection_made(
            mock.Mock(close=closed.set, **{"get_extra_info.return_value": None})
        )
        protocol.data_received(b"GET / HTTP/1.1\r\n\r\n")
        assert not closed.is_set()
        await asyncio.wait_for(closed.wait(), 60)

    asyncio.run(wait_for_close())


def test_the_supervisor_keeps_its_processes():
    assert list(inspect.signature(Multiprocess).parameters) == ["config", "sockets"]
    assert "processes" in Multiprocess.__init__.__code__.co_names
