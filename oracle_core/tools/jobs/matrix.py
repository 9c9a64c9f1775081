"""A matrix of any size, a block of rows at a time: as a grid, as a list of cells, or as .npy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from oracle_core.base.publish import publishing
from oracle_core.base.tasks import Tick
from oracle_core.errors import ArgumentError
from oracle_core.options import MethodName
from oracle_core.oracle import Oracle
from oracle_core.queries.base import Along
from oracle_core.readers.tables.columns import as_text
from oracle_core.tools.jobs.ends import Ends
from oracle_core.tools.jobs.job import Job, Piece, Rows

# Each block prepares the targets anew, so it should be tall.
_CELLS_PER_BLOCK = 2**23
_CELLS_PER_LIST = 2**19


@dataclass(frozen=True)
class Matrix:
    """The arguments of `Oracle.matrix`."""

    sources: Ends
    targets: Ends
    method: MethodName
    dtype: str
    unreachable: float | None
    along: Along
    threads: int | None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources.stops), len(self.targets.stops)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def blocks(self) -> Iterator["Matrix"]:
        for rows in _runs_of_rows(self.shape, _CELLS_PER_BLOCK):
            yield replace(self, sources=self.sources.part(rows))

    def cells(self, oracle: Oracle) -> NDArray[Any]:
        return oracle.matrix(
            self.sources.stops,
            self.targets.stops,
            method=self.method,
            dtype=self.dtype,
            unreachable=self.unreachable,
            along=self.along,
            threads=self.threads,
        )


def write_npy(matrix: Matrix, oracle: Oracle, path: Path, tick: Tick) -> None:
    header = {"descr": np.dtype(matrix.dtype).str, "fortran_order": False, "shape": matrix.shape}
    done = 0
    with publishing(path) as file:
        np.lib.format.write_array_header_1_0(file, header)
        for block in matrix.blocks():
            file.write(block.cells(oracle).data)
            done += block.size
            tick(done / max(matrix.size, 1))


def grid_job(matrix: Matrix) -> Job:
    """A row for each source and a column for each target, as a spreadsheet has it."""
    names = as_text(matrix.targets.names).to_pylist()
    pieces = _pieces(matrix, _as_grid)
    return Job(("source",), names, pieces, matrix.size, matrix.along, matrix.unreachable)


def list_job(matrix: Matrix) -> Job:
    """A row for each cell, which suits Parquet: its columns must be few, and differ in name."""
    name = "length" if matrix.along == "length" else "distance"
    return Job(("source", "target"), (name,), _pieces(matrix, _as_list), matrix.size)


def _pieces(matrix: Matrix, lay_out: Callable[[Matrix, Oracle], Iterator[Rows]]) -> list[Piece]:
    if matrix.dtype == "float32":
        raise ArgumentError("--dtype float32 is for .npy: CSV and Parquet hold float64")
    if isinstance(matrix.unreachable, int) and abs(matrix.unreachable) > 2**53:
        raise ArgumentError("--unreachable past 2^53 is for .npy: CSV and Parquet hold float64")
    return [Piece(block.size, partial(lay_out, block)) for block in matrix.blocks()]


def _as_grid(block: Matrix, oracle: Oracle) -> Iterator[Rows]:
    cells = block.cells(oracle).astype(np.float64, copy=False)
    yield Rows((block.sources.names,), cells, block.sources.has_places or block.targets.has_places)


def _as_list(block: Matrix, oracle: Oracle) -> Iterator[Rows]:
    cells = block.cells(oracle)
    sources, targets = as_text(block.sources.names), as_text(block.targets.names)
    for rows in _runs_of_rows(block.shape, _CELLS_PER_LIST):
        row, column = np.indices(cells[rows].shape).reshape(2, -1)
        ids = sources[rows].take(pa.array(row)), targets.take(pa.array(column))
        yield Rows(ids, cells[rows].reshape(-1, 1).astype(np.float64, copy=False))


def _runs_of_rows(shape: tuple[int, int], cells: int) -> Iterator[slice]:
    height = max(1, cells // max(shape[1], 1))
    return (slice(first, first + height) for first in range(0, shape[0], height))
