"""Tables saved by the column: Parquet, GeoParquet, and Arrow's own files and streams."""

import itertools
import json
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from oracle_core.errors import InputError, shorten
from oracle_core.readers.tables.arrow_sizes import unpacked_sizes
from oracle_core.readers.tables.columns import Batch, Column, from_arrow, join, locate_rows
from oracle_core.readers.tables.shapes import shape_of
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import MOST_COLUMNS, SAMPLE_ROWS, TOO_WIDE, Table, sample_of

_BATCH_ROWS = 1 << 16
_BYTES_PER_CELL = 8
_REMEDY = "save it as CSV"
_VIEWS = pa.string_view(), pa.binary_view()
_DAMAGE = OSError, EOFError, ValueError, KeyError, TypeError, AttributeError, MemoryError


class ArrowTable(Table):
    def __init__(self, source: Source, format: str) -> None:
        self.source = source
        self.description = {"format": format}
        self._is_parquet, self._encoding = format == "parquet", "wkb"
        self._texts: list[str] = []
        with self._open() as file:
            schema = file.schema_arrow if self._is_parquet else file.schema
            self.names = schema.names
            if len(self.names) > MOST_COLUMNS:
                raise source.error(TOO_WIDE)
            if len(set(self.names)) < len(self.names):
                raise source.error(f"repeats a name among its columns {self.listing()}")
            self._find_geometry(schema, file.schema if self._is_parquet else [])
            # Read text as dictionaries, to check its size first: one long text may fill every row.
            self._texts = [field.name for field in schema if _is_text_or_bytes(field.type)]
        with self._open() as file:
            if not self._is_parquet:
                with source.seekable() as packed:
                    for size in itertools.accumulate(unpacked_sizes(packed)):
                        source.require_size(size)
            self._first_rows = next(self._pieces(file, self.names, SAMPLE_ROWS), None)

    def sample(self, position: int) -> list[str]:
        rows = self._first_rows
        return [] if rows is None else sample_of(lambda: self._column(rows, self.names[position]))

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        names, first_row = [self.names[position] for position in positions], 1
        with self._open() as file:
            for batch in self._pieces(file, list(dict.fromkeys(names)), _BATCH_ROWS):
                rows = range(first_row, first_row := first_row + len(batch))
                locate = locate_rows(f"{self.source.name}, row", rows)
                yield Batch([self._column(batch, name) for name in names], locate)

    def read(self, positions: Sequence[int]) -> Batch:
        """Read whole columns, within the limit on a file's unpacked size."""

        def within_limit() -> Iterator[Batch]:
            size = 0
            for batch in self.batches(positions):
                size += sum(max(c.nbytes, _BYTES_PER_CELL * len(c)) for c in batch.columns)
                self.source.require_size(size, _REMEDY)
                yield batch

        return join(within_limit(), len(positions))

    def count_rows(self) -> int:
        with self._open() as file:
            if self._is_parquet:
                return int(file.metadata.num_rows)
            return sum(map(len, self._pieces(file, [], _BATCH_ROWS)))

    def _pieces(self, file: Any, names: list[str], rows: int) -> Any:
        if self._is_parquet:
            for group in range(file.num_row_groups):
                self.source.require_size(file.metadata.row_group(group).total_byte_size)
            return file.iter_batches(rows, columns=names)
        if isinstance(file, pa.ipc.RecordBatchFileReader):
            file = map(file.get_batch, range(file.num_record_batches))
        return (batch.slice(at, rows) for batch in file for at in range(0, len(batch), rows))

    def _find_geometry(self, schema: pa.Schema, leaves: Iterable[Any]) -> None:
        """Find the geometry column: in GeoParquet's metadata, or in newer Parquet by its type."""
        found = {
            leaf.path: (kind.get("crs") or "OGC:CRS84").replace("srid:", "EPSG:")
            for leaf in leaves
            if (kind := json.loads(leaf.logical_type.to_json()))["Type"].startswith("Geo")
        }
        if described := (schema.metadata or {}).get(b"geo"):
            geo = json.loads(described)
            column = geo["columns"][geo["primary_column"]]
            found = {geo["primary_column"]: column.get("crs", "OGC:CRS84")}
            self._encoding = column["encoding"].lower()
        # Tools that drop a column keep the metadata.
        if name := next((name for name in self.names if name in found), None):
            self.geometry, crs = self.names.index(name), found[name]
            self.crs = crs if isinstance(crs, str | None) else json.dumps(crs)
            self.description = {"format": f"geo{self.description['format']}"}

    def _column(self, batch: pa.RecordBatch, name: str) -> Column:
        values = batch.column(name)
        try:
            values = self._plain(
                values.storage if isinstance(values, pa.ExtensionArray) else values
            )
            is_declared = self.names.index(name) == self.geometry and self._encoding != "wkt"
            if is_declared and self._encoding != "wkb":
                values = _geoarrow_as_wkb(values, self._encoding)
            if is_declared or _holds_wkb(values):
                return values.cast(pa.large_binary()).fill_null(b"")
            return from_arrow(values)
        except pa.ArrowException as error:
            cause = f"column {shorten(name)} holds neither numbers nor text ({error})"
            raise self.source.error(cause) from error

    def _plain(self, values: pa.Array) -> pa.Array:
        """Spell out views, as Polars writes, and dictionaries. Their cells may share one text."""
        values.validate()
        if values.type in _VIEWS and len(values):
            views = np.frombuffer(
                values.buffers()[1], np.uint32, 4 * len(values), 16 * values.offset
            )
            self.source.require_size(int(views[::4].sum()), _REMEDY)
            values.validate(full=True)
            return values.cast(pa.large_string() if values.type == _VIEWS[0] else pa.large_binary())
        if pa.types.is_dictionary(values.type) and _is_text_or_bytes(values.type):
            distinct = self._plain(values.dictionary)
            size = pc.sum(pc.binary_length(distinct).take(values.indices)).as_py()
            self.source.require_size(size or 0, _REMEDY)
            return distinct.take(values.indices)
        values.validate(full=True)
        return values

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            with self.source.seekable() as file:
                if self._is_parquet:
                    settings = {"page_checksum_verification": True, "pre_buffer": False}
                    yield pq.ParquetFile(file, read_dictionary=self._texts, **settings)
                elif self.source.head.startswith(b"ARROW1"):
                    yield pa.ipc.open_file(file)
                else:
                    yield pa.ipc.open_stream(file)
        except InputError:
            raise
        except (pa.ArrowException, struct.error, *_DAMAGE) as error:
            kind = "Parquet" if self._is_parquet else "Arrow"
            raise self.source.error(f"is cut short or is not {kind} ({error})") from error


def _is_text_or_bytes(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary(), *_VIEWS)


def _holds_wkb(values: pa.Array) -> bool:
    if values.type not in (pa.binary(), pa.large_binary()):
        return False
    return all(shape_of(cell.hex()) for cell in values.drop_null()[:1].to_pylist())


def _geoarrow_as_wkb(values: pa.Array, encoding: str) -> pa.Array:
    """Convert GeoArrow, which stores geometry as nested lists of x and y, to WKB."""
    import shapely

    offsets = []
    while pa.types.is_list(values.type) or pa.types.is_large_list(values.type):
        offsets.append(np.cumsum([0, *np.asarray(values.value_lengths().fill_null(0))]))
        values = values.flatten()
    axes = dict(zip(values.type.names, values.flatten(), strict=True))
    points = np.column_stack([axes[name].to_numpy(False) for name in "xyz" if name in axes])
    kind = shapely.GeometryType[encoding.upper()]
    return pa.array(shapely.to_wkb(shapely.from_ragged_array(kind, points, offsets[::-1])))
