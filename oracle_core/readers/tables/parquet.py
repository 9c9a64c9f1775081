"""Tables saved as Parquet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from oracle_core.errors import InputError, shorten
from oracle_core.readers.tables.columns import Batch, Column, Locate, as_text
from oracle_core.readers.tables.layout import SAMPLE_ROWS
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Table

_BATCH_ROWS = 1 << 16


class ParquetTable(Table):
    def __init__(self, source: Source) -> None:
        self.source = source
        self.description = {"format": "parquet"}
        with self._open() as file:
            self.names = file.schema_arrow.names
            self._first_rows = next(file.iter_batches(SAMPLE_ROWS), None)
        if len(set(self.names)) < len(self.names):
            raise source.error(f"repeats a name among its columns {self.listing()}")

    def sample(self, position: int) -> list[str]:
        if self._first_rows is None:
            return []
        try:
            return list(as_text(_as_column(self._first_rows.column(position))).to_pylist())
        except pa.ArrowException:
            return []

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        names = [self.names[position] for position in positions]
        first_row = 1
        with self._open() as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=list(dict.fromkeys(names))):
                yield Batch([self._column(batch, name) for name in names], self._locate(first_row))
                first_row += len(batch)

    def _locate(self, first_row: int) -> Locate:
        return lambda row: f"{self.source.name}, row {first_row + row}"

    def _column(self, batch: pa.RecordBatch, name: str) -> Column:
        try:
            return _as_column(batch.column(name))
        except pa.ArrowException as error:
            cause = f"column {shorten(name)} holds neither numbers nor text ({error})"
            raise self.source.error(cause) from error

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        try:
            with pq.ParquetFile(
                self.source.unpacked_path, page_checksum_verification=True, pre_buffer=False
            ) as file:
                yield file
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            raise self.source.error(f"is cut short or is not Parquet ({error})") from error


def _as_column(values: pa.Array) -> Column:
    values.validate(full=True)
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_duration(values.type):
        raise pa.ArrowTypeError("convert durations to seconds")
    if values.null_count == 0:
        if pa.types.is_signed_integer(values.type):
            return np.asarray(values, np.int64)
        if pa.types.is_float64(values.type):
            return np.asarray(values)
        if pa.types.is_float32(values.type):
            # By way of text, so that 0.1 stays 0.1.
            return np.asarray(values.cast(pa.string()).cast(pa.float64()))
    return values.cast(pa.string()).fill_null("")
