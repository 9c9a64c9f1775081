"""Every way in which a request fails, as an RFC 9457 problem with a stable `code`."""

import asyncio
from collections.abc import Collection, Mapping
from http import HTTPStatus

from pydantic import ValidationError

from oracle_core.errors import (
    ArgumentError,
    InputError,
    LimitError,
    MethodUnavailableError,
    UnknownVertexError,
    shorten,
)
from service.http.replies import Reply, encode
from service.settings import Settings, flag_of

PROBLEM_TYPE = "application/problem+json"
_LONGEST_ECHO = 1000


class ProblemError(Exception):
    """An error for the client. Raise it in a route, and the route's group formats the reply."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        headers: Mapping[str, str] | None = None,
        **members: str,
    ) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail = status, code, detail
        self.headers = headers
        self.members = members


def invalid(detail: str) -> ProblemError:
    return ProblemError(422, "invalid_request", detail)


def too_large(what: str, settings: Settings, limit: str, status: int = 413) -> ProblemError:
    detail = f"{what}: the limit is {getattr(settings, limit):,} ({flag_of(limit)})"
    return ProblemError(status, "too_large", detail, limit=limit)


def timeout(what: str, settings: Settings, limit: str) -> ProblemError:
    detail = f"{what} took over {getattr(settings, limit):g} s ({flag_of(limit)})"
    return ProblemError(408, "timeout", detail, {"Connection": "close"}, limit=limit)


def overloaded() -> ProblemError:
    detail = "too many requests are waiting: try again shortly"
    return ProblemError(503, "overloaded", detail, {"Retry-After": "1"})


def draining() -> ProblemError:
    return ProblemError(503, "draining", "the server is shutting down", {"Retry-After": "1"})


def unauthorized(kind: str) -> ProblemError:
    detail = f"send a valid {kind} key, as 'Authorization: Bearer KEY' or 'X-API-Key: KEY'"
    return ProblemError(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})


def forbidden() -> ProblemError:
    return ProblemError(403, "forbidden", "an update needs a key from --update-key-file")


def no_route(allowed_methods: Collection[str] = ()) -> ProblemError:
    if not allowed_methods:
        return ProblemError(404, "not_found", "Not Found")
    allow = {"Allow": ", ".join(allowed_methods)}
    return ProblemError(405, "method_not_allowed", "Method Not Allowed", allow)


def unknown_graph(name: str, names: Collection[str]) -> ProblemError:
    detail = f"unknown graph {shorten(name)}: this server has {', '.join(map(shorten, names))}"
    return ProblemError(404, "unknown_graph", detail)


def graph_unavailable(name: str) -> ProblemError:
    detail = f"the file of the graph {shorten(name)} cannot be loaded: the server's log says why"
    return ProblemError(503, "graph_unavailable", detail, {"Retry-After": "5"})


def not_updatable(name: str) -> ProblemError:
    detail = (
        f"the graph {shorten(name)} was built at the start, so an update of it could not be "
        "stored: serve a file made by `ramsey-oracle build --live`"
    )
    return ProblemError(422, "method_unavailable", detail)


def conflict(detail: str) -> ProblemError:
    return ProblemError(409, "conflict", detail)


def not_stored() -> ProblemError:
    detail = "the new file could not be written, and nothing has changed: the server's log says why"
    return ProblemError(507, "not_stored", detail)


def client_left() -> ProblemError:
    """Nobody receives this one. It ends the request, and shows in the metrics as 499."""
    return ProblemError(499, "client_left", "the client closed the connection")


def as_problem(error: BaseException) -> ProblemError | None:
    """The problem to report for an error. None if the error is the server's own fault."""
    match error:
        case ProblemError():
            return error
        case asyncio.CancelledError():
            return draining()
        case UnknownVertexError():
            vertex = error.vertex[:_LONGEST_ECHO]
            return ProblemError(404, "unknown_vertex", str(error), vertex=vertex)
        case MethodUnavailableError():
            return ProblemError(422, "method_unavailable", str(error))
        case ArgumentError() | InputError():
            return invalid(str(error))
        case LimitError():
            return ProblemError(413, "too_large", str(error))
    return None


def explain(error: ValidationError) -> ProblemError:
    """Name the invalid fields and why. Their values may be huge, or not valid JSON, so stay out."""
    faults = error.errors(include_url=False, include_context=False, include_input=False)
    return invalid("; ".join(f"{_place(fault['loc'])}: {fault['msg']}" for fault in faults[:5]))


def _place(steps: tuple[int | str, ...]) -> str:
    if not steps:
        return "the body"
    name = str(steps[0])
    indices = "".join(f"[{step}]" for step in steps[1:] if isinstance(step, int))
    return (name if name.isidentifier() and len(name) < 40 else shorten(name)) + indices


def problem_reply(problem: ProblemError) -> Reply:
    document = {
        "type": "about:blank",
        "title": HTTPStatus(400 if problem.status == 499 else problem.status).phrase,
        "status": problem.status,
        "code": problem.code,
        "detail": problem.detail,
        **problem.members,
    }
    return Reply(encode(document), PROBLEM_TYPE, problem.status, problem.headers)
