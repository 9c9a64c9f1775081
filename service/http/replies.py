"""Replies as JSON or .npy, and what a client's headers say about which one it wants.

Encoders hold the GIL, so a large array is encoded and sent in small parts.
"""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

JSON_TYPE = "application/json"
NPY_TYPE = "application/x-npy"
_VALUES_PER_PART = 2**13
_VALUES_IN_ONE_PIECE = 2**15
_BYTES_PER_PART = 2**18
_ENTITY_TAG = re.compile(r'"[^"]*"')
_QUALITY = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")


class Reply:
    """`body` is the whole body, or an iterator that encodes it part by part."""

    __slots__ = ("body", "headers", "status")

    def __init__(
        self,
        body: bytes | Iterator[bytes],
        media_type: str = JSON_TYPE,
        status: int = 200,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        self.body, self.status = body, status
        self.headers = [(b"content-type", media_type.encode())]
        if isinstance(body, bytes):
            self.headers.append((b"content-length", b"%d" % len(body)))
            if len(body) > _BYTES_PER_PART:
                # In parts, so that a slow client's share waits here, where it is counted.
                self.body = _split_bytes(body)
        if headers:
            self.headers += [(k.lower().encode(), v.encode()) for k, v in headers.items()]

    def has_length(self) -> bool:
        return any(name == b"content-length" for name, _ in self.headers)

    def tag(self, entity_tag: bytes, if_none_match: str) -> None:
        """Add an ETag, and become a 304 if the client has this version (RFC 9110, 13.1.2)."""
        if if_none_match and (
            if_none_match == "*" or entity_tag.decode() in _ENTITY_TAG.findall(if_none_match)
        ):
            self.status, self.body = 304, b""
            self.headers = [h for h in self.headers if h[0] not in _DESCRIBING_THE_BODY]
        # A cache must ask each time: the file may have changed, or the asker may have no key.
        self.headers += (b"etag", entity_tag), (b"cache-control", b"no-cache")


_DESCRIBING_THE_BODY = b"content-type", b"content-length"


def qualities(accept: str) -> dict[str, float]:
    """How much an Accept header wants each media type that it names. 0 refuses it."""
    found = {}
    for entry in accept.lower().split(","):
        quality = _QUALITY.search(entry)
        found[entry.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0
    return found


def encode(content: object) -> bytes:
    """Infinity and NaN become null. Arrays of numbers must be contiguous."""
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)


def encode_ids(ids: list[Any] | NDArray[Any]) -> bytes:
    """Ids, all integers or all text, as a list of JSON strings."""
    if len(ids) and not isinstance(ids[0], str):
        # Far quicker than making a Python string of each.
        return b'["%s"]' % encode(ids)[1:-1].replace(b",", b'","')
    return orjson.dumps(list(ids))


def json_reply(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Reply:
    """A JSON reply in one piece, with a Content-Length."""
    return Reply(encode(content), JSON_TYPE, status, headers)


def arrays_reply(fields: Mapping[str, NDArray[Any] | bool], ids: str | None = None) -> Reply:
    """An object of arrays, streamed if it is large. The field that `ids` names goes as text."""
    size = sum(field.size for field in fields.values() if isinstance(field, np.ndarray))
    parts = _object_parts(fields, ids)
    return Reply(b"".join(parts) if size <= _VALUES_IN_ONE_PIECE else parts)


def npy_reply(array: NDArray[Any]) -> Reply:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))

    def parts() -> Iterator[bytes]:
        yield header.getvalue()
        height = _BYTES_PER_PART // array.itemsize
        yield from (part.tobytes() for part in _split(array.reshape(-1), height))

    return Reply(parts(), NPY_TYPE, headers={"Content-Length": str(header.tell() + array.nbytes)})


def _object_parts(fields: Mapping[str, NDArray[Any] | bool], ids: str | None) -> Iterator[bytes]:
    for index, (name, field) in enumerate(fields.items()):
        yield (b"," if index else b"{") + encode(name) + b":"
        if isinstance(field, np.ndarray):
            yield from _array_parts(field, name == ids)
        else:
            yield encode(field)
    yield b"}"


def _array_parts(array: NDArray[Any], are_ids: bool) -> Iterator[bytes]:
    if not array.size:
        yield encode(array.tolist())
        return
    height = max(1, _VALUES_PER_PART * len(array) // array.size)
    for index, part in enumerate(_split(array, height)):
        text = encode_ids(part) if are_ids else encode(np.ascontiguousarray(part))
        yield b"".join((b"," if index else b"[", memoryview(text)[1:-1]))
    yield b"]"


def _split(array: NDArray[Any], height: int) -> Iterator[NDArray[Any]]:
    return (array[first : first + height] for first in range(0, len(array), height))


def _split_bytes(body: bytes) -> Iterator[bytes]:
    return (body[first : first + _BYTES_PER_PART] for first in range(0, len(body), _BYTES_PER_PART))
