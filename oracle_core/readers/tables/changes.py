"""Reading a table of weight changes, which names each edge by its two ends or by its row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.readers.tables.columns import (
    Column,
    Locate,
    as_ids,
    as_integers,
    matches,
    refuse_cell,
)
from oracle_core.readers.tables.ends import choose_ends
from oracle_core.readers.tables.names import end_columns, is_speed, is_weight
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.source import FileName, open_source
from oracle_core.readers.tables.table import Table, same_name

_ROW_NAMES = "edge", "edges", "row"
_CLOSED = r"(?i)^\s*(closed|\+?inf|infinity)\s*$"
_SHAPES = "expected the columns source,target,weight or edge,weight"


def read_changes(
    path: FileName,
    *,
    source_column: str | None = None,
    target_column: str | None = None,
    weight_column: str | None = None,
    decimal: str | None = None,
) -> dict[str, Any]:
    """The arguments of an update: `weights`, with `sources` and `targets` or with `edges`.

    `locate` gives a row's place in the file, for error messages.
    """
    given = [name for name in (source_column, target_column) if name and not name.isdigit()]

    def is_header(cells: Sequence[str]) -> bool:
        is_as_given = all(any(same_name(cell, name) for cell in cells) for name in given)
        return bool(end_columns(cells) or _row_columns(cells) or (given and is_as_given))

    with open_source(path) as source:
        table = open_table(source, is_header)
        if not table.names:
            return {"edges": [], "weights": []}
        weight = table.position(weight_column, "--weight-column")
        named = _naming_columns(table, source_column, target_column, weight)
        if weight is None:
            weight = _weight_column(table, named)
        (*ends, weights), locate = table.read([*named, weight])
        found = {"weights": _weights(table, weights, locate, decimal), "locate": locate}
        if len(ends) == 1:
            return found | {"edges": as_integers(as_ids(ends[0], locate, "edge"), locate, "edge")}
        sources, targets = as_ids(ends[0], locate, "source"), as_ids(ends[1], locate, "target")
        return found | {"sources": sources, "targets": targets}


def _row_columns(names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if any(same_name(name, row) for row in _ROW_NAMES)]


def _naming_columns(
    table: Table, source_column: str | None, target_column: str | None, weight: int | None
) -> Sequence[int]:
    """The columns that identify the edges: one of row numbers, or two of ends."""
    rows, has_ends = _row_columns(table.names), bool(end_columns(table.names))
    if source_column is None and target_column is None:
        if rows and has_ends:
            raise table.source.error(
                f"names its edges twice, by {table.listing(rows)} and by their ends. Keep one of "
                "the two, or choose the ends with --source-column and --target-column"
            )
        if len(rows) == 1:
            return rows
        if len(table.names) < 3:
            # Two columns with no header could also be pairs of vertices with the weights missing.
            raise table.source.error(f"{_SHAPES}; edge,weight needs its header")
    return choose_ends(table, source_column, target_column, [weight])


def _weight_column(table: Table, taken: Sequence[int]) -> int:
    free = [at for at in range(len(table.names)) if at not in taken]
    if not free:
        raise table.source.error(f"has no weights: {_SHAPES}")
    if len(free) > 1:
        free = [at for at in free if is_weight(table.names[at])]
    if len(free) != 1:
        raise table.source.error(
            f"cannot tell which of the columns {table.listing()} holds the weights; "
            "name it with --weight-column"
        )
    if is_speed(name := table.names[free[0]]):
        raise table.source.error(
            f"has {table.listing(free)} where weights were expected. Pass --speeds, or else "
            "name that column with --weight-column"
        )
    if table.has_header and not is_weight(name):
        table.source.warn(
            f"took the column {table.listing(free)} as the new weights; "
            "confirm it with --weight-column"
        )
    return free[0]


def _weights(table: Table, column: Column, locate: Locate, decimal: str | None) -> Int64s | Floats:
    if isinstance(column, np.ndarray):
        return column
    is_closed = matches(column, _CLOSED)
    numbers = table.numbers(pc.if_else(is_closed, "0", column), locate, "weight", decimal)
    refuse_cell(column, np.isinf(numbers), locate, "the weight <> is out of range")
    return np.where(is_closed, np.inf, numbers) if is_closed.any() else numbers
