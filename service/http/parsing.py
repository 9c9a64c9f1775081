"""From a query string or a JSON body to a model, at a cost in proportion to the limits."""

import re
from typing import TypeVar
from urllib.parse import parse_qsl, unquote_to_bytes

from pydantic import BaseModel, ValidationError

from oracle_core.errors import shorten
from service.http.errors import explain, invalid, too_large
from service.settings import Settings

Model = TypeVar("Model", bound=BaseModel)

_NOT_PUNCTUATION = bytes(set(range(256)) - set(b'",:[{'))
_MOST_LISTS = 5
_MOST_FIELDS = 100
_MAY_NAME_GRAPH = re.compile(b"graph|%")
_TOO_DEEP = b"[" * 6


def parameters(query: bytes) -> dict[str, str]:
    """Parse a query string. A name that is given twice, or text that is not UTF-8, is refused."""
    try:
        pairs = parse_qsl(query.decode(), True, errors="strict", max_num_fields=_MOST_FIELDS)
    except ValueError:
        raise invalid("the query string is not UTF-8, or has too many parameters") from None
    found: dict[str, str] = {}
    for name, value in pairs:
        if name in found:
            raise invalid(f"the parameter {shorten(name)} is given twice")
        found[name] = value
    return found


def take_graph(query: bytes) -> tuple[str | None, bytes]:
    """The parameter `graph`, which every route takes, and the rest of the query string."""
    if not _MAY_NAME_GRAPH.search(query):
        return None, query
    named: list[bytes] = []
    rest: list[bytes] = []
    for part in query.split(b"&", _MOST_FIELDS):
        (named if unquote_to_bytes(part.partition(b"=")[0]) == b"graph" else rest).append(part)
    return parameters(b"&".join(named))["graph"] if named else None, b"&".join(rest)


def parse_query(query: bytes, model: type[Model]) -> Model:
    try:
        return model.model_validate(parameters(query))
    except ValidationError as error:
        raise explain(error) from None


def parse_body(body: bytes, model: type[Model], settings: Settings, most_entries: int = 0) -> Model:
    most_entries = max(most_entries, settings.max_pairs)
    _check_shape(body, settings, most_entries)
    try:
        parsed = model.model_validate_json(body, strict=True)
    except ValidationError as error:
        raise explain(error) from None
    for name, value in parsed:
        if isinstance(value, list) and len(value) > most_entries:
            raise too_large(f"{name} has {len(value):,} entries", settings, "max_pairs")
    return parsed


def _check_shape(body: bytes, settings: Settings, most_entries: int) -> None:
    """Refuse a body with too many values before parsing it, which can take 30 times its bytes."""
    most = _MOST_LISTS * most_entries + _MOST_FIELDS
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in body else body
    marks = unescaped.translate(None, _NOT_PUNCTUATION)
    strings = marks.count(b'"') // 2
    if strings <= most:
        marks = b"".join(marks.replace(b'""', b"").split(b'"')[::2])
    commas, lists = marks.count(b","), marks.count(b"[")
    if max(strings, commas) > most or lists > most_entries + _MOST_FIELDS:
        raise too_large("the body's lists have too many entries", settings, "max_pairs")
    if len(marks) - commas - lists > _MOST_FIELDS or _TOO_DEEP in marks:
        raise invalid("the body must be one object, with a few fields and no deeply nested lists")
