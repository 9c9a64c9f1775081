"""From ids to vertices and back, one at a time or by the column."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import NONE, Int32s, freeze
from oracle_core.base.jit.kernel import bind
from oracle_core.errors import UnknownVertexError
from oracle_core.graph.ids import kernels
from oracle_core.graph.ids.columns import IdColumn, as_id, buffers_of, entry
from oracle_core.graph.ids.index import IdTable, holds_text

_FEW = 64
"""Below this many ids, Python beats the cost of a call into Arrow."""


class Ids:
    def __init__(self, table: IdTable) -> None:
        self.table = table
        self.are_text = holds_text(table)

    def find(self, value: object) -> int:
        """An id's vertex, or NONE."""
        if type(value) is int and not self.are_text and -(2**63) <= value < 2**63:
            return self._find_number(value)
        wanted = value if type(value) is str else as_id(value)
        if self.are_text:
            text = str(wanted).encode(errors="surrogatepass")
            return self._find_text(text, 0, len(text))
        number = wanted if isinstance(wanted, int) else _plain_integer(wanted)
        return NONE if number is None else self._find_number(number)

    def vertex(self, value: object) -> int:
        vertex = self.find(value)
        if vertex == NONE:
            raise UnknownVertexError(str(as_id(value)))
        return vertex

    def find_all(self, column: IdColumn) -> Int32s:
        vertices = np.empty(len(column), np.int32)
        if self.are_text:
            kernels.find_texts(self.table, buffers_of(column), vertices)
        elif isinstance(column, np.ndarray):
            kernels.find_numbers(self.table, freeze(column.view()), vertices)
        else:
            kernels.find_written_numbers(self.table, buffers_of(column), vertices)
        return vertices

    def vertices(self, column: IdColumn) -> Int32s:
        vertices = self.find_all(column)
        if vertices.min(initial=0) == NONE:
            raise UnknownVertexError(entry(column, int(vertices.argmin())))
        return vertices

    def id_of(self, vertex: int) -> int | str:
        if not self.are_text:
            return int(self.table.numbers[vertex])
        offsets, data = self.table.texts
        return str(data.data[offsets[vertex] : offsets[vertex + 1]], "utf-8")

    def ids_of(self, vertices: NDArray[Any]) -> NDArray[Any]:
        """An array of int64, or of str objects."""
        if not self.are_text:
            return self.table.numbers.take(vertices)
        if len(vertices) < _FEW:
            return np.array([self.id_of(vertex) for vertex in vertices.tolist()], object)
        return np.asarray(self._texts.take(vertices).to_numpy(zero_copy_only=False))

    @cached_property
    def sorted_vertices(self) -> Int32s:
        """All vertices, sorted by id. Text is sorted by code point."""
        if not self.are_text:
            return freeze(np.argsort(self.table.numbers, kind="stable").astype(np.int32))
        import pyarrow.compute as pc

        return freeze(np.asarray(pc.sort_indices(self._texts)).astype(np.int32))

    @cached_property
    def _texts(self) -> Any:
        import pyarrow as pa

        offsets, data = self.table.texts
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
        return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)

    @cached_property
    def _find_text(self) -> Callable[..., int]:
        return bind(kernels.find_text, self.table, like=(b"", 0, 0))

    @cached_property
    def _find_number(self) -> Callable[..., int]:
        return bind(kernels.find_one_number, self.table, like=(0,))


def _plain_integer(text: str) -> int | None:
    try:
        number = int(text) if len(text) <= 20 else None
    except ValueError:
        return None
    is_plain = number is not None and -(2**63) <= number < 2**63 and str(number) == text
    return number if is_plain else None
