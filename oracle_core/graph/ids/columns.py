"""Converting ids in any container (a list, NumPy, pandas, Arrow) to int64 or Arrow text."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import Bools, Bytes, Int64s, freeze
from oracle_core.errors import ArgumentError, shorten

IdColumn: TypeAlias = Any
"""Ids, none of them null: an int64 NumPy array, or an Arrow (chunked) array of strings."""


class Texts(NamedTuple):
    """Text i is the UTF-8 in `data[offsets[i]:offsets[i + 1]]`."""

    offsets: Int64s
    data: Bytes


def as_id(value: object) -> int | str:
    """An id as a plain str, or as a plain int that fits 64 bits. A tuple stands for its text."""
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        number = int(value)
        if number.bit_length() > 4096:
            raise ArgumentError("an integer id is too long: give it as text")
        return number if -(2**63) <= number < 2**63 else str(number)
    if isinstance(value, tuple):
        return str(_without_numpy(value))
    raise ArgumentError(
        f"an id is text or an integer, not {type(value).__name__}: {shorten(str(value))}"
    )


def as_column(values: Any, name: str) -> IdColumn:
    """Ids as an int64 array or, if any is text or too large for that, as Arrow text."""
    if isinstance(values, np.ndarray):
        return _from_numpy(values, name)
    if isinstance(values, list | tuple):
        return _from_sequence(values, name)
    if isinstance(values, range):
        return _from_sequence(list(values), name)
    if isinstance(values, set | frozenset):
        raise ArgumentError(f"{name} is a set, which has no order: pass sorted(...) or a list")
    if getattr(values, "ndim", 1) != 1:
        raise ArgumentError(f"{name} must be one column of ids")
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return _from_numpy(np.asarray(values), name)
    if _is_arrow(values):
        return _from_arrow(values, name)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise ArgumentError(f"{name} must be a list or a column of ids, not one value")
    return _from_sequence(list(values), name)


def with_gaps(values: Any, name: str) -> tuple[IdColumn, Bools | None]:
    """Like `as_column`, but ids may be missing. The mask marks those, which become 0."""
    import pyarrow as pa

    if isinstance(values, Iterator):
        values = list(values)
    try:
        return as_column(values, name), None
    except ArgumentError:
        is_column = (
            _is_arrow(values) or hasattr(values, "tolist") or isinstance(values, list | tuple)
        )
        if not is_column or getattr(values, "ndim", 1) != 1:
            raise
    if _is_arrow(values) and not isinstance(getattr(values, "dtype", None), np.dtype):
        column = _plain_arrow(values)
        missing = np.asarray(column.is_null(nan_is_null=True))
        if pa.types.is_integer(column.type):
            return _from_numpy(column.fill_null(0).to_numpy(), name), missing
        cells = column.to_pylist()
    else:
        cells = values.tolist() if hasattr(values, "tolist") else list(values)
        missing = np.fromiter(map(_is_missing, cells), np.bool_, len(cells))
    # NumPy and pandas turn integers with a gap into floats.
    filled = [
        0 if is_gap else int(cell) if _is_exact_integer(cell) else cell
        for cell, is_gap in zip(cells, missing.tolist(), strict=True)
    ]
    return _from_sequence(filled, name), missing


def as_text(column: IdColumn) -> Any:
    """Either kind of column as one Arrow array of large strings."""
    import pyarrow as pa

    if isinstance(column, np.ndarray):
        column = pa.array(column)
    if column.type != pa.large_string():
        column = column.cast(pa.large_string())
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def buffers_of(column: IdColumn) -> Texts:
    text = as_text(column)
    if len(text) == 0:
        return freeze(Texts(np.zeros(1, np.int64), np.empty(0, np.uint8)))
    _, offsets, data = text.buffers()
    return freeze(
        Texts(
            np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset),
            np.frombuffer(data or b"", np.uint8),
        )
    )


def entry(column: IdColumn, index: int) -> str:
    return str(column[index] if isinstance(column, np.ndarray) else column[index].as_py())


def _from_numpy(values: Any, name: str) -> IdColumn:
    if values.ndim != 1:
        raise ArgumentError(f"{name} must be one column of ids, not of shape {values.shape}")
    kind = values.dtype.kind
    plain = not np.ma.is_masked(values)
    if plain and (kind == "i" or (kind == "u" and values.max(initial=0) < 2**63)):
        return np.ascontiguousarray(values, np.int64)
    if kind in "mM":
        raise ArgumentError(f"{name}: an id is text or an integer, not {values.dtype}")
    return _from_sequence(values.tolist(), name)


def _from_sequence(values: Any, name: str) -> IdColumn:
    types = set(map(type, values))
    if types <= {int}:
        try:
            return np.fromiter(values, np.int64, len(values))
        except OverflowError:
            pass
    if types != {str}:
        try:
            values = [as_id(value) for value in values]
        except ArgumentError as error:
            raise ArgumentError(f"{name}: {error}") from None
        if all(isinstance(value, int) for value in values):
            return np.array(values, np.int64)
        values = [str(value) for value in values]
    import pyarrow as pa

    try:
        return pa.array(values, pa.large_string())
    except UnicodeError:
        raise ArgumentError(f"{name}: an id is not valid Unicode") from None


def _from_arrow(values: Any, name: str) -> IdColumn:
    import pyarrow as pa

    column = _plain_arrow(values)
    if column.null_count:
        raise ArgumentError(f"{name} has {column.null_count} missing ids")
    if pa.types.is_integer(column.type):
        return _from_numpy(column.to_numpy(), name)
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        return as_text(column)
    return _from_sequence(column.to_pylist(), name)


def _is_arrow(values: Any) -> bool:
    return hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")


def _plain_arrow(values: Any) -> Any:
    """The values as a chunked Arrow array, with categories decoded."""
    import pyarrow as pa

    whole = hasattr(values, "__arrow_c_array__")
    column = pa.chunked_array([pa.array(values)] if whole else values)
    if not pa.types.is_dictionary(column.type):
        return column
    # Polars holds its categories as string views, from which Arrow cannot take.
    kind = column.type.value_type
    kind = pa.large_string() if kind == pa.string_view() else kind
    return pa.chunked_array([c.dictionary.cast(kind).take(c.indices) for c in column.chunks], kind)


def _without_numpy(value: object) -> object:
    """Equal tuples must have the same text, and NumPy's scalars print their type."""
    if type(value) is tuple:
        return tuple(map(_without_numpy, value))
    return value.item() if isinstance(value, np.generic) else value


def _is_missing(cell: object) -> bool:
    if isinstance(cell, float | np.floating):
        return bool(np.isnan(cell))
    return cell is None or cell is np.ma.masked or type(cell).__name__ == "NAType"


def _is_exact_integer(cell: object) -> bool:
    return isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53
