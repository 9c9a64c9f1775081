"""Splitting a text file into rows of cells, a block at a time, with the line number of each row."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import pyarrow as pa

from oracle_core.base.arrays import Bools, Bytes, Int32s, Int64s
from oracle_core.readers.tables.columns import Column
from oracle_core.readers.tables.scanner import (
    BADLY_QUOTED,
    Scan,
    gather,
    parse_plain_integers,
    scan,
)
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import LONGEST_LINE, blocks

MOST_COLUMNS = 2000
TOO_WIDE = f"has more than the limit of {MOST_COLUMNS:,} columns"

_BAD_QUOTES = 'a quote is not closed, or text follows it; within quotes, write " as ""'


@dataclass(frozen=True)
class Rows:
    """Some rows of one block. The fields are as in `Scan`."""

    text: Bytes
    first_byte: Int32s
    first_cell: Int32s
    width: Int32s
    line: Int64s
    lead: Bytes

    def __len__(self) -> int:
        return len(self.width)

    def where(self, keep: Bools) -> Self:
        if keep.all():
            return self
        return replace(
            self,
            first_cell=self.first_cell[keep],
            width=self.width[keep],
            line=self.line[keep],
            lead=self.lead[keep],
        )

    def led_by(self, marks: bytes) -> Bools:
        """Which rows start with one of these characters."""
        found: Bools = np.logical_or.reduce([self.lead == mark for mark in marks])
        return found

    def column(self, position: int) -> Column:
        """The cells at one position of each row, empty where the row is too short."""
        cells = self.first_cell + position
        cells[self.width <= position] = 0
        return self.take(cells)

    def take(self, cells: Int32s) -> Column:
        """The cells with these numbers, as a column. Only the empty cell 0 may be listed twice."""
        integers = np.empty(len(cells), np.int64)
        if parse_plain_integers(self.text, self.first_byte, cells, integers):
            return integers
        text, offsets = np.empty(self.first_byte[-1], np.uint8), np.zeros(len(cells) + 1, np.int64)
        gather(self.text, self.first_byte, cells, text, offsets[1:])
        buffers = pa.py_buffer(offsets), pa.py_buffer(text[: offsets[-1]].copy())
        return pa.LargeStringArray.from_buffers(len(cells), *buffers)

    def cells(self, row: int) -> list[str]:
        """A row's cells, up to the limit on columns."""
        first, width = int(self.first_cell[row]), min(max(int(self.width[row]), 0), MOST_COLUMNS)
        bounds = self.first_byte[first : first + width + 1].tolist()
        return [self.text[a:b].tobytes().decode() for a, b in pairwise(bounds)]

    def require(self, source: Source, sound: Bools, cause: str) -> None:
        if not sound.all():
            raise source.error(cause, int(self.line[sound.argmin()]))


def split_rows(
    source: Source,
    separator: str = " ",
    *,
    has_quotes: bool = False,
    first_line: int = 1,
    tidy: Callable[[bytes], bytes] = bytes,
) -> Iterator[Rows]:
    """Yield all rows from `first_line` on, blank ones too. The separator " " means any blanks."""
    line, unfinished = 1, b""
    for block in map(tidy, blocks(source)):
        rows, line, unfinished = split_block(unfinished + block, separator, has_quotes, line)
        rows = rows.where(rows.line >= first_line)
        rows.require(source, rows.width != BADLY_QUOTED, _BAD_QUOTES)
        if len(unfinished) > LONGEST_LINE:
            break
        yield rows
    if unfinished:
        raise source.error(_BAD_QUOTES, line)


def split_block(
    block: bytes, separator: str, has_quotes: bool, line: int, *, is_last: bool = False
) -> tuple[Rows, int, bytes]:
    """Split a block that starts at `line`.

    Returns its rows, the next line and any unfinished row.
    """
    data = np.frombuffer(block, np.uint8)
    most_rows = np.count_nonzero(data == ord("\n"))
    out = Scan(
        text=np.empty(len(block), np.uint8),
        first_byte=np.empty(len(block) + 2, np.int32),
        first_cell=np.empty(most_rows, np.int32),
        width=np.empty(most_rows, np.int32),
        line=np.empty(most_rows, np.int32),
        lead=np.empty(most_rows, np.uint8),
    )
    count, cells, lines, done = scan(data, ord(separator), has_quotes, is_last, out)
    rows = Rows(
        text=out.text,
        first_byte=out.first_byte[: cells + 1],
        first_cell=out.first_cell[:count],
        width=out.width[:count],
        line=np.add(out.line[:count], line, dtype=np.int64),
        lead=out.lead[:count],
    )
    return rows, line + lines, block[done:]
