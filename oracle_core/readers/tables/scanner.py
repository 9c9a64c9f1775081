"""The kernels that split text into cells.

Arrow's CSV reader does not handle comments, runs of blanks or rows of unequal width, and gives no
line numbers. Every line-based format needs some of those, so they all share this scanner.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bytes, Int32s, Int64s
from oracle_core.base.jit.instructions import load_word
from oracle_core.base.jit.kernel import kernel, step

BLANKS = ord(" ")
"""The separator that stands for any run of spaces and tabs."""
BADLY_QUOTED = -1
"""The width given to a row with an unclosed or misplaced quote."""

_TAB, _LINE_FEED, _SPACE, _QUOTE, _HASH, _PERCENT, _MINUS, _ZERO = b'\t\n "#%-0'
_UNCLOSED = -1


class Scan(NamedTuple):
    """The scanner's output: all cells, laid out as an Arrow array of strings, and their rows."""

    text: Bytes
    first_byte: Int32s
    """Where each cell starts in `text`.

    Cell 0 is empty, and stands in for a short row's missing cells.
    """
    first_cell: Int32s
    width: Int32s
    """The number of cells in each row, not counting empty ones at its end. A blank row has 0."""
    line: Int32s
    lead: Bytes
    """The row's first byte that is not blank, as written: a quote if its first cell has one."""


@kernel
def scan(
    block: Bytes, separator: int, has_quotes: bool, is_last: bool, out: Scan
) -> tuple[int, int, int, int]:
    """Split whole lines into cells. Returns how many rows, cells, lines and bytes are done.

    Unless the block is the last, this stops at a row whose quote is still open at the end.
    """
    at = size = rows = line = 0
    cells = 1
    out.first_byte[0] = out.first_byte[1] = 0
    while at < len(block):
        row_start, first_cell, width, inner_lines = at, cells, 0, 0
        at = _skip_blanks(block, at, separator)
        lead = _byte(block, at)
        if _opens_comment(block, at):
            at, line = _end_of_line(block, at) + 1, line + 1
            continue
        while True:
            cell_start = size
            if has_quotes and _byte(block, at) == _QUOTE:
                at, size, crossed = _copy_quoted(block, at, separator, out.text, size)
                if at == _UNCLOSED and not is_last and separator != BLANKS:
                    return rows, first_cell, line, row_start
                inner_lines += crossed
                if at == _UNCLOSED or not _ends_cell(_byte(block, at), separator):
                    at, width, inner_lines = _end_of_line(block, row_start), BADLY_QUOTED, 0
                    cells, size = first_cell, out.first_byte[first_cell]
                    break
            else:
                at, size = _copy_plain(block, at, separator, out.text, size)
            cells += 1
            out.first_byte[np.uint64(cells)] = size
            if size > cell_start:
                width = cells - first_cell
            if _byte(block, at) == _LINE_FEED:
                break
            at = _skip_blanks(block, at + 1, separator)
            if separator == BLANKS and _opens_comment(block, at):
                at = _end_of_line(block, at)
        row = np.uint64(rows)
        out.first_cell[row], out.width[row] = first_cell, width
        out.line[row], out.lead[row] = line, lead
        at, rows, line = at + 1, rows + 1, line + 1 + inner_lines
    return rows, cells, line, at


@kernel
def parse_plain_integers(text: Bytes, first_byte: Int32s, cells: Int32s, out: Int64s) -> bool:
    """Parse cells as integers. False if one has over 18 digits, or is not as `str` writes it."""
    for position in range(len(cells)):
        cell = cells[position]
        start, end = first_byte[np.uint64(cell)], first_byte[np.uint64(cell + 1)]
        is_negative = end > start and _byte(text, start) == _MINUS
        first = start + is_negative
        if not 0 < end - first <= 18 or (_byte(text, first) == _ZERO and end - start > 1):
            return False
        value = 0
        if first + 8 <= len(text):
            count = min(end - first, 8)
            value, first = _up_to_eight_digits(load_word(text, first), count), first + count
            if value < 0:
                return False
        for at in range(first, end):
            digit = _byte(text, at) - _ZERO
            if not 0 <= digit <= 9:
                return False
            value = 10 * value + digit
        out[position] = -value if is_negative else value
    return True


