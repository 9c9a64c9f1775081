"""Writing results, a batch at a time, as CSV or Parquet.

PyArrow's own CSV writer quotes all text or none, and writes large whole numbers with exponents. So
its kernels make the lines instead.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import Floats
from oracle_core.base.publish import publishing
from oracle_core.errors import ArgumentError
from oracle_core.readers.tables.columns import Column, matches, prefixed
from oracle_core.readers.tables.rows import FORMULA
from oracle_core.readers.tables.source import FileName

WriteRows: TypeAlias = Callable[[Sequence[Column], Floats], None]
"""Writes a batch, given its columns of ids and a matrix that holds its columns of numbers."""

_CELLS_AT_ONCE = 1 << 18
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
# Quote semicolons and tabs too, since a spreadsheet may take them for the separator.
_NEEDS_QUOTES = r'[",;\t\r\n]|^[\s#%]|\s$'


def is_parquet(path: FileName | None) -> bool:
    """Whether an output's name asks for Parquet."""
    return path is not None and os.fspath(path).lower().endswith((".parquet", ".pq"))


@contextmanager
def writing_table(
    path: FileName | None, id_names: Sequence[str], number_names: Sequence[str]
) -> Iterator[WriteRows]:
    """Write Parquet if the name ends in .parquet, else CSV; to standard output for None or "-".

    A file appears only when it is complete. An infinite number is written as an empty cell.
    """
    name = "-" if path is None else os.fspath(path)
    start = _parquet if is_parquet(name) else _csv
    output = nullcontext(sys.stdout.buffer) if name == "-" else publishing(Path(name))
    with output as file, start(file, id_names, number_names) as write:
        yield write


@contextmanager
def _csv(
    file: BinaryIO, id_names: Sequence[str], number_names: Sequence[str]
) -> Iterator[WriteRows]:
    def write(ids: Sequence[Column], numbers: Floats) -> None:
        step = max(_CELLS_AT_ONCE // (len(id_names) + len(number_names)), 1)
        for start in range(0, len(numbers), step):
            rows = slice(start, start + step)
            file.write(_csv_lines([column[rows] for column in ids], numbers[rows]))

    header = _id_cells([*id_names, *number_names]).to_pylist()
    file.write(f"{','.join(header)}\n".encode())
    yield write
    file.flush()


def _csv_lines(ids: Sequence[Column], numbers: Floats) -> pa.Buffer:
    cells = [_id_cells(column) for column in ids]
    if numbers.size:
        cells.append(_join_runs(_number_cells(numbers.ravel()), numbers.shape[1], ","))
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, ","), "\n", "")
    return _join_runs(lines, len(lines), "")[0].as_buffer()


def _join_runs(cells: pa.Array, run: int, separator: str) -> pa.Array:
    starts = np.arange(0, len(cells) + 1, run, dtype=np.int32)
    return pc.binary_join(pa.ListArray.from_arrays(starts, cells), separator)


def _id_cells(ids: Column) -> pa.Array:
    text = _id_text(ids)
    if isinstance(ids, np.ndarray) and ids.dtype.kind in "iu":
        return text
    if (is_formula := matches(text, f"^{FORMULA}")).any():
        is_formula = is_formula & ~matches(text, _NUMBER)
        text = pc.if_else(is_formula, prefixed("'", text), text)
    if (needs_quotes := matches(text, _NEEDS_QUOTES)).any():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        text = pc.if_else(needs_quotes, quoted, text)
    return text


def _id_text(ids: Column) -> pa.Array:
    if isinstance(ids, pa.ChunkedArray):
        ids = ids.combine_chunks()
    return (ids if isinstance(ids, pa.Array) else pa.array(ids)).cast(pa.string())


def _number_cells(numbers: Floats) -> pa.Array:
    is_whole = (np.abs(numbers) < 2**63) & (numbers == np.floor(numbers))
    cells = pa.array(np.where(is_whole, numbers, 0).astype(np.int64)).cast(pa.string())
    if is_whole.all():
        return cells
    others = pa.array(numbers, mask=is_whole | np.isinf(numbers)).cast(pa.string())
    return pc.if_else(is_whole, cells, others.fill_null(""))


@contextmanager
def _parquet(
    file: BinaryIO, id_names: Sequence[str], number_names: Sequence[str]
) -> Iterator[WriteRows]:
    import pyarrow.parquet as pq

    if len({*id_names, *number_names}) < len(id_names) + len(number_names):
        raise ArgumentError("Parquet needs a different name for each column; write CSV instead")
    schema = pa.schema(
        [(name, pa.string()) for name in id_names] + [(name, pa.float64()) for name in number_names]
    )

    def write(ids: Sequence[Column], numbers: Floats) -> None:
        columns = [pa.array(column, pa.float64(), mask=np.isinf(column)) for column in numbers.T]
        writer.write_batch(pa.record_batch([*map(_id_text, ids), *columns], schema=schema))

    with pq.ParquetWriter(file, schema) as writer:
        yield write
