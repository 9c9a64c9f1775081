"""A route's long lists as JSON. A general encoder spends longer on them than the route takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import NONE, Bytes, Floats, Int64s
from oracle_core.base.jit.instructions import floor_log2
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
    out = np.empty(28 * len(points) + 16, np.uint8)
    end = _write_points(points, out) if len(points) else NONE
    return replies.encode(points) if end == NONE else out[:end].tobytes()


def encode_ids(ids: NDArray[Any]) -> bytes:
    """The same text as `replies.encode_ids` gives."""
    out = np.empty(19 * len(ids) + 16, np.uint8)
    end = _write_quoted(ids, out) if ids.dtype == np.int64 and len(ids) else NONE
    return replies.encode_ids(ids) if end == NONE else out[:end].tobytes()


# Each of these returns where its text ends, and may write up to seven bytes past that.


@brief
def _write_points(points: Floats, out: Bytes) -> int:
    """Gives up with NONE if a number needs more places."""
    at = 0
    for row in range(len(points)):
        at = _put(out, at, _COMMA if row else _OPEN)
        for axis in range(2):
            size = abs(points[row, axis])
            if not (size == 0 or _LEAST <= size < 1000):
                return NONE
            scaled = int(size * _SCALE + 0.5)
            if scaled / _SCALE != size:
                return NONE
            at = _put(out, at, _COMMA if axis else _OPEN)
            if np.signbit(points[row, axis]):
                at = _put(out, at, _MINUS)
            whole = int(size)
            at = _put(out, _put_integer(out, at, whole), _POINT)
            at = _put_fraction(out, at, (scaled - whole * _SCALE) * 10)
        at = _put(out, at, _CLOSE)
    return _put(out, at, _CLOSE)


@brief
def _write_quoted(numbers: Int64s, out: Bytes) -> int:
    """Gives up with NONE if a number is negative or has over 16 digits."""
    at = 0
    for index, number in enumerate(numbers):
        if not 0 <= number < 10**16:
            return NONE
        at = _put(out, _put(out, at, _COMMA if index else _OPEN), _QUOTE)
        if number < 10**8:
            at = _put_integer(out, at, number)
        else:
            at = _put_integer(out, at, number // 10**8)
            at = _put_digits(out, at, _eight_digits(number % 10**8), 8)
        at = _put(out, at, _QUOTE)
    return _put(out, at, _CLOSE)


@step
def _put_integer(out: Bytes, at: int, number: int) -> int:
    """Up to eight digits, with no zeros in front."""
    digits = _eight_digits(number)
    count = (floor_log2(digits | 1) >> 3) + 1
    return _put_digits(out, at, digits << (64 - 8 * count), count)


@step
def _put_fraction(out: Bytes, at: int, number: int) -> int:
    """Eight places, less the zeros at the end."""
    digits = _eight_digits(number)
    marked = digits | 1 << 56  # The first place is always written.
    return _put_digits(out, at, digits, 8 - (floor_log2(marked & -marked) >> 3))


@step
def _eight_digits(number: int) -> int:
    """A digit in each byte, the first in the highest. Every step halves all groups at once.

    A multiplication and a shift stand for each division, by 10,000, by 100 and by 10.
    """
    high = number * 109_951_163 >> 40
    fours = high << 32 | (number - high * 10_000)
    high = (fours * 10_486 >> 20) & 0x7F_0000_007F
    twos = high << 16 | (fours - high * 100)
    high = (twos * 103 >> 10) & 0x000F_000F_000F_000F
    return high << 8 | (twos - high * 10)


@step
def _put_digits(out: Bytes, at: int, digits: int, count: int) -> int:
    # Always all eight, which the compiler turns into one store.
    letters = digits | _ZERO * 0x0101_0101_0101_0101
    for place in range(8):
        out[np.uint64(at) + np.uint64(place)] = letters >> (56 - 8 * place)
    return at + count


@step
def _put(out: Bytes, at: int, letter: int) -> int:
    out[np.uint64(at)] = letter
    return at + 1
