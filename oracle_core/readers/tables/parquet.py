"""Tables saved as Parquet, and GeoParquet."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from oracle_core.errors import InputError, shorten
from oracle_core.readers.tables.columns import (
    Batch,
    Column,
    Locate,
    as_text,
    from_arrow,
    is_binary,
    join,
)
from oracle_core.readers.tables.dialect import SAMPLE_ROWS
from oracle_core.readers.tables.rows import MOST_COLUMNS, TOO_WIDE
from oracle_core.readers.tables.shapes import shape_of
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Table

_BATCH_ROWS = 1 << 16
_BYTES_PER_CELL = 8
_REMEDY = "save it as CSV"
_SPATIAL = ("Geometry", "Geography")


class ParquetTable(Table):
    def __init__(self, source: Source) -> None:
        self.source = source
        self.description = {"format": "parquet"}
        self._encoding = "wkb"
        self._repeated: list[str] = []
        with self._open() as file:
            self.names = file.schema_arrow.names
            if len(self.names) > MOST_COLUMNS:
                raise source.error(TOO_WIDE)
            if len(set(self.names)) < len(self.names):
                raise source.error(f"repeats a name among its columns {self.listing()}")
            self._row_count = self._count_rows(file.metadata)
            self._find_geometry(file)
            # Read text as dictionaries, to check its size first: one long text may fill every row.
            self._repeated = [f.name for f in file.schema_arrow if _is_text_or_bytes(f.type)]
        with self._open() as file:
            self._first_rows = next(file.iter_batches(SAMPLE_ROWS), None)

    def sample(self, position: int) -> list[str]:
        if self._first_rows is None:
            return []
        try:
            column = as_text(self._column(self._first_rows, self.names[position]))
        except InputError:
            return []
        return [cell.hex() if is_binary(column) else cell for cell in column.to_pylist()]

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        names = [self.names[position] for position in positions]
        first_row = 1
        with self._open() as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=list(dict.fromkeys(names))):
                yield Batch([self._column(batch, name) for name in names], self._locate(first_row))
                first_row += len(batch)

    def read(self, positions: Sequence[int]) -> Batch:
        """Read whole columns, within the limit on a file's unpacked size."""
        limit = self.source.largest_unpacked_size()
        if self._row_count * len(positions) * _BYTES_PER_CELL > limit:
            raise self.source.too_large(f"save its {self._row_count:,} rows as CSV")

        def within_limit() -> Iterator[Batch]:
            size = 0
            for batch in self.batches(positions):
                if (size := size + sum(column.nbytes for column in batch.columns)) > limit:
                    raise self.source.too_large(_REMEDY)
                yield batch

        return join(within_limit(), len(positions))

    def _count_rows(self, metadata: pq.FileMetaData) -> int:
        groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
        if any(group.total_byte_size > self.source.largest_unpacked_size() for group in groups):
            raise self.source.too_large()
        return int(sum(group.num_rows for group in groups))

    def _find_geometry(self, file: pq.ParquetFile) -> None:
        """Find the geometry column: in GeoParquet's metadata, or in newer Parquet by its type."""
        crs: Any = None
        if described := (file.metadata.metadata or {}).get(b"geo"):
            geo = json.loads(described)
            if (name := geo["primary_column"]) not in self.names:
                return  # Tools that drop a column keep the metadata.
            self._encoding = geo["columns"][name]["encoding"].lower()
            crs = geo["columns"][name].get("crs", "OGC:CRS84")
        else:
            types = {leaf.path: json.loads(leaf.logical_type.to_json()) for leaf in file.schema}
            name = next((n for n in self.names if types.get(n, {}).get("Type") in _SPATIAL), None)
            if name is None:
                return
            crs = (types[name].get("crs") or "OGC:CRS84").replace("srid:", "EPSG:")
        self.geometry = self.names.index(name)
        self.crs = crs if isinstance(crs, str | None) else json.dumps(crs)
        self.description = {"format": "geoparquet"}

    def _locate(self, first_row: int) -> Locate:
        return lambda row: f"{self.source.name}, row {first_row + row}"

    def _column(self, batch: pa.RecordBatch, name: str) -> Column:
        values = batch.column(name)
        try:
            values.validate(full=True)
            if pa.types.is_dictionary(values.type) and _is_text_or_bytes(values.type):
                size = pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py()
                if (size or 0) > self.source.largest_unpacked_size():
                    raise self.source.too_large(_REMEDY)
                values = values.dictionary_decode()
            if isinstance(values, pa.ExtensionArray):
                values = values.storage
            is_declared = self.names.index(name) == self.geometry and self._encoding != "wkt"
            if is_declared and self._encoding != "wkb":
                values = _geoarrow_as_wkb(values, self._encoding)
            if is_declared or _holds_wkb(values):
                return values.cast(pa.large_binary()).fill_null(b"")
            return from_arrow(values)
        except pa.ArrowException as error:
            cause = f"column {shorten(name)} holds neither numbers nor text ({error})"
            raise self.source.error(cause) from error

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        try:
            with pq.ParquetFile(
                self.source.unpacked_path,
                page_checksum_verification=True,
                pre_buffer=False,
                read_dictionary=self._repeated,
            ) as file:
                yield file
        except InputError:
            raise
        except MemoryError as error:
            raise self.source.error("unpacks to more than the limit on memory") from error
        except (
            pa.ArrowException,
            OSError,
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
        ) as error:
            raise self.source.error(f"is cut short or is not Parquet ({error})") from error


def _is_text_or_bytes(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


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
