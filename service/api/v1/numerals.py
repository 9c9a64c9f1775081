"""A route's long lists as JSON. A general encoder spends longer on them than the route takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import NONE, Bytes, Floats, Int64s
from oracle_core.base.jit.kernel import brief, step
from service.http import replies

_DECIMALS = 7
"""Maps store their coordinates to this many places, or fewer."""
_SCALE = 10**_DECIMALS
_LEAST = 1e-4
"""Below this, other encoders write an exponent."""
_ZERO, _MINUS, _POINT, _COMMA, _QUOTE, _OPEN, _CLOSE = b'0-.,"[]'


def encode_points(points: Floats) -> bytes:
    """The same text as `replies.encode` gives, for rows of longitude and latitude."""
    out = np.empty(32 * len(points) + 2, np.uint8)
    start = _write_points(points, out) if len(points) else NONE
    return replies.encode(points) if start == NONE else out[start:].tobytes()


def encode_ids(ids: NDArray[Any]) -> bytes:
    """The same text as `replies.encode_ids` gives."""
    if ids.dtype != np.int64 or not len(ids):
        return replies.encode_ids(ids)
    out = np.empty(23 * len(ids) + 2, np.uint8)
    return out[_write_quoted(ids, out) :].tobytes()


# Digits come last first, so all of these write backwards and return where the text starts.


@brief
def _write_points(points: Floats, out: Bytes) -> int:
    """NONE if some number needs more places."""
    at = _put(out, len(out), _CLOSE)
    for row in range(len(points) - 1, -1, -1):
        at = _put(out, at, _CLOSE)
        for axis in range(1, -1, -1):
            size = abs(points[row, axis])
            if not (size == 0 or _LEAST <= size < 1000):
                return NONE
            scaled = int(size * _SCALE + 0.5)
            if scaled / _SCALE != size:
                return NONE
            at = _put_decimal(out, at, scaled)
            if np.signbit(points[row, axis]):
                at = _put(out, at, _MINUS)
            at = _put(out, at, _COMMA if axis else _OPEN)
        at = _put(out, at, _COMMA if row else _OPEN)
    return at


@brief
def _write_quoted(numbers: Int64s, out: Bytes) -> int:
    at = _put(out, len(out), _CLOSE)
    for index in range(len(numbers) - 1, -1, -1):
        at = _put_digits(out, _put(out, at, _QUOTE), abs(numbers[index]), 1)
        if numbers[index] < 0:
            at = _put(out, at, _MINUS)
        at = _put(out, _put(out, at, _QUOTE), _COMMA if index else _OPEN)
    return at


@step
def _put_decimal(out: Bytes, at: int, scaled: int) -> int:
    whole = np.uint64(scaled) // np.uint64(_SCALE)
    fraction, places = np.uint64(scaled) - whole * np.uint64(_SCALE), _DECIMALS
    while places > 1 and fraction % np.uint64(10) == 0:
        fraction, places = fraction // np.uint64(10), places - 1
    at = _put(out, _put_digits(out, at, int(np.int64(fraction)), places), _POINT)
    return _put_digits(out, at, int(np.int64(whole)), 1)


@step
def _put_digits(out: Bytes, at: int, number: int, fewest: int) -> int:
    """Unsigned, which divides faster, and makes the size of the least int64 right."""
    rest, end = np.uint64(number), at
    while rest or end - at < fewest:
        at = _put(out, at, _ZERO + int(np.int64(rest % np.uint64(10))))
        rest //= np.uint64(10)
    return at


@step
def _put(out: Bytes, at: int, letter: int) -> int:
    out[np.uint64(at - 1)] = letter
    return at - 1
