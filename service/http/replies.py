"""JSON and .npy replies. Encoders hold the GIL, so large arrays go out a little at a time."""

import asyncio
import io
from collections.abc import AsyncIterator, Iterator, Mapping
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from starlette.responses import Response, StreamingResponse

JSON_TYPE = "application/json"
NPY_TYPE = "application/x-npy"
_VALUES_PER_PART = 2**15


def encode(content: object) -> bytes:
    """Infinity becomes null. Arrays of numbers must be contiguous."""
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)


def json_reply(
    content: object,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    media_type: str = JSON_TYPE,
) -> Response:
    """In one piece, with a Content-Length."""
    return Response(encode(content), status, headers, media_type)


def arrays_reply(fields: Mapping[str, NDArray[Any] | bool], ids: str | None = None) -> Response:
    """An object of arrays, streamed if it is large. The field that `ids` names goes as text."""
    size = sum(field.size for field in fields.values() if isinstance(field, np.ndarray))
    return _reply(_object_parts(fields, ids), size, JSON_TYPE)


def npy_reply(array: NDArray[Any]) -> Response:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))

    def parts() -> Iterator[bytes]:
        yield header.getvalue()
        yield from (part.tobytes() for part in _split(array.reshape(-1), _VALUES_PER_PART))

    reply = _reply(parts(), array.size, NPY_TYPE)
    reply.headers["content-length"] = str(header.tell() + array.nbytes)
    return reply


def _reply(parts: Iterator[bytes], size: int, media_type: str) -> Response:
    if size <= _VALUES_PER_PART:
        return Response(b"".join(parts), media_type=media_type)
    return StreamingResponse(_taking_turns(parts), media_type=media_type)


async def _taking_turns(parts: Iterator[bytes]) -> AsyncIterator[bytes]:
    for part in parts:
        yield part
        await asyncio.sleep(0)


def _object_parts(fields: Mapping[str, NDArray[Any] | bool], ids: str | None) -> Iterator[bytes]:
    for index, (name, field) in enumerate(fields.items()):
        yield (b"," if index else b"{") + encode(name) + b":"
        if isinstance(field, np.ndarray):
            yield from _array_parts(field, name == ids)
        else:
            yield encode(field)
    yield b"}"


def _array_parts(array: NDArray[Any], as_text: bool) -> Iterator[bytes]:
    if not array.size:
        yield encode(array.tolist())
        return
    height = max(1, _VALUES_PER_PART * len(array) // array.size)
    for index, part in enumerate(_split(array, height)):
        text = encode(list(map(str, part.tolist())) if as_text else part)
        yield b"".join((b"," if index else b"[", memoryview(text)[1:-1]))
    yield b"]"


def _split(array: NDArray[Any], height: int) -> Iterator[NDArray[Any]]:
    return (array[first : first + height] for first in range(0, len(array), height))