@kernel
def gather(text: Bytes, first_byte: Int32s, cells: Int32s, out: Bytes, ends: Int64s) -> None:
    """Copy the text of some cells into `out`, and note where each one ends."""
    size = 0
    for position in range(len(cells)):
        cell = cells[position]
        for at in range(first_byte[np.uint64(cell)], first_byte[np.uint64(cell + 1)]):
            out[np.uint64(size)] = _byte(text, at)
            size += 1
        ends[position] = size


@step
def _up_to_eight_digits(word: np.uint64, count: int) -> int:
    """Parse the digits in a word's lowest `count` bytes, all at once. -1 if one is not a digit."""
    ones = np.uint64(0x0101010101010101)
    digits = (word ^ ones * np.uint64(_ZERO)) << np.uint64(64 - 8 * count)
    if (digits | digits + ones * np.uint64(0x76)) & ones * np.uint64(0x80):
        return -1
    pairs = (digits * np.uint64(10) + (digits >> np.uint64(8))) & np.uint64(0x00FF00FF00FF00FF)
    fours = (pairs * np.uint64(100) + (pairs >> np.uint64(16))) & np.uint64(0x0000FFFF0000FFFF)
    return int(
        np.int64((fours * np.uint64(10_000) + (fours >> np.uint64(32))) & np.uint64(2**32 - 1))
    )


@step
def _byte(block: Bytes, at: int) -> int:
    # An unsigned index avoids Numba's check for negative indices.
    return np.int64(block[np.uint64(at)])  # type: ignore[return-value]


@step
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@step
def _ends_cell(byte: int, separator: int) -> bool:
    return (byte == separator) | (byte == _LINE_FEED) | ((byte == _TAB) & (separator == BLANKS))


@step
def _skip_blanks(block: Bytes, at: int, separator: int) -> int:
    while _byte(block, at) == _SPACE or (_byte(block, at) == _TAB and separator != _TAB):
        at += 1
    return at


@step
def _end_of_line(block: Bytes, at: int) -> int:
    while _byte(block, at) != _LINE_FEED:
        at += 1
    return at


@step
def _opens_comment(block: Bytes, at: int) -> bool:
    """Whether a # or % starts a comment here. It must stand alone, since `#python` may be an id."""
    if _byte(block, at) != _HASH and _byte(block, at) != _PERCENT:
        return False
    return _byte(block, at + 1) == _SPACE or _byte(block, at + 1) == _LINE_FEED


@step
def _copy_plain(block: Bytes, at: int, separator: int, text: Bytes, size: int) -> tuple[int, int]:
    start = size
    while not _ends_cell(_byte(block, at), separator):
        text[np.uint64(size)] = _byte(block, at)
        at, size = at + 1, size + 1
    while size > start and _is_blank(_byte(text, size - 1)):
        size -= 1
    return at, size


@kernel
def _copy_quoted(
    block: Bytes, at: int, separator: int, text: Bytes, size: int
) -> tuple[int, int, int]:
    """Copy a quoted cell. Returns its end in the block and in `text`, and its line breaks."""
    crossed = 0
    at += 1
    while at < len(block):
        byte = _byte(block, at)
        at += 1
        if byte == _QUOTE:
            if _byte(block, at) != _QUOTE:
                end = at if separator == BLANKS else _skip_blanks(block, at, separator)
                return end, size, crossed
            at += 1
        elif byte == _LINE_FEED:
            if separator == BLANKS:
                break
            crossed += 1
        text[np.uint64(size)] = byte
        size += 1
    return _UNCLOSED, size, crossed
